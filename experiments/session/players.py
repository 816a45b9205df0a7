"""Whoever answers at a seat: a person at a station, or a bot."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol

from devices.draws import dice_needed
from devices.gaze.samples import Area, Gaze, summarise
from devices.gaze.simulated import SimulatedEye
from experiments.session.clocks import Limit
from experiments.session.columns import Source
from experiments.session.forms import Form, completed
from experiments.session.streams import Stream
from experiments.session.texts import Question, Words
from experiments.session.variety import Personal
from experiments.session.views import Instructions, Page, QuizQuestion, RollDice, View, Welcome

# A bot's answer to one of its task's views. Each day of each bot has its own, which may remember the views that it
# has seen. It must not remember its answers: after a resume it sees the views again, and others may have answered.
Strategy = Callable[[View[Any], Stream], object]

# Notes from a station that a room acts on.
AWAY, BACK, AWAITED = "window in the background", "window in front again", "waiting for the subject"


class Stopped(Exception):
    """The session stops here, to be resumed later."""


class Aborted(Exception):
    """The experimenter ends this subject's day for good. They are paid for what they have done."""


@dataclass(frozen=True)
class Reply:
    answer: object
    source: Source
    onset: float | None = None  # seconds since the epoch
    rt_s: float | None = None
    interrupted: bool = False
    dropped_frames: int | None = None
    gaze: Gaze | None = None
    browser: bool = False  # whether its times come from a browser's clock
    ran_out: bool = False  # the time did, so there is no answer


@dataclass(frozen=True)
class Looked:
    """A bot's answer, with the points at which it looked first and the seconds for each."""

    answer: object
    areas: Mapping[str, Area]
    glances: Sequence[tuple[tuple[float, float], float]]


@dataclass(frozen=True)
class Briefing:
    """What a player is told on sitting down. `note` journals what happens between answers."""

    subject: str
    words: Words
    pages: tuple[Page, ...]
    note: Callable[[str], None]
    part: str = ""  # the task that comes next, in a session of several
    treatment: str | None = None  # for a bot. No station is told.


class Player(Protocol):
    human: ClassVar[bool]

    @property
    def watched(self) -> bool:
        """Someone may see each screen, so the answer before it must be on the disk first."""

    def brief(self, briefing: Briefing) -> None: ...

    def recall(self, view: View[Any], step: str) -> None:
        """A view that was answered before this player sat down."""

    async def respond(self, view: View[Any], step: str, limit: Limit | None = None) -> Reply:
        """Answer, or raise Stopped or Aborted. `step` names this occasion, and is the same after a resume."""


@dataclass(frozen=True)
class Bot:
    human: ClassVar[bool] = False

    strategy: Strategy
    questions: tuple[Question, ...]
    seed: str
    pace_s: float = 0.0
    source: Source = "bot"
    alone: bool = False  # no other seat's play depends on this one's

    @property
    def watched(self) -> bool:
        return self.pace_s > 0

    def brief(self, briefing: Briefing) -> None:
        if isinstance(self.strategy, Personal):
            self.strategy.become(Stream(self.seed, "traits", briefing.subject))

    def recall(self, view: View[Any], step: str) -> None:
        self._answer(view, Stream(self.seed, "bot", step))

    async def respond(self, view: View[Any], step: str, limit: Limit | None = None) -> Reply:
        if self.pace_s or not self.alone or step.endswith("0"):
            await asyncio.sleep(self.pace_s)  # even 0 lets the other seats have their turn, and Ctrl+C take effect
        answer = self._answer(view, Stream(self.seed, "bot", step))
        if not isinstance(answer, Looked):
            return Reply(answer, self.source)
        eye = SimulatedEye(Stream(self.seed, "eye", step).integer(0, 2**63))
        for point, seconds in answer.glances:
            eye.look(*point, seconds)
        gaze = summarise(eye.name, eye.samples(), 0, eye.now_s, answer.areas, fixated=True)
        return Reply(answer.answer, self.source, rt_s=eye.now_s, gaze=gaze if self.source == "bot" else None)

    def _answer(self, view: View[Any], stream: Stream) -> object:
        match view:
            case Welcome() | Instructions():
                return None
            case QuizQuestion():
                return self.questions[view.number - 1].answer
            case RollDice():
                return "".join(str(stream.integer(0, 9)) for _ in range(dice_needed(view.sides)))
            case Form() if view.problem:  # the seat has put in answers that pass its check
                return view.values
        answer = self.strategy(view, stream)
        if isinstance(view, Form) and isinstance(answer, Mapping):
            return completed(view, answer, stream)
        return view.any_answer(stream) if answer is None else answer


class Relay:
    """The bots of a session of several tasks, each of which plays its own part."""

    human: ClassVar[bool] = False

    def __init__(self, bots: Mapping[str, Bot]) -> None:
        self._bots = bots
        self.playing = next(iter(bots.values()))

    @property
    def watched(self) -> bool:
        return self.playing.watched

    def brief(self, briefing: Briefing) -> None:
        self.playing = self._bots.get(briefing.part, self.playing)
        self.playing.brief(briefing)

    def recall(self, view: View[Any], step: str) -> None:
        self.playing.recall(view, step)

    async def respond(self, view: View[Any], step: str, limit: Limit | None = None) -> Reply:
        return await self.playing.respond(view, step)


class TreatedRelay(Relay):
    """Has bots for each treatment, since it learns its subject's only when it is briefed."""

    def __init__(self, bots: Mapping[str, Mapping[str, Bot]], pages: Mapping[tuple[Page, ...], str]) -> None:
        super().__init__(next(iter(bots.values())))
        self._by_treatment, self._pages = bots, pages
        self._part = ""

    def brief(self, briefing: Briefing) -> None:
        """At a station, it can tell the treatment only by the instructions."""
        self._bots = self._by_treatment.get(briefing.treatment or self._pages.get(briefing.pages, ""), self._bots)
        self._part = briefing.part if briefing.part in self._bots else self._part or next(iter(self._bots))
        super().brief(replace(briefing, part=self._part))
