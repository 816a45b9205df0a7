"""Mixed strategies, trembles of their own, other games and noise, against choices scored round by round."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

import typelab
from analysis.core import executor

COLUMNS = ["subject", "supergame", "round", "choice", "realised", "other_choice"]
SEMI_GRIM = "strategy,state,choice,cc,cd,dc,dd\nS,1,c,1,2,2,3\nS,2,0.35,1,2,2,3\nS,3,d,1,2,2,3\n"


def rules(chance, *trembles):
    """The chance of c after the last (own, other) moves, under semi-grim, ALLD and TFT."""
    first, second, third = np.resize(trembles, 3)
    return [
        lambda last: {"": 1 - first, "cc": 1 - first, "dd": first}.get(last, chance),
        lambda last: second,
        lambda last: third if last.endswith("d") else 1 - third,
    ]


@pytest.fixture(scope="module")
def play():
    rng, rows = np.random.default_rng(1), []
    for subject, supergame in np.ndindex(36, 6):
        last = ""
        for number in range(1, 7):
            meant = rng.random() < rules(0.4, 0.03, 0.15, 0.06)[subject % 3](last)
            choice, realised, other = (
                "dc"[int(move)] for move in (meant, meant ^ (rng.random() < 0.2), rng.integers(2))
            )
            rows.append(
                (subject, supergame, number, choice, *((realised, other) if number < 6 else (None, None)), last)
            )
            last = realised + other
    return pd.DataFrame(rows, columns=[*COLUMNS, "last"])


def log_likelihood(play, shares, chance, *trembles):
    chances = [play["last"].map({last: rule(last) for last in set(play["last"])}) for rule in rules(chance, *trembles)]
    each = [np.bincount(play["subject"], np.log(np.where(play["choice"] == "c", p, 1 - p))) for p in chances]
    return logsumexp(np.transpose(each), b=shares, axis=1).sum()


@pytest.mark.parametrize(("trembles", "count"), [("common", 1), ("strategy", 3)])
def test_semi_grim_under_noise_matches_a_general_optimiser(play, trembles, count):
    result = typelab.fit("sfem", play[COLUMNS], strategies="SGRIM,ALLD,TFT", trembles=trembles, starts=4)
    start = [1 / 3, 1 / 3, 1 / 3, 0.5, *[0.1] * count]
    best = minimize(
        lambda x: -log_likelihood(play, x[:3] / x[:3].sum(), *x[3:]),
        start,
        bounds=[(1e-4, 0.9)] * len(start),
        tol=1e-12,
    )
    found = result.best.estimates.set_index("parameter")
    assert (result.n_observations, result.warnings) == (len(play), ())
    assert result.best.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert found["estimate"][["p_c", "tremble"]].tolist() == pytest.approx(best.x[3:], abs=1e-3)
    assert result.best.criteria["aic"] == pytest.approx(2 * (3 + count) + 2 * best.fun)
    assert (found["sd"] > 0).all()


def test_covariates_that_split_the_sample_give_each_part_s_shares(play):
    data = play[COLUMNS].assign(arm=np.where(play["subject"] % 3 * play["subject"] > 20, "x", "y"))
    result = typelab.fit("sfem", data, strategies="SGRIM,ALLD,TFT", shares_by=["arm"], starts=2)
    means = result.best.membership.groupby(data.groupby("subject")["arm"].first().to_numpy()).mean()
    assert result.checks["shares"]["share"].to_numpy() == pytest.approx(means.to_numpy().ravel(), abs=1e-5)
    assert result.checks["share_tests"]["p"].item() < 0.001
    assert result.best.diagnostics["base_type"] == "ALLD"


def test_selection_among_mixed_strategies_keeps_the_true_ones(play):
    options = {"strategies": "ALLC,SGRIM,GRIM,ALLD,WSLS,TFT", "trembles": "strategy", "starts": 3, "bootstrap": 20}
    result = typelab.fit("sfem", play[COLUMNS], select="bic", **options)
    assert [kind.name for kind in result.best.types] == ["SGRIM", "ALLD", "TFT"]
    assert result.best.diagnostics["errors"] == "bootstrap"


def test_the_paper_s_bootstrap_resamples_whole_groups():
    rows = [(n, 1, t + 1, "dc"[n // 4 % 2], None, "c", n // 4) for n in range(80) for t in range(9)]
    data = pd.DataFrame(rows, columns=[*COLUMNS, "room"])
    result = typelab.fit("sfem", data, strategies="ALLD,ALLC", cluster="room")
    assert result.best.types[0].details["share_sd"] == pytest.approx(np.sqrt(0.25 / 20), rel=0.07)
    assert "only 20 clusters" in result.warnings[0]


def test_a_game_of_three_actions_counts_as_by_hand():
    Path("own.csv").write_text("strategy,state,choice,*1,*2,*3\nA,1,?,2,3,3\nA,2,1,2,3,3\nA,3,2=.25 3=.75,2,3,3\n")
    supergames = ["11 12 33", "21 33 22", "11 11 12", "32 31 1"]
    rows = [(n, 1, t + 1, m[0], m[1:]) for n, game in enumerate(supergames) for t, m in enumerate(game.split())]
    data = pd.DataFrame(rows, columns=["subject", "supergame", "round", "choice", "other_choice"])
    fit = typelab.fit("sfem", data, actions=[1, 2, 3], library="own.csv").best
    assert fit.estimates["estimate"].tolist() == pytest.approx([0.2, 1, 0.5, 0.25, 0.25], abs=1e-5)
    assert fit.log_likelihood == pytest.approx(np.log(0.5**2 * 0.25**2 * 0.8**4 * 0.1 * 0.75**2 * 0.25))


def test_a_given_chance_on_the_data_of_dal_bo_and_frechette(dal_bo_frechette):
    Path("own.csv").write_text(SEMI_GRIM)
    options = {"library": "own.csv", "strategies": "S,ALLD,TFT", "where": "treatment=D75R40", "bootstrap": 0}
    fit = typelab.fit("sfem", dal_bo_frechette, **options).best
    found = [fit.log_likelihood, *(kind.share for kind in fit.types), fit.parameters["estimate"]["tremble"]]
    assert found == pytest.approx([-315.792, 0.655, 0.109, 0.236, 0.085], abs=6e-4)


@pytest.mark.parametrize("cell", ["c=.35", '"0,35"', "7/20", "d=.65 c=.35", "Defect=0.65"])
def test_a_chance_may_be_written_in_several_ways(play, cell):
    Path("own.csv").write_text(SEMI_GRIM.replace("0.35", cell))
    fit = typelab.fit("sfem", play[COLUMNS], library="own.csv").best
    assert fit.log_likelihood == pytest.approx(
        log_likelihood(play, [1, 0, 0], 0.35, fit.parameters["estimate"].iloc[0])
    )


@pytest.mark.parametrize("cell", ["c=.5 d=.6", "x=.5", "-0.2", "1/0", "c=.2 c=.8", "?1", "nan", ""])
def test_what_is_no_chance_is_refused_by_line(play, cell):
    Path("own.csv").write_text(SEMI_GRIM.replace("0.35", cell))
    with pytest.raises(typelab.InputError, match="line 3: choice is"):
        typelab.fit("sfem", play[COLUMNS], library="own.csv")


def test_a_realised_move_may_be_missing_only_in_a_last_round(play):
    with pytest.raises(typelab.InputError, match="row 2: realised is empty"):
        typelab.fit("sfem", play[COLUMNS].assign(realised=play["realised"].mask(play.index == 2)))


def test_machines_are_scored_on_the_chosen_move_and_react_to_the_realised_one():
    rng, rows = np.random.default_rng(1), []
    for subject, supergame in np.ndindex(2, 20):
        choice = "c"
        for number in range(1, 6):
            realised = {"c": "d", "d": "c"}[choice] if rng.random() < 0.3 else choice
            rows.append((subject, supergame, number, choice, realised, "cd"[rng.integers(2)]))
            choice = realised
    data = pd.DataFrame(rows, columns=COLUMNS)
    noisy, blind = (typelab.fit("machines", d, types=1, states=2).best for d in (data, data.drop(columns="realised")))
    assert noisy.log_likelihood > -5
    assert blind.log_likelihood < -70


def test_jobs_that_travel_to_a_worker_give_the_same_digits(play, monkeypatch):
    def travelled(function, jobs):
        sent, jobs = pickle.loads(pickle.dumps((function, jobs)))
        yield from enumerate(map(sent, jobs))

    options = {"strategies": "SGRIM,ALLD,TFT", "starts": 3, "bootstrap": 3}
    here = typelab.fit("sfem", play[COLUMNS], **options).to_json()
    monkeypatch.setitem(executor._LOCAL, "python", travelled)
    assert typelab.fit("sfem", play[COLUMNS], **options).to_json() == here
