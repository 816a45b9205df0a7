"""The frame of every ready-made screen. It grows with what it holds, then takes two columns, and then scrolls."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, cast

from experiments.session.exhibits import Exhibit
from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.screen import BACK, CARD, FORWARD, INSIDE, Screen, V, Watch
from experiments.station.shapes import Rect, Typeface
from experiments.station.strips import Strip, picture_strip, table_strips, text_strips

GAP = 14
LEAST_PICTURE = 240  # high, before the frame grows for it
LEAST_TEXT = 110  # high, for a text to scroll while its question stays in sight
MESSAGE = 40  # the height of a line above the buttons


class Part(NamedTuple):
    """A strip that takes input. `draw` gets the canvas, and the strip's left and top."""

    height: float
    draw: Callable[[Canvas, float, float], None]
    head: Strip | None = None
    stop: object = None  # what has the focus when this part must be in sight
    areas: tuple[tuple[str, Rect], ...] = ()
    is_short: bool = False  # whether it is a whole field on one line, which can stand beside others


class Frame(NamedTuple):
    panel: Rect
    title_y: float
    body: Rect
    back: Rect
    forward: Rect


def _tall(x: float) -> Frame:
    panel = Rect(x, 68, theme.WIDTH - 2 * x, 642)
    body = Rect(x + 48, panel.y + 68, panel.width - 96, panel.height - 138)
    y = panel.bottom - 62
    return Frame(panel, panel.y + 38, body, Rect(body.x, y, 250, 48), Rect(body.right - 340, y, 340, 48))


SMALL, TALL, WIDE = Frame(CARD, CARD.y + 60, INSIDE, BACK, FORWARD), _tall(170), _tall(theme.MARGIN)


@dataclass
class Column:
    """Shows as many whole strips as fit, from the `first`."""

    rect: Rect
    strips: Sequence[Strip | Part]
    first: int = 0

    @property
    def fits(self) -> bool:
        return height_of(self.strips) <= self.rect.height + 0.01

    def shown(self) -> list[tuple[float, Strip | Part]]:
        head = self.strips[self.first].head if self.first else None
        shown: list[tuple[float, Strip | Part]] = [(self.rect.y, head)] if head else []
        top = self.rect.y + (head.height if head else 0)
        for place, strip in enumerate(self.strips[self.first :]):
            if place and top + strip.height > self.rect.bottom + 0.01:
                break
            shown.append((top, strip))
            top += strip.height
        return shown

    @property
    def last(self) -> int:
        return self.first + len(self.shown()) - 1 - bool(self.first and self.strips[self.first].head)

    def scroll(self, by: int) -> None:
        self.first = max(0, self.first + min(by, 0))
        for _ in range(by):
            self.first += self.last < len(self.strips) - 1

    def reveal(self, stop: object, line: int) -> None:
        """Bring all the parts of this stop into sight, and at any rate the one numbered `line`."""
        places = [n for n, strip in enumerate(self.strips) if isinstance(strip, Part) and strip.stop == stop]
        if not places:
            return
        if not any(isinstance(strip, Part) for strip in self.strips[: places[0]]):
            self.first = 0  # so that the text above the first field comes back with it
        self.first = min(self.first, places[0])
        while self.last < places[-1] and self.first < places[line]:
            self.first += 1

    def draw(self, canvas: Canvas) -> None:
        for top, strip in self.shown():
            if isinstance(strip, Part):
                strip.draw(canvas, self.rect.x, top)
            else:
                canvas.put(strip.shapes, self.rect.x, top)
        if not self.fits:
            self._bar(canvas)

    def _bar(self, canvas: Canvas) -> None:
        rect, count, last = self.rect, len(self.strips), self.last
        track = Rect(rect.right + 18, rect.y + 34, 8, rect.height - 68)
        canvas.box(track, theme.LINE, radius=4)
        top, length = self.first / count, (last + 1 - self.first) / count
        canvas.box(track._replace(y=track.y + top * track.height, height=length * track.height), theme.MUTED, radius=4)
        page = max(1, last - self.first)
        for sign, way, y, more in (("▲", -1, rect.y, self.first > 0), ("▼", 1, rect.bottom - 28, last < count - 1)):
            button = Rect(track.centre[0] - 14, y, 28, 28)
            canvas.box(button, theme.ACCENT if more else theme.STRIPE, radius=6)
            canvas.text(sign, *button.centre, 20, size=13, colour=theme.PANEL if more else theme.FAINT, align="centre")
            half = Rect(button.x, rect.y if way < 0 else rect.centre[1], 28, rect.height / 2)
            canvas.bind(half, partial(self.scroll, way * page))
            key, wheel = ("pageup", "wheelup") if way < 0 else ("pagedown", "wheeldown")
            canvas.keys.setdefault(key, partial(self.scroll, way * page))
            if wheel not in canvas.keys or rect.contains(*canvas.pointer):
                canvas.keys[wheel] = partial(self.scroll, 2 * way)


Way = Callable[[Typeface, Rect, float], list[Column]]  # to lay a body out, with type of this size


def height_of(strips: Sequence[Strip | Part]) -> float:
    return sum(strip.height for strip in strips)


class SheetScreen(Screen[V]):
    """Shows the view's title, text, table and picture, and below or beside them the `parts` of its subclass."""

    parts_from: float = 0  # below the top of the small frame's body, so that short texts do not move them
    has_message = False

    def __init__(self, view: V, words: Words, exhibit: Exhibit | None = None) -> None:
        """A view that is no Exhibit itself needs one."""
        super().__init__(view, words)
        self.exhibit = exhibit or cast(Exhibit, view)
        self.frame = SMALL
        self.columns: list[Column] = []

    def parts(self, typeface: Typeface, width: float) -> Sequence[Strip | Part]:
        return ()

    def draw(self, canvas: Canvas) -> None:
        self.lay_out(canvas.typeface)
        frame = self.frame
        canvas.panel(frame.panel)
        canvas.text(self.exhibit.title, frame.body.x, frame.title_y, frame.body.width, size=28, bold=True)
        for column in self.columns:
            column.draw(canvas)

    def message(self, canvas: Canvas, text: str, *, wrong: bool) -> None:
        body = self.frame.body
        rect = Rect(body.x, body.bottom - MESSAGE + 6, body.width, MESSAGE - 4)
        if not wrong:
            self.aside(canvas, text, rect)
            return
        canvas.box(rect, theme.CAUTION_TINT, radius=8)
        inside = Rect(rect.x + 12, rect.y, rect.width - 24, rect.height)
        if len(text_strips(canvas.typeface, text, inside.width, 16)) == 1:
            inside = inside._replace(y=rect.y + 6)
        canvas.paragraph(text, inside, size=16, colour=theme.CAUTION)

    def aside(self, canvas: Canvas, text: str, rect: Rect) -> None:
        canvas.text(text, rect.x, rect.centre[1], rect.width, size=15, colour=theme.MUTED)

    def watch(self) -> Watch | None:
        """A screen with a picture is a trial. Its areas are those that are in sight when it appears."""
        names = self.exhibit._picture_names()
        if not names:
            return None
        areas: dict[str, Rect] = {}
        for column in self.columns:
            for top, strip in column.shown():
                for name, rect in strip.areas if isinstance(strip, Part) else filter(None, [strip.area]):
                    start = areas[name].y if name in areas else top + rect.y
                    areas[name] = Rect(column.rect.x + rect.x, start, rect.width, top + rect.bottom - start)
        return Watch(areas=areas, variables=dict(zip((n for n in areas if n != "table"), names, strict=False)))

    def lay_out(self, typeface: Typeface) -> None:
        """The first way in which everything fits, or else the last, which scrolls."""
        if self.columns:
            return
        ways: list[tuple[Frame, Way, float]] = [(SMALL, self._stacked, 20), (TALL, self._stacked, 20)]
        beside = bool((self.exhibit.table or self.exhibit.picture) and self.parts(typeface, 600))
        ways += [(WIDE, self._beside, size) for size in (20, 17) if beside]
        ways += [(TALL, self._stacked, 17), (WIDE, self._stacked, 20), (WIDE, self._stacked, 17)]
        ways += [(WIDE, partial(self._side_by_side, count), 18) for count in (2, 3)]
        ways += [(WIDE, self._beside, 16) if beside else (TALL, self._stacked, 18)]
        for self.frame, way, size in ways:
            body = self.frame.body._replace(height=self.frame.body.height - MESSAGE * self.has_message)
            self.columns = way(typeface, body, size)
            if self.columns and all(column.fits for column in self.columns):
                return

    def _beside(self, typeface: Typeface, body: Rect, size: float) -> list[Column]:
        """The table and the picture go to the left, and so does a text that is too long to stand above both."""
        text = self._exhibit(typeface, body.width, size, 0, rest=False)
        above = height_of(text) + GAP if 0 < height_of(text) < LEAST_TEXT else 0
        below = body._replace(y=body.y + above, height=body.height - above)
        left, right = below._replace(width=540), below._replace(x=body.x + 604, width=body.width - 604)
        shown = self._exhibit(typeface, left.width, size, left.height, text=not above)
        columns = [Column(left, shown), Column(right, self.parts(typeface, right.width))]
        return [Column(body, text), *columns] if above else columns

    def _side_by_side(self, count: int, typeface: Typeface, body: Rect, size: float) -> list[Column]:
        """Many short fields, as for the strategy method, run down one column and then the next."""
        width = (body.width + 48) / count - 48
        parts = [part for part in self.parts(typeface, width) if part != Strip(GAP)]
        if not parts or not all(isinstance(part, Part) and part.is_short for part in parts):
            return []
        shown, rows = self._exhibit(typeface, body.width, size, 0), -(-len(parts) // count)
        top = height_of(shown) + GAP * bool(shown)
        columns = [Column(body, [*shown, Strip(0)])]
        for column, start in enumerate(range(0, len(parts), rows)):
            rect = Rect(body.x + column * (width + 48), body.y + top, width, body.height - top)
            spaced = [each for part in parts[start : start + rows] for each in (Strip(8), part)]
            columns.append(Column(rect, spaced[1:]))
        return columns

    def _stacked(self, typeface: Typeface, body: Rect, size: float) -> list[Column]:
        parts = self.parts(typeface, body.width)
        shown = self._exhibit(typeface, body.width, size, body.height - height_of(parts) - GAP * bool(parts))
        above = body._replace(height=body.height - height_of(parts) - GAP)
        if parts and self.frame is not SMALL and height_of(shown) > above.height + 0.01 >= LEAST_TEXT:
            return [Column(above, shown), Column(body._replace(y=above.bottom + GAP, height=height_of(parts)), parts)]
        gap: float = GAP if shown and parts else 0
        if self.frame is SMALL:
            gap = max(gap, min(self.parts_from, body.height - height_of(parts)) - height_of(shown))
        return [Column(body, [*shown, Strip(gap), *parts])]

    def _exhibit(
        self, typeface: Typeface, width: float, size: float, room: float, *, text: bool = True, rest: bool = True
    ) -> list[Strip]:
        view = self.exhibit
        paragraphs = [each for each in re.split(r"\n\s*\n", view.text) if text and each.strip()]
        blocks = [text_strips(typeface, paragraph, width, size) for paragraph in paragraphs]
        if rest and view.table:
            lone = len(view.table) == 1  # such a row is what the screen is about
            blocks.append(table_strips(typeface, view.table, width, size + (8 if lone else -2), self.words.locale))
        if rest and view.picture is not None:
            left = room - sum(height_of(block) + GAP for block in blocks)
            least = self.frame.body.height if self.frame is SMALL else LEAST_PICTURE
            picture = picture_strip(self.words.pictures[view.picture], width, max(left, least))
            blocks.insert(len(paragraphs), [picture])
        return [strip for block in blocks for strip in (Strip(GAP), *block)][1:]
