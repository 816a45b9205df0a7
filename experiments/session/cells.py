"""CSV as sessions write it: UTF-8, commas, decimal points, and text that no spreadsheet runs."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

from experiments.session.columns import Column
from experiments.tables.formulas import guard


def to_csv(columns: Sequence[Column], rows: Iterable[Mapping[str, object]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(guard(column.name) for column in columns)
    writer.writerows([_cell(column, row[column.name]) for column in columns] for row in rows)
    return out.getvalue()


def _cell(column: Column, value: object) -> object:
    if value is None:
        return ""
    if isinstance(value, bool):
        return int(value)
    if column.type == "any":  # from a file that does not say
        return value if re.fullmatch(r"-?\d+(\.\d+)?", str(value)) else guard(str(value))
    return guard(str(value)) if column.type == "string" else value
