"""Rank-normalised split R-hat and effective sample sizes (Vehtari and others 2021).

The tests hold them to ArviZ's values. Loading ArviZ itself takes longer than many a fit's sampling.
"""

import numpy as np
from scipy.special import ndtri

from analysis.core.mixture.component import Floats

R_HAT_LIMIT = 1.01
ESS_LIMIT = 400


def r_hat(draws: Floats) -> Floats:
    """The worse of bulk and tail. `draws` is shaped (chains, draws, quantities), and a constant gives NaN."""
    halves = _halves(draws)
    folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    return np.fmax(_plain_r_hat(_normal_scores(halves)), _plain_r_hat(_normal_scores(folded)))


def ess(draws: Floats) -> Floats:
    """Bulk effective sample size of each quantity."""
    return np.array([_plain_ess(chains) for chains in _normal_scores(_halves(draws))])


def ess_of_mean(values: Floats) -> float:
    """`values` is shaped (chains, draws)."""
    return _plain_ess(_halves(values[..., None])[0])


def _halves(draws: Floats) -> Floats:
    """Shaped (quantities, twice the chains, half the draws), so that a chain that drifts disagrees with itself."""
    half = draws.shape[1] // 2
    return np.ascontiguousarray(np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1), dtype=float)


def _normal_scores(halves: Floats) -> Floats:
    """Equal draws share their mean rank."""
    flat = halves.reshape(len(halves), halves.shape[1] * halves.shape[2])
    scores, size = np.empty_like(flat), flat.shape[1]
    by_half_rank = ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    for values, out in zip(flat, scores, strict=True):
        order = values.argsort()
        rising = values[order]
        edges = np.flatnonzero(np.concatenate([[True], rising[1:] != rising[:-1], [True]]))
        out[order] = by_half_rank[edges[:-1] + edges[1:] - 1].repeat(np.diff(edges))
    return np.where(np.isnan(flat), np.nan, scores).reshape(halves.shape)


def _plain_r_hat(halves: Floats) -> Floats:
    within, between = halves.var(axis=2, ddof=1).mean(axis=1), halves.mean(axis=2).var(axis=1, ddof=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.sqrt(1 - 1 / halves.shape[2] + between / within)


def _plain_ess(chains: Floats) -> float:
    """Geyer's estimate: autocorrelations are summed in pairs, which must be positive and may never rise."""
    length, spread = chains.shape[1], np.ptp(chains)
    if not spread >= 1e-15:
        return float(spread if np.isnan(spread) else chains.size)
    means = chains.mean(axis=1)
    power = (np.abs(np.fft.rfft(chains - means[:, None], 2 * length)) ** 2).mean(axis=0)
    covariance = np.fft.irfft(power)[:length] / length
    correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / (covariance[0] + means.var(ddof=1))
    correlation[0] = 1
    pairs = correlation[: max(2, (length - 1) // 2 * 2)].reshape(-1, 2).sum(axis=1)
    count = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    time = 2 * np.minimum.accumulate(pairs)[:count].sum() - 1 + max(correlation[2 * count], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
