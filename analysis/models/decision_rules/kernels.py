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

from analysis.models.decision_rules.elementary import OPTIONS, exp, log, scaled_tail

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


class _Flat(NamedTuple):
    """A mixture laid out so that all its components are weighed in the same vector instructions."""

    whitening: Floats  # (width + 1, width × components): a row of constants, and one for each coordinate of a block
    log_constant: Floats


class _Space(NamedTuple):
    """What the likelihood needs, with its scratch arrays. The kernels allocate nothing and count no references."""

    first_row: NDArray[np.int64]
    cell: NDArray[np.uint32]
    advantage: Floats
    terms: Floats  # the basis, transposed
    differential: Floats
    by_row: Floats
    products: Floats


class _Belief(NamedTuple):
    prior_sd: Floats
    log_noise_scale: float
    concentration: float
    total_sd: float


def _parts_of(target: Target) -> tuple[_Space, _Belief]:
    scratch = np.empty(len(target.basis)), np.empty((2, len(target.cell))), np.empty(len(target.first_row) - 1)
    space = _Space(target.first_row, target.cell, target.advantage, np.ascontiguousarray(target.basis.T), *scratch)
    return space, _Belief(target.prior_sd, math.log(target.noise_scale), target.concentration, target.total_sd)


def _flat(mixture: Mixture) -> _Flat:
    constants = -np.einsum("mij,mj->mi", mixture.inverse_root, mixture.mean)
    rows = np.dstack([constants, mixture.inverse_root]).transpose(2, 1, 0)
    return _Flat(np.ascontiguousarray(rows).reshape(len(rows), -1), mixture.log_constant)


def evaluate(target: Target, states: Floats) -> tuple[Floats, Floats]:
    """Each state's log-likelihood and log prior, and the sums of type probabilities, shaped (subjects, types)."""
    types, subjects = states.shape[1], len(target.first_row) - 1
    out, membership = np.zeros((len(states), 2)), np.zeros((types, subjects))
    _evaluate(*_parts_of(target), states, np.empty((types, subjects)), np.empty((2, subjects)), membership, out)
    alpha, log_root = target.concentration, math.log(2 * math.pi) / 2
    out[:, 1] += math.lgamma(types * alpha) - math.log(target.total_sd) - log_root
    out[:, 1] += types * (math.log(2 / math.pi) / 2 - math.lgamma(alpha) - (np.log(target.prior_sd) + log_root).sum())
    return out, membership.T


def run_chain(
    target: Target, state: Floats, proposal: Proposal, draws: int, sweeps: int, moves: int, rng: np.random.Generator
) -> Floats:
    """Metropolis-Hastings, one type's block at a time, with every subject's type summed out.

    All blocks share one proposal, so the chain treats the labels alike. `state` moves in place.
    """
    (types, width), subjects = state.shape, len(target.first_row) - 1
    blocks, states = len(proposal.blocks.weight), len(proposal.states.weight)
    work = (
        np.empty((2, types, subjects)),
        np.empty((2, subjects)),
        np.empty((types, width)),
        np.empty((2, 2, blocks)),
        np.empty((types + 1, states)),
        np.empty(width * max(blocks, states)),
        np.empty(states // types * len(proposal.orders)),
    )
    out, flats = np.empty((draws, types, width)), (_flat(proposal.blocks), _flat(proposal.states))
    _run_chain(*_parts_of(target), proposal, *flats, state, sweeps, moves, rng, *work, out)
    return out


compiled = njit(cache=True, no_cfunc_wrapper=True, _nrt=False, **OPTIONS)
# Called only from compiled code. Leaving out their Python wrappers shortens the compilation.
inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **OPTIONS)


@inner
def _type_log_likelihood(space: _Space, block: Floats, out: Floats) -> None:
    """Each subject's sum of log P(d_nt | k) under one type (Houser, Keane and McCabe 2004, section 4.2)."""
    first_row, cell, advantage, terms, differential, by_row, products = space
    factor, exponent = by_row[0], by_row[1]
    for c in range(len(differential)):
        differential[c] = 0.0
    for j in range(len(terms)):
        coefficient, term = block[j], terms[j]
        for c in range(len(differential)):
            differential[c] += term[c] * coefficient
    for row in range(len(cell)):
        factor[row] = differential[cell[row]]
    precision = math.exp(-max(block[-2], -300.0))
    # Phi(z) = factor * exp(exponent), so that a subject needs one logarithm, unless the product underflows.
    for row in range(len(cell)):
        z = (advantage[row] + factor[row]) * precision
        tail = scaled_tail(abs(z) if abs(z) < 1e100 else 1e100)
        unlikely = exp(-z * z / 2 if abs(z) < 9 else -40.5) * tail
        factor[row], exponent[row] = (1 - unlikely, 0.0) if z > 0 else (tail, -z * z / 2)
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
def _log_total(state: Floats) -> float:
    """Of the weights. Their prior keeps it near zero."""
    total = 1e-300
    for k in range(len(state)):
        total += math.exp(state[k, -1])
    return math.log(total)


@inner
def _log_prior(belief: _Belief, state: Floats, log_total: float) -> float:
    """Equation 5 without its ordering of the sigmas, over the state's own coordinates, up to a constant."""
    value = -((log_total / belief.total_sd) ** 2) / 2
    for k in range(len(state)):
        for j in range(len(belief.prior_sd)):
            value -= (state[k, j] / belief.prior_sd[j]) ** 2 / 2
        log_chi2 = belief.log_noise_scale - 2 * state[k, -2]
        value += (log_chi2 - math.exp(log_chi2)) / 2 + belief.concentration * (state[k, -1] - log_total)
    return value


@inner
def _sum_others(state: Floats, table: Floats, k: int, sums: Floats) -> None:
    """Puts in `sums[0]` each subject's log of weight times likelihood, summed over all types but k (or -1)."""
    out, total = sums[0], sums[1]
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
def _evaluate(
    space: _Space, belief: _Belief, states: Floats, table: Floats, sums: Floats, membership: Floats, out: Floats
) -> None:
    types, subjects = table.shape
    mixed = sums[0]
    for number in range(len(states)):
        state = states[number]
        for k in range(types):
            _type_log_likelihood(space, state[k], table[k])
        _sum_others(state, table, np.int64(-1), sums)
        log_total = _log_total(state)
        total = -subjects * log_total
        for subject in range(subjects):
            total += mixed[subject]
        for k in range(types):
            own, log_weight, chances = table[k], state[k, -1], membership[k]
            for subject in range(subjects):
                chances[subject] += exp(own[subject] + log_weight - mixed[subject])
        out[number, 0], out[number, 1] = total, _log_prior(belief, state, log_total)


@inner
def _log_parts(flat: _Flat, block: Floats, whitened: Floats, out: Floats, distances: Floats) -> None:
    """The log of each component's weighted density, and the block's squared distance from it."""
    whitening, log_constant = flat
    count, size = np.uint64(len(out)), np.uint64(whitening.shape[1])
    _copy(whitening[0], whitened)
    for j in range(len(block)):
        row, value = whitening[j + 1], block[j]
        for place in range(np.uint64(j) * count, size):  # the roots are triangular
            whitened[place] += row[place] * value
    for m in range(count):
        distances[m] = 0.0
    for i in range(len(block)):
        first = np.uint64(i) * count
        for m in range(count):
            distances[m] += whitened[first + m] * whitened[first + m]
    for m in range(count):
        out[m] = log_constant[m] - (DEGREES + len(block)) / 2 * log(1 + distances[m] / DEGREES)


@inner
def _normalise(parts: Floats) -> float:
    """Turns logarithms into probabilities, and returns the log of their sum."""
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
    """`degrees` is whole: each two of them add an exponential to the chi-square, and an odd one a squared normal."""
    product, odd = 1.0, rng.standard_normal() ** 2 * (degrees % 2)
    for _ in range(int(degrees) // 2):
        product *= 1 - rng.random()
    scale = math.sqrt(spread / (odd - 2 * math.log(product)))
    _copy(mixture.mean[m], out)
    for j in range(len(out)):
        noise = scale * rng.standard_normal()
        for i in range(j, len(out)):
            out[i] += mixture.root[m, i, j] * noise


@inner
def _log_target(belief: _Belief, state: Floats, k: int, own: Floats, others: Floats) -> float:
    total, log_weight = 0.0, state[k, -1]
    for first in range(0, len(own), 1000):  # so many factors of at most 2 cannot overflow
        product = 1.0
        for subject in range(np.uint64(first), np.uint64(min(first + 1000, len(own)))):
            gap = own[subject] + log_weight - others[subject]
            total += others[subject] if gap < 0 else own[subject] + log_weight
            product *= 1 + exp(-abs(gap))
        total += math.log(product)
    log_total = _log_total(state)
    return total - len(own) * log_total + _log_prior(belief, state, log_total)


@inner
def _trade_shares(
    concentration: float, state: Floats, table: Floats, likelihood: Floats, sums: Floats, rng: np.random.Generator
) -> None:
    """Move weight within each pair of types. Two similar types can trade far more than a block move dares."""
    types, subjects = table.shape
    _sum_others(state, table, np.int64(-1), sums)
    mixed = sums[0]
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
            gain, product = concentration * math.log(new_first * new_second / (first * second)), 1.0
            for subject in range(subjects):
                product *= 1 + (new_first - first) * (likelihood[j, subject] - likelihood[k, subject]) / mixed[subject]
                if not 1e-200 < product < 1e200:
                    gain, product = gain + math.log(product), 1.0
            if math.log(rng.random()) < gain + math.log(product):
                state[j, -1], state[k, -1] = math.log(new_first), math.log(new_second)
                for subject in range(subjects):
                    mixed[subject] += (new_first - first) * (likelihood[j, subject] - likelihood[k, subject])


@inner
def _log_proposal(
    flat: _Flat, weight: Floats, orders: NDArray[np.int64], state: Floats, fit: Floats, whitened: Floats, terms: Floats
) -> float:
    """Of a whole state, up to a constant, whatever the order of its types."""
    types = len(state)
    for k in range(types):
        _log_parts(flat, state[k], whitened, fit[k], fit[types])
    for c in range(len(weight) // types):
        counted_too_often = (types - 1) * math.log(weight[c * types])
        for number in range(len(orders)):
            total = -counted_too_often
            for role in range(types):
                total += fit[orders[number, role], c * types + role]
            terms[c * len(orders) + number] = total
    return _normalise(terms)


@compiled
def _run_chain(
    space: _Space,
    belief: _Belief,
    proposal: Proposal,
    flat_blocks: _Flat,
    flat_states: _Flat,
    state: Floats,
    sweeps: int,
    moves: int,
    rng: np.random.Generator,
    tables: Floats,
    sums: Floats,
    trial: Floats,
    weighed: Floats,
    fit: Floats,
    whitened: Floats,
    terms: Floats,
    out: Floats,
) -> None:
    (types, width), (blocks, whole, orders) = state.shape, proposal
    table, trial_table, others, kept = tables[0], tables[1], sums[0], trial[0]
    first = np.int64(0)  # a bare 0 would have functions compiled once more
    for k in range(types):
        _type_log_likelihood(space, state[k], table[k])
    for sweep in range(len(out) * sweeps):
        for k in range(types):
            block, now = state[k], first  # weighed[now] has each component's probability, and its distance
            _sum_others(state, table, k, sums)
            _log_parts(flat_blocks, block, whitened, weighed[now, 0], weighed[now, 1])
            current = _log_target(belief, state, k, table[k], others) - _normalise(weighed[now, 0])
            for _ in range(moves):
                # A fresh draw, or a Crank-Nicolson step of random length within the block's own component. Both are
                # reversible with respect to the mixture, so only its density enters the ratio.
                _copy(block, kept)
                kind = rng.random()
                m = _pick(blocks.weight if kind < 0.12 else weighed[now, 0], rng.random())
                length = 1.0 if kind < 0.45 else 1 - 0.97 * rng.random()
                known, distance = (0, 0.0) if kind < 0.12 else (width, weighed[now, 1, m])
                _draw(blocks, m, DEGREES + known, length * length * (DEGREES + distance), rng, block)
                for i in range(width):
                    block[i] += math.sqrt(1 - length * length) * (kept[i] - blocks.mean[m, i])
                _type_log_likelihood(space, block, trial_table[0])
                _log_parts(flat_blocks, block, whitened, weighed[1 - now, 0], weighed[1 - now, 1])
                value = _log_target(belief, state, k, trial_table[0], others) - _normalise(weighed[1 - now, 0])
                if math.log(rng.random()) < value - current:
                    current, now = value, 1 - now
                    _copy(trial_table[0], table[k])
                else:
                    _copy(kept, block)
        if types > 1:  # propose all types afresh, which reaches modes that differ in more than one of them
            group, order = _pick(whole.weight, rng.random()) // types, orders[int(rng.random() * len(orders))]
            for k in range(types):
                _draw(whole, group * types + order[k], DEGREES, DEGREES, rng, trial[k])
                _type_log_likelihood(space, trial[k], trial_table[k])
            gain = 0.0
            for side in range(2):
                one, sign = (state, -1) if side == 0 else (trial, 1)
                _sum_others(one, tables[side], first, sums)
                gain += sign * _log_target(belief, one, first, tables[side, 0], others)
                gain -= sign * _log_proposal(flat_states, whole.weight, orders, one, fit, whitened, terms)
            if math.log(rng.random()) < gain:
                for k in range(types):
                    _copy(trial[k], state[k])
                    _copy(trial_table[k], table[k])
            _trade_shares(belief.concentration, state, table, trial_table, sums, rng)
        shift = belief.total_sd * rng.standard_normal() - _log_total(state)
        for k in range(types):
            state[k, -1] += shift
            _copy(state[k], out[sweep // sweeps, k])


@inner
def _copy(source: Floats, destination: Floats) -> None:
    """Slice assignment would add seconds to the compilation."""
    for i in range(len(source)):
        destination[i] = source[i]
