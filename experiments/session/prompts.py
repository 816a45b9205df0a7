"""Ready-made screens, with which a small task needs none of its own."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from experiments.session.exhibits import Exhibit, unless_set
from experiments.session.streams import Stream
from experiments.session.views import View


class Say(Exhibit, View[None], frozen=True):
    """Shows a text until the subject goes on. **This** is bold."""


class AskNumber(Exhibit, View[int], frozen=True):
    """Asks for a whole number from `low` to `high`."""

    low: int
    high: int

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low}) is above high ({self.high})")
        return self

    def accept(self, answer: object) -> int:
        if type(answer) is not int or not self.low <= answer <= self.high:
            raise ValueError(f"{answer!r} is not a whole number from {self.low} to {self.high}")
        return answer

    def any_answer(self, stream: Stream) -> int:
        return stream.integer(self.low, self.high)


class AskChoice(Exhibit, View[str], frozen=True):
    """Asks for one of up to nine options, and gives its text."""

    options: Annotated[tuple[str, ...], Field(min_length=2, max_length=9)]
    pictures: tuple[str, ...] = unless_set(())  # one for each option
    confirm: bool = unless_set(True)  # without it, the first key or click is the answer
    cross_s: Annotated[float, Field(ge=0, le=60)] = unless_set(0.0)  # a fixation cross comes first

    @model_validator(mode="after")
    def _has_a_picture_for_each(self) -> Self:
        if self.pictures and type(self) is AskChoice:
            if len(self.pictures) != len(self.options):
                raise ValueError(f"there are {len(self.options)} options and {len(self.pictures)} pictures")
            if len(set(self.options)) < len(self.options):
                raise ValueError("two options have the same text, and the answer could not tell them apart")
        return self

    def _picture_names(self) -> tuple[str, ...]:
        return (*super()._picture_names(), *self.pictures)

    def accept(self, answer: object) -> str:
        if not isinstance(answer, str) or answer not in self.options:
            raise ValueError(f"{answer!r} is none of the options")
        return answer

    def any_answer(self, stream: Stream) -> str:
        return self.options[stream.integer(0, len(self.options) - 1)]
