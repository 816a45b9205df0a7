"""Mixtures of t distributions fitted to draws, and the relabelling of draws to match them.

The sampler proposes from them, and bridge sampling measures the posterior against them.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy.special import gammaln

from analysis.models.decision_rules.kernels import DEGREES, Floats, Mixture, densities, in_lanes


def make_mixture(weight: Floats, mean: Floats, scale: Floats) -> Mixture:
    width = mean.shape[1]
    root = np.linalg.cholesky(scale).astype(float)
    weight = weight / weight.sum()
    constant = gammaln((DEGREES + width) / 2) - gammaln(DEGREES / 2) - width / 2 * np.log(DEGREES * np.pi)
    log_constant = constant + np.log(weight) - np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
    return Mixture(weight, np.ascontiguousarray(mean), root, np.linalg.inv(root), log_constant)


def join(mixtures: Sequence[Mixture], weights: Sequence[float]) -> Mixture:
    root = np.concatenate([mixture.root for mixture in mixtures])
    weight = np.concatenate([share * mixture.weight for mixture, share in zip(mixtures, weights, strict=True)])
    return make_mixture(weight, np.concatenate([mixture.mean for mixture in mixtures]), root @ root.mT)


def offshoot(role: Mixture, empty: Mixture) -> Mixture:
    """A few of a role's members as a type of their own: its rule, less certain, with a small share."""
    mean, scale = role.mean.copy(), 6 * role.root @ role.root.mT
    scale[:, -1, :] = scale[:, :, -1] = 0
    mean[:, -1], scale[:, -1, -1] = empty.mean[0, -1] + 0.7, 0.8
    return make_mixture(role.weight, mean, scale)


def log_density(mixture: Mixture, blocks: Floats) -> Floats:
    """Of blocks in an array of any shape, with a block along the last axis."""
    flat = blocks.reshape(-1, blocks.shape[-1])
    return densities(mixture, in_lanes(flat))[0].ravel()[: len(flat)].reshape(blocks.shape[:-1]).astype(float)


def sample(mixture: Mixture, count: int, rng: np.random.Generator) -> Floats:
    noise = rng.standard_normal((count, mixture.mean.shape[1])) * np.sqrt(DEGREES / rng.chisquare(DEGREES, (count, 1)))
    parts = np.split(noise, rng.multinomial(count, mixture.weight).cumsum()[:-1])
    blocks = [mean + part @ root.T for mean, root, part in zip(mixture.mean, mixture.root, parts, strict=True)]
    return np.concatenate(blocks)[rng.permutation(count)]


def fit_mixture(blocks: Floats, groups: np.ndarray, steps: int = 5) -> Mixture:
    """EM from the given groups of blocks, which are shaped (count, width)."""
    count, width = blocks.shape
    centre, batches = blocks.mean(axis=0), in_lanes(blocks)
    padded = np.vstack([np.ones(count), (blocks - centre).T])
    first, second = np.triu_indices(width + 1)
    products = padded[first] * padded[second]

    def fitted(share: Floats, trust: Floats | float) -> Mixture:
        size = share.sum(axis=1)
        large = size >= min(3 * width, size.max())
        sums = np.empty((large.sum(), width + 1, width + 1))
        sums[:, first, second] = sums[:, second, first] = (share * trust)[large] @ products.T
        mean = sums[:, 0, 1:] / sums[:, :1, 0]
        scale = (sums[:, 1:, 1:] - sums[:, 1:, :1] * mean[:, None]) / size[large, None, None]
        # A chain that stood still gives repeated rows, whose scale would be too narrow for single precision.
        least = 1e-10 + 1e-9 * ((mean + centre) ** 2 + centre**2)
        return make_mixture(size[large], mean + centre, scale + np.eye(width) * (1e-5 * scale + least[:, None]))

    mixture = fitted((np.unique(groups)[:, None] == groups).astype(float), 1.0)
    for _ in range(steps - 1):
        share, distance = (
            each.swapaxes(0, 1).reshape(len(mixture.weight), -1)[:, :count] for each in densities(mixture, batches)[1:]
        )
        mixture = fitted(share.astype(float), (DEGREES + width) / (DEGREES + distance))
    return mixture


def clusters(blocks: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """By k-means on ranks. Sigma counts most, since it is the axis of the posterior's funnel."""
    ranks = np.argsort(np.argsort(blocks, axis=0), axis=0) / len(blocks)
    ranks[:, -2] *= 3
    centres = ranks[rng.choice(len(ranks), count, replace=False)]
    for _ in range(4):
        groups = ((centres**2).sum(axis=1) - 2 * ranks @ centres.T).argmin(axis=1)
        member = np.arange(count)[:, None] == groups
        centres = member @ ranks / member.sum(axis=1, keepdims=True).clip(min=1)
    return groups


def relabel(states: Floats, roles: Sequence[Mixture]) -> Floats:
    """Permute the types of each state, shaped (..., types, width), so that type k best fits role k."""
    orders, scores = _scores(states, roles)
    return np.take_along_axis(states, orders[scores.argmax(axis=0)][..., None], axis=-2)


def symmetric_log_density(states: Floats, roles: Sequence[Mixture]) -> Floats:
    """Of drawing one block from each role and shuffling them.

    Like the posterior, it is blind to labels, so the evidence needs no correction by K! and does not
    depend on whether the chain has switched labels.
    """
    orders, scores = _scores(states, roles)
    return _log_sum(scores) - np.log(len(orders))


def _scores(states: Floats, roles: Sequence[Mixture]) -> tuple[np.ndarray, Floats]:
    fit = [np.moveaxis(log_density(role, states), -1, 0) for role in roles]
    orders = np.array(list(permutations(range(len(roles)))))
    return orders, np.array([sum(fit[role][block] for role, block in enumerate(order)) for order in orders])


def _log_sum(values: Floats) -> Floats:
    top = values.max(axis=0)
    return top + np.log(np.exp(values - top).sum(axis=0))


def thinned(run: Floats, count: int) -> Floats:
    """The states of all chains together, and at most so many."""
    states = run.reshape(-1, *run.shape[2:])
    return states[:: -(-len(states) // count)]


def fit_roles(run: Floats, parts: int | None = None) -> list[Mixture]:
    """Each type's mixture starts from equally full slices along log sigma."""
    states = thinned(run, 1000 if parts == 1 else 3000)
    parts = parts or int(np.clip(len(states) // (5 * states.shape[-1] ** 2), 1, 5))
    slices = np.argsort(np.argsort(states[..., -2], axis=0), axis=0) * parts // len(states)
    return [fit_mixture(states[:, k], slices[:, k], 3 if parts == 1 else 5) for k in range(states.shape[1])]


def aligned(run: Floats, roles: list[Mixture]) -> tuple[Floats, list[Mixture]]:
    """Undo label switching: match some draws' types to one t distribution each, refit, and repeat. Then match all."""
    some = relabel(thinned(run, 1000)[None], roles)
    for _ in range(10):
        roles = fit_roles(some, 1)
        some, before = relabel(some, roles), some
        if (some != before).any(axis=(2, 3)).mean() < 0.003:
            break
    return relabel(run, roles), roles
