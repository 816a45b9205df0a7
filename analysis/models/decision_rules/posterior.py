"""Posterior draws for one number of types and one order, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from analysis.core import convergence
from analysis.core.evidence import Evidence, bridge, laplace_metropolis
from analysis.core.executor import spread
from analysis.models.decision_rules import kernels, proposals
from analysis.models.decision_rules.kernels import Floats, Target

_BATCHES = 4  # fixed, so that sums do not depend on the number of cores


@dataclass(frozen=True)
class Posterior:
    target: Target
    states: Floats  # (chains, draws, types, width), relabelled, with types in order of sigma
    restarts: int
    evaluated: tuple[Floats, Floats]  # by `evaluate`

    @cached_property
    def parameters(self) -> Floats:
        """Like `states`, but with sigma and the share in the last two places."""
        natural = self.states.copy()
        natural[..., -2:] = np.exp(natural[..., -2:])
        natural[..., -1] /= natural[..., -1].sum(axis=-1, keepdims=True)
        return natural

    @property
    def log_likelihood(self) -> Floats:
        return self.evaluated[0][..., 0]

    @property
    def membership(self) -> Floats:
        return self.evaluated[1]

    @cached_property
    def _monitored(self) -> Floats:
        chains, draws, types, _ = self.states.shape
        free = self.parameters if types > 1 else self.parameters[..., :-1]
        return np.concatenate([free.reshape(chains, draws, -1), self.log_likelihood[..., None]], axis=-1)

    @cached_property
    def r_hat_max(self) -> float:
        return float(convergence.r_hat(self._monitored).max())

    @cached_property
    def ess_min(self) -> float:
        return float(convergence.ess(self._monitored).min())

    @property
    def converged(self) -> bool:
        return self.r_hat_max < convergence.R_HAT_LIMIT and self.ess_min >= convergence.ESS_LIMIT

    def evidence(self, rng: np.random.Generator) -> Evidence:
        """The first half of each chain shapes the proposal, and the second is bridged to it."""
        half = self.states.shape[1] // 2
        roles = proposals.fit_roles(self.states[:, :half])
        kept = self.states[:, half:]
        proposed = np.stack([proposals.sample(role, 4 * kept[..., 0, 0].size, rng) for role in roles], axis=1)
        at_proposal = evaluate(self.target, proposed[None])[0][0].sum(axis=-1)
        return bridge(
            self.evaluated[0][:, half:].sum(axis=-1) - proposals.symmetric_log_density(kept, roles),
            np.nan_to_num(at_proposal, nan=-np.inf, neginf=-np.inf) - proposals.symmetric_log_density(proposed, roles),
        )

    def laplace_metropolis(self) -> float:
        """In the paper's coordinates: coefficients, 1/sigma^2 and shares, under a prior that orders the types."""
        _, _, types, width = self.states.shape
        states, natural = self.states.reshape(-1, types, width), self.parameters.reshape(-1, types, width)
        precision, shares = natural[..., -2] ** -2.0, natural[..., -1]
        log_total, sd = np.log(np.exp(states[..., -1]).sum(axis=1)), self.target.total_sd
        log_posterior = (
            self.evaluated[0].sum(axis=-1).ravel()
            + (log_total / sd) ** 2 / 2
            + np.log(sd * np.sqrt(2 * np.pi))
            - np.log(2 * precision * shares).sum(axis=1)
            + np.log(np.arange(1, types + 1)).sum()
        )
        coordinates = np.column_stack([natural[..., :-2].reshape(len(natural), -1), precision, shares[:, :-1]])
        return laplace_metropolis(coordinates, log_posterior)


def evaluate(target: Target, states: Floats) -> tuple[Floats, Floats]:
    """Log-likelihood and log prior of states shaped (chains, draws, types, width), and mean membership."""
    flat = np.ascontiguousarray(states).reshape(-1, *states.shape[2:])
    values, sums = zip(*spread(partial(kernels.evaluate, target), np.array_split(flat, _BATCHES)), strict=True)
    both = np.column_stack([np.concatenate(values), kernels.log_prior(target, flat)])
    return both.reshape(*states.shape[:2], 2), np.sum(sums, axis=0) / len(flat)
