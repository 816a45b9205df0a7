"""An EyeLink as a tracker. It has been tried against a fake and pylink's dummy, never against a real one."""

import math
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from devices.gaze import markers
from devices.gaze.calibration import Surface, graphics
from devices.gaze.errors import GazeError
from devices.gaze.link import KeyPressed, Link
from devices.gaze.manifest import Manifest
from devices.gaze.samples import Area, Eye, Samples, between_eyes, no_samples
from devices.gaze.tracker import Tracker

SETTLE_S = 0.1  # of recording before a trial's first event and after its last
BEFORE_CLOSING_S = 0.5
SILENCE_S = 1.0  # a recording tracker sends samples even when it sees no eye
MOST_DRIFT_CHECKS = 10
EYES: dict[int, Eye] = {0: "left", 1: "right", 2: "both"}


class EyeLink(Tracker):
    """Connects at its first calibration. Each connection gets a file of its own, so that none is overwritten."""

    name = "eyelink"
    needs_calibration = True

    def __init__(self, address: str, surface: Surface, manifest: Manifest, subject: str) -> None:
        self._address = address
        self._surface = surface
        self._manifest = manifest
        self._subject = subject
        self._link: Link | None = None
        self._recording = False
        self._trials = 0
        self._areas = 0
        self._offset_s = 0.0  # this PC's clock less the tracker's
        self._heard_s = self._last_event_s = 0.0

    def calibrate(self) -> str:
        if self._link is None:
            self._link = Link(self._address)
            with self._linked() as link:
                self._open_file(link)
                self._configure(link)
        with self._linked() as link:
            with graphics(link, self._surface), suppress(KeyPressed):
                link.ask("doTrackerSetup")
            link.check()
            link.ask("setOfflineMode")
            return str(link.ask("getCalibrationMessage")).strip()

    def check_drift(self) -> None:
        width, height = self._surface.size
        with self._linked() as link, graphics(link, self._surface):
            for tries in range(1, MOST_DRIFT_CHECKS + 1):
                link.check()
                try:
                    if link.ask("doDriftCorrect", width // 2, height // 2, 1, 1) != link.pylink.ESC_KEY:
                        return
                except KeyPressed:  # Escape opens the camera set-up, after which the check is due again
                    continue
                except GazeError:  # as when somebody changes the mode at the Host
                    if tries == MOST_DRIFT_CHECKS:
                        raise
                    link.ask("setOfflineMode")

    def begin(self) -> None:
        with self._linked() as link:
            link.check()
            self._trials += 1
            self._areas = 0
            link.message(f"TRIALID {self._trials}")
            link.do("sendCommand", f"record_status_message 'typelab, trial {self._trials}'")
            link.ask("setOfflineMode")
            link.do("startRecording", 1, 1, 1, 1)
            self._recording = True
            time.sleep(SETTLE_S)
            if (eye := link.ask("eyeAvailable")) not in EYES:
                raise GazeError("The EyeLink is recording neither eye.")
            self.eye = EYES[eye]
            self._offset_s = min((_clock_offset(link) for _ in range(3)), key=lambda pair: pair[0])[1]
            self._heard_s = self._last_event_s = time.perf_counter()

    def samples(self) -> Samples:
        """Empties the link's queue. Asking for the newest sample would lose those between two calls."""
        with self._linked() as link:
            rows = []
            while kind := link.ask("getNextData"):
                if kind == link.pylink.SAMPLE_TYPE and (sample := link.ask("getFloatData")) is not None:
                    rows.append(_row(sample, link.pylink.MISSING_DATA))
            if not rows:
                link.do("isRecording")
                if time.perf_counter() - self._heard_s > SILENCE_S:
                    raise GazeError("The EyeLink has stopped sending samples.")
                return no_samples()
        self._heard_s = time.perf_counter()
        table = np.array(rows)
        return np.column_stack([table[:, 0] / 1000 + self._offset_s, between_eyes(table[:, 1:3], table[:, 3:5])])

    def onset(self, screen: str, at_s: float, areas: Mapping[str, Area]) -> None:
        self._mark(f"{markers.ONSET} {markers.word(screen)}", at_s)
        for name, area in areas.items():
            self._areas += 1
            self._mark(markers.interest_area(self._areas, name, area), at_s)

    def response(self, screen: str, at_s: float) -> None:
        self._mark(f"{markers.RESPONSE} {markers.word(screen)}", at_s)

    def end(self, variables: Mapping[str, object], *, completed: bool) -> None:
        with self._linked() as link:
            time.sleep(max(0, self._last_event_s + SETTLE_S - time.perf_counter()))
            self._recording = False
            link.ask("stopRecording")
            for name, value in {"subject": self._subject, **variables}.items():
                link.message(markers.trial_variable(name, value))
                time.sleep(0.001)  # the Host drops messages that come in a burst
            link.message(f"TRIAL_RESULT {link.pylink.TRIAL_OK if completed else link.pylink.REPEAT_TRIAL}")

    def close(self) -> None:
        link, self._link = self._link, None
        if link is None:
            return
        with suppress(GazeError):  # the transfer closes the file if this could not
            link.check()
            if self._recording:
                time.sleep(SETTLE_S)
                link.ask("stopRecording")
            link.ask("setOfflineMode")
            time.sleep(BEFORE_CLOSING_S)
            link.ask("closeDataFile")
        self._recording = False
        link.close()

    @contextmanager
    def _linked(self) -> Iterator[Link]:
        """After any fault the tracker's state is unknown, so the link is given up and the next one starts afresh."""
        if self._link is None:
            raise GazeError("The EyeLink is not connected.")
        try:
            yield self._link
        except GazeError:
            # Not `close`, whose waits would hold up the screen of a subject who is choosing.
            link, self._link, self._recording = self._link, None, False
            link.close()
            raise

    def _mark(self, text: str, at_s: float) -> None:
        with self._linked() as link:
            link.message(markers.backdated(text, time.perf_counter() - at_s))
            self._last_event_s = time.perf_counter()  # after it, for the PC may stall while it is sent

    def _open_file(self, link: Link) -> None:
        entry = self._manifest.reserve(self._subject)
        try:
            link.do("openDataFile", entry.file)
        except GazeError as error:
            self._manifest.add(entry.model_copy(update={"never_opened": True}))
            raise GazeError(f"The Host could not open {entry.file}. Its disk may be full. {error}") from None

    def _configure(self, link: Link) -> None:
        link.ask("setOfflineMode")
        version = re.search(r"(\d+)\.\d+\s*$", str(link.ask("getTrackerVersionString")))
        head = ",HTARGET" if version and int(version[1]) >= 4 else ""  # older Hosts refuse the remote mode's target
        width, height = self._surface.size
        for command in (
            "file_event_filter = LEFT,RIGHT,FIXATION,SACCADE,BLINK,MESSAGE,BUTTON,INPUT",
            f"file_sample_data = LEFT,RIGHT,GAZE,GAZERES,HREF,PUPIL,AREA,STATUS,BUTTON,INPUT{head}",
            "link_event_filter = LEFT,RIGHT,FIXATION,SACCADE,BLINK",
            f"link_sample_data = LEFT,RIGHT,GAZE,GAZERES,AREA,STATUS{head}",
            "calibration_type = HV9",
            f"screen_pixel_coords = 0 0 {width - 1} {height - 1}",
        ):
            link.do("sendCommand", command)
        link.message(f"DISPLAY_COORDS 0 0 {width - 1} {height - 1}")


def _clock_offset(link: Link) -> tuple[float, float]:
    """How long the reading took, and this PC's clock less the tracker's."""
    before_s = time.perf_counter()
    tracker_s = link.ask("trackerTimeUsec") / 1e6
    after_s = time.perf_counter()
    if tracker_s <= 0:  # its way to fail
        raise GazeError("The EyeLink does not tell its time.")
    return after_s - before_s, (before_s + after_s) / 2 - tracker_s


def _row(sample: Any, missing: float) -> list[float]:
    """The time in milliseconds, then x and y of the left eye and of the right."""
    row = [sample.getTime()]
    for eye in (sample.getLeftEye(), sample.getRightEye()):
        gaze = (missing, missing) if eye is None else eye.getGaze()
        row += gaze if max(abs(gaze[0]), abs(gaze[1])) < abs(missing) else (math.nan, math.nan)
    return row
