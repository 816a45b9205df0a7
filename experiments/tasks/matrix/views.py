"""What the 3x3 games show, and what a subject can do on the board."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from experiments.session.views import View
from experiments.tasks.matrix.games import Matrix, Move, Triple

Counts = tuple[int, int, int]
FIELD_LENGTH = 6
Typed = Annotated[str, Field(max_length=FIELD_LENGTH)]
Weight = Annotated[float, Field(ge=0, le=10**FIELD_LENGTH)]


class Draft(BaseModel, frozen=True):
    """The calculator's fields. They go with every answer, so that what was typed is there on the next screen."""

    texts: tuple[Typed, Typed, Typed] = ("", "", "")
    focus: int = Field(0, ge=0, le=2)
    selected: bool = True  # typing replaces the field's text


class Visit(BaseModel, frozen=True):
    action: Literal["visit"] = "visit"
    place: int


class Calculate(BaseModel, frozen=True):
    action: Literal["hypothesis"] = "hypothesis"
    hypothesis: tuple[Weight, Weight, Weight]


class Choose(BaseModel, frozen=True):
    action: Literal["choice"] = "choice"
    choice: Move


class End(BaseModel, frozen=True):
    action: Literal["finish", "time-up"]


Deed = Visit | Calculate | Choose | End


class Step(BaseModel, frozen=True):
    deed: Deed = Field(discriminator="action")
    draft: Draft = Draft()


class PeriodStart(View[None], frozen=True):
    """Period 0 is the training."""

    period: int
    periods: int
    games: int
    seconds: float
    others: int = 0
    programs: int = 0  # among the others


class Board(View[Step], frozen=True):
    """One game, the clock, and the way to every other game."""

    period: int
    place: int  # of this game, from 0
    payoffs: Matrix
    choices: tuple[Move | None, ...]  # in every game
    past: Counts | None  # what the others chose here in the period before
    hypothesis: Triple | None  # the last that was calculated in this game
    draft: Draft
    left_s: float

    def accept(self, answer: object) -> Step:
        step = super().accept(answer)
        match step.deed:
            case Visit(place=place) if not 0 <= place < len(self.choices):
                raise ValueError(f"there is no game at place {place}")
            case Calculate(hypothesis=hypothesis) if not any(hypothesis):
                raise ValueError("a hypothesis needs a weight above zero")
        return step

    def allowed_s(self) -> float:
        return self.left_s


class Screening(View[Move], frozen=True):
    """Asks which row earns most against given choices. `passed` questions in a row have been answered rightly."""

    payoffs: Matrix
    others: Counts
    passed: int
    needed: int
    after_mistake: bool

    def allowed_s(self) -> float:
        return 300.0


class Outcome(BaseModel, frozen=True):
    choice: Move | None
    others: Counts
    tokens: float


class Results(View[None], frozen=True):
    period: int
    periods: int
    time_ran_out: bool
    outcomes: tuple[Outcome, ...]
