"""What a screen draws on. It collects shapes, and what each click and key does while they show."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from experiments.session.exhibits import Cell, cells_of
from experiments.session.mistakes import Mistake
from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.entry import Entry as Entry  # labs' screens take it from here
from experiments.station.fields import draw_field
from experiments.station.shapes import Align, Arc, Box, Label, Photo, Placed, Rect, Run, Stroke, Typeface
from experiments.station.strips import LINE_SPACING as LINE_SPACING
from experiments.station.strips import fitted, shrunk_table
from experiments.station.strips import wrap as wrap

Action = Callable[[], None]
_NO_WORDS = Words({}, "en", "USD")


@dataclass
class Canvas:
    typeface: Typeface
    elapsed_s: float = 0.0  # since the screen first showed, less pauses
    pointer: tuple[float, float] = (-1, -1)
    shapes: list[Placed] = field(default_factory=list)
    zones: list[tuple[Rect, Action]] = field(default_factory=list)
    keys: dict[str, Action] = field(default_factory=dict)
    entry: Entry | None = None
    drags: list[tuple[Rect, Action]] = field(default_factory=list)  # called as the pointer moves on from a click there
    repeating: set[str] = field(default_factory=set)  # the keys that act again while they are held
    words: Words = field(default_factory=lambda: _NO_WORDS)  # for the task's pictures, and the form of its numbers

    def put(self, shapes: Iterable[Placed], x: float, y: float) -> None:
        self.shapes += [Placed(shape, x + left, y + top) for shape, left, top in shapes]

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

    def picture(self, name: str, rect: Rect) -> Rect:
        """A picture from the task's folder, as large as fits. Returns the part of the rectangle that it covers."""
        picture = self.words.pictures[name]
        place = fitted(picture, rect)
        self.shapes.append(Placed(Photo(picture, place.width, place.height), place.x, place.y))
        return place

    def table(self, rows: Iterable[Iterable[Cell]], rect: Rect, *, size: float = 18) -> Rect:
        """The first row is its head. It is shrunk until it fits. Returns the part of the rectangle that it covers."""
        try:
            cells = cells_of(rows)
        except ValueError as error:
            raise Mistake(f"canvas.table: {error}.") from None
        strips = shrunk_table(self.typeface, cells, repr(cells), rect, size, self.words.locale)
        top = rect.y
        for strip in strips:
            self.put(strip.shapes, rect.x, top)
            top += strip.height
        inside = strips[0].area[1] if strips and strips[0].area else Rect(0, 0, 0, 0)
        return Rect(rect.x + inside.x, rect.y, inside.width, top - rect.y)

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
