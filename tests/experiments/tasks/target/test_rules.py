"""The target task's script, its pay and its design."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import attend, events, rows, texts_for
from scipy import integrate, optimize, stats

from experiments.errors import InputError
from experiments.session.design import build_design, load_design
from experiments.session.players import Aborted
from experiments.session.questionnaire import Ask, Question
from experiments.tasks.target.model import Process
from experiments.tasks.target.rules import TREATMENTS, Rules, TargetDesign, around, treatment_order, win_chance
from experiments.tasks.target.script import Adjust, Setting
from experiments.tasks.target.task import TASK

SHORT = {"practice_trials": 3, "trials": 12}


def play(subject="1", folder="s", design=SHORT, **person):
    attend(subject, folder, study=f"study-{folder}", design=design, task=TASK, **person)
    return pd.read_csv(f"{folder}/choices.csv")


def test_the_chances_are_those_of_table_b1():
    assert [TargetDesign().tickets(d) for d in (0, 20, 30, 40, 50, 60)] == [10_000, 8400, 6400, 3600, 0, 0]


def test_a_whole_session_is_the_thesis_s():
    played = play(design={"practice_trials": 100}, bot="fixed-rate")
    assert played.groupby(["run", "block", "treatment"]).size().to_dict() == {
        (0, 0, "mixed"): 100,
        (1, 1, "fundamental"): 200,
        (2, 1, "fundamental"): 200,
        (3, 2, "anomaly"): 200,
        (4, 2, "anomaly"): 200,
    }
    runs = played.groupby("run")
    assert (runs["robot"].shift(-1).dropna() == played["moved_to"][runs.cumcount(ascending=False) > 0]).all()
    assert (runs["target"].shift(-1).dropna() == played["next_target"][runs.cumcount(ascending=False) > 0]).all()
    turns = played["trial"][runs["mirrored"].diff().abs() > 0]
    assert set(turns % 10) == {1}
    assert 25 < len(turns) < 60  # of 85 chances

    played["step"], played["noise"] = around(runs["state"].diff()), around(played["target"] - played["state"])
    for treatment, heavy, light in (("fundamental", "step", "noise"), ("anomaly", "noise", "step")):
        own = played[played["treatment"] == treatment].dropna(subset="step")
        sd = np.where(own["outlier"], np.hypot(0.5, 23.5), 0.5)
        assert min(stats.kstest(z, "norm").pvalue for z in (own[heavy] / sd, own[light] / 2.5)) > 0.01
        assert stats.binomtest(int(own["outlier"].sum()), len(own), 0.125).pvalue > 0.01

    # The pay, worked out again from the table and the draws.
    draws = {event.data["key"]: event.data["value"] for event in events("s", "draw")}
    won = 0
    for run in range(1, 5):
        left = played[played["run"] == run].to_dict("records")
        for pick in (1, 2, 3):
            row = left.pop(draws[f"1|1|run {run}|pick|{pick}"])
            percent = max(0, 100 - 0.04 * around(row["next_target"] - row["moved_to"]) ** 2)
            assert row["chance"] == pytest.approx(percent / 100, abs=5.1e-5)
            won += draws[f"1|1|run {run}|lottery|{row['trial']}"] < round(100 * percent)
    assert len(draws) == 24
    assert Decimal(rows("s/payments.csv")[0]["total"]) == 14 + 2 * won


def test_the_target_ignores_the_robot_and_no_view_tells_what_is_hidden():
    still = play(folder="a", meddle=lambda view: Setting(rate=0, touched=True) if isinstance(view, Adjust) else None)
    other = play(folder="b")
    assert still["target"].equals(other["target"])
    assert not still["robot"].equals(other["robot"])
    shown = [event.data for event in events("b", "shown")]
    assert not any(word in str(shown).casefold() for word in (*TREATMENTS, "outlier"))
    trials = [view["content"] for view in shown if view["view"] == "Adjust"]
    for view, row in zip(trials, other.to_dict("records"), strict=True):
        assert view["target"] == row["target"]
        assert not {row["state"], row["next_target"]} & set(view.values())
    assert [view["rate"] for view in trials] == list(other.groupby("run")["rate"].shift().fillna(0.5))


def test_an_aborted_run_pays_for_what_was_played():
    seen = []

    def meddle(view):
        seen.extend([view] * isinstance(view, Adjust))
        if len(seen) > 3 + 12 + 2:
            raise Aborted("unwell")

    assert list(play(meddle=meddle)["run"]) == [0] * 3 + [1] * 12 + [2] * 2
    assert sum("lottery" in event.data["key"] for event in events("s", "draw")) == 3 + 2


def test_odd_subjects_start_with_the_fundamental_treatment():
    firsts = [treatment_order(TargetDesign(), name, coin=False)[0] for name in ("1", "10", "lab2-007", "8b", "Zoë")]
    assert firsts == ["fundamental", "anomaly", "fundamental", "anomaly", "anomaly"]
    assert treatment_order(TargetDesign(first="anomaly"), "1", coin=True) == ("anomaly", "fundamental")


def best_report(weights, means, sds, reach):
    """The report that maximises the chance to win under a belief about the next target, and that chance's function."""
    grid = np.linspace(-180, 180, 36_001)
    density = stats.norm.pdf(grid[:, None], means, sds) @ weights

    def chance(report):
        return integrate.trapezoid(density * win_chance(around(grid - report), reach), grid)

    start = max(np.arange(-60.0, 120), key=chance)
    return optimize.minimize_scalar(lambda r: -chance(r), bounds=(start - 1, start + 1)).x, chance


def test_the_mean_is_the_best_report_where_the_floor_is_out_of_reach():
    weights, means = np.array([0.7, 0.3]), np.array([0, 20])
    assert best_report(weights, means, [2, 4], 50)[0] == pytest.approx(weights @ means, abs=1e-3)


@pytest.mark.parametrize("treatment", TREATMENTS)
def test_under_the_thesis_s_design_the_floor_hardly_moves_the_best_report(treatment):
    process = Process.of(Rules(), treatment)
    spread = process.step + process.noise
    for error in (2, 7, 8, 9, 20):
        now = process.chance * stats.norm.pdf(error, 0, np.sqrt(spread))
        weights = np.outer(now / now.sum(), process.chance).ravel()
        means = np.repeat(error * process.step / spread, 2)
        best, chance = best_report(
            weights, means, np.sqrt(np.add.outer(process.step * process.noise / spread, spread)).ravel(), 50
        )
        assert abs(best - weights @ means) < 0.01
        assert chance(best) - chance(weights @ means) < 1e-7


def test_the_floor_breaks_truthfulness_for_a_belief_with_two_distant_peaks():
    best, chance = best_report(np.array([0.8, 0.2]), [0, 100], [2.5, 2.5], 50)
    assert (best, chance(best), chance(20)) == pytest.approx((0, 0.798, 0.670), abs=1e-3)


OWN_QUESTIONS = """
trials = 2
practice_trials = 0
questions = [
    {name = "hand", kind = "choice", text = "Which hand?", options = ["Left", "Right"], required = true},
    {name = "mood", kind = "scale", text = "How are you?", low = -3, high = 3},
]
"""


def test_a_design_sets_its_own_questions_and_prints_them_back(cli):
    Path("own.toml").write_text(OWN_QUESTIONS)
    Path("printed.toml").write_text(cli("design", "target", "--design", "own.toml"), encoding="utf-8")
    assert load_design(TargetDesign, Path("printed.toml")) == load_design(TargetDesign, Path("own.toml"))
    cli("simulate", "target", "--subjects", 1, "--seed", 1, "--design", "own.toml", "--out", "s", "--no-analysis")
    hand, mood = rows("s/questionnaire.csv")
    assert (hand["value"], hand["text"]) in (("1", "Left"), ("2", "Right"))
    assert (mood["question"], int(mood["value"]) in range(-3, 4)) == ("mood", True)
    cli("verify", "s")


@pytest.mark.parametrize(
    ("questions", "message"),
    [
        (["agee"], "no stock question 'agee'. Did you mean 'age'"),
        (["age", {"name": "age", "kind": "text", "text": "?"}], "two questions are named 'age'"),
        ([{"name": "a", "kind": "text", "txt": "?"}], "question 1: unknown key 'txt'. Did you mean 'text'"),
        (["age", {"name": "a", "kind": "choice", "text": "?", "options": ["x"]}], "question 2: a choice needs from 2"),
        ([{"name": "a", "kind": "scale", "text": "?", "low": 0, "high": 9, "options": ["a"]}], "its two ends"),
        ([{"name": "a", "kind": "number", "text": "?", "low": 0}], "needs low and high"),
        ([{"name": "a", "kind": "slider", "text": "?"}], "kind: input should be 'choice'"),
    ],
)
def test_a_faulty_question_is_refused_before_the_session(questions, message):
    with pytest.raises(InputError, match=message):
        build_design(TargetDesign, {"questions": questions}, "design.toml")


@pytest.mark.parametrize("answer", [0, 3, True, 1.0, "1", None])
def test_an_answer_that_was_not_offered_is_refused(answer):
    question = Question(name="a", kind="choice", text="?", options=("x", "y"), required=True)
    with pytest.raises(ValueError, match="does not answer"):
        Ask(number=1, count=1, question=question).accept(answer)


def test_the_instructions_follow_the_design():
    def text(**design):
        return " ".join(page.body for page in texts_for(TASK, **design).pages)

    for fact in ("**2.25 seconds**", "100 − 0.04 × d²", "| 20 degrees | 84% |", "**3 trials are**", "$14.00", "grey"):
        assert fact in text()
    changed = text(reach=25.0, reverse_every=0, practice_trials=0, questions=[])
    assert "100 − 0.16 × d²" in changed
    assert not any(word in changed for word in ("grey", "practice", "a few questions"))
