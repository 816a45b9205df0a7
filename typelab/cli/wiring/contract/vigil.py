"""Watches a lab's script while it runs: for calls to the clock, and for a wait or a loop that never ends."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from types import FrameType
from typing import Any, TypeVar

from experiments.errors import InputError
from experiments.session.mistakes import Line, is_own, is_typelabs, outwards, own_line

T = TypeVar("T")

STUCK_S = 20.0  # without a screen or an answer
_OF_TIME = {"localtime", "gmtime", "ctime", "asctime", "strftime"} | {
    f"{clock}{unit}"
    for clock in ("time", "monotonic", "perf_counter", "process_time", "thread_time", "clock_gettime")
    for unit in ("", "_ns")
}
_OF_DATETIME = {"datetime.now", "datetime.utcnow", "datetime.today", "date.today"}


class Vigil:
    def __init__(self) -> None:
        self.clocks: dict[Line, str] = {}  # the lines that read one, and the function's name
        self.listens = True  # for clocks, which makes the play several times slower
        self._beats = 0

    def beat(self) -> None:
        self._beats += 1

    def over(self, work: Callable[[], T]) -> T:
        """Run it in a thread, which is given up if it stands still."""
        result: Future[T] = Future()

        def run() -> None:
            sys.setprofile(self._notice if self.listens else None)
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        beats, since_s = self._beats, time.monotonic()
        while not wait([result], 0.2).done:
            if beats != self._beats:
                beats, since_s = self._beats, time.monotonic()
            elif time.monotonic() - since_s > STUCK_S:
                raise InputError(self._give_up(thread))
        if isinstance(error := result.exception(), SystemExit):
            raise InputError("The script ends the whole program. To end a subject's day, use `return`.") from error
        return result.result()

    def _give_up(self, thread: threading.Thread) -> str:
        assert thread.ident is not None
        line = own_line(sys._current_frames().get(thread.ident))
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(SystemExit))
        if line:
            return f"{line}: the task has stayed about here for {STUCK_S:g} s. End its loop, or its wait."
        return f"The script has waited for {STUCK_S:g} s, and not for its seat. It may await only the seat's calls."

    def _notice(self, frame: FrameType, event: str, called: Any) -> None:
        if event != "c_call":
            return
        name = called.__qualname__
        reads = name in _OF_DATETIME or (name in _OF_TIME and called.__module__ == "time")
        if reads and (line := _in_script(frame)):
            self.clocks[line] = name


def _in_script(frame: FrameType) -> Line | None:
    """Bots and screens may read the clock, and so may logging and asyncio.sleep."""
    line = None
    for each in outwards(frame):
        module = str(each.f_globals.get("__name__"))
        if is_typelabs(each):
            return line if module == "experiments.session.runner" and each.f_code.co_name == "_day" else None
        if module.startswith(("logging", "importlib")) or each.f_code.co_name == "call_later":
            return None
        if line is None and is_own(each):
            line = own_line(each)
    return None
