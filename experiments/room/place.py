"""One seat of a room as the server sees it: a player whose screen is at the other end of a link, or nowhere."""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Protocol

from experiments.room.wire import Answer, Brief, Message, Pause, Pictures, Show, Waiting
from experiments.session.clocks import Limit, noted_s
from experiments.session.columns import Source
from experiments.session.header import Booking
from experiments.session.players import Briefing, Player, Reply
from experiments.session.views import CannotSave, View

RETRY_SAVING_S = 1.0
NOTHING = Show(step="", view="", content={})  # while a resumed room finds its place, stations keep their screens


class Link(Protocol):
    """An open connection to a station. Neither call waits."""

    address: str

    def send(self, message: Message) -> None: ...

    def close(self) -> None: ...


class Place:
    human: ClassVar[bool] = True
    watched = True

    def __init__(self, number: int, brief: Brief, understudy: Player | None, pictures: Sequence[Pictures] = ()) -> None:
        self.number = number
        self.booking: Booking | None = None
        self.link: Link | None = None
        self.station: str | None = None
        self.is_bot = False
        self.is_browser = False
        self.paused = False
        self.problem = ""  # for the monitor
        self.unattended: set[str] = set()  # the station's notes that say so, for as long as they hold
        self.showing = NOTHING
        self.shown_at = time.monotonic()
        self.asked: View[Any] | None = None
        self.awaited_s = 0.0  # for how long others have waited for the present answer
        self.timeouts = 0  # in a row
        self._note: Callable[[str], None] = lambda what: None
        self._used_s = 0.0  # of the present screen's time limit, as its station has noted
        self._pictures = pictures
        self._has_pictures: str | None = None  # the station that has shown so by answering
        self._brief = self._next_brief = brief
        self._understudy = understudy
        self._reply: asyncio.Future[Reply | None] | None = None
        self._answered: tuple[Show, str | None] | None = (
            None  # the last question that was answered, and by which station
        )

    def connect(self, link: Link) -> None:
        if self.link:
            self.link.close()
        self.link = link
        if not self.is_bot and (self.is_browser or self._has_pictures != self.station):
            for batch in self._pictures:
                link.send(batch)
        link.send(self._brief)
        link.send(Pause(paused=self.paused))
        if self._answered and self._answered[0] is self.showing and self._answered[1] != self.station:
            # The answer of the station before is not saved yet, and a second one would be dropped unseen.
            link.send(Show.of(Waiting(reason="connection")))
        elif self.showing is not NOTHING:
            link.send(self.showing.after(self._used_s))

    def note(self, what: str) -> None:
        self._note(what)
        self._used_s = max(self._used_s, noted_s(self.showing.step, [what]))

    def name(self, subject: str) -> None:
        self._next_brief = self._next_brief.model_copy(update={"subject": subject})

    def pause(self, paused: bool) -> None:
        self.paused = paused
        self._send(Pause(paused=paused))

    def show(self, view: View[Any], step: str = "", *, last: bool = False, limit: Limit | None = None) -> None:
        showing = Show.of(view, step, last=last)
        if limit:
            showing, self._used_s = showing.model_copy(update={"limit": limit}), limit.used_s
        if showing != self.showing:
            if self._next_brief != self._brief:
                self._brief = self._next_brief
                self._send(self._brief)
            self.showing, self.shown_at = showing, time.monotonic()
            self._send(showing)

    def brief(self, briefing: Briefing) -> None:
        self._note = briefing.note
        texts = {"part": briefing.part, "words": dict(briefing.words.templates), "pages": briefing.pages}
        self._next_brief = self._next_brief.model_copy(update=texts)
        if self._understudy:
            self._understudy.brief(briefing)

    def recall(self, view: View[Any], step: str) -> None:
        if self._understudy:
            self._understudy.recall(view, step)

    async def respond(self, view: View[Any], step: str, limit: Limit | None = None) -> Reply:
        if isinstance(view, CannotSave):
            # The station is not told: any new screen would acknowledge an answer that is not yet on the disk.
            await asyncio.sleep(RETRY_SAVING_S)
            return Reply("retry", "human")
        self.asked, self.awaited_s = view, 0.0
        self._reply = asyncio.get_running_loop().create_future()
        self.show(view, step, limit=limit)
        try:
            reply = await self._reply
        finally:
            self.asked = self._reply = None
        if reply is None:
            assert self._understudy is not None
            return replace(await self._understudy.respond(view, step), source="timeout")
        self.timeouts = 0
        if self.booking:
            self.recall(view, step)
        return replace(reply, browser=True, dropped_frames=None) if self.is_browser else reply

    def take(self, answer: Answer) -> None:
        """An answer to any but the open question was sent twice, or came too late."""
        if self.asked is None or self._reply is None or self._reply.done() or answer.step != self.showing.step:
            return
        self._has_pictures, ran_out = self.station, answer.ran_out and self.showing.limit is not None
        try:
            if not ran_out:
                self.asked.accept(answer.answer)
        except ValueError as error:
            self.ask_again(f"An answer to {self.showing.view} was refused: {str(error)[:200]}")
            return
        onset = None if answer.ago_s is None else time.time() - answer.ago_s
        source: Source = "bot" if self.is_bot else "human"
        self._answered = self.showing, self.station
        reply = Reply(answer.answer, source, onset, answer.rt_s, answer.interrupted, answer.dropped_frames, answer.gaze)
        self._reply.set_result(replace(reply, ran_out=ran_out))

    def ask_again(self, problem: str) -> None:
        self.problem = problem
        self.showing = self.showing.model_copy(update={"attempt": self.showing.attempt + 1})
        self._send(self.showing.after(self._used_s))

    def time_out(self) -> None:
        if self._reply and not self._reply.done():
            self.timeouts += 1
            self._reply.set_result(None)

    def _send(self, message: Message) -> None:
        if self.link:
            self.link.send(message)
