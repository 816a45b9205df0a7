"""The design and payoffs of the 3x3 games (Haruvy, Stahl and Wilson 2001, section III)."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from operator import mul
from pathlib import Path
from typing import Any, Self

from pydantic import Field, TypeAdapter, field_validator

from devices.money import Amount
from devices.stakes import Lottery
from experiments.errors import InputError
from experiments.session.design import RoomDesign, Seconds
from experiments.session.sums import float_sum, repeating_old_sums
from experiments.tables.reading import read_with_warnings
from experiments.tasks.matrix.games import MOVES, Game, Matrix, Triple, read_games, triple

MOST_TOKENS = 100
MOST_GAMES = 40  # that the screen has buttons for

_TABLE_1: tuple[Matrix, ...] = (
    ((25, 30, 100), (40, 45, 65), (31, 0, 40)),
    ((75, 40, 45), (70, 15, 100), (70, 60, 0)),
    ((10, 100, 0), (5, 60, 70), (80, 30, 10)),
    ((70, 90, 38), (100, 0, 40), (88, 48, 43)),
    ((30, 50, 100), (40, 45, 10), (35, 60, 0)),
    ((10, 100, 40), (0, 70, 50), (20, 50, 60)),
    ((25, 30, 100), (60, 31, 51), (95, 30, 0)),
    ((80, 60, 0), (40, 10, 50), (100, 5, 20)),
    ((75, 0, 45), (80, 35, 45), (100, 35, 41)),
    ((30, 100, 50), (40, 0, 90), (50, 75, 29)),
    ((0, 100, 50), (90, 63, 50), (46, 82, 52)),
    ((40, 100, 65), (33, 25, 65), (80, 0, 65)),
    ((45, 50, 21), (41, 0, 40), (40, 100, 0)),
    ((30, 100, 22), (35, 0, 45), (51, 50, 20)),
    ((40, 15, 70), (22, 80, 0), (30, 100, 55)),
)
PAPER_GAMES = tuple(Game(name=str(number), payoffs=payoffs) for number, payoffs in enumerate(_TABLE_1, 1))
# The paper does not print its training games, so these are typelab's. The instructions use the first.
TRAINING_GAMES = (
    Game(name="1", payoffs=((20, 90, 40), (60, 10, 70), (50, 30, 20))),
    Game(name="2", payoffs=((35, 10, 85), (75, 45, 25), (15, 70, 55))),
)


class MatrixDesign(RoomDesign, frozen=True):
    games: str | tuple[Game, ...] | None = Field(
        None,
        description="File of your own games, relative to this file: game, row, A, B, C and optionally nash",
        examples=["games.csv"],
    )
    period_s: Seconds = Field(900.0, ge=1, description="Time for all the games of a period")
    periods: int = Field(1, ge=1, le=2, description="A second period repeats the games, and shows the first's choices")
    training_s: Seconds = Field(300.0, description="Most time for two unpaid training games; 0 leaves them out")
    prize: Amount = Field(Decimal("2.00"), gt=0, description="A game's tokens are the percentage chance of this prize")

    @field_validator("games", mode="before")
    @classmethod
    def _stored_games(cls, games: Any) -> Any:
        """A journal holds the games themselves in place of their file's name."""
        if not isinstance(games, list | tuple):
            return games
        return _playable(TypeAdapter(tuple[Game, ...]).validate_python(games))

    def with_files(self, folder: Path) -> Self:
        if not isinstance(self.games, str):
            return self
        games = read_games(read_with_warnings(folder / self.games))
        try:
            return self.model_copy(update={"games": _playable(games)})
        except ValueError as error:
            raise InputError(f"{folder / self.games}: {error}.") from None

    @property
    def played(self) -> tuple[Game, ...]:
        assert not isinstance(self.games, str), "load_design reads the file"
        return self.games or PAPER_GAMES

    @property
    def example(self) -> Game:
        return TRAINING_GAMES[0]


def tokens(row: Triple, others: Sequence[int]) -> Fraction:
    """A row's mean payoff against the others, counted by column. If nobody else chose, the columns count equally."""
    counts = others if any(others) else (1, 1, 1)
    return Fraction(sum(int(payoff) * count for payoff, count in zip(row, counts, strict=True)), sum(counts))


def lottery(earned: Fraction) -> Lottery:
    """Wins when a draw from 0.0 to 99.9 is below the tokens."""
    return Lottery(tickets=math.ceil(10 * earned), out_of=10 * MOST_TOKENS)


def shares(hypothesis: Triple) -> Triple:
    """A hypothesis may be typed as numbers of people, percentages or probabilities."""
    if repeating_old_sums():
        return triple([weight / float_sum(hypothesis) for weight in hypothesis])
    return triple([float(share) for share in _exact_shares(hypothesis)])


def expected_payoffs(payoffs: Matrix, hypothesis: Triple) -> Triple:
    """What the calculator shows: each row's payoff, to two decimals."""
    if repeating_old_sums():
        return triple([round(float_sum(map(mul, row, shares(hypothesis))), 2) for row in payoffs])
    belief = _exact_shares(hypothesis)
    return triple([float(round(sum(map(mul, map(Fraction, row), belief)), 2)) for row in payoffs])


def _exact_shares(hypothesis: Triple) -> list[Fraction]:
    """Of the decimals as they were typed, so that rows which earn the same are equal to the last digit."""
    weights = [Fraction(str(weight)) for weight in hypothesis]
    return [weight / sum(weights) for weight in weights]


def _playable(games: tuple[Game, ...]) -> tuple[Game, ...]:
    if not 1 <= len(games) <= MOST_GAMES:
        raise ValueError(f"a session takes from 1 to {MOST_GAMES} games, not {len(games)}")
    if len({game.name.casefold() for game in games}) < len(games):
        raise ValueError("two games have the same name")
    for game in games:
        for move, row in zip(MOVES, game.payoffs, strict=True):
            if wrong := [payoff for payoff in row if payoff % 1 or not 0 <= payoff <= MOST_TOKENS]:
                raise ValueError(
                    f"game {game.name}, row {move} has the payoff {wrong[0]:g}. Tokens are percentage chances, "
                    f"so give whole numbers from 0 to {MOST_TOKENS}"
                )
    return games
