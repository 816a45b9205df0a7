"""Time limits. A clock is the sum of its screens' recorded times, so a replay finds the same time left."""

import ast
import math
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, Field

from experiments.session.mistakes import Mistake
from experiments.session.sources import Sources
from experiments.session.streams import Stream
from experiments.session.values import plain

LONGEST_S = 24 * 3600
BOTS_S = (2.0, 10.0)  # what a screen takes off a bot's clock
NOTE = "clock"  # begins a station's note of how long it has shown a screen

_Seconds = Annotated[float, Field(ge=0, le=LONGEST_S)]


class Limit(BaseModel, frozen=True):
    """For one screen. `used_s` of its `seconds` have passed before a resume, or at another station."""

    seconds: _Seconds
    whole_s: _Seconds  # with which the clock began
    used_s: _Seconds = 0.0


class Clock:
    """Runs while a screen that was asked within it is in front of the subject."""

    def __init__(self, seconds: float) -> None:
        seconds = plain(seconds)
        is_number = isinstance(seconds, int | float | Decimal) and not isinstance(seconds, bool)
        if not is_number or not 0.001 <= float(seconds) <= LONGEST_S:
            raise Mistake(f"A time limit is a number of seconds above 0 and up to a day, and not {seconds!r:.40}.")
        self._whole_s = self._left_s = round(float(seconds), 4)

    @property
    def left_s(self) -> float:
        return self._left_s

    @property
    def ran_out(self) -> bool:
        return self._left_s == 0

    def __bool__(self) -> bool:
        return not self.ran_out

    def _limit(self, used_s: float) -> Limit:
        return Limit(seconds=self._left_s, whole_s=self._whole_s, used_s=min(used_s, self._left_s))

    def _spend(self, seconds: float) -> None:
        self._left_s = max(0.0, round(self._left_s - seconds, 4))


def time_taken_s(rt_s: float | None, limit: Limit, stream: Stream) -> float:
    """A program takes no time, and would never get to the end of a stretch. So it is given some, up to half a clock."""
    if rt_s is not None:
        return max(0.0001, round(rt_s, 4))
    low, high = BOTS_S
    share = stream.uniform()
    return max(0.0001, round(min(low + share * (high - low), (0.1 + 0.4 * share) * limit.whole_s), 4))


def progress_note(step: str, used_s: float) -> str:
    return f"{NOTE} {step.rpartition('|')[2]} {used_s:.3f}"


def noted_s(step: str, notes: Iterable[str]) -> float:
    """For how long this step's screen is known to have shown."""
    start, longest = f"{NOTE} {step.rpartition('|')[2]} ", 0.0
    for note in notes:
        with suppress(ValueError):
            if note.startswith(start) and math.isfinite(seconds := float(note.removeprefix(start))):
                longest = max(longest, seconds)
    return longest


def sets_limits(sources: Sources) -> bool:
    """Whether a lab's own task has time limits. Its tables then say where they ran out."""
    for name, source in sources.items():
        if name.endswith(".py") and b"within" in (code := source.content or b""):
            with suppress(SyntaxError, ValueError):
                calls = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
                asks = (call for call in calls if ast.unparse(call.func).rpartition(".")[2] == "ask")
                if any(keyword.arg == "within" for call in asks for keyword in call.keywords):
                    return True
    return False
