"""A station's tracker: trials, and gaze on the page. None of its faults gets past here, so none costs a choice."""

import logging
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from devices.gaze.errors import GazeError
from devices.gaze.samples import Area, Gaze, Samples, summarise
from devices.gaze.tracker import Tracker
from experiments.station.display import Display, Viewport
from experiments.station.screen import Watch

log = logging.getLogger("typelab")

LONGEST_DELAY_S = 0.03  # to wait for samples that were still on the link at the answer


@dataclass
class _Span:
    screen: str
    watch: Watch
    onset_s: float
    fixated: bool | None
    values: "array[float]" = field(default_factory=lambda: array("d"))


class Watcher:
    def __init__(self, tracker: Tracker | None, display: Display, note: Callable[[str], None]) -> None:
        self._tracker = tracker
        self._display = display
        self.note = note
        self.needs_calibration = bool(tracker and tracker.needs_calibration)
        self.working = tracker is not None and not tracker.needs_calibration
        self.fault: str | None = None
        self.step = ""
        self._variables: dict[str, object] | None = None  # of the trial that is open
        self._completed = False
        self._span: _Span | None = None

    def calibrate(self) -> str:
        self.end()
        self.working, self.fault, verdict = True, None, ""
        with self._guarded() as tracker:
            verdict = tracker.calibrate()
            self.note(f"calibrated: {verdict}")
        return verdict

    def check_drift(self) -> None:
        self.end()
        if self.working:
            with self._guarded() as tracker:
                tracker.check_drift()
                self.note("drift checked")

    def give_up(self) -> None:
        self.end()
        self.working = False
        self.note("going on without the tracker")

    def begin(self) -> None:
        self.end()
        if self.working:
            with self._guarded() as tracker:
                tracker.begin()
                self._variables, self._completed = {}, False

    def end(self) -> None:
        variables, self._variables, self._span = self._variables, None, None
        if self.working and variables is not None:
            with self._guarded() as tracker:
                tracker.end(variables, completed=self._completed)

    def shown(self, screen: str, watch: Watch | None, at_s: float, fixated: bool | None) -> None:
        self._span = _Span(screen, watch, at_s, fixated) if watch and self._tracker else None
        if watch and self._variables is not None:
            self._variables |= {**({"step": self.step} if watch.areas else {}), **watch.variables}
            viewport = Viewport(*self._display.size)
            areas = {
                name: Area(*viewport.to_pixels(rect.x, rect.y), *(side * viewport.scale for side in rect[2:]))
                for name, rect in watch.areas.items()
            }
            with self._guarded() as tracker:
                tracker.onset(screen, at_s, areas)

    def listen(self) -> None:
        if self._span and self._variables is not None:
            with self._guarded() as tracker:
                if len(samples := tracker.samples()):
                    x, y = Viewport(*self._display.size).to_page(samples[:, 1], samples[:, 2])
                    self._span.values.frombytes(np.column_stack([samples[:, 0], x, y]).tobytes())

    def samples(self, skip: int = 0) -> Samples:
        """Those of the present screen, on the page."""
        return np.array(self._span.values[3 * skip :] if self._span else ()).reshape(-1, 3)

    def answered(self, at_s: float) -> Gaze | None:
        span = self._span
        if span is None or self._tracker is None or not span.watch.areas:
            return None
        while self._variables is not None and not (span.values and span.values[-3] >= at_s):
            self.listen()
            if time.perf_counter() > at_s + LONGEST_DELAY_S:
                break
        lost = self._variables is None
        if not lost:
            self._completed = True
            with self._guarded() as tracker:
                tracker.response(span.screen, at_s)
        areas = {name: Area(*rect) for name, rect in span.watch.areas.items()}
        gaze = summarise(self._tracker.name, self.samples(), span.onset_s, at_s, areas, fixated=span.fixated, lost=lost)
        return gaze.model_copy(update={"eye": self._tracker.eye})

    @contextmanager
    def _guarded(self) -> Iterator[Tracker]:
        assert self._tracker is not None
        try:
            yield self._tracker
        except Exception as error:  # whatever a vendor's library raises, the choices must go on
            self.working, self._variables = False, None
            self.fault = str(error) if isinstance(error, GazeError) else f"The tracker failed: {error!r}."
            log.warning("%s Choices are still saved. To reconnect, press Escape and then F7.", self.fault)
            self.note(f"tracker lost: {self.fault}")
