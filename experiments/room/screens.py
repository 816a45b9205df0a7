"""The screens that only a room has."""

from collections.abc import Callable

from experiments.room.wire import Waiting
from experiments.station.canvas import Canvas
from experiments.station.screen import Screen


class WaitingScreen(Screen[Waiting]):
    @property
    def rereadable(self) -> bool:  # type: ignore[override]
        return self.view.reason not in ("start", "unused", "connection")

    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.words("room.wait"), self.words(f"room.{self.view.reason}"))


class HeldScreen(Screen[Callable[[], bool]]):
    """Covers the task while the whole room is paused. Its view says whether it still is."""

    rereadable = False
    needs_subject = False  # although it ends by itself

    def tick(self, elapsed_s: float) -> bool:
        self.finished = not self.view()
        return False

    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.words("pause.title"), self.words("room.paused"))
