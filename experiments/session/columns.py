"""One declaration gives a table its columns and its part of the codebook."""

from decimal import Decimal
from typing import Any, ClassVar, Literal, get_args

from pydantic import BaseModel, Field

from devices.keywords import Checked
from experiments.errors import InputError

Source = Literal["human", "bot", "stand-in", "timeout"]


class Column(BaseModel, frozen=True):
    name: str
    type: str
    description: str
    values: tuple[str, ...] = ()  # of a column that has only these


class Row(Checked, frozen=True):
    """What a script records about one answer. The seat adds `Who` before it and `How` after it."""

    table: ClassVar[str] = "choices"


def scoped(scope: str, name: str) -> str:
    """In a session of several tasks, each has its own tables, streams and pools."""
    return name if scope in ("", name) else f"{scope}-{name}"


class QuizAttempt(Row, frozen=True):
    table = "quiz"

    question: str = Field(description="The question's name in quiz.toml")
    attempt: int = Field(description="Attempt at this question, from 1")
    answer: int = Field(description="The number typed, or the place of the option chosen, from 1")
    correct: bool = Field(description="1 if the answer was right")


class Who(BaseModel, frozen=True):
    subject: str = Field(description="The subject's id")
    day: int = Field(description="The subject's day in the lab, from 1")


class Treated(Who, frozen=True):
    treatment: str = Field(description="The treatment to which the subject was assigned")


class How(BaseModel, frozen=True):
    step: int = Field(description="The screen's place in the subject's day, from 1")
    onset_s: float | None = Field(description="Seconds from the session's start to the screen; empty for bots")
    rt_s: float | None = Field(
        description="Seconds from the screen's first frame to the answer, less pauses and rereading"
    )
    interrupted: bool = Field(description="1 if a pause, a rereading or a resume fell within this screen")
    dropped_frames: int | None = Field(
        description="Frames of this screen in which the PC was too busy to draw or to read input; empty for bots"
    )
    source: Source = Field(description="Who answered: human, bot, stand-in or timeout")
    simulated: bool = Field(description="1 if the session was a simulation")
    session: str = Field(description="The session's id")


class Timing(How, frozen=True):
    """What a script can read of its last answer."""

    ran_out: bool = Field(False, exclude=True)


class Clocked(BaseModel, frozen=True):
    """One more column, for a task that has time limits."""

    ran_out: bool = Field(description="1 if the time ran out on a question since the row before")


def in_all(first: dict[str, Any], then: dict[str, Any]) -> dict[str, Any]:
    """The `How` of a form that came back to be changed, from those of its two showings."""
    added = ("rt_s", "dropped_frames")
    sums = {key: None if then[key] is None else round(then[key] + (first[key] or 0), 4) for key in added}
    return then | sums | {"onset_s": first["onset_s"], "interrupted": first["interrupted"] or then["interrupted"]}


def columns_of(*models: type[BaseModel]) -> tuple[Column, ...]:
    columns: list[Column] = []
    for model in models:
        for name, schema in model.model_json_schema(mode="serialization")["properties"].items():
            first = schema.get("anyOf", [schema])[0]
            annotation = model.model_fields[name].annotation
            kind = "number" if Decimal in (annotation, *get_args(annotation)) else first.get("type", "string")
            if kind in ("array", "object") or name in (column.name for column in columns):
                problem = "holds more than one value" if kind in ("array", "object") else "is one that typelab adds"
                raise InputError(f"The column {name!r} {problem}. Change it in the task's Row.")
            values = tuple(first.get("enum", ())) if kind == "string" else ()
            columns.append(Column(name=name, type=kind, description=schema.get("description", ""), values=values))
    return tuple(columns)
