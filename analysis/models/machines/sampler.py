"""Runs the chains: a search from many starts, two rounds that fit the jumps, and then the draws that are kept."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from scipy.special import logsumexp

from analysis.core.evidence import Evidence, bridge
from analysis.core.executor import spread
from analysis.models.machines import DEFAULT_STARTS, jumps, kernels
from analysis.models.machines.automata import Draws, Prior, Tables, regular
from analysis.models.machines.jumps import Pace, Proposal, Record
from analysis.models.machines.kernels import Population, Target
from analysis.models.shared.histories import Histories

CHAINS = 4
ENOUGH_STARTS = 5  # that reach the best mode; with fewer, a better one could easily have escaped them all
WIDENINGS = 2  # how often a search with too few of those is doubled
REBUILDS = 6  # of each type in each start
HOTTEST_CHOICES = 30  # how many choices a type's data count for when its annealing begins
COOLING = np.linspace(1, 0, 10)
ANCHORS = 96
KEPT_STARTS = 16  # the best starts stay among the anchors, so that a small mode is not forgotten
WARM_UP = 150  # draws in each of its two rounds
BRISK_JUMP_RATE = 0.25

Position = tuple[Tables, Tables]  # tables and assignment; a sweep draws everything else from them


@dataclass(frozen=True)
class Sample:
    draws: Draws
    evidence: Evidence
    jump_rate: float
    starts: int
    starts_at_best: int  # those that fitted as well as the posterior's draws do


class Sampler:
    """The chains for one number of types. Each call of `sample` refits the jumps to the draws so far, and goes on."""

    def __init__(self, histories: Histories, prior: Prior, types: int, seed: int, starts: int = DEFAULT_STARTS) -> None:
        self._target = kernels.target_of(histories, prior)
        self._seeds = np.random.SeedSequence([seed, types])
        entries = prior.states * histories.n_outcomes
        self._thorough, self._brisk = Pace(1, kernels.MUTATIONS * entries), Pace(6, entries)
        search = partial(_search, self._target, (types, prior.states, histories.n_outcomes))
        found: list[tuple[float, Position]] = []
        for _ in range(1 + WIDENINGS):
            found += spread(search, self._seeds.spawn(len(found) or max(starts, CHAINS)))
            found.sort(key=lambda start: -start[0])
            self._reached = np.array([log_likelihood for log_likelihood, _ in found])
            self._best_starts = [position for _, position in found[:KEPT_STARTS]]
            self._positions = self._best_starts[:CHAINS]
            self._anchors = [position for _, position in found[:ANCHORS]]
            self._advance(WARM_UP, self._thorough)
            record, jump_rate = self._advance(WARM_UP, self._thorough)
            if self._at_best(record) > ENOUGH_STARTS:  # with one to spare, since the kept draws count them again
                break
        self.jumps_freely = jump_rate > BRISK_JUMP_RATE

    def sample(self, draws_per_chain: int, *, brisk: bool = False) -> Sample:
        """A brisk chain sweeps less, which makes a draw about four times as cheap. That pays if it `jumps_freely`."""
        record, jump_rate = self._advance(draws_per_chain, self._brisk if brisk else self._thorough)
        # Far from the evidence a ratio's size no longer matters to the bridge, and would only upset its start.
        rough = logsumexp(record.proposed_log_ratio) - np.log(len(record.tables))
        ratios = record.log_ratio.reshape(CHAINS, -1).clip(rough - 25, rough + 25)
        evidence = bridge(ratios, record.proposed_log_ratio)
        return Sample(draws_of(record), evidence, jump_rate, len(self._reached), self._at_best(record))

    def _at_best(self, record: Record) -> int:
        return int((self._reached >= np.quantile(record.log_likelihood, 0.05)).sum())

    def _advance(self, length: int, pace: Pace) -> tuple[Record, float]:
        """The chains' draws, one chain after the other, and the rate of jumps."""
        chain = partial(_chain, self._target, jumps.proposal_from(self._target, self._anchors), length, pace)
        records, accepted = zip(
            *spread(chain, zip(self._positions, self._seeds.spawn(CHAINS), strict=True)), strict=True
        )
        self._positions = [(r.tables[-1].copy(), r.assignment[-1].copy()) for r in records]
        chosen = np.linspace(length // 4, length - 1, (ANCHORS - KEPT_STARTS) // CHAINS).astype(int)
        drawn = [pair for r in records for pair in zip(r.tables[chosen], r.assignment[chosen], strict=True)]
        self._anchors = drawn + self._best_starts
        joined = Record(*(np.concatenate(parts) for parts in zip(*records, strict=True)))
        return joined, sum(accepted) / (CHAINS * length)


def draws_of(record: Record) -> Draws:
    tables, sizes, chances = regular(record.tables, np.exp(record.log_chances))
    return Draws(tables, sizes, chances, np.exp(record.log_shares), record.assignment, record.log_likelihood)


def population_of(target: Target, tables: Tables) -> Population:
    """A population with these tables. A sweep fills in the rest."""
    shape = (*tables.shape[:2], target.actions)
    tallies = np.zeros((*shape, len(target.first_visit) - 1))
    return Population(tables.copy(), np.zeros(shape), np.zeros(len(tables)), tallies)


def empty_record(population: Population, length: int) -> Record:
    return Record(
        tables=np.zeros((length, *population.tables.shape), dtype=np.int8),
        log_chances=np.zeros((length, *population.log_chances.shape)),
        log_shares=np.zeros((length, len(population.tables))),
        assignment=np.zeros((length, population.tallies.shape[-1]), dtype=np.int8),
        log_likelihood=np.zeros(length),
        log_ratio=np.zeros(length),
        proposed_log_ratio=np.zeros(length),
    )


def _search(target: Target, shape: tuple[int, int, int], seed: np.random.SeedSequence) -> tuple[float, Position]:
    """From a random assignment, rebuild each type's table in turn, and keep each change that fits better.

    On most turns two types first share out their members again. Annealing the whole population instead would lead
    almost every start into the same poor mode.
    """
    rng, types = np.random.default_rng(seed), shape[0]
    choices = np.add.reduceat(target.times, target.first_visit[:-1].astype(int))
    best = np.zeros(shape, dtype=np.int8), rng.integers(types, size=len(choices)).astype(np.int8)
    highest = -np.inf
    for turn, k in product(range(REBUILDS), range(types)):
        population, assignment = population_of(target, best[0]), best[1].copy()
        if 0 < turn < REBUILDS - 1 and types > 1:
            other = (k + rng.integers(1, types)) % types
            mixed = np.flatnonzero((assignment == k) | (assignment == other))
            part = (2 / max(2, len(mixed))) ** rng.random()  # often only a few, to find the small types
            assignment[mixed] = np.where(rng.random(len(mixed)) < part, k, other)
            kernels.rebuild(rng, target, population, assignment, k, np.ones(0))
        hottest = HOTTEST_CHOICES / max(HOTTEST_CHOICES, int(choices[assignment == k].sum()))
        log_likelihood = kernels.rebuild(rng, target, population, assignment, k, hottest**COOLING)
        if log_likelihood > highest:
            highest, best = log_likelihood, (population.tables, assignment)
    return highest, best


def _chain(
    target: Target, proposal: Proposal, length: int, pace: Pace, job: tuple[Position, np.random.SeedSequence]
) -> tuple[Record, int]:
    (tables, assignment), seed = job
    here = population_of(target, tables)
    record = empty_record(here, length)
    record.assignment[-1] = assignment
    return record, jumps.run_chain(np.random.default_rng(seed), target, proposal, here, record, pace)
