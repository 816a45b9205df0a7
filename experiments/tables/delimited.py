"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace

from experiments.errors import InputError
from experiments.tables.building import check_size, rows_table
from experiments.tables.formulas import unguard
from experiments.tables.table import Table


def read(text: str, source: str) -> Table:
    declared = re.match(r'"?sep=([,;\t|])"?\n', text)  # Excel's own hint
    delimiter = declared[1] if declared else max(",;\t|", key=lambda mark: _usual_width(text, mark))
    lines = text.count("\n") + 1
    check_size(source, lines, text.count(delimiter) // lines + 1)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    guarded = "'" in text
    rows: dict[int, list[str]] = {}
    try:
        for row in reader:
            if "".join(row).strip() and not (declared and reader.line_num == 1):
                rows[reader.line_num] = [unguard(cell) for cell in row] if guarded else row
    except csv.Error as error:
        raise InputError(f"{source}, line {max(rows, default=0) + 1}: {error}. Check its quotation marks.") from None
    return replace(rows_table(rows, source, "line"), decimal=". or quoted ," if delimiter == "," else "either")


def _usual_width(text: str, delimiter: str) -> tuple[bool, int]:
    """Whether the first lines agree on a number of cells and begin with a header of as many, and that number."""
    lines = [re.sub(r'"[^"]*"', "x", line).split(delimiter) for line in text.split("\n", 60)[:60] if line.strip()]
    width = Counter(map(len, lines)).most_common(1)[0][0] if lines else 0
    header = next((cells for cells in lines if len(cells) in (width, max(2, width - 1))), [])
    return width > 1 and not any(re.fullmatch(r"\s*-?[\d.,]+\s*", cell) for cell in header), width
