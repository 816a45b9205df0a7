"""The choice probabilities, their derivatives and the search."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy.optimize import minimize

from analysis.models.level_k.bootstrap import chi_square
from analysis.models.level_k.climbing import objective, workspace
from analysis.models.level_k.estimation import estimate, searches_for
from analysis.models.level_k.mixture import UNANSWERED, Mixture
from analysis.models.level_k.probabilities import GAMMA, SHARE, SIGMA, exp
from analysis.models.level_k.sample import Sample
from analysis.models.level_k.search import Search
from experiments.tasks.matrix import model
from experiments.tasks.matrix.model import VARIANTS, Behaviour, choice_probabilities
from experiments.tasks.matrix.rules import PAPER_GAMES

ENCOMPASSING = Mixture(PAPER_GAMES)


def simulated(mixture, subjects, seed):
    return mixture.simulate(mixture.published(), np.ones((subjects, 15), bool), np.random.default_rng(seed))


def test_the_compiled_exponential_is_accurate():
    points = -np.geomspace(1e-9, 300, 2000)
    callable_exp = njit(lambda x: exp(x))
    assert [callable_exp(x) for x in points] == pytest.approx(np.exp(points), rel=1e-13, abs=0)


def test_the_grid_is_appendix_b_s():
    assert (len(model.GRID), model.GRID_WEIGHTS.sum()) == (253, pytest.approx(220.5))


@given(st.floats(0.1, 2.5), st.floats(0, 1.5), st.floats(0, 3), st.floats(0.1, 0.9))
def test_the_kernel_agrees_with_the_plain_model(gamma, sigma, mu, epsilon):
    table = np.clip([gamma, sigma**3, mu**3, epsilon, 1 / 6], ENCOMPASSING.low, ENCOMPASSING.high)
    plain = [
        [choice_probabilities(kind, game, Behaviour(*row[:SHARE])) for game in PAPER_GAMES]
        for kind, row in zip(model.TYPES, table, strict=True)
    ]
    assert np.min(plain) > 0
    np.testing.assert_allclose(ENCOMPASSING.probabilities(table), plain, rtol=1e-7, atol=1e-12)


def test_the_grid_approximates_a_truncated_normal_drawn_by_monte_carlo():
    game, behaviour = PAPER_GAMES[2], Behaviour(0.5, 0.2, 0.05, 0.7)
    noise = np.random.default_rng(1).normal(0, behaviour.sigma, (200_000, 3))
    beliefs = model.prior(game, behaviour) + noise - noise.mean(axis=1, keepdims=True)
    drawn = model.logit(behaviour.gamma * beliefs[beliefs.min(axis=1) >= 0] @ np.transpose(game.payoffs)).mean(axis=0)
    assert choice_probabilities("worldly", game, behaviour) == pytest.approx(drawn, abs=0.004)


def test_the_limits_of_diversity_are_those_of_section_ii_c():
    assert choice_probabilities("level-1", PAPER_GAMES[4], Behaviour(5, 100)) == pytest.approx(
        [0.85, 0.04, 0.11], abs=0.02
    )
    errors = Mixture(PAPER_GAMES, variant="errors").published()
    narrow = errors.copy()
    narrow[1:5, SIGMA] = 1e-5
    np.testing.assert_allclose(ENCOMPASSING.probabilities(narrow), ENCOMPASSING.probabilities(errors), atol=1e-5)


@pytest.mark.parametrize(("variant", "expected"), [("errors", 35.963), ("priors", 28.683), ("encompassing", 29.057)])
def test_the_published_estimates_give_the_known_chi_squares(outside_data, variant, expected):
    counts = pd.read_csv(outside_data / "matrix" / "hsw2001_games.csv")["chosen"].to_numpy().reshape(15, 3)
    choices = np.column_stack([np.repeat([0, 1, 2], row) for row in counts]).astype(np.uint8)
    mixture = Mixture(PAPER_GAMES, variant=variant)
    assert chi_square(mixture, mixture.published(), choices) == pytest.approx(expected, abs=1e-3)
    assert mixture.n_parameters == (17 if variant == "encompassing" else 13)


@pytest.mark.parametrize("spread", [1, 0.15])
def test_the_gradient_matches_differences_of_a_separately_summed_likelihood(spread):
    choices, table = simulated(ENCOMPASSING, 40, 1), ENCOMPASSING.published()
    choices[::3, 4] = UNANSWERED
    table[:, SIGMA] *= spread

    def charged(table):
        return ENCOMPASSING.log_likelihood(table, choices) - len(choices) * (table[:, SHARE].sum() - 1)

    work = workspace(6, 15)
    assert njit(lambda *given: objective(*given))(ENCOMPASSING.tables, choices, table, work) == pytest.approx(
        charged(table), abs=1e-9
    )
    for place in map(tuple, np.argwhere(ENCOMPASSING.free)):
        step = np.zeros_like(table)
        step[place] = 1e-7
        difference = (charged(table + step) - charged(table - step)) / 2e-7
        assert work.gradient[place] == pytest.approx(difference, rel=1e-4, abs=1e-4)


def test_scipy_cannot_improve_on_the_climb():
    choices, free = simulated(ENCOMPASSING, 58, 2), ENCOMPASSING.free
    found = ENCOMPASSING.climb(ENCOMPASSING.published(), choices, 1e-8)

    def loss(values):
        table = found.parameters.copy()
        table[free] = values
        table[:, SHARE] /= table[:, SHARE].sum()
        return -ENCOMPASSING.log_likelihood(table, choices)

    bounds = np.column_stack([ENCOMPASSING.low[free], ENCOMPASSING.high[free]])
    assert found.converged
    assert -minimize(loss, found.parameters[free], bounds=bounds).fun == pytest.approx(found.log_likelihood, abs=1e-4)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_large_simulated_sample_gives_back_its_shares_and_choice_probabilities(variant):
    mixture, rng = Mixture(PAPER_GAMES, variant=variant), np.random.default_rng(3)
    truth = mixture.published()
    chances = np.array(
        [
            [choice_probabilities(k, game, e.behaviour) for game in PAPER_GAMES]
            for k, e in model.PUBLISHED[variant].items()
        ]
    )
    kinds = rng.choice(6, 5000, p=truth[:, SHARE])
    choices = rng.multinomial(1, chances[kinds]).argmax(axis=2).astype(np.uint8)
    found = Search.over(mixture).best(choices, 32, (0,)).parameters
    assert found[:, SHARE] == pytest.approx(truth[:, SHARE], abs=0.02)
    np.testing.assert_allclose(mixture.probabilities(found), chances, atol=0.04)


@pytest.mark.parametrize("source", ["errors", "priors"])
def test_the_encompassing_fit_is_never_worse_than_one_it_nests_even_from_one_start(source):
    searches = searches_for(ENCOMPASSING, VARIANTS)
    for seed in range(8):
        choices = simulated(ENCOMPASSING.under(source), 20, seed)
        fits = estimate(searches, Sample(tuple(map(str, range(20))), PAPER_GAMES, choices), 1, seed)
        assert fits["encompassing"].log_likelihood > max(fits[v].log_likelihood for v in ("errors", "priors")) - 1e-9
        assert (fits["priors"].parameters[1:5, GAMMA] == 5).all()
