"""Writes one table in each form that typelab reads, as that form's program would. For tests and benchmarks.

A table has the columns `subject` and `trial`, the same trials for each subject, and then numbers or text.
"""

import csv
import io
import json
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyreadstat
import xlsxwriter

Grid = list[list[Any]]
STAMP = "260105_0930"


def grid(frame: pd.DataFrame) -> Grid:
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def _text(rows: Grid, path: Path, sep: str = ",", point: str = ".", encoding: str = "utf-8", **dialect: Any) -> None:
    out = io.StringIO()
    cells = ([repr(cell).replace(".", point) if isinstance(cell, float) else cell for cell in row] for row in rows)
    csv.writer(out, delimiter=sep, **dialect).writerows(cells)
    path.write_bytes(out.getvalue().encode(encoding))


def _book(rows: Grid, path: Path) -> None:
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False, "strings_to_urls": False}) as book:
        book.set_properties({"created": datetime(2026, 1, 5)})
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def _joined(rows: Grid, path: Path, quote: Callable[[str], str], sep: str, nothing: str, end: str = "\n") -> None:
    def cell(value: Any) -> str:
        return nothing if value is None else quote(value) if isinstance(value, str) else repr(value)

    path.write_bytes("".join(sep.join(map(cell, row)) + end for row in rows).encode())


def _r(frame: pd.DataFrame, path: Path, sep: str) -> None:
    """write.table, with row names, and a backslash before a quotation mark."""
    header, *rows = grid(frame)
    named = [header, *([str(number), *row] for number, row in enumerate(rows, 1))]
    _joined(named, path, lambda text: '"' + text.replace('"', '\\"') + '"', sep, "NA")


def _ztree(frame: pd.DataFrame, quote: bool = True) -> Grid:
    """Version 5, with other tables between the periods and at the end."""
    lines: Grid = []
    for period, own in frame.groupby("trial"):
        header, *rows = grid(own.rename(columns={"subject": "Subject"}))
        lines += [[STAMP, 1, "globals", "Period", "NumPeriods"], [STAMP, 1, "globals", period, 99]]
        lines.append([STAMP, 1, "subjects", "Period", *header])
        for row in rows:
            cells = ["-" if cell is None else f'"{cell}"' if isinstance(cell, str) and quote else cell for cell in row]
            lines.append([STAMP, 1, "subjects", period, *cells])
    return [*lines, [STAMP, 1, "<<  end"], [STAMP, -1, "clients", "ClientNumber"], [STAMP, -1, "clients", 1]]


def _otree(frame: pd.DataFrame) -> pd.DataFrame:
    fields = frame.drop(columns="subject").add_prefix("player.")
    known = {"participant.code": frame["subject"], "session.code": "k3x", "subsession.round_number": frame["trial"]}
    return pd.concat([fields, pd.DataFrame(known)], axis=1)


def _otree_wide(frame: pd.DataFrame) -> Grid:
    long = _otree(frame).set_index(["participant.code", "session.code"])
    rounds = [own.add_prefix(f"game.{trial}.") for trial, own in long.groupby("player.trial")]
    return grid(pd.concat(rounds, axis=1).reset_index())


def _qualtrics(frame: pd.DataFrame, ids: bool = True) -> Grid:
    header, *rows = grid(frame.assign(ResponseId=[f"R_{number}" for number in range(len(frame))]))
    questions = [*(f"Please tell us:\n{name}, if you know" for name in header[:-1]), "Response ID"]
    return [header, questions, *[[json.dumps({"ImportId": name}) for name in header]] * ids, *rows]


def _eprime(frame: pd.DataFrame) -> Grid:
    count = frame.shape[1]
    return [["STRING"] * count, ["EXPNAME", *["VARIABLE"] * (count - 1)], [1] * count, [-1] * count, *grid(frame)]


def _psychopy(frame: pd.DataFrame, path: Path) -> None:
    """Every line ends with a comma, and what was not run is masked."""
    rows = grid(frame.rename(columns={"subject": "participant"}).assign(psychopyVersion="2026.2.5"))
    _text([[*("--" if cell is None else cell for cell in row), ""] for row in rows], path, encoding="utf-8-sig")


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    header, *rows = grid(frame)
    return [{name: cell for name, cell in zip(header, row, strict=True) if cell is not None} for row in rows]


def _stata(frame: pd.DataFrame, path: Path) -> None:
    frame.to_stata(path, write_index=False, version=118, time_stamp=datetime(2026, 1, 5))


# By the name of the file.
FORMS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "plain.csv": lambda frame, path: _text(grid(frame), path),
    "german.csv": lambda frame, path: _text(grid(frame), path, ";", ",", "utf-8-sig"),
    "unicode.txt": lambda frame, path: _text([["My study"], [], *grid(frame)], path, "\t", encoding="utf-16"),
    "bars.txt": lambda frame, path: _text(grid(frame), path, "|"),
    "r-spaces.txt": partial(_r, sep=" "),
    "r-tabs.tsv": partial(_r, sep="\t"),
    "plain.xlsx": lambda frame, path: _book(grid(frame), path),
    "stata.dta": _stata,
    "spss.sav": lambda frame, path: pyreadstat.write_sav(frame, path, row_compress=True),
    "arrow.parquet": lambda frame, path: frame.to_parquet(path),
    "ztree.xls": lambda frame, path: _joined(_ztree(frame), path, str, "\t", "-", "\t\r\n"),
    "ztree.xlsx": lambda frame, path: _book(_ztree(frame, quote=False), path),
    "ztree.csv": lambda frame, path: _text(_ztree(frame, quote=False), path, ";", ","),
    "otree.csv": lambda frame, path: _text(grid(_otree(frame)), path, encoding="utf-8-sig"),
    "otree-wide.csv": lambda frame, path: _text(_otree_wide(frame), path, encoding="utf-8-sig"),
    "otree-wide.xlsx": lambda frame, path: _book(_otree_wide(frame), path),
    "psychopy.csv": _psychopy,
    "jspsych.csv": lambda frame, path: _text(grid(frame), path, quoting=csv.QUOTE_ALL),
    "jspsych.json": lambda frame, path: path.write_text(json.dumps(_records(frame), indent="\t"), "utf-8"),
    "lines.json": lambda frame, path: path.write_text("\n".join(map(json.dumps, _records(frame))), "utf-8"),
    "eprime.txt": lambda frame, path: _text(_eprime(frame), path, "\t", encoding="utf-16"),
    "qualtrics.csv": lambda frame, path: _text(_qualtrics(frame), path),
    "qualtrics.xlsx": lambda frame, path: _book(_qualtrics(frame, ids=False), path),
}


def write_questionnaire(frame: pd.DataFrame, path: Path) -> None:
    """z-Tree's, with a column for each row of the table."""
    numbered = frame.drop(columns="subject").assign(Subject=range(1, len(frame) + 1), client="pc")
    columns = grid(numbered[["Subject", "client", *frame.columns.drop("subject")]])
    _joined([[STAMP], *map(list, zip(*columns, strict=True))], path, str, "\t", "", "\r\n")
