"""From the clumps of many draws to one set of types, and each subject's probability of each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import clumps
from analysis.core.verdict.clumps import COMPONENTS
from analysis.core.verdict.sites import Normal, Sites

ANNOUNCED = 0.6  # the probability from which a number of types is announced; benchmarks/verdict.py has its error rates
LEAST_MEMBERS, LEAST_SHARE = 3, 0.05
OVERLAP = 0.75  # a draw has a type if one of its clumps has so much in common with it (Dice's coefficient)
MEASURED = (
    0.25  # the least part of the variation along an axis that the choices must reveal, for clumps to be sought there
)
OWN_TYPE = 0.2  # a simple rule that so many subjects clearly follow is a type, and they are no outsiders


@dataclass(frozen=True, eq=False)
class Partitions:
    group: Integers  # (draws, subjects): a clump, or from COMPONENTS on a simple rule
    own: Floats  # (draws, subjects, parameters)
    rules: int

    @cached_property
    def member(self) -> NDArray[np.bool_]:
        return self.group[..., None] == np.arange(COMPONENTS + self.rules)

    @cached_property
    def large(self) -> NDArray[np.bool_]:
        """(draws, groups): those that count as types."""
        subjects = self.group.shape[1]
        large = self.member.sum(axis=1) >= max(LEAST_MEMBERS, LEAST_SHARE * subjects)
        followers = (self.member[..., COMPONENTS:].mean(axis=0) > 0.9).sum(axis=0)
        large[:, COMPONENTS:] &= followers >= max(min(4, subjects), OWN_TYPE * subjects)
        return large

    def support(self, types: int) -> float:
        """The probability of so many types with much the same members. Clumps that shift from draw to draw are none."""
        enough = self.large.sum(axis=1) >= types
        if enough.mean() < 0.05:
            return float(enough.mean())
        drawn, inside = self.labelled(types), self.stray.sum(axis=1) < 0.5
        labels = np.eye(types)[drawn[enough].mean(axis=0).argmax(axis=1)][inside]
        member = (drawn > 0.99)[:, inside]
        overlap = 2 * (member * labels).sum(axis=1) / (member.sum(axis=1) + labels.sum(axis=0)).clip(min=1)
        return float((enough & (overlap.min(axis=1) >= OVERLAP)).mean()) * bool(
            labels.sum(axis=0).min() >= LEAST_MEMBERS
        )

    @cached_property
    def types(self) -> int:
        counts = self.large.sum(axis=1)
        possible = (count for count in range(counts.max(), 1, -1) if (counts >= count).mean() >= ANNOUNCED)
        return next((count for count in possible if self.support(count) >= ANNOUNCED), 1)

    @cached_property
    def stray(self) -> Floats:
        """(subjects, 1 + rules): the probability of lying apart from all types, and of each rule that is no type."""
        small = (self.member & ~self.large[:, None]).mean(axis=0)
        return np.column_stack([small[:, :COMPONENTS].sum(axis=1), small[:, COMPONENTS:]])

    def labelled(self, types: int) -> Floats:
        """(draws, subjects, types), largest first. Where a draw has other types, their members are in doubt."""
        counts = self.large.sum(axis=1)
        if types == 1 or counts.max() < 2:
            return np.full((*self.group.shape, types), 1 / types)
        member, nearest = self.member.astype(np.float32), np.abs(counts - types) + 99 * (counts < 2)
        tried = np.flatnonzero(nearest == nearest.min())
        tried = tried[:: max(1, len(tried) // 12)]
        best = max(tried, key=lambda draw: _likeness(member, member[draw]))
        order = np.argsort(-(member[best].sum(axis=0) * self.large[best]), kind="stable")[:types]
        labels = np.zeros((member.shape[1], types))
        labels[:, : len(order)] = member[best][:, order] * self.large[best, order]
        for _ in range(2):
            drawn = member @ self._matched(member.transpose(0, 2, 1) @ labels, labels.sum(axis=0))
            labels = (
                np.eye(types)[drawn[counts >= min(types, counts.max())].mean(axis=0).argmax(axis=1)]
                * (self.stray.sum(axis=1) < 0.5)[:, None]
            )
        return drawn[..., np.argsort(-labels.sum(axis=0), kind="stable")]

    def as_types(self, labels: Floats) -> Floats:
        """Each subject's probability of types that were found in other data, by which of them their clump resembles."""
        member = self.member.astype(np.float32)
        return (member @ self._matched(member.transpose(0, 2, 1) @ labels, labels.sum(axis=0))).mean(axis=0)

    def _matched(self, overlap: Floats, sizes: Floats) -> Floats:
        """(draws, groups, types). A group is the type of most of its members, unless it holds most of two types."""
        held = overlap * (overlap >= overlap.max(axis=1, keepdims=True))
        own = np.where(held.any(axis=2, keepdims=True), held, overlap >= overlap.max(axis=2, keepdims=True))
        own = np.where(self.large[..., None], own, sizes + 1.0) + 1e-9
        return own / own.sum(axis=2, keepdims=True)


def _likeness(member: NDArray[np.float32], one: NDArray[np.float32]) -> float:
    """Less Binder's loss: how far the draws agree with this one on which pairs of subjects belong together."""
    return float(2 * ((member.transpose(0, 2, 1) @ one) ** 2).sum(axis=(1, 2)).mean() - (one.sum(axis=0) ** 2).sum())


def chain(sites: Sites, rules: Floats, length: int, kept: int, job: tuple[int, ...]) -> Partitions:
    """Clumps are sought along the few axes on which subjects differ most clearly; on the others there is one normal.

    The last number of `job` is the chain's. Chains begin with too many clumps, which merge sooner than they split.
    """
    rng = np.random.default_rng(job)
    subjects, size = sites.shift.shape
    unknown, axes = np.linalg.eigh(sites.posteriors()[1].mean(axis=0))
    seen = int(np.clip((1 - unknown >= MEASURED).sum(), 1, 3 if subjects < 60 else 4))
    turned = sites.in_units_of(Normal(np.zeros(size), axes))
    near = turned.marginal(seen)
    start = _clustered(near.posteriors()[0], min(subjects, 2 + job[-1] % (COMPONENTS - 1)), rng)
    outside = rules - near.height[:, None] if rules.shape[1] else np.full((subjects, 1), -np.inf)
    draws = clumps.sample(near.precision, near.shift, outside, start, length, kept, rng)
    clump = np.take_along_axis(draws.clump, draws.component.clip(max=COMPONENTS - 1), axis=1)
    own = turned.completed(draws.own, rng) @ axes.T
    return Partitions(np.where(draws.component < COMPONENTS, clump, draws.component), own, rules.shape[1])


def joined(chains: list[Partitions]) -> Partitions:
    return Partitions(
        np.vstack([each.group for each in chains]), np.vstack([each.own for each in chains]), chains[0].rules
    )


def _clustered(points: Floats, count: int, rng: np.random.Generator) -> Integers:
    """k-means from several starts. The determinant judges them, which favours a gap over a mere long axis."""
    best, found = np.inf, np.zeros(len(points), np.int64)
    for _ in range(6):
        centres = points[rng.choice(len(points), count, replace=False)]
        for _ in range(6):
            labels = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
            member = np.eye(count)[labels]
            centres = member.T @ points / member.sum(axis=0).clip(min=1)[:, None]
        apart = points - centres[labels]
        if (volume := np.linalg.slogdet(apart.T @ apart / len(points) + 0.01 * np.eye(points.shape[1]))[1]) < best:
            best, found = volume, labels
    return found
