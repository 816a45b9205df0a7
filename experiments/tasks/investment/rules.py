"""The design and payoffs of the investment game (Houser, Keane and McCabe 2004, section 3)."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from devices.money import Amount
from experiments.session.design import Design, Seconds

Alternative = Literal[1, 2]
Points = Annotated[int, Field(ge=0, le=100_000)]


class Rules(BaseModel, frozen=True, extra="forbid", strict=True):
    """The payoff rules: all that optimal play depends on."""

    rounds: int = Field(15, ge=2, le=30, description="Rounds in a game")
    base_1: Points = Field(3000, description="Base points of alternative 1")
    base_2: Points = Field(4000, description="Base points of alternative 2")
    spread: Points = Field(
        5000, gt=0, description="Each alternative gets its own draw: a whole number from -spread to +spread"
    )
    bonus: Points = Field(7500, description="Added to alternative 1 in the bonus phase")
    bonus_from: int = Field(6, ge=0, description="The bonus starts after this many earlier choices of 1")
    bonus_to: int = Field(9, ge=0, description="It is last offered after this many earlier choices of 1")
    switching_cost: Points = Field(5000, description="Taken from alternative 1 in the round after a choice of 2")

    @model_validator(mode="after")
    def _bonus_can_be_reached(self) -> Self:
        if self.bonus_from > self.bonus_to:
            raise ValueError(f"bonus_from ({self.bonus_from}) is above bonus_to ({self.bonus_to})")
        if self.bonus and self.bonus_from >= self.rounds:
            raise ValueError(
                f"nobody can choose 1 {self.bonus_from} times before the last of {self.rounds} rounds; "
                "lower bonus_from, or set bonus = 0"
            )
        return self

    def centre_1(self, ones: int, after_2: bool) -> int:
        """Alternative 1 before its draw, after `ones` earlier choices of it."""
        bonus = self.bonus if self.bonus_from <= ones <= self.bonus_to else 0
        return self.base_1 + bonus - (self.switching_cost if after_2 else 0)

    def payoffs(self, state: "State", draw_1: int, draw_2: int) -> tuple[int, int]:
        return max(0, self.centre_1(state.ones, state.after_2) + draw_1), max(0, self.base_2 + draw_2)

    @property
    def scale(self) -> float:
        """How large differences in points are, against the paper's game."""
        return (self.spread + self.bonus + self.switching_cost) / 17_500

    @property
    def is_the_paper_s(self) -> bool:
        """Whether this is the paper's game, perhaps in other units."""
        paper, amounts = Rules(), ("base_1", "base_2", "spread", "bonus", "switching_cost")
        same_units = {name: getattr(self, name) * paper.spread / self.spread for name in amounts}
        return self.model_dump() | same_units == paper.model_dump()

    @property
    def best_payoff(self) -> int:
        return max(self.base_1 + self.bonus, self.base_2) + self.spread


@dataclass(frozen=True)
class State:
    """The paper's X1 and X2, and whether the last choice was 2."""

    ones: int = 0
    twos: int = 0
    after_2: bool = False

    def after(self, choice: int) -> "State":
        return State(self.ones + (choice == 1), self.twos + (choice == 2), choice == 2)


class InvestmentDesign(Design, frozen=True):
    days: int = Field(2, ge=1, le=2, description="2: a day of practice comes before the paid day. 1: all at once")
    max_practice_games: int | None = Field(
        None, ge=0, description="Limit on practice games each day; by default there is none", examples=[20]
    )
    delay_s: Seconds = Field(15.0, description="Forced wait between moves in the game for money, in seconds")
    point_value: Amount = Field(Decimal("0.0001"), gt=0, description="Money for one point")
    paid_rounds: int | None = Field(
        None, ge=1, description="Pay only this many rounds, drawn at random; by default all", examples=[3]
    )
    lottery_prize: Amount | None = Field(
        None,
        gt=0,
        description="If set, each paid round's points are tickets in a lottery for this prize, not money",
        examples=[Decimal("1.50")],
    )
    game: Rules = Rules()

    @model_validator(mode="after")
    def _enough_rounds(self) -> Self:
        if self.paid_rounds and self.paid_rounds > self.game.rounds:
            raise ValueError(f"paid_rounds ({self.paid_rounds}) is above game.rounds ({self.game.rounds})")
        return self

    def day_count(self) -> int:
        return self.days
