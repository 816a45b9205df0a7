"""Maximum likelihood by EM, for a batch of problems at once: starts, sets of strategies or bootstrap samples."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.core.mixture.component import Flags, Floats
from analysis.models.shared.histories import Histories, Machine

TOLERANCE = 1e-6  # on how much log-likelihood the shares could still gain, for each subject
MAX_CYCLES = 10_000
LEAST_SHARE = 1e-6  # a search only approaches zero
LEAST_TREMBLE = 1e-12
STARTING_TREMBLES = (0.01, 0.1, 0.4)  # given the tremble, the likelihood is concave in the shares


@dataclass(frozen=True)
class Misses:
    """All that the likelihood needs: each subject's choices, and how many of them each strategy misses."""

    choices: Floats
    misses: Floats  # (strategies, subjects)


@dataclass(frozen=True)
class Estimates:
    """The first axis of each array is the problem."""

    shares: Floats
    tremble: Floats
    log_likelihood: Floats
    converged: Flags


def count_misses(histories: Histories, strategies: Iterable[Machine]) -> Misses:
    """For pure strategies of two actions."""
    missed = [(histories.cooperation(strategy) == 1) != (histories.action == 0) for strategy in strategies]
    return Misses(histories.visits.sum(axis=1), np.array([histories.visits @ nodes for nodes in missed]))


def log_likelihoods(data: Misses, tremble: float) -> Floats:
    """Of each subject under each strategy, (subjects, strategies)."""
    return (data.misses * np.log(tremble) + (data.choices - data.misses) * np.log1p(-tremble)).T


def maximise(data: Misses, allowed: Flags, weights: Floats) -> Estimates:
    """Each problem is a row of `allowed` strategies and a row of subjects' `weights`. Its best start is kept."""
    starts = len(STARTING_TREMBLES)
    shares = np.repeat(allowed / allowed.sum(axis=1, keepdims=True), starts, axis=0)
    points = np.column_stack([shares, np.tile(STARTING_TREMBLES, len(allowed))])
    points, log_likelihood, converged = _climb(data, points, np.repeat(weights, starts, axis=0))
    best = starts * np.arange(len(allowed)) + log_likelihood.reshape(-1, starts).argmax(axis=1)
    return Estimates(points[best, :-1], points[best, -1], log_likelihood[best], converged[best])


def _climb(data: Misses, points: Floats, weights: Floats) -> tuple[Floats, Floats, Flags]:
    """EM with Varadhan and Roland's squared extrapolation. A point is the shares and then the tremble.

    Extrapolating in logarithms keeps a share that is allowed above zero, from where it can come back.
    """
    log_likelihood, converged = np.zeros(len(points)), np.zeros(len(points), dtype=bool)
    allowed, reach = points > 0, np.full((len(points), 1), 4.0)
    for _ in range(MAX_CYCLES):
        rows = np.flatnonzero(~converged)
        here, own = points[rows], weights[rows]
        once, log_likelihood[rows] = _step(data, here, own)
        twice, reached = _step(data, once, own)
        logs = np.log(np.where(allowed[rows], [here, once, twice], 1).clip(1e-300))
        change, bend = logs[1] - logs[0], logs[2] - 2 * logs[1] + logs[0]
        done = (change[:, :-1].max(axis=1) < TOLERANCE) & (np.abs(once - here)[:, -1] < TOLERANCE / 100)
        converged[rows] = done
        if done.all():
            break
        size = np.sqrt((here * change**2).sum(axis=1) / (here * bend**2).sum(axis=1).clip(1e-300))
        size = size[:, None].clip(1, reach[rows])
        far = np.exp((logs[0] + 2 * size * change + size**2 * bend).clip(-40, 40)) * allowed[rows]
        far[:, :-1] /= far[:, :-1].sum(axis=1, keepdims=True)
        far[:, -1] = far[:, -1].clip(LEAST_TREMBLE, 0.5)
        beyond, at_far = _step(data, far, own)
        better = (at_far >= reached)[:, None]
        reach[rows] = np.where(better, 2 * reach[rows], size / 2).clip(1, 1e6)
        points[rows] = np.where(done[:, None], here, np.where(better, beyond, twice))
    return points, log_likelihood, converged


def _step(data: Misses, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """One step of EM, and the log-likelihood before it."""
    shares, tremble = points[:, :-1], points[:, -1]
    with np.errstate(divide="ignore"):
        joint = data.misses * np.log(tremble / (1 - tremble))[:, None, None] + np.log(shares)[:, :, None]
    top = joint.max(axis=1)
    joint = np.exp((joint - top[:, None]).clip(-300)) * (shares > 0)[:, :, None]
    total = joint.sum(axis=1)
    choices = weights @ data.choices
    log_likelihood = (weights * (top + np.log(total))).sum(axis=1) + choices * np.log1p(-tremble)
    joint *= (weights / total)[:, None]
    tremble = (np.einsum("pks,ks->p", joint, data.misses) / choices).clip(LEAST_TREMBLE, 0.5)
    return np.column_stack([joint.sum(axis=2) / weights.sum(axis=1, keepdims=True), tremble]), log_likelihood
