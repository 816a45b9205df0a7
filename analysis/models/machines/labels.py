"""Gives the types fixed labels by the central assignment (section 3.6)."""

from itertools import permutations

import numpy as np

from analysis.core.mixture.component import Floats, Integers
from analysis.models.machines.automata import Draws, Tables


def central_orders(assignments: Tables, weights: Floats, types: int, start: int) -> Integers:
    """For each assignment, the old labels in their new order: that which is nearest to the central assignment.

    The search for the fixed point begins at assignment `start`. The type with most members comes first.
    """
    member = [assignments == k for k in range(types)]
    # Ties go to the first order, with types numbered by first appearance, so that the old labels do not matter.
    first = np.column_stack([np.where(own.any(axis=1), own.argmax(axis=1), own.shape[1]) for own in member])
    appearance = np.argsort(first, axis=1, kind="stable")
    candidates = np.array(list(permutations(range(types))))
    pairings = np.eye(types, dtype=np.float32)[candidates].transpose(0, 2, 1).reshape(len(candidates), -1)
    central = np.argsort(appearance[start])[assignments[start]]
    for _ in range(100):
        agreement = np.stack([own @ np.eye(types, dtype=np.float32)[central] for own in member], axis=1)
        agreement = np.take_along_axis(agreement, appearance[:, :, None], axis=1).reshape(len(assignments), -1)
        orders = np.take_along_axis(appearance, candidates[(agreement @ pairings.T).argmax(axis=1)], axis=1)
        chances = membership(relabelled(assignments, orders), weights, types)
        central, before = chances.argmax(axis=1), central
        if (central == before).all():
            break
    return orders[:, np.argsort(-chances.sum(axis=0), kind="stable")]


def relabelled(assignments: Tables, orders: Integers) -> Tables:
    return np.take_along_axis(np.argsort(orders, axis=1).astype(np.int8), assignments, axis=1)


def membership(assignments: Tables, weights: Floats, types: int) -> Floats:
    totals = np.column_stack([weights @ (assignments == k) for k in range(types)])
    return totals / totals.sum(axis=1, keepdims=True)


def together(assignments: Tables, weights: Floats, types: int) -> Floats:
    """For each two subjects, the probability that they use the same machine."""
    members = (assignments == k for k in range(types))
    return np.sum([own.T @ (weights[:, None] * own) for own in members], axis=0) / weights.sum()


def labelled(draws: Draws) -> Draws:
    count, types = draws.shares.shape
    orders = central_orders(draws.assignment, np.ones(count), types, int(draws.log_likelihood.argmax()))
    moved = np.arange(count)[:, None], orders
    return Draws(
        draws.tables[moved],
        draws.sizes[moved],
        draws.chances[moved],
        draws.shares[moved],
        relabelled(draws.assignment, orders),
        draws.log_likelihood,
    )
