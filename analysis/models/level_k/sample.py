"""From a table of choices, and the games that they were made in, to arrays."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.models.level_k.mixture import UNANSWERED, Choices
from analysis.models.shared.designs import design_of
from experiments.errors import InputError
from experiments.tables.reading import from_frame, read_with_warnings
from experiments.tables.table import Table
from experiments.tasks.matrix.games import SPELLINGS, Game, game_key, read_games
from experiments.tasks.matrix.model import Floats
from experiments.tasks.matrix.rules import PAPER_GAMES, MatrixDesign


@dataclass(frozen=True, eq=False)
class Sample:
    subjects: tuple[str, ...]
    games: tuple[Game, ...]
    choices: Choices
    best_response: Floats | None = None  # like choices: 1 or 0, and NaN where no hypothesis came before the choice

    @property
    def answered(self) -> NDArray[np.bool_]:
        return self.choices != UNANSWERED

    def part(self, subjects: NDArray[np.bool_] | None = None, games: NDArray[np.bool_] | None = None) -> "Sample":
        rows = np.arange(len(self.subjects)) if subjects is None else np.flatnonzero(subjects)
        columns = np.arange(len(self.games)) if games is None else np.flatnonzero(games)
        return Sample(
            tuple(self.subjects[row] for row in rows),
            tuple(self.games[column] for column in columns),
            self.choices[np.ix_(rows, columns)],
            None if self.best_response is None else self.best_response[np.ix_(rows, columns)],
        )


def games_of(
    table: Table, games: Path | pd.DataFrame | None, design: Path | None
) -> tuple[tuple[Game, ...], list[str]]:
    """Those given, or else those of the session beside the table, or else the paper's with a warning."""
    if games is not None and design is not None:
        raise InputError("Give the games either with --games or with --design, not both.")
    if games is not None:
        given = from_frame(games, "The games") if isinstance(games, pd.DataFrame) else read_with_warnings(games)
        return read_games(given), []
    if own := design_of(table, design, "matrix", MatrixDesign):
        return own.played, []
    return PAPER_GAMES, [
        "No --games or --design was given, so the games are assumed to be the paper's, by its numbers. "
        "If yours differ, these results mean nothing."
    ]


def read_sample(table: Table, games: tuple[Game, ...]) -> tuple[Sample, list[str]]:
    table, notes = _first_period(table)
    table, dropped = table.complete(["choice"])
    subjects, subject = table.subjects()
    names = ", ".join(game.name for game in games[:15]) + (", ..." if len(games) > 15 else "")
    places = {game_key(game.name): place for place, game in enumerate(games)}
    game = table.categories("game", places, f"one of the games {names}; --games FILE gives others")
    choice = table.categories("choice", SPELLINGS, "A, B or C (or 1, 2 or 3)")
    table.order({"subject": subject, "game": game})

    choices = np.full((len(subjects), len(games)), UNANSWERED, dtype=np.uint8)
    choices[subject, game] = choice
    best_response = None
    if table.has("best_response"):
        best_response = np.full(choices.shape, np.nan)
        if (known := ~table.missing("best_response")).any():
            best_response[subject[known], game[known]] = table.where(known).flags("best_response")
    sample = Sample(subjects, games, choices, best_response)
    played = sample.answered.sum(axis=0) > 0
    if not played.all():
        unplayed = ", ".join(game.name for game, was in zip(games, played, strict=True) if not was)
        dropped.append(f"Nobody chose in game(s) {unplayed}.")
    sample = sample.part(games=played)
    if (lacking := (~sample.answered).sum(axis=1)).any():
        dropped.append(
            f"{(lacking > 0).sum():,} subject(s) lack {lacking.sum():,} choice(s) in all, most of all "
            f"{subjects[lacking.argmax()]!r}. They are classified by the games that they did answer."
        )
    return sample, notes + dropped


def _first_period(table: Table) -> tuple[Table, list[str]]:
    """The model is of play without feedback. Other software may count each game as a period, which is left alone."""
    if not table.has("period") or not pd.concat([table.text("subject"), table.text("game")], axis=1).duplicated().any():
        return table, []
    period = table.integers("period")
    first = period == period.min()
    if first.all() or table.where(first).text("game").nunique() == 1 < table.text("game").nunique():
        return table, []
    note = f"Left out {(~first).sum():,} rows after period {period.min()}, as the paper does. --by period fits each."
    return table.where(first), [note]
