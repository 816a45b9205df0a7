"""A Gibbs sampler of who is of which given type, of the types' shares, and of each type's population."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from analysis.core.mixture.component import Floats, Integers

WEIGHTS = np.array(
    [0.1, 0.4, 1.0, 2.5, 6.0]
)  # the shares' Dirichlet weight is one of these: from one type to all alike
OUTSIDERS = (0.5, 12.0)  # the beta prior of the share that follows none of the types
WARM_UP = 30


class Census(NamedTuple):
    """Every array starts with the axis of the problems."""

    membership: Floats  # (subjects, types), given that the subject is of one of them
    outside: Floats  # (subjects,): the probability of being of none
    counts: Integers  # (draws, types)
    shares: Floats  # (draws, types)
    populations: Integers  # (draws, types)


def census(
    tables: Sequence[Floats], outside: Floats, expected: Floats, chains: int, length: int, rng: np.random.Generator
) -> Census:
    """A type's table has the likelihoods of (problems, subjects, its populations), and `outside` those of no type.

    `expected` is proportional to the types' shares in earlier studies.
    """
    problems, subjects = outside.shape
    types, each = len(tables), np.arange(problems)[:, None]
    weights = WEIGHTS * (expected / expected.mean())[:, None]
    logs = [np.log(table) for table in tables]
    by_population = [np.ascontiguousarray(table.transpose(0, 2, 1)) for table in tables]
    joint = np.stack([*(table.mean(axis=2) for table in tables), outside / 20], axis=2, dtype=float)[:, None].repeat(
        chains, 1
    )
    membership, beyond, kept = np.zeros((problems, subjects, types)), np.zeros((problems, subjects)), []
    for step in range(WARM_UP + length):
        member = _drawn(joint, rng)[..., None] == np.arange(types)
        counts = member.sum(axis=2)
        inside = counts.sum(axis=2)
        evidence = (gammaln(counts[..., None] + weights) - gammaln(weights)).sum(axis=2)
        evidence += gammaln(types * WEIGHTS) - gammaln(inside[..., None] + types * WEIGHTS)
        shares = rng.gamma(counts + weights.T[_drawn(_exp(evidence), rng)]) + 1e-100
        shares /= shares.sum(axis=2, keepdims=True)
        populations = np.empty_like(counts)
        for k in range(types):
            populations[..., k] = _drawn(_exp(member[..., k].astype(np.float32) @ logs[k]), rng)
            joint[..., k] = shares[..., k, None] * by_population[k][each, populations[..., k]]
        odds = rng.gamma(OUTSIDERS[0] + subjects - inside) / rng.gamma(OUTSIDERS[1] + inside)
        joint[..., -1] = odds[..., None] * outside[:, None]
        if step >= WARM_UP:
            total = joint[..., :-1].sum(axis=3)
            membership += (joint[..., :-1] / total[..., None]).mean(axis=1) / length
            beyond += (joint[..., -1] / (total + joint[..., -1])).mean(axis=1) / length
            kept.append((counts, shares, populations))
    return Census(membership, beyond, *(np.concatenate(part, axis=1) for part in zip(*kept, strict=True)))


def _exp(logs: Floats) -> Floats:
    return np.exp((logs - logs.max(axis=-1, keepdims=True)).clip(min=-40))


def _drawn(weights: Floats, rng: np.random.Generator) -> Integers:
    """One place along the last axis."""
    below = weights.cumsum(axis=-1)
    return (below[..., :-1] < rng.random((*weights.shape[:-1], 1)) * below[..., -1:]).sum(axis=-1)
