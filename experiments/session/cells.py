"""CSV as sessions write it: UTF-8, commas, decimal points, and text that no spreadsheet runs."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from types import NoneType

from experiments.session.columns import Column
from experiments.tables.formulas import guard


def to_csv(columns: Sequence[Column], rows: Iterable[Mapping[str, object]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(guard(column.name) for column in columns)
    rows = list(rows)
    writer.writerows(zip(*(_cells(column, [row[column.name] for row in rows]) for column in columns), strict=True))
    return out.getvalue()


def _cells(column: Column, values: list[object]) -> list[object]:
    """A column's texts mostly repeat, and its numbers need no change."""
    kinds = set(map(type, values))
    if kinds <= {str, NoneType}:
        return list(map({value: _cell(column, value) for value in set(values)}.__getitem__, values))
    if kinds <= {int, float, NoneType} and column.type not in ("any", "string"):
        return ["" if value is None else value for value in values]
    return [_cell(column, value) for value in values]


def _cell(column: Column, value: object) -> object:
    if value is None:
        return ""
    if isinstance(value, bool):
        return int(value)
    if column.type == "any":  # from a file that does not say
        return value if re.fullmatch(r"-?\d+(\.\d+)?", str(value)) else guard(str(value))
    return guard(str(value)) if column.type == "string" else value
