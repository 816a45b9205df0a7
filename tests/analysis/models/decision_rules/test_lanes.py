"""The kernels' own arithmetic, against NumPy and SciPy."""

import numpy as np
import pytest
from numba import njit
from scipy import stats
from scipy.special import log_ndtr

from analysis.models.decision_rules import proposals
from analysis.models.decision_rules.kernels import DEGREES, Target
from analysis.models.decision_rules.lanes import exp, largest, load, log, store, sum_of, surprise
from analysis.models.decision_rules.posterior import evaluate


@njit
def each(given):
    out = np.empty_like(given)
    for n in range(given.shape[1]):
        store(out[0], n, exp(load(given[0], n)))
        store(out[1], n, log(load(given[1], n)))
        store(out[2], n, surprise(load(given[2], n)))
        store(out[3], n, largest(load(given[3], n)) - sum_of(load(given[3], n)))
    return out


def test_they_are_accurate_over_their_whole_ranges():
    x = np.r_[np.linspace(-84, 84, 4000), np.linspace(-2, 2, 4000)]
    z = np.r_[np.linspace(-40, 10, 6000), -np.logspace(1, 18, 1000), np.logspace(1, 18, 1000)]
    given = np.array([x, np.exp(x), z, np.random.default_rng(1).normal(size=8000)], np.float32).reshape(4, -1, 16)
    found, given = each(given), given.astype(float)
    np.testing.assert_allclose(found[0], np.exp(given[0]), rtol=1e-5)
    np.testing.assert_allclose(found[1], np.log(given[1]), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(found[2], -log_ndtr(given[2]), rtol=2e-5, atol=5e-6)
    np.testing.assert_allclose(found[3, :, 5], given[3].max(axis=1) - given[3].sum(axis=1), atol=1e-5)


@pytest.mark.parametrize("width", [3, 8, 17])
def test_a_mixture_s_density_agrees_with_scipy(width):
    rng = np.random.default_rng(width)
    weight, mean, root = rng.dirichlet(np.ones(5)), rng.normal(0, 3, (5, width)), rng.normal(size=(5, width, 30))
    mixture = proposals.make_mixture(weight, mean, root @ root.mT)
    blocks = proposals.sample(mixture, 37, rng)
    parts = [stats.multivariate_t(m, r @ r.T, DEGREES).pdf(blocks) for m, r in zip(mean, root, strict=True)]
    np.testing.assert_allclose(proposals.log_density(mixture, blocks), np.log(weight @ parts), atol=1e-4)


@pytest.mark.parametrize("sigma", [1e-6, 0.01, 1, 100])
def test_a_subject_with_thousands_of_choices_does_not_underflow(sigma):
    advantage = np.random.default_rng(1).normal(size=3001)
    target = Target(
        np.array([0, 1, 3001]), np.zeros(3001, np.uint32), advantage, np.ones((1, 1)), np.ones(1), 1.0, 2.0, 0.5
    )
    state = np.array([[0.3, np.log(sigma), 0.0]])
    expected = log_ndtr((advantage + 0.3) / sigma).sum()
    assert evaluate(target, state[None, None])[0][0, 0, 0] == pytest.approx(expected, rel=1e-5)
