"""The sampler of Engle-Warnick, McCausland and Miller (section 3.5), compiled, for machines_speed.py to compare with.

It shares our tree of histories and our kernels for the likelihood, equation 6, the shares and the action
probabilities. The misprinted ratios are corrected. A table is regular, with zeros in the rows that it does not use.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.random import Generator
from scipy.special import gammaln

from analysis.core.mixture.component import Floats
from analysis.models.machines import kernels
from analysis.models.machines.automata import Prior, Tables
from analysis.models.machines.jumps import Record
from analysis.models.machines.kernels import Indices, Population, Target
from analysis.models.shared.histories import Histories

compiled = njit(error_model="numpy")


class Recipe(NamedTuple):
    """How often each block for tables runs. The paper leaves that open."""

    from_prior: int  # in each sweep
    mutations: int  # in each sweep
    sweeps_per_tree_proposal: int  # 0 for never


class Constants(NamedTuple):
    log_regular: Floats  # the prior of a table, by its states less one
    of_count: Floats  # log-gamma terms of equation 6
    of_total: Floats


def constants_of(histories: Histories, prior: Prior) -> Constants:
    counts, whole = np.arange(histories.n_choices + 1), len(histories.actions) * prior.nu
    return Constants(
        prior.log_regular(histories.n_outcomes),
        gammaln(prior.nu + counts) - gammaln(prior.nu),
        gammaln(whole + counts) - gammaln(whole),
    )


@compiled
def log_fit(tree: Indices, table: Tables, known: int, actions: int, constants: Constants) -> float:
    """Equation 6 if only the first `known` entries are set, and every other transition leads to a state of its own."""
    states, outcomes = table.shape
    room = states if known == table.size else states + len(tree)
    successor, counts = np.full((room, outcomes), -1, np.int32), np.zeros((room, actions), np.uint32)
    for entry in range(known):
        successor[entry // outcomes, entry % outcomes] = table[entry // outcomes, entry % outcomes]
    after = np.zeros(len(tree), np.uint32)
    for node in range(1, len(tree)):
        before = after[tree[node, 0]]
        counts[before, tree[node, 2]] += tree[node, 3]
        if successor[before, tree[node, 1]] < 0:
            successor[before, tree[node, 1]] = states
            states += 1
        after[node] = successor[before, tree[node, 1]]
    total = 0.0
    for state in range(states):
        choices = 0
        for action in range(actions):
            choices += counts[state, action]
            total += constants.of_count[counts[state, action]]
        total -= constants.of_total[choices]
    return total


@compiled
def renumbered(table: Tables) -> tuple[Tables, int]:
    out, number, origin, size = np.zeros_like(table), np.full(len(table), -1), np.zeros(len(table), np.int64), 1
    number[0] = 0
    for state in range(len(table)):
        for outcome in range(table.shape[1] if state < size else 0):
            successor = table[origin[state], outcome]
            if number[successor] < 0:
                number[successor], origin[size] = size, successor
                size += 1
            out[state, outcome] = number[successor]
    return out, size


@compiled
def log_h(rng: Generator, tree: Indices, table: Tables, size: int, draw: bool, actions: int, known: Constants) -> float:
    """The probability of building this table entry by entry. With `draw`, it is built on the way."""
    outcomes, highest, total = table.shape[1], 0, 0.0
    for entry in range(size * outcomes):
        state, outcome = divmod(entry, outcomes)
        value, options = int(table[state, outcome]), min(highest + 2, size)
        if outcome == outcomes - 1 and highest == state < size - 1:
            value = state + 1
        elif options > 1:
            logs = np.zeros(options)
            for option in range(options):
                table[state, outcome] = option
                logs[option] = log_fit(tree, table, entry + 1, actions, known)
            odds = np.exp(logs - logs.max())
            value = kernels.pick(rng.random(), odds) if draw else value
            total += logs[value] - logs.max() - math.log(odds.sum())
        table[state, outcome], highest = value, max(highest, value)
    return total


@compiled
def next_table(
    rng: Generator, target: Target, tree: Indices, table: Tables, recipe: Recipe, build: bool, known: Constants
) -> Tables:
    actions, gammas, outcomes = target.actions, target.log_gammas, table.shape[1]
    table, size = renumbered(table)
    fit, proposal = kernels.log_marginal(tree, table, actions, gammas, 1.0), np.zeros_like(table)
    for step in range(recipe.from_prior + build):
        correction = 0.0
        if step < recipe.from_prior:
            kernels.prior_table(rng, proposal)
        else:
            proposal, proposed_size = np.zeros_like(table), 1 + int(rng.random() * len(table))
            correction = known.log_regular[proposed_size - 1] - known.log_regular[size - 1]
            correction -= log_h(rng, tree, proposal, proposed_size, True, actions, known)
            correction += log_h(rng, tree, table, size, False, actions, known)
        proposed_fit = kernels.log_marginal(tree, proposal, actions, gammas, 1.0)
        if math.log(rng.random()) < proposed_fit - fit + correction:
            (table, size), fit = renumbered(proposal), proposed_fit
    # The order of the states changes no mutation's chances, so they are renumbered only after the last.
    for _ in range(recipe.mutations if size > 1 else 0):
        state, outcome = divmod(int(rng.random() * size * outcomes), outcomes)
        before = table[state, outcome]
        table[state, outcome] = (before + 1 + int(rng.random() * (size - 1))) % size
        if kernels.reachable(table)[1] == size:
            proposed_fit = kernels.log_marginal(tree, table, actions, gammas, 1.0)
            if math.log(rng.random()) < proposed_fit - fit:
                fit = proposed_fit
                continue
        table[state, outcome] = before
    return renumbered(table)[0]


@compiled
def run_chain(
    rng: Generator, target: Target, known: Constants, recipe: Recipe, here: Population, out: Record, thin: int
) -> None:
    """Starts from `out`'s last assignment, and keeps one sweep in `thin`."""
    assignment, odds = out.assignment[-1].copy(), np.zeros((len(here.tables), out.assignment.shape[1]))
    for sweep in range(thin * len(out.tables)):
        build = recipe.sweeps_per_tree_proposal > 0 and sweep % recipe.sweeps_per_tree_proposal == 0
        for k in range(len(here.tables)):
            tree = kernels.members_tree(target, assignment, k)
            table = next_table(rng, target, tree, here.tables[k], recipe, build, known)
            if sweep == 0 or (table != here.tables[k]).any():
                _copy(table, here.tables[k])
                kernels.tally(target, table, here.tallies[k])
        kernels.update_chances(rng, target, here, assignment)
        draw = sweep // thin
        out.log_likelihood[draw] = kernels.weigh(here, odds)
        kernels.assign(rng, odds, assignment)
        if sweep % thin == thin - 1:
            _copy(here.tables, out.tables[draw])
            _copy(here.log_chances, out.log_chances[draw])
            _copy(here.log_shares, out.log_shares[draw])
            _copy(assignment, out.assignment[draw])


@compiled
def _copy(source: np.ndarray, into: np.ndarray) -> None:
    for n in range(source.size):
        into.flat[n] = source.flat[n]
