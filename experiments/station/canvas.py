"""What a screen draws on. It collects shapes, and what each click and key does while they show."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from experiments.station import theme
from experiments.station.entry import Entry as Entry  # labs' screens take it from here
from experiments.station.fields import draw_field
from experiments.station.shapes import Align, Arc, Box, Label, Placed, Rect, Run, Stroke, Typeface

Action = Callable[[], None]
LINE_SPACING = 1.45


@dataclass
class Canvas:
    typeface: Typeface
    elapsed_s: float = 0.0  # since the screen first showed, less pauses
    pointer: tuple[float, float] = (-1, -1)
    shapes: list[Placed] = field(default_factory=list)
    zones: list[tuple[Rect, Action]] = field(default_factory=list)
    keys: dict[str, Action] = field(default_factory=dict)
    entry: Entry | None = None

    def box(self, rect: Rect, fill: str, *, radius: float = 0, border: str | None = None) -> None:
        self.shapes.append(Placed(Box(rect.width, rect.height, fill, radius, border), rect.x, rect.y))

    def disc(self, x: float, y: float, radius: float, fill: str, border: str | None = None) -> None:
        self.box(Rect(x - radius, y - radius, 2 * radius, 2 * radius), fill, radius=radius, border=border)

    def arc(self, x: float, y: float, radius: float, start: float, sweep: float, thickness: float, colour: str) -> None:
        self.shapes.append(Placed(Arc(radius, start, sweep, thickness, colour), x, y))

    def stroke(self, points: Sequence[tuple[float, float]], thickness: float, colour: str) -> None:
        left, top = (min(axis) - thickness for axis in zip(*points, strict=True))
        self.shapes.append(Placed(Stroke(tuple((x - left, y - top) for x, y in points), thickness, colour), left, top))

    def panel(self, rect: Rect, title: str = "") -> None:
        self.box(rect, theme.PANEL, radius=10, border=theme.LINE)
        if title:
            self.text(title, rect.x + 18, rect.y + 24, rect.width - 36, size=16, bold=True)

    def text(
        self,
        text: str,
        x: float,
        y: float,
        room: float,
        *,
        size: float = 18,
        colour: str = theme.INK,
        bold: bool = False,
        align: Align = "left",
    ) -> float:
        """One line, centred on y, shrunk if it is wider than `room`. Returns its width."""
        runs = ((" ".join(text.split("\n")), bold),)
        natural = self.typeface.width(runs, size)
        label = Label(runs, size * min(1, room / natural) if natural else size, colour, self.typeface)
        left = x - label.width * {"left": 0, "centre": 0.5, "right": 1}[align]
        self.shapes.append(Placed(label, left, y - label.height / 2))
        return label.width

    def line(self, runs: tuple[Run, ...], x: float, top: float, size: float, colour: str = theme.INK) -> None:
        self.shapes.append(Placed(Label(runs, size, colour, self.typeface), x, top))

    def paragraph(
        self, text: str, rect: Rect, *, size: float = 20, colour: str = theme.INK, centred: bool = False
    ) -> None:
        """Wrapped text with **bold** parts, shrunk until it fits the rectangle."""
        while len(lines := wrap(self.typeface, text, rect.width, size)) * size * LINE_SPACING > rect.height:
            size *= 0.95
        for place, runs in enumerate(lines):
            indent = (rect.width - self.typeface.width(runs, size)) / 2 if centred else 0
            self.line(runs, rect.x + indent, rect.y + place * size * LINE_SPACING, size, colour)

    def bind(self, rect: Rect, action: Action, keys: Sequence[str] = ()) -> bool:
        """Make a click in `rect`, or any of `keys`, call `action`. Returns whether the pointer is there."""
        self.zones.append((rect, action))
        self.keys.update(dict.fromkeys(keys, action))
        return rect.contains(*self.pointer)

    def button(
        self, rect: Rect, label: str, action: Action | None, *, key: str, hint: str, primary: bool = True
    ) -> None:
        """A button with its key's name at the right. Without an action it is greyed out."""
        hover = action is not None and self.bind(rect, action, [key] if key else [])
        border: str | None
        if action is None:
            fill, border, ink, soft = theme.STRIPE, theme.LINE, theme.FAINT, theme.FAINT
        elif primary:
            fill, border, ink, soft = (
                theme.ACCENT_HOVER if hover else theme.ACCENT,
                None,
                theme.PANEL,
                theme.ACCENT_TINT,
            )
        else:
            fill, border, ink, soft = (theme.ACCENT_TINT if hover else theme.PANEL, theme.FAINT, theme.INK, theme.MUTED)
        self.box(rect, fill, radius=8, border=border)
        y = rect.centre[1]
        used = self.text(hint, rect.right - 16, y, rect.width / 3, size=14, colour=soft, align="right")
        self.text(label, rect.x + 18, y, rect.width - used - 46, colour=ink, bold=primary)

    def text_field(self, rect: Rect, entry: Entry) -> None:
        draw_field(self, rect, entry)


def runs_of(text: str) -> tuple[Run, ...]:
    return tuple((part, place % 2 == 1) for place, part in enumerate(re.split(r"\*\*(.+?)\*\*", text)) if part)


def wrap(typeface: Typeface, text: str, room: float, size: float) -> list[tuple[Run, ...]]:
    """Break at spaces, and inside any word that is longer than a line, as in Chinese."""
    words: list[list[Run]] = [[]]
    for part, bold in runs_of(re.sub(r"[ \t\n]+", " ", text).strip()):
        for piece in re.findall(r"[^ ]+ ?| ", part):
            pieces = list(piece) if typeface.width(((piece, bold),), size) > room else [piece]
            for short in pieces:
                words[-1].append((short, bold))
                if short.endswith(" ") or len(pieces) > 1:
                    words.append([])
    lines: list[list[Run]] = [[]]
    used = 0.0
    for word in words:
        width = typeface.width(tuple(word), size)
        if lines[-1] and used + width > room:
            lines.append([])
            used = 0.0
        used += width
        for piece, bold in word:
            if lines[-1] and lines[-1][-1][1] == bold:
                piece = lines[-1].pop()[0] + piece
            lines[-1].append((piece, bold))
    return [tuple(line) for line in lines]
