"""Trials with gaze, counted once so that a bootstrap replicate is only a reweighting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.core.mixture.component import Integers
from analysis.models.gaze_beliefs.hidden_markov import Chains
from analysis.models.gaze_beliefs.measure import levels_of
from analysis.models.gaze_beliefs.spectral import pair_counts, pairs, tally
from analysis.models.shared.bandit_trials import Trials
from experiments.tasks.bandit.model import Floats

LEAST_SUBJECTS = 10  # with fewer, the bootstrap draws blocks


@dataclass(frozen=True)
class Sample:
    """Every array of counts has the cluster as its first axis."""

    trials: Trials
    gaze: Floats  # scaled by subject
    threshold: float

    @cached_property
    def level(self) -> Integers:
        return levels_of(self.gaze, (-self.threshold, self.threshold))

    @property
    def unit(self) -> str:
        return "subjects" if len(self.trials.subjects) >= LEAST_SUBJECTS else "blocks"

    @cached_property
    def cluster(self) -> Integers:
        return self.trials.subject if self.unit == "subjects" else self.trials.first.cumsum() - 1

    @property
    def clusters(self) -> int:
        return int(self.cluster[-1]) + 1

    def chains(self, weights: Floats | None = None) -> Chains:
        return Chains(self.trials, self.level, None if weights is None else weights[self.cluster[~self.trials.follows]])

    @cached_property
    def pairs(self) -> Floats:
        return pair_counts(self.trials, self.level, self.cluster)

    @cached_property
    def triples(self) -> Floats:
        """Appendix A.4: by the gaze before, and then the choice, the gaze, and the gaze two trials before."""
        paired = pairs(self.trials, self.level)
        columns = [np.roll(self.level, 1), self.trials.blue, self.level, np.roll(self.level, 2)]
        return tally(self.cluster, paired & np.roll(paired, 1), columns, (3, 2, 3, 3))

    @cached_property
    def by_levels(self) -> dict[int, Floats]:
        """Appendix A.3: by gaze and earlier gaze, in 2 to 6 levels. From 5, the outer ones split at their median."""
        inner, size = self.threshold, np.abs(self.gaze)
        outer = float(np.median(size[size > inner])) if (size > inner).any() else 2 * inner
        paired, counts = pairs(self.trials, self.level), {}
        for cuts in ([0], [inner], [0, inner], [inner, outer], [0, inner, outer]):
            both = sorted({sign * cut for cut in cuts for sign in (-1, 1)})
            level, number = levels_of(self.gaze, both), len(both) + 1
            counts[number] = tally(self.cluster, paired, [level, np.roll(level, 1)], (number, number))
        return counts
