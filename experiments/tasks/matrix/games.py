"""A symmetric 3x3 game, its symmetric equilibria, and a user's file of games."""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, model_validator

from experiments.errors import InputError
from experiments.tables.reading import warn_of_unread
from experiments.tables.table import Table, natural_order

Move = Literal["A", "B", "C"]
Triple = tuple[float, float, float]
Matrix = tuple[Triple, Triple, Triple]

MOVES: tuple[Move, ...] = ("A", "B", "C")
SPELLINGS = {"a": 0, "b": 1, "c": 2, "1": 0, "2": 1, "3": 2}
MAX_GAMES = 200
NASH_TOLERANCE = 0.011  # probabilities may be typed with two decimals


class Game(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """`payoffs[j][k]` is what row j earns against column k. `nash` picks one of several symmetric equilibria."""

    name: str
    payoffs: Matrix
    nash: Triple | None = None

    @model_validator(mode="after")
    def _equilibrium_is_clear(self) -> Self:
        _chosen_equilibrium(self.name, self.payoffs, self.nash)
        return self

    @property
    def equilibrium(self) -> Triple:
        return _chosen_equilibrium(self.name, self.payoffs, self.nash)


@cache
def symmetric_equilibria(payoffs: Matrix) -> tuple[Triple, ...]:
    """Found in exact arithmetic. Where equilibria fill a segment or an area, these include its corners.

    Each lies where two lines cross, on each of which a row is unused or two rows earn the same.
    """
    rows = _exact(payoffs)
    lines = [[Fraction(j == k) for k in range(3)] for j in range(3)]
    lines += [[x - y for x, y in zip(first, second, strict=True)] for first, second in combinations(rows, 2)]
    found = set()
    for u, v in combinations(lines, 2):
        crossing = [u[k - 2] * v[k - 1] - u[k - 1] * v[k - 2] for k in range(3)]
        if total := sum(crossing):
            mix = [x / total for x in crossing]
            if _is_equilibrium(rows, mix):
                found.add((float(mix[0]), float(mix[1]), float(mix[2])))
    return tuple(sorted(found, reverse=True))


def read_games(table: Table) -> tuple[Game, ...]:
    """The games in the natural order of their names, from columns game, row, A, B, C and optionally nash."""
    if lacking := [name for name in ("game", "row", *MOVES) if not table.has(name)]:
        raise InputError(
            f"{table.source} has no column {lacking[0]!r}. A games file has the columns game, row, A, B and C."
        )
    if further := [
        name for name in table.names() if re.fullmatch(r"[D-Jd-j4-9]", name) and not table.missing(name).all()
    ]:
        raise InputError(
            f"{table.source} has the column {further[0]}, which would be the payoffs against a fourth move. "
            "Games must be 3x3. If the column holds something else, rename it."
        )
    table.refuse("game", table.missing("game"), "the name of a game, on each of its three rows")
    spelt = table.text("game").str.replace(r"(?<=\d)[.,]0+$", "", regex=True)
    names = {game_key(name): name for name in natural_order(spelt)}
    if len(names) > MAX_GAMES:
        raise InputError(f"{table.source} has {len(names):,} games. The most that typelab takes is {MAX_GAMES}.")
    game = table.categories("game", {key: place for place, key in enumerate(names)}, "the name of a game")
    row = table.categories("row", SPELLINGS, "A, B or C")
    order = table.order({"game": game, "row": row})
    payoffs = np.column_stack([table.numbers(move) for move in MOVES])
    nash = np.full(len(table), np.nan)
    if table.has("nash") and (given := ~table.missing("nash")).any():
        nash[given] = table.where(given).numbers("nash", low=0)
    warn_of_unread(table)

    games = []
    for place, name in enumerate(names.values()):
        own = order[game[order] == place]
        if absent := [move for code, move in enumerate(MOVES) if code not in row[own]]:
            raise table.error(own[0], f"game {name} has no row {absent[0]}. Give each game the rows A, B and C")
        first, second, third = (triple(line) for line in payoffs[own])
        wanted = None if np.isnan(nash[own]).all() else triple(np.nan_to_num(nash[own]))
        try:
            _chosen_equilibrium(name, (first, second, third), wanted)
        except ValueError as error:
            raise table.error(own[0], str(error)) from None
        games.append(Game(name=name, payoffs=(first, second, third), nash=wanted))
    return tuple(games)


def game_key(name: str) -> str:
    """A game's name as `Table.categories` compares it."""
    return re.sub(r"(?<=\d)[.,]0+$", "", name.casefold())


def triple(values: Sequence[float] | np.ndarray) -> Triple:
    first, second, third = values
    return float(first), float(second), float(third)


def _chosen_equilibrium(name: str, payoffs: Matrix, wanted: Triple | None) -> Triple:
    found = symmetric_equilibria(payoffs)
    listed = ", ".join("(" + ", ".join(f"{p:.3g}" for p in mix) + ")" for mix in found)
    if wanted is None:
        if len(found) > 1:
            raise ValueError(
                f"game {name} has several symmetric equilibria: {listed}. Say which one Nash players expect, "
                "by giving the probability of each of its rows in a column named nash"
            )
        return found[0]
    mix = _exact([wanted])[0]
    if sum(mix) == 1 and _is_equilibrium(_exact(payoffs), mix):
        return wanted
    distances = np.abs(np.subtract(found, wanted)).max(axis=1)
    if distances.min() > NASH_TOLERANCE:
        raise ValueError(f"nash is not a symmetric equilibrium of game {name}. Give the probabilities of {listed}")
    return found[distances.argmin()]


def _exact(rows: Sequence[Triple]) -> list[list[Fraction]]:
    return [[Fraction(str(value)) for value in row] for row in rows]


def _is_equilibrium(rows: list[list[Fraction]], mix: list[Fraction]) -> bool:
    earned = [sum(payoff * p for payoff, p in zip(row, mix, strict=True)) for row in rows]
    return all(p == 0 or (p > 0 and value == max(earned)) for p, value in zip(mix, earned, strict=True))
