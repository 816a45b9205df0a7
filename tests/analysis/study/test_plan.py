import json
from decimal import Decimal
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT
from scipy import stats

import typelab
from analysis.core.executor import local
from analysis.core.results import Fit, Type
from analysis.study.plan import payout, summary
from analysis.study.plan.replicate import play, replicate
from analysis.study.plan.scenario import scenario_of
from analysis.study.plan.score import score
from analysis.tasks import planning
from analysis.tasks.declaration import Refit
from experiments.session.design import build_design
from experiments.tasks import TASKS, find_task
from experiments.tasks.investment.rules import State


def design_of(task, **values):
    return build_design(find_task(task).design, values, "the test")


def fit_with(assigned, shares, sd=np.nan):
    none = pd.DataFrame(columns=["estimate", "sd", "low", "high"], dtype=float)
    types = tuple(Type(name=k, share=share, parameters=none, details={"share_sd": sd}) for k, share in shares.items())
    membership = pd.DataFrame([[float(own == name) for name in shares] for own in assigned], columns=list(shares))
    return Fit(name="", log_likelihood=0, types=types, membership=membership.rename(index=str), diagnostics={})


def test_estimated_types_are_paired_one_to_one():
    truth = {str(n): kind for n, kind in enumerate("aaaaabbbcc")}
    shares = {"a": 0.5, "b": 0.3, "c": 0.2}
    merged = score(Refit("", fit_with("yyyyyxxxxx", {"x": 0.45, "y": 0.55}, 0.1), named=False), truth, shares)
    assert (merged.figures["types_found"], merged.figures["correct"]) == (2, 0.8)
    rows = merged.estimates.set_index("type")
    assert rows["estimate"].to_dict() == {"a": 0.55, "b": 0.45, "c": 0}
    assert rows.loc["a", ["truth", "low", "high"]].tolist() == pytest.approx([0.5, 0.354, 0.746], abs=1e-3)
    split = score(Refit("", fit_with("wwwxxyyyzz", dict.fromkeys("wxyz", 0.25)), named=False), truth, shares)
    assert (split.figures["types_found"], split.figures["correct"]) == (4, 0.8)


def test_named_types_are_never_renamed_and_count_from_a_least_share():
    truth = {str(n): kind for n, kind in enumerate("aabb")}
    swapped = Refit("", fit_with("bbab", {"a": 0.26, "b": 0.7, "c": 0.04}), named=True)
    figures = score(swapped, truth, {"a": 0.5, "b": 0.5}).figures
    assert (figures["types_found"], figures["correct"]) == (2, 0.25)
    assert score(swapped, truth, {"a": 0.06, "b": 0.94}).figures["types_found"] == 3


def test_monte_carlo_errors_agree_with_scipy():
    for right in (0, 7, 20):
        _, error, *ends = summary.proportion(pd.Series(np.arange(20) < right))
        assert ends == pytest.approx(stats.binomtest(right, 20).proportion_ci(method="wilson"), abs=1e-6)
        assert error > 0
    values = np.random.default_rng(0).normal(10, 1, 15)
    expected = values.mean(), stats.sem(values), *stats.ttest_1samp(values, 0).confidence_interval()
    assert summary.mean(pd.Series(values)) == pytest.approx(expected)
    assert summary.jackknife(values, np.mean) == pytest.approx(expected)


@pytest.mark.parametrize("task", ["urns", "matrix"])
def test_the_budget_is_the_99th_percentile_of_a_study_s_payout(task):
    pay = np.random.default_rng(0).normal(15, 2, (400, 25))
    studies = pd.DataFrame({"payout": pay.sum(axis=1), "subject_pay_sd": pay.std(axis=1, ddof=1)})
    value, error, _, _ = dict(summary._payouts(studies, 25, task, design_of(task)))["payout_budget"]
    assert abs(value - stats.norm.ppf(0.99, 375, 10)) < 3 * error < 4


@pytest.mark.parametrize("task", TASKS)
def test_a_replicate_is_paid_as_a_simulation_is_and_within_the_worst_case(task):
    design = design_of(task, **SHORT[task])
    _, paid = play(scenario_of(task, design, None, None), 4, 5)
    payments = typelab.simulate(task, 4, seed=5, design=SHORT[task]).payments
    assert {subject: float(total) for subject, total in paid.items()} == payments.set_index("subject")[
        "total"
    ].to_dict()
    assert max(paid.values()) <= payout.most_paid(task, design)


@pytest.mark.parametrize(
    ("task", "values", "most"),
    [
        ("investment", {}, "26.10"),  # 10 + (4 x 15,500 + 11 x 9,000) points
        ("investment", {"paid_rounds": 2, "lottery_prize": 1.5}, "13"),
        ("investment", {"paid_rounds": 1, "payment": {"pay_each_day": True, "coin": 2}}, "14"),  # 6, and then 8
        ("bandit", {}, "120"),
        ("dilemma", {"supergames": 3, "lengths": [3, 1, 8], "paid_supergames": 2}, "29.80"),
        ("matrix", {"periods": 2}, "65"),
        ("target", {}, "38"),
        ("urns", {"choice": {"pay": "flat"}}, "22"),
        ("urns", {"payment": {"minimum": 30}}, "30"),
    ],
)
def test_the_most_that_a_subject_can_be_paid(task, values, most):
    assert payout.most_paid(task, design_of(task, **values)) == Decimal(most)


def test_the_investment_game_s_worst_case_is_that_of_the_best_path():
    design = design_of("investment", game={"rounds": 8, "bonus_from": 2, "bonus_to": 4, "switching_cost": 0})

    def points(path):
        state, total = State(), 0
        for choice in path:
            total += design.game.payoffs(state, 5000, 5000)[choice - 1]
            state = state.after(choice)
        return total

    best = 10 + max(map(points, product((1, 2), repeat=8))) * design.point_value
    assert (
        best <= payout.most_paid("investment", design) <= best + 2 * 1000 * design.point_value
    )  # the way to the bonus costs this


def test_the_worst_case_of_drawn_supergames_is_a_quantile_of_their_length():
    design = design_of("dilemma", supergames=2, paid_supergames=2)
    rounds = (payout.most_paid("dilemma", design) - 10) / Decimal("1.80")
    assert float(rounds) == pytest.approx(2 + stats.nbinom.ppf(0.999, 2, 0.2), abs=3)
    assert "no longest length" in planning("dilemma").no_ceiling(design)


@pytest.mark.parametrize(
    ("task", "values", "population", "size", "types"),
    [
        ("investment", {"days": 1, "max_practice_games": 0}, {"random": 1}, 20, 1),
        ("bandit", {"blocks": 4, "practice_trials": 0}, {"bayesian": 2, "nonparametric": 1, "win-stay": 1}, 6, 2),
        ("dilemma", {"supergames": 8}, {"alld": 1, "dcalt": 1}, 6, 2),
        ("matrix", {}, {"level-1": 1, "maximax": 1}, 15, 2),
        ("target", {"practice_trials": 0, "runs_per_block": 1}, {"optimal": 1, "all-noise": 1}, 2, 2),
    ],
)
def test_each_task_s_distinct_types_are_told_apart(monkeypatch, task, values, population, size, types):
    monkeypatch.setattr("analysis.tasks.matrix.plan.DEFAULT_STARTS", 20)
    found = replicate(scenario_of(task, design_of(task, **values), population, [size]), (1, 1))
    assert (found.fits["types_true"] == types).all()
    assert (found.fits.query('model != "sfem\'s verdict"')["correct"] > 2 / 3).all()  # DCALT is none of its six
    shares = found.estimates[found.estimates["parameter"] == "share"]
    assert shares.groupby("model")["truth"].sum().tolist() == pytest.approx([1] * len(found.named))


def test_a_size_s_result_does_not_depend_on_the_other_sizes():
    design = design_of("urns", experiment="choice", choice={"rounds": 12})
    alone, among = (replicate(scenario_of("urns", design, None, sizes), (1, 3)) for sizes in ([8], [8, 9]))
    pd.testing.assert_frame_equal(alone.estimates, among.estimates[among.estimates["subjects"] == 8])
    assert alone.fits["payout"][0] == among.fits["payout"][0] < among.fits["payout"].iloc[-1]
    assert alone.fits["types_true"][0] == 3  # one batch cannot show recency


def test_the_command_prints_stores_and_plots(cli, monkeypatch):
    monkeypatch.setattr(local, "cores", lambda: 1)
    Path("d.toml").write_text('experiment = "belief"\nprize = 4\nvaried_bots = false\n')
    flags = ["--design", "d.toml", "--population", "representativeness,conservative,bayesian=0", "--replicates", 4]
    printed = cli("plan", "urns", "--subjects", "12,10", *flags)
    (folder,) = Path("data/plans").iterdir()
    assert printed.index("tobit's verdict finds") < printed.index("the paper's own tobit finds")
    assert "With 10 subjects, the paper's own tobit finds the right number of types (2) in 100% of studies" in printed
    assert "Nobody can be paid more than 9.00 USD" in printed
    page = (folder / "plan.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/svg') == page.count("src=") == 2
    assert "prize = 4" in page

    stored = pd.DataFrame(json.loads((folder / "plan.json").read_text())["summary"])
    assert stored["value"].tolist() == pytest.approx(pd.read_csv(folder / "plan.csv")["value"].tolist())
    figures = stored[(stored["subjects"] == 12) & (stored["model"] != "tobit's verdict")].set_index("measure")["value"]
    runs = pd.read_csv(folder / "plan-replicates.csv").query("subjects == 12 and model == 'tobit'")
    assert (
        figures["payout_expected"] == runs["payout"].mean() < figures["payout_budget"] <= figures["payout_worst"] == 108
    )
    # With types this distinct, a share is as uncertain as a binomial one.
    assert figures["share_width"] == pytest.approx(2 * 1.96 * np.sqrt(0.25 / 12), rel=0.15)
    population = {"representativeness": 1, "conservative": 1}
    again = typelab.simulate("urns", 12, seed=int(runs["seed"].iloc[0]), design="d.toml", population=population)
    assert again.payments["total"].sum() == runs["payout"].iloc[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["urn"], "Did you mean 'urns'"),
        (["urns+bandit"], "one task with a standard model"),
        (["urns", "--subjects", "20-40"], "whole numbers with commas"),
        (["investment", "--subjects", "19,40"], "fewer than 20 subjects"),
        (["urns", "--population", "bayes"], "Did you mean 'bayesian'"),
        (["matrix", "--population", "absent,nash"], "is no type"),
        (["urns", "--out", "short.toml"], "Choose another --out"),
        (["urns", "--design", "short.toml", "--subjects", "8"], "Raise choice.rounds"),
    ],
)
def test_mistakes_are_named(cli, monkeypatch, arguments, message):
    monkeypatch.setattr(local, "cores", lambda: 1)
    Path("short.toml").write_text('experiment = "choice"\n[choice]\nrounds = 3\n')
    assert message in cli("plan", *arguments, status=2)
