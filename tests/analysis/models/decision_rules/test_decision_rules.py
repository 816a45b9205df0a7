import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sample_investment import simulate_choices, simulate_published
from scipy.stats import norm

import typelab
from analysis.models.decision_rules.classify import published_typing
from analysis.models.decision_rules.naming import earned_name
from analysis.models.decision_rules.panel import read_panel
from analysis.tasks.investment import concerns, switching
from experiments.tables.reading import from_frame
from experiments.tasks.investment import model
from experiments.tasks.investment.rules import Rules

RULES = Rules()


def test_the_posterior_agrees_with_numpyro_and_jags(cli, outside_data):
    file = outside_data / "investment" / "simulated.csv"
    assert "assume the paper's" in cli("fit", "decision-rules", file, "--types", 3, "--json", "out.json")
    result = json.loads(Path("out.json").read_text())
    (fit,) = result["fits"]
    sigmas = [kind["parameters"]["sigma"] for kind in fit["types"]]
    assert (result["n_subjects"], result["n_observations"], result["selected"]) == (139, 2085, "K=3")
    assert fit["diagnostics"]["r_hat_max"] < 1.01
    assert [kind["name"] for kind in fit["types"]] == ["near-rational", "fatalist", "confused"]
    for sigma, mean, sd in zip(sigmas, (145, 894, 2002), (65, 148, 178), strict=True):
        assert sigma["estimate"] == pytest.approx(mean, abs=0.15 * sd)
        assert sigma["sd"] == pytest.approx(sd, rel=0.12)
    assert [kind["share"] for kind in fit["types"]] == pytest.approx([0.415, 0.332, 0.253], abs=0.008)


def test_the_published_rules_classify_the_reference_sample_as_known(outside_data):
    data = pd.read_csv(outside_data / "investment" / "simulated.csv")
    assigned = published_typing(read_panel(from_frame(data), RULES), RULES).assigned
    assert (assigned + 1 == data.groupby("subject")["true_type"].first()).mean() == pytest.approx(0.81, abs=0.005)


def test_three_types_are_found_and_recovered_in_a_large_sample():
    """benchmarks/selection.py repeats this over seeds."""
    result = typelab.fit("decision-rules", simulate_published(556, 101), types=range(2, 5))
    assert result.selected == "K=3"
    for kind, (name, (coefficients, sigma, share)) in zip(result.best.types, model.PUBLISHED.items(), strict=True):
        assert kind.name == name
        assert kind.share == pytest.approx(share, abs=0.08)
        assert (abs(kind.parameters["estimate"] - [*coefficients, sigma]) < 3.5 * kind.parameters["sd"]).all()


def test_one_type_and_the_lowest_order_are_chosen_for_homogeneous_data():
    data = simulate_published(139, 5, ["fatalist"])
    result = typelab.fit("decision-rules", data, types=[1, 2], order=[3, 4])
    assert [fit.name for fit in result.fits] == ["K=1", "K=2", "K=1, P=4", "K=2, P=4"]
    assert (result.selected, result.best.types[0].name) == ("K=1", "fatalist")


def test_a_higher_order_is_chosen_when_the_rule_needs_it():
    data = simulate_choices(
        RULES, [model.Rule(model.optimal_rule(RULES).differential, 500)], [1], 200, np.random.default_rng(1)
    )
    result = typelab.fit("decision-rules", data, types=1, order=range(3, 6))
    assert (result.selected, result.best.types[0].name) == ("K=1, P=5", "near-rational")


def test_the_seed_fixes_the_result_whatever_the_order_of_rows():
    data = simulate_published(25, 1)
    first, second = (
        typelab.fit("decision-rules", d, types=2, seed=9) for d in (data, data.sample(frac=1, random_state=1))
    )
    assert first.to_json() == replace(second, provenance=first.provenance).to_json()  # the input's hash does differ


def test_sensitivity_moves_the_evidence_as_the_prior_densities_say():
    result = typelab.fit("decision-rules", simulate_published(139, 2, ["confused"]), types=1, sensitivity=True)
    evidence = result.checks["prior_sensitivity"].set_index("prior")["log_evidence"]
    estimates = result.best.types[0].parameters["estimate"].to_numpy()
    sd = np.array([20_000, 1000, 1000, 100, 100, 316.2])
    halved = (norm.logpdf(estimates[:6], 0, sd / 2) - norm.logpdf(estimates[:6], 0, sd)).sum()
    assert evidence["coefficient SDs halved"] - evidence["as fitted"] == pytest.approx(halved, abs=0.15)
    assert evidence["baseline prior on the noise"] - evidence["as fitted"] == pytest.approx(
        -np.log(20_000) / 2, abs=0.1
    )


@pytest.mark.parametrize(
    ("coefficients", "sigma", "members", "name"),
    [
        *((coefficients, sigma, 1, name) for name, (coefficients, sigma, _) in model.PUBLISHED.items()),
        ((0, 0, 0, 0, 0, 0), 200, 1, "myopic"),
        ((0, 0, 0, 0, 0, 0), 90_000, 1, "random"),
        ((12_000, 0, 0, 0, 0, 0), 200, 1, None),
        ((-4000, 0, 0, 0, 0, 0), 2500, 1, None),
        (model.PUBLISHED["near-rational"][0], 200, 0.05, None),
    ],
)
def test_a_name_must_be_earned(coefficients, sigma, members, name):
    rule = model.polynomial_rule(RULES, coefficients, sigma)
    panel = read_panel(from_frame(simulate_choices(RULES, [rule], [1], 30, np.random.default_rng(1))), RULES)
    assert earned_name(RULES, panel, np.full(30, members), np.array([coefficients]), rule, 3) == name


def test_few_subjects_are_classified_against_the_published_rules_and_misfits_are_flagged():
    types = [model.optimal_rule(RULES), model.myopic_rule(RULES), model.random_rule(RULES)]
    data = simulate_choices(RULES, types, [1, 1, 1], 18, np.random.default_rng(3))
    result = typelab.fit("decision-rules", data)
    subjects = result.checks["subjects"].assign(truth=data.groupby("subject")["true_type"].first().to_numpy())
    assert result.selected == "published"
    assert any("too small" in warning for warning in result.warnings)
    flawless = subjects[subjects["truth"] == 0]
    assert (flawless[["loss", "mistakes", "expected_loss"]] == 0).all(axis=None)
    assert ((flawless["type"] != "confused") | (flawless["closer_to"] == "optimal")).all()
    assert (subjects[subjects["truth"] == 1]["closer_to"] == "myopic").all()
    assert (subjects[subjects["truth"] == 2]["closer_to"] == "random").mean() > 0.6


def test_the_expected_cost_of_mistakes_averages_to_the_gap_in_expected_earnings():
    from analysis.models.decision_rules.play import subject_table

    panel = read_panel(from_frame(simulate_published(4000, 1, ["confused"])), RULES)
    table = subject_table(panel, RULES, published_typing(panel, RULES))
    assert table["expected_loss"].mean() == pytest.approx(90_575 - 74_460, rel=0.03)
    assert table["loss"].mean() == pytest.approx(90_575 - 74_460, rel=0.04)


def test_luck_that_makes_the_types_would_be_noticed():
    panel = read_panel(from_frame(simulate_published(300, 1)), RULES)
    typing = published_typing(panel, RULES)
    lucky = panel.draws[panel.round == 1, 0] + np.random.default_rng(1).normal(0, 2000, 300) > 0
    typing.fit.membership.iloc[:] = np.eye(3)[lucky.astype(int)]
    table = concerns.draws_by_type(panel, typing)
    assert (table["early_draws_p"] < 1e-6).all()
    assert table["draw_1"][1] == pytest.approx(panel.draws[lucky[panel.subject], 0].mean())


def table_7():
    """The paper's counts. It merges FR with RF, which the model does not tell apart."""
    printed = {
        (0, 0): (6, 6, 2),
        (0, 1): (17, 7, 0),
        (1, 1): (9, 9, 1),
        (0, 2): (7, 10, 5),
        (1, 2): (6, 10, 5),
        (2, 2): (6, 13, 20),
    }
    counts = np.zeros((3, 3, 3))
    for (a, b), cell in printed.items():
        counts[a, b] += np.array(cell) / 2
        counts[b, a] += np.array(cell) / 2
    return counts


def test_the_switching_model_reproduces_table_8_from_table_7():
    """The paper fixes the shares, and its 0.37 is (0.37 - 0.26) / 0.30 of the rounded ones. Ours are estimated."""
    fit = switching.fit_switching(table_7(), np.random.default_rng(0), may_switch=True)
    assert switching.log_likelihood(table_7(), fit.cells()) == pytest.approx(-421.7, abs=0.15)
    assert fit.practice == pytest.approx(
        np.array([[0.51, 0.39, 0.10], [0.23, 0.53, 0.24], [0.14, 0.09, 0.78]]), abs=0.03
    )
    assert fit.money == pytest.approx(np.array([[0.69, 0.28, 0.03], [0.29, 0.71, 0], [0.01, 0.04, 0.95]]), abs=0.03)
    assert fit.transition == pytest.approx(np.array([[1, 0, 0], [0.37, 0.63, 0], [0, 0.45, 0.55]]), abs=0.04)
    crossed = concerns.practice_to_money(table_7(), list("RFC"), list("RFC")).set_index("practice")
    assert crossed.loc["R, F"].tolist() == pytest.approx([24, 0.708, 0.292, 0], abs=0.001)


def test_persistence_is_a_test_of_shuffled_subjects_and_ignores_agreement_within_practice():
    counts = 2 * table_7()
    found = concerns.persistence(counts).iloc[0]
    first, second, money = (np.repeat(index.ravel(), counts.ravel().astype(int)) for index in np.indices((3, 3, 3)))
    shuffled = np.random.default_rng(1).permuted(np.tile(money, (4000, 1)), axis=1)
    agreement = ((shuffled == first).mean(axis=1) + (shuffled == second).mean(axis=1)) / 2
    assert found["chance"] == pytest.approx(agreement.mean(), abs=0.002)
    assert norm.isf(found["p"]) == pytest.approx((found["agreement"] - agreement.mean()) / agreement.std(), rel=0.04)
    assert concerns.persistence(15 * np.eye(3)[:, :, None] * np.ones(3))["p"][0] == pytest.approx(0.5)


@pytest.mark.parametrize("types", [None, 2])
def test_the_units_of_points_change_nothing(types):
    Path("d.toml").write_text("[game]\nbase_1 = 30\nbase_2 = 40\nspread = 50\nbonus = 75\nswitching_cost = 50")
    data = simulate_published(80 if types else 5, 3, ["near-rational", "confused"]).drop(columns=["draw_1", "draw_2"])
    small = data.assign(payoff_1=data["payoff_1"] / 100, payoff_2=data["payoff_2"] / 100)
    options = {"types": types} if types else {}
    plain = typelab.fit("decision-rules", data, **options).best
    scaled = typelab.fit("decision-rules", small, design="d.toml", **options).best
    assert scaled.log_evidence == pytest.approx(plain.log_evidence, abs=0.1)
    assert scaled.membership.to_numpy() == pytest.approx(plain.membership.to_numpy(), abs=0.03)
    assert list(scaled.membership) == list(plain.membership)


def test_identical_optimal_players_are_not_passed_off_as_types():
    data = simulate_choices(RULES, [model.optimal_rule(RULES)], [1], 60, np.random.default_rng(1))
    result = typelab.fit("decision-rules", data, types=[1, 2])
    assert any("Plain optimal play describes the whole sample" in warning for warning in result.warnings)
    assert not {"confused", "fatalist"} & set(result.best.membership)


def test_coin_flips_are_not_near_rational_however_large_the_base_pay():
    rules = Rules(base_1=99_000, base_2=100_000)
    rule = model.polynomial_rule(rules, [0] * 6, 1e6)
    panel = read_panel(from_frame(simulate_choices(rules, [rule], [1], 30, np.random.default_rng(1))), rules)
    assert earned_name(rules, panel, np.ones(30), np.zeros((1, 6)), rule, 3) == "random"
