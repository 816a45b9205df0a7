"""Runs the chains: dispersed starts, a warm-up that learns the proposal, then draws until they agree."""

from collections.abc import Sequence
from copy import copy, deepcopy
from functools import partial
from math import ceil

import numpy as np

from analysis.core.executor import spread
from analysis.models.decision_rules import proposals
from analysis.models.decision_rules.chain import run_chain
from analysis.models.decision_rules.kernels import Floats, Mixture, Target
from analysis.models.decision_rules.posterior import Posterior, evaluate
from analysis.models.decision_rules.starts import Mode, ModeFinder, empty_type

CHAINS = 4
STARTS = 12  # of EM, shared out among the chains
WARM_UP = (100, 200, 400)  # draws between refits of the proposal
DRAWS = 2000  # kept from each chain
LEARNT_FROM = 5000  # blocks


class Sampler:
    """The proposal changes only between runs, so each run is an ordinary Markov chain."""

    attempts: int
    posterior: Posterior

    def __init__(
        self, target: Target, types: int, rng: np.random.Generator, starts: int | None = None, *, hurried: bool = False
    ) -> None:
        """If `hurried`, the first run keeps half as many draws, with only one step between them."""
        self.target, self._hurried = target, hurried
        finder = ModeFinder(target)
        found = [finder.find(types, ceil((starts or STARTS) / CHAINS), rng) for _ in range(CHAINS)]
        self._states = np.array([[proposals.sample(role, 1, rng)[0] for role in own[0].roles] for own in found])
        modes = _distinct([mode for own in found for mode in own])
        self._roles = modes[0].roles
        self._at_modes = proposals.join([role for mode in modes for role in mode.roles], [1] * len(modes) * types)
        self._offshoots = [proposals.offshoot(role, empty_type(target, types)) for role in self._roles]
        self._proposal = self._standing
        self._seen = np.empty((0, self._states.shape[-1]))
        self._begin(rng, WARM_UP)

    def under(self, target: Target, rng: np.random.Generator) -> Posterior:
        """The same model under another prior, by chains that go on from these, with all that they have learnt."""
        other = copy(self)
        other.target, other._rng, other._hurried = target, rng, True
        other._learn(self.posterior.states)
        other._begin(rng, WARM_UP[-1:] if target.noise_scale == self.target.noise_scale else WARM_UP)
        return other.posterior

    def run(self, attempts: int) -> Posterior:
        """A first run that has not converged becomes warm-up. From then on, each attempt doubles the chains' length."""
        while self.attempts < attempts and not self.posterior.converged:
            self._learn(self.posterior.states)
            if self.attempts == 1:
                self._steps = self._usual_steps
                self._keep(self._advance(DRAWS))
            else:
                self._steps *= 2
                self._keep(np.concatenate([self.posterior.states[:, 1::2], self._advance(DRAWS // 2)], axis=1))
            self.attempts += 1
        return self.posterior

    @property
    def _usual_steps(self) -> int:
        return 2 * max(1, round(self._states[0].size / 24))

    @property
    def _standing(self) -> Mixture:
        """The proposal always keeps a part for what the chains may not have visited lately."""
        types = len(self._roles)
        parts = [self._at_modes, empty_type(self.target, types), *self._offshoots]
        return proposals.join(parts, [3, 1, *[1 / types] * types]) if types > 1 else self._at_modes

    def _begin(self, rng: np.random.Generator, warm_up: Sequence[int]) -> None:
        self._streams: Sequence[np.random.Generator]
        self._rng, *self._streams = rng.spawn(1 + CHAINS)
        self._steps = 1 if self._hurried else self._usual_steps
        self._restarts = 0
        self.attempts = 1
        for draws in warm_up:
            run = self._advance(draws)
            stuck = _stuck(self.target, proposals.relabel(run[:, draws // 2 :], self._roles))
            self._states[stuck] = self._states[rng.choice(np.flatnonzero(~stuck), stuck.sum())]
            self._restarts += int(stuck.sum())
            self._learn(run[~stuck])
        self._keep(self._advance(DRAWS // (1 + self._hurried)))

    def _advance(self, draws: int) -> Floats:
        chain = partial(_run_chain, self.target, self._proposal, draws, self._steps)
        runs, self._streams = zip(*spread(chain, zip(self._states, self._streams, strict=True)), strict=True)
        self._states = np.array([run[-1] for run in runs])
        return np.array(runs)

    def _learn(self, run: Floats) -> None:
        """Some blocks of earlier runs count too, so that a small peak is not forgotten."""
        _, _, types, width = run.shape
        new = proposals.thinned(run, LEARNT_FROM // types).reshape(-1, width)
        self._seen = np.vstack([self._rng.permutation(self._seen)[: len(new) // 2], new])
        count = int(np.clip(len(self._seen) // (2 * width**2), types, 8 * types))
        learnt = proposals.fit_mixture(self._seen, proposals.clusters(self._seen, count, self._rng))
        self._proposal = proposals.join([learnt, self._standing], [4, 1])

    def _keep(self, run: Floats) -> None:
        run, self._roles = proposals.aligned(run, self._roles)
        run = _by_sigma(run)
        self.posterior = Posterior(self.target, run, self._restarts, evaluate(self.target, run))


def _run_chain(
    target: Target, proposal: Mixture, draws: int, steps: int, start: tuple[Floats, np.random.Generator]
) -> tuple[Floats, np.random.Generator]:
    state, rng = deepcopy(start)
    return run_chain(target, state, proposal, draws, steps, rng), rng


def _stuck(target: Target, run: Floats) -> np.ndarray:
    """Chains caught at a mode with a negligible part of the posterior's mass."""
    height = evaluate(target, run[:, ::5])[0].sum(axis=-1).mean(axis=1)
    centred = run.swapaxes(1, 2) - run.mean(axis=1)[:, :, None]
    scatter = centred.mT @ centred / run.shape[1]
    volume = np.linalg.slogdet(scatter + np.eye(run.shape[-1]) * (1e-6 * scatter + 1e-10))[1].sum(axis=1) / 2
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
