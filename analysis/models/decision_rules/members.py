"""The compiled move of one type's rule, given who belongs to it.

A small type's members leave its rule free along thin ridges, which differ from one set of members to the next. No
mixture learns them all, but Hamiltonian Monte Carlo follows any. Here the lanes hold sixteen of the members' choices.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from analysis.models.decision_rules.kernels import Belief, Choices, Floats, Target
from analysis.models.decision_rules.lanes import (
    LANES,
    Rows,
    all_of,
    exp,
    inner,
    larger,
    load,
    rows,
    store,
    sum_of,
    surprise,
)

LEAPS = 40  # at most, and fewer where the members have many choices
SURE = 1e9  # the margin of a lane that holds no choice


class Members(NamedTuple):
    information: Floats  # (subjects, terms, terms): each one's sums of products of the polynomial's terms
    terms: Rows  # a row for each term, for the first sixteen choices, then for the next
    margins: Rows  # by which the rule prefers what was chosen
    slopes: Rows
    root: Floats
    vectors: Floats


def members_of(target: Target) -> Members:
    terms, groups = target.basis.shape[1], len(target.cell) // LANES + 1
    visits = np.zeros((len(target.first_row) - 1, len(target.basis)))
    np.add.at(visits, (np.repeat(np.arange(len(visits)), np.diff(target.first_row)), target.cell), 1)
    information = (visits @ np.einsum("ci,cj->cij", *[target.basis] * 2).reshape(-1, terms**2)).reshape(
        -1, terms, terms
    )
    scratch = rows(groups * terms), rows(groups), rows(groups), np.empty((terms, terms)), np.empty((4, terms))
    return Members(information, *scratch)


@inner
def move(
    choices: Choices,
    belief: Belief,
    members: Members,
    table: Rows,
    places: NDArray[np.uint32],
    k: int,
    block: Floats,
    rng: Generator,
) -> None:
    """Draws the members of type k, whose lanes in `table` are `places`. Then moves its coefficients, and its sigma."""
    information, terms, margins, slopes, root, vectors = members
    size, count, sigma = len(root), 0, math.exp(block[-2])
    for i in range(size):
        for j in range(size):
            root[i, j] = 0
    for subject in range(len(table)):
        against = 0.0
        for place in places:
            against += math.exp(table[subject, place] - table[subject, places[k]])
        if rng.random() * against < 1:
            for i in range(size):
                for j in range(size):
                    root[i, j] += information[subject, i, j]
            for row in range(choices.first_row[subject], choices.first_row[subject + 1]):
                margins[count // LANES, count % LANES] = choices.advantage[row]
                for j in range(size):
                    terms[count // LANES * size + j, count % LANES] = choices.basis[choices.cell[row], j]
                count += 1
    groups = count // LANES + 1
    for lane in range(count % LANES, LANES):
        margins[groups - 1, lane] = SURE * sigma
        for j in range(size):
            terms[(groups - 1) * size + j, lane] = 0

    # The mass matrix is the curvature if some part of the choices were close calls. In its units, the mass is one.
    close = 0.6 * 0.08 ** rng.random() / sigma**2
    for i in range(size):
        for j in range(i + 1):
            rest = close * root[i, j] * (1 + 1e-12 * (i == j)) + belief.precision[i] * (i == j)
            for c in range(j):
                rest -= root[i, c] * root[j, c]
            root[i, j] = math.sqrt(rest) if i == j else rest / root[j, j]
    for group in range(groups):
        margin = load(margins, group)
        for i in range(size):
            term = load(terms, group * size + i)
            margin += term * block[i]
            for j in range(i):
                term -= load(terms, group * size + j) * root[i, j]
            store(terms, group * size + i, term * (1 / root[i, i]))
        store(margins, group, margin)

    step, momentum, change, force = vectors[0], vectors[1], vectors[2], vectors[3]
    length, leaps = 0.4 + 0.8 * rng.random(), 1 + int(rng.random() * min(LEAPS, 4 + 8 * LEAPS // groups))
    before = after = 0.0
    for i in range(size):
        step[i], momentum[i] = 0, rng.standard_normal()
        before += momentum[i] ** 2 / 2
    for leap in range(leaps + 1):
        after = _energy(members, groups, step, sigma)
        for i in range(size - 1, -1, -1):
            rest = step[i]
            for j in range(i + 1, size):
                rest -= root[j, i] * change[j]
            change[i] = rest / root[i, i]
            after += belief.precision[i] * (block[i] + change[i]) ** 2 / 2
        before += after * (leap == 0)
        for i in range(size):
            rest, pull = -belief.precision[i] * (block[i] + change[i]), all_of(0)
            for j in range(i):
                rest -= root[i, j] * force[j]
            force[i] = rest / root[i, i]
            for group in range(groups):
                pull += load(slopes, group) * load(terms, group * size + i)
            momentum[i] += (force[i] + sum_of(pull)) * (length if 0 < leap < leaps else length / 2)
            step[i] += length * momentum[i] * (leap < leaps)
            after += momentum[i] ** 2 / 2
        if not after - before < 100:  # it has left the posterior for good
            break
    taken = math.log(rng.random()) < before - after
    for i in range(size):
        block[i], step[i] = (block[i] + change[i], step[i]) if taken else (block[i], 0.0)

    for attempt in range(4):  # the first only finds the present energy
        log_sigma = block[-2] + 1.2 * rng.standard_normal() / attempt**2 if attempt else block[-2]
        log_chi2 = belief.log_noise_scale - 2 * log_sigma
        after = _energy(members, groups, step, math.exp(log_sigma)) - (log_chi2 - math.exp(log_chi2)) / 2
        if attempt == 0 or math.log(rng.random()) < before - after:
            before, block[-2] = after, log_sigma


@inner
def _energy(members: Members, groups: int, step: Floats, sigma: float) -> float:
    """Less the members' log-likelihood after this step. It leaves each margin's derivative in `slopes`."""
    total, precision = all_of(0), 1 / sigma
    for group in range(groups):
        z = load(members.margins, group)
        for i in range(len(step)):
            z += load(members.terms, group * len(step) + i) * step[i]
        z *= precision
        own = surprise(z)
        store(members.slopes, group, exp(larger(own - 0.5 * z * z, -30)) * (precision / math.sqrt(2 * math.pi)))
        total += own
    return sum_of(total)
