"""Lays text, tables and pictures out as strips, which a page stacks. It needs no canvas."""

import logging
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from babel.numbers import format_decimal

from experiments.session.exhibits import Cell, Cells
from experiments.session.pictures import Picture
from experiments.station import theme
from experiments.station.shapes import Box, Label, Photo, Placed, Rect, Run, Typeface

LINE_SPACING = 1.45
INDENT = 26
SMALLEST = 8  # size of type that can be read
MOST_DECIMALS = 4  # of a float in a table


class Strip(NamedTuple):
    """A line of text, a picture or a row of a table: the least that moves to another page."""

    height: float
    shapes: tuple[Placed, ...] = ()  # from its own top left
    head: "Strip | None" = None  # of its table, to be repeated above it
    area: tuple[str, Rect] | None = None  # of interest


def runs_of(text: str) -> tuple[Run, ...]:
    return tuple((part, place % 2 == 1) for place, part in enumerate(re.split(r"\*\*(.+?)\*\*", text)) if part)


def wrap(typeface: Typeface, text: str, room: float, size: float) -> list[tuple[Run, ...]]:
    """Break at spaces, and inside any word that is longer than a line, as in Chinese."""
    return list(_wrapped(typeface, text, room, size))


@lru_cache(maxsize=1024)
def _wrapped(typeface: Typeface, text: str, room: float, size: float) -> list[tuple[Run, ...]]:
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


def text_strips(
    typeface: Typeface,
    text: str,
    width: float,
    size: float,
    *,
    bullet: bool = False,
    centred: bool = False,
    colour: str = theme.INK,
) -> list[Strip]:
    indent, strips = INDENT * bullet, []
    for place, runs in enumerate(wrap(typeface, text, width - indent, size)):
        label = Label(runs, size, colour, typeface)
        shapes = [Placed(Label((("•", False),), size, theme.ACCENT, typeface), 6, 0)] * (bullet and not place)
        shapes.append(Placed(label, (width - label.width) / 2 if centred else indent, 0))
        strips.append(Strip(size * LINE_SPACING, tuple(shapes)))
    return strips


def fitted(picture: Picture, rect: Rect, largest: float = float("inf")) -> Rect:
    """As large as fits, or `largest` units to a pixel, in the middle and in its own proportions."""
    scale = min(rect.width / picture.width, rect.height / picture.height, largest)
    width, height = picture.width * scale, picture.height * scale
    return Rect(rect.centre[0] - width / 2, rect.centre[1] - height / 2, width, height)


def picture_strip(picture: Picture, width: float, most_height: float) -> Strip:
    rect = fitted(picture, Rect(0, 0, width, most_height), 1)._replace(y=0)
    return Strip(rect.height, (Placed(Photo(picture, rect.width, rect.height), rect.x, 0),), area=("picture", rect))


def written(number: int | float | Decimal, locale: str, places: int | None = None, *, grouped: bool = True) -> str:
    """With exactly this many decimals, or with those that it has."""
    exact = Decimal(str(number))
    places = max(0, -int(exact.as_tuple().exponent)) if places is None else places
    pattern = ("#,##0" if grouped else "0") + ("." + "0" * places) * (places > 0)
    return format_decimal(round(exact, places) + 0, pattern, locale=locale).replace("-", "−")


def table_strips(typeface: Typeface, cells: Cells, width: float, size: float, locale: str) -> list[Strip]:
    """Columns of numbers stand at the right. A table whose words would have to be broken gets smaller type."""
    if not cells:
        return []
    columns = [_column(column, locale) for column in zip(*cells, strict=True)]
    texts = [text for text, _ in columns]
    # Each for type of size 1, with the margins.
    whole = [1.4 + max(typeface.width(runs_of(cell), 1) for cell in column) for column in texts]
    words = [[_longest_word(typeface, cell) for cell in column] for column in texts]
    least = [min(1.4 + max(each), full, 16) for each, full in zip(words, whole, strict=True)]
    size = min(size, 0.98 * width / sum(least))
    spare, wanted = width / size - sum(least), sum(whole) - sum(least)
    if spare >= wanted:
        more = min((spare - wanted) / len(whole), 7)
        widths = [size * (full + more) for full in whole]
    else:
        widths = [size * (low + (full - low) * spare / wanted) for low, full in zip(least, whole, strict=True)]
    rows: list[Strip] = []
    for row in zip(*texts, strict=True):
        strip = _row(typeface, row, widths, [shift for _, shift in columns], size, (width - sum(widths)) / 2, not rows)
        rows.append(strip._replace(head=rows[0] if rows else None))
    return rows


@lru_cache(maxsize=64)
def shrunk_table(typeface: Typeface, cells: Cells, exactly: str, rect: Rect, size: float, locale: str) -> list[Strip]:
    """`exactly` is the cells' repr, since the cache would take 1.0 for 1. No table is worth ending a session for."""
    while True:
        strips = table_strips(typeface, cells, rect.width, size, locale)
        height = sum(strip.height for strip in strips)
        if height <= rect.height or size < 2:
            break
        size = max(1, size * min(0.95, (max(rect.height, 1) / height) ** 0.5))
    if size < SMALLEST:
        logging.getLogger("typelab").warning(
            "A table of %d rows is too small to be read in a height of %g. Show fewer rows.", len(cells), rect.height
        )
    return strips


def _longest_word(typeface: Typeface, cell: str) -> float:
    words = [((word + " ", bold),) for part, bold in runs_of(cell) for word in part.split(" ")]
    return max((typeface.width(word, 1) for word in words), default=0)


def _column(cells: Sequence[Cell], locale: str) -> tuple[list[str], float]:
    """Its texts, and the share of the spare room that lies to their left. Its floats all get the same decimals."""
    floats = [Decimal(str(round(cell, MOST_DECIMALS))).normalize() for cell in cells if isinstance(cell, float)]
    places = max([0, *(-int(each.as_tuple().exponent) for each in floats)])
    texts = [
        cell or ""
        if cell is None or isinstance(cell, str)
        else written(cell, locale, places if isinstance(cell, float) else None)
        for cell in cells
    ]
    body = [text for text in texts[1:] if text]
    if len(texts) == 1:
        return texts, 0.5
    return texts, bool(body) and all(re.fullmatch(r"\W*\d[\d\W]*", text) for text in body)


def _row(
    typeface: Typeface,
    texts: Sequence[str],
    widths: Sequence[float],
    shifts: Sequence[float],
    size: float,
    left: float,
    is_head: bool,
) -> Strip:
    margin, padding = 0.7 * size, 0.3 * size
    cells = [wrap(typeface, text, room - 2 * margin + 0.01, size) for text, room in zip(texts, widths, strict=True)]
    height = round(2 * padding + max(len(lines) for lines in cells) * size * LINE_SPACING)
    shapes = [Placed(Box(sum(widths), height, theme.ACCENT_TINT), left, 0)] * is_head
    shapes.append(Placed(Box(sum(widths), 1, theme.LINE), left, height - 1))
    x = left
    for lines, room, shift in zip(cells, widths, shifts, strict=True):
        for place, runs in enumerate(lines):
            if runs:
                label = Label((*runs[:-1], (runs[-1][0].rstrip(" "), runs[-1][1])), size, theme.INK, typeface)
                start = x + margin + shift * (room - 2 * margin - label.width)
                shapes.append(Placed(label, start, padding + place * size * LINE_SPACING))
        x += room
    return Strip(height, tuple(shapes), area=("table", Rect(left, 0, sum(widths), height)))
