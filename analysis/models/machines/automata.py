"""Transition tables and their prior (sections 3.1 and 3.3).

A table is (states, outcomes), and state 0 is the first. It is regular if its states are numbered by first appearance
and all are reachable. A machine with fewer states than the table has rows leaves the last rows unreachable.
"""

from dataclasses import dataclass
from functools import cache
from math import comb, factorial, log

import numpy as np
from numpy.typing import NDArray

from analysis.core.mixture.component import Floats
from analysis.models.machines import ALPHA, NU, STATES

Tables = NDArray[np.int8]


@dataclass(frozen=True)
class Prior:
    """The paper's by default. A machine has from 1 to `states` states, each number equally likely."""

    states: int = STATES
    alpha: float = ALPHA  # of the Dirichlet distribution of the shares
    nu: float = NU  # of the Dirichlet distribution of each state's action probabilities

    def log_regular(self, outcomes: int) -> Floats:
        """The log probability of one regular table, by its number of states less one."""
        return np.array([-log(self.states * count_regular(outcomes, size)) for size in range(1, self.states + 1)])

    def log_padded(self, outcomes: int) -> Floats:
        """The same, shared among all the tables with `states` rows that describe that machine."""
        rows = self.states
        copies = [factorial(rows - 1) // factorial(spare) * rows ** (outcomes * spare) for spare in range(rows)]
        return self.log_regular(outcomes) - [log(count) for count in reversed(copies)]


@dataclass(frozen=True)
class Draws:
    """Posterior draws for one number of types. The chains follow each other, and have equal lengths."""

    tables: Tables  # (draws, types, states, outcomes), regular
    sizes: NDArray[np.int64]  # (draws, types): numbers of states
    chances: Floats  # (draws, types, states, actions)
    shares: Floats  # (draws, types)
    assignment: NDArray[np.int8]  # (draws, subjects)
    log_likelihood: Floats  # with the assignments summed out


@cache
def count_regular(outcomes: int, states: int) -> int:
    """The paper's n(|A|, |Q|)."""
    with_unreachable = sum(
        comb(states - 1, size - 1)
        * factorial(size - 1)
        * count_regular(outcomes, size)
        * states ** (outcomes * (states - size))
        for size in range(1, states)
    )
    return (states ** (outcomes * states) - with_unreachable) // factorial(states - 1)


def all_regular(outcomes: int, states: int) -> tuple[Tables, NDArray[np.int64]]:
    """Every regular table of up to `states` states, and its number of states."""
    tables = np.zeros((1, states * outcomes), dtype=np.int8)
    sizes = np.ones(1, dtype=np.int64)
    for entry in range(states * outcomes):
        options = np.where(sizes > entry // outcomes, np.minimum(sizes + 1, states), 1)
        source, value = np.nonzero(np.arange(states) < options[:, None])
        tables, sizes = tables[source], np.maximum(sizes[source], value + 1)
        tables[:, entry] = value
    return tables.reshape(-1, states, outcomes), sizes


def regular(tables: Tables, chances: Floats) -> tuple[Tables, NDArray[np.int64], Floats]:
    """The same machines with their states numbered by first appearance, and how many states each can reach."""
    *shape, states, outcomes = tables.shape
    old = tables.reshape(-1, states, outcomes)
    each = np.arange(len(old))
    new = np.zeros_like(old)
    number = np.tile(np.where(np.arange(states), -1, 0), (len(old), 1))
    origin = np.zeros((len(old), states), dtype=np.int64)
    sizes = np.ones(len(old), dtype=np.int64)
    for state in range(states):
        for outcome in range(outcomes):
            successor = np.where(state < sizes, old[each, origin[:, state], outcome], 0)
            first = np.flatnonzero(number[each, successor] < 0)
            number[first, successor[first]] = sizes[first]
            origin[first, sizes[first]] = successor[first]
            sizes[first] += 1
            new[:, state, outcome] = number[each, successor]
    moved = chances.reshape(len(old), states, -1)[each[:, None], origin]
    return new.reshape(tables.shape), sizes.reshape(shape), moved.reshape(chances.shape)
