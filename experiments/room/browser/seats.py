"""Lets pages in, and gives each seat that one has joined a thread for its screens."""

import hashlib
import logging
import sys
import threading
import time
from asyncio import get_running_loop
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from experiments.errors import InputError
from experiments.room import wire
from experiments.room.browser.messages import Hello, Past
from experiments.room.browser.page import Gone, Page
from experiments.room.browser.station import Load, PageStation
from experiments.room.door import Barred, Door
from experiments.room.line import Line
from experiments.room.place import Place
from experiments.room.room import Room
from experiments.room.sockets import SocketLink
from experiments.room.terminal import Terminal
from experiments.session.mistakes import explained
from experiments.session.task import Task
from experiments.station.shapes import Typeface

log = logging.getLogger("typelab")

PER_SECOND, AT_ONCE = 100, 300  # messages from one seat
SWITCH_S = 0.001  # the longest that the room's thread waits for one that draws; Python's default is 5 ms


def refusal(task: Task[Any]) -> str:
    """Why this task takes no browsers. Empty if it does."""
    for part in task.parts or (task,):
        timing = "its results depend on the timing of single frames, which a browser does not control"
        if reason := part.no_browser or (timing if part.timed else ""):
            return f"The task {part.name} cannot be played in a browser: {reason.rstrip('.')}."
    return ""


class BrowserSeat(Line):
    """Outlives any one page, so a reload, another tab or another browser finds the screen as it was left."""

    def __init__(self, place: Place, door: Door, past: Past | None) -> None:
        super().__init__()
        self.place = place
        self.page = Page()
        self.visit: Visit | None = None
        self.failed = False
        self._door = door
        self._loop = get_running_loop()
        self._past = past
        self._free_at = 0.0

    @property
    def online(self) -> bool:
        return self.visit is not None

    def take(self, message: Any) -> None:
        if isinstance(message, wire.Brief):
            message = message.model_copy(update={"words": message.words | {"farewell.close": ""}})  # about Escape
        with self.changed:
            self._take(message)
            self.changed.notify_all()
        self.page.stirred.set()

    def delay_s(self, cost: int) -> float:
        """How long to wait before the next message is read. So a flood slows only its own seat, and loses nothing."""
        now = time.monotonic()
        self._free_at = max(self._free_at, now) + cost / PER_SECOND
        return max(0.0, self._free_at - now - AT_ONCE / PER_SECOND)

    def play(self, task: Task[Any], typeface: Typeface, load: Load) -> None:
        """The seat's thread."""
        try:
            while not self.show:  # a resumed room may still be finding its place
                self.page.wait_s = 1
                self.page.poll()
            terminal = Terminal(self, task, check=False)
            station = partial(PageStation, line=self, load=load, past=self._recall)
            while True:  # nothing closes a page, not even Escape on the last screen
                with suppress(StopIteration):  # it never awaits, and an event loop would cost three more sockets
                    terminal.seat_person(self.page, None, typeface, station).send(None)
        except Gone:
            pass
        except Exception as error:
            self.soon(self._fail, error)

    def soon(self, call: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(call, *arguments)

    def _recall(self) -> Past | None:
        past, self._past = self._past, None
        return past

    def _send(self, message: wire.Message) -> bool:
        if visit := self.visit:
            self.soon(self._pass_on, visit, message)
        return visit is not None

    def _pass_on(self, visit: "Visit", message: Any) -> None:
        """An answer that is dropped here is sent again when the seat's next page has come."""
        if self.place.link is visit or isinstance(message, wire.Note):
            self._door.hear(self.place, message)

    def _fail(self, error: Exception) -> None:
        known = explained(error) or (error if isinstance(error, InputError) else None)
        whole = None if known else error
        log.warning("A screen failed at seat %s. The others go on. %s", self.place.number, known or "", exc_info=whole)
        self.place.problem = f"Its screen failed ({known or repr(error)}). Mend it and resume, or remove this subject."
        self.failed = True
        if self.visit:
            self.visit.socket.send(refused(Barred("The screen failed.", kind="failed")))
            self.visit.close()


class Visit:
    """One page's time at a seat. For the place it is the link to a station."""

    def __init__(self, seat: BrowserSeat, socket: SocketLink, tab: str) -> None:
        self.seat, self.socket, self.tab = seat, socket, tab
        self.address = socket.address

    def send(self, message: wire.Message) -> None:
        self.seat.take(message)

    def close(self) -> None:
        seat = self.seat
        if seat.place.link is self:
            seat.place.link = None
        if seat.visit is self:
            seat.visit = None
            seat.page.detach()
        self.socket.close()


class BrowserSeats:
    def __init__(self, room: Room, door: Door, *, any_task: bool = False) -> None:
        self.room = room
        tried = room.journal.events("station", having="browser")  # so a trial can be resumed as it began
        self.refusal = "" if any_task or tried else refusal(room.runner.task)
        try:
            self.typeface = Typeface.load(room.runner.design.font)
        except InputError as error:
            self.typeface, self.refusal = Typeface.load(None), self.refusal or str(error)
        albums = (texts.words.pictures for texts in room.runner.texts.parts)
        self.pictures = {picture.digest: picture for album in albums for _, picture in album.items()}
        self._door = door
        self._seats: dict[int, BrowserSeat] = {}
        self._load = Load()

    def admit(self, hello: Hello, socket: SocketLink) -> Visit:
        if self.refusal:
            raise Barred(self.refusal)
        name = hashlib.sha256(hello.browser.encode()).hexdigest()[:32]  # the journal keeps this, and opens no seat
        greeting = wire.Hello(seat=hello.seat, code=hello.code, station=name, session=hello.session)
        place = self._door.check(greeting, socket.address, browser=True)
        seat = self._seats.get(place.number)
        if seat and seat.delay_s(0) > 1:  # each visit is a write to the disk
            raise Barred("This seat connects too often.", final=False, kind="no_link")
        if seat and seat.visit and seat.visit.tab != hello.tab and not hello.take:
            raise Barred("This seat is open in another tab.", final=False, kind="other_tab")
        if seat is None or seat.failed:
            self._load.seats += seat is None
            sys.setswitchinterval(SWITCH_S)
            seat = self._seats[place.number] = BrowserSeat(place, self._door, hello.past)
            threading.Thread(
                target=seat.play, args=(self.room.runner.task, self.typeface, self._load), daemon=True
            ).start()
        if seat.visit:
            seat.visit.close()
        seat.visit = visit = Visit(seat, socket, hello.tab)
        seat.page.attach(partial(seat.soon, socket.send), hello.tab)
        self._door.admit(greeting, visit, browser=True)
        return visit

    def close(self) -> None:
        for seat in self._seats.values():
            seat.page.close()


class Refusal(wire.Refused, frozen=True):
    kind: str


def refused(barred: Barred) -> Refusal:
    return Refusal(reason=str(barred), final=barred.final, kind=barred.kind)
