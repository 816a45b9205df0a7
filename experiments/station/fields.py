"""Paints a text field, of one line or several, and lets the mouse and the keys reach its cursor."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Protocol

from experiments.station import theme
from experiments.station.entry import Entry
from experiments.station.shapes import Rect, Run, Typeface

PADDING = 16
SELECTED = "#b9d7f7"

Measure = Callable[[str], float]


class Sheet(Protocol):
    """What a field needs of a Canvas, which itself draws fields."""

    typeface: Typeface
    pointer: tuple[float, float]
    keys: dict[str, Callable[[], None]]
    entry: Entry | None

    def box(self, rect: Rect, fill: str, *, radius: float = 0, border: str | None = None) -> None: ...

    def line(self, runs: tuple[Run, ...], x: float, top: float, size: float) -> None: ...

    def bind(self, rect: Rect, action: Callable[[], None]) -> bool: ...


def draw_field(
    canvas: Sheet,
    rect: Rect,
    entry: Entry,
    *,
    size: float = 24,
    rows: int = 1,
    focused: bool = True,
    wrong: bool = False,
    scrolls: bool = False,
) -> None:
    """One line shrinks to fit unless it `scrolls` with the cursor, as several do. A screen's own keys come first."""
    shown, room = "•" * len(entry.text) if entry.hidden else entry.text, rect.width - 2 * PADDING - 4
    if rows == 1 and not scrolls:
        size *= room / max(room, canvas.typeface.width(((shown, False),), size))

    def width(text: str) -> float:
        return canvas.typeface.width(((text, False),), size)

    starts = _line_starts(shown, width, room) if rows > 1 or scrolls else [0]
    # For each line, the places that the cursor can have in it.
    lines = [range(start, end) for start, end in pairwise([*starts, len(shown) + 1])]
    here = next(number for number, line in enumerate(lines) if entry.cursor in line)

    def x_of(place: int, line: range) -> float:
        return rect.x + PADDING + width(shown[line.start : place])

    def nearest(x: float, line: range) -> None:
        entry.move_to(min(line, key=lambda place: abs(x_of(place, line) - x)))

    alarmed = wrong or entry.refused
    border = theme.CAUTION if alarmed else theme.ACCENT if focused else theme.FAINT
    canvas.box(rect, theme.CAUTION_TINT if alarmed else theme.PANEL, radius=8, border=border)
    first, height = max(0, here - rows + 1), 1.45 * size
    margin = (rect.height - rows * height) / 2
    for row, line in enumerate(lines[first : first + rows]):
        top = rect.y + margin + row * height
        start, end = max(entry.selection[0], line.start), min(entry.selection[1], line.stop)
        if focused and start < end:
            canvas.box(Rect(x_of(start, line), top, x_of(end, line) - x_of(start, line), height), SELECTED)
        canvas.line(((shown[line.start : line.stop], False),), rect.x + PADDING, top, size)
        if focused:
            below = rect._replace(y=top, height=rect.bottom - top) if row else rect
            canvas.bind(below, partial(lambda line: nearest(canvas.pointer[0], line), line))
    if focused:
        canvas.entry, x = entry, x_of(entry.cursor, lines[here])
        canvas.box(Rect(x, rect.y + margin + (here - first) * height + 2, 2, height - 4), theme.ACCENT)
        for key, other in (("up", here - 1), ("down", here + 1)):
            if 0 <= other < len(lines):
                canvas.keys.setdefault(key, partial(nearest, x, lines[other]))


def _line_starts(text: str, width: Measure, room: float) -> list[int]:
    """Unlike a paragraph, a field keeps every space and asterisk. A word is broken only if no line can hold it."""
    starts = [0]
    for word in re.finditer(r"\S+", text):
        ends = range(word.start() + 1, word.end() + 1) if width(word[0]) > room else [word.end()]
        for begin, end in pairwise([word.start(), *ends]):
            if begin > starts[-1] and width(text[starts[-1] : end]) > room:
                starts.append(begin)
    return starts
