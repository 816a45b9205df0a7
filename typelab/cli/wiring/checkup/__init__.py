"""The checks of `typelab doctor`, and what each of them finds."""

from typing import Literal, NamedTuple

Level = Literal["ok", "warning", "PROBLEM"]


class Finding(NamedTuple):
    level: Level
    topic: str
    text: str  # unless all is well, it ends with the remedy
