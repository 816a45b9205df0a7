"""Questions that have no right answer, for any task to ask. docs/guide/lab.md shows how a design sets them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, ValidationError, model_validator

from experiments.errors import suggestion
from experiments.session import forms
from experiments.session.columns import How, Row, in_all
from experiments.session.fields import MOST_POINTS, AnyField, ChoiceField, NumberField, Scale, Slider, TextField
from experiments.session.seat import Seat
from experiments.session.streams import Stream
from experiments.session.texts import Words
from experiments.session.views import View

Kind = Literal["choice", "scale", "number", "text"]
# In a design, each entry is the name of a stock question or the table of a Question. They stay plain, to print as TOML.
Entries = Annotated[tuple[str | dict[str, Any], ...], Field(strict=False)]

MAX_OPTIONS = 9  # one for each digit key
MAX_NUMBER = 999_999_999
MAX_TEXT = 400
BACK = "<"  # among the answers of a page that was left backwards; no question can have this name


class Form(BaseModel, frozen=True, extra="forbid"):
    """What a question takes for an answer. A task's stock question is a Form, and has its words in words.toml."""

    kind: Kind
    low: int | None = Field(None, strict=True, ge=-MAX_NUMBER, le=MAX_NUMBER)
    high: int | None = Field(None, strict=True, ge=-MAX_NUMBER, le=MAX_NUMBER)
    required: bool = Field(False, strict=True)


class Question(Form, frozen=True):
    """A scale's two `options` are the labels of its ends."""

    name: str = Field(pattern=r"^\w+$")
    text: str = Field(pattern=r"\S")
    options: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind in ("choice", "text"):
            if self.low is not None or self.high is not None:
                raise ValueError(f"a {self.kind} takes no low or high")
        elif self.low is None or self.high is None or self.low >= self.high:
            raise ValueError(f"a {self.kind} needs low and high, with low below high")
        if self.kind == "choice" and not 2 <= len(self.options) <= MAX_OPTIONS:
            raise ValueError(f"a choice needs from 2 to {MAX_OPTIONS} options")
        if self.kind == "scale" and len(self.options) not in (0, 2):
            raise ValueError("a scale has as options the labels of its two ends, or none")
        if self.kind in ("number", "text") and self.options:
            raise ValueError(f"a {self.kind} takes no options")
        return self

    @property
    def allowed(self) -> range:
        """The numbers that answer it. Options are counted from 1."""
        if self.low is None or self.high is None:
            return range(1, len(self.options) + 1)
        return range(self.low, self.high + 1)

    def field(self, lines: int) -> AnyField:
        """A scale with more points than fit in a row is a slider."""
        given: dict[str, Any] = {"label": self.text, "required": self.required}
        if self.kind == "text":
            return TextField(**given, letters=MAX_TEXT, lines=lines)
        if self.kind == "choice":  # a question that has a page to itself may repeat an option
            return ChoiceField.model_construct(**given, options=self.options)
        given |= {"low": self.low, "high": self.high}
        if self.kind == "number":
            return NumberField(**given)
        return (Scale if len(self.allowed) <= MOST_POINTS else Slider)(**given, ends=self.options or None)


class Ask(View[int | str | None], frozen=True):
    """Answered with text, with one of the allowed numbers, or with None to skip."""

    number: int
    count: int
    question: Question

    def accept(self, answer: object) -> int | str | None:
        question = self.question
        if answer is None and not question.required:
            return None
        if question.kind == "text" and isinstance(answer, str) and answer.strip() and len(answer) <= MAX_TEXT:
            return answer
        if type(answer) is int and answer in question.allowed:
            return answer
        raise ValueError(f"{answer!r} does not answer the question {question.name}")

    def any_answer(self, stream: Stream) -> int | str:
        allowed = self.question.allowed
        return "simulated" if self.question.kind == "text" else stream.integer(allowed[0], allowed[-1])


class QuestionPage(forms.Form, frozen=True):
    """Several questions. Whoever goes back may leave any of them open."""

    has_back: bool

    def accept(self, answer: object) -> forms.Answers:
        if self.has_back and isinstance(answer, Mapping) and answer.get(BACK) is True:
            given = self._typed({name: value for name, value in answer.items() if name != BACK})
            return dict.fromkeys(self.fields) | given | {BACK: True}
        return super().accept(answer)


class Response(Row, frozen=True):
    table = "questionnaire"

    question: str = Field(description="The question's name in the design")
    kind: Kind = Field(description="choice, scale, number or text")
    value: int | None = Field(description="The number, the point on the scale, or the option's place from 1")
    text: str | None = Field(description="The text typed or the option chosen. A skipped question has no value or text")


def checked(entries: Entries, stock: Mapping[str, Form]) -> Entries:
    """For a design's validator: raises ValueError unless every entry makes a question with a name of its own."""
    names = []
    for place, entry in enumerate(entries, 1):
        if isinstance(entry, str) and entry not in stock:
            raise ValueError(f"there is no stock question {entry!r}. {suggestion(entry, stock).rstrip('.')}")
        try:
            names.append(entry if isinstance(entry, str) else Question(**entry).name)
        except ValidationError as error:
            raise ValueError(f"question {place}: {_problem(error)}") from None
        if names.count(names[-1]) > 1:
            raise ValueError(f"two questions are named {names[-1]!r}")
    return entries


def worded(entries: Entries, stock: Mapping[str, Form], words: Words) -> list[Question]:
    """A stock question's text is `questions.NAME`, and its options are `questions.NAME_1` and so on."""

    def from_stock(name: str) -> Question:
        keys = (f"questions.{name}_{place}" for place in range(1, MAX_OPTIONS + 1))
        options = tuple(words(key) for key in keys if key in words.templates)
        text = words(f"questions.{name}").strip() or name  # a blank in a translation must not stop a session
        return Question(name=name, text=text, options=options, **stock[name].model_dump())

    return [from_stock(entry) if isinstance(entry, str) else Question(**entry) for entry in entries]


async def ask_all(seat: Seat, questions: Sequence[Question]) -> dict[str, int | str | None]:
    """Ask and record each question, and return the answers by name. The task must list Response among its rows."""
    answers = {}
    for number, question in enumerate(questions, 1):
        answer = answers[question.name] = await seat.ask(Ask(number=number, count=len(questions), question=question))
        seat.record(_response(question, answer))
    return answers


async def ask_in_pages(seat: Seat, questions: Sequence[Question], per_page: int) -> None:
    """A page is recorded whenever it is left, so the table has each answer as it last stood, with the time in all."""
    pages = [questions[start : start + per_page] for start in range(0, len(questions), per_page)]
    given: dict[int, tuple[forms.Answers, How]] = {}
    place = 0
    while place < len(pages):
        page = QuestionPage(
            title=seat.words("questionnaire.page", number=place + 1, count=len(pages)),
            fields={question.name: question.field(lines=6 if per_page == 1 else 2) for question in pages[place]},
            values=given[place][0] if place in given else {},
            has_back=place > 0,
        )
        answers = await seat.ask(page)
        back, how = answers.pop(BACK, False), How(**seat.how.model_dump())
        if place in given:
            how = How(**in_all(given[place][1].model_dump(), how.model_dump()))
        given[place] = answers, how
        for question in pages[place]:
            answer = answers[question.name]
            if question.kind == "choice" and answer is not None:
                answer = question.options.index(answer) + 1
            seat._record(_response(question, answer), how, key=question.name)
        place += -1 if back else 1


def _response(question: Question, answer: int | str | None) -> Response:
    value, text = (answer, None) if isinstance(answer, int) else (None, answer)
    if value is not None and question.kind == "choice":
        text = question.options[value - 1]
    return Response(question=question.name, kind=question.kind, value=value, text=text)


def _problem(error: ValidationError) -> str:
    detail = error.errors()[-1]  # a misspelt key comes after the missing one that it causes
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    key = str(detail["loc"][0])
    if detail["type"] == "extra_forbidden":
        return f"unknown key {key!r}. {suggestion(key, Question.model_fields).rstrip('.')}"
    if detail["type"] == "string_pattern_mismatch":
        return "name may hold only letters, digits and underscores" if key == "name" else "text is empty"
    return f"{key}: {detail['msg'][0].lower()}{detail['msg'][1:]}"
