"""CSV and its relatives, with R's write.table among them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise

from experiments.errors import InputError
from experiments.tables.building import Rows, check_size
from experiments.tables.formulas import unguard
from experiments.tables.table import Table

_MARKS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_QUOTED = re.compile(r'(?<![^,;\t| \n])"[^"]*+(?:""[^"]*+)*+"')
_RECORD = re.compile(rf'(?:[^"\n]++|{_QUOTED.pattern}|")++')  # a line, or several if a quoted cell has breaks
_PSYCHOPY = re.compile(r"psychopyVersion|thisRow\.t|\.thisN\b|^TrialNumber\b")


def read(text: str, source: str, build: Callable[[Rows, bool], Table]) -> Table:
    """`build` makes the table from the rows, and from whether they may begin with row names."""
    try:
        return _read(text, source, build, _rows)
    except InputError as error:
        if '\\"' in text:  # R's way to write a quotation mark within a cell
            with suppress(InputError):
                return _read(text.replace('\\"', '""'), source, build, _rows)
        header, refusal = text.partition("\n")[0], error
    # PsychoPy never doubles a quotation mark, and many programs quote nothing between tabs.
    loose = [_paired_rows] * bool(_PSYCHOPY.search(header)) + [_unquoted_rows] * ("\t" in header)
    for split in loose if '"' in text and '"' not in header else ():
        try:
            table = _read(text, source, build, split)
            return table.noting("Its quotation marks do not follow the rules of CSV, and are read as text.")
        except InputError as error:
            refusal = error if split is _paired_rows else refusal
    raise refusal


def _read(
    text: str, source: str, build: Callable[[Rows, bool], Table], split: Callable[[str, str, str], Rows]
) -> Table:
    declared = re.match(r'"?sep=([,;\t|])"?\n', text)  # Excel's own hint
    text = text[declared.end() - 1 :] if declared else text
    records = (found[0] for found in _RECORD.finditer(text) if found[0].strip())
    sample = [_QUOTED.sub('"', record) for record in islice(records, 60)]
    delimiter = declared[1] if declared else _delimiter(sample)
    lines = text.count("\n") + 1
    check_size(source, lines, text.count(delimiter) // lines + 1)
    table = build(split(text, source, delimiter), _begins_as_r_does(sample, delimiter))
    plain = "CSV" if delimiter == "," else f"text separated by {_MARKS[delimiter]}"
    return replace(table, decimal=". or quoted ," if delimiter == "," else "either", format=table.format or plain)


def _rows(text: str, source: str, delimiter: str) -> Rows:
    """Each by the line on which it starts."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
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


def _unquoted_rows(text: str, source: str, delimiter: str) -> Rows:
    return {line: row.split(delimiter) for line, row in enumerate(text.split("\n"), 1) if row.strip(f" {delimiter}")}


def _paired_rows(text: str, source: str, delimiter: str) -> Rows:
    """A cell that begins with a quotation mark lasts until it has an even number of them."""
    inner = f'[^"{delimiter}\n]*+'
    cell = re.compile(f'((?:"[^"]*+"{inner})++|[^{delimiter}\n]*+)([{delimiter}\n])')
    rows: dict[int, list[str]] = {}
    line = start = 1
    for value, end in cell.findall(f"{text}\n"):
        quoted = value.startswith('"') and value.endswith('"') and ("," in value or "\n" in value)
        rows.setdefault(start, []).append(value[1:-1] if quoted else value)
        line += value.count("\n")
        if end == "\n":
            line = start = line + 1
    return {line: row for line, row in rows.items() if "".join(row).strip()}


def _begins_as_r_does(sample: list[str], delimiter: str) -> bool:
    """With a quoted cell, or else with rising numbers. Between commas, a cell too many may be a number's decimals."""
    first = [record.partition(delimiter)[0] for record in sample[1:]]
    rising = all(cell.isdecimal() for cell in first) and all((len(a), a) < (len(b), b) for a, b in pairwise(first))
    return first[-1:] == ['"'] or (delimiter != "," and len(first) > 2 and rising)


def _delimiter(sample: list[str]) -> str:
    """From the first rows, in which each quoted cell has become one quotation mark."""
    best = max(",;\t|", key=lambda mark: _usual_width(sample, mark))
    if sample and re.fullmatch(r'"(?: +")++ *', sample[0]):  # R's header
        return " "
    spaced = [len(record.split()) for record in sample]
    even = len(set(spaced[1:])) == 1 and spaced[0] > 1 and spaced[1] - spaced[0] in (0, 1)
    return " " if even and not (_usual_width(sample, best)[0] or re.search(r"[,;\t|]", sample[0])) else best


def _usual_width(sample: list[str], delimiter: str) -> tuple[bool, int]:
    """Whether the first lines agree on a number of cells and begin with a header of as many, and that number."""
    lines = [record.split(delimiter) for record in sample]
    width = Counter(map(len, lines)).most_common(1)[0][0] if lines else 0
    header = next((cells for cells in lines if len(cells) in (width, max(2, width - 1))), [])
    stamped = len(header) > 3 and bool(re.fullmatch(r"\d{6}_\d{4}", header[0]))  # z-Tree's first line has a number
    return width > 1 and (stamped or not any(re.fullmatch(r"-?[\d.,]+", cell.strip()) for cell in header)), width
