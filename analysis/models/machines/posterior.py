"""The posterior for each number of types: exact where that is quick, and sampled otherwise."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.core.convergence import ESS_LIMIT, R_HAT_LIMIT, ess, r_hat
from analysis.core.evidence import Evidence
from analysis.core.executor import side_by_side
from analysis.core.mixture.component import Floats
from analysis.models.machines import DEFAULT_STARTS, labels
from analysis.models.machines.automata import Draws, Prior, Tables
from analysis.models.machines.exact import Enumeration, can_enumerate
from analysis.models.machines.sampler import CHAINS, ENOUGH_STARTS, Sampler
from analysis.models.shared.histories import Histories

log = logging.getLogger("typelab")

EXACT_DRAWS = 10_000
LENGTHS = (1000, 4000, 16_000)  # of each chain, tried in turn until the chains agree
MAX_KEPT = 4000  # draws of each chain


@dataclass(frozen=True)
class Posterior:
    """Labelled draws for one number of types. Questions about assignments use the weighted `assignments` instead."""

    draws: Draws
    assignments: Tables
    weights: Floats
    evidence: Evidence
    diagnostics: Mapping[str, Any]
    sampler: Sampler | None = None

    @property
    def types(self) -> int:
        return self.draws.shares.shape[1]

    @property
    def name(self) -> str:
        return f"K={self.types}"

    @cached_property
    def membership(self) -> Floats:
        return labels.membership(self.assignments, self.weights, self.types)

    @property
    def assigned(self) -> list[int]:
        """The size of each type in the central assignment."""
        return np.bincount(self.membership.argmax(axis=1), minlength=self.types).tolist()


def posteriors(
    histories: Histories,
    prior: Prior,
    types: Sequence[int],
    seed: int,
    starts: int = DEFAULT_STARTS,
    lengths: Sequence[int] = LENGTHS,
) -> list[Posterior]:
    enumeration = Enumeration(histories, prior) if can_enumerate(histories, prior, min(types)) else None
    found = {k: enumerated(enumeration, k, seed) for k in types if enumeration and can_enumerate(histories, prior, k)}
    others = sorted(set(types) - set(found), reverse=True)
    drawn = side_by_side(lambda count: sampled(histories, prior, count, seed, starts, lengths), others)
    found |= zip(others, drawn, strict=True)
    return [found[count] for count in types]


def enumerated(enumeration: Enumeration, types: int, seed: int) -> Posterior:
    partitions = enumeration.partitions(types)
    draws = enumeration.draws(partitions, EXACT_DRAWS, np.random.default_rng([seed, types]))
    diagnostics = {"method": "exact", "converged": True, "chains": 1, "draws": EXACT_DRAWS}
    return Posterior(
        draws, partitions.assignments, partitions.weights, Evidence(partitions.log_evidence, 0), diagnostics
    )


def sampled(
    histories: Histories,
    prior: Prior,
    types: int,
    seed: int,
    starts: int = DEFAULT_STARTS,
    lengths: Sequence[int] = LENGTHS,
) -> Posterior:
    sampler = Sampler(histories, prior, types, seed, starts)
    first = _run(sampler, 3 * lengths[0] if sampler.jumps_freely else lengths[0], brisk=sampler.jumps_freely)
    return continued(first, lengths[1:])


def continued(posterior: Posterior, lengths: Sequence[int]) -> Posterior:
    """Its chains run for each length in turn, until they agree."""
    for length in lengths:
        if posterior.sampler is None or posterior.diagnostics["chains_agree"]:
            break
        if length > MAX_KEPT:
            log.info("K=%d: the chains do not agree yet, so they run for longer ...", posterior.types)
        posterior = _run(posterior.sampler, length, brisk=False)
    return posterior


def _run(sampler: Sampler, length: int, *, brisk: bool) -> Posterior:
    sample = sampler.sample(length, brisk=brisk)
    step = max(1, len(sample.draws.shares) // (CHAINS * MAX_KEPT))
    draws = labels.labelled(Draws(*(part[::step] for part in vars(sample.draws).values())))
    agreement = convergence(draws)
    # Chains that agree may all be in the same poor mode, so convergence also asks that many starts found theirs.
    mixed, confirmed = agreement["converged"], sample.starts_at_best >= ENOUGH_STARTS
    diagnostics = {
        "method": "sampled",
        **agreement,
        "converged": mixed and confirmed,
        "chains_agree": mixed,
        "mode_confirmed": confirmed,
        "chains": CHAINS,
        "draws": len(draws.shares) // CHAINS,
        "starts": sample.starts,
        "starts_at_best": sample.starts_at_best,
        "jump_rate": sample.jump_rate,
    }
    return Posterior(draws, draws.assignment, np.ones(len(draws.shares)), sample.evidence, diagnostics, sampler)


def convergence(draws: Draws) -> dict[str, Any]:
    """Of the log-likelihood, and of each labelled type's share, number of states and first action's probability."""
    quantities = np.column_stack([draws.log_likelihood, draws.shares, draws.sizes, draws.chances[:, :, 0, 0]])
    # What hardly ever varies, such as a number of states that is all but certain, has no R-hat worth the name.
    varies = (quantities != np.median(quantities, axis=0)).mean(axis=0) > 0.01
    chains = quantities[:, varies].reshape(CHAINS, -1, varies.sum())
    worst, fewest = float(np.nanmax(r_hat(chains))), float(np.nanmin(ess(chains)))
    return {"converged": worst < R_HAT_LIMIT and fewest >= ESS_LIMIT, "r_hat_max": worst, "ess_min": fewest}
