"""A type as a cloud of parameter points, and subjects' likelihoods at those points."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from analysis.core.mixture.component import Floats, Integers

WIDENING = 1.3  # the cloud reaches further than the prior, for a population may lie in its tail
NARROWEST, WIDEST = 0.15, 0.9  # a population's SD, as a part of the prior's
STRAYS = 0.05  # the part of any population that is spread as the prior is, which gives it heavy tails
POPULATIONS = (1, 64, 256, 512)  # the number tried, by the number of parameters


@cache
def even_normals(count: int, dimensions: int) -> Floats:
    """Standard normal points that cover the space evenly: Roberts's additive sequence, which needs no tables."""
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (dimensions + 1))
    cube = (0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, dimensions + 1))) % 1
    return ndtri((cube.argsort(axis=0).argsort(axis=0) + 0.5) / count)


@dataclass(frozen=True, eq=False)
class Kind:
    """A type, or a simple rule outside the types. `values` holds each parameter at each point of its cloud."""

    name: str
    standard: Floats = field(default_factory=lambda: np.zeros((1, 0)))  # the points, in units of the prior's SD
    values: Mapping[str, Floats] = field(default_factory=dict)
    hidden: Mapping[str, Floats] = field(default_factory=dict)  # nuisances, which have no population and no report
    weight: float = 1.0  # of a simple rule, among those outside the types

    @classmethod
    def over(
        cls,
        name: str,
        size: int,
        priors: Mapping[str, Callable[[Floats], Floats]],
        **nuisances: Callable[[Floats], Floats],
    ) -> "Kind":
        """A prior is a function that turns a standard normal into the parameter of a subject of any population."""
        points = even_normals(size, len(priors) + len(nuisances))
        standard = WIDENING * points[:, : len(priors)]
        values = {key: prior(standard[:, k]) for k, (key, prior) in enumerate(priors.items())}
        hidden = {key: prior(points[:, k]) for k, (key, prior) in enumerate(nuisances.items(), len(priors))}
        return cls(name, standard, values, hidden)

    def __len__(self) -> int:
        return len(self.standard)

    def __getitem__(self, name: str) -> Floats:
        return {**self.values, **self.hidden}[name]

    def prior(self) -> Floats:
        weights = np.exp(-(1 - WIDENING**-2) * (self.standard**2).sum(axis=1) / 2)
        return weights / weights.sum()

    def populations(self) -> Floats:
        """Each row weighs the points as one population would: a normal with some mean and spread. All are as likely."""
        size = self.standard.shape[1]
        if not size:
            return self.prior()[None].astype(np.float32)
        normals = even_normals(POPULATIONS[min(size, 3)], 2 * size + 1)
        # Parameters tend to vary together: a type is tight in all of them, or loose.
        looseness = 1 / (1 + np.exp(-1.2 * (normals[:, size:-1] + normals[:, -1:])))
        sd = NARROWEST * (WIDEST / NARROWEST) ** looseness
        mean, points = normals[:, :size] * np.sqrt(1 - sd**2), self.standard.astype(np.float32)
        slopes = np.hstack([mean / sd**2, (WIDENING**-2 - sd**-2) / 2]).astype(np.float32)
        logs = slopes @ np.hstack([points, points**2]).T
        weights = np.exp((logs - logs.max(axis=1, keepdims=True)).clip(min=-30))
        return weights * ((1 - STRAYS) / weights.sum(axis=1, keepdims=True)) + (STRAYS * self.prior()).astype(
            np.float32
        )


def logistic(centre: float, sd: float, low: float = 0.0, high: float = 1.0) -> Callable[[Floats], Floats]:
    """A prior between two limits, with this median, and this SD in log odds."""
    odds = np.log((centre - low) / (high - centre))
    return lambda z: low + (high - low) / (1 + np.exp(-odds - sd * z))


def normal(centre: float, sd: float) -> Callable[[Floats], Floats]:
    return lambda z: centre + sd * z


def lognormal(centre: float, sd: float) -> Callable[[Floats], Floats]:
    return lambda z: centre * np.exp(sd * z)


class Scores(Protocol):
    """Log-likelihoods at every point of every cloud, in their order, along the last axis."""

    def halves(self, subject: int, rng: np.random.Generator) -> Floats:
        """Of the two halves of a subject's choices."""

    def replicas(self, subject: int, points: Integers, rng: np.random.Generator) -> Floats:
        """Of choices that are simulated at each of these points, in the positions that this subject faced."""


@dataclass(frozen=True)
class ChoiceScores:
    """`positions(subject)` gives the chances (positions, options, points), and how often each option was taken."""

    positions: Callable[[int], tuple[Floats, Integers]]

    def halves(self, subject: int, rng: np.random.Generator) -> Floats:
        chances, counts = self.positions(subject)
        taken = np.repeat(np.arange(counts.size), counts.ravel())
        first = np.bincount(rng.permutation(taken)[::2], minlength=counts.size)
        used = np.flatnonzero(counts)
        both = np.stack([first, counts.ravel() - first])[:, used].astype(chances.dtype)
        return both @ np.log(chances.reshape(counts.size, -1)[used].clip(min=1e-12))

    def replicas(self, subject: int, points: Integers, rng: np.random.Generator) -> Floats:
        chances, counts = self.positions(subject)
        true = np.moveaxis(chances[:, :, points], 2, 0).astype(float)
        drawn = rng.multinomial(counts.sum(axis=1), true / true.sum(axis=2, keepdims=True))
        return drawn.reshape(len(points), -1).astype(chances.dtype) @ np.log(
            chances.reshape(counts.size, -1).clip(min=1e-12)
        )
