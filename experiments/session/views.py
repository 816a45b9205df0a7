"""What a script hands to a seat, and the views that every task shares.

A view holds all that its screen shows and nothing that the subject may not know.
"""

from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, TypeAdapter

from devices.keywords import Checked
from experiments.session.exhibits import Table, unless_set
from experiments.session.mistakes import Mistake
from experiments.session.streams import Stream

A = TypeVar("A")


class View(Checked, Generic[A], frozen=True):
    """One screen that ends in an answer of type A."""

    def accept(self, answer: object) -> A:
        """The answer as its declared type. A view overrides this to refuse one that it did not offer."""
        return answer_adapter(type(self)).validate_python(answer)

    def any_answer(self, stream: Stream) -> A | None:
        """For a bot that has no opinion."""
        return None

    def allowed_s(self) -> float:
        """How long this may rightly take, before the patience of those who wait begins to run out."""
        return 0.0


@cache
def answer_type(view: type[View[Any]]) -> Any:
    for base in view.__mro__:
        if issubclass(base, View) and base.__pydantic_generic_metadata__["origin"] is View:
            return base.__pydantic_generic_metadata__["args"][0] or type(None)
    raise Mistake(f"{view.__name__} must say what its answer is, as in: class {view.__name__}(View[int], frozen=True)")


@cache
def answer_adapter(view: type[View[Any]]) -> TypeAdapter[Any]:
    return TypeAdapter(answer_type(view))


class Page(BaseModel, frozen=True):
    title: str
    body: str


class CheckIn(View[str], frozen=True):
    """Asks for the subject's id, before a session exists."""

    refused: bool = False


class ConfirmId(View[bool], frozen=True):
    """Catches a mistyped or borrowed id before it uses up somebody's day."""

    subject: str
    day: int
    last_here: date | None


class Welcome(View[None], frozen=True):
    day: int
    days: int
    commitment: str | None


class Instructions(View[None], frozen=True):
    pages: tuple[Page, ...]


class QuizQuestion(View[int], frozen=True):
    """Answered with a whole number: typed, or the place of an option, counted from 1."""

    number: int
    count: int
    text: str
    options: tuple[str, ...]
    attempt: int
    explanation: str | None
    table: Table = unless_set(())
    picture: str | None = unless_set(None)


class RollDice(View[str], frozen=True):
    """Answered by the experimenter with one digit for each die."""

    number: int
    count: int
    sides: int
    again: bool


class CannotSave(View[Literal["retry"]], frozen=True):
    reason: str


class Farewell(View[None], frozen=True):
    lines: tuple[tuple[str, Decimal], ...]
    total: Decimal
    held: bool
    aborted: bool
    secret: str | None
    sent_home: bool = False
    drawn: tuple[tuple[str, Decimal], ...] = ()  # the rounds and lotteries behind the earnings, if `lines` lacks them
