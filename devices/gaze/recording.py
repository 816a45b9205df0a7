"""An EyeLink's own file, whichever form it came in."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from devices.gaze.samples import Samples

EDF_MARK = b"SR_RESEARCH"


class Message(NamedTuple):
    time_s: float
    text: str


@dataclass(frozen=True, eq=False)
class Recording:
    """With two eyes, a sample is the mean of those that were seen, and events are counted for each eye."""

    eyes: str
    rate_hz: float
    samples: Samples
    messages: list[Message]
    fixations: int
    saccades: int
    blinks: int
    warnings: tuple[str, ...] = ()


def message(time_s: float, text: str) -> Message:
    """Applies a leading offset, as Data Viewer does."""
    if offset := re.match(r"(-?\d{1,6})\s+(?=\S)", text):
        return Message(time_s - int(offset[1]) / 1000, text[offset.end() :].strip())
    return Message(time_s, text.strip())
