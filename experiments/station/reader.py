"""Paged instructions. docs/guide/instructions.md describes the markup."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from experiments.session.texts import Words
from experiments.session.views import Instructions, Page
from experiments.station import theme
from experiments.station.canvas import LINE_SPACING, Canvas, runs_of, wrap
from experiments.station.screen import Screen
from experiments.station.shapes import Rect, Run, Typeface

SHEET = Rect(170, 76, 940, 624)
BODY = Rect(SHEET.x + 48, SHEET.y + 84, SHEET.width - 96, SHEET.height - 166)
SIZE = 19
GAP = 13
INDENT = 26


class Strip(NamedTuple):
    """A line of text or a row of a table: the least that moves to the next page."""

    height: float
    draw: Callable[[Canvas, float], None]


class Reader(Screen[Instructions]):
    """A page that is too long, as a translation may be, continues on the next."""

    rereadable = False

    def __init__(self, view: Instructions, words: Words, *, again: bool = False) -> None:
        super().__init__(view, words)
        self.again = again
        self.place = 0
        self.sheets: list[tuple[str, list[tuple[float, Strip]]]] = []

    def draw(self, canvas: Canvas) -> None:
        if not self.sheets:
            self.sheets = [(p.title, sheet) for p in self.view.pages for sheet in _sheets(canvas.typeface, p)]
        title, strips = self.sheets[self.place]
        canvas.panel(SHEET)
        canvas.text(title, BODY.x, SHEET.y + 48, BODY.width - 170, size=26, bold=True)
        count = self.words("instructions.page", page=self.place + 1, pages=len(self.sheets))
        canvas.text(count, BODY.right, SHEET.y + 48, 150, size=15, colour=theme.MUTED, align="right")
        for top, strip in strips:
            strip.draw(canvas, BODY.y + top)

        y = SHEET.bottom - 70
        last = self.place == len(self.sheets) - 1
        self.back(canvas, partial(self._turn, -1) if self.place else None, Rect(BODY.x, y, 180, 48))
        onward = None if last else partial(self._turn, 1)
        canvas.button(
            Rect(BODY.x + 196, y, 180, 48),
            self.words("buttons.next"),
            onward,
            key="right",
            hint="→",
            primary=not self.again,
        )
        key = "instructions.close" if self.again else "instructions.done"
        self.forward(
            canvas, key, self.answering(None) if last or self.again else None, Rect(BODY.right - 340, y, 340, 48)
        )

    def _turn(self, pages: int) -> None:
        self.place += pages


def _sheets(typeface: Typeface, page: Page) -> list[list[tuple[float, Strip]]]:
    sheets: list[list[tuple[float, Strip]]] = [[]]
    top = 0.0
    for block in _blocks(page.body):
        strips = list(_table(typeface, block) if block.startswith("|") else _text(typeface, block))
        height = sum(strip.height for strip in strips)
        for place, strip in enumerate(strips):
            needed = height if place == 0 and height <= BODY.height else strip.height
            if sheets[-1] and top + needed > BODY.height:
                sheets.append([])
                top = 0.0
            sheets[-1].append((top, strip))
            top += strip.height
        top += GAP
    return sheets


def _blocks(body: str) -> list[str]:
    lines = "\n".join(line.strip() for line in body.split("\n"))
    return [
        block.strip() for block in re.split(r"\n{2,}|\n(?=- )|(?<!\|)\n(?=\|)|(?<=\|)\n(?!\|)", lines) if block.strip()
    ]


def _text(typeface: Typeface, block: str) -> Iterator[Strip]:
    indent = INDENT if block.startswith("- ") else 0

    def draw(runs: tuple[Run, ...], bullet: bool, canvas: Canvas, top: float) -> None:
        if bullet:
            canvas.line((("•", False),), BODY.x + 6, top, SIZE, theme.ACCENT)
        canvas.line(runs, BODY.x + indent, top, SIZE)

    for place, runs in enumerate(wrap(typeface, block.removeprefix("- "), BODY.width - indent, SIZE)):
        yield Strip(SIZE * LINE_SPACING, partial(draw, runs, bool(indent) and place == 0))


def _table(typeface: Typeface, block: str) -> Iterator[Strip]:
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in block.split("\n")]
    rows = [row for row in rows if not all(re.fullmatch(r":?-{3,}:?", cell) for cell in row)]
    columns = max((len(row) for row in rows), default=0)
    rows = [row + [""] * (columns - len(row)) for row in rows]
    size = SIZE - 2
    natural = [60 + min(400, max(typeface.width(runs_of(row[n]), size) for row in rows)) for n in range(columns)]
    widths = [BODY.width * width / sum(natural) for width in natural]

    def draw(cells: list[list[tuple[Run, ...]]], height: float, head: bool, canvas: Canvas, top: float) -> None:
        if head:
            canvas.box(Rect(BODY.x, top, BODY.width, height), theme.ACCENT_TINT)
        canvas.box(Rect(BODY.x, top + height - 1, BODY.width, 1), theme.LINE)
        for column, lines in enumerate(cells):
            for place, runs in enumerate(lines):
                canvas.line(runs, BODY.x + sum(widths[:column]) + 12, top + 5 + place * size * LINE_SPACING, size)

    for place, row in enumerate(rows):
        cells = [wrap(typeface, cell, width - 24, size) for cell, width in zip(row, widths, strict=True)]
        height = 11 + max(len(lines) for lines in cells) * size * LINE_SPACING
        yield Strip(height, partial(draw, cells, height, place == 0))
