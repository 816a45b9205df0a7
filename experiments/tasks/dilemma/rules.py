"""The design and payoffs of the repeated prisoner's dilemma (Engle-Warnick, McCausland and Miller 2004, section 4)."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from devices.money import Amount
from devices.payment import PaymentRules
from experiments.session.design import GroupDesign

Move = Literal["c", "d"]
Points = Annotated[int, Field(ge=-100_000, le=100_000)]


class Rules(BaseModel, frozen=True, extra="forbid", strict=True):
    """The stage game and its repetition: all that a strategy's value depends on."""

    reward: Points = Field(90, description="Points for each when both cooperate")
    sucker: Points = Field(0, description="Points for cooperating with a defector")
    temptation: Points = Field(180, description="Points for defecting on a cooperator")
    punishment: Points = Field(60, description="Points for each when both defect")
    continuation: float = Field(0.8, ge=0, le=0.99, description="Chance that a supergame goes on after any round")

    @model_validator(mode="after")
    def _whole_percent(self) -> Self:
        if abs(100 * self.continuation - round(100 * self.continuation)) > 1e-9:
            raise ValueError("continuation must be a whole number of percent, since the quiz asks for it")
        return self

    def points(self, own: Move, other: Move) -> int:
        table = {"cc": self.reward, "cd": self.sucker, "dc": self.temptation, "dd": self.punishment}
        return table[own + other]


class DilemmaDesign(GroupDesign, frozen=True):
    supergames: int = Field(20, ge=1, le=500, description="Supergames in a session")
    lengths: list[Annotated[int, Field(ge=1, le=1000)]] | None = Field(
        None,
        description="The rounds in each supergame; by default they are drawn from the session's seed",
        examples=[[3, 1, 8]],
    )
    noise: float = Field(
        0.0,
        ge=0,
        lt=0.5,
        description="Chance that the computer reverses a move; subjects are told of their own reversals only",
        json_schema_extra={"since": "0.2.0", "explained": True},
    )
    paid_supergames: int = Field(5, ge=1, description="Supergames drawn for payment; all, if there are no more")
    point_value: Amount = Field(Decimal("0.01"), gt=0, description="Money for one point")
    payment: PaymentRules = PaymentRules(currency="CAD", show_up=Decimal("10.00"))
    game: Rules = Rules()

    @model_validator(mode="after")
    def _a_length_for_each(self) -> Self:
        if self.lengths is not None and len(self.lengths) != self.supergames:
            raise ValueError(f"lengths has {len(self.lengths)} numbers, but supergames is {self.supergames}")
        return self

    @field_validator("noise")
    @classmethod
    def _as_subjects_are_told(cls, noise: float) -> float:
        if abs(10_000 * noise - round(10_000 * noise)) > 1e-9:
            raise ValueError("it may have at most four decimals, since the instructions state it as a percentage")
        return noise

    def match_count(self) -> int:
        return self.supergames
