"""R-hat and effective sample sizes, against ArviZ and a closed form."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from analysis.core.convergence import ess, ess_of_mean, r_hat


def autoregression(memory, length, seed=1):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).standard_normal((4, length)))


@pytest.mark.parametrize("length", [40, 501, 3000])
@pytest.mark.parametrize("memory", [-0.8, 0, 0.5, 0.995])
def test_arviz_agrees(length, memory):
    plain, chain = autoregression(memory, length), np.arange(4)[:, None]
    kinds = [plain, plain.round(), plain > 1, np.exp(plain), plain + chain, plain * (1 + chain), plain.cumsum(axis=1)]
    draws, axes = np.stack(kinds, axis=-1), {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        assert r_hat(draws) == pytest.approx(array_stats.rhat(draws, **axes), rel=1e-9)
    assert ess(draws) == pytest.approx(array_stats.ess(draws, **axes), rel=1e-9)
    assert ess_of_mean(plain) == pytest.approx(array_stats.ess(plain, method="mean", **axes), rel=1e-9)


def test_an_autoregression_has_its_known_effective_size():
    assert ess_of_mean(autoregression(0.6, 50_000)) == pytest.approx(200_000 * 0.4 / 1.6, rel=0.03)


def test_chains_that_stand_still_or_hold_no_number_never_pass():
    apart = np.arange(4.0)[:, None] + np.zeros(100)
    broken = np.where(np.arange(100) == 7, np.nan, autoregression(0, 100))
    draws = np.stack([np.ones((4, 100)), apart, broken], axis=-1)
    assert not (r_hat(draws) < 2).any()
    assert ess(draws) == pytest.approx([400, 4, np.nan], rel=0.1, nan_ok=True)
