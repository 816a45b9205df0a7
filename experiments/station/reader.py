"""Paged instructions. docs/guide/instructions.md describes the markup."""

import re
from functools import partial

from experiments.session.exhibits import Cells
from experiments.session.pictures import IN_A_PAGE
from experiments.session.texts import Words
from experiments.session.views import Instructions, Page
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.screen import Screen
from experiments.station.shapes import Rect, Typeface
from experiments.station.strips import Strip, picture_strip, table_strips, text_strips

SHEET = Rect(170, 76, 940, 624)
BODY = Rect(SHEET.x + 48, SHEET.y + 84, SHEET.width - 96, SHEET.height - 166)
SIZE = 19
GAP = 13
MOST_PICTURE = 340  # high, which leaves room for a few lines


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
            pages = self.view.pages
            self.sheets = [(p.title, sheet) for p in pages for sheet in _sheets(canvas.typeface, p, self.words)]
        title, strips = self.sheets[self.place]
        canvas.panel(SHEET)
        canvas.text(title, BODY.x, SHEET.y + 48, BODY.width - 170, size=26, bold=True)
        count = self.words("instructions.page", page=self.place + 1, pages=len(self.sheets))
        canvas.text(count, BODY.right, SHEET.y + 48, 150, size=15, colour=theme.MUTED, align="right")
        for top, strip in strips:
            canvas.put(strip.shapes, BODY.x, BODY.y + top)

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


def _sheets(typeface: Typeface, page: Page, words: Words) -> list[list[tuple[float, Strip]]]:
    sheets: list[list[tuple[float, Strip]]] = [[]]
    top = 0.0
    for block in _blocks(page.body):
        strips = _strips(typeface, block, words)
        height = sum(strip.height for strip in strips)
        for place, strip in enumerate(strips):
            needed = height if place == 0 and height <= BODY.height else strip.height
            if sheets[-1] and top + needed > BODY.height:
                sheets.append([])
                top = 0.0
                if strip.head:
                    sheets[-1].append((top, strip.head))
                    top += strip.head.height
            sheets[-1].append((top, strip))
            top += strip.height
        top += GAP
    return sheets


def _blocks(body: str) -> list[str]:
    lines = "\n".join(line.strip() for line in IN_A_PAGE.sub(r"\n\g<0>\n", body).split("\n"))
    return [
        block.strip() for block in re.split(r"\n{2,}|\n(?=- )|(?<!\|)\n(?=\|)|(?<=\|)\n(?!\|)", lines) if block.strip()
    ]


def _strips(typeface: Typeface, block: str, words: Words) -> list[Strip]:
    if block.startswith("|"):
        return table_strips(typeface, _cells(block), BODY.width, SIZE - 2, words.locale)
    if (found := IN_A_PAGE.fullmatch(block)) and found[2].strip() in words.pictures:
        caption = text_strips(typeface, found[1], BODY.width, SIZE - 3, colour=theme.MUTED, centred=True)
        caption = [Strip(6), *caption] if found[1].strip() else []
        return [picture_strip(words.pictures[found[2].strip()], BODY.width, MOST_PICTURE), *caption]
    return text_strips(typeface, block.removeprefix("- "), BODY.width, SIZE, bullet=block.startswith("- "))


def _cells(block: str) -> Cells:
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in block.split("\n")]
    rows = [row for row in rows if not all(re.fullmatch(r":?-{3,}:?", cell) for cell in row)]
    columns = max((len(row) for row in rows), default=0)
    return tuple((*row, *[""] * (columns - len(row))) for row in rows)
