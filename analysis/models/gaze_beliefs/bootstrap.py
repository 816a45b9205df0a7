"""Every estimate again, on subjects or blocks drawn with replacement."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.executor import spread
from analysis.models.gaze_beliefs import LEAST_REPLICATES, hidden_markov, spectral
from analysis.models.gaze_beliefs.estimates import NAMES, Unidentified
from analysis.models.gaze_beliefs.sample import Sample
from experiments.tasks.bandit.model import Floats

LEAST_CLUSTERS = 5
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Draws:
    """A row for each replicate, with NaN where it gave no estimate."""

    likelihood: Floats
    spectral: Floats
    serial: Floats  # gaze given belief, after each level of gaze
    conditions: Floats


def resample(sample: Sample, matrix: Floats, serial: Sequence[int], replicates: int, seed: int) -> Draws:
    """`matrix` is the likelihood's maximum, and `serial` the earlier levels of gaze that have an estimate in A.4."""
    one = partial(_replicate, sample, hidden_markov.loosened(matrix), serial, seed)
    found = spread(one, range(replicates), "Bootstrap")
    widths = (len(NAMES), len(NAMES), 27, len(sample.by_levels))
    return Draws(*(np.array([parts[k] for parts in found]).reshape(-1, width) for k, width in enumerate(widths)))


def _replicate(sample: Sample, start: Floats, serial: Sequence[int], seed: int, number: int) -> tuple[Floats, ...]:
    drawn = np.random.default_rng([seed, number]).integers(sample.clusters, size=sample.clusters)
    weights = np.bincount(drawn, minlength=sample.clusters).astype(float)
    of_likelihood, of_spectral = np.full((2, len(NAMES)), np.nan)
    solution = hidden_markov.climb(sample.chains(weights), TOLERANCE, start)
    if solution.converged:
        of_likelihood = solution.tables().vector()
    with suppress(Unidentified):
        of_spectral = spectral.estimate(np.tensordot(weights, sample.pairs, 1))[0].vector()
    after = np.full((3, 3, 3), np.nan)
    for level in serial:
        with suppress(Unidentified):
            after[level] = spectral.decompose(np.tensordot(weights, sample.triples[:, level], 1))[1]
    conditions = [spectral.condition_number(np.tensordot(weights, c, 1)) for c in sample.by_levels.values()]
    return of_likelihood, of_spectral, after.ravel(), np.array(conditions)


def summarised(estimates: Floats, draws: Floats) -> pd.DataFrame:
    """With standard errors and percentile intervals, where at least half of the replicates have an estimate."""
    frame = pd.DataFrame(draws)
    spreads = pd.DataFrame({"sd": frame.std(), "low": frame.quantile(0.025), "high": frame.quantile(0.975)})
    spreads.loc[(frame.count() < max(LEAST_REPLICATES, len(frame) / 2)) | np.isnan(estimates)] = np.nan
    return pd.concat([pd.Series(estimates, name="estimate"), spreads], axis=1)
