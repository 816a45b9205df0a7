"""The design and payoffs of the reversal bandit (Kayaba 2013, section 2.2)."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from devices.money import Amount
from devices.payment import PaymentRules
from experiments.session.design import Design, Seconds

Colour = Literal["green", "blue"]  # the thesis's 1 and 2
Side = Literal["left", "right"]
Chance = Annotated[float, Field(ge=0, le=1)]


def other(colour: Colour) -> Colour:
    return "blue" if colour == "green" else "green"


class Rules(BaseModel, frozen=True, extra="forbid", strict=True):
    """The chances: all that a learner's beliefs depend on."""

    win_good: Chance = Field(0.7, description="Chance that the good machine wins")
    win_bad: Chance = Field(0.4, description="Chance that the bad machine wins")
    reversal: Chance = Field(0.15, description="Chance that good and bad swap after a trial")

    @model_validator(mode="after")
    def _good_is_better(self) -> Self:
        if self.win_good <= self.win_bad:
            raise ValueError(f"win_good ({self.win_good}) must be above win_bad ({self.win_bad})")
        return self


class Timing(BaseModel, frozen=True, extra="forbid", strict=True):
    """The thesis prints no durations, so these are typelab's."""

    fixation_s: Seconds = Field(
        0.5, description="How long gaze must rest on the cross; without a tracker, its duration"
    )
    fixation_limit_s: Seconds = Field(4.0, description="After this long the trial goes on, marked as not fixated")
    outcome_s: Seconds = Field(1.0, description="How long the win or loss shows")
    reminder_s: Seconds = Field(1.5, description="How long the reminder between trials shows; 0 leaves it out")

    @model_validator(mode="after")
    def _fixation_is_possible(self) -> Self:
        if self.fixation_limit_s <= self.fixation_s:
            raise ValueError(f"fixation_limit_s ({self.fixation_limit_s}) must be above fixation_s ({self.fixation_s})")
        return self


class BanditDesign(Design, frozen=True):
    practice_trials: int = Field(15, ge=0, le=1000, description="Trials in a practice block, which can be repeated")
    blocks: int = Field(8, ge=1, le=100, description="Paid blocks; the good machine is drawn anew for each")
    trials: int = Field(25, ge=2, le=1000, description="Trials in a paid block")
    stake: Amount = Field(Decimal("0.50"), gt=0, description="Money won or lost in each trial")
    recalibrate_every: int = Field(
        4, ge=0, description="Calibrate again after this many paid blocks; 0 never. Other blocks get a drift check"
    )
    drift_check_every: int = Field(0, ge=0, description="Also check drift after this many trials of a block; 0 never")
    payment: PaymentRules = PaymentRules(show_up=Decimal("20.00"), losses_from_fee=True)
    game: Rules = Rules()
    timing: Timing = Timing()
