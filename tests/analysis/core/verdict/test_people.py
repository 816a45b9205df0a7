"""Quick versions of benchmarks/verdict.py: people who break the models' assumptions, simulated by other code."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import people
import pytest
from scipy.special import log_expit
from statsmodels.discrete.discrete_model import Logit
from verdict import run, scored, verdict_of

import typelab

PANEL = {"x": ["x1", "x2"], "types": 1, "starts": 1}


def means(case, samples=3):
    return pd.DataFrame(run(case, sample) for sample in range(samples)).mean(numeric_only=True)


@pytest.mark.parametrize(
    ("case", "finding", "right"),
    [
        ("learning: all reinforcement", "one-type", 0.94),
        ("learning: 3 outsiders", "types", 0.9),
        ("level-k: errors", "types", 0.7),  # three samples of 22 can miss the target by chance
        ("machines: 2 outsiders", "types", 0.95),
        ("sfem: 2 outsiders", "types", 0.95),
        ("outlier-learning: 2 outsiders", "types", 0.9),
        ("logit: two types", "types", 0.9),
        ("tobit: 2 outsiders", "types", 0.9),
    ],
)
def test_types_are_found_and_no_surer_than_they_are_right(case, finding, right):
    found = means(case)
    assert found[finding] == 1
    assert found["right"] >= right
    assert found["claimed"] - found["right"] <= 0.05
    assert found["members aside"] <= 0.05
    assert "outsiders" not in case or found["outsiders aside"] > 0.5


@pytest.mark.parametrize("case", ["logit: one population", "decision-rules: one population of 24"])
def test_one_population_of_any_shape_has_no_types(case):
    assert means(case)[["types", "members aside"]].tolist() == pytest.approx([0, 0], abs=0.05)


def test_identical_subjects_are_one_type_and_a_few_are_too_few():
    assert means("probit: identical subjects")["one-type"] == 1
    few = verdict_of("logit", people.panel(np.random.default_rng(0), "aabb"), checked=True)
    assert (few.finding, len(few.types), len(few.estimates)) == ("undecided", 1, 4 * 3)


def test_a_continuum_has_its_spread_and_each_subject_s_own_estimates():
    rng = np.random.default_rng(4)
    slopes, x = rng.normal(1.5, 0.6, 80), rng.normal(size=(80, 100))
    chose = slopes[:, None] * x + 0.4 + rng.logistic(size=x.shape) > 0
    data = pd.DataFrame({"subject": np.repeat(range(80), 100), "x": 100 * x.ravel() + 5000, "y": chose.ravel()})
    verdict = typelab.fit("logit", data, y="y", x=["x"], types=1).verdict
    assert verdict.finding == "continuum"
    population = 100 * verdict.types[0].parameters.loc["x"]
    assert population[["estimate", "spread"]].tolist() == pytest.approx([slopes.mean(), slopes.std()], abs=0.12)
    own = verdict.estimates.query("parameter == 'x'").set_index("subject").loc[[str(n) for n in range(80)]]
    assert ((own["low"] < slopes / 100) & (slopes / 100 < own["high"])).mean() >= 0.88
    assert verdict.types[0].parameters["estimate"]["constant"] == pytest.approx(0.4 - 50 * slopes.mean(), rel=0.1)


def test_flawless_subjects_get_finite_intervals_that_show_their_equal_weights():
    rng = np.random.default_rng(5)
    x, flawless = rng.normal(size=(24, 60, 2)), np.arange(24)[:, None] < 3
    chose = np.where(flawless, x.sum(axis=2), x @ [1.5, 0.5] + rng.normal(size=(24, 60))) > 0
    data = pd.DataFrame(x.reshape(-1, 2), columns=["x1", "x2"]).assign(
        subject=np.repeat(range(24), 60), y=chose.ravel()
    )
    own = typelab.fit("probit", data, y="y", **PANEL).verdict.estimates.set_index(["parameter", "subject"])
    assert np.isfinite(own).all(axis=None)
    ratio = own["estimate"]["x2"] / own["estimate"]["x1"]
    assert ratio[["0", "1", "2"]].between(0.75, 1.33).all()
    assert ratio.drop(["0", "1", "2"]).max() < 0.6


def test_error_rates_are_no_strategies_and_a_machine_without_a_name_is_found():
    data = people.strategists(np.random.default_rng(6), people.STRATEGIES * 6)
    assert verdict_of("machines", data).counts.to_dict() == dict.fromkeys(people.STRATEGIES, 6)
    last = data.groupby(["subject", "supergame"])["other_choice"].shift().map({"c": "d", "d": "c"}).fillna("c")
    verdict = verdict_of("machines", data.assign(choice=data["choice"].where(data["truth"] != "ALLC", last)))
    assert verdict.counts.tolist() == [6] * 4
    assert "is c at first, and then d c d c after cc cd dc dd" in verdict.reasons[-1]


def test_steady_rates_are_a_type_of_their_own():
    verdict = typelab.fit("outlier-learning", people.followers(np.random.default_rng(7), ["steady-rates"] * 3)).verdict
    assert verdict.counts["steady-rates"] == 3


def test_a_flawless_investor_is_never_confused():
    data = typelab.simulate(
        "investment", 19, seed=3, design={"days": 1, "max_practice_games": 0}, population={"optimal": 1}
    )
    verdict = typelab.fit("decision-rules", data.choices).verdict
    assert (verdict.finding, set(verdict.explained.idxmax(axis=1))) == ("undecided", {"near-rational"})


@pytest.mark.parametrize(("beliefs", "kinds", "found"), [(0, people.RULES[2:], False), (0.8, people.RULES[:2], True)])
def test_gaze_shows_beliefs_only_where_there_are_some(beliefs, kinds, found):
    rng = np.random.default_rng(8)
    data = people.with_gaze(rng, people.learners(rng, kinds * 10), beliefs)
    tests = typelab.fit("gaze-beliefs", data, starts=1, bootstrap=0).best.diagnostics
    assert (tests["p_choice_only"] < 0.01) == found
    assert found or not tests["identified"]


def test_people_between_the_types_lower_the_probabilities():
    """Each of them switches between two rules from block to block, with other choices than either has alone."""
    rng = np.random.default_rng(9)
    data = people.learners(rng, ["bayesian", "win-stay"] * 16, blocks=3)
    data = data.assign(block=data["block"] + 3 * (data["subject"] % 2), subject=(data["subject"] + 1) // 2)
    checks = verdict_of("learning", data).checks
    assert checks["halves_implied"] - checks["halves_agree"] <= 0.1


def vectorised(p, data):
    return log_expit((2 * data["chose"] - 1) * (p["a"] * data["x1"] + p["b"] * data["x2"]))


def scalars_only(p, data):
    x1, x2, chose = data["x1"].to_numpy(), data["x2"].to_numpy(), data["chose"].to_numpy()
    return log_expit((2 * chose - 1) * (math.fsum([p["a"]]) * x1 + float(p["b"]) * x2))


@pytest.mark.parametrize("function", [vectorised, scalars_only])
def test_a_user_s_likelihood_has_a_verdict_however_it_is_written(function):
    data = people.panel(np.random.default_rng(10), "ab" * 7, choices=150, spread=0.2)
    model = typelab.Likelihood(function, {"a": 1, "b": 1}, bounds={"a": (-10, 10), "b": (0, None)})
    verdict = typelab.fit(model, data, types=1).verdict
    assert (verdict.finding, scored(verdict, data)["right"]) == ("types", 1)
    assert sorted(kind.parameters["estimate"]["b"] for kind in verdict.types) == pytest.approx([0.5, 2.2], abs=0.35)


def test_a_list_of_likelihoods_has_them_as_its_types_and_covariates_explain_them():
    data = people.panel(np.random.default_rng(11), "ab" * 12, spread=0.3)
    data["old"] = ((data["truth"] == "a") ^ (data["subject"] > 22)).astype(int)
    first = typelab.Likelihood(lambda p, rows: vectorised(p | {"b": 0.5}, rows), {"a": 1}, name="a")
    second = typelab.Likelihood(lambda p, rows: vectorised(p | {"a": 0.3}, rows), {"b": 1}, name="b")
    verdict = typelab.fit([first, second], data, starts=1, shares_by=["old"]).verdict
    assert (verdict.finding, list(verdict.membership), scored(verdict, data)["right"]) == ("types", ["a", "b"], 1)
    assert verdict.covariates.iloc[1]["log_odds"] < -2


def test_the_command_leads_with_a_verdict_for_each_group_unless_told_not_to(cli):
    data = people.panel(np.random.default_rng(12), "ab" * 10, choices=40)
    data.assign(lab=data["truth"].map({"a": "$\\north", "b": "south"})).to_csv("d.csv", index=False)
    command = "fit", "logit", "d.csv", "--y", "chose", "--x", "x1,x2", "--types", 1, "--json", "r.json"
    printed = cli(*command, "--by", "lab", "--save", "out")
    assert printed.index("Verdict for south") < printed.index("The paper's own answer") < printed.index("K=1")
    stored = json.loads(Path("r.json").read_text())
    assert (stored["verdict"], list(stored["verdict_by_group"])) == (None, ["$\\north", "south"])
    assert {"finding", "types", "membership", "unexplained", "reasons"} <= set(stored["verdict_by_group"]["south"])
    assert len(list(Path("out").glob("verdict-*-subjects.pdf"))) == 2
    assert "Verdict" not in cli(*command, "--by", "lab", "--no-verdict")
    assert json.loads(Path("r.json").read_text())["fits"] == stored["fits"]


def test_fischbacher_and_gaechter_s_free_riders_and_perfect_matchers(outside_data):
    data = pd.read_csv(outside_data / "panel" / "contributions.csv")
    verdict = typelab.fit("tobit", data, y="contribution", x=["others"], limits=(0, 20), types=1, starts=1).verdict
    own = data.groupby(data["subject"].astype(str))
    likeliest = verdict.membership.idxmax(axis=1)
    assert set(likeliest[own["preftype"].first() == 2]) == {"always answers 0"}
    (name,) = set(likeliest[(data["contribution"] == data["others"]).groupby(data["subject"].astype(str)).all()])
    matchers = next(kind for kind in verdict.types if kind.name == name).parameters["estimate"]
    assert (matchers["constant"], matchers["others"]) == (pytest.approx(0, abs=1), pytest.approx(1, abs=0.1))
    assert verdict.estimates["estimate"].abs().max() < 200


def test_investors_near_the_known_rules_get_them_and_a_range_between_two_does_not():
    rng = np.random.default_rng(2)
    known = people.investors(rng, ["near-rational", "fatalist", "confused"] * 30, spread=0.5)
    verdict = verdict_of("decision-rules", known)
    assert (verdict.finding, set(verdict.membership)) == ("types", {"near-rational", "fatalist", "confused"})
    figures = scored(verdict, known)
    assert figures["right"] > max(0.7, figures["claimed"] - 0.1)
    assert verdict_of("decision-rules", people.investors(rng, ["between"] * 90)).finding != "types"


def test_a_mean_that_subjects_share_is_as_uncertain_as_the_pooled_estimate():
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(40), 30)
    x = rng.normal(size=(len(subject), 2))
    chose = rng.normal(1.5, 0.6, 40)[subject] * x[:, 0] + 0.5 * x[:, 1] + rng.logistic(size=len(x)) > 0
    data = pd.DataFrame({"subject": subject, "x1": x[:, 0], "x2": x[:, 1], "chose": chose.astype(int)})
    (everyone,) = verdict_of("logit", data).types
    pooled = Logit(chose, np.column_stack([np.ones(len(x)), x])).fit(disp=0).bse
    assert everyone.parameters["sd"].to_numpy()[[0, 2]] == pytest.approx(1.15 * pooled[[0, 2]], rel=0.25)
