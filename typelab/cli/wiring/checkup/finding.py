"""What one of the doctor's checks says."""

from typing import Literal, NamedTuple

Level = Literal["ok", "warning", "PROBLEM"]


class Finding(NamedTuple):
    level: Level
    topic: str
    text: str  # unless all is well, it ends with the remedy
