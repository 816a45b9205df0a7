"""What every ready-made screen can show besides its question: a text, a table and a picture."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from devices.keywords import Checked
from experiments.session.values import TAG, packed, plain, unpacked

Cell = str | int | float | Decimal | None
Cells = tuple[tuple[Cell, ...], ...]

MOST_ROWS, MOST_COLUMNS = 1000, 16


def cells_of(table: Any) -> Cells:
    """Raises ValueError unless it is rows of one length, with text and numbers."""
    shape = 'a table is a list of rows, of which the first is its head, as in [("Round", "Points"), (1, 20)]'
    if table is None:
        return ()
    if not _is_a_list(table) or hasattr(table, "columns"):
        raise ValueError(shape)
    rows: list[tuple[Cell, ...]] = []
    for number, row in enumerate(table, 1):
        if not _is_a_list(row):
            raise ValueError(shape)
        rows.append(tuple(_cell(value, number) for value in row))
        if number > MOST_ROWS or not 1 <= len(rows[0]) <= MOST_COLUMNS:
            raise ValueError(f"a table has up to {MOST_ROWS} rows, and from 1 to {MOST_COLUMNS} columns")
        if len(rows[-1]) != len(rows[0]):
            raise ValueError(f"row {number} of the table has {len(rows[-1])} cells, and its head has {len(rows[0])}")
    return tuple(rows)


def _is_a_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set | frozenset)


def _cell(value: Any, row: int) -> Cell:
    value = unpacked(value) if isinstance(value, dict) and value.get(TAG) == "decimal" else plain(value)
    if isinstance(value, float | Decimal) and not math.isfinite(value):
        raise ValueError(f"row {row} of the table holds {value}. Give None for an empty cell")
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, bool) or not isinstance(value, Cell):
        raise ValueError(f"row {row} of the table holds {value!r:.40}. A cell is text, a number or None")
    return value


def unless_set(default: Any) -> Any:
    """For a field that a released view has gained. The journals of that release do not have it."""
    return Field(default, exclude_if=lambda value: value == default)


Table = Annotated[Any, PlainValidator(cells_of), PlainSerializer(lambda rows: [packed(list(row)) for row in rows])]


class Exhibit(Checked, frozen=True):
    title: str
    text: str
    table: Table = unless_set(())
    picture: str | None = unless_set(None)

    def _picture_names(self) -> tuple[str, ...]:
        return () if self.picture is None else (self.picture,)
