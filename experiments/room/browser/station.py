"""The station behind a page. It draws only when it must, since all of a room's share one processor."""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from experiments.room.browser.frames import Sketch, frame_of
from experiments.room.browser.messages import Past
from experiments.room.browser.page import Page
from experiments.room.line import Line
from experiments.session.clocks import Limit
from experiments.session.mistakes import OWN
from experiments.session.players import Reply
from experiments.session.views import Farewell, View
from experiments.station.canvas import Canvas
from experiments.station.display import Input
from experiments.station.hand import Hand
from experiments.station.screen import Screen
from experiments.station.station import REDRAW_S, Station, _Showing

IDLE_SHARE = 0.15  # of a processor, for drawing the clocks of all seats
SLOWEST_S = 1.0
STILL_S = 10.0  # for a screen that only input changes
HANGS_S = 1.0
TICK_S = 0.004
TICK_S_PER_SEAT = 0.0004


class Load:
    """What the browser seats of a server cost together."""

    def __init__(self) -> None:
        self.seats = 0
        self.draw_s = 0.001  # for one frame, of late
        self._turn = threading.Lock()
        self._since_s = 0.0

    @contextmanager
    def drawing(self) -> Iterator[None]:
        """One seat at a time, or the room's own thread would queue for Python behind all of them after every write.

        A lab's screen that hangs keeps the turn, and the others then go without.
        """
        has_turn = self._turn.acquire(blocking=False)
        while not has_turn and time.perf_counter() < self._since_s + HANGS_S:
            has_turn = self._turn.acquire(timeout=HANGS_S)
        began_s = time.perf_counter()
        if has_turn:
            self._since_s = began_s
        try:
            yield
        finally:
            self.draw_s += 0.02 * (min(time.perf_counter() - began_s, 2 * self.draw_s) - self.draw_s)
            if has_turn:
                self._turn.release()

    @property
    def redraw_s(self) -> float:
        return min(SLOWEST_S, max(REDRAW_S, self.seats * self.draw_s / IDLE_SHARE))

    @property
    def tick_s(self) -> float:
        return max(TICK_S, self.seats * TICK_S_PER_SEAT)


class PageStation(Station):
    canvas_kind = Sketch
    refocus_s = 0.0  # a page is away only while it is hidden, so no click brings it back

    def __init__(self, page: Page, *arguments: Any, line: Line, load: Load, past: Callable[[], Past | None]) -> None:
        """`past` gives, once, what the page did before this server knew it."""
        super().__init__(page, *arguments)
        self._page, self._line, self._load, self._past = page, line, load, past
        self._question = ""
        self._asking: Screen[Any] | None = None  # the question's own screen, which others may cover
        self._spent_s: float | None = None  # on that screen before a restart
        self._pointer = page.pointer
        self._still_s = 0.0
        self._acted = False
        self._drawn: tuple[_Showing, Canvas] | None = None  # after an act; a station draws once more to show that

    async def respond(self, view: View[Any], step: str, limit: Limit | None = None) -> Reply:
        brief, show = self._line.brief, self._line.show
        assert brief is not None
        assert show is not None
        occasion = f"{brief.session}|{step}|{show.attempt}"
        self._question = hashlib.sha256(occasion.encode()).hexdigest()[:16] if step else ""
        return await super().respond(view, step, limit)

    def _run_on_time(self, screen: Screen[Any]) -> Reply:
        self._asking, self._spent_s = screen, None
        past = self._past() if self._question else None
        if past and past.question == self._question:
            if reply := self._repeat(screen, past):
                return reply
            self._spent_s = past.elapsed_s
        return super()._run_on_time(screen)

    def _repeat(self, screen: Screen[Any], past: Past) -> Reply | None:
        """Bring back what was typed and chosen, and the answer too if the server died before saving it."""
        hand = Hand(screen, 0)
        for item in (item for act in past.acts for item in act.inputs(act.at_s)):
            showing = _Showing(screen, pausable=False, away_s=-item.time_s)
            screen.tick(item.time_s)
            if not screen.finished:
                hand.act(super()._compose(showing), item)
            if screen.finished:
                return Reply(screen.answer, "human", None, item.time_s, interrupted=True)
        return None

    def _until_it_ends(self, showing: _Showing) -> Reply:
        showing.pausable = False  # Escape leaves a browser's full screen, and must not offer to end the day
        if showing.screen is self._asking and self._spent_s is not None:
            showing.away_s, showing.interrupted = min(showing.away_s, -self._spent_s), True
        return super()._until_it_ends(showing)

    def _compose(self, showing: _Showing) -> Canvas:
        screen, load = showing.screen, self._load
        drawn, self._drawn, acted, self._acted = self._drawn, None, self._acted, False
        if drawn and drawn[0] is showing and not acted and self._pointer == self._page.pointer:
            return drawn[1]
        self._pointer = self._page.pointer
        with load.drawing():
            canvas = super()._compose(showing)
        assert isinstance(canvas, Sketch)
        # A lab's screen may keep a clock of its own, or change in `tick` without saying so.
        unknown = type(screen).__module__.startswith(OWN)
        self._still_s = load.redraw_s if canvas.reads_clock else 5 * load.redraw_s if unknown else STILL_S
        ticks = showing.countdown or type(screen).tick is not Screen.tick
        self._page.wait_s = load.tick_s if ticks else self._still_s
        self._page.describe = lambda: frame_of(canvas) | self._about(showing)
        if acted and not (ticks or screen.steered or canvas.reads_clock):
            self._drawn = showing, canvas
        return canvas

    def _is_for_screen(self, item: Input, showing: _Showing) -> bool:
        self._acted = True
        return super()._is_for_screen(item, showing)

    def _about(self, showing: _Showing) -> dict[str, Any]:
        screen, brief, show = showing.screen, self._line.brief, self._line.show
        return {
            "screen": type(screen).__name__,
            "asks": bool(self._question),
            "question": self._question if screen is self._asking else "",
            "elapsed_s": showing.elapsed_s(time.perf_counter()),
            "steered": screen.steered,
            "over": bool(show and (show.last or show.view == Farewell.__name__)),
            "seated": bool(brief and brief.subject),
        }

    def _is_stale(self, age_s: float) -> bool:
        return self._page.behind or self._page.pointer != self._pointer or age_s >= self._still_s
