"""The station behind a page. It draws only when it must, since all of a room's share one processor."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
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
from experiments.station.hand import Hand
from experiments.station.screen import Screen
from experiments.station.station import REDRAW_S, Station, _Showing

IDLE_SHARE = 0.15  # of a processor, for drawing the clocks of all seats
SLOWEST_S = 1.0
STILL_S = 10.0  # for a screen that only input changes
TICK_S = 0.004
TICK_S_PER_SEAT = 0.0004


@dataclass
class Load:
    """What the browser seats of a server cost together."""

    seats: int = 0
    draw_s: float = 0.001  # for one frame, of late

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
        began_s, self._pointer = time.perf_counter(), self._page.pointer
        canvas = super()._compose(showing)
        assert isinstance(canvas, Sketch)
        load.draw_s += 0.02 * (min(time.perf_counter() - began_s, 2 * load.draw_s) - load.draw_s)
        # A lab's screen may keep a clock of its own, or change in `tick` without saying so.
        unknown = type(screen).__module__.startswith(OWN)
        self._still_s = load.redraw_s if canvas.reads_clock else 5 * load.redraw_s if unknown else STILL_S
        ticks = showing.countdown or type(screen).tick is not Screen.tick
        self._page.wait_s = load.tick_s if ticks else self._still_s
        self._page.describe = lambda: frame_of(canvas) | self._about(showing)
        return canvas

    def _about(self, showing: _Showing) -> dict[str, Any]:
        screen, brief = showing.screen, self._line.brief
        return {
            "screen": type(screen).__name__,
            "asks": bool(self._question),
            "question": self._question if screen is self._asking else "",
            "elapsed_s": showing.elapsed_s(time.perf_counter()),
            "steered": screen.steered,
            "over": isinstance(screen.view, Farewell) or bool(self._line.show and self._line.show.last),
            "seated": bool(brief and brief.subject),
        }

    def _is_stale(self, age_s: float) -> bool:
        return self._page.behind or self._page.pointer != self._pointer or age_s >= self._still_s
