"""Turns what goes wrong in a lab's own task into one line: the file, the line and the remedy."""

import inspect
import logging
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from traceback import format_exception, walk_tb
from types import FrameType
from typing import NamedTuple

from pydantic import ValidationError

from devices.gaze.errors import GazeError
from devices.keywords import no_keyword
from experiments.errors import InputError

OWN = "typelab_task_"  # begins the name of every module of a lab's own task
_TYPELAB = tuple(str(Path(__file__).resolve().parents[2] / name / "_")[:-1] for name in ("experiments", "devices"))


class Mistake(InputError):
    """A script has asked for something that cannot be right. `explained` adds where."""


class Located(InputError):
    """A mistake whose message names its place."""


class Line(NamedTuple):
    file: str
    number: int

    def __str__(self) -> str:
        path = Path(self.file)
        return f"{path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path}, line {self.number}"


def is_own(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith(OWN)


def is_typelabs(frame: FrameType) -> bool:
    return frame.f_code.co_filename.startswith(_TYPELAB)


def outwards(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


def own_line(frame: FrameType | None) -> Line | None:
    """The innermost line of a lab's own task among the calls that led to this frame."""
    return next((Line(each.f_code.co_filename, each.f_lineno) for each in outwards(frame) if is_own(each)), None)


def caller() -> Line:
    """The line that called the function which asks."""
    frame = sys._getframe(2)
    return Line(frame.f_code.co_filename, frame.f_lineno)


def explained(error: Exception) -> Located | None:
    """None if no lab's task is to blame, as when the disk fills up while a script waits for an answer."""
    if isinstance(error, Located):
        return error
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return Located(f"{Line(error.filename, error.lineno)}: this is not valid Python: {error.msg}.")
    frames = list(walk_tb(error.__traceback__))
    last = max((place for place, (frame, _) in enumerate(frames) if is_own(frame)), default=None)
    if last is None:
        return None
    beneath = any(is_typelabs(frame) for frame, _ in frames[last + 1 :])
    if beneath and isinstance(error, InputError | GazeError | OSError) and not isinstance(error, Mistake):
        return None
    logging.getLogger("typelab").debug("%s", "".join(format_exception(error)))
    frame, number = frames[last]
    return Located(f"{Line(frame.f_code.co_filename, number)}: {described(error, frame)}")


def described(error: Exception, frame: FrameType | None = None) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ValidationError):
        return _invalid(error)
    text = " ".join(str(error).split()).rstrip(".")
    if isinstance(error, TypeError) and frame and (remedy := _misspelt_keyword(text, frame)):
        return remedy
    if " has no keyword " in text:
        return str(error)
    remedy = "Put `typelab --verbose` before the command for the whole traceback."
    if "'coroutine'" in text:
        remedy = "An `await` is missing before the call that gave this value."
    elif "'decimal.Decimal'" in text and "'float'" in text:
        remedy = 'Keep floats out of money: write Decimal("0.4"), or declare the design key as an Amount.'
    elif "'NoneType'" in text and frame and frame.f_locals.get("match", "") is None:
        remedy = "seat.match gives None to a subject who sits out, as after somebody has left. Test for that."
    elif isinstance(error, ZeroDivisionError):
        remedy = "Handle the case in which the divisor is 0."
    return f"{type(error).__name__}: {text}. {remedy}"


def _invalid(error: ValidationError) -> str:
    detail = error.errors()[0]
    key = ".".join(map(str, detail["loc"]))
    if detail["type"] == "value_error":
        text = str(detail["ctx"]["error"])
        return text if text.endswith((".", "?")) else f"{error.title}: {text}."
    if detail["type"] == "missing":
        return f"{error.title} needs {key}=."
    if inspect.iscoroutine(detail["input"]):
        return f"{error.title} gets a {key} that lacks its `await`."
    return f"{error.title} cannot take {key}{'=' * bool(key)}{detail['input']!r:.60}. {detail['msg']}."


def _misspelt_keyword(text: str, frame: FrameType) -> str | None:
    found = re.match(r"(\w+)(?:\.(\w+))?\(\) got an unexpected keyword argument '(\w+)'", text)  # 3.13 adds a guess
    if not found:
        return None
    owner, method, wrong = found.groups()
    values = [*frame.f_globals.values(), *(type(value) for value in frame.f_locals.values())]
    called = next((value for value in values if getattr(value, "__name__", None) == owner), None)
    if called is None:
        return None
    parameters = inspect.signature(getattr(called, method) if method else called).parameters
    known = [name for name in parameters if name != "self" and not name.startswith("_")]
    return no_keyword(owner if method in (None, "__init__") else f"{owner}.{method}", wrong, known)
