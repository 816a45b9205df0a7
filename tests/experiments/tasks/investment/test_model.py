from functools import cache
from itertools import product

import numpy as np
import pytest
from helpers import rows

from experiments.tasks.investment import model
from experiments.tasks.investment.rules import Rules, State

RULES = Rules()


def test_payoffs_follow_the_paper():
    assert RULES.payoffs(State(), -3001, -4001) == (0, 0)
    assert [RULES.payoffs(State(ones=n), 0, 0)[0] for n in (5, 6, 9, 10)] == [3000, 10_500, 10_500, 3000]
    assert RULES.payoffs(State(ones=6).after(2), 5000, 5000) == (10_500, 9000)


def test_the_optimal_policy_has_the_recomputed_figures():
    """Those are for continuous draws. Whole-number draws are worth two points more."""
    rule = model.optimal_rule(RULES)
    f, play = rule.differential, model.expected_play(RULES, rule)
    assert f[0, 0] == pytest.approx(3794, abs=1)
    assert [f[n, 4 - n] for n in range(5)] == pytest.approx([6075, 5022, 4249, 3628, 3113], abs=1)
    assert [f[n, 8 - n] for n in (6, 7, 8)] == pytest.approx([-2208, -2959, -3619], abs=1)
    assert play.points == pytest.approx(90_575, abs=2.5)
    assert (round(play.share_of_1.sum(), 1), round(play.bonus_completed, 2)) == (10.6, 0.96)


def test_other_rules_earn_what_independent_simulations_found():
    rules = [model.myopic_rule(RULES), *(model.published_rule(RULES, name) for name in model.PUBLISHED)]
    points = [model.expected_play(RULES, rule).points for rule in rules]
    assert points == pytest.approx([66_080, 88_900, 85_440, 74_460], rel=0.001)


SMALL = Rules(rounds=3, base_1=1, base_2=2, spread=2, bonus=5, bonus_from=1, bonus_to=1, switching_cost=2)


def test_backward_induction_matches_a_search_of_the_whole_tree():
    @cache
    def value(state):
        if state.ones + state.twos == SMALL.rounds:
            return 0
        offers = (SMALL.payoffs(state, *draws) for draws in product(range(-2, 3), repeat=2))
        return np.mean([max(one + value(state.after(1)), two + value(state.after(2))) for one, two in offers])

    rule = model.optimal_rule(SMALL)
    assert model.expected_play(SMALL, rule).points == pytest.approx(value(State()))
    assert rule.differential[0, 1] == pytest.approx(value(State(1, 1)) - value(State(0, 2, True)))


def test_play_on_every_sequence_of_draws_averages_to_the_expectation():
    rule = model.Rule(np.array([[1, -1, 0], [2, 0.5, 0], [0, 0, 0]]), sigma=1.5)
    points, share = model.play_draws(SMALL, rule, np.array(list(product(range(-2, 3), repeat=6))).reshape(-1, 3, 2))
    expected = model.expected_play(SMALL, rule)
    assert points.sum(axis=1).mean() == pytest.approx(expected.points)
    assert share.mean(axis=0) == pytest.approx(expected.share_of_1)


def test_the_basis_is_the_difference_of_the_future_component():
    def powers(a, b):
        return np.array([a, a**2, b**2, a**3, b**3, a**2 * b])

    assert model.basis(4, 7).tolist() == (powers(5, 7) - powers(4, 8)).tolist()
    assert model.basis(2, 3, order=5)[6:].tolist() == [8, 12, 18, 27, 16, 24, 36, 54, 81]


@pytest.mark.parametrize("bot", ["optimal", "myopic"])
def test_bots_in_a_session_follow_their_rule(cli, bot):
    cli("simulate", "investment", "--subjects", 3, "--seed", 1, "--out", "s", "--population", bot, "--no-analysis")
    played = rows("s/choices.csv")
    draws = np.array([[int(row["draw_1"]), int(row["draw_2"])] for row in played]).reshape(-1, 15, 2)
    points, _ = model.play_draws(RULES, getattr(model, f"{bot}_rule")(RULES), draws)
    assert points.ravel().tolist() == [int(row["points"]) for row in played]
    paid = [row for row in played if row["practice"] == "0"]
    assert [(row["day"], float(row["delay_s"])) for row in paid[:15]] == [("2", 0)] + [("2", 15)] * 14


@pytest.mark.parametrize("sigma", [3, 7, 150, 2500, np.inf])
def test_expected_play_agrees_with_the_sum_over_every_offer(sigma):
    rules = Rules(spread=1500, base_1=1000)
    draws = np.arange(-rules.spread, rules.spread + 1)
    first, second = np.maximum(0, rules.base_1 + draws), np.maximum(0, rules.base_2 + draws)
    rule = model.Rule(np.full((15, 15), 2345.6), sigma)
    exact = np.mean([rule.chance_of_1(0, 0, offer - second).mean() for offer in first])
    assert model.expected_play(rules, rule).share_of_1[0] == pytest.approx(exact, abs=1e-9)
