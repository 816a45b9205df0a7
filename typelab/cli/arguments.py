"""The small languages of command-line values."""

import math
import re

from analysis.core.options import pairs
from experiments.errors import InputError


def counts(text: str | None, flag: str) -> list[int] | None:
    if text is not None and not re.fullmatch(r"\s*\d{1,9}\s*(,\s*\d{1,9}\s*)*", text):
        raise InputError(f"{flag} takes whole numbers with commas between them, such as 24,48,96, not {text!r}.")
    return None if text is None else [int(part) for part in text.split(",")]


def shares(text: str | None) -> dict[str, float] | None:
    """A name without a share counts as 1."""
    if text is None:
        return None
    items = [item if "=" in item else f"{item}=1" for item in text.split(",")]
    found = {name: _number(value, "--population") for name, value in pairs(items, "--population", "BOT=SHARE").items()}
    if min(found.values()) < 0 or not any(found.values()):
        raise InputError("--population needs shares that are not negative, and not all zero.")
    return found


def rectangles(texts: list[str]) -> dict[str, tuple[float, float, float, float]]:
    """As left, top, width and height."""
    found, form = {}, "NAME=LEFT,TOP,RIGHT,BOTTOM"
    for name, value in pairs(texts, "--area", form).items():
        edges = [_number(part, "--area") for part in value.split(",")]
        if len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]:
            raise InputError(f"--area takes {form}, in pixels from the top left, not {name}={value}.")
        found[name] = edges[0], edges[1], edges[2] - edges[0], edges[3] - edges[1]
    return found


def _number(text: str, flag: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{flag}: {text!r} is not a number.")
