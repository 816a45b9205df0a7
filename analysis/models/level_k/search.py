"""The search for the global maximum.

The likelihood has many peaks, and some are narrow: a precise type can fit one subject exactly. Random starts
seldom find those. So starts come in chains, which also shake, redraw or reassign part of their best optimum so far.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice
from typing import Self

import numpy as np

from analysis.core.executor import spread
from analysis.models.level_k.climbing import workspace
from analysis.models.level_k.mixture import Choices, Mixture, Optimum, indicators
from analysis.models.level_k.probabilities import EPSILON, GAMMA, MU, SHARE, SIGMA, fill_type
from experiments.tasks.matrix.model import Floats

CHAIN = 32  # starts
MOVES = ("draw", "shake", "adopt", "shake", "redraw", "shake", "adopt", "shake")
ROUGH, FINE = 0.3, 1e-8  # tolerances of a climb, in log-likelihood
SAME_PEAK = 0.02
# Where gamma, sigma and mu are drawn from, for payoffs from 0 to 100. A draw beyond a bound is put on it.
USUAL = np.array([[0.1, 0.02, 0.003], [8.0, 1.2, 1.5]])
PRECISE = np.array([[0.3, 0.004, 0.002], [30.0, 0.15, 1.0]])


@dataclass(frozen=True, eq=False)
class Stock:
    """Many precise versions of one type, from which the one that best fits a subject can be looked up."""

    kind: int
    parameters: Floats  # (versions, parameters)
    log_p: Floats  # (versions, games * rows)


@dataclass(frozen=True, eq=False)
class Search:
    mixture: Mixture
    stocks: tuple[Stock, ...]

    @classmethod
    def over(cls, mixture: Mixture) -> Self:
        """The stocks depend on the games alone, so every sample and replicate shares them."""
        rng, stocks = np.random.default_rng(0), []
        work = workspace(len(mixture.types), len(mixture.games))
        for kind, free in enumerate(mixture.free):
            if free[:SHARE].any():
                versions = _drawn(mixture, PRECISE, rng, (8, 128, 1024)[free[MU:SHARE].sum()])
                log_p = np.empty((len(versions), len(mixture.games), 3))
                for version, own in zip(versions, log_p, strict=True):
                    fill_type(mixture.tables, kind, version, work.log_p, work.slopes)
                    own[:] = work.log_p[:, :3, kind]
                stocks.append(Stock(kind, versions[:, kind], log_p.reshape(len(versions), -1)))
        return cls(mixture, tuple(stocks))

    def best(self, choices: Choices, starts: int, seed: tuple[int, ...], known: tuple[Floats, ...] = ()) -> Optimum:
        """Run independent chains, and then one more from the best of them. None of `known` fits better."""
        lengths = [min(CHAIN, starts - done) for done in range(0, starts, CHAIN)]
        jobs = [(length, (*seed, number)) for number, length in enumerate(lengths)]
        ends = spread(partial(self._fresh_chain, choices), jobs)
        leader = max(ends, key=lambda end: end.log_likelihood)
        rng = np.random.default_rng([*seed, len(jobs)])
        best = self.chain(choices, (leader.parameters, *known), lengths[0] - 1, rng)
        agreeing = sum(end.log_likelihood > best.log_likelihood - SAME_PEAK for end in ends)
        return replace(best, chains=len(ends), chains_at_best=agreeing)

    def chain(self, choices: Choices, known: tuple[Floats, ...], starts: int, rng: np.random.Generator) -> Optimum:
        """Climb from each known point, and from so many starts more."""
        mixture = self.mixture
        best = max((mixture.climb(p, choices, ROUGH) for p in known), key=lambda found: found.log_likelihood)
        adoption = _Adoption(self, choices)
        for move in islice(cycle(MOVES), starts):
            start = _drawn(mixture, USUAL, rng, 1)[0]
            if move == "redraw":
                kept = rng.permutation(len(start))[rng.integers(1, 5) :]
                start[kept] = best.parameters[kept]
            elif move == "shake":
                start = _shaken(best.parameters, rng)
            elif move == "adopt" and self.stocks:
                start = adoption.propose(best.parameters, rng)
            # A type without a share has no gradient, and could not find its members.
            start[:, SHARE] = 0.8 * start[:, SHARE] / start[:, SHARE].sum() + 0.2 / len(start)
            found = mixture.climb(start, choices, ROUGH)
            if found.log_likelihood > best.log_likelihood:
                best = found
        return mixture.climb(best.parameters, choices, FINE)

    def _fresh_chain(self, choices: Choices, job: tuple[int, tuple[int, ...]]) -> Optimum:
        rng = np.random.default_rng(job[1])
        return self.chain(choices, (_drawn(self.mixture, USUAL, rng, 1)[0],), job[0] - 1, rng)


class _Adoption:
    """Gives a type over to the subject who would gain most by it, and tries others the next time."""

    def __init__(self, search: Search, choices: Choices) -> None:
        self._search, self._choices = search, choices
        chosen = indicators(choices)
        fits = [chosen @ stock.log_p.T for stock in search.stocks]
        self._version = np.array([own.argmax(axis=1) for own in fits])
        self._promise = np.array([own.max(axis=1) for own in fits])

    def propose(self, parameters: Floats, rng: np.random.Generator) -> Floats:
        mixture, stocks = self._search.mixture, self._search.stocks
        gains = self._promise - np.logaddexp.reduce(mixture.joint(parameters, self._choices), axis=1)
        place, subject = np.unravel_index(gains.argmax(), gains.shape)
        stock, version = stocks[place], self._version[place, subject]
        self._promise[place, self._version[place] == version] -= 3
        start = parameters.copy()
        # A smaller type may take over the adopter's present members.
        heir = stocks[rng.integers(len(stocks))].kind
        if rng.random() < 0.7 and start[heir, SHARE] < start[stock.kind, SHARE]:
            start[heir, [GAMMA, SIGMA]] = start[stock.kind, [GAMMA, SIGMA]]
            start[heir, SHARE] += start[stock.kind, SHARE]
        start[stock.kind] = stock.parameters[version]
        start[stock.kind, SHARE] = 1 / len(self._choices)
        return start


def _drawn(mixture: Mixture, ranges: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Tables of parameters with equal shares."""
    least, most = ranges * [mixture.payoff_unit, 1, mixture.payoff_unit]
    least = np.maximum(least, mixture.low[:, :EPSILON])
    tables = rng.random((count, *mixture.low.shape))
    tables[..., :EPSILON] = least * (most / least) ** tables[..., :EPSILON]
    tables[..., SHARE] = 1 / len(mixture.types)
    return np.clip(tables, mixture.low, mixture.high)


def _shaken(parameters: Floats, rng: np.random.Generator) -> Floats:
    start = parameters.copy()
    start[:, :EPSILON] = (start[:, :EPSILON] + [0, 0.02, 0.003]) * rng.lognormal(0, 0.7, (len(start), EPSILON))
    start[:, EPSILON] += rng.normal(0, 0.15, len(start))
    return start
