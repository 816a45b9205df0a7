"""A strict stand-in for SR Research's pylink. It opens no socket.

It enforces the order of calls and the limits that a real tracker needs, and writes each breach to misuse.txt.
Its subject looks at the screen's centre until interest areas arrive, then at the first of them for 120 ms,
blinks for 40 ms, and looks at the last.

Faults are files in the folder FAKE_EYELINK. With fault-METHOD that method fails in the real library's way, which
FAILURES lists, or as the file says: "raise", "code", or the text of an error to raise once. The states are unplugged,
silent, looking-away, binocular, left-eye, drift-escape, transfer-hangs, transfer-short and transfer-garbled.
"""

import math
import os
import re
import time
from collections import deque
from functools import wraps
from pathlib import Path

SAMPLE_TYPE, STARTFIX, MISSING_DATA = 200, 7, -32768
TRIAL_OK, REPEAT_TRIAL, TRIAL_ERROR = 0, 1, -1
ESC_KEY, ENTER_KEY, JUNK_KEY, IN_SETUP_MODE = 27, 13, 1, 2
INTERVAL_MS = 2
NO_LINK = "Link terminated or tracker not connected"
# What each call of pylink 2.2.596 does without a link. The calls that are not raised here never raise.
FAILURES = {
    "openDataFile": RuntimeError(NO_LINK),
    "sendCommand": RuntimeError(NO_LINK),
    "sendMessage": RuntimeError("Link terminated"),
    "doTrackerSetup": RuntimeError("Link terminated"),
    "doDriftCorrect": RuntimeError("Invalid tracker mode"),
    "closeDataFile": RuntimeError("Cannot close file"),
    "receiveDataFile": RuntimeError("File size is negative"),
    "startRecording": -100,
    "isRecording": TRIAL_ERROR,
    "eyeAvailable": -1,
    "trackerTimeUsec": -1.0,
    "isConnected": 0,
    "getNextData": 0,
    "getFloatData": None,
    "setOfflineMode": None,
    "stopRecording": None,
    "getTrackerVersionString": "",
    "getCalibrationMessage": "",
}

_graphics = None


def _host():
    return Path(os.environ["FAKE_EYELINK"])


def _fault(name):
    file = _host() / f"fault-{name}"
    return file.exists() and (file.read_text() or True)


def _append(name, text):
    with (_host() / name).open("a") as file:
        file.write(text + "\n")


def _require(condition, rule):
    if not condition:
        _append("misuse.txt", rule)
        raise AssertionError(rule)


def _now_ms():
    return time.perf_counter() * 1000 + 7_000_000


class EyeLinkCustomDisplay:
    pass


class KeyInput:
    def __init__(self, key, state=0):
        self.key = key


def openGraphicsEx(eyeCustomDisplay):
    global _graphics
    _require(_graphics is None, "openGraphicsEx twice")
    _require(isinstance(eyeCustomDisplay, EyeLinkCustomDisplay), "openGraphicsEx needs a custom display")
    _graphics = eyeCustomDisplay


def closeGraphics():
    global _graphics
    _graphics = None


class SampleData:
    def __init__(self, gaze):
        self._gaze = gaze

    def getGaze(self):
        return self._gaze


class Sample:
    def __init__(self, time_ms, left, right):
        self._values = time_ms, left, right

    def getTime(self):
        return self._values[0]

    def getLeftEye(self):
        return self._values[1] and SampleData(self._values[1])

    def getRightEye(self):
        return self._values[2] and SampleData(self._values[2])


def _call(log=True):
    def decorate(method):
        @wraps(method)
        def checked(self, *arguments):
            name = method.__name__
            _require(not self._closed, f"{name} after close")
            if log:
                _append("calls.txt", " ".join([name, *map(str, arguments)]))
            self._record()
            self._down = self._down or bool(_fault("unplugged"))
            how = self._down or _fault(name)
            if how is False:
                return method(self, *arguments)
            if how == "code":
                return -1
            if how is True and not isinstance(FAILURES[name], RuntimeError):
                return FAILURES[name]
            if how is True or how == "raise":
                raise RuntimeError(str(FAILURES[name]) if how is True else "Link terminated")
            (_host() / f"fault-{name}").unlink()
            if name == "doTrackerSetup":
                method(self, *arguments)
            raise RuntimeError(how)

        return checked

    return decorate


class EyeLink:
    def __init__(self, trackeraddress):
        _require(str(trackeraddress).startswith("127."), f"connecting to {trackeraddress!r}")
        if _fault("unplugged"):
            raise RuntimeError("Could not connect to tracker")
        self._closed = self._down = self._calibrated = False
        self._file = self._size = self._offline_ms = self._started_ms = self._trial = None
        self._commands, self._areas, self._queue = set(), [], deque()
        self._announced = self._stopped = False
        self._last_event_ms = self._areas_ms = 0

    def _write(self, line):
        _append(self._file, line)

    def _record(self):
        lines = []
        while self._started_ms and self._next_ms <= _now_ms():
            x, y = (5, 5) if _fault("looking-away") else (self._size[0] / 2, self._size[1] / 2)
            since_ms = self._next_ms - self._areas_ms
            if self._areas and since_ms >= 0:
                x, y = self._areas[0 if since_ms < 120 else -1]
            blinking = self._areas and 120 <= since_ms < 160
            eyes = [(x - 9, y), (x + 9, y)] if self._both else [(x, y)]
            text = "\t".join("   .\t   .\t0.0" if blinking else f"{x:.1f}\t{y:.1f}\t900.0" for x, y in eyes)
            lines.append(f"{self._next_ms}\t{text}\t...")
            eyes = [(MISSING_DATA, MISSING_DATA) if blinking else eye for eye in eyes]
            sides = [*eyes, None][:2] if self._left else [None, *eyes][-2:]
            self._queue.append(Sample(float(self._next_ms), *sides))
            if self._next_ms % 100 == 0:
                self._queue.append("an event")
            self._next_ms += INTERVAL_MS
        if lines:
            self._write("\n".join(lines))

    def _idle(self, what):
        _require(not self._started_ms, f"{what} while recording")

    @_call()
    def openDataFile(self, name):
        _require(re.fullmatch(r"\w{1,8}(\.EDF)?", name, re.ASCII | re.IGNORECASE), f"the file name {name!r}")
        _require(not (_host() / name).exists(), f"overwriting {name}")
        self._file = name
        self._write("SR_RESEARCH_1000FILE")
        return 0

    @_call()
    def setOfflineMode(self):
        self._idle("setOfflineMode")
        self._offline_ms = _now_ms()

    @_call()
    def getTrackerVersionString(self):
        return "EYELINK CL 5.15"

    @_call()
    def sendCommand(self, command_text):
        name = command_text.split()[0]
        _require(self._file and self._offline_ms, f"{name} before openDataFile and setOfflineMode")
        _require(name != "record_status_message" or len(command_text) <= 80, "a long status message")
        self._commands.add(name)
        if name == "screen_pixel_coords":
            left, top, right, bottom = map(int, command_text.split()[2:])
            _require((left, top, right % 2, bottom % 2) == (0, 0, 1, 1), "screen_pixel_coords must end at size - 1")
            self._size = right + 1, bottom + 1
        return 0

    @_call()
    def sendMessage(self, message_text):
        _require(self._file, "a message with no file open")
        _require(len(message_text) <= 130 and re.fullmatch(r"[ -~]+", message_text), f"the message {message_text!r}")
        words = re.sub(r"^\d+ ", "", message_text).split()
        if words[0] == "DISPLAY_COORDS":
            _require(self._size == tuple(int(edge) + 1 for edge in words[3:]), "DISPLAY_COORDS against the screen")
            self._announced = True
        elif words[0] == "TRIALID":
            _require(self._trial is None, "TRIALID within a trial")
            self._trial, self._stopped = words[1], False
        elif words[0] == "TRIAL_RESULT" or words[1:2] == ["TRIAL_VAR"]:
            _require(self._trial and self._stopped, f"{message_text} outside a stopped trial")
            self._trial = None if words[0] == "TRIAL_RESULT" else self._trial
        else:
            _require(self._started_ms and _now_ms() >= self._started_ms + 99, f"{message_text} too early")
            self._last_event_ms = _now_ms()
            if words[1:3] == ["IAREA", "RECTANGLE"]:
                number, left, top, right, bottom = map(int, words[3:8])
                _require(number == len(self._areas) + 1 and left < right and top < bottom, message_text)
                self._areas.append(((left + right) / 2, (top + bottom) / 2))
                if number == 1:
                    self._areas_ms = _now_ms()
        self._write(f"MSG\t{_now_ms():.0f} {message_text}")
        return 0

    def _draw_target(self, x, y, until):
        """With SR Research's real graphics this draws in the window, and waits for a key."""
        _require(_graphics, "calibration without graphics")
        if hasattr(_graphics, "draw_cal_target"):
            _graphics.setup_cal_display()
            _graphics.draw_cal_target(x, y)
            print("showing Target", flush=True)
            while until not in [key.key for key in _graphics.get_input_key()]:
                time.sleep(0.01)
            _graphics.exit_cal_display()

    @_call()
    def doTrackerSetup(self):
        self._idle("doTrackerSetup")
        needed = {"file_event_filter", "link_sample_data", "calibration_type", "screen_pixel_coords"}
        _require(needed <= self._commands and self._announced, "doTrackerSetup before the settings")
        self._draw_target(self._size[0] // 4, self._size[1] // 4, ESC_KEY)
        self._calibrated, self._offline_ms = True, None

    @_call()
    def getCalibrationMessage(self):
        return "validation_result: 0.42 0.61"

    @_call()
    def doDriftCorrect(self, x, y, draw, allow_setup):
        self._idle("doDriftCorrect")
        _require(self._calibrated and type(x) is type(y) is int, "doDriftCorrect needs a calibration and integers")
        if _fault("drift-escape"):
            (_host() / "fault-drift-escape").unlink()
            raise RuntimeError("Escape key pressed")
        self._draw_target(x, y, ord(" "))
        return 0

    @_call()
    def startRecording(self, file_samples, file_events, link_samples, link_events):
        self._idle("startRecording")
        _require(self._calibrated and self._trial, "startRecording before calibration or TRIALID")
        _require(self._offline_ms and self._offline_ms > _now_ms() - 2000, "startRecording without setOfflineMode")
        _require(file_samples and file_events and link_samples, "startRecording without samples")
        self._started_ms, self._areas, self._both = _now_ms(), [], bool(_fault("binocular"))
        self._next_ms = math.ceil(self._started_ms / INTERVAL_MS) * INTERVAL_MS
        self._queue.clear()
        self._left = bool(_fault("left-eye"))
        eyes = "LEFT\tRIGHT" if self._both else "LEFT" if self._left else "RIGHT"
        self._write(f"START\t{self._next_ms} \t{eyes}\tSAMPLES\tEVENTS\nSAMPLES\tGAZE\t{eyes}\tRATE\t 500.00")
        return 0

    @_call()
    def eyeAvailable(self):
        _require(self._started_ms and _now_ms() >= self._started_ms + 99, "eyeAvailable too early")
        return 2 if self._both else 0 if self._left else 1

    @_call(log=False)
    def trackerTimeUsec(self):
        return _now_ms() * 1000

    @_call(log=False)
    def getNextData(self):
        if _fault("silent") or not self._queue:
            return 0
        self._item = self._queue.popleft()
        return SAMPLE_TYPE if isinstance(self._item, Sample) else STARTFIX

    @_call(log=False)
    def getFloatData(self):
        return self._item

    @_call(log=False)
    def isRecording(self):
        return TRIAL_OK if self._started_ms else TRIAL_ERROR

    @_call(log=False)
    def isConnected(self):
        return 1

    @_call()
    def stopRecording(self):
        _require(self._started_ms, "stopRecording while not recording")
        _require(_now_ms() >= self._last_event_ms + 98, "stopRecording too soon after an event")
        self._write(f"END\t{self._next_ms} \tSAMPLES\tEVENTS")
        self._started_ms, self._stopped = None, True

    @_call()
    def closeDataFile(self):
        _require(self._offline_ms and _now_ms() >= self._offline_ms + 499, "closeDataFile too soon")
        self._file = None
        return 0

    @_call()
    def receiveDataFile(self, src, dest):
        _require(self._file is None and self._offline_ms, "receiveDataFile before closeDataFile")
        _require(not Path(dest).exists() and dest.isascii(), f"receiving into {dest}")
        if not (_host() / src).exists():
            raise RuntimeError("Can't open file on tracker")
        content = (_host() / src).read_bytes()
        cut = _fault("transfer-short") or _fault("transfer-hangs")
        Path(dest).write_bytes(content[:15] if cut else content[::-1] if _fault("transfer-garbled") else content)
        time.sleep(600 if _fault("transfer-hangs") else 0)
        print("received", end="")
        return len(content)

    def close(self):
        _require(not self._closed, "close after close")
        _append("calls.txt", "close")
        self._closed = True
        return 0
