"""Simulated players of the target task. Like people, they are never told the treatment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.session.streams import Stream
from experiments.session.variety import OUTSIDER, Traits, personal
from experiments.session.views import View
from experiments.tasks.target.model import MixtureFilter, Process, best_rate
from experiments.tasks.target.rules import TREATMENTS, TargetDesign, Treatment, around
from experiments.tasks.target.script import Adjust, RunStart, Setting

SHAKE = 0.15  # SD of an unsteady hand on the slider
IDLE = 0.1  # the chance that such a hand lets a trial pass


class Follower:
    """Aims at the posterior mean, over the treatments that it thinks possible. Each block starts at even odds."""

    def __init__(self, treatments: Sequence[Treatment], steady: bool, design: TargetDesign, traits: Traits) -> None:
        self._processes = [Process.of(design.game, treatment) for treatment in treatments]
        self._steady, self._hand = steady, Hand(traits)
        self._filters: list[MixtureFilter] = []
        self._log_odds = np.zeros(len(treatments))

    def __call__(self, view: View[Any], stream: Stream) -> object:
        match view:
            case RunStart():
                self._filters = []
                if view.new_block:
                    self._log_odds = np.zeros(len(self._processes))
            case Adjust():
                rate = self._best(view)
                return _set(view, rate) if self._steady else self._hand.set(view, rate, stream)
        return None

    def _best(self, view: Adjust) -> float:
        target = np.array([view.target])
        self._filters = self._filters or [MixtureFilter(each, np.array([view.previous])) for each in self._processes]
        means, _, log_densities = np.hstack([each.see(target) for each in self._filters])
        self._log_odds = self._log_odds + log_densities
        odds = np.exp(self._log_odds - self._log_odds.max())
        aim = target + odds @ around(means - target) / odds.sum()
        return float(best_rate(np.array([view.robot]), target, aim)[0])


class FixedRate:
    """Draws a rate from 0.3 to 0.9 once, and aims at it whatever the target does."""

    def __init__(self, design: TargetDesign, traits: Traits) -> None:
        self._rate: float | None = None
        self._hand = Hand(traits)

    def __call__(self, view: View[Any], stream: Stream) -> object:
        if self._rate is None:
            self._rate = 0.3 + 0.6 * stream.uniform()
        if isinstance(view, Adjust):
            return self._hand.set(view, self._rate, stream)
        return None


def _set(view: Adjust, rate: float) -> Setting:
    rate = round(min(1.0, max(0.0, rate)), 2)
    return Setting(rate=rate, touched=rate != view.rate)


class Hand:
    """An unsteady one, which may also go less far than its owner means, or further."""

    def __init__(self, traits: Traits) -> None:
        self._traits, self._shake, self._lean = traits, traits.scaled(SHAKE, 0.25), traits.shift(0.06)

    def set(self, view: Adjust, rate: float, stream: Stream) -> Setting:
        if self._traits.lapses(stream):
            return _set(view, stream.uniform())
        return _set(view, view.rate if stream.uniform() < IDLE else rate + self._lean + self._shake * stream.normal())


def _at_random(view: View[Any], stream: Stream) -> object:
    return _set(view, stream.uniform()) if isinstance(view, Adjust) else None


BOTS: dict[str, Any] = {
    "optimal": personal(Follower, TREATMENTS, True),
    "tells-apart": personal(Follower, TREATMENTS, False),
    "all-change": personal(Follower, ["fundamental"], False),
    "all-noise": personal(Follower, ["anomaly"], False),
    "fixed-rate": personal(FixedRate),
    OUTSIDER: lambda design: _at_random,
}
# In the thesis 13 of 15 told the treatments apart. Fewer do here, to give the classification something to find.
POPULATION = {"tells-apart": 0.4, "all-change": 0.2, "all-noise": 0.2, "fixed-rate": 0.2}
