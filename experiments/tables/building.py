"""What the readers of all formats share: finding the header, trimming cells, and the limits on size."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice, pairwise
from typing import Any

import pandas as pd

from experiments.errors import InputError
from experiments.tables.names import key_of, keyed, listed
from experiments.tables.table import Table
from experiments.tables.values import BOOLEANS, MISSING, none_is_a_word, number

Rows = Mapping[int, Sequence[str]]  # those that are not blank, by their numbers in the file

MAX_ROWS = 2_000_000
MAX_CELLS = 40_000_000
MAX_COLUMNS = 50_000
_BLANKS = " \t\n\r\xa0\u200b\u202f\ufeff"


def check_size(source: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source} is too large: typelab reads up to {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. "
            "Save only the rows and columns that the model needs."
        )


def rows_table(rows: Rows, source: str, unit: str, like_r: bool = False) -> Table:
    """The header may come after a title. `like_r` says that the rows begin as they would with R's row names."""
    top = _header_line(rows, source)
    header, named = [cell.strip(_BLANKS) for cell in rows[top]], width(rows[top])
    body = {line: row for line, row in rows.items() if line > top}
    skipped = len(rows) - len(body) - 1
    notes = [
        skipped and f"Skipped {skipped} {unit}(s) of text above the header on {unit} {top}.",
        _drop_repeated_headers(body, header[:named], source, unit),
    ]
    if _has_row_names(body, header, like_r, f"{source}: the header on {unit} {top}"):
        body = {line: row[1:] for line, row in body.items()}
        notes.append("The header is one cell short, so the first column is taken for R's row names, and left out.")
    for line, row in body.items():
        if len(row) < named or any(cell.strip() for cell in row[len(header) :]):
            cause = "It may be cut off." if len(row) < named else "A value may hold the sign that separates cells."
            raise InputError(
                f"{source}, {unit} {line}: {len(row)} cells, but the header on {unit} {top} has {named}. {cause}"
            )
    notes.append(_drop_captions(body, named, unit))
    used = max(named, max((width(row) for row in body.values() if len(row) > named), default=0))
    data = [row if len(row) == used else [*row[:used], *[""] * (used - len(row))] for row in body.values()]
    table = cells_table(pd.DataFrame(data, list(body), range(used), dtype=object), header[:used], source, unit)
    for note in notes:
        table = table.noting(note)
    return table


def _header_line(rows: Rows, source: str) -> int:
    if not rows:
        raise InputError(f"{source} is empty.")
    first = dict(islice(rows.items(), 60))
    usual = Counter(map(width, first.values())).most_common(1)[0][0]
    several = [line for line, row in first.items() if sum(bool(cell.strip()) for cell in row) > 1]
    if not several:
        raise InputError(f"{source} has one column only. Separate columns by commas, semicolons or tabs.")
    place = next((place for place, line in enumerate(several) if width(rows[line]) >= usual), 0)
    above = rows[several[place - 1]]
    one_short = width(above) == sum(bool(cell.strip()) for cell in above) == usual - 1 > 2
    if place and (one_short or any(map(_is_number, rows[several[place]]))):
        place -= 1  # that is data, under a header which is too short
    return several[place]


def _drop_repeated_headers(body: dict[int, Sequence[str]], header: list[str], source: str, unit: str) -> str:
    """As where files were joined, or a program appended to its own."""
    names = set(header) - {""}
    alike = [line for line, row in body.items() if any(cell.strip(_BLANKS) in names for cell in row[:2])]
    again = []
    for line in alike:
        cells = [cell.strip(_BLANKS) for cell in body[line][: width(body[line])]]
        if cells == header:
            again.append(line)
            del body[line]
        elif len(names) > 2 and (names <= set(cells) or (len(set(cells)) > 2 and set(cells) == names)):
            raise InputError(f"{source}, {unit} {line}: a second header, with other columns. Split the file there.")
    return f"Skipped {len(again):,} repeat(s) of the header, the first at {unit} {again[0]}." if again else ""


def _has_row_names(body: Rows, header: list[str], like_r: bool, where: str) -> bool:
    """R's write.table gives them no heading, so that every heading stands one cell too far to the left."""
    named = width(header)
    if not body or any(len(row) <= named or width(row) > named + 1 for row in body.values()):
        return False
    filled = sum(width(row) > named for row in body.values())
    first = [row[0].strip() for row in body.values()]
    counted = all(cell.isdecimal() and len(cell) < 10 for cell in first) and all(
        a < b for a, b in pairwise(map(int, first))
    )
    if len(header) == named and filled and like_r and len(set(first)) == len(first):
        return True
    if filled == len(body) and (len(header) == named or (counted and len(body) > 2 and header[0])):
        raise InputError(
            f"{where} has {named} cells, and every row has {named + 1}. If the first column holds R's row names, add "
            "a heading for it in front. Otherwise add the heading that is missing, or put decimal commas in quotes."
        )
    return False


def _drop_captions(body: dict[int, Sequence[str]], named: int, unit: str) -> str:
    """Further header rows, such as questions or units: they have words in every column that has numbers below."""
    lines = list(islice(body, 60))
    for count in (2, 1):
        below = [[body[line][place].strip() for line in lines[count:]] for place in range(named)]
        filled = [[cell for cell in column if cell.casefold() not in MISSING] for column in below]
        numeric = [place for place, column in enumerate(filled) if len(column) > 2 and all(map(_is_number, column))]
        above = [body[line][place].strip() for line in lines[:count] for place in numeric]
        if len(numeric) > 1 and not any(_is_number(cell) or cell.casefold() in MISSING for cell in above):
            for line in lines[:count]:
                del body[line]
            return (
                f"Skipped {count} further header {unit}(s) from {unit} {lines[0]}, with text such as {above[0][:40]!r}."
            )
    return ""


def frame_table(frame: pd.DataFrame, source: str, first_row: int = 0) -> Table:
    """7.0 becomes 7, so that ids and codes read as they would from a text file."""
    check_size(source, *frame.shape)
    columns = {}
    for place, (_, column) in enumerate(frame.items()):
        text = column.astype(str).fillna("")
        columns[place] = (text.str.removesuffix(".0") if column.dtype.kind == "f" else text).array
    cells = pd.DataFrame(columns, index=range(first_row, first_row + len(frame)))
    return cells_table(cells, [str(name).strip(_BLANKS) for name in frame.columns], source, "row")


def cells_table(cells: pd.DataFrame, names: Sequence[str], source: str, unit: str) -> Table:
    if cells.empty:
        raise InputError(f"{source} has no rows of data.")
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{source} is too large: it has {len(names):,} columns, and typelab reads {MAX_COLUMNS:,}.")
    kept, unnamed = [], []
    first: dict[str, Any] = {}
    for place, (name, (_, column)) in enumerate(zip(names, cells.items(), strict=True), 1):
        codes, spellings = pd.factorize(column)
        distinct = [unicodedata.normalize("NFC", text).strip(_BLANKS) for text in spellings]
        if not key_of(name):
            unnamed += [str(place)] * any(distinct)
            continue
        trimmed = pd.array(distinct, dtype="str").take(codes)
        if name not in first or not first[name].equals(trimmed):  # PsychoPy may write a column twice
            kept.append((name, trimmed, none_is_a_word(distinct) and not key_of(name).endswith("choice")))
            first.setdefault(name, trimmed)
    if not kept:
        raise InputError(f"{source} has no column with a heading.")
    headings, twins, note = keyed([name for name, _, _ in kept])
    frame = pd.DataFrame({key: column for key, (_, column, _) in zip(headings, kept, strict=True)}, index=cells.index)
    worded = frozenset(key for key, (_, _, words) in zip(headings, kept, strict=True) if words)
    table = Table(frame, source, headings, unit, twins=twins, worded=worded).noting(note)
    return table.noting(unnamed and f"Left out column(s) number {listed(unnamed)}, for want of a heading.")


def width(row: Sequence[str]) -> int:
    """Up to the last cell that is not blank."""
    place = len(row)
    while place and not row[place - 1].strip():
        place -= 1
    return place


def _is_number(cell: str) -> bool:
    return number(cell.strip()) is not None or cell.strip().casefold() in BOOLEANS
