"""A form's fields as the subject works them: what each holds so far, how it looks, and what its keys do."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from experiments.session.fields import ChoiceField, FormField, NumberField, PriceList, Scale, Slider, Stepped, TextField
from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Action, Canvas
from experiments.station.entry import Entry, NumberEntry
from experiments.station.fields import draw_field
from experiments.station.shapes import Label, Placed, Rect, Typeface
from experiments.station.sheet import Part, height_of
from experiments.station.strips import LINE_SPACING, Strip, runs_of, text_strips, wrap, written

F = TypeVar("F", bound=FormField)
S = TypeVar("S", bound=Stepped)

SIZE = 18
BOX = 40  # the height of a field or a button
Paint = Callable[[Canvas, Rect], None]


class Focus(Protocol):
    """What a control needs of its screen. A stop is a control and one of its rows."""

    words: Words
    stop: "tuple[Control[Any], int]"
    insisting: bool  # whether the subject has tried to go on, so that what is missing is marked

    def move(self, by: int) -> None: ...


class Control(Generic[F]):
    stops = 1

    def __init__(self, field: F, start: Any, form: Focus) -> None:
        self.field, self.form, self.words = field, form, form.words
        self.put(start)

    def put(self, value: Any) -> None:
        """None empties it."""
        raise NotImplementedError

    @property
    def value(self) -> Any:
        """None while it holds no whole answer."""
        raise NotImplementedError

    @property
    def empty(self) -> bool:
        return self.value is None

    def is_open(self, row: int) -> bool:
        return self.value is None

    @property
    def at_fault(self) -> bool:
        return self.value is None and (self.field.required or not self.empty)

    @property
    def mistyped(self) -> bool:
        """Whether it holds what no further key can make right."""
        return False

    @property
    def line(self) -> int:
        """Which of its parts must be in sight, if not all can be."""
        return 0

    def hint(self) -> str:
        raise NotImplementedError

    def parts(self, typeface: Typeface, width: float) -> Iterator[Strip | Part]:
        raise NotImplementedError

    def focused(self, row: int = 0) -> bool:
        return self.form.stop == (self, row)

    def _label(self, typeface: Typeface, width: float, size: float = SIZE) -> list[Strip]:
        label = self.field.label
        if label and not self.field.required:
            label = f"{label} {self.words('form.optional')}"
        return text_strips(typeface, label, width, size) if label else []

    def _part(self, width: float, height: float, paint: Paint, row: int = 0, head: Strip | None = None) -> Part:
        """A click anywhere in it takes the focus, which a bar at its left shows."""

        def draw(canvas: Canvas, x: float, y: float) -> None:
            rect = Rect(x, y, width, height)
            canvas.bind(rect, self._taking(lambda: None, row))
            marked = self.form.insisting and self.at_fault and self.is_open(row)
            if self.focused(row) or marked:
                bar = Rect(x - 18, y + 2, 6 if self.focused(row) else 3, height - 4)
                canvas.box(bar, theme.CAUTION if marked else theme.ACCENT, radius=3)
            paint(canvas, rect)

        return Part(height, draw, head, (self, row))

    def _labelled(self, typeface: Typeface, width: float, height: float, paint: Paint) -> Iterator[Strip | Part]:
        """The label goes above. All but its last lines may scroll out of sight."""
        lines = self._label(typeface, width)
        yield from lines[:-3]
        above = height_of(lines[-3:]) + 4 * bool(lines)

        def both(canvas: Canvas, rect: Rect) -> None:
            for place, line in enumerate(lines[-3:]):
                canvas.put(line.shapes, rect.x, rect.y + place * line.height)
            paint(canvas, Rect(rect.x, rect.y + above, width, height))

        yield self._part(width, above + height, both)

    def _taking(self, action: Action, row: int = 0) -> Action:
        def act() -> None:
            self.form.stop = self, row
            action()

        return act

    def _clearing(self, canvas: Canvas) -> None:
        canvas.keys["backspace"] = canvas.keys["delete"] = partial(self.put, None)

    def _ends(self, canvas: Canvas, ends: Sequence[str], rect: Rect, y: float) -> None:
        room = rect.width / 2 - 12
        canvas.text(ends[0], rect.x, y, room, size=15, colour=theme.MUTED)
        canvas.text(ends[1], rect.right, y, room, size=15, colour=theme.MUTED, align="right")


def _tile(canvas: Canvas, rect: Rect, action: Action, *, chosen: bool) -> str:
    """Something to choose. Returns the colour for its text."""
    hover = canvas.bind(rect, action)
    fill = theme.ACCENT if chosen else theme.ACCENT_TINT if hover else theme.PANEL
    canvas.box(rect, fill, radius=8, border=None if chosen else theme.FAINT)
    return theme.PANEL if chosen else theme.INK


def _lines(canvas: Canvas, text: str, rect: Rect, size: float, colour: str) -> None:
    lines = wrap(canvas.typeface, text, rect.width, size)
    top = rect.centre[1] - len(lines) * size * LINE_SPACING / 2
    for place, runs in enumerate(lines):
        canvas.line(runs, rect.x, top + place * size * LINE_SPACING, size, colour)


class _Typed(Control[S]):
    def put(self, value: Any) -> None:
        self.entry = NumberEntry(text="" if value is None else self._written(value, grouped=False))

    @property
    def value(self) -> Any:
        with suppress(ValueError):
            return self.field.accept(self.entry.number(self.words.locale, whole=not self.field.places))
        return None

    @property
    def empty(self) -> bool:
        return not self.entry.text.strip()

    @property
    def mistyped(self) -> bool:
        if self.value is not None or self.empty:
            return False
        begun = self.entry.text.strip().rstrip(".,")
        number = NumberEntry(text=begun).number(self.words.locale, whole=not self.field.places)
        on_its_way = begun in ("", "-") or (number is not None and abs(number) <= max(-self.field.low, self.field.high))
        return self.form.insisting or not self.focused() or not on_its_way

    def _written(self, number: Any, *, grouped: bool = True) -> str:
        return written(number, self.words.locale, self.field.places, grouped=grouped)

    def _box(self, canvas: Canvas, rect: Rect) -> None:
        draw_field(canvas, rect, self.entry, size=20, focused=self.focused(), wrong=self.mistyped)


class NumberControl(_Typed[NumberField]):
    def hint(self) -> str:
        field = self.field
        ends = {"low": field.low.normalize(), "high": field.high.normalize()}
        if field.decimals:
            return self.words("form.decimal", **ends, example=self._written(field.nth(field.size() // 3)))
        return self.words("questionnaire.number", **ends)

    def parts(self, typeface: Typeface, width: float) -> Iterator[Strip | Part]:
        field = self.field
        room, box_width = (min(width - 270, 480), 140) if width > 400 else (width - 160, 80)
        lines = self._label(typeface, room - 8, SIZE if width > 400 else 16)
        ends = {"low": self._written(field.low), "high": self._written(field.high)}
        after = field.unit or self.words("form.range", **ends)

        def paint(canvas: Canvas, rect: Rect, left: float = 0) -> None:
            box = Rect(rect.x + left, rect.centre[1] - BOX / 2, box_width, BOX)
            self._box(canvas, box)
            canvas.text(after, box.right + 12, box.centre[1], rect.right - box.right - 12, size=15, colour=theme.MUTED)

        def beside(canvas: Canvas, rect: Rect) -> None:
            for place, line in enumerate(lines):
                canvas.put(line.shapes, rect.x, rect.centre[1] + (place - len(lines) / 2) * line.height)
            paint(canvas, rect, room)

        if 1 <= len(lines) <= 3:
            yield self._part(width, max(BOX, height_of(lines)), beside)._replace(is_short=True)
        else:
            yield from self._labelled(typeface, width, BOX, paint)


class SliderControl(_Typed[Slider]):
    """Its value stands in a field beside it, where it can also be typed."""

    def hint(self) -> str:
        field = self.field
        if self.mistyped:
            low, high, step = (self._written(each) for each in (field.low, field.high, field.step))
            return self.words("form.steps", low=low, high=high, step=step)
        return self.words("form.slider")

    def parts(self, typeface: Typeface, width: float) -> Iterator[Strip | Part]:
        return self._labelled(typeface, width, BOX + 16, self._paint)

    def _paint(self, canvas: Canvas, rect: Rect) -> None:
        field, last = self.field, self.field.size() - 1
        after = min(80, canvas.typeface.width(((field.unit, False),), 15) + 8) if field.unit else 0
        box = Rect(rect.right - 110 - after, rect.y, 110, BOX)
        track = Rect(rect.x + 12, rect.y + 15, box.x - rect.x - 44, 6)
        self._box(canvas, box)
        if field.unit:
            canvas.text(field.unit, box.right + 8, box.centre[1], after - 8, size=15, colour=theme.MUTED)
        canvas.box(track, theme.LINE, radius=3)
        if self.value is not None:
            canvas.disc(track.x + track.width * self._place() / last, track.centre[1], 12, theme.ACCENT)
        ends = field.ends or (self._written(field.low), self._written(field.high))
        self._ends(canvas, ends, Rect(rect.x, 0, track.width + 24, 0), rect.y + 44)
        grip = Rect(rect.x, rect.y - 2, track.width + 24, BOX)
        slide = self._taking(lambda: self._set(round((canvas.pointer[0] - track.x) / track.width * last)))
        canvas.bind(grip, slide)
        canvas.drags.append((grip, slide))
        if self.focused():
            tenth = max(1, last // 10)
            steps = {"left": -1, "right": 1, "shift+left": -tenth, "shift+right": tenth}
            canvas.keys |= {key: partial(self._step, by) for key, by in steps.items()}
            canvas.keys |= {"home": partial(self._set, 0), "end": partial(self._set, last)}
            canvas.repeating |= steps.keys()

    def _place(self) -> int:
        return int((self.value - self.field.low) / self.field.step)

    def _step(self, by: int) -> None:
        self._set(self.field.size() // 2 if self.value is None else self._place() + by)

    def _set(self, place: int) -> None:
        self.put(self.field.nth(min(max(place, 0), self.field.size() - 1)))
        self.entry.select_all()  # so that a typed number replaces it


class TextControl(Control[TextField]):
    def put(self, value: Any) -> None:
        self.entry = Entry(text=value or "", limit=self.field.letters)

    @property
    def value(self) -> str | None:
        return self.entry.text.strip() or None

    def hint(self) -> str:
        return self.words("form.text", limit=self.field.letters)

    def parts(self, typeface: Typeface, width: float) -> Iterator[Strip | Part]:
        return self._labelled(typeface, width, BOX + (self.field.lines - 1) * SIZE * LINE_SPACING, self._paint)

    def _paint(self, canvas: Canvas, rect: Rect) -> None:
        draw_field(canvas, rect, self.entry, size=SIZE, rows=self.field.lines, focused=self.focused(), scrolls=True)


class _Picked(Control[F]):
    """One of the field's answers, by its place."""

    place: int | None

    def put(self, value: Any) -> None:
        self.place = next((place for place in range(self.field.size()) if self.field.nth(place) == value), None)

    @property
    def value(self) -> Any:
        return None if self.place is None else self.field.nth(self.place)

    def _picking(self, place: int) -> Action:
        return self._taking(partial(setattr, self, "place", place))

    def _keys(self, canvas: Canvas, digits: dict[str, int], first: int) -> None:
        if self.focused():
            self._clearing(canvas)
            canvas.keys |= {digit: self._picking(place) for digit, place in digits.items()}
            for key, by in (("left", -1), ("right", 1)):
                wanted = first if self.place is None else self.place + by
                canvas.keys[key] = self._picking(min(max(wanted, 0), self.field.size() - 1))


class ScaleControl(_Picked[Scale]):
    def hint(self) -> str:
        return self.words("questionnaire.scale")

    def parts(self, typeface: Typeface, width: float) -> Iterator[Strip | Part]:
        return self._labelled(typeface, width, BOX + 24 * bool(self.field.ends), self._paint)

    def _paint(self, canvas: Canvas, rect: Rect) -> None:
        field = self.field
        points, width = [field.nth(place) for place in range(field.size())], (rect.width + 6) / field.size()
        for place, point in enumerate(points):
            tile = Rect(rect.x + place * width, rect.y, width - 6, BOX)
            ink = _tile(canvas, tile, self._picking(place), chosen=place == self.place)
            canvas.text(self.words.number(point), *tile.centre, tile.width - 8, colour=ink, align="centre")
        if field.ends:
            self._ends(canvas, field.ends, rect, rect.y + BOX + 14)
        by_digit = field.low >= 0 and field.high <= 9  # otherwise typing 10 would choose 0
        self._keys(canvas, {str(point): place for place, point in enumerate(points) if by_digit}, len(points) // 2)


class ChoiceControl(_Picked[ChoiceField]):
    _across = 1

    @property
    def line(self) -> int:
        return (self.place or 0) // self._across

    def hint(self) -> str:
        return self.words("form.choice")

    def parts(self, typeface: Typeface, width: float) -> Iterator[Strip | Part]:
        options = self.field.options
        widest = 64 + max(typeface.width(runs_of(option), 17) for option in options)
        rows = -(-len(options) // max(1, min(len(options), int((width + 8) / (widest + 8)))))
        across = -(-len(options) // rows)
        each, self._across = (width + 8) / across - 8, across
        for start in range(0, len(options), across):
            places = range(start, min(start + across, len(options)))
            lines = max(len(wrap(typeface, options[place], each - 50, 17)) for place in places)
            height, paint = BOX + (lines - 1) * 17 * LINE_SPACING, partial(self._paint, places, each)
            if start:
                yield self._part(width, height + 6, partial(self._lower, paint))
            else:
                yield from self._labelled(typeface, width, height, paint)

    def _lower(self, paint: Paint, canvas: Canvas, rect: Rect) -> None:
        paint(canvas, rect._replace(y=rect.y + 6, height=rect.height - 6))

    def _paint(self, places: range, width: float, canvas: Canvas, rect: Rect) -> None:
        options = self.field.options
        by_digit = len(options) <= 9
        for column, place in enumerate(places):
            tile = rect._replace(x=rect.x + column * (width + 8), width=width)
            ink = _tile(canvas, tile, self._picking(place), chosen=place == self.place)
            _lines(canvas, options[place], tile._replace(x=tile.x + 14, width=width - 50), 17, ink)
            if by_digit and self.focused():
                soft = theme.ACCENT_TINT if place == self.place else theme.MUTED
                canvas.text(str(place + 1), tile.right - 14, tile.centre[1], 20, size=14, colour=soft, align="right")
        self._keys(canvas, {str(place + 1): place for place in range(len(options)) if by_digit}, 0)


class ListControl(Control[PriceList]):
    """Each row is a stop of its own."""

    NUMBERS = 34  # the width of the rows' numbers

    def put(self, value: Any) -> None:
        self.stops = len(self.field.rows)
        self.sides: list[int | None] = [value and self.field.options.index(value[row]) for row in range(self.stops)]

    @property
    def value(self) -> tuple[str, ...] | None:
        chosen = tuple(self.field.options[side] for side in self.sides if side is not None)
        return chosen if len(chosen) == self.stops else None

    @property
    def empty(self) -> bool:
        return all(side is None for side in self.sides)

    def is_open(self, row: int) -> bool:
        return self.sides[row] is None

    def hint(self) -> str:
        return self.words("form.one_switch" if self.field.one_switch else "form.list")

    def parts(self, typeface: Typeface, width: float) -> Iterator[Strip | Part]:
        each = (width - self.NUMBERS - 8) / 2
        yield from self._label(typeface, width)
        names = [Label(((name, True),), 16, theme.INK, typeface) for name in self.field.options]
        names = [Label(n.runs, 16 * min(1, each / max(n.width, 1)), theme.INK, typeface) for n in names]
        lefts = [self.NUMBERS + side * (each + 8) + (each - name.width) / 2 for side, name in enumerate(names)]
        head = Strip(28, tuple(map(Placed, names, lefts, (0, 0))))
        yield head
        for row, texts in enumerate(self.field.rows):
            lines = max(len(wrap(typeface, text, each - 24, 16)) for text in texts)
            yield self._part(width, 11 + lines * 16 * LINE_SPACING, partial(self._paint, row, each), row, head)

    def _paint(self, row: int, width: float, canvas: Canvas, rect: Rect) -> None:
        canvas.text(str(row + 1), rect.x + 22, rect.centre[1], 28, size=15, colour=theme.MUTED, align="right")
        for side, text in enumerate(self.field.rows[row]):
            tile = Rect(rect.x + self.NUMBERS + side * (width + 8), rect.y + 2, width, rect.height - 4)
            ink = _tile(canvas, tile, self._taking(partial(self._pick, row, side), row), chosen=self.sides[row] == side)
            _lines(canvas, text, tile._replace(x=tile.x + 12, width=width - 24), 16, ink)
            if self.focused(row):
                canvas.keys[("left", "right")[side]] = canvas.keys[str(side + 1)] = partial(self._by_key, row, side)
        if self.focused(row) and not self.field.required:
            self._clearing(canvas)

    def _pick(self, row: int, side: int) -> None:
        implied = range(row, self.stops) if side else range(row + 1)
        for each in implied if self.field.one_switch else [row]:
            self.sides[each] = side

    def _by_key(self, row: int, side: int) -> None:
        self._pick(row, side)
        if row + 1 < self.stops:
            self.form.move(1)


CONTROLS: dict[type[FormField], type[Control[Any]]] = {
    NumberField: NumberControl,
    Slider: SliderControl,
    Scale: ScaleControl,
    ChoiceField: ChoiceControl,
    PriceList: ListControl,
    TextField: TextControl,
}
