"""What a page sends to the server. Unlike a station it gives no answers, only keys and clicks."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, ValidationError

from experiments.room.wire import Duration, Malformed, Message, Short, problem_of
from experiments.station.display import Input

PATH = "/seat/socket"
MAX_HELLO_BYTES = 2**20
MAX_BYTES = 2**15
MAX_TEXT = 5000  # characters in one paste
MAX_PAST = 5000  # inputs

Place = Annotated[float, Field(ge=-1e5, le=1e5, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0, le=2**53)]
Token = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]


class Act(Message, frozen=True):
    """A key, a click or some text, timed by the browser's clock."""

    type: Literal["key", "text", "fill", "click", "drag"]
    number: Count  # rises by one with each, so that one that is sent twice counts once
    epoch: Count  # of the frame that was showing
    at_s: Duration  # since that epoch was first painted
    value: Annotated[str, Field(max_length=MAX_TEXT)] = ""
    x: Place = 0
    y: Place = 0
    again: bool = False
    digit: Annotated[str, Field(pattern=r"^[0-9]?$")] = ""
    silent: bool = False
    shift: bool = False
    ctrl: bool = False
    cursor: Count = 0

    def inputs(self, time_s: float) -> list[Input]:
        """To fill a field is to type over its text. The keys for that come with Ctrl, which no screen's own key has."""
        if self.type != "fill":
            details = self.model_dump(include={"value", "again", "digit", "silent", "shift", "ctrl"})
            return [Input(self.type, time_s, position=(self.x, self.y), **details)]
        select, erase, home = (Input("key", time_s, key, ctrl=True) for key in ("a", "backspace", "home"))
        before, after = (Input("text", time_s, text) for text in (self.value[: self.cursor], self.value[self.cursor :]))
        return [select, after, home, before] if after.value else [select, erase, before]


class Past(Message, frozen=True):
    """What a page has done on its last question. A server that was restarted knows nothing of that."""

    question: Short
    elapsed_s: Duration
    acts: Annotated[tuple[Act, ...], Field(max_length=MAX_PAST)]  # each timed on the screen's own clock


class Hello(Message, frozen=True):
    type: Literal["hello"]
    seat: Count
    code: Short
    session: Short
    browser: Token  # kept by the browser, and so the same after a reload and in a second tab
    tab: Token
    take: bool = False  # the seat from another tab of this browser
    past: Past | None = None


class Move(Message, frozen=True):
    type: Literal["move"]
    x: Place
    y: Place


class Sight(Message, frozen=True):
    """An epoch has been painted, or the page has been hidden, or it can be seen again."""

    type: Literal["shown", "away", "back"]
    epoch: Count = 0
    at_s: Duration = 0


class Ping(Message, frozen=True):
    """A script cannot see the socket's own pings, and would never learn of a dead link."""

    type: Literal["ping"]


FromPage = Hello | Act | Move | Sight | Ping
_FROM_PAGE: TypeAdapter[FromPage] = TypeAdapter(Annotated[FromPage, Field(discriminator="type")])


def from_page(text: str | bytes, most: int = MAX_BYTES) -> FromPage:
    if len(text) > most:
        raise Malformed(f"The message is longer than {most} bytes.")
    try:
        return _FROM_PAGE.validate_json(text)
    except ValidationError as error:
        raise Malformed(problem_of(error)) from None
