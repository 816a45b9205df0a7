"""A time limit in front of the subject: its clock, and the notes that let a resumed screen go on where it was."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from experiments.session.clocks import Limit, progress_note
from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.screen import CARD, Screen
from experiments.station.shapes import Rect

NOTE_EVERY_S = 2.0  # the most that a crash gives back
URGENT_S = 10.0
TIME_UP_S = 1.2
FACE = Rect(theme.WIDTH / 2 - 115, 9, 230, theme.HEADER - 18)


@dataclass
class Countdown:
    limit: Limit
    step: str
    note: Callable[[str], None]
    _noted_s: float = 0.0
    _shown: int = -1

    def is_over(self, elapsed_s: float) -> bool:
        return elapsed_s >= self.limit.seconds

    def tick(self, elapsed_s: float) -> bool:
        """Returns whether to draw."""
        if elapsed_s >= max(self._noted_s, self.limit.used_s) + NOTE_EVERY_S:
            self.keep(elapsed_s)
        before, self._shown = self._shown, self._seconds(elapsed_s)
        return before != self._shown

    def keep(self, elapsed_s: float) -> None:
        if elapsed_s > max(self._noted_s, self.limit.used_s):
            self._noted_s = elapsed_s
            self.note(progress_note(self.step, elapsed_s))

    def draw(self, canvas: Canvas, words: Words) -> None:
        left = self._seconds(canvas.elapsed_s)
        urgent = left <= min(URGENT_S, self.limit.whole_s / 4)
        canvas.box(FACE, theme.CAUTION_TINT if urgent else theme.PANEL, radius=8)
        text, colour = words("clock.left", time=f"{left // 60}:{left % 60:02}"), theme.CAUTION if urgent else theme.INK
        canvas.text(text, *FACE.centre, FACE.width - 24, size=20, bold=True, colour=colour, align="centre")

    def _seconds(self, elapsed_s: float) -> int:
        return max(0, math.ceil(self.limit.seconds - elapsed_s))


class TimeUpScreen(Screen[None]):
    """Takes the keys that come too late, which would otherwise answer the next screen."""

    rereadable = False
    needs_subject = False

    def tick(self, elapsed_s: float) -> bool:
        self.finished = elapsed_s >= TIME_UP_S
        return False

    def draw(self, canvas: Canvas) -> None:
        canvas.panel(CARD)
        canvas.text(self.words("clock.over"), *CARD.centre, CARD.width - 96, size=32, bold=True, align="centre")
