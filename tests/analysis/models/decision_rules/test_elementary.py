"""The kernels' own exp, log and normal tail, against NumPy and SciPy."""

import numpy as np
import pytest
from numba import njit
from scipy.special import erfcx, log_ndtr

from analysis.models.decision_rules.elementary import exp, log, scaled_tail
from analysis.models.decision_rules.kernels import Target
from analysis.models.decision_rules.posterior import evaluate


@njit
def each(x, positive, distance):
    out = np.empty((3, len(x)))
    for n in range(len(x)):
        out[0, n], out[1, n], out[2, n] = exp(x[n]), log(positive[n]), scaled_tail(distance[n])
    return out


def test_they_are_accurate_over_their_whole_ranges():
    x = np.r_[np.linspace(-690, 700, 5001), np.linspace(-2, 2, 5000)]
    distance = np.r_[np.linspace(0, 50, 5001), np.logspace(1, 100, 5000)]
    found = each(x, np.exp(x), distance)
    np.testing.assert_allclose(found[0], np.exp(x), rtol=1e-10)
    np.testing.assert_allclose(found[1], np.log(np.exp(x)), rtol=1e-10)
    np.testing.assert_allclose(found[2], erfcx(distance / np.sqrt(2)) / 2, rtol=1e-10)


@pytest.mark.parametrize("sigma", [1e-30, 0.01, 1, 100])
def test_a_subject_with_thousands_of_choices_does_not_underflow(sigma):
    advantage = np.random.default_rng(1).normal(size=3001)
    target = Target(
        np.array([0, 1, 3001]), np.zeros(3001, np.uint32), advantage, np.ones((1, 1)), np.ones(1), 1.0, 2.0, 0.5
    )
    state = np.array([[0.3, np.log(sigma), 0.0]])
    expected = log_ndtr((advantage + 0.3) / sigma).sum()
    assert evaluate(target, state[None, None])[0][0, 0, 0] == pytest.approx(expected, rel=1e-10)
