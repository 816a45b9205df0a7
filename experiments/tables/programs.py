"""What E-Prime, Qualtrics, PsychoPy and jsPsych add to a plain table."""

import json
import re
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from experiments.errors import InputError
from experiments.tables.building import Rows, cells_table, check_size, rows_table, width
from experiments.tables.table import Table

_EPRIME_TYPES = {"STRING", "INTEGER", "FLOAT", "LONG", "DOUBLE", "SINGLE", "DATE", "TIME", "BOOLEAN"}
_BETWEEN_VALUES = re.compile(r"[\s,]*")


def plain(rows: Rows, source: str, unit: str, like_r: bool) -> Table:
    """A table under one header, without the further header rows of E-Prime and Qualtrics."""
    first = {line: row[: width(row)] for line, row in islice(rows.items(), 12)}
    program, extra = ("E-Prime", _eprime_rows(first))
    if not extra:
        program, extra = ("Qualtrics", _qualtrics_rows(first))
    if not extra:
        return replace(rows_table(rows, source, unit, like_r), format="")
    kept = {line: row for line, row in rows.items() if line not in extra}
    if program == "E-Prime":
        kept = {line: ["" if cell == "?" else cell for cell in row] for line, row in kept.items()}
    table = replace(rows_table(kept, source, unit), format=program)
    return table.noting(f"Skipped {program}'s {len(extra)} further header {unit}(s), from {unit} {extra[0]}.")


def _eprime_rows(first: Rows) -> list[int]:
    """Above the names stand each column's type, its role, and some rows of numbers."""
    lines = list(first)
    start = next(
        (n for n, line in enumerate(lines[:3]) if len(first[line]) > 1 and {*first[line]} <= _EPRIME_TYPES), -1
    )
    if start < 0 or start + 1 == len(lines) or not {"VARIABLE", "EXPNAME"} & {*first[lines[start + 1]]}:
        return []
    end = start + 2
    while end < len(lines) and all(re.fullmatch(r"-?\d*", cell) for cell in first[lines[end]]):
        end += 1
    return lines[:end]


def _qualtrics_rows(first: Rows) -> list[int]:
    """Below the names stand the questions, and then, except in a workbook, each column's ImportId."""
    lines = list(first)
    ids = [n for n, line in enumerate(lines) if n and any(re.match(r"""\{["']ImportId""", c) for c in first[line])]
    if ids:
        return lines[max(1, ids[0] - 1) : ids[0] + 1]
    pairs = zip(first[lines[0]], first[lines[1]], strict=False) if len(lines) > 1 else ()
    return lines[1:2] if {("ResponseId", "Response ID"), ("V1", "ResponseID")} & set(pairs) else []


def recognised(table: Table) -> Table:
    """Names the program by its columns, and takes its id for `subject` if the table has none."""
    names = set(table.headings.values())
    if "ResponseId" in names:
        table = _with_subject(replace(table, format="Qualtrics"), "ResponseId")
        if "DistributionChannel" in names and (previews := (table.text("DistributionChannel") == "preview").sum()):
            return table.noting(f"{previews:,} row(s) are previews. --where DistributionChannel!=preview drops them.")
    elif names & {"psychopyVersion", "thisRow.t", "frameRate"} or {"TrialNumber", "ran", "order"} <= names:
        return _with_subject(replace(table, format="PsychoPy"), "participant")
    elif {"n", "order"} <= names and any(name.endswith("_raw") for name in names):
        summary = "This is PsychoPy's summary, with a row for each condition. Its CSV file has one for each trial."
        return replace(table, format="PsychoPy").noting(summary)
    elif "trial_index" in names and names & {"trial_type", "time_elapsed", "stimulus"}:
        return replace(table, format=f"jsPsych {table.format}")
    elif {"ExperimentName", "Subject", "Session"} <= names:
        return replace(table, format="E-Prime")
    return table


def _with_subject(table: Table, theirs: str) -> Table:
    if table.has("subject") or theirs not in table.headings.values():
        return table
    table = table.mapped({"subject": theirs})
    return replace(table, headings={**table.headings, "subject": "subject"})


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*+(\[\s*+[\[\]{]|\{\s*+["}])', text))


def from_json(text: str, source: str) -> Table:
    """A list of trials, or several lists or single trials one after another, as servers collect them."""
    decoder, place, trials = json.JSONDecoder(), 0, []
    try:
        while (place := _BETWEEN_VALUES.match(text, place).end()) < len(text):  # type: ignore[union-attr]
            value, place = decoder.raw_decode(text, place)
            trials += _trials(value, source)
        names = list(dict.fromkeys(name for trial in trials for name in trial))
        check_size(source, len(trials), len(names))
        cells = [[_cell(trial.get(name)) for name in names] for trial in trials]
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} looks like JSON, but is not valid JSON: {str(error)[:200]}.") from None
    frame = pd.DataFrame(cells, range(1, len(cells) + 1), dtype=object)
    return replace(cells_table(frame, [_cell(name).strip() for name in names], source, "record"), format="JSON")


def _trials(value: Any, source: str) -> list[dict[str, Any]]:
    if isinstance(value, list):
        return [trial for item in value for trial in _trials(item, source)]
    if isinstance(value, dict) and list(value) in (["trials"], ["data"]):
        return _trials(*value.values(), source)  # type: ignore[call-arg]
    if not isinstance(value, dict) or (value and all(isinstance(item, dict | list) for item in value.values())):
        raise InputError(f"{source} is JSON, but not a list with an object for each trial, as jsPsych writes it.")
    return [value]


def _cell(value: Any) -> str:
    """A list or an object stays JSON, as in jsPsych's CSV."""
    if value is None:
        return ""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text if text.isascii() else text.encode(errors="replace").decode()
