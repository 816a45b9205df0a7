"""The design of the two urn experiments (El-Gamal and Grether 1996, sections 5 and 6)."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, StrictInt, model_validator

from devices.money import Amount
from experiments.session.design import Design

Urn = Literal["A", "B"]
Experiment = Literal["choice", "belief"]
Counts = Annotated[tuple[StrictInt, ...], Field(strict=False, min_length=1, max_length=50)]


class Urns(BaseModel, frozen=True):
    """All that a subject knows when a round begins. Of `cards` equally likely cards, `cards_a` pick urn A."""

    balls: int
    marked_a: int
    marked_b: int
    cards: int
    cards_a: int


class Part(BaseModel, frozen=True, extra="forbid", strict=True):
    def situations(self) -> list[Urns]:
        """Every combination of prior and urns that a round can have."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _evidence_is_finite_and_informative(self) -> Self:
        for urns in self.situations():
            if not 0 < urns.cards_a < urns.cards:
                raise ValueError(f"each prior must be from 1 to {urns.cards - 1} of the {urns.cards} cards")
            if not (0 < urns.marked_a < urns.balls and 0 < urns.marked_b < urns.balls):
                raise ValueError(f"an urn must have from 1 to {urns.balls - 1} of its {urns.balls} balls marked")
            if urns.marked_a == urns.marked_b:
                raise ValueError(f"both urns would have {urns.marked_a} marked balls, so draws would tell nothing")
        return self


class ChoicePart(Part, frozen=True):
    """The first experiment. The paper describes neither its cages nor its pay, so these values are typelab's."""

    rounds: int = Field(60, ge=1, le=500, description="Rounds, each with one sample and one answer")
    balls: int = Field(6, ge=2, le=20, description="Balls in each urn")
    marked_a: int = Field(4, description="Marked balls in urn A; they are shown black")
    marked_b: int = Field(3, description="Marked balls in urn B")
    draws: int = Field(6, ge=1, le=12, description="Draws in a sample, with replacement")
    cards: int = Field(6, ge=2, le=20, description="Cards, one of which picks the urn")
    priors: Counts = Field((2, 3, 4), description="How many of the cards say A; the rounds use these equally often")
    pay: Literal["correct", "flat"] = Field(
        "correct", description='The prize if one drawn answer is "correct", or a "flat" fee whatever the answers'
    )
    flat_fee: Amount = Field(Decimal("7.00"), ge=0, description='Paid in place of the prize if pay is "flat"')

    def situations(self) -> list[Urns]:
        return [
            Urns(balls=self.balls, marked_a=self.marked_a, marked_b=self.marked_b, cards=self.cards, cards_a=prior)
            for prior in self.priors
        ]


class BeliefPart(Part, frozen=True):
    """The second experiment. The paper gives the ten balls, the priors in tenths and the batches of four."""

    rounds: int = Field(12, ge=1, le=200, description="Rounds, each with one urn")
    batches: int = Field(3, ge=1, le=5, description="Batches of draws in a round, each followed by an answer")
    draws: int = Field(4, ge=1, le=12, description="Draws in a batch, with replacement")
    balls: int = Field(10, ge=3, le=20, description="Balls in each urn")
    marked: Counts = Field((3, 4, 6, 7), description="Marked balls that urn A may have; urn B is its mirror image")
    cards: int = Field(10, ge=2, le=20, description="Cards, one of which picks the urn")
    priors: Counts = Field((2, 5, 8), description="How many of the cards say A; each is paired with each of `marked`")

    def situations(self) -> list[Urns]:
        return [
            Urns(balls=self.balls, marked_a=marked, marked_b=self.balls - marked, cards=self.cards, cards_a=prior)
            for prior in self.priors
            for marked in self.marked
        ]


class UrnsDesign(Design, frozen=True):
    experiment: Literal["choice", "belief", "both"] = Field(
        "both", description='"choice" (which urn?), "belief" (how likely?), or "both" in that order'
    )
    practice_rounds: int = Field(1, ge=0, le=20, description="Unpaid rounds before each experiment")
    prize: Amount = Field(Decimal("10.00"), gt=0, description="What the one paid answer of each experiment can win")
    choice: ChoicePart = ChoicePart()
    belief: BeliefPart = BeliefPart()

    def experiments(self) -> tuple[Experiment, ...]:
        return ("choice", "belief") if self.experiment == "both" else (self.experiment,)
