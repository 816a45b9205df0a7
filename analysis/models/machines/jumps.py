"""Jumps between modes: proposals of a whole population at once, with the assignments summed out.

The paper's blocks change tables given assignments and assignments given tables. With many subjects each holds the
other in place. Our proposal is a mixture over anchors, which are earlier draws. At an anchor the shares, the action
probabilities and every entry of every table are independent, each near its conditional distribution there. The density
is averaged over the orders of types and of states, so it is symmetric like the posterior. It also gives the evidence.
"""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import gammaln, softmax

from analysis.core.mixture.component import Floats
from analysis.core.vector import exp
from analysis.models.machines import kernels
from analysis.models.machines.automata import Tables
from analysis.models.machines.kernels import Population, Target, compiled, inner

NEGLIGIBLE = 40.0  # in logarithms
BATCH = 32  # proposals do not depend on the chain, so they are drawn and weighed ahead


class Proposal(NamedTuple):
    """The last axis of each array is an anchor's type, numbered type × anchors + anchor."""

    entry_chances: Floats  # (states, outcomes, successors, ·)
    log_entry_chances: Floats
    action_shapes: Floats  # (states, actions, ·)
    share_shapes: Floats
    log_constants: Floats
    state_orders: NDArray[np.int64]


class Pace(NamedTuple):
    stride: int  # draws from one sweep to the next
    mutations: int  # of each table in a sweep


class Record(NamedTuple):
    """What a chain keeps of each draw. A log ratio is that of likelihood × prior to the proposal's density."""

    tables: Tables
    log_chances: Floats
    log_shares: Floats
    assignment: Tables
    log_likelihood: Floats
    log_ratio: Floats
    proposed_log_ratio: Floats


def proposal_from(target: Target, anchors: Sequence[tuple[Tables, Tables]]) -> Proposal:
    """Each anchor is a draw's tables and assignment."""
    types, states, outcomes = anchors[0][0].shape
    entries = np.empty((types, len(anchors), states, outcomes, states))
    counts, members = np.empty((types, len(anchors), states, target.actions)), np.empty((types, len(anchors)))
    tallies = np.empty((states, target.actions, len(anchors[0][1])))
    for n, (tables, assignment) in enumerate(anchors):
        for k, table in enumerate(tables.copy()):
            kernels.tally(target, table, tallies)
            counts[k, n], members[k, n] = tallies @ (assignment == k), (assignment == k).sum()
            _entry_scores(target, kernels.members_tree(target, assignment, k), table, entries[k, n])
    chances = softmax(entries, axis=-1).reshape(-1, states, outcomes, states).clip(1e-100)
    chances = np.ascontiguousarray(chances.transpose(1, 2, 3, 0))
    actions = np.ascontiguousarray(target.nu + counts.reshape(-1, states, target.actions).transpose(1, 2, 0))
    shares = target.alpha + members.ravel()
    constants = (gammaln(actions.sum(axis=1)) - gammaln(actions).sum(axis=1)).sum(axis=0) - gammaln(shares)
    orders = np.array([(0, *rest) for rest in permutations(range(1, states))], dtype=np.int64)
    # Moving powers of the total between an anchor's types leaves their product alone, and makes each comparable.
    total = shares.sum() / len(anchors)
    constants += (shares - total / types) * math.log(total)
    constants += (math.lgamma(total) - math.lgamma(types + 1)) / types - math.log(len(orders))
    return Proposal(chances, np.log(chances), actions, shares, constants, orders)


@compiled
def _entry_scores(target: Target, tree: kernels.Indices, table: Tables, out: Floats) -> None:
    """The log posterior of each value of each entry, with the others held still, less a penalty.

    The action probabilities are proposed for the anchor's table, so a value that would move them is of little use.
    The penalty is twice the Bhattacharyya distance between their two posteriors, which comes to averaging the counts.
    """
    own = kernels.pooled_counts(tree, table, target.actions)
    for state in range(len(table)):
        for outcome in range(table.shape[1]):
            current = table[state, outcome]
            for value in range(len(table)):
                table[state, outcome] = value
                counts = kernels.pooled_counts(tree, table, target.actions)
                fit = 0.0
                for row in range(len(table)):
                    both = 0.0
                    for action in range(target.actions):
                        shape = target.nu + (counts[row, action] + own[row, action]) / 2
                        fit, both = fit + 2 * math.lgamma(shape), both + shape
                    fit -= 2 * math.lgamma(both)
                out[state, outcome, value] = fit + target.log_prior[kernels.reachable(table)[1] - 1]
            table[state, outcome] = current


@inner
def _propose(rng: Generator, proposal: Proposal, tables: Tables, log_chances: Floats, log_shares: Floats) -> None:
    types, states, outcomes = tables.shape
    anchors, chances = len(proposal.share_shapes) // types, proposal.entry_chances
    anchor = int(rng.random() * anchors)
    members, counts = np.zeros(types), np.zeros(log_chances.shape[2])
    for k in range(types):
        part = k * anchors + anchor
        members[k] = proposal.share_shapes[part]
        for state in range(states):
            for outcome in range(outcomes):
                left, value = rng.random(), 0
                for option in range(states - 1):
                    left -= chances[state, outcome, option, part]
                    value += left >= 0
                tables[k, state, outcome] = value
            for action in range(len(counts)):
                counts[action] = proposal.action_shapes[state, action, part]
            kernels.log_dirichlet(rng, counts, log_chances[k, state])
    kernels.log_dirichlet(rng, members, log_shares)


@inner
def _type_density(proposal: Proposal, table: Tables, log_chances: Floats, log_share: float, out: Floats) -> float:
    """One type's density under each type of each anchor. Returns the log of the factor by which `out` falls short."""
    orders, entries, shapes = proposal.state_orders, proposal.log_entry_chances, proposal.action_shapes
    constants, shares, parts = proposal.log_constants, proposal.share_shapes, len(out)
    logs, tops = np.empty((len(orders), parts)), np.full(parts, -np.inf)
    for n in range(len(orders)):
        for part in range(parts):
            logs[n, part] = constants[part] + (shares[part] - 1) * log_share
        for state in range(len(table)):
            row = np.uint32(orders[n, state])
            for outcome in range(table.shape[1]):
                successor = np.uint32(orders[n, table[state, outcome]])
                for part in range(parts):
                    logs[n, part] += entries[row, outcome, successor, part]
            for action in range(log_chances.shape[1]):
                log_chance = log_chances[state, action]
                for part in range(parts):
                    logs[n, part] += (shapes[row, action, part] - 1) * log_chance
        for part in range(parts):
            tops[part] = logs[n, part] if logs[n, part] > tops[part] else tops[part]
    top = -np.inf
    for part in range(parts):
        if tops[part] > top:
            top = tops[part]
    for n in range(len(orders)):
        for part in range(parts):
            out[part] += exp(logs[n, part] - top) * (logs[n, part] > top - NEGLIGIBLE)
    return top


@inner
def log_prior_ratio(
    target: Target, proposal: Proposal, tables: Tables, log_chances: Floats, log_shares: Floats
) -> float:
    """The log of the prior's density over the proposal's."""
    types, states, actions = log_chances.shape
    anchors = len(proposal.share_shapes) // types
    total = math.lgamma(types * target.alpha) - types * math.lgamma(target.alpha)
    total += types * states * (math.lgamma(actions * target.nu) - actions * math.lgamma(target.nu))
    density = np.zeros((types, types * anchors))
    for k in range(types):
        total += target.log_prior[kernels.reachable(tables[k])[1] - 1] + (target.alpha - 1) * log_shares[k]
        total -= _type_density(proposal, tables[k], log_chances[k], log_shares[k], density[k])
        for state in range(states):
            for action in range(actions):
                total += (target.nu - 1) * log_chances[k, state, action]
    # The sum over the orders of types, built up over the sets of an anchor's types that are taken.
    matched = np.zeros((1 << types, anchors))
    matched[0].fill(1.0)
    for taken in range((1 << types) - 1):
        k = 0
        for j in range(types):
            k += taken >> j & 1
        for j in range(types):
            if not taken >> j & 1:
                before, after, factor = matched[taken], matched[taken | 1 << j], density[k, j * anchors :]
                for anchor in range(anchors):
                    after[anchor] += before[anchor] * factor[anchor]
    mass = 1e-300
    for anchor in range(anchors):
        mass += matched[-1, anchor] / anchors
    return total - math.log(mass)


@compiled
def run_chain(rng: Generator, target: Target, proposal: Proposal, here: Population, out: Record, pace: Pace) -> int:
    """From `out`'s last assignment, fill it with draws, each after the attempt at a jump. Returns the jumps taken."""
    (types, states, outcomes), subjects = here.tables.shape, out.assignment.shape[1]
    tables = np.zeros((BATCH * types, states, outcomes), np.int8)
    log_chances, log_shares = np.zeros((BATCH * types, states, target.actions)), np.zeros(BATCH * types)
    joints = np.zeros((subjects, BATCH * types))
    odds, proposed_odds = np.zeros((types, subjects)), np.zeros((types, subjects))
    accepted, log_likelihood, ratio = 0, 0.0, 0.0
    for draw in range(len(out.tables)):
        if draw % BATCH == 0:
            for first in range(0, len(tables), types):
                own = slice(first, first + types)
                _propose(rng, proposal, tables[own], log_chances[own], log_shares[own])
            kernels.log_joints(target, tables, log_chances, log_shares, joints)
        if draw % pace.stride == 0:
            kernels.sweep(rng, target, here, out.assignment[draw - 1], pace.mutations)
            log_likelihood = kernels.weigh(here, odds)
            ratio = log_likelihood + log_prior_ratio(target, proposal, here.tables, here.log_chances, here.log_shares)
        first = draw % BATCH * types
        own = slice(first, first + types)
        for k in range(types):
            for subject in range(subjects):
                proposed_odds[k, subject] = joints[subject, first + k]
        proposed_log_likelihood = kernels.from_logs(proposed_odds)
        proposed = proposed_log_likelihood + log_prior_ratio(
            target, proposal, tables[own], log_chances[own], log_shares[own]
        )
        out.log_ratio[draw], out.proposed_log_ratio[draw] = ratio, proposed
        if math.log(rng.random()) < proposed - ratio:
            _copy(tables[own], log_chances[own], log_shares[own], here.tables, here.log_chances, here.log_shares)
            odds, proposed_odds, log_likelihood, ratio = proposed_odds, odds, proposed_log_likelihood, proposed
            accepted += 1
        kernels.assign(rng, odds, out.assignment[draw])
        out.log_likelihood[draw] = log_likelihood
        _copy(
            here.tables,
            here.log_chances,
            here.log_shares,
            out.tables[draw],
            out.log_chances[draw],
            out.log_shares[draw],
        )
    return accepted


@inner
def _copy(
    tables: Tables, log_chances: Floats, log_shares: Floats, new_tables: Tables, new_chances: Floats, new_shares: Floats
) -> None:
    """Numba's own assignment of arrays takes seconds to compile."""
    for k in range(len(tables)):
        new_shares[k] = log_shares[k]
        for state in range(tables.shape[1]):
            for outcome in range(tables.shape[2]):
                new_tables[k, state, outcome] = tables[k, state, outcome]
            for action in range(log_chances.shape[2]):
                new_chances[k, state, action] = log_chances[k, state, action]
