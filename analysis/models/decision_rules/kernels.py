"""The compiled inner loops: the likelihood with types summed out, the prior, and the sampler's moves.

A state has one row, or block, for each type: the polynomial's coefficients, log sigma, and a log
weight. Shares are the weights over their sum. The log of that sum has a normal prior of its own,
which integrates to one and lets a block move without touching the others.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analysis.models.decision_rules.elementary import OPTIONS, exp, inlined, log, scaled_tail

Floats = NDArray[np.float64]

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


class Proposal(NamedTuple):
    blocks: Mixture
    states: Mixture  # consecutive components, one for each type, make up a component over whole states
    orders: NDArray[np.int64]  # every permutation of the types


compiled = njit(cache=True, **OPTIONS)
# Called only from compiled code. Leaving out their Python wrappers shortens the compilation.
inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)


@inner
def _type_log_likelihood(target: Target, block: Floats, out: Floats) -> None:
    """Each subject's sum of log P(d_nt | k) under one type (Houser, Keane and McCabe 2004, section 4.2)."""
    first_row, cell, advantage, basis = target.first_row, target.cell, target.advantage, target.basis
    differential, exponent, factor = np.empty(len(basis)), np.empty(len(cell)), np.empty(len(cell))
    for c in range(len(basis)):
        total = 0.0
        for j in range(basis.shape[1]):
            total += basis[c, j] * block[j]
        differential[c] = total
    for row in range(len(cell)):
        factor[row] = differential[cell[row]]
    precision = math.exp(-max(block[-2], -300.0))
    # Phi(z) = factor * exp(exponent), so that a subject needs one logarithm, unless the product underflows.
    for row in range(len(cell)):
        z = (advantage[row] + factor[row]) * precision
        tail = scaled_tail(abs(z) if abs(z) < 1e100 else 1e100)
        unlikely = exp(-z * z / 2 if abs(z) < 9 else -40.5) * tail
        factor[row], exponent[row] = (1 - unlikely, 0.0) if z > 0 else (tail, -z * z / 2)
    products = np.empty(len(out))
    for subject in range(len(out)):
        first, last = np.uint64(first_row[subject]), np.uint64(first_row[subject + 1])
        total, product = 0.0, 1.0
        for row in range(first, last):
            total, product = total + exponent[row], product * factor[row]
        if product < 1e-280:
            product = 1.0
            for row in range(first, last):
                total += math.log(factor[row])
        out[subject], products[subject] = total, product
    for subject in range(len(out)):
        out[subject] += log(products[subject])


@inner
def _log_prior(target: Target, state: Floats) -> float:
    """Equation 5 without its ordering of the sigmas, as a density over the state's own coordinates."""
    types, alpha = len(state), target.concentration
    log_total = _log_sum(state[:, -1])
    value = math.lgamma(types * alpha) - types * math.lgamma(alpha)
    value -= (log_total / target.total_sd) ** 2 / 2 + math.log(target.total_sd * math.sqrt(2 * math.pi))
    for j, sd in enumerate(target.prior_sd):
        value -= types * math.log(sd * math.sqrt(2 * math.pi))
        for k in range(types):
            value -= (state[k, j] / sd) ** 2 / 2
    for k in range(types):
        log_chi2 = math.log(target.noise_scale) - 2 * state[k, -2]
        value += (math.log(2 / math.pi) + log_chi2 - math.exp(log_chi2)) / 2
        value += alpha * (state[k, -1] - log_total)
    return value


@inner
def _log_sum(values: Floats) -> float:
    top = -math.inf
    for value in values:
        top = max(top, value)
    if top == -math.inf:
        return top
    total = 0.0
    for value in values:
        total += math.exp(value - top)
    return top + math.log(total)


@compiled
def evaluate(target: Target, states: Floats, membership: Floats) -> Floats:
    """Log-likelihood and log prior of each state. Adds type probabilities to `membership`, (types, subjects)."""
    types, subjects = states.shape[1], len(target.first_row) - 1
    table = np.empty((types, subjects))
    mixed = np.empty(subjects)
    out = np.zeros((len(states), 2))
    for number, state in enumerate(states):
        for k in range(types):
            _type_log_likelihood(target, state[k], table[k])
        _sum_others(state, table, np.int64(-1), mixed)
        for subject in range(subjects):
            out[number, 0] += mixed[subject]
        for k in range(types):
            own, log_weight, chances = table[k], state[k, -1], membership[k]
            for subject in range(subjects):
                chances[subject] += exp(own[subject] + log_weight - mixed[subject])
        out[number, 0] -= subjects * _log_sum(state[:, -1])
        out[number, 1] = _log_prior(target, state)
    return out


@inlined
def _distance(mean: Floats, inverse_root: Floats, m: int, block: Floats) -> float:
    total = 0.0
    for i in range(len(block)):
        part = 0.0
        for j in range(i + 1):
            part += inverse_root[m, i, j] * (block[j] - mean[m, j])
        total += part * part
    return total


@inner
def _log_parts(mixture: Mixture, block: Floats, out: Floats) -> None:
    """The log of each component's weighted density."""
    mean, inverse_root, log_constant = mixture.mean, mixture.inverse_root, mixture.log_constant
    for m in range(len(out)):
        out[m] = _distance(mean, inverse_root, m, block)
    for m in range(len(out)):
        out[m] = log_constant[m] - (DEGREES + len(block)) / 2 * log(1 + out[m] / DEGREES)


@inner
def _log_density(mixture: Mixture, block: Floats, parts: Floats) -> float:
    """Also leaves each component's probability, given the block, in `parts`."""
    _log_parts(mixture, block, parts)
    top, total = -math.inf, 0.0
    for m in range(len(parts)):
        top = max(top, parts[m])
    for m in range(len(parts)):
        parts[m] = exp(parts[m] - top)
        total += parts[m]
    for m in range(len(parts)):
        parts[m] /= total
    return top + math.log(total)


@inner
def _pick(chances: Floats, point: float) -> int:
    for m in range(len(chances) - 1):
        point -= chances[m]
        if point < 0:
            return m
    return len(chances) - 1


@inner
def _draw(mixture: Mixture, m: int, degrees: float, spread: float, rng: np.random.Generator, out: Floats) -> None:
    scale = math.sqrt(spread / (2 * rng.standard_gamma(degrees / 2)))
    _copy(mixture.mean[m], out)
    for j in range(len(out)):
        noise = scale * rng.standard_normal()
        for i in range(j, len(out)):
            out[i] += mixture.root[m, i, j] * noise


@inner
def _propose(mixture: Mixture, block: Floats, parts: Floats, rng: np.random.Generator, out: Floats) -> None:
    """A move that is reversible with respect to the mixture, so that only its density enters the ratio.

    It is a fresh draw, or a Crank-Nicolson step of random length within the block's own component.
    """
    kind = rng.random()
    if kind < 0.12:
        _draw(mixture, _pick(mixture.weight, rng.random()), DEGREES, DEGREES, rng, out)
        return
    m = _pick(parts, rng.random())
    length = 1.0 if kind < 0.45 else 1 - 0.97 * rng.random()
    distance = _distance(mixture.mean, mixture.inverse_root, m, block)
    _draw(mixture, m, DEGREES + len(block), length**2 * (DEGREES + distance), rng, out)
    for i in range(len(block)):
        out[i] += math.sqrt(1 - length**2) * (block[i] - mixture.mean[m, i])


@inner
def _log_target(target: Target, state: Floats, k: int, own: Floats, others: Floats) -> float:
    total, log_weight = 0.0, state[k, -1]
    for first in range(0, len(own), 1000):  # so many factors of at most 2 cannot overflow
        product, ours, theirs = 1.0, own[first : first + 1000], others[first : first + 1000]
        for subject in range(len(ours)):
            gap = ours[subject] + log_weight - theirs[subject]
            total += theirs[subject] if gap < 0 else ours[subject] + log_weight
            product *= 1 + exp(-abs(gap))
        total += math.log(product)
    return total - len(own) * _log_sum(state[:, -1]) + _log_prior(target, state)


@inner
def _trade_shares(target: Target, state: Floats, table: Floats, rng: np.random.Generator) -> None:
    """Move weight within each pair of types. Two similar types can trade far more than a block move dares."""
    types, subjects = table.shape
    likelihood, mixed = np.empty((types, subjects)), np.empty(subjects)
    _sum_others(state, table, np.int64(-1), mixed)
    for k in range(types):
        for subject in range(subjects):
            likelihood[k, subject] = exp(table[k, subject] - mixed[subject])
    for subject in range(subjects):
        mixed[subject] = 1.0
    for j in range(types):
        for k in range(j):
            first, second = math.exp(state[j, -1]), math.exp(state[k, -1])
            odds = math.exp(state[j, -1] - state[k, -1] + 2 * rng.random() * rng.standard_normal())
            new_first, new_second = (first + second) * odds / (1 + odds), (first + second) / (1 + odds)
            gain, product = target.concentration * math.log(new_first * new_second / (first * second)), 1.0
            for subject in range(subjects):
                product *= 1 + (new_first - first) * (likelihood[j, subject] - likelihood[k, subject]) / mixed[subject]
                if not 1e-200 < product < 1e200:
                    gain, product = gain + math.log(product), 1.0
            if math.log(rng.random()) < gain + math.log(product):
                state[j, -1], state[k, -1] = math.log(new_first), math.log(new_second)
                for subject in range(subjects):
                    mixed[subject] += (new_first - first) * (likelihood[j, subject] - likelihood[k, subject])


@inner
def _log_importance(target: Target, proposal: Proposal, state: Floats, table: Floats) -> float:
    """log(posterior / proposal) of a whole state, up to a constant, whatever the order of its types."""
    types, subjects = table.shape
    mixture, orders = proposal.states, proposal.orders
    fit = np.empty((types, len(mixture.weight)))
    for k in range(types):
        _log_parts(mixture, state[k], fit[k])
    terms = np.empty(len(mixture.weight) // types * len(orders))
    for c in range(len(mixture.weight) // types):
        counted_too_often = (types - 1) * math.log(mixture.weight[c * types])
        for number in range(len(orders)):
            total = -counted_too_often
            for role in range(types):
                total += fit[orders[number, role], c * types + role]
            terms[c * len(orders) + number] = total
    others = np.empty(subjects)
    first = np.int64(0)  # a bare 0 would have both functions compiled once more
    _sum_others(state, table, first, others)
    return _log_target(target, state, first, table[0], others) - _log_sum(terms)


@inner
def _jump(target: Target, proposal: Proposal, state: Floats, table: Floats, rng: np.random.Generator) -> None:
    """Propose all types afresh, which reaches modes that differ in more than one of them."""
    types = len(state)
    trial, trial_table = np.empty_like(state), np.empty_like(table)
    first = _pick(proposal.states.weight, rng.random()) // types * types
    order = proposal.orders[int(rng.random() * len(proposal.orders))]
    for k in range(types):
        _draw(proposal.states, first + order[k], DEGREES, DEGREES, rng, trial[k])
        _type_log_likelihood(target, trial[k], trial_table[k])
    gain = _log_importance(target, proposal, trial, trial_table) - _log_importance(target, proposal, state, table)
    if math.log(rng.random()) < gain:
        for k in range(types):
            _copy(trial[k], state[k])
            _copy(trial_table[k], table[k])


@inner
def _sum_others(state: Floats, table: Floats, k: int, out: Floats) -> None:
    """Each subject's log of weight times likelihood, summed over all types but k, which may be -1."""
    total = np.empty(len(out))
    for subject in range(len(out)):
        out[subject], total[subject] = -1e300, 1.0  # what is left if there is no other type
    for j in range(len(state)):
        if j != k:
            own, log_weight = table[j], state[j, -1]
            for subject in range(len(out)):
                gap = own[subject] + log_weight - out[subject]
                ratio = exp(-abs(gap))
                total[subject] = total[subject] + ratio if gap < 0 else total[subject] * ratio + 1
                out[subject] = out[subject] if gap < 0 else own[subject] + log_weight
    for subject in range(len(out)):
        out[subject] += log(total[subject])


@compiled
def run_chain(
    target: Target, state: Floats, proposal: Proposal, draws: int, sweeps: int, moves: int, rng: np.random.Generator
) -> Floats:
    """Metropolis-Hastings, one type's block at a time, with every subject's type summed out.

    All blocks share one proposal, so the chain treats the labels alike. `state` moves in place.
    """
    types, width = state.shape
    subjects = len(target.first_row) - 1
    table = np.empty((types, subjects))
    for k in range(types):
        _type_log_likelihood(target, state[k], table[k])
    mixture = proposal.blocks
    others, trial_row = np.empty(subjects), np.empty(subjects)
    parts, trial_parts = np.empty(len(mixture.weight)), np.empty(len(mixture.weight))
    kept = np.empty(width)
    out = np.empty((draws, types, width))
    for sweep in range(draws * sweeps):
        for k in range(types):
            _sum_others(state, table, k, others)
            current = _log_target(target, state, k, table[k], others) - _log_density(mixture, state[k], parts)
            for _ in range(moves):
                _copy(state[k], kept)
                _propose(mixture, kept, parts, rng, state[k])
                _type_log_likelihood(target, state[k], trial_row)
                trial = _log_target(target, state, k, trial_row, others) - _log_density(mixture, state[k], trial_parts)
                if math.log(rng.random()) < trial - current:
                    current = trial
                    _copy(trial_row, table[k])
                    _copy(trial_parts, parts)
                else:
                    _copy(kept, state[k])
        if types > 1:
            _jump(target, proposal, state, table, rng)
            _trade_shares(target, state, table, rng)
        shift = target.total_sd * rng.standard_normal() - _log_sum(state[:, -1])
        for k in range(types):
            state[k, -1] += shift
            _copy(state[k], out[sweep // sweeps, k])
    return out


@inner
def _copy(source: Floats, destination: Floats) -> None:
    """Slice assignment would add seconds to the compilation."""
    for i in range(len(source)):
        destination[i] = source[i]
