"""A stage game as one player sees it: the dilemma of a design, or any finite game from the user's file."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from analysis.core.mixture.component import Floats
from analysis.models.shared.histories import MOVES, spelling
from experiments.errors import InputError
from experiments.tables.reading import read_with_warnings, warn_of_unread
from experiments.tables.table import Table, natural_order
from experiments.tasks.dilemma.model import OUTCOMES
from experiments.tasks.dilemma.rules import Rules

MAX_ACTIONS = 8
MAX_OUTCOMES = 64


@dataclass(frozen=True)
class Game:
    actions: tuple[str, ...]
    other_actions: tuple[str, ...]  # with several other players, each is a profile of their actions
    points: Floats  # (actions, other actions)
    continuation: float
    noise: float = 0.0  # the chance that a move is replaced by another

    def realised(self, chances: Floats) -> Floats:
        """From the chances of meaning each action, on the last axis, to those of playing it."""
        return (1 - self.noise) * chances + self.noise * (1 - chances) / max(chances.shape[-1] - 1, 1)

    def faces(self, other: "Game") -> bool:
        return (self.actions, self.other_actions) == (other.other_actions, other.actions)


def dilemma(rules: Rules, noise: float = 0.0) -> Game:
    points = np.array([rules.points(*outcome) for outcome in OUTCOMES], dtype=float)
    return Game(MOVES, MOVES, points.reshape(2, 2), rules.continuation, noise)


def read_game(path: Path, role: str | None, continuation: float) -> Game:
    """The file has a row for each outcome: choice, other_choice and points, and role if the roles' games differ."""
    table = read_with_warnings(path)
    if table.has("role"):
        if role is None:
            raise InputError(f"{table.source} has a game for each role. Name the data's column of roles with --roles.")
        table = table.where((table.text("role").map(spelling) == spelling(role)).to_numpy())
        if not len(table):
            raise InputError(f"{table.source} has no row for the role {role!r}. Add its payoffs.")
    actions, other_actions = _names(table, "choice"), _names(table, "other_choice")
    if not 2 <= len(actions) <= MAX_ACTIONS or len(actions) * len(other_actions) > MAX_OUTCOMES:
        raise InputError(
            f"{table.source} has {len(actions)} by {len(other_actions)} actions. A player needs from 2 to "
            f"{MAX_ACTIONS}, and the game at most {MAX_OUTCOMES} outcomes."
        )
    codes = {
        column: table.categories(column, {name: code for code, name in enumerate(names)}, "an action")
        for column, names in (("choice", actions), ("other_choice", other_actions))
    }
    points = np.full((len(actions), len(other_actions)), np.nan)
    table.order(codes)
    points[codes["choice"], codes["other_choice"]] = table.numbers("points")
    warn_of_unread(table)
    for (own, other), value in zip(product(actions, other_actions), points.flat, strict=True):
        if np.isnan(value):
            raise InputError(f"{table.source} has no row for choice {own} and other_choice {other}. Add its points.")
    return Game(actions, other_actions, points, continuation)


def _names(table: Table, column: str) -> tuple[str, ...]:
    table.refuse(column, table.missing(column), "an action")
    return natural_order(table.text(column).map(spelling))
