"""Bots that differ as people do: in their parameters, by lapses, and by a few who follow no type."""

import inspect
from collections.abc import Callable, Collection, Mapping
from math import exp
from typing import Any

from experiments.session.design import Design
from experiments.session.streams import Stream
from experiments.session.views import View

OUTSIDER = "outsider"  # the name of a task's bot that follows none of its types
OUTSIDER_SHARE = 0.05
MOST_LAPSES = 0.05


class Traits:
    """One subject's own departures from their type. Without a stream there are none, and nothing is drawn."""

    def __init__(self, stream: Stream | None) -> None:
        self._stream = stream
        self._lapse = MOST_LAPSES * stream.uniform() ** 2 if stream else 0.0

    @property
    def stream(self) -> Stream:
        """For a lab's bot, which draws its own."""
        return self._stream or Stream("", "traits")

    def shift(self, sd: float) -> float:
        return sd * self._stream.normal() if self._stream else 0.0

    def scaled(self, value: float, sd: float) -> float:
        return value * exp(self.shift(sd))

    def chance(self, value: float, sd: float) -> float:
        """`sd` is in log odds."""
        return value / (value + (1 - value) * exp(self.shift(sd))) if self._stream else value

    def lapses(self, stream: Stream) -> bool:
        return self._lapse > 0 and stream.uniform() < self._lapse


class Personal:
    """A strategy that is made once its subject is known, so that they keep their traits from day to day."""

    def __init__(self, make: Callable[[Traits], Callable[[View[Any], Stream], object]]) -> None:
        self.make = make
        self._strategy: Callable[[View[Any], Stream], object] | None = None

    def become(self, stream: Stream) -> None:
        self._strategy = self._strategy or self.make(Traits(stream))

    def __call__(self, view: View[Any], stream: Stream) -> object:
        self._strategy = self._strategy or self.make(Traits(None))
        return self._strategy(view, stream)


def personal(make: Callable[..., Any], *arguments: Any) -> Callable[[Design], Any]:
    """A task's bot, from a function of these arguments, the design and the traits."""

    def bot(design: Design) -> Any:
        if design.varied_bots:
            return Personal(lambda traits: make(*arguments, design, traits))
        return make(*arguments, design, Traits(None))

    return bot


def individual(make: Callable[..., Any]) -> Callable[[Design], Any]:
    """A lab's bot that needs two arguments gets the design, and a stream that is its subject's own."""
    parameters = inspect.signature(make).parameters.values() if callable(make) else ()
    needed = [p for p in parameters if p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return (lambda design: Personal(lambda traits: make(design, traits.stream))) if len(needed) == 2 else make


def with_outsiders(population: Mapping[str, float], bots: Collection[str], design: Design) -> Mapping[str, float]:
    if not design.varied_bots or OUTSIDER not in bots or OUTSIDER in population:
        return population
    return {**population, OUTSIDER: sum(population.values()) * OUTSIDER_SHARE / (1 - OUTSIDER_SHARE)}
