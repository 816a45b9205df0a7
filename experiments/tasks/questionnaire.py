"""A questionnaire as a part of its own."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from experiments.session.design import FormDesign
from experiments.session.questionnaire import Entries, Form, Response, ask_all, ask_in_pages, checked, worded
from experiments.session.seat import Seat
from experiments.session.task import Task

STOCK = {
    "age": Form(kind="number", low=16, high=120),
    "gender": Form(kind="choice"),
    "field": Form(kind="text"),
    "experience": Form(kind="number", low=0, high=999),
    "risk": Form(kind="scale", low=0, high=10),
    "comments": Form(kind="text"),
}


class QuestionnaireDesign(FormDesign, frozen=True):
    questions: Entries = Field(
        tuple(STOCK), description="Stock questions by name, or tables with name, kind, text, options, low and high"
    )
    per_page: int | None = Field(
        None,
        ge=1,
        le=50,
        description="Questions on a page, with a way back to earlier pages; unset, each comes alone and is final",
        json_schema_extra={"since": "0.2.0"},
    )

    @field_validator("questions")
    @classmethod
    def _are_questions(cls, entries: Entries) -> Entries:
        return checked(entries, STOCK)

    @model_validator(mode="after")
    def _options_differ(self) -> Self:
        for entry in self.questions if self.per_page else ():
            if isinstance(entry, dict) and len({*(options := entry.get("options", ()))}) < len(options):
                raise ValueError(f"the question {entry['name']!r} has the same option twice")
        return self


async def play(seat: Seat, design: QuestionnaireDesign) -> None:
    questions = worded(design.questions, STOCK, seat.words)
    await (ask_in_pages(seat, questions, design.per_page) if design.per_page else ask_all(seat, questions))


TASK = Task(
    name="questionnaire",
    design=QuestionnaireDesign,
    play=play,
    rows=(Response,),
    draws=lambda design: False,
    continues=("f167ca19376c2c5c5b1ffe960281b8c4ff89c9e1cc9e6e5b3a857b32519188df",),
)
