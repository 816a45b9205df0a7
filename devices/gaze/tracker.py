"""What a station asks of an eye tracker."""

from collections.abc import Mapping
from typing import ClassVar, Protocol

from devices.gaze.samples import Area, Eye, Samples


class Tracker(Protocol):
    """Positions are the window's pixels from the top left, and times are on time.perf_counter.

    Any call but `close` may raise GazeError. Only `calibrate` can then bring the tracker back.
    A tracker that keeps no file of its own needs to define nothing but `samples`.
    """

    name: ClassVar[str]
    needs_calibration: ClassVar[bool] = False
    eye: Eye | None = None  # in the present trial, if real eyes are tracked

    def samples(self) -> Samples:
        """Every sample since the last call, or since `begin`."""

    def calibrate(self) -> str:
        """Connect if need be, and let the experimenter calibrate and validate. Returns the tracker's verdict."""
        return ""

    def check_drift(self) -> None:
        return

    def begin(self) -> None:
        """Start a trial, and its recording."""
        return

    def onset(self, screen: str, at_s: float, areas: Mapping[str, Area]) -> None:
        return

    def response(self, screen: str, at_s: float) -> None:
        return

    def end(self, variables: Mapping[str, object], *, completed: bool) -> None:
        return

    def close(self) -> None:
        return
