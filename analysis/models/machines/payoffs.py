"""What a machine earns against a population, and the most that any strategy could (the paper's section 6).

Payoffs are expected points in a round: those of a supergame, times the chance that it ends after any round.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from analysis.core.mixture.component import Floats, Integers
from analysis.models.machines.automata import Tables
from analysis.models.machines.game import Game

MAX_BELIEFS = 100
TOLERANCE = 1e-6  # the weight of the rounds beyond the best response's horizon


@dataclass(frozen=True)
class Machine:
    table: Tables  # (states, outcomes), with outcomes seen from its own side
    chances: Floats  # (states, actions)


def payoff(game: Game, machine: Machine, opponents: Sequence[Machine], shares: Floats) -> float:
    return float(shares @ [_payoff_against(game, machine, opponent) for opponent in opponents])


def _payoff_against(game: Game, machine: Machine, opponent: Machine) -> float:
    """The two machines' states form a Markov chain."""
    own, other = game.points.shape
    pairs = len(machine.table) * len(opponent.table)
    chance = np.einsum("qa,rb->qrab", game.realised(machine.chances), game.realised(opponent.chances)).reshape(
        pairs, -1
    )
    successor = machine.table.reshape(-1, 1, own, other).astype(int) * len(opponent.table) + _mirrored(game, opponent)
    moves = np.zeros((pairs, pairs))
    np.add.at(moves, (np.arange(pairs)[:, None], successor.reshape(pairs, -1)), chance)
    total = np.linalg.solve(np.eye(pairs) - game.continuation * moves, chance @ game.points.ravel())
    return float((1 - game.continuation) * total[0])


def best_response(game: Game, opponents: Sequence[Machine], shares: Floats) -> float:
    """The payoff of a player who knows the population, and learns which machine they face only from its moves.

    The state that each machine would be in follows from the history, so only the machine is hidden. Point-based value
    iteration keeps the best plan for each belief on a lattice. Plans are valued exactly, so the result is attainable.
    """
    states, successor = _joint_states(game, opponents)
    chance = np.stack([game.realised(machine.chances)[states[:, k]] for k, machine in enumerate(opponents)], axis=-1)
    reward = (1 - game.continuation) * np.einsum("ab,xbk->xak", game.points, chance)
    beliefs = np.vstack([shares, _lattice(len(opponents))])
    plans = np.full((len(states), len(beliefs), len(opponents)), game.points.min())  # their values against each machine
    horizon = math.ceil(math.log(TOLERANCE) / math.log(game.continuation)) if game.continuation else 1
    for _ in range(horizon):
        future = plans[successor] * chance[:, None, :, None, :]  # (states, action, other action, plans, machines)
        chosen = (beliefs @ future.swapaxes(-1, -2)).argmax(axis=-1)
        values = reward[:, :, None] + game.continuation * np.take_along_axis(future, chosen[..., None], 3).sum(axis=2)
        if game.noise:  # a player learns which of their own moves was played
            values = np.einsum("ma,xapk->xmpk", game.realised(np.eye(len(game.actions))), values)
        action = (values * beliefs).sum(axis=-1).argmax(axis=1)
        plans = np.take_along_axis(values, action[:, None, :, None], axis=1)[:, 0]
    return float((plans[0] @ shares).max())


def _mirrored(game: Game, opponent: Machine) -> Integers:
    """The opponent's successors by its state, our action and its action."""
    own, other = game.points.shape
    return opponent.table.reshape(-1, other, own).transpose(0, 2, 1).astype(np.int64)


def _joint_states(game: Game, opponents: Sequence[Machine]) -> tuple[Integers, Integers]:
    """The combinations of all machines' states that some history leads to, and their successors."""
    tables = [_mirrored(game, opponent).reshape(len(opponent.table), -1) for opponent in opponents]
    states, successors = [(0,) * len(opponents)], []
    number = {states[0]: 0}
    for state in states:
        for following in zip(*(table[own].tolist() for table, own in zip(tables, state, strict=True)), strict=True):
            if following not in number:
                number[following] = len(states)
                states.append(following)
            successors.append(number[following])
    return np.array(states), np.array(successors).reshape(len(states), *game.points.shape)


def _lattice(types: int) -> Floats:
    steps = max(n for n in range(1, 31) if math.comb(n + types - 1, n) <= MAX_BELIEFS)
    points = combinations_with_replacement(range(types), steps)
    return np.array([np.bincount(point, minlength=types) for point in points]) / steps
