"""z-Tree's files, as it wrote them or as Excel saved them.

The session file interleaves several tables, with a header before each part of each. The questionnaire file has a row
for each question and a column for each subject.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import pandas as pd

from experiments.errors import InputError, suggestion
from experiments.tables.building import Rows, cells_table, check_size, width
from experiments.tables.names import among, key_of, listed
from experiments.tables.table import Table

_TREATMENT = re.compile(r"-?[0-9]{1,9}")
_VARIABLE = re.compile(r"[^\W\d].*")
_STAMP = re.compile(r"\d{6}_\d{4}")
_COMMA_NUMBER = re.compile(r"-?\d+,\d+([eE][+-]?\d+)?")
_FIRST_VARIABLES = ("Period", "Subject")
_LONGEST_TEXT = 10_000  # beyond which a quotation mark is taken for a stray one
_CLOSING = "-1"  # the treatment under which z-Tree 5 writes some tables once more, at the end


def split(text: str, source: str, most: int = -1) -> Rows:
    """z-Tree separates by tabs, and does not protect what is between its quotation marks."""
    check_size(source, text.count("\n"), text.count("\t") // (text.count("\n") + 1))
    lines = text.split("\n") if most < 0 else text[:100_000].split("\n")[:most]
    return {number: line.split("\t") for number, line in enumerate(lines, 1) if line.strip()}


def is_session(rows: Rows) -> bool:
    first = next(iter(rows.values()), [])
    if not _starts_record(first):
        return False
    return list(first[3:4]) in (["Period"], ["Subject"]) or bool(_STAMP.fullmatch(first[0]) and _is_header(first[3:]))


def is_questionnaire(rows: Rows, suffix: str) -> bool:
    first = list(islice(rows.values(), 4))
    names = [row[0].strip() for row in first]
    return any(map(_lists_subjects, first)) and (suffix.lower() == ".sbj" or "client" in names)


def session(rows: Rows, source: str, unit: str, sheet: str | None) -> Table:
    """Adds `session` and `treatment_number`. A variable is empty in the treatments that lack it."""
    records = list(_records(rows))
    tables = dict.fromkeys(row[2].strip() for _, row in records if _starts_record(row))
    wanted = among(sheet or "subjects", tables, source)
    if wanted is None:
        raise InputError(f"{source} has no z-Tree table {sheet or 'subjects'!r}. {suggestion(sheet or '', tables)}")
    headers: dict[tuple[str, str], list[str]] = {}
    found: dict[int, dict[str, str]] = {}
    renamed: dict[str, str] = {}
    previous: Sequence[str] = ("", "", "")
    for line, row in records:
        if not _starts_record(row):
            if previous[2] == wanted or wanted in row[:4]:
                raise InputError(f"{source}, {unit} {line}: a z-Tree line starts with session, treatment and table.")
            continue
        start = (row[0].strip(), row[1], row[2].strip())
        begins, previous, cells = start != previous, start, row[3 : width(row)]
        if start[2] != wanted or (begins and not cells):
            continue
        header = headers.get(start[:2], [])
        if list(cells[:1]) in (["Period"], ["Subject"]) or ((begins or list(cells) == header) and _is_header(cells)):
            headers[start[:2]] = _own_names(cells, renamed)
        elif len(cells) > len(header) or (len(cells) < len(header) and row[-1].strip()):
            raise InputError(f"{source}, {unit} {line}: {len(cells)} values, but their header has {len(header)}.")
        else:
            values = dict(zip(header, map(_value, cells), strict=False))
            found[line] = {"session": start[0], "treatment_number": start[1], **values}
    played = {line: row for line, row in found.items() if row["treatment_number"] != _CLOSING} or found
    names = list(dict.fromkeys(["session", "treatment_number", *(name for own in headers.values() for name in own)]))
    table = _table(played, names, source, unit, f"z-Tree, table {wanted}").noting(_renaming(renamed))
    closing = len(found) - len(played)
    return table.noting(closing and f"Left out {closing:,} row(s) of treatment -1, with which z-Tree closes its file.")


def questionnaire(rows: Rows, source: str, stem: str) -> Table:
    """A row for each subject, under the session's name, so that it can be joined to the session file."""
    stamp = next(iter(rows.values()))[0].strip()
    subjects: Sequence[str] = ()
    questions, answers, skipped = [], [], []
    for line, row in rows.items():
        if _lists_subjects(row):
            subjects = row[1 : width(row)]
        if subjects and row[0].strip() and width(row) <= len(subjects) + 1 <= len(row):
            questions.append(row[0].strip())
            answers.append(dict(zip(subjects, map(_value, row[1:]), strict=False)))
        elif subjects and width(row) > 1:
            skipped.append(f"{line} ({row[0][:20]})")
    everyone = list(dict.fromkeys(subject for own in answers for subject in own))
    check_size(source, len(everyone), len(questions))
    given = [(name, own) for name, own in zip(questions, answers, strict=True) if name != "Subject"]
    renamed: dict[str, str] = {}
    names = ["session", *_own_names(["Subject", *(name for name, _ in given)], renamed, repeats=True)]
    name = stamp if _STAMP.fullmatch(stamp) else stem
    data = [[name, subject, *(own.get(subject, "") for _, own in given)] for subject in everyone]
    table = cells_table(pd.DataFrame(data, range(2, len(data) + 2), dtype=object), names, source, "column")
    table = replace(table, ids_restart=True, format="z-Tree questionnaire").noting(_renaming(renamed))
    return table.noting(skipped and f"Left out line(s) {listed(skipped)}, without one answer for each subject.")


def _records(rows: Rows) -> Iterator[tuple[int, Sequence[str]]]:
    """Joins a line to the one before, if that broke off in the name of a table or variable, or in a quoted text."""
    record: list[str] = []
    line, latest, in_name, in_text = 0, 0, False, False
    for number, row in rows.items():
        starts = _starts_record(row) and (not in_text or row[0] == record[0] or _STAMP.fullmatch(row[0]))
        if (in_name or in_text) and not starts:
            del record[width(record) :]
            record[-1:] = [(record[-1] + "\n" * (number - latest) + row[0]).rstrip("\n"), *row[1:]]
        else:
            if record:
                yield line, record
            line, record = number, list(row)
        last, latest = record[width(record) - 1], number
        in_name = line == number and _starts_record(record) and (width(record) == 3 or record[3] in _FIRST_VARIABLES)
        in_text = last.startswith('"') and len(last) < _LONGEST_TEXT and last.count('"') == 1
    if record:
        yield line, record


def _starts_record(row: Sequence[str]) -> bool:
    return len(row) > 2 and bool(row[0].strip() and _TREATMENT.fullmatch(row[1]) and re.match(r"\s*[^\d\s-]", row[2]))


def _is_header(cells: Sequence[str]) -> bool:
    return bool(width(cells)) and all(map(_VARIABLE.fullmatch, cells[: width(cells)]))


def _lists_subjects(row: Sequence[str]) -> bool:
    return row[0].strip() == "Subject" and width(row) > 1 and all(cell.isdecimal() for cell in row[1 : width(row)])


def _own_names(headings: Sequence[str], renamed: dict[str, str], repeats: bool = False) -> list[str]:
    """The ids keep their names. A variable that would take the place of one gets a number."""
    names = []
    seen: set[str] = set()
    for heading in headings:
        name = heading.strip()
        if name in ("session", "treatment_number") or (
            key_of(name) == "subject" and name != "Subject" and "Subject" in headings
        ):
            name = renamed[heading] = f"{name}_2"
        while name in seen and not repeats:
            name = renamed[heading] = f"{name[:200]}_{len(seen)}"
        seen.add(name)
        names.append(name)
    return names


def _renaming(renamed: dict[str, str]) -> str:
    pairs = [f"{old} is called {new}" for old, new in renamed.items()]
    return f"Since its name is taken, the variable {listed(pairs)}." * bool(pairs)


def _table(rows: dict[int, dict[str, str]], names: list[str], source: str, unit: str, form: str) -> Table:
    check_size(source, len(rows), len(names))
    frame = pd.DataFrame([[row.get(name, "") for name in names] for row in rows.values()], list(rows), dtype=object)
    return replace(cells_table(frame, names, source, unit), ids_restart=True, format=form)


def _value(cell: str) -> str:
    """z-Tree writes - for a variable that was never set, and decimal commas under some languages."""
    if cell == "-":
        return ""
    return cell.replace(",", ".") if _COMMA_NUMBER.fullmatch(cell) else cell.strip('"')
