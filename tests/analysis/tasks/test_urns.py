"""The urn analysis, on simulated subjects."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import attend, rows
from scipy.special import expit
from scipy.stats import norm

from analysis.tasks.urns import standard
from analysis.tasks.urns.answers import split
from analysis.tasks.urns.classify import _estimate, classify
from analysis.tasks.urns.homogeneity import compare
from analysis.tasks.urns.naming import named
from analysis.tasks.urns.reference import NOISE, REFERENCE, reference_fit
from experiments.session.players import Aborted
from experiments.tasks import find_task
from experiments.tasks.urns.model import LIMIT
from experiments.tasks.urns.rules import UrnsDesign
from experiments.tasks.urns.script import ChooseUrn, StateBelief

URNS = find_task("urns")
PARTS = ["log_prior_odds", "log_lr", "log_lr_before"]


def answers(experiment, weights, periods=40, noise=0.6, seed=1):
    """One subject for each row of weights."""
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(len(weights)), periods)
    x = rng.normal(size=(len(subject), 3)) * [1, 1, experiment == "belief"]
    index = (x * np.array(weights)[subject]).sum(axis=1) + noise * rng.normal(size=len(subject))
    table = pd.DataFrame(x, columns=PARTS).assign(experiment=experiment, subject=subject, batch=1)
    table = table.assign(round=table.index, bayes=expit(x.sum(axis=1)), chose_a=index > 0, belief=expit(index).round(2))
    return split(table)[0]


def simulate(cli, out, subjects, design="", *more, seed=1):
    Path("design.toml").write_text(f"quiz = false\n{design}")
    cli(
        "simulate",
        "urns",
        "--subjects",
        subjects,
        "--seed",
        seed,
        "--out",
        out,
        "--no-analysis",
        "--design",
        "design.toml",
        *more,
    )


def result_of(folder, model):
    return json.loads(Path(folder, "fits", f"{model}.json").read_text())


def test_the_bots_are_found_and_named(cli):
    simulate(cli, "s", 48)
    assert "the 48 subjects fall into 4 types" in cli("analyze", "s")
    bots = [row["bot"] for row in rows("s/subjects.csv")]
    beliefs, choices = ([r["type"] for r in result_of("s", m)["checks"]["subjects"]] for m in ("tobit", "probit"))
    right = np.equal(beliefs, bots).sum(), np.equal(choices, [b.replace("recency", "bayesian") for b in bots]).sum()
    assert right[0] >= 44
    assert right[1] >= 38
    table = pd.read_csv("s/choices.csv").query("practice == 0 and experiment == 'choice'")
    theirs = sm.Probit(table["chose_a"], sm.add_constant(table[PARTS[:2]])).fit(disp=0)
    one = result_of("s", "probit")["fits"][0]
    assert one["log_likelihood"] == pytest.approx(theirs.llf)
    assert one["types"][0]["t_prior"] == pytest.approx(theirs.t_test("log_lr = log_prior_odds").tvalue.item(), rel=1e-4)


@pytest.mark.parametrize(
    ("experiment", "weights", "noise", "name"),
    [
        *(("belief", weights, 0.6, name) for name, weights in REFERENCE.items()),
        ("belief", (0.5, 0.5, 0.5), 0.6, "insensitive"),
        ("belief", (1.5, 1.5, 1.5), 0.6, "over-reacting"),
        ("belief", (1, 1, 1.5), 0.6, "primacy"),
        ("belief", (-1, -1, -1), 0.6, "contrary"),
        ("belief", (1, 0.97, 1), 0.02, "bayesian"),
        ("choice", (0.5, 0.5, 0), 0.6, "bayesian"),
        ("choice", (0.4, 1, 0), 0.6, "representativeness"),
        ("choice", (1, 0.4, 0), 0.6, "conservative"),
        ("choice", (1, 1, 0), 0, "bayesian"),
    ],
)
def test_a_type_is_named_by_its_tests_or_failing_those_by_the_reference_rules(experiment, weights, noise, name):
    kind = classify(answers(experiment, [weights] * 7, periods=80, noise=noise), 0)["K=1"].types[0]
    assert (kind.name, kind.details["tested"]) == (name, noise > 0)


def test_a_type_with_huge_errors_is_not_called_random():
    found = answers("choice", [(1, 1, 0)] * 2)
    fit = _estimate(found, 1, 0).best
    vague = replace(fit.types[0], parameters=fit.types[0].parameters.assign(estimate=5.0, sd=30.0))
    (kind,) = named(replace(fit, types=(vague,)), reference_fit([found]).membership).types
    assert (kind.name, kind.details["tested"]) == ("bayesian", False)


def test_the_reference_probabilities_are_bayes_s_rule_over_rules_and_noise():
    one = answers("belief", [(2, 2, 2)], periods=12, noise=4)
    assert 0 < (abs(one.y) == LIMIT).sum() < 12

    def likelihood(weights, sigma):
        stated = norm(one.evidence @ weights, sigma)
        return np.select([one.y == -LIMIT, one.y == LIMIT], [stated.cdf(-LIMIT), stated.sf(LIMIT)], stated.pdf(one.y))

    each = np.array([sum(likelihood(w, sigma).prod() for sigma in NOISE["belief"]) for w in REFERENCE.values()])
    assert reference_fit([one]).membership.iloc[0].to_numpy() == pytest.approx(each / each.sum())


def test_the_homogeneity_statistic_is_that_of_separate_probits():
    found = answers("choice", [(1, 1, 0)] * 8 + [(0.7, 1, 0)] * 9 + [(0, 0, 0)] * 2)
    group_of = {subject: "abc"[(int(subject) >= 8) + (int(subject) >= 17)] for subject in found.subjects}
    test = compare(found.component(), _estimate(found, 1, 0).best, group_of).test()
    group = found.rows["subject"].map(group_of)
    a, b, both = (
        sm.Probit(some["answer"], sm.add_constant(some[PARTS[:2]])).fit(disp=0).llf
        for some in (found.rows[group.isin(list(labels))] for labels in ("a", "b", "ab"))
    )
    assert (test["subjects"], test["df"]) == (17, 3)
    assert test["chi_square"] == pytest.approx(2 * (a + b - both), abs=1e-3)


def test_shuffling_keeps_its_size_where_the_chi_square_test_does_not():
    rejected = np.zeros(2)
    for seed in range(30):
        weights = np.array(list(REFERENCE.values()))[np.random.default_rng(seed).integers(4, size=16)]
        found = answers("belief", weights, seed=seed)
        comparison = compare(found.component(), _estimate(found, 1, 0).best, {s: int(s) % 2 for s in found.subjects})
        rejected += np.array([comparison.test()["p"], comparison.shuffled_p(0)]) < 0.05
    assert rejected[0] >= 15
    assert rejected[1] <= 4


def test_treatments_that_differ_are_told_apart_in_a_second_stage(cli):
    design = 'experiment = "choice"\n[choice]\nrounds = 30\npay = "{}"'
    simulate(cli, "study/paid", 8, design.format("correct"), "--population", "conservative")
    simulate(cli, "study/flat", 8, design.format("flat"), "--population", "representativeness", seed=2)
    assert "with its checks" in cli("analyze", "study")
    checks = result_of("study", "probit")["checks"]
    assert {row["group"]: row["conservative"] for row in checks["treatments"]} == {
        "choice.pay = correct": 8,
        "choice.pay = flat": 0,
    }
    assert [(t["types"], t["df"], t["p_shuffled"] < 0.02) for t in checks["homogeneity"]] == [
        (1, 3, True),
        (2, 7, True),
    ]
    assert "p by shuffling" in Path("study/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("answered", "said"), [(0, "nothing to classify"), (1, "subject a is nearest to")])
def test_an_aborted_session_has_a_report(cli, answered, said):
    def meddle(view):
        if isinstance(view, ChooseUrn) and not view.round.practice and view.round.number > answered:
            raise Aborted("ill")

    attend("a", "s", task=URNS, meddle=meddle)
    assert said in cli("analyze", "s")


def test_one_subject_who_always_says_the_same_is_called_random(cli):
    attend("a", "s", task=URNS, meddle=lambda view: {ChooseUrn: "A", StateBelief: 50}.get(type(view)))
    assert "nearest to the random reference rule, with probability >99%" in cli("analyze", "s")


def test_a_design_with_one_prior_and_one_batch_says_what_it_cannot_tell(cli):
    simulate(
        cli,
        "s",
        8,
        "[choice]\nrounds = 12\npriors = [2]\n[belief]\nbatches = 1\npriors = [5]",
        "--population",
        "bayesian",
    )
    assert cli("analyze", "s").count("cannot measure the weight on the prior") == 2
    assert [kind["name"] for kind in result_of("s", "probit")["fits"][0]["types"]] == ["untested"]
    assert list(result_of("s", "tobit")["fits"][0]["types"][0]["parameters"]) == ["constant", "log_lr", "sigma"]


def test_a_glance_needs_only_one_row(cli):
    simulate(cli, "s", 3, "", "--population", "representativeness")
    paid = pd.read_csv("s/choices.csv").query("practice == 0")
    for part in (paid.head(1), paid.tail(1), paid.head(150), paid):
        glance = standard.glance(part, UrnsDesign())
        assert glance.membership.sum(axis=1).to_numpy() == pytest.approx(np.ones(part["subject"].nunique()))
        assert len(glance.figure.axes) == part["experiment"].nunique()
    assert set(glance.membership.idxmax(axis=1)) == {"representativeness"}
