"""Likelihood ratio tests that groups of subjects share their types (El-Gamal and Grether 1996, Table I.8)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc

from analysis.core.executor import spread
from analysis.core.mixture.component import Component, Floats
from analysis.core.mixture.hierarchy import em
from analysis.core.pool import Pool
from analysis.core.results import Fit
from experiments.session.design import differences, flat
from experiments.tasks.urns.rules import UrnsDesign

LEAST_GROUP = 8
PERMUTATIONS = 199
ENOUGH_ABOVE = 10  # shuffles that beat the real groups, after which more would settle nothing (Besag and Clifford 1991)
TOLERANCE, STEPS = 1e-3, 40


def groupings(pool: Pool, designs: list[UrnsDesign]) -> dict[str, dict[str, str]]:
    """Each session's group, by kind. Sessions with one design are a treatment, named by what sets it apart."""
    keys = sorted({key for design in designs for key in differences(designs[0], design)})
    sessions = [session.header.session for session in pool.sessions]
    treatments = [", ".join(f"{key} = {dict(flat(design))[key]}" for key in keys) for design in designs]
    kinds = {"treatments": treatments} if keys else {}
    if len(set(treatments)) < len(sessions):
        kinds["sessions"] = sessions
    return {kind: dict(zip(sessions, labels, strict=True)) for kind, labels in kinds.items()}


@dataclass(frozen=True)
class Comparison:
    """One fit's types, across the groups that are large enough. Every fit climbs from the pooled estimates."""

    component: Component
    fit: Fit
    members: NDArray[np.intp]
    group: NDArray[np.intp]  # of each member

    def apart(self, group: NDArray[np.intp]) -> float:
        """The log-likelihood if each group has its own types and shares."""
        start = np.array([kind.parameters["estimate"] for kind in self.fit.types])
        shares = np.array([kind.share for kind in self.fit.types])
        subsets = (Subset(self.component, self.members[group == label]) for label in np.unique(group))
        return sum(em(subset, start, shares, TOLERANCE, STEPS).log_likelihood for subset in subsets)

    def test(self) -> dict[str, float]:
        groups, types = len(np.unique(self.group)), len(self.fit.types)
        statistic = max(0, 2 * (self.apart(self.group) - self.apart(np.zeros_like(self.group))))
        freedom = (groups - 1) * (types * (len(self.component.names) + 1) - 1)
        size = {"groups": groups, "subjects": len(self.members), "types": types}
        return size | {"chi_square": statistic, "df": freedom, "p": chdtrc(freedom, statistic)}

    def shuffled_p(self, seed: int) -> float:
        """Valid however subjects differ within a type, which the chi-square distribution is not."""
        observed, above = self.apart(self.group) - 1e-9, 0
        for first in range(0, PERMUTATIONS, 20):
            numbers = range(first, min(first + 20, PERMUTATIONS))
            values = spread(partial(self._shuffled, seed), numbers, work="python")
            for number, value in zip(numbers, values, strict=True):
                above += value >= observed
                if above == ENOUGH_ABOVE:
                    return above / (number + 1)
        return (above + 1) / (PERMUTATIONS + 1)

    def _shuffled(self, seed: int, number: int) -> float:
        return self.apart(np.random.default_rng([seed, number]).permutation(self.group))


def compare(component: Component, fit: Fit, group_of: Mapping[str, str]) -> Comparison | None:
    """None unless two groups are large enough."""
    labels = pd.Series([group_of[subject] for subject in component.subjects])
    large = labels[labels.map(labels.value_counts()) >= LEAST_GROUP]
    return Comparison(component, fit, large.index.to_numpy(), large.factorize()[0]) if large.nunique() > 1 else None


@dataclass(frozen=True)
class Subset:
    """A component, as if it had only some of its subjects."""

    whole: Component
    members: NDArray[np.intp]

    def log_likelihood(self, parameters: Floats) -> Floats:
        return self.whole.log_likelihood(parameters)[self.members]

    def improve(self, parameters: Floats, weights: Floats, *, fully: bool) -> Floats:
        everyone = np.zeros(len(self.whole.subjects))
        everyone[self.members] = weights
        return self.whole.improve(parameters, everyone, fully=fully)
