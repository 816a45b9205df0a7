"""What happens around a watched screen: calibration, drift checks, the fixation cross, and the ways out of each."""

from collections.abc import Callable
from typing import Any

from experiments.session.texts import Words
from experiments.station.screen import Check, Screen, Watch
from experiments.station.tracker_screens import DriftScreen, FixationScreen, Situation, TrackerScreen
from experiments.station.watcher import Watcher

MISSES_BEFORE_HELP = 3


class Attendant:
    """`run` shows a screen and returns its answer. `unlock` asks for the experimenter's code."""

    def __init__(self, watcher: Watcher, run: Callable[[Screen[Any]], object], unlock: Callable[[], bool]) -> None:
        self._watcher = watcher
        self._run = run
        self._unlock = unlock
        self._due = watcher.needs_calibration
        self._given_up = False
        self._misses = 0

    def check(self, check: Check | None, words: Words) -> None:
        """This is also where a lost tracker gets its next chance."""
        watcher = self._watcher
        if check is None or not watcher.needs_calibration or self._given_up:
            return
        if watcher.fault:
            self._consult(Situation("failed", watcher.fault), words)
        elif self._due or check == "calibrate":
            self._consult(Situation("set_up"), words)
        else:
            self._run(DriftScreen(None, words))
            watcher.check_drift()

    def set_up_if_due(self, watch: Watch | None, words: Words) -> None:
        if watch and self._due and not watch.continues:
            self._consult(Situation("set_up"), words)

    def lead_in(self, watch: Watch | None, words: Words) -> bool | None:
        """Get the tracker ready for a screen. Returns whether gaze rested on its cross."""
        watcher = self._watcher
        if watch is None:
            watcher.end()
        elif watch.fixation:
            if self._misses >= MISSES_BEFORE_HELP and watcher.needs_calibration:
                self._consult(Situation("not_seen"), words)
            fixated = self._run(FixationScreen(watch.fixation, words, watcher))
            self._misses = self._misses + 1 if fixated is False else 0
            return None if fixated is None else bool(fixated)
        elif not watch.continues:
            watcher.begin()
        return None

    def calibrate(self, words: Words) -> None:
        self._consult(self._calibrated(), words)

    def _consult(self, situation: Situation, words: Words) -> None:
        while (decision := self._run(TrackerScreen(situation, words))) == "calibrate":
            situation = self._calibrated()
        if decision == "without":
            self._unlock()
            self._given_up = True
            self._watcher.give_up()
        self._due, self._misses = False, 0

    def _calibrated(self) -> Situation:
        self._given_up = False
        verdict = self._watcher.calibrate()
        return Situation("failed", self._watcher.fault) if self._watcher.fault else Situation("result", verdict)
