"""CSV and its relatives, with R's write.table among them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from experiments.errors import InputError
from experiments.tables.building import Rows, check_size
from experiments.tables.formulas import unguard
from experiments.tables.table import Table

_MARKS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_QUOTED = re.compile(r'(?<![^,;\t| \n])"[^"]*+(?:""[^"]*+)*+"')
_RECORD = re.compile(rf'(?:[^"\n]++|{_QUOTED.pattern}|")++')  # a line, or several if a quoted cell has breaks


def read(text: str, source: str, build: Callable[[Rows, bool], Table]) -> Table:
    """`build` makes the table from the rows, and from whether they begin with a quoted cell."""
    declared = re.match(r'"?sep=([,;\t|])"?\n', text)  # Excel's own hint
    text = text[declared.end() - 1 :] if declared else text
    records = (found[0] for found in _RECORD.finditer(text) if found[0].strip())
    sample = [_QUOTED.sub('"', record) for record in islice(records, 60)]
    delimiter = declared[1] if declared else _delimiter(sample)
    lines = text.count("\n") + 1
    check_size(source, lines, text.count(delimiter) // lines + 1)

    def table(text: str, quoting: bool = True) -> Table:
        found = build(_rows(text, source, delimiter, quoting), bool(sample) and sample[-1].startswith('"'))
        plain = "CSV" if delimiter == "," else f"text separated by {_MARKS[delimiter]}"
        decimal = ". or quoted ," if delimiter == "," else "either"
        return replace(found, decimal=decimal, format=found.format or plain)

    try:
        return table(text)
    except InputError:
        if '\\"' in text:  # R's way to write a quotation mark within a cell
            with suppress(InputError):
                return table(text.replace('\\"', '""'))
        if delimiter == "\t" and '"' in text and '"' not in sample[0]:  # many programs quote nothing between tabs
            with suppress(InputError):
                return table(text, quoting=False).noting("Its quotation marks do not pair up, and are read as text.")
        raise


def _rows(text: str, source: str, delimiter: str, quoting: bool) -> Rows:
    """Each by the line on which it starts."""
    quotes = '"' if quoting else None
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, quotechar=quotes, skipinitialspace=True, strict=True)
    guarded, line, rows = "'" in text, 1, {}
    limit = csv.field_size_limit(2**31 - 1)  # a cell of jsPsych's may hold a whole trial's gaze
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                rows[line] = [unguard(cell) for cell in row] if guarded else row
            line = reader.line_num + 1
    except csv.Error as error:
        problem = "is never closed" if "end of data" in str(error) else "has more text after its closing mark"
        raise InputError(
            f"{source}, line {line}: read with {_MARKS[delimiter]} between cells, a cell in quotation marks {problem}. "
            'Within such a cell, a mark is written twice: "".'
        ) from None
    finally:
        csv.field_size_limit(limit)
    return rows


def _delimiter(sample: list[str]) -> str:
    """From the first rows, in which each quoted cell has become one quotation mark."""
    best = max(",;\t|", key=lambda mark: _usual_width(sample, mark))
    spaced = [len(record.split()) for record in sample]
    if len(set(spaced[1:])) == 1 and spaced[0] > 1 and spaced[1] - spaced[0] in (0, 1):
        quoted_names = set(sample[0]) == {'"', " "}
        if quoted_names or not (_usual_width(sample, best)[0] or re.search(r"[,;\t|]", sample[0])):
            return " "
    return best


def _usual_width(sample: list[str], delimiter: str) -> tuple[bool, int]:
    """Whether the first lines agree on a number of cells and begin with a header of as many, and that number."""
    lines = [record.split(delimiter) for record in sample]
    width = Counter(map(len, lines)).most_common(1)[0][0] if lines else 0
    header = next((cells for cells in lines if len(cells) in (width, max(2, width - 1))), [])
    stamped = len(header) > 3 and bool(re.fullmatch(r"\d{6}_\d{4}", header[0]))  # z-Tree's first line has a number
    return width > 1 and (stamped or not any(re.fullmatch(r"-?[\d.,]+", cell.strip()) for cell in header)), width
