"""A questionnaire as a part of its own."""

from pydantic import Field, field_validator

from experiments.session.design import FormDesign
from experiments.session.questionnaire import Entries, Form, Response, ask_all, checked, worded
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

    @field_validator("questions")
    @classmethod
    def _are_questions(cls, entries: Entries) -> Entries:
        return checked(entries, STOCK)


async def play(seat: Seat, design: QuestionnaireDesign) -> None:
    await ask_all(seat, worded(design.questions, STOCK, seat.words))


TASK = Task(
    name="questionnaire",
    design=QuestionnaireDesign,
    play=play,
    rows=(Response,),
    draws=lambda design: False,
    continues=("f167ca19376c2c5c5b1ffe960281b8c4ff89c9e1cc9e6e5b3a857b32519188df",),
)
