"""Clusters of transition tables with don't-care entries, as in the paper's Tables 6 and 7."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.core.mixture.component import Integers
from analysis.models.machines.automata import Tables

DONT_CARE = -1
EVEN = 0.25  # an entry is a don't care if its rarest value has at least this part of its commonest's probability
LEAST_PROBABILITY = 0.02
MAX_CLUSTERS = 5


@dataclass(frozen=True)
class Cluster:
    pattern: Tables  # (states, outcomes)
    draws: NDArray[np.bool_]  # those that match it, and no cluster that was found before it

    @property
    def probability(self) -> float:
        return float(self.draws.mean())

    @property
    def is_vague(self) -> bool:
        """No fixed entry of an earlier state leads to one of its states, so it says little but their number."""
        return any(state not in self.pattern[:state] for state in range(1, len(self.pattern)))


def clusters_of(tables: Tables, sizes: Integers) -> list[Cluster]:
    """The likeliest clusters of one type's draws, in order, but with vague ones last. There is always one."""
    found: list[Cluster] = []
    left = np.ones(len(tables), dtype=bool)
    while left.any() and len(found) < MAX_CLUSTERS:
        candidates = (_narrowed(tables[:, :size], left & (sizes == size)) for size in np.unique(sizes[left]))
        best = max(candidates, key=lambda cluster: cluster.probability)
        if found and best.probability < LEAST_PROBABILITY:
            break
        found.append(best)
        left &= ~best.draws
    return sorted(found, key=lambda cluster: (cluster.is_vague, -cluster.probability))


def _narrowed(tables: Tables, among: NDArray[np.bool_]) -> Cluster:
    """Fix the most certain entry at its likeliest value, again and again, until all the others are don't cares."""
    states = tables.shape[1]
    entries, rows = tables.reshape(len(tables), -1), np.flatnonzero(among)
    pattern = np.full(entries.shape[1], DONT_CARE if states > 1 else 0, dtype=np.int8)
    while True:
        counts = (entries[rows, :, None] == np.arange(states)).sum(axis=0)
        uneven = (pattern == DONT_CARE) & (counts.min(axis=1) < EVEN * counts.max(axis=1))
        if not uneven.any():
            return Cluster(pattern.reshape(states, -1), np.isin(np.arange(len(tables)), rows))
        entry = np.where(uneven, counts.max(axis=1), 0).argmax()
        pattern[entry] = counts[entry].argmax()
        rows = rows[entries[rows, entry] == pattern[entry]]
