"""What a station needs from a window, and the one transform between its pixels and the page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar

from devices.gaze.samples import Samples
from experiments.station import theme
from experiments.station.shapes import Placed

N = TypeVar("N", float, Samples)


@dataclass(frozen=True)
class Input:
    # A drag is a move with the button down. The last two come when the focus goes and returns.
    kind: Literal["key", "text", "click", "drag", "close", "away", "back"]
    time_s: float  # on time.perf_counter
    value: str = ""
    position: tuple[float, float] = (0, 0)  # on the page
    again: bool = False  # the second click of a double click, or a held key's repeat
    digit: str = ""  # the one on this key, in the top row or on the keypad
    silent: bool = False  # the key of `digit` types nothing, as on the keypad without Num Lock
    shift: bool = False
    ctrl: bool = False


class Display(Protocol):
    pointer: tuple[float, float]
    frame_s: float  # the monitor's period

    @property
    def size(self) -> tuple[int, int]:
        """In the pixels in which the pointer and gaze are measured."""

    def show_pointer(self, visible: bool) -> None: ...

    def centre_pointer(self) -> None: ...

    def show(self, shapes: Sequence[Placed], *, fresh: bool) -> float:
        """Put the shapes on the monitor and return when they appeared. `fresh` discards earlier keys and clicks."""

    def poll(self) -> list[Input]:
        """The input since the last call. Waits a millisecond if there is none."""


@dataclass(frozen=True)
class Viewport:
    """The page, as large as fits, centred in a window of this many pixels."""

    width: int
    height: int

    @property
    def scale(self) -> float:
        return min(self.width / theme.WIDTH, self.height / theme.HEIGHT)

    def to_pixels(self, x: float, y: float) -> tuple[float, float]:
        """Both systems measure from the top left."""
        return (
            self.width / 2 + (x - theme.WIDTH / 2) * self.scale,
            self.height / 2 + (y - theme.HEIGHT / 2) * self.scale,
        )

    def to_page(self, x: N, y: N) -> tuple[N, N]:
        return (
            theme.WIDTH / 2 + (x - self.width / 2) / self.scale,
            theme.HEIGHT / 2 + (y - self.height / 2) / self.scale,
        )
