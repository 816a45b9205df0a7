"""The compiled likelihood and Gibbs blocks.

Here a table always has the largest number of rows, in any order after the first, and some may be unreachable. The
prior spreads each machine's probability evenly over its tables. Changing one entry can then add or remove a state.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import gammaln

from analysis.core.compiling import decorators
from analysis.core.mixture.component import Floats
from analysis.core.vector import exp
from analysis.models.machines.automata import Prior, Tables
from analysis.models.shared.histories import Histories

Indices = NDArray[np.uint32]  # unsigned, so that the compiled loops need no check for negative indices
MUTATIONS = 2  # for each entry of a table in a full sweep
SETTLING_SWEEPS = 3
compiled, inner = decorators("contract")


class Target(NamedTuple):
    """The tree of histories, each subject's visits to it, and the prior."""

    parent: Indices
    outcome: Indices
    action: Indices
    first_visit: Indices  # of each subject, and one past the end
    node: Indices
    times: Indices
    by_node: Indices  # the same visits in the order of their nodes, in rows of node, subject and times
    actions: int
    log_prior: Floats  # of one table, by its number of reachable states less one
    log_gammas: Floats  # equation 6's terms by count: a row for an action's count, and one for a state's total
    alpha: float
    nu: float


class Population(NamedTuple):
    tables: Tables  # (types, states, outcomes)
    log_chances: Floats  # (types, states, actions)
    log_shares: Floats
    tallies: Floats  # (types, states, actions, subjects): each subject's choices, were they to use that table


def target_of(histories: Histories, prior: Prior) -> Target:
    visits = histories.visits
    arrays = (histories.parent, histories.outcome, histories.action, visits.indptr, visits.indices, visits.data)
    parent, outcome, action, first, node, count = (np.asarray(array, dtype=np.uint32) for array in arrays)
    log_prior, actions = prior.log_padded(histories.n_outcomes), len(histories.actions)
    shapes = prior.nu * np.array([[1], [actions]])
    gammas = gammaln(shapes + np.arange(histories.n_choices + 1)) - gammaln(shapes)
    alpha, nu = float(prior.alpha), float(prior.nu)
    subject = np.repeat(np.arange(len(histories.subjects), dtype=np.uint32), np.diff(visits.indptr))
    by_node = np.column_stack([node, subject, count])[np.argsort(node, kind="stable")]
    return Target(parent, outcome, action, first, node, count, by_node, actions, log_prior, gammas, alpha, nu)


@compiled
def tally(target: Target, table: Tables, tallies: Floats) -> None:
    """Count each subject's actions in each state (equation 4).

    In the order of nodes, one visit seldom adds to the same count as the last, so the additions overlap.
    """
    _, actions, subjects = tallies.shape
    after = np.zeros(len(target.parent), np.uint8)
    row = np.zeros(len(target.parent), np.uint32)
    for node in range(1, len(after)):
        before = after[target.parent[node]]
        after[node] = table[before, target.outcome[node]]
        row[node] = (before * actions + target.action[node]) * subjects
    counts, visits = tallies.reshape(-1), target.by_node
    counts.fill(0.0)
    for visit in range(len(visits)):
        counts[row[visits[visit, 0]] + visits[visit, 1]] += visits[visit, 2]


@inner
def weigh(population: Population, odds: Floats) -> float:
    """The log-likelihood with assignments summed out. `odds` becomes proportional to equation 8, (types, subjects)."""
    types, states, actions, subjects = population.tallies.shape
    tallies = population.tallies
    for k in range(types):
        odds[k].fill(population.log_shares[k])
        for state in range(states):
            for action in range(actions):
                weight = population.log_chances[k, state, action]
                for subject in range(subjects):
                    odds[k, subject] += weight * tallies[k, state, action, subject]
    return from_logs(odds)


@inner
def from_logs(odds: Floats) -> float:
    """Turn each column's logarithms into odds. Returns the log of the product of the columns' sums."""
    types, subjects = odds.shape
    top, mass = odds[0].copy(), np.zeros(subjects)
    for k in range(1, types):
        for subject in range(subjects):
            top[subject] = odds[k, subject] if odds[k, subject] > top[subject] else top[subject]
    for k in range(types):
        for subject in range(subjects):
            odds[k, subject] = exp(odds[k, subject] - top[subject])
            mass[subject] += odds[k, subject]
    total, product = 0.0, 1.0
    for subject in range(subjects):
        total, product = total + top[subject], product * mass[subject]
        if product > 1e300:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@inner
def log_joints(target: Target, tables: Tables, log_chances: Floats, log_shares: Floats, out: Floats) -> None:
    """The log of share × likelihood for many machines, (subjects, machines). One walk of the tree serves them all."""
    machines, visits, visit = len(tables), target.by_node, 0
    after, terms = np.zeros((len(target.parent), machines), np.uint8), np.zeros(machines)
    for subject in range(len(out)):
        for machine in range(machines):
            out[subject, machine] = log_shares[machine]
    for node in range(1, len(after)):
        parent, outcome, action = target.parent[node], target.outcome[node], target.action[node]
        for machine in range(machines):
            before = after[parent, machine]
            after[node, machine] = tables[machine, before, outcome]
            terms[machine] = log_chances[machine, before, action]
        while visit < len(visits) and visits[visit, 0] == node:
            subject, times, visit = visits[visit, 1], float(visits[visit, 2]), visit + 1
            for machine in range(machines):
                out[subject, machine] += times * terms[machine]


@inner
def assign(rng: Generator, odds: Floats, assignment: Tables) -> None:
    for subject in range(len(assignment)):
        assignment[subject] = pick(rng.random(), odds[:, subject])


@inner
def pick(uniform: float, weights: Floats) -> int:
    total = 0.0
    for weight in weights:
        total += weight
    left, chosen = uniform * total, 0
    for option in range(len(weights) - 1):
        left -= weights[option]
        chosen += left >= 0
    return chosen


@inner
def log_dirichlet(rng: Generator, shape: Floats, out: Floats) -> None:
    total = 0.0
    for n in range(len(out)):
        out[n] = max(rng.standard_gamma(shape[n]), 1e-300)
        total += out[n]
    for n in range(len(out)):
        out[n] = math.log(out[n] / total)


@inner
def reachable(table: Tables) -> tuple[int, int]:
    """The states that can be reached, as bits, and their number."""
    found, done, size = 1, 0, 0
    while found != done:
        for state in range(len(table)):
            if (found & ~done) >> state & 1:
                done |= 1 << state
                size += 1
                for outcome in range(table.shape[1]):
                    found |= 1 << table[state, outcome]
    return found, size


@compiled
def members_tree(target: Target, assignment: Tables, k: int) -> Indices:
    """The part of the tree that a type's members reached, in rows of parent, outcome, action, count and a spare."""
    nodes = len(target.parent)
    count, place = np.zeros(nodes, np.uint32), np.zeros(nodes, np.uint32)
    for subject in range(len(assignment)):
        if assignment[subject] == k:
            for visit in range(target.first_visit[subject], target.first_visit[subject + 1]):
                count[target.node[visit]] += target.times[visit]
    for node in range(nodes - 1, 0, -1):
        place[node] |= count[node] > 0
        place[target.parent[node]] |= place[node]
    tree, size = np.zeros((nodes, 5), np.uint32), 1
    place[0] = 0
    for node in range(1, nodes):
        tree[size, 0], tree[size, 1] = place[target.parent[node]], target.outcome[node]
        tree[size, 2], tree[size, 3] = target.action[node], count[node]
        size, place[node] = size + place[node], size
    return tree[:size]


@inner
def pooled_counts(tree: Indices, table: Tables, actions: int) -> Indices:
    """The members' actions in each state."""
    counts = np.zeros((len(table), actions), np.uint32)
    for node in range(1, len(tree)):
        before = tree[tree[node, 0], 4]
        counts[before, tree[node, 2]] += tree[node, 3]
        tree[node, 4] = table[before, tree[node, 1]]
    return counts


@inner
def log_marginal(tree: Indices, table: Tables, actions: int, log_gammas: Floats, heat: float) -> float:
    """Equation 6, which is printed upside down: the members' choices, with action probabilities integrated out.

    While annealing, `heat` is below one and scales the counts down.
    """
    counts, total = pooled_counts(tree, table, actions), 0.0
    for state in range(len(table)):
        choices = 0
        for action in range(actions):
            count = int(heat * counts[state, action])
            total, choices = total + log_gammas[0, count], choices + count
        total -= log_gammas[1, choices]
    return total


@inner
def prior_table(rng: Generator, table: Tables) -> None:
    size = 1 + int(rng.random() * len(table))
    while True:
        for state in range(len(table)):
            for outcome in range(table.shape[1]):
                table[state, outcome] = int(rng.random() * (size if state < size else len(table)))
        if reachable(table)[1] == size:
            return


@inner
def update_table(rng: Generator, target: Target, tree: Indices, table: Tables, heat: float, mutations: int) -> None:
    """Metropolis steps: a proposal from the prior, then changes of random entries."""
    states, outcomes = table.shape
    actions, gammas, log_prior = target.actions, target.log_gammas, target.log_prior
    fit, proposal = log_marginal(tree, table, actions, gammas, heat), table.copy()
    prior_table(rng, proposal)
    proposed_fit = log_marginal(tree, proposal, actions, gammas, heat)
    if math.log(rng.random()) < proposed_fit - fit:
        fit = proposed_fit
        for state in range(states):
            for outcome in range(outcomes):
                table[state, outcome] = proposal[state, outcome]
    found, size = reachable(table)
    for _ in range(mutations if states > 1 else 0):
        state, outcome = divmod(int(rng.random() * table.size), outcomes)
        if not found >> state & 1:
            table[state, outcome] = int(rng.random() * states)
            continue
        before = table[state, outcome]
        table[state, outcome] = (before + 1 + int(rng.random() * (states - 1))) % states
        proposed_found, proposed_size = reachable(table)
        proposed_fit = log_marginal(tree, table, actions, gammas, heat)
        if math.log(rng.random()) < proposed_fit - fit + log_prior[proposed_size - 1] - log_prior[size - 1]:
            fit, found, size = proposed_fit, proposed_found, proposed_size
        else:
            table[state, outcome] = before


@inner
def update_chances(rng: Generator, target: Target, population: Population, assignment: Tables) -> None:
    """Equations 3 and 5: the shares and action probabilities, given tables and assignments."""
    types, states, actions, subjects = population.tallies.shape
    counts, members = np.zeros((types, states, actions)), np.zeros(types)
    counts.fill(target.nu)
    members.fill(target.alpha)
    for subject in range(subjects):
        k = assignment[subject]
        members[k] += 1
        for state in range(states):
            for action in range(actions):
                counts[k, state, action] += population.tallies[k, state, action, subject]
    log_dirichlet(rng, members, population.log_shares)
    for k in range(types):
        for state in range(states):
            log_dirichlet(rng, counts[k, state], population.log_chances[k, state])


@inner
def sweep(rng: Generator, target: Target, population: Population, assignment: Tables, mutations: int) -> None:
    """Everything but the assignments. It needs only them and the tables to begin with."""
    for k in range(len(population.tables)):
        update_table(rng, target, members_tree(target, assignment, k), population.tables[k], 1.0, mutations)
        tally(target, population.tables[k], population.tallies[k])
    update_chances(rng, target, population, assignment)


@compiled
def rebuild(rng: Generator, target: Target, population: Population, assignment: Tables, k: int, heats: Floats) -> float:
    """Anneal one type's table afresh for its members, and let the rest settle. Returns the log-likelihood."""
    tree, odds = members_tree(target, assignment, k), np.zeros((len(population.tables), len(assignment)))
    mutations = MUTATIONS * population.tables[k].size
    for heat in heats:
        update_table(rng, target, tree, population.tables[k], heat, mutations)
    log_likelihood = 0.0
    for _ in range(SETTLING_SWEEPS):
        sweep(rng, target, population, assignment, mutations)
        log_likelihood = weigh(population, odds)
        assign(rng, odds, assignment)
    return log_likelihood
