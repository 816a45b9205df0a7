from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from analysis.models.machines.game import Game, dilemma
from analysis.models.machines.payoffs import Machine, best_response, payoff
from experiments.tasks.dilemma.model import LIBRARY
from experiments.tasks.dilemma.rules import Rules

GAME = dilemma(Rules())


def named(name):
    cooperation = np.array(LIBRARY[name].cooperation)
    return Machine(np.array(LIBRARY[name].transitions, dtype=np.int8), np.column_stack([cooperation, 1 - cooperation]))


@pytest.mark.parametrize(
    ("own", "other", "expected"),
    [("ALLD", "TFT", 0.2 * 180 + 0.8 * 60), ("TFT", "ALLD", 0.8 * 60), ("TFT", "GRIM", 90), ("DTFT", "TFT", 180 / 1.8)],
)
def test_payoffs_in_closed_form(own, other, expected):
    assert payoff(GAME, named(own), [named(other)], np.ones(1)) == pytest.approx(expected)


def test_the_best_response_to_grim_changes_at_the_papers_threshold():
    for continuation, expected in ((0.8, 90), (0.7, 0.3 * 180 + 0.7 * 60), (0, 180)):
        found = best_response(replace(GAME, continuation=continuation), [named("GRIM")], np.ones(1))
        assert found == pytest.approx(expected, abs=1e-3)


def test_the_best_response_pays_to_learn_whom_it_faces():
    # Cooperate once, then stay with grim or leave the defector.
    expected = 0.8 * 90 + 0.2 * 0.8 * 60
    found = best_response(GAME, [named("GRIM"), named("ALLD")], np.array([0.8, 0.2]))
    assert expected > 0.8 * 84 + 0.2 * 60
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_payoffs_match_a_search_of_all_histories_in_an_asymmetric_game(seed):
    rng = np.random.default_rng(seed)
    game = Game(("a", "b"), ("x", "y", "z"), rng.uniform(0, 100, (2, 3)), 0.25)
    others = [Machine(rng.integers(2, size=(2, 6)).astype(np.int8), rng.dirichlet([0.4] * 3, 2)) for _ in range(3)]
    own = Machine(rng.integers(2, size=(2, 6)).astype(np.int8), rng.dirichlet([1, 1], 2))
    shares = rng.dirichlet([2] * 3)

    @cache
    def value(weights, states, mine, rounds):
        """Of playing `own` from state `mine`, or with None of playing best."""
        totals = np.zeros(2)
        for a, b in np.ndindex(2, 3) if rounds else ():
            after = tuple(w * m.chances[q, b] for w, m, q in zip(weights, others, states, strict=True))
            moved = tuple(m.table[q, 2 * b + a] for m, q in zip(others, states, strict=True))
            following = value(after, moved, None if mine is None else own.table[mine, 3 * a + b], rounds - 1)
            totals[a] += 0.75 * sum(after) * game.points[a, b] + 0.25 * following
        return totals.max() if mine is None else totals @ own.chances[mine]

    for found, start in ((payoff(game, own, others, shares), 0), (best_response(game, others, shares), None)):
        assert 0 <= found - value(tuple(shares), (0, 0, 0), start, 5) <= 100 * 0.25**5


def test_noise_reverses_the_moves_of_machines_and_of_the_best_response():
    game, defector = dilemma(Rules(), 0.1), Machine(np.zeros((1, 4), dtype=np.int8), np.array([[0.0, 1.0]]))
    expected = 0.81 * 60 + 0.09 * (0 + 180) + 0.01 * 90
    assert payoff(game, defector, [defector], np.ones(1)) == pytest.approx(expected)
    assert best_response(game, [defector], np.ones(1)) == pytest.approx(expected, abs=1e-3)
