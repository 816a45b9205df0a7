"""Marginal likelihoods from posterior draws."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logsumexp

from analysis.core.convergence import ess_of_mean
from analysis.core.mixture.component import Floats

EVEN_ENOUGH = 0.3  # the least effective share of draws that weights may leave (Kish's)


@dataclass(frozen=True)
class Evidence:
    log_value: float
    error: float  # Monte Carlo standard error of log_value


def bridge(at_posterior: Floats, at_proposal: Floats) -> Evidence:
    """Meng and Wong's (1996) optimal bridge, with Frühwirth-Schnatter's (2004) error.

    Both arguments hold log(likelihood × prior / proposal): at posterior draws, shaped (chains, draws),
    and at independent draws from the proposal. The proposal must have been fitted to other draws.
    """
    odds = np.log(min(at_posterior.size, ess_of_mean(at_posterior)) / at_proposal.size)
    log_value = float(np.median(at_posterior))
    for _ in range(1000):
        above = -np.logaddexp(odds, log_value - at_proposal)
        below = -np.logaddexp(odds + at_posterior - log_value, 0)
        step = logsumexp(above) - np.log(above.size) - logsumexp(below) + np.log(below.size)
        log_value += float(step)
        if abs(step) < 1e-10:
            break
    first, second = expit(odds + at_proposal - log_value), expit(log_value - odds - at_posterior)
    variance = first.var() / first.mean() ** 2 / first.size + second.var() / second.mean() ** 2 / ess_of_mean(second)
    return Evidence(log_value, float(np.sqrt(variance)))


def reweighted(evidence: Evidence, log_ratios: Floats) -> Evidence | None:
    """Under another prior, from log(that prior / the fitted one) at posterior draws, shaped (chains, draws).

    None if the weights are so uneven that the draws do not stand for the other posterior.
    """
    log_mean = float(logsumexp(log_ratios) - np.log(log_ratios.size))
    weights = np.exp(log_ratios - log_mean)
    if 1 / (weights**2).mean() < EVEN_ENOUGH:
        return None
    error = np.sqrt(evidence.error**2 + weights.var() / ess_of_mean(weights))
    return Evidence(evidence.log_value + log_mean, float(error))


def laplace_metropolis(draws: Floats, log_posterior: Floats) -> float:
    """Houser, Keane and McCabe's equation A1: a normal with the draws' covariance, at the best draw."""
    spread = draws.std(axis=0)
    _, log_determinant = np.linalg.slogdet(np.atleast_2d(np.corrcoef(draws, rowvar=False)))
    return float(
        draws.shape[1] / 2 * np.log(2 * np.pi) + log_determinant / 2 + np.log(spread).sum() + log_posterior.max()
    )
