"""The design and payoffs of the target prediction task (Kayaba 2013, appendix B.1). Angles are in degrees."""

import re
from decimal import Decimal
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, field_validator

from devices.money import Amount
from devices.payment import PaymentRules
from experiments.session.design import Design, Seconds
from experiments.session.questionnaire import Entries, Form, checked

Treatment = Literal["fundamental", "anomaly"]
TREATMENTS: tuple[Treatment, Treatment] = ("fundamental", "anomaly")
MIXED = "mixed"  # in practice a coin picks the treatment of each trial
FIRST_RATE = 0.5
TICKETS = 10_000  # so a chance is rounded to 0.01%, and four dice can draw it

N = TypeVar("N", float, NDArray[np.float64])

STOCK_QUESTIONS = {
    "noticed": Form(kind="choice"),
    "strategy": Form(kind="text"),
    "difficulty": Form(kind="scale", low=1, high=7),
    "risk": Form(kind="scale", low=0, high=10),
    "age": Form(kind="number", low=16, high=110),
    "education": Form(kind="choice"),
    "field": Form(kind="text"),
    "statistics": Form(kind="number", low=0, high=50),
}


class Rules(BaseModel, frozen=True, extra="forbid", strict=True):
    """How the target moves. The thesis prints these values under Figure 3.4, and calls them variances."""

    gaussian_sd: float = Field(
        2.5,
        ge=0.01,
        le=30,
        description="SD of the part without outliers: the noise (fundamental) or the step (anomaly)",
    )
    small_sd: float = Field(0.5, ge=0.01, le=30, description="SD of the other part, on a trial without an outlier")
    outlier_sd: float = Field(23.5, gt=0, le=60, description="SD of an outlier, which is added to that other part")
    outlier_chance: float = Field(0.125, ge=0, le=0.5, description="Chance of an outlier in each trial")


class Timing(BaseModel, frozen=True, extra="forbid", strict=True):
    """The thesis gives 2.25 s to adjust, about 3 s for a trial and about 1.5 minutes of rest."""

    ready_s: Seconds = Field(1.0, description="How long the circle shows before a run's first move")
    move_s: Seconds = Field(0.3, gt=0, description="How long the target takes to move, and then the robot")
    adjust_s: Seconds = Field(2.25, gt=0, description="How long the slider is open")
    gap_s: Seconds = Field(0.15, description="Stillness between trials, in which the answer is saved")
    rest_s: Seconds = Field(90.0, description="The least rest between paid runs")

    @property
    def trial_s(self) -> float:
        return 2 * self.move_s + self.adjust_s + self.gap_s


class TargetDesign(Design, frozen=True):
    practice_trials: int = Field(100, ge=0, le=2000, description="Unpaid trials, with outliers of both kinds")
    runs_per_block: int = Field(2, ge=1, le=20, description="Paid runs in each of the two blocks")
    trials: int = Field(200, ge=1, le=2000, description="Trials in a paid run")
    first: Literal["by-number", "fundamental", "anomaly"] = Field(
        "by-number", description='The first block: "fundamental", "anomaly", or "by-number" (odd ids: fundamental)'
    )
    reverse_every: int = Field(10, ge=0, description="After this many trials a coin may reverse the slider; 0 never")
    paid_trials: int = Field(3, ge=1, description="Trials drawn for payment from each run")
    prize: Amount = Field(Decimal("2.00"), gt=0, description="What a drawn trial can win")
    reach: float = Field(
        50.0, ge=1, le=180, description="The chance to win is 1 - (distance / reach)², and 0 beyond this many degrees"
    )
    # Last among the plain keys, because a list of tables prints as sections.
    questions: Entries = Field(
        tuple(STOCK_QUESTIONS), description="The closing questionnaire: names of stock questions, or tables of your own"
    )
    payment: PaymentRules = PaymentRules(show_up=Decimal("14.00"))
    game: Rules = Rules()
    timing: Timing = Timing()

    @field_validator("questions")
    @classmethod
    def _askable(cls, questions: Entries) -> Entries:
        return checked(questions, STOCK_QUESTIONS)

    @property
    def runs(self) -> int:
        return 2 * self.runs_per_block

    @property
    def drawn(self) -> int:
        """Trials that a whole run pays for."""
        return min(self.paid_trials, self.trials)

    def tickets(self, distance: float) -> int:
        """Out of TICKETS."""
        return round(TICKETS * float(win_chance(distance, self.reach)))


def win_chance(distance: N, reach: float) -> N:
    """Equation B.5, whose 0.04% is 1 / 50²."""
    return np.maximum(0.0, 1 - distance * distance / (reach * reach))


def around(angle: N) -> N:
    """The same turn by the shorter way, from -180 to just under 180."""
    return (angle + 180) % 360 - 180


def on_circle(angle: float, decimals: int) -> float:
    return round(angle % 360, decimals) % 360


def moved(robot: float, target: float, rate: float) -> float:
    """Equation 3.6. Four decimals let a table's reader recover the rate."""
    return on_circle(robot + rate * around(target - robot), 4)


def treatment_order(design: TargetDesign, subject: str, coin: bool) -> tuple[Treatment, Treatment]:
    """Footnote 6 of chapter 3. The last digit of the id decides, and the coin if it has none."""
    digits = re.findall("[0-9]", subject)
    odd = int(digits[-1]) % 2 == 1 if digits else coin
    fundamental_first = odd if design.first == "by-number" else design.first == "fundamental"
    return TREATMENTS if fundamental_first else (TREATMENTS[1], TREATMENTS[0])
