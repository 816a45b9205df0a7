"""Runs the chains: dispersed starts, a warm-up that learns the proposal, then draws until they agree."""

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from itertools import permutations
from math import ceil

import numpy as np

from analysis.core.executor import spread
from analysis.models.decision_rules import kernels, proposals
from analysis.models.decision_rules.kernels import Floats, Proposal, Target
from analysis.models.decision_rules.posterior import Posterior, evaluate
from analysis.models.decision_rules.starts import Mode, ModeFinder, empty_type

CHAINS = 4
MOVES = 3  # of one block in a row
STARTS = 12  # of EM, shared out among the chains
WARM_UP = (100, 200, 400)  # draws between refits of the proposal
DRAWS = 1500  # kept from each chain


class Sampler:
    """The proposal changes only between runs, so the draws that are kept come from ordinary Markov chains."""

    def __init__(self, target: Target, types: int, rng: np.random.Generator, starts: int | None = None) -> None:
        self._target = target
        finder = ModeFinder(target)
        found = [finder.find(types, ceil((starts or STARTS) / CHAINS), rng) for _ in range(CHAINS)]
        self._states = np.array([[proposals.sample(role, 1, rng)[0] for role in own[0].roles] for own in found])
        self._streams: Sequence[np.random.Generator] = rng.spawn(CHAINS)
        modes = _distinct([mode for own in found for mode in own])
        self._roles = modes[0].roles
        # The proposal always keeps a part for what the chains may not have visited lately.
        at_modes = proposals.join([role for mode in modes for role in mode.roles], [1] * len(modes) * types)
        empty = empty_type(target, types)
        offshoots = [proposals.offshoot(role, empty) for role in self._roles]
        blocks = proposals.join([at_modes, empty, *offshoots], [3, 1, *[1 / types] * types]) if types > 1 else at_modes
        self._proposal = self._standing = Proposal(blocks, at_modes, np.array(list(permutations(range(types)))))
        width = self._states.shape[-1]
        self._sweeps = max(1, round(types * width**1.5 / 38))
        self._restarts = 0
        self.attempts = 1
        for draws in WARM_UP:
            run = proposals.relabel(self._advance(draws), self._roles)
            stuck = _stuck(target, run)
            self._states[stuck] = self._states[rng.choice(np.flatnonzero(~stuck), stuck.sum())]
            self._restarts += int(stuck.sum())
            self._learn(proposals.aligned(run[~stuck], self._roles))
        self._keep(self._advance(DRAWS))

    def run(self, attempts: int) -> Posterior:
        """A run that has not converged becomes warm-up for another: first as long, then twice as long each time."""
        while not self._posterior.converged and self.attempts < attempts:
            self._learn(self._posterior.states)
            self._sweeps *= 2 if self.attempts > 1 else 1
            self._keep(self._advance(DRAWS))
            self.attempts += 1
        return self._posterior

    def _advance(self, draws: int) -> Floats:
        chain = partial(_run_chain, self._target, self._proposal, draws, self._sweeps)
        runs, self._streams = zip(*spread(chain, zip(self._states, self._streams, strict=True)), strict=True)
        self._states = np.array([run[-1] for run in runs])
        return np.array(runs)

    def _learn(self, run: Floats) -> None:
        self._roles = proposals.fit_roles(run)
        types = len(self._roles)
        states = proposals.thinned(run)
        # Chains that disagree, and draws that fit better or worse, are the first guess at separate modes.
        fit = evaluate(self._target, states[None])[0][0, :, 0]
        groups = 2 * (np.arange(len(states)) * len(run) // len(states)) + proposals.slices(fit, 2)
        whole = proposals.fit_mixture(states, groups if len(states) > 20 * states.shape[-1] ** 2 else groups // 2)
        self._proposal = Proposal(
            proposals.join([*self._roles, self._standing.blocks], [1] * types + [0.25 * types]),
            proposals.join([whole, self._standing.states], [4, 1]),
            self._standing.orders,
        )

    def _keep(self, run: Floats) -> None:
        self._posterior = Posterior(self._target, _by_sigma(proposals.aligned(run, self._roles)), self._restarts)


def _run_chain(
    target: Target, proposal: Proposal, draws: int, sweeps: int, start: tuple[Floats, np.random.Generator]
) -> tuple[Floats, np.random.Generator]:
    state, rng = deepcopy(start)
    return kernels.run_chain(target, state, proposal, draws, sweeps, MOVES, rng), rng


def _stuck(target: Target, run: Floats) -> np.ndarray:
    """Chains caught at a mode with a negligible part of the posterior's mass."""
    late = run[:, run.shape[1] // 2 :]
    height = evaluate(target, late[:, ::5])[0].sum(axis=-1).mean(axis=1)
    centred = late.swapaxes(1, 2) - late.mean(axis=1)[:, :, None]
    scatter = centred.mT @ centred / late.shape[1]
    volume = np.linalg.slogdet(scatter + np.eye(late.shape[-1]) * (1e-6 * scatter + 1e-10))[1].sum(axis=1) / 2
    return (height < height.max() - 10) & (height + volume < (height + volume).max() - 10)


def _distinct(modes: list[Mode]) -> list[Mode]:
    """The best few, best first. Modes of the same height are taken to be one."""
    kept: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: -mode.log_likelihood):
        if not kept or mode.log_likelihood < kept[-1].log_likelihood - 0.1:
            kept.append(mode)
    return kept[:5]


def _by_sigma(run: Floats) -> Floats:
    return run[:, :, np.argsort(np.median(run[..., -2], axis=(0, 1)))]
