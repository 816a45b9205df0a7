"""A page in a browser as a station's display. The server's loop tells it what arrives, and the seat's thread shows."""

import math
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from pydantic_core import to_json

from experiments.room.browser.messages import Act, Move, Sight
from experiments.station import theme
from experiments.station.display import Input
from experiments.station.shapes import Placed

PAINT_S = 3.0  # a page that has not painted a new screen by then counts as out of sight
LINGER_S = 1.0  # for which a page without a link goes on showing its screen and taking input, as in seat.js

Send = Callable[[str], None]


class Gone(Exception):
    """The server is shutting down."""


class Page:
    """Each new screen begins an *epoch*, as does each return of the page, and input is timed from its first paint.

    So the network's delay is in no response time, and a key that was meant for one screen never reaches the next.
    """

    frame_s = math.inf  # the server cannot know of dropped frames
    size = theme.WIDTH, theme.HEIGHT

    def __init__(self) -> None:
        self.pointer = (-1.0, -1.0)
        self.stirred = threading.Event()  # ends the wait in `poll`
        self.wait_s = 0.0  # for which `poll` may wait
        self.describe: Callable[[], dict[str, Any]] = dict  # the present frame
        self._state = threading.Condition()
        self._send: Send | None = None
        self._tab = ""
        self._away = False
        self._gone = False
        self._lost_s: float | None = None  # when the link was, unless that has counted as leaving
        self._inputs: list[Input] = []
        self._epoch = secrets.randbelow(2**40)  # so that none is taken for one from before a restart
        self._painted_s: dict[int, float] = {}  # the present screen's epochs, on the server's clock
        self._renew = False
        self._heard = self._taken = 0  # the numbers of the last act that came, and of the last that was handed on
        self._sent: dict[str, Any] = {}
        self._pointer_shows = True

    def attach(self, send: Send, tab: str) -> None:
        with self._state:
            self._give_up(0 if tab != self._tab else LINGER_S)
            if tab != self._tab:
                self._heard = self._taken = 0
            self._send, self._tab, self._renew, self._lost_s = send, tab, True, None
        self.stirred.set()

    def detach(self) -> None:
        with self._state:
            self._send, self._lost_s = None, time.perf_counter()
            self._state.notify_all()

    def close(self) -> None:
        with self._state:
            self._gone = True
            self.detach()
        self.stirred.set()

    def hear(self, message: Act | Move | Sight) -> None:
        with self._state:
            if isinstance(message, Move):
                self.pointer = message.x, message.y
            elif isinstance(message, Sight):
                self._see(message)
            elif message.number > self._heard:
                self._heard = message.number
                if message.epoch in self._painted_s:
                    self._inputs += message.inputs(self._time_of(message))
                if message.type in ("click", "drag"):
                    self.pointer = message.x, message.y
        self.stirred.set()

    def _see(self, sight: Sight) -> None:
        now_s = time.perf_counter()
        if sight.type == "away":
            self._leave(self._time_of(sight) if sight.epoch in self._painted_s else now_s)
        elif sight.type == "back":
            self._renew = True
        elif sight.epoch == self._epoch and sight.epoch not in self._painted_s:
            self._painted_s[sight.epoch] = now_s
            if self._away:
                self._away = False
                self._inputs.append(Input("back", now_s))
            self._state.notify_all()

    def _time_of(self, message: Act | Sight) -> float:
        """A clock that was tampered with, or that jumped, cannot run far ahead of the server's."""
        return min(self._painted_s[message.epoch] + message.at_s, time.perf_counter() + PAINT_S)

    def _give_up(self, after_s: float) -> None:
        if self._lost_s is not None and time.perf_counter() >= self._lost_s + after_s:
            self._leave(self._lost_s + after_s)
            self._lost_s = None

    def _leave(self, at_s: float) -> None:
        if not self._away:
            self._away = True
            self._inputs.append(Input("away", at_s))
        self._state.notify_all()
        self.stirred.set()

    @property
    def behind(self) -> bool:
        """Whether the page is owed a frame, even if the screen has not changed."""
        return self._send is not None and (self._renew or self._taken != self._sent.get("taken"))

    def show_pointer(self, visible: bool) -> None:
        self._pointer_shows = visible

    def centre_pointer(self) -> None:
        """No page may move the pointer."""

    def show(self, shapes: Sequence[Placed], *, fresh: bool) -> float:
        frame = self.describe()
        elapsed_s, asks = frame.pop("elapsed_s"), frame.pop("asks")
        with self._state:
            if fresh:
                self._inputs = [item for item in self._inputs if item.kind in ("away", "back")]
                self._painted_s, self._taken = {}, self._heard
            if fresh or self._renew:
                self._epoch, self._renew = self._epoch + 1, False
            frame |= {"type": "frame", "epoch": self._epoch, "taken": self._taken, "pointer": self._pointer_shows}
            if self._send and frame != self._sent:
                self._sent = frame
                self._send(to_json(frame | {"elapsed_s": elapsed_s}, fallback=float).decode())
            if fresh and asks:
                self._state.wait_for(lambda: self._painted_s or self._away or self._renew or not self._send, PAINT_S)
                if not self._painted_s:
                    self._leave(time.perf_counter())
            return self._painted_s.get(self._epoch, time.perf_counter())

    def poll(self) -> list[Input]:
        self.stirred.wait(self.wait_s)
        self.stirred.clear()
        with self._state:
            if self._gone:
                raise Gone
            self._give_up(LINGER_S)
            inputs, self._inputs, self._taken = self._inputs, [], self._heard
        return inputs
