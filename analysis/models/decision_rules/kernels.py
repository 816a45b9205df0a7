"""The compiled densities: the likelihood with types summed out, the prior, and mixtures of t distributions.

A state has one row, or block, for each type: the polynomial's coefficients, log sigma, and a log
weight. Shares are the weights over their sum. The log of that sum has a normal prior of its own,
which integrates to one and lets a block move without touching the others.

Sixteen blocks are weighed at once, each in a lane, with a row for each of their coordinates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.models.decision_rules.lanes import (
    LANES,
    Lanes,
    Rows,
    all_of,
    compiled,
    exp,
    inner,
    larger,
    load,
    log,
    rows,
    smaller,
    store,
    surprise,
)

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]

DEGREES = 12.0  # of freedom of every t proposal


class Target(NamedTuple):
    """Data and prior. Rows are grouped by subject, and a cell is a state (X1, X2) and a choice."""

    first_row: NDArray[np.int64]  # of each subject, and one past the end
    cell: NDArray[np.uint32]  # of each row
    advantage: Floats  # of the chosen payoff over the other, in each row
    basis: Floats  # (cells, coefficients), negated where 2 was chosen
    prior_sd: Floats
    noise_scale: float  # sigma^2 ~ noise_scale / chi2(1)
    concentration: float  # of the Dirichlet prior on shares
    total_sd: float


class Mixture(NamedTuple):
    """A mixture of multivariate t distributions over one block."""

    weight: Floats
    mean: Floats
    root: Floats  # Cholesky factors of the scale matrices
    inverse_root: Floats
    log_constant: Floats  # of each weighted density


class Choices(NamedTuple):
    """A target's data as the kernels take them."""

    first_row: NDArray[np.uint32]
    cell: NDArray[np.uint32]
    advantage: Singles
    basis: Singles
    differential: Rows  # scratch, a row for each cell


class Belief(NamedTuple):
    """The same for its prior."""

    precision: Floats  # of each coefficient
    log_noise_scale: float
    concentration: float
    total_sd: float


def choices_of(target: Target) -> Choices:
    advantage, basis = (np.ascontiguousarray(values, np.float32) for values in (target.advantage, target.basis))
    return Choices(target.first_row.astype(np.uint32), target.cell, advantage, basis, rows(len(basis)))


def whitening_of(mixture: Mixture) -> Singles:
    """Shaped (components, width, 1 + width): a constant, and then the inverse root."""
    constants = -np.einsum("mij,mj->mi", mixture.inverse_root, mixture.mean)
    return np.dstack([constants, mixture.inverse_root]).astype(np.float32, order="C")


def in_lanes(blocks: Floats) -> Singles:
    """From (count, ...) to (batches, ..., LANES). Zeros fill the last batch."""
    padded = np.zeros((-(-len(blocks) // LANES) * LANES, *blocks.shape[1:]), np.float32)
    padded[: len(blocks)] = blocks
    return np.ascontiguousarray(np.moveaxis(padded.reshape(-1, LANES, *blocks.shape[1:]), 1, -1))


def evaluate(target: Target, states: Floats) -> tuple[Floats, Floats]:
    """Each state's log-likelihood, and the sums of type probabilities, shaped (subjects, types)."""
    (count, types, _), subjects = states.shape, len(target.first_row) - 1
    batches, counted = in_lanes(states), in_lanes(np.ones(count))
    tables, membership = (rows(types * subjects).reshape(types, subjects, LANES) for _ in range(2))
    out = np.zeros((len(batches), LANES))
    _evaluate(choices_of(target), batches, counted, tables, membership, out)
    log_total = np.log(np.exp(states[..., -1]).sum(axis=1))
    return out.ravel()[:count] - subjects * log_total, membership.sum(axis=2, dtype=float).T


def log_prior(target: Target, states: Floats) -> Floats:
    """Equation 5 without its ordering of the sigmas, over the own coordinates of states shaped (..., types, width)."""
    types, alpha, log_root = states.shape[-2], target.concentration, math.log(2 * math.pi) / 2
    log_total = np.log(np.exp(states[..., -1]).sum(axis=-1))
    log_chi2 = math.log(target.noise_scale) - 2 * states[..., -2]
    each = (log_chi2 - np.exp(log_chi2) - states[..., :-2] ** 2 @ target.prior_sd**-2.0) / 2 + alpha * states[..., -1]
    constant = math.lgamma(types * alpha) - math.log(target.total_sd) - log_root
    constant += types * (math.log(2 / math.pi) / 2 - math.lgamma(alpha) - (np.log(target.prior_sd) + log_root).sum())
    return constant + each.sum(axis=-1) - types * alpha * log_total - (log_total / target.total_sd) ** 2 / 2


def densities(mixture: Mixture, batches: Singles) -> tuple[Singles, Singles, Singles]:
    """For blocks `in_lanes`: the log density, and by component its probability and the squared distance from it."""
    chances, distances = np.empty((2, len(batches), len(mixture.weight), LANES), np.float32)
    out = np.empty((len(batches), LANES), np.float32)
    _densities(whitening_of(mixture), mixture.log_constant, batches, chances, distances, out)
    return out, chances, distances


@inner
def log_joints(choices: Choices, blocks: Rows, table: Rows) -> None:
    """For each subject, the log of the weight times their likelihood (Houser and others 2004, section 4.2)."""
    first_row, cell, advantage, basis, differential = choices
    precision = exp(smaller(0 - load(blocks, len(blocks) - 2), 20))
    for c in range(len(basis)):
        total = all_of(0)
        for j in range(basis.shape[1]):
            total += load(blocks, j) * basis[c, j]
        store(differential, c, total * precision)
    for subject in range(len(table)):
        total = load(blocks, len(blocks) - 1)
        for row in range(first_row[subject], first_row[subject + 1]):
            total -= surprise(load(differential, cell[row]) + advantage[row] * precision)
        store(table, subject, larger(total, -1e30))


@inner
def log_density(whitening: Singles, log_constant: Floats, blocks: Rows, chances: Rows, distances: Rows) -> Lanes:
    """Of a mixture. It also gives each component's probability, and the squared distance from it."""
    top, total, width = all_of(-1e30), all_of(0), len(blocks)
    for m in range(len(whitening)):
        distance = all_of(0)
        for i in range(0, width, 2):  # two coordinates at a time, which halves the loading
            other = min(i + 1, width - 1)
            first, second = all_of(whitening[m, i, 0]), all_of(whitening[m, other, 0])
            for j in range(other + 1):
                value = load(blocks, j)
                first, second = first + value * whitening[m, i, j + 1], second + value * whitening[m, other, j + 1]
            distance += first * first + second * second * (other - i)
        store(distances, m, smaller(distance, 1e30))
    for m in range(len(whitening)):
        part = log_constant[m] - (DEGREES + width) / 2 * log(1 + load(distances, m) * (1 / DEGREES))
        store(chances, m, part)
        top = larger(top, part)
    for m in range(len(whitening)):
        store(chances, m, exp(larger(load(chances, m) - top, -50)))
        total += load(chances, m)
    scale = 1 / total
    for m in range(len(whitening)):
        store(chances, m, load(chances, m) * scale)
    return top + log(total)


@compiled
def _densities(
    whitening: Singles, log_constant: Floats, batches: Singles, chances: Singles, distances: Singles, out: Rows
) -> None:
    for n in range(len(batches)):
        store(out, n, log_density(whitening, log_constant, batches[n], chances[n], distances[n]))


@compiled
def _evaluate(
    choices: Choices, batches: Singles, counted: Rows, tables: Singles, membership: Singles, out: Floats
) -> None:
    types, subjects, _ = tables.shape
    for n in range(len(batches)):
        for k in range(types):
            log_joints(choices, batches[n, k], tables[k])
        for subject in range(subjects):
            top, total = all_of(-3e38), all_of(0)
            for k in range(types):
                top = larger(top, load(tables, k * subjects + subject))
            for row in range(subject, types * subjects, subjects):
                store(tables, row, exp(larger(load(tables, row) - top, -50)))
                total += load(tables, row)
            for row in range(subject, types * subjects, subjects):
                store(membership, row, load(membership, row) + load(tables, row) * (load(counted, n) / total))
            store(tables, subject, top + log(total))
            for lane in range(LANES):
                out[n, lane] += tables[0, subject, lane]
