"""Mixtures of t distributions fitted to draws, and the relabelling of draws to match them.

The sampler proposes from them, and bridge sampling measures the posterior against them.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy.special import gammaln

from analysis.models.decision_rules.kernels import DEGREES, Floats, Mixture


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
    width = blocks.shape[-1]
    whitened = (blocks.reshape(-1, width) - mixture.mean[:, None]) @ mixture.inverse_root.mT
    distance = np.einsum("mnj,mnj->mn", whitened, whitened)
    parts = mixture.log_constant[:, None] - (DEGREES + width) / 2 * np.log1p(distance / DEGREES)
    return _log_sum(parts).reshape(blocks.shape[:-1])


def sample(mixture: Mixture, count: int, rng: np.random.Generator) -> Floats:
    which = rng.choice(len(mixture.weight), count, p=mixture.weight)
    noise = rng.standard_normal((count, mixture.mean.shape[1])) * np.sqrt(DEGREES / rng.chisquare(DEGREES, (count, 1)))
    return mixture.mean[which] + np.einsum("nij,nj->ni", mixture.root[which], noise)


def fit_mixture(states: Floats, groups: np.ndarray) -> Mixture:
    """EM from the given groups of states, shaped (count, types, width), with types independent in a group.

    The result has one component for each group and type, the types of a group side by side.
    """
    count, types, width = states.shape
    share = (np.unique(groups)[:, None] == groups).astype(float)
    trust = np.ones((len(share), types, count))
    blocks = states.swapaxes(0, 1)
    for _ in range(6):
        large = share.sum(axis=1) >= min(4 * width, share.sum(axis=1).max())
        share, pull = share[large], share[large, None] * trust[large]
        size = share.sum(axis=1)
        mean = (pull[:, :, None] @ blocks)[:, :, 0] / pull.sum(axis=2, keepdims=True)
        centred = blocks - mean[:, :, None]
        scale = (centred * pull[..., None]).mT @ centred / size[:, None, None, None]
        # A chain that stood still gives repeated rows, whose scale would be singular.
        scale += np.eye(width) * (1e-5 * scale + 1e-10)
        mixture = make_mixture(np.repeat(size, types), mean.reshape(-1, width), scale.reshape(-1, width, width))
        whitened = centred @ mixture.inverse_root.reshape(scale.shape).mT
        distance = np.einsum("gknj,gknj->gkn", whitened, whitened)
        constant = mixture.log_constant.reshape(-1, types).sum(axis=1) - (types - 1) * np.log(size)
        log_parts = constant[:, None] - (DEGREES + width) / 2 * np.log1p(distance / DEGREES).sum(axis=1)
        share, trust = np.exp(log_parts - _log_sum(log_parts)), (DEGREES + width) / (DEGREES + distance)
    return mixture


def slices(values: Floats, count: int) -> np.ndarray:
    """Which of `count` equally full slices each value falls in."""
    return np.argsort(np.argsort(values)) * count // len(values)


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


def thinned(run: Floats) -> Floats:
    states = run.reshape(-1, *run.shape[2:])
    return states[:: max(1, len(states) // 3000)]


def fit_roles(run: Floats, parts: int | None = None) -> list[Mixture]:
    """Each type's mixture starts from slices along log sigma, which is the axis of the posterior's funnel."""
    states = thinned(run)
    parts = parts or int(np.clip(len(states) // (5 * states.shape[-1] ** 2), 1, 5))
    return [fit_mixture(states[:, [k]], slices(states[:, k, -2], parts)) for k in range(states.shape[1])]


def aligned(run: Floats, roles: list[Mixture]) -> Floats:
    """Undo label switching: match each draw's types to one t distribution each, refit, and repeat."""
    run = relabel(run, roles)
    for _ in range(10):
        run, before = relabel(run, fit_roles(run, 1)), run
        if (run != before).any(axis=(2, 3)).mean() < 0.002:
            break
    return run
