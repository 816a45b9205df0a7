"""What both models read, and the options of `machines`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sample_machines import section_5_1

import typelab

QUICK = {"machines": {"states": 2, "types": [1, 2]}, "sfem": {"bootstrap": 10}}
MOVES = ["choice", "other_choice"]


@pytest.fixture
def frame():
    return section_5_1(1).query("role == 1").reset_index(drop=True)


def fits(model, frame, **options):
    return typelab.fit(model, frame, **QUICK[model], **options).to_dict()["fits"]


def recoded(frame, c, d):
    return frame.assign(**{name: frame[name].map({"c": c, "d": d}) for name in MOVES})


@pytest.mark.parametrize("model", QUICK)
def test_row_order_and_spelling_change_nothing(model, frame):
    clean = fits(model, frame)
    assert fits(model, recoded(frame, " Cooperate", "D").sample(frac=1, random_state=0)) == clean
    assert fits(model, recoded(frame, 2.0, 1.0), cooperate="2") == clean


def test_the_sampler_depends_on_the_seed_alone():
    frame = section_5_1(1, subjects=13).query("role == 1")
    assert fits("machines", frame.sample(frac=1, random_state=0), starts=4) == fits("machines", frame, starts=4)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda f: recoded(f, 1, 0), {}, "--cooperate VALUE"),
        (lambda f: recoded(f, 1, 2), {"cooperate": "0"}, "the moves are 1, 2"),
        (lambda f: recoded(f, 1, 0).replace({"choice": {0: 2}}), {"cooperate": "1"}, "the two moves"),
        (lambda f: pd.concat([f, f[:1]]), {}, "subject 1, supergame 1, round 1 is also at"),
        (lambda f: f[f["round"] != 2], {}, "has round 3 of supergame .* but no round 2"),
        (lambda f: f.assign(round=f["round"] - 1), {}, "starts at round 1"),
        (
            lambda f: f.assign(other_choice=f["other_choice"].mask(f["round"] == 1)),
            {},
            "other_choice is empty, so the next round",
        ),
        (lambda f: f.assign(source="timeout"), {}, "only rows of stand-ins"),
    ],
)
@pytest.mark.parametrize("model", QUICK)
def test_bad_tables_are_refused(model, frame, spoil, options, message):
    with pytest.raises(typelab.InputError, match=message):
        fits(model, spoil(frame), **options)


@pytest.mark.parametrize("model", QUICK)
def test_a_silent_move_is_history_but_no_choice(model):
    rows = [
        ("a", 1, 1, "c", "c", "human"),
        ("a", 1, 2, "d", "d", "Timeout"),
        ("a", 1, 3, "d", "c", "human"),
        ("b", 1, 1, "c", "c", "stand-in"),
    ]
    frame = pd.DataFrame(rows, columns=["subject", "supergame", "round", *MOVES, "source"])
    result = typelab.fit(model, frame, **({"strategies": ["TFT"]} if model == "sfem" else {"states": 1, "types": 1}))
    assert (result.n_subjects, result.n_observations) == (1, 2)
    assert "2 move(s) of stand-ins" in " ".join(result.warnings)
    assert "1 subject(s) who made no choice" in " ".join(result.warnings)
    if model == "sfem":
        assert result.best.parameters["estimate"]["tremble"] == 0
    else:
        assert result.best.log_evidence == pytest.approx(np.log(0.6 * 0.6 / (1.2 * 2.2)))


def test_roles_are_fitted_apart_and_play_each_other():
    frame = section_5_1(1)
    result = typelab.fit("machines", frame, roles="role", **QUICK["machines"])
    alone = typelab.fit("machines", frame.query("role == 1"), **QUICK["machines"])
    assert result["1: K=2"].log_evidence == alone["K=2"].log_evidence
    assert {kind.name for kind in result["1: K=2"].types} == {"GRIM_OTHER", "TFT"}
    assert sum(kind.share for kind in result.best.types) == pytest.approx(1)
    assert result.best.membership.sum(axis=1).tolist() == pytest.approx([1] * 16)
    shares = result.best.to_arviz()["posterior"]["share"].mean(["chain", "draw"])
    assert shares.values == pytest.approx([kind.share for kind in result.best.types], abs=0.01)
    # Role 2 cooperates about half of the time whatever happens, so defecting earns about (180 + 60) / 2.
    assert result.checks["payoffs"].query("role == '1'")["best_response"].tolist() == pytest.approx([120, 120], abs=10)
    with pytest.raises(typelab.InputError, match=r"second role.*subject=role\+subject"):
        typelab.fit("machines", frame.assign(subject=frame["subject"] % 8), roles="role")


def test_the_command_prints_transitions_and_payoffs(frame, cli):
    frame.to_csv("choices.csv", index=False)
    said = " ".join(cli("fit", "machines", "choices.csv", "--states", 2, "--types", 2).split())
    assert "from 1 after cc cd dc dd 1 2 1 2 1 2 1 2" in said
    assert "type payoff best_response loss" in said


def test_a_game_from_a_file(frame, cli):
    game = "choice,other_choice,points\nStag,stag,90\nstag,hare,0\nhare,stag,180\nhare,hare,60\n"
    Path("game.csv").write_text(game)
    recoded(frame, "stag", "HARE").to_csv("choices.csv", index=False)
    command = ["fit", "machines", "choices.csv", "--game", "game.csv", "--states", 2, "--types", 2]
    assert "p_hare_1" in cli(*command, "--json", "out.json")
    found, same = json.loads(Path("out.json").read_text()), typelab.fit("machines", frame, states=2, types=2)
    assert found["fits"][0]["log_evidence"] == pytest.approx(same.best.log_evidence)
    payoffs = [row["payoff"] for row in found["checks"]["payoffs"]]
    assert payoffs == pytest.approx(same.checks["payoffs"]["payoff"].tolist(), abs=0.5)
    Path("game.csv").write_text(game.replace("stag,hare,0\n", ""))
    assert "no row for choice stag and other_choice hare" in cli(*command, status=2)
    Path("game.csv").write_text(game + "stag,hare,1\n")
    assert "also at line 3" in cli(*command, status=2)


@pytest.mark.parametrize("options", [{"types": 7}, {"states": 5}, {"nu": 0}, {"alpha": float("nan")}, {"starts": 0}])
def test_bad_options_of_machines_are_refused(frame, options):
    with pytest.raises(typelab.InputError):
        typelab.fit("machines", frame, **options)


def test_one_shot_games_are_said_to_identify_no_machine(frame):
    result = typelab.fit("machines", frame[frame["round"] == 1], **QUICK["machines"])
    assert any("do not identify states" in warning for warning in result.warnings)
    assert result.checks["subjects"]["states"].tolist() == pytest.approx([1.5] * 8, abs=0.03)
