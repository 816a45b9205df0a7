"""The compiled moves of one chain. Each weighs sixteen blocks at once, and then chooses among them.

The first lanes hold the types' own blocks, and the others hold candidates. Candidates come from one mixture q, either
afresh or by steps that leave q unchanged. So a choice in proportion to posterior / q leaves the posterior unchanged
(Tjelmeland 2004). All types share q, and the chain treats their labels alike.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from analysis.models.decision_rules import kernels, members
from analysis.models.decision_rules.kernels import DEGREES, Belief, Choices, Floats, Mixture, Singles, Target
from analysis.models.decision_rules.lanes import (
    LANES,
    LOG_2,
    Lanes,
    Rows,
    all_of,
    compiled,
    exp,
    exponent,
    if_positive,
    inner,
    larger,
    largest,
    load,
    log,
    mantissa,
    rows,
    smaller,
    store,
)

Places = NDArray[np.uint32]  # the lane of each type
IMPOSSIBLE = -1e30
NEAR = 0.5  # the share of steps that also try candidates near one type


class _Proposal(NamedTuple):
    cumulative: Floats  # weights
    mean: Floats
    root: Floats
    whitening: Singles
    log_constant: Floats


class _Batch(NamedTuple):
    """Sixteen blocks, and what is known of them."""

    blocks: Rows
    table: Rows  # of `kernels.log_joints`
    odds: Rows  # the same without logarithms, over each subject's best
    own: Rows  # the log of prior / q, and the weight
    chances: Rows  # of each of q's components
    distances: Rows
    options: Rows
    others: Singles
    places: Places


def run_chain(target: Target, state: Floats, proposal: Mixture, draws: int, steps: int, rng: Generator) -> Floats:
    """`steps` lie between two draws. `state` moves in place."""
    (types, width), subjects, components = state.shape, len(target.first_row) - 1, len(proposal.weight)
    belief = Belief(target.prior_sd**-2.0, math.log(target.noise_scale), target.concentration, target.total_sd)
    mixture = _Proposal(
        proposal.weight.cumsum(), proposal.mean, proposal.root, kernels.whitening_of(proposal), proposal.log_constant
    )
    sizes = width, subjects, subjects, 2, components, components, LANES
    batch = _Batch._make([*map(rows, sizes), np.empty(subjects, np.float32), np.empty(types, np.uint32)])
    given, out = (kernels.choices_of(target), belief, mixture), np.empty((draws, types, width))
    _run(*given, batch, members.members_of(target), np.empty((2, width)), state, steps, rng, out)
    return out


@compiled
def _run(
    choices: Choices,
    belief: Belief,
    proposal: _Proposal,
    batch: _Batch,
    own_members: members.Members,
    scratch: Floats,
    state: Floats,
    steps: int,
    rng: Generator,
    out: Floats,
) -> None:
    (types, width), (blocks, table, odds, own, chances, distances, options, _, places) = state.shape, batch
    for step in range(steps * len(out)):
        moved = int(rng.random() * types)
        for near in range(1 + (rng.random() < NEAR)):
            _propose(proposal, batch, state[moved], places[moved] if near else -1, scratch, rng)
            for k in range(types):
                places[k] = k
                for i in range(width):
                    blocks[i, k] = state[k, i]
            kernels.log_joints(choices, blocks, table)
            for subject in range(len(table)):
                store(odds, subject, exp(load(table, subject) - largest(load(table, subject))))
            log_q = kernels.log_density(proposal.whitening, proposal.log_constant, blocks, chances, distances)
            store(own, 0, _log_prior(belief, blocks) - log_q)
            store(own, 1, exp(load(blocks, width - 1)))
            for turn in range(1 if near else types + (types > 1)):
                # After each type alone, two choose together. That reaches modes which differ in both.
                k = second = (moved + turn) % types
                if turn == types:
                    second = (k + 1 + int(rng.random() * (types - 1))) % types
                _weigh_options(belief, batch, k, second)
                count, row = (1, 0) if second == k else (LANES, places[second])
                places[second], places[k] = divmod(_choose(options, count, row * LANES + places[k], rng), LANES)
            for k in range(types):
                for i in range(width):
                    state[k, i] = blocks[i, places[k]]
        members.move(choices, belief, own_members, table, places, moved, state[moved], rng)
        total = 0.0
        for k in range(types):
            total += math.exp(state[k, -1])
        shift = belief.total_sd * rng.standard_normal() - math.log(total)
        for k in range(types):
            state[k, -1] += shift
            for i in range(width):
                out[step // steps, k, i] = state[k, i]


@inner
def _propose(proposal: _Proposal, batch: _Batch, block: Floats, near: int, scratch: Floats, rng: Generator) -> None:
    """Fills the candidates' lanes, afresh or around the block that is in the lane `near`."""
    (cumulative, means, roots, _, _), width, centre, noise = proposal, len(block), scratch[0], scratch[1]
    m, scale = 0, 1.0
    if near >= 0:
        # A Crank-Nicolson step within the block's own component, and from there one more to each candidate.
        left = rng.random() - batch.chances[0, near]
        while left > 0 and m < len(means) - 1:
            m += 1
            left -= batch.chances[m, near]
        length = 0.2 + 0.8 * rng.random()
        kept = math.sqrt(1 - length * length)
        scale = length * math.sqrt((DEGREES + batch.distances[m, near]) / _chi_square(DEGREES + width, rng))
        for i in range(width):
            noise[i] = rng.standard_normal()
            centre[i] = means[m, i] + kept * kept * (block[i] - means[m, i])
            for j in range(i + 1):
                centre[i] += kept * scale * roots[m, i, j] * noise[j]
    for lane in range(len(batch.places), LANES):
        if near < 0:
            m, point, scale = 0, rng.random(), math.sqrt(DEGREES / _chi_square(DEGREES, rng))
            for other in range(len(means) - 1):
                m += cumulative[other] < point
        for i in range(width):
            noise[i], total = rng.standard_normal(), 0.0
            for j in range(i + 1):
                total += roots[m, i, j] * noise[j]
            batch.blocks[i, lane] = scale * total + (means[m, i] if near < 0 else centre[i])


@inner
def _chi_square(degrees: float, rng: Generator) -> float:
    """`degrees` is whole: each two of them add an exponential, and an odd one a squared normal."""
    product, odd = 1.0, rng.standard_normal() ** 2 if degrees % 2 else 0.0
    for _ in range(int(degrees) // 2):
        product *= 1 - rng.random()
    return odd - 2 * math.log(product)


@inner
def _log_prior(belief: Belief, blocks: Rows) -> Lanes:
    """The terms of `kernels.log_prior` that belong to one block."""
    log_chi2 = belief.log_noise_scale - 2 * load(blocks, len(blocks) - 2)
    twice = log_chi2 - exp(smaller(log_chi2, 60))
    for j in range(len(belief.precision)):
        twice -= load(blocks, j) * load(blocks, j) * belief.precision[j]
    return 0.5 * twice + belief.concentration * load(blocks, len(blocks) - 1)


@inner
def _weigh_options(belief: Belief, batch: _Batch, k: int, second: int) -> None:
    """The log of posterior / q, up to a constant, if type k took each lane. A `second` type takes the row's lane.

    A choice is impossible if some subject's likelihood would be too small to compute beside that of their best lane.
    """
    odds, own, out, others, places = batch.odds, batch.own, batch.options, batch.others, batch.places
    taken, weight = 0, 0.0
    for subject in range(len(odds)):
        others[subject] = 0
    for j in range(len(places)):
        if j != k and j != second:
            taken, weight = taken | 1 << places[j], weight + own[1, places[j]]
            for subject in range(len(odds)):
                others[subject] += odds[subject, places[j]]
    pair = np.float32(second != k)
    for row in range(LANES if pair else 1):
        if pair and taken >> row & 1:
            store(out, row, all_of(IMPOSSIBLE))
            continue
        product, twos, least = all_of(1), all_of(0), all_of(1)
        for subject in range(len(odds)):
            mixed = load(odds, subject) + (others[subject] + pair * odds[subject, row])
            product, least = product * mixed, smaller(least, mixed)
            product, twos = mantissa(product), twos + exponent(product)
        log_total = log(load(own, 1) + (weight + pair * own[1, row]))
        value = log(product) + twos * LOG_2 + load(own, 0) + (own[0, row] if pair else 0)
        value -= log_total * (len(odds) + len(places) * belief.concentration + log_total * (0.5 / belief.total_sd**2))
        store(out, row, if_positive(least - 1e-30, larger(value, IMPOSSIBLE), IMPOSSIBLE))
        for lane in range(LANES):
            if taken >> lane & 1 or (pair and lane == row):
                out[row, lane] = IMPOSSIBLE


@inner
def _choose(options: Rows, count: int, now: int, rng: Generator) -> int:
    """By the log weights in the first rows. It proposes only to leave, which mixes better than Gibbs (Liu 1996)."""
    row, lane = divmod(now, LANES)
    if options[row, lane] <= IMPOSSIBLE / 2:  # no move leads here either
        return now
    top = all_of(IMPOSSIBLE)
    for n in range(count):
        top = larger(top, load(options, n))
    top = largest(top)
    for n in range(count):
        store(options, n, if_positive(load(options, n) - top + 60, exp(load(options, n) - top), 0))
    here, options[row, lane], rest = options[row, lane], 0, 0.0
    for n in range(count):
        for m in range(LANES):
            rest += options[n, m]
    left = rng.random() * rest
    for n in range(count):
        for m in range(LANES):
            left -= options[n, m]
            if left < 0:
                return n * LANES + m if rng.random() * (rest - options[n, m] + here) < rest else now
    return now
