"""The exact posterior for a few subjects, by summing over every machine and every partition."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, logsumexp

from analysis.core.mixture.component import Floats, Integers
from analysis.models.machines import kernels, labels
from analysis.models.machines.automata import Draws, Prior, Tables, all_regular, count_regular
from analysis.models.machines.kernels import Target, compiled
from analysis.models.shared.histories import Histories

MAX_SUBJECTS = 12
MAX_ASSIGNMENTS = 4**12
MAX_MACHINES = 250_000
MAX_CHOICES = 5000  # the table of marginals grows with its square
NEGLIGIBLE = 32.0  # in logarithms: all the terms that are skipped add less than 4e-9 to a sum

Cells = NDArray[np.uint32]  # a state's counts, as first action × width + second. Subjects' cells add up.


@dataclass(frozen=True)
class Partitions:
    """Labelled assignments of subjects to types, with their posterior probabilities."""

    assignments: Tables
    weights: Floats
    types: int
    log_evidence: float


def can_enumerate(histories: Histories, prior: Prior, types: int) -> bool:
    subjects = len(histories.subjects)
    machines = sum(count_regular(histories.n_outcomes, size) for size in range(1, prior.states + 1))
    small = subjects <= MAX_SUBJECTS and types**subjects <= MAX_ASSIGNMENTS and histories.n_choices <= MAX_CHOICES
    return small and len(histories.actions) == 2 and machines <= MAX_MACHINES


class Enumeration:
    """The marginal likelihood of every set of subjects under one unknown machine. A set is numbered by its bits."""

    def __init__(self, histories: Histories, prior: Prior) -> None:
        self._prior, self._subjects = prior, len(histories.subjects)
        totals = np.bincount(histories.action, histories.visits.sum(axis=0), 2).astype(int)
        self._width = int(totals[1]) + 1
        self._marginals = _beta_marginals(totals[0], totals[1], prior.nu)
        self._tables, self._sizes = all_regular(histories.n_outcomes, prior.states)
        cells = np.zeros((len(self._tables), self._subjects, prior.states), dtype=np.uint32)
        tallies = np.zeros((prior.states, 2, self._subjects))
        _count(kernels.target_of(histories, prior), self._tables, self._width, tallies, cells)

        # Machines that put every choice in the same state cannot be told apart, and are summed as one group.
        rows = cells.reshape(len(cells), -1).view(f"V{cells[0].nbytes}").ravel()
        _, first, group = np.unique(rows, return_index=True, return_inverse=True)
        chances = np.exp(prior.log_regular(histories.n_outcomes))[self._sizes - 1]
        self._by_group = np.argsort(group, kind="stable")
        self._cumulative = np.cumsum(chances[self._by_group])
        self._mass = np.bincount(group, chances).astype(float)
        self._cells = np.ascontiguousarray(cells[first].transpose(1, 2, 0))  # (subjects, states, groups)
        top, total = np.full(1 << self._subjects, -np.inf), np.zeros(1 << self._subjects)
        _sum_over_machines(cells[first], np.log(self._mass), self._marginals, top, total)
        self._log_marginal = top + np.log(total)

    def partitions(self, types: int) -> Partitions:
        assignments, used = np.zeros((1, 1), dtype=np.int8), np.ones(1, dtype=np.int64)
        for _ in range(self._subjects - 1):
            source, label = np.nonzero(np.arange(types) <= used[:, None])
            assignments = np.column_stack([assignments[source], label.astype(np.int8)])
            used = np.maximum(used[source], label + 1)
        sets, alpha = self._sets(assignments, types), self._prior.alpha
        members = np.bitwise_count(np.arange(1 << self._subjects))
        of_set = self._log_marginal + gammaln(alpha + members.astype(float)) - gammaln(alpha)
        labellings = gammaln(types + 1) - gammaln(types - used + 1)
        joint = of_set[sets].sum(axis=1) + labellings + gammaln(types * alpha) - gammaln(types * alpha + self._subjects)
        log_evidence = float(logsumexp(joint))
        kept = joint > log_evidence - NEGLIGIBLE
        assignments, weights = assignments[kept], np.exp(joint[kept] - log_evidence)
        orders = labels.central_orders(assignments, weights, types, int(weights.argmax()))
        return Partitions(labels.relabelled(assignments, orders), weights / weights.sum(), types, log_evidence)

    def draws(self, partitions: Partitions, count: int, rng: np.random.Generator) -> Draws:
        """Independent draws from the posterior."""
        assignment = partitions.assignments[rng.choice(len(partitions.weights), count, p=partitions.weights)]
        sets = self._sets(assignment, partitions.types)
        groups = np.zeros(sets.shape, dtype=np.int64)
        for members, cells in self._pooled(np.unique(sets)):
            odds = self._marginals[cells].sum(axis=0)
            cumulative = np.cumsum(self._mass * np.exp(odds - odds.max()))
            groups[sets == members] = np.searchsorted(cumulative, rng.random((sets == members).sum()) * cumulative[-1])
        within = np.cumsum(self._mass)[groups] - rng.random(groups.shape) * self._mass[groups]
        machines = self._by_group[np.searchsorted(self._cumulative, within).clip(max=len(self._by_group) - 1)]

        tallies = np.stack(np.divmod(self._cells[:, :, groups], self._width), axis=-1)
        member = assignment.T[:, :, None] == np.arange(partitions.types)
        counts = np.einsum("sqdka,sdk->dkqa", tallies, member, dtype=float)
        chances, shares = _dirichlet(self._prior.nu + counts, rng), _dirichlet(self._prior.alpha + member.sum(0), rng)
        joint = np.einsum("sqdka,dkqa->sdk", tallies, np.log(chances)) + np.log(shares)
        log_likelihood = logsumexp(joint, axis=2).sum(axis=0)
        return Draws(self._tables[machines], self._sizes[machines], chances, shares, assignment, log_likelihood)

    def _sets(self, assignments: Tables, types: int) -> Integers:
        return np.column_stack([(assignments == k) @ (1 << np.arange(self._subjects)) for k in range(types)])

    def _pooled(self, sets: Integers) -> Iterator[tuple[int, Cells]]:
        """Each set's cells, from those of the set before it."""
        cells, before = np.zeros_like(self._cells[0]), 0
        for members in sets.tolist():
            for subject in range(self._subjects):
                if (members ^ before) >> subject & 1:
                    (np.add if members >> subject & 1 else np.subtract)(cells, self._cells[subject], out=cells)
            before = members
            yield members, cells


def _beta_marginals(firsts: int, seconds: int, nu: float) -> Floats:
    """One state's factor of equation 6, in logarithms, for every cell."""
    first, second = np.ogrid[: firsts + 1, : seconds + 1]
    both = gammaln(2 * nu + np.arange(firsts + seconds + 1))
    return (gammaln(nu + first) + gammaln(nu + second) - both[first + second] + both[0] - 2 * gammaln(nu)).ravel()


def _dirichlet(shapes: Floats, rng: np.random.Generator) -> Floats:
    draws = rng.standard_gamma(shapes).clip(1e-300)
    return draws / draws.sum(axis=-1, keepdims=True)


@compiled
def _count(target: Target, tables: Tables, width: int, tallies: Floats, cells: Cells) -> None:
    for machine in range(len(tables)):
        kernels.tally(target, tables[machine], tallies)
        for subject in range(cells.shape[1]):
            for state in range(cells.shape[2]):
                cells[machine, subject, state] = tallies[state, 0, subject] * width + tallies[state, 1, subject]


@compiled
def _sum_over_machines(cells: Cells, log_prior: Floats, marginals: Floats, top: Floats, total: Floats) -> None:
    """For each set of subjects, the sum is left as exp(top) × total."""
    machines, subjects, states = cells.shape
    pooled, terms = np.zeros(len(top), np.uint32), np.zeros(len(top))
    for machine in range(machines):
        terms.fill(log_prior[machine])
        for state in range(states):
            for subject in range(subjects):
                joined, own = pooled[1 << subject :], cells[machine, subject, state]
                for members in range(1 << subject):
                    joined[members] = pooled[members] + own
            for members in range(len(top)):
                terms[members] += marginals[pooled[members]]
        for members in range(len(top)):
            gap = terms[members] - top[members]
            if gap > 0:
                top[members], total[members] = terms[members], total[members] * math.exp(-gap) + 1
            elif gap > -NEGLIGIBLE:
                total[members] += math.exp(gap)
