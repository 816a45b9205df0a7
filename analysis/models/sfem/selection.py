"""Chooses a set of strategies by an information criterion."""

from itertools import product

import numpy as np

from analysis.core.mixture import criteria
from analysis.core.mixture.component import Flags, Floats
from analysis.core.mixture.hierarchy import posterior_of
from analysis.models.sfem.estimate import Misses, log_likelihoods, maximise

MAX_EXHAUSTIVE = 8
BATCH = 100


def scores(data: Misses, shares: Floats, tremble: float, strategies: int) -> dict[str, float]:
    """Lower is better. The parameters are the free shares and the tremble, and the sample is the subjects."""
    return criteria_of(*posterior_of(log_likelihoods(data, tremble), shares), strategies)


def criteria_of(posterior: Floats, log_likelihood: float, parameters: int) -> dict[str, float]:
    bic = criteria.bic(log_likelihood, parameters, len(posterior))
    return {"aic": 2 * parameters - 2 * log_likelihood, "bic": bic, "icl": criteria.icl(bic, posterior)}


def best_set(data: Misses, criterion: str) -> Flags:
    """Every set of a few strategies is tried. Of more, one is dropped, added or swapped while that helps."""
    count = len(data.misses)
    if count <= MAX_EXHAUSTIVE:
        return _best_of(data, np.array(list(product([False, True], repeat=count))), criterion)
    everything = maximise(data, np.ones((1, count), dtype=bool), np.ones((1, len(data.choices))))
    current = everything.shares[0] > 1e-4
    flip = np.eye(count, dtype=bool)
    while True:
        swaps = [current ^ out ^ into for out in flip[current] for into in flip[~current]]
        best = _best_of(data, np.array([current, *(current ^ flip), *swaps]), criterion)
        if (best == current).all():
            return best
        current = best


def _best_of(data: Misses, sets: Flags, criterion: str) -> Flags:
    """A tie goes to the smaller set, and then to the strategies that are listed first."""
    sets = sets[sets.any(axis=1)]
    values = []
    for batch in np.split(sets, range(BATCH, len(sets), BATCH)):
        found = maximise(data, batch, np.ones((len(batch), len(data.choices))))
        for own, shares, tremble in zip(batch, found.shares, found.tremble, strict=True):
            values.append(scores(data, shares, tremble, int(own.sum()))[criterion])
    return sets[np.lexsort((*~sets.T[::-1], sets.sum(axis=1), np.round(values, 3)))[0]]
