"""Excel's and OpenDocument's workbooks. Only the sheet that is asked for is read."""

import io
import re
import zipfile
from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple
from xml.etree import ElementTree

from experiments.errors import InputError, suggestion
from experiments.tables.binary import library
from experiments.tables.building import MAX_CELLS, Rows, check_size
from experiments.tables.names import among, key_of, listed

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_BYTES = 2 * 10**9
_FILLED_CELL = re.compile(rb' r="([A-Za-z]{1,7})(\d{1,10})"[^<>/]{0,200}>')


class Sheet(NamedTuple):
    name: str
    rows: Rows
    within: str | None  # what is left of --sheet, for the z-Tree table or oTree app in this sheet


def read(raw: bytes, source: str, wanted: str | None) -> Sheet:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with library(source, "an Excel workbook"):
        archive = zipfile.ZipFile(io.BytesIO(raw)) if zipfile.is_zipfile(io.BytesIO(raw)) else None
        if archive:
            _check_archive(archive, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        outer, _, inner = (wanted or "").partition("/")  # which no sheet's name may hold
        name = among(outer, names, source) if wanted else None
        if not wanted and {"choices", "codebook"} <= set(map(key_of, names)):  # our own export
            name = among("choices", names, source)
        candidates = [name] if name else names
        faults = _faults(archive, candidates, source) if archive else {}
        loaded = {own: book.get_sheet_by_name(own) for own in candidates if own not in faults}
        filled = [own for own in candidates if own in faults or loaded[own].start is not None]
        if len(filled) > 1 and wanted:
            raise InputError(
                f"{source} has no sheet {outer!r}. {suggestion(outer, names)} For a z-Tree table or an oTree app "
                "within a sheet, write --sheet SHEET/NAME."
            )
        if len(filled) > 1:
            raise InputError(f"{source} has several sheets: {listed(filled, most=30)}. Say which with --sheet NAME.")
        if not filled:
            raise InputError(f"{source} is empty{f' in its sheet {name}' if name else ''}.")
        if filled[0] in faults:
            raise InputError(faults[filled[0]])
        found = loaded[filled[0]]
        check_size(source, found.height, found.width)
        first = found.start[0] + 1 if found.start else 1
        rows = {number: [_text(cell) for cell in row] for number, row in enumerate(found.to_python(), first)}
    used = {number: row for number, row in rows.items() if "".join(row).strip()}
    return Sheet(found.name, used, (inner or None) if name else wanted)


def _check_archive(archive: zipfile.ZipFile, source: str) -> None:
    names = archive.namelist()
    if not any(name == "content.xml" or name.lower().startswith("xl") for name in names):
        raise InputError(f"{source} is a zip archive, and no workbook. Unpack it first. It holds: {listed(names)}.")
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{source} is too large: it unpacks to more than 2 GB.")


def _faults(archive: zipfile.ZipFile, sheets: list[str], source: str) -> dict[str, str]:
    """The library reserves memory for every cell up to the furthest, and ends the program if it gets none."""
    parts, faults = _parts(archive), {}
    everything = [name for name in archive.namelist() if "worksheets/" in name]
    extents: dict[str, tuple[str, int]] = {}
    for sheet in sheets:
        for part in [parts[sheet]] if parts.get(sheet) in everything else everything:
            column, row = extents[part] = extents.get(part) or _extent(archive.read(part))
            if row * reduce(lambda number, letter: 26 * number + ord(letter) - ord("@"), column, 0) > MAX_CELLS:
                faults[sheet] = (
                    f"{source} is too large: sheet {sheet} reaches to column {column} and row {row}, and typelab reads "
                    f"up to {MAX_CELLS:,} cells. Delete any stray cells there, or save the table alone."
                )
    return faults


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file within the archive, as far as that can be told."""
    with suppress(KeyError, ElementTree.ParseError):
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        return {
            sheet.attrib["name"]: "xl/" + targets[value].removeprefix("/").removeprefix("xl/")
            for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            for name, value in sheet.items()
            if name.endswith("}id")
        }
    return {}


def _extent(sheet: bytes) -> tuple[str, int]:
    columns, last_row = set(), 0
    for cell in _FILLED_CELL.finditer(sheet):
        columns.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    return max((letters.decode().upper() for letters in columns), key=lambda c: (len(c), c), default=""), last_row


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
