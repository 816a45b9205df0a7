"""The search of a whole mixture from many starts. A start gives each type some subjects, and fits it to them."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from analysis.core.executor import spread
from analysis.core.mixture.ascent import ascend
from analysis.core.mixture.component import IMPOSSIBLE, Floats
from analysis.core.mixture.hierarchy import FINALISTS, SCREENING_TOLERANCE, Solution, distinct, k_means
from analysis.core.mixture.joint import Mixture
from analysis.core.mixture.request import Request
from experiments.errors import InputError

Start = tuple[Floats, Floats | None]  # a point, and the weights of the subjects to whom each type is first fitted
SEEDING_STEPS = 5
ROUNDS_OF_MOVES = 3


class JointSearch:
    """Each model's fit to all subjects together serves every number of types."""

    def __init__(self) -> None:
        self._pooled: dict[object, tuple[Floats, Floats]] = {}

    def best(
        self, mixture: Mixture, starts: int, rng: np.random.Generator, smaller: Solution | None = None
    ) -> tuple[Solution, int]:
        """The best solution found, and how many starts came within 0.01 of it."""
        possible = mixture.log_likelihoods(mixture.start) > IMPOSSIBLE / 2
        if not (anywhere := possible.any(axis=1)).all():
            who = mixture.subjects[int(np.argmin(anywhere))]
            raise InputError(f"The choices of subject {who!r} are impossible under every type, at its starting values.")
        jobs = list(self._starts(mixture, possible, starts, rng, smaller))
        found = spread(partial(_screen, mixture), jobs, "Starts", work="python")
        found.sort(key=lambda solution: -solution.log_likelihood)
        reached = sum(solution.log_likelihood > found[0].log_likelihood - 0.01 for solution in found)
        for _ in range(ROUNDS_OF_MOVES if len(mixture.kinds) > 2 else 0):
            moves = list(islice(_moves(mixture, possible, found[0]), starts // 2))
            moved = spread(partial(_screen, mixture), moves, work="python")
            if not (better := [each for each in moved if each.log_likelihood > found[0].log_likelihood + 0.01]):
                break
            found, reached = sorted(better, key=lambda solution: -solution.log_likelihood), 1
        finalists = [each for each in distinct(found[:FINALISTS]) if each.log_likelihood > found[0].log_likelihood - 2]
        top = max((mixture.fresh().climb(s.parameters, near=True) for s in finalists), key=lambda each: each.height)
        return mixture.solution(replace(top, point=mixture.largest_first(top.point))), reached

    @staticmethod
    def tried(mixture: Mixture, starts: int) -> int:
        """Few starts will do where no type has anything of its own to estimate."""
        return 1 if len(mixture.kinds) == 1 else starts if (mixture.free & mixture.own).any() else min(starts, 2)

    def _starts(
        self, mixture: Mixture, possible: np.ndarray, count: int, rng: np.random.Generator, smaller: Solution | None
    ) -> Iterator[Start]:
        size, types = possible.shape
        fitted = [self._fitted(mixture, k, possible[:, k]) for k in range(types)]
        pooled = mixture.point([parameters for parameters, _ in fitted], np.ones(types))
        open_types = [k for k, place in enumerate(mixture.places) if (mixture.free & mixture.own)[place].any()]
        alike = len({mixture.signature(k) for k in range(types)}) < types
        if types == 1:
            yield pooled, None
            return
        plain = [] if alike and open_types else [mixture.start, pooled][:count]
        yield from ((point, None) for point in plain)
        if not open_types:
            return
        pulls = np.column_stack([pull for _, pull in fitted])
        strangest = np.argsort(-(pulls**2).sum(axis=1), kind="stable")
        # What the types that have nothing to estimate can explain is left to them.
        by_start = mixture.posterior(mixture.start)
        closed = np.delete(by_start, open_types, axis=1).sum(axis=1, keepdims=True)
        for number in range(count - len(plain)):
            weights, groups = by_start.copy(), len(open_types)
            dealt = np.eye(groups)[rng.permutation(size) % groups]
            if number % 4 == 0 and groups > 1:
                dealt = np.eye(groups)[k_means(pulls, groups, rng)]
            elif number % 4 == 2:
                dealt = np.zeros((size, groups))
                dealt[rng.choice(size, groups, replace=size < groups), np.arange(groups)] = 1
            elif number % 8 == 7 and not alike:
                dealt = by_start[:, open_types] * rng.exponential(size=(size, 1)) ** 2
            elif number % 8 != 7:
                # A small type is seldom found from a random start, so one grows from a subject who stands out.
                k = groups - 1 if alike else int(rng.integers(groups))
                if smaller and smaller.posterior.shape[1] == types - 1:
                    dealt[:, np.arange(groups) != k] = smaller.posterior[:, : groups - 1]
                subject = strangest[number // 4 % size] if number % 4 == 1 else rng.integers(size)
                dealt[:, k] = np.arange(size) == subject
            weights[:, open_types] = dealt * (1 - 0.9 * closed)
            # Alone, most subjects' choices are perfectly predictable. A little of everybody's keeps estimates finite.
            yield pooled, (weights + 1 / size) * possible

    def _fitted(self, mixture: Mixture, k: int, possible: np.ndarray) -> tuple[Floats, Floats]:
        """One type's estimates from everybody, and how far each subject pulls them, in standard errors."""
        key, place = mixture.signature(k), mixture.places[k]
        if key not in self._pooled:
            alone, counts = Mixture([mixture.kinds[k]], Request()).fresh(), possible.astype(float)
            alone.low, alone.high = np.append(mixture.low[place], 0), np.append(mixture.high[place], 0)
            point = alone.climb(np.append(mixture.start[place], 0), SCREENING_TOLERANCE, counts=counts).point
            scores = alone.derivatives(0, point, counts, exact=False).scores[:, alone.free[:-1]] * counts[:, None]
            directions, sizes, _ = np.linalg.svd(scores / np.abs(scores).max(axis=0).clip(1e-300), full_matrices=False)
            self._pooled[key] = point[:-1], directions[:, sizes > 1e-6]
        return self._pooled[key]


def _moves(mixture: Mixture, possible: np.ndarray, best: Solution) -> Iterator[Start]:
    """With several types, the best start often has one of them wrong. So each, the smallest first, is tried afresh.

    It takes the members that another type of its kind fits best, or else goes back to its starting values.
    """
    table, size = mixture.log_likelihoods(best.parameters), len(possible)
    for k in np.argsort(best.shares, kind="stable"):
        own = mixture.places[k][(mixture.free & mixture.own)[mixture.places[k]]]
        alike = [j for j in range(len(mixture.kinds)) if j != k and mixture.signature(j) == mixture.signature(k)]
        for j in (j for j in alike if len(own) and best.shares[j] * size > 2):
            members = best.posterior[:, j] > 0.5
            taken = members & (table[:, j] >= np.quantile(table[members, j], 2 / 3)) if members.any() else members
            weights = best.posterior * ~taken[:, None]
            weights[:, k] = taken
            yield (
                mixture.point([best.parameters[at] for at in mixture.places], np.ones(len(table.T))),
                weights * possible,
            )
        if len(own) and not alike:
            point = mixture.point([best.parameters[at] for at in mixture.places], best.shares.clip(min=0.05))
            point[own] = mixture.start[own]
            yield point, None


def _screen(mixture: Mixture, start: Start) -> Solution:
    own, (point, weights) = mixture.fresh(), start
    if weights is not None:
        held = copy(own)
        held.low, held.high = own.low.copy(), own.high.copy()
        held.low[own.logits] = held.high[own.logits] = 0
        given = {"counts": np.ones(len(weights)), "weights": weights}
        height, slopes = partial(held.height, **given), partial(held.slopes, **given, exact=False)
        point = ascend(height, slopes, point, (held.low, held.high), 0.1, SEEDING_STEPS, damping=0.03).point
    return own.solution(own.climb(point, SCREENING_TOLERANCE))
