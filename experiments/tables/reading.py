"""From a file or a DataFrame to a Table. A file's kind is told from its content, since z-Tree calls text .xls."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from experiments.errors import InputError
from experiments.files import decoded, read_bytes
from experiments.tables import binary, delimited, otree, programs, workbook, ztree
from experiments.tables.building import Rows, frame_table
from experiments.tables.names import among, listed
from experiments.tables.table import Table

log = logging.getLogger("typelab")

_ENCODING_REMEDY = "save it as UTF-8; a table of choices also takes --encoding, such as cp1250 or cp1251"
_FROM_EPRIME = "Open the .edat file in E-DataAid, and export it as text"
# Files that labs have, and that are no table of ours: what each is, and the way from it to one.
_BY_SUFFIX = {
    **dict.fromkeys((".edat", ".edat2", ".edat3", ".emrg2", ".emrg3"), ("E-Prime's own data file", _FROM_EPRIME)),
    **dict.fromkeys((".rds", ".rda", ".rdata"), ("R's own data file", "Save the table with write.csv")),
    **dict.fromkeys((".sas7bdat", ".xpt"), ("a SAS file", "Export it as CSV")),
    **dict.fromkeys((".gz", ".bz2", ".xz", ".7z", ".rar"), ("compressed", "Unpack it first")),
    **dict.fromkeys((".ztt", ".ztq", ".gsf"), ("one of z-Tree's own files", "Give the session's .xls or .sbj file")),
    ".psydat": ("PsychoPy's pickled data", "Give the CSV file that PsychoPy wrote beside it"),
    ".mat": ("a MATLAB file", "Save the table with writetable"),
    ".pdf": ("a PDF document", "Give the table as CSV or as a workbook"),
}
_BY_START = {
    r"\*\*\* Header Start": ("E-Prime's log of a run", _FROM_EPRIME),
    r"(?i)<(\?xml|!doctype|html|table)": ("a web page or XML", "Open it in Excel, and save it as .xlsx or CSV"),
    r"\*\* CONVERTED FROM": ("an EyeLink recording", "`typelab gaze` makes a table of it"),
}


def from_frame(frame: pd.DataFrame, source: str = "The DataFrame") -> Table:
    return frame_table(frame, source)


def read_table(
    path: Path, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> Table:
    """`sheet` names a workbook's sheet, a z-Tree table, or an app of oTree's wide export."""
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal takes . or , and not {decimal!r}.")
    raw, source, within, sheet_name = read_bytes(path), str(path), sheet, None
    if path.suffix.lower() in _BY_SUFFIX and b"\0" in raw[:100_000]:
        raise _foreign(path, *_BY_SUFFIX[path.suffix.lower()])
    if raw.startswith(workbook.MARKS):
        sheet_name, rows, within = workbook.read(raw, source, sheet)
        table = _from_rows(rows, path, f"{source}, sheet {sheet_name}", "row", within)
        table = replace(table, decimal=". or quoted ,", format=table.format or "workbook")
    elif raw.startswith(b"PAR1"):
        table = binary.parquet(raw, source)
    elif raw.startswith((b"$FL2", b"$FL3")):
        table = binary.spss(raw, source, encoding)
    elif raw.startswith(b"<stata_dta>") or (path.suffix.lower() == ".dta" and b"\0" in raw[:200]):
        table = binary.stata(raw, source)
    else:
        text, doubt = decoded(raw, path, encoding)
        table = _from_text(text, path, sheet).noting(doubt and f"{doubt} If they are wrong, {_ENCODING_REMEDY}.")
    if table.format.startswith("z-Tree"):  # whose decimal commas have become points
        within, decimal = None if "table" in table.format else within, "."
    elif not otree.is_otree(table):
        table = programs.recognised(table)
    elif apps := otree.apps_of(table):
        table, within = otree.from_wide(table, within or among(sheet or "", apps, source)), None
    else:
        table = otree.from_app(table)
    if within is not None:
        lacks = f"has no sheet {within!r}. Its table is in {sheet_name!r}" if sheet_name else "holds one table"
        raise InputError(f"{path} {lacks}, so --sheet has nothing to choose.")
    return replace(table, path=path, decimal=decimal or table.decimal, asked=set())


def _from_text(text: str, path: Path, sheet: str | None) -> Table:
    source = str(path)
    for start, kind in _BY_START.items():
        if re.match(start, text[:1000].lstrip()):
            raise _foreign(path, *kind)
    if programs.is_json(text) or (path.suffix.lower() == ".json" and "{" in text[:200]):
        return programs.from_json(text, source)
    first = ztree.split(text, source, most=6)
    if ztree.is_session(first) or ztree.is_questionnaire(first, path.suffix):
        return _from_rows(ztree.split(text, source), path, source, "line", sheet)
    return delimited.read(text, source, lambda rows, like_r: _from_rows(rows, path, source, "line", sheet, like_r))


def _from_rows(rows: Rows, path: Path, source: str, unit: str, sheet: str | None, like_r: bool = False) -> Table:
    """Whichever program wrote the rows, Excel may have saved them since."""
    if ztree.is_session(rows):
        return ztree.session(rows, source, unit, sheet)
    if ztree.is_questionnaire(rows, path.suffix):
        return ztree.questionnaire(rows, source, path.stem)
    return programs.plain(rows, source, unit, like_r)


def _foreign(path: Path, kind: str, remedy: str) -> InputError:
    return InputError(f"{path} is {kind}, which cannot be read as a table. {remedy}.")


def read_with_warnings(path: Path, *, sheet: str | None = None, encoding: str | None = None) -> Table:
    """For a table whose notes reach no result, and to which no flag applies: games, strategies, payoffs."""
    table = read_table(path, sheet=sheet, encoding=encoding)
    for note in table.notes:
        log.warning("%s", note if str(path) in note else f"{path}: {note}")
    return replace(table, takes_flags=False)


def warn_of_unread(table: Table) -> None:
    """For a table that should have nothing but what was read from it."""
    if unread := [name for key, name in table.headings.items() if key not in table.asked and table.cells[key].any()]:
        log.warning("%s: the column(s) %s are not used.", table.source, listed(unread))
