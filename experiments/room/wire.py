"""What a server and its stations say to each other: one JSON object in each WebSocket message."""

import json
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Annotated, Literal

from pydantic import BaseModel, Field, JsonValue, TypeAdapter, ValidationError

from devices.gaze.samples import Gaze
from experiments.session.clocks import Limit
from experiments.session.views import Page, View

PROTOCOL = 1
PATH = "/station"
DEFAULT_PORT = 8642
MAX_BYTES = 2**21  # room for two minutes of gaze at 1,000 Hz
PING_S = 5.0  # a link that stays silent for twice this long is taken to be dead

Short = Annotated[str, Field(max_length=200)]
Duration = Annotated[float, Field(ge=0, le=1e7, allow_inf_nan=False)]


class Malformed(ValueError):
    """A message that cannot be understood. Its text is meant for the sender."""


class Waiting(View[None], frozen=True):
    """Shown while there is nothing to answer."""

    reason: Literal["start", "quiz", "partner", "others", "sitting_out", "connection", "unused"]


class Message(BaseModel, frozen=True, extra="forbid"):
    pass


class Hello(Message, frozen=True):
    type: Literal["hello"] = "hello"
    protocol: int = PROTOCOL
    version: Short = Field(default_factory=lambda: metadata.version("typelab"))
    seat: int
    code: Short
    station: Annotated[str, Field(min_length=16, max_length=64)]  # random, and the same when it reconnects
    bot: bool = False
    tracker: Literal["none", "mouse", "eyelink"] | None = None
    session: Short = ""  # in which this station has a subject, and to which alone it returns


class Answer(Message, frozen=True):
    type: Literal["answer"] = "answer"
    step: Short
    answer: JsonValue
    ago_s: Duration | None = None  # from the screen's onset to this message, so that no clocks need agree
    rt_s: Duration | None = None
    interrupted: bool = False
    dropped_frames: Annotated[int, Field(ge=0, le=10**9)] | None = None
    gaze: Gaze | None = None
    ran_out: bool = False
    code: Short = ""  # the experimenter's, which dice need


class Note(Message, frozen=True):
    type: Literal["note"] = "note"
    what: Annotated[str, Field(max_length=500)]


class Unlock(Message, frozen=True):
    """Asks whether this is the experimenter's code, which no station is told."""

    type: Literal["unlock"] = "unlock"
    code: Short


class Leave(Message, frozen=True):
    type: Literal["leave"] = "leave"
    code: Short


class Brief(Message, frozen=True):
    """All that a station learns of its session, besides the views. It never gets the design.

    It holds from the next Show on.
    """

    type: Literal["brief"] = "brief"
    session: Annotated[str, Field(pattern=r"^[a-z]+-[0-9a-f]+$")]
    task: str
    part: str = ""  # of the task, if that is a chain
    script: str
    subject: str
    words: dict[str, str]
    locale: str
    currency: str
    pages: tuple[Page, ...]
    font: str | None
    has_code: bool


class Show(Message, frozen=True):
    """The seat's present screen. Any Show with another step acknowledges the answer to the one before."""

    type: Literal["show"] = "show"
    step: str  # empty where no answer is wanted
    view: str
    content: dict[str, JsonValue]
    attempt: int = 0  # rises when an answer was refused
    last: bool = False  # the session is closed
    limit: Limit | None = None

    @classmethod
    def of(cls, view: View[object] | BaseModel, step: str = "", *, last: bool = False) -> "Show":
        return cls(step=step, view=type(view).__name__, content=view.model_dump(mode="json"), last=last)

    def after(self, used_s: float) -> "Show":
        """For a station that comes when some of the time is gone."""
        if self.limit is None:
            return self
        return self.model_copy(
            update={"limit": self.limit.model_copy(update={"used_s": min(used_s, self.limit.seconds)})}
        )


class Pictures(Message, frozen=True, ser_json_bytes="base64", val_json_bytes="base64"):
    """Some of a task's picture files, by name. A station has them all before its first Brief."""

    type: Literal["pictures"] = "pictures"
    part: str
    files: dict[str, bytes]

    @classmethod
    def batches(cls, part: str, files: Mapping[str, bytes]) -> Iterator["Pictures"]:
        """Small enough for pings to pass between them, and few enough for a link's queue."""
        most = min(max(2**20, sum(map(len, files.values())) // 50), 3 * 2**20)
        batch: dict[str, bytes] = {}
        for place, (name, data) in enumerate(files.items(), 1):
            batch[name] = data
            if sum(map(len, batch.values())) >= most or place == len(files):
                yield cls(part=part, files=batch)
                batch = {}


class Pause(Message, frozen=True):
    type: Literal["pause"] = "pause"
    paused: bool


class Unlocked(Message, frozen=True):
    type: Literal["unlocked"] = "unlocked"
    right: bool


class Refused(Message, frozen=True):
    type: Literal["refused"] = "refused"
    reason: str
    final: bool  # whether trying again is of no use


FromStation = Hello | Answer | Note | Unlock | Leave
FromServer = Brief | Pictures | Show | Pause | Unlocked | Refused
_FROM_STATION: TypeAdapter[FromStation] = TypeAdapter(Annotated[FromStation, Field(discriminator="type")])
_FROM_SERVER: TypeAdapter[FromServer] = TypeAdapter(Annotated[FromServer, Field(discriminator="type")])


def from_station(text: str | bytes) -> FromStation:
    try:
        message = _FROM_STATION.validate_json(text)
        if isinstance(message, Answer):
            json.dumps(message.model_dump(), allow_nan=False)  # the journal could not hold it
    except ValueError as error:
        raise Malformed(problem_of(error)) from None
    return message


def from_server(text: str | bytes) -> FromServer:
    try:
        return _FROM_SERVER.validate_json(text)
    except ValidationError as error:
        raise Malformed(problem_of(error)) from None


class _Greeting(BaseModel):
    """The part of a Hello that no version of the protocol will change."""

    protocol: int
    version: Short


def mismatch(text: str | bytes) -> str | None:
    """Why the sender of this first message and this server do not fit together, if they do not."""
    try:
        theirs = _Greeting.model_validate_json(text)
    except ValidationError:
        return None
    ours = metadata.version("typelab")
    if (theirs.protocol, theirs.version) == (PROTOCOL, ours):
        return None
    return (
        f"The station has typelab {theirs.version} (protocol {theirs.protocol}), and the server has {ours} "
        f"(protocol {PROTOCOL}). Install the server's version on the station."
    )


def problem_of(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return "The message is malformed: a number is not finite."
    first = error.errors()[0]
    return f"The message is malformed: {'.'.join(map(str, first['loc']))[:80] or 'as a whole'}: {first['msg'][:200]}."
