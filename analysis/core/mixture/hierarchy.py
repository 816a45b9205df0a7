"""The search for types: individual estimates, EC, and EM (El-Gamal and Grether 1996, sections 2 and 4)."""

import warnings
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from analysis.core.executor import spread
from analysis.core.mixture.component import Climbable, Component, Floats

Method = Literal["em", "ec"]

TOLERANCE = 1e-9  # on one step's gain in log-likelihood
SCREENING_TOLERANCE = 1e-3
MAX_STEPS = 3000
FINALISTS = 3


@dataclass(frozen=True)
class Solution:
    parameters: Floats  # (types, parameters); or a point, if the solution is that of a `Mixture`
    shares: Floats
    posterior: Floats  # (subjects, types)
    weights: Floats  # what each subject counts for in each type: the posterior in EM, 0 or 1 in EC
    log_likelihood: float  # of the mixture, with types summed out
    classification_log_likelihood: float  # with every subject in their likeliest type
    converged: bool

    def objective(self, method: Method) -> float:
        return self.log_likelihood if method == "em" else self.classification_log_likelihood


def posterior_of(log_likelihoods: Floats, shares: Floats) -> tuple[Floats, float]:
    """Bayes's rule for each subject, and the mixture's log-likelihood."""
    with np.errstate(divide="ignore"):
        joint = log_likelihoods + np.log(shares)
    top = joint.max(axis=1, keepdims=True)
    scaled = np.exp(joint - top)
    total = scaled.sum(axis=1, keepdims=True)
    return scaled / total, float((top + np.log(total)).sum())


def ec(component: Climbable, parameters: Floats) -> Solution:
    """Alternate estimation and classification, which climbs the paper's F_k.

    The posteriors are the fixed point of section 4, with the estimates held still. The paper's share
    update lacks its 1/n.
    """
    identity = np.eye(len(parameters))
    table = _log_likelihoods(component, parameters)
    converged = False
    for _ in range(200):
        weights = identity[table.argmax(axis=1)]
        parameters = _improved(component, parameters, weights, fully=True)
        table = _log_likelihoods(component, parameters)
        if converged := bool((table * weights).sum() >= table.max(axis=1).sum() - TOLERANCE):
            break
    shares = weights.mean(axis=0)
    for _ in range(MAX_STEPS):
        posterior, log_likelihood = posterior_of(table, shares)
        shares, before = posterior.mean(axis=0), shares
        if np.abs(shares - before).max() < 1e-10:
            break
    return Solution(parameters, shares, posterior, weights, log_likelihood, float(table.max(axis=1).sum()), converged)


def em(
    component: Climbable, parameters: Floats, shares: Floats, tolerance: float = TOLERANCE, steps: int = MAX_STEPS
) -> Solution:
    """Generalised EM: one improving step for each type is enough, and is much cheaper than a full M-step."""
    before = -np.inf
    for step in range(steps + 1):
        table = _log_likelihoods(component, parameters)
        posterior, log_likelihood = posterior_of(table, shares)
        converged = abs(log_likelihood - before) < tolerance
        if converged or step == steps:
            break
        before, shares = log_likelihood, posterior.mean(axis=0)
        parameters = _improved(component, parameters, posterior, fully=False)
    return Solution(parameters, shares, posterior, posterior, log_likelihood, float(table.max(axis=1).sum()), converged)


class Search:
    """Many starts on one data set. The pooled and individual estimates serve every number of types."""

    def __init__(self, component: Component) -> None:
        self.component = component
        everyone = np.ones(len(component.subjects))
        self.pooled = component.improve(component.start(), everyone, fully=True)
        # Alone, most subjects' choices are perfectly predictable. One average subject's worth of
        # everybody's data keeps their estimates finite.
        self._background = everyone / len(everyone)
        self._individual: dict[int, Floats] = {}

    def best(
        self, types: int, method: Method, starts: int, rng: np.random.Generator, smaller: Solution | None
    ) -> tuple[Solution, int]:
        """The best solution found, and how many starts came within 0.01 of it."""
        climb, points = partial(_climb, self.component, method), self.starts(types, starts, rng, smaller)
        found = spread(climb, points, "Starts", work="compiled" if self.component.long_arrays else "python")
        found.sort(key=lambda solution: -solution.objective(method))
        reached = sum(solution.objective(method) > found[0].objective(method) - 0.01 for solution in found)
        if method == "em":
            found = [
                em(self.component, solution.parameters, solution.shares) for solution in distinct(found[:FINALISTS])
            ]
        return max(found, key=lambda solution: solution.objective(method)), reached

    def starts(
        self, types: int, count: int, rng: np.random.Generator, smaller: Solution | None = None
    ) -> Iterator[Floats]:
        """The paper's road from clustered individual estimates through EC, and three kinds of random start."""
        if types == 1:
            yield self.pooled[None]
            return
        size = len(self.component.subjects)
        for number in range(count):
            if number % 10 == 0:
                yield ec(self.component, self._from_groups(self._clusters(types, rng), types)).parameters
            elif number % 3 == 1 and smaller and len(smaller.parameters) == types - 1:
                yield np.vstack([smaller.parameters, self.individual(int(rng.integers(size)))])
            elif number % 3 == 2:
                yield self.random_partition(types, rng)
            else:
                yield np.array([self.individual(int(n)) for n in rng.choice(size, types, replace=False)])

    def random_partition(self, types: int, rng: np.random.Generator) -> Floats:
        return self._from_groups(rng.permutation(len(self.component.subjects)) % types, types)

    def individual(self, subject: int) -> Floats:
        if subject not in self._individual:
            weights = self._background.copy()
            weights[subject] += 1
            self._individual[subject] = self.component.improve(self.pooled, weights, fully=True)
        return self._individual[subject]

    def _clusters(self, types: int, rng: np.random.Generator) -> Floats:
        """Clusters up to 300 subjects' estimates, which is plenty for a start. The rest get no group."""
        size = len(self.component.subjects)
        sample = np.arange(size) if size <= 300 else np.linspace(0, size - 1, 300).astype(int)
        groups = np.full(size, -1.0)
        groups[sample] = k_means(np.array([self.individual(int(n)) for n in sample]), types, rng)
        return groups

    def _from_groups(self, groups: np.ndarray, types: int) -> Floats:
        weights = (groups[:, None] == np.arange(types)) + self._background[:, None]
        return _improved(self.component, np.tile(self.pooled, (types, 1)), weights, fully=True)


def k_means(estimates: Floats, groups: int, rng: np.random.Generator) -> np.ndarray:
    from scipy.cluster.vq import kmeans2

    sd = estimates.std(axis=0)
    scaled = (estimates - estimates.mean(axis=0)) / np.where(sd > 0, sd, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an empty cluster only makes a poor start
        return kmeans2(scaled + rng.normal(0, 1e-9, scaled.shape), groups, minit="++", rng=rng)[1]


def _climb(component: Component, method: Method, start: Floats) -> Solution:
    own = copy(component)
    if method == "ec":
        return ec(own, start)
    return em(own, start, np.full(len(start), 1 / len(start)), SCREENING_TOLERANCE, 200)


def distinct(solutions: list[Solution]) -> Iterator[Solution]:
    """Starts that reached the same point, with the types in any order, need finishing only once."""
    marks = [np.append(np.sort(solution.shares), solution.log_likelihood) for solution in solutions]
    for place, solution in enumerate(solutions):
        if all(np.abs(marks[place] - earlier).max() > 0.005 for earlier in marks[:place]):
            yield solution


def _log_likelihoods(component: Climbable, parameters: Floats) -> Floats:
    return np.column_stack([component.log_likelihood(row) for row in parameters])


def _improved(component: Climbable, parameters: Floats, weights: Floats, *, fully: bool) -> Floats:
    """A type that nobody belongs to keeps its parameters."""
    return np.array(
        [
            component.improve(row, column, fully=fully) if column.sum() > 1e-10 else row
            for row, column in zip(parameters, weights.T, strict=True)
        ]
    )
