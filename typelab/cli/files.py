"""The commands that write a study's data for other programs, and show what a file holds."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from experiments.errors import InputError, suggestion
from typelab.cli.options import Decimal, Encoding, IncludeSimulated, Sessions, Sheet

if TYPE_CHECKING:
    from experiments.tables.table import Table

log = logging.getLogger("typelab")


def export(
    folders: Sessions,
    kind: Annotated[str, Option("--format", metavar="csv|xlsx|dta|parquet|bids", help="The format.")] = "csv",
    out: Annotated[Path | None, Option(metavar="DIR", help="A new folder; by default DIR/export-FORMAT.")] = None,
    decimal: Annotated[
        str | None, Option(metavar=".|,", help="With , CSV files suit a German or French Excel.")
    ] = None,
    ids: Annotated[
        str | None, Option(metavar="keep|replace", help="By default ids are replaced if any may be a name.")
    ] = None,
    include_simulated: IncludeSimulated = False,
) -> None:
    """Write the sessions' research data with their codebook, and without names or receipts."""
    from analysis.study.export.folder import WRITERS, write_export
    from analysis.study.finding import find_sessions
    from experiments.session.journal import FILE_NAME

    if kind not in WRITERS:
        raise InputError(f"There is no format {kind!r}. {suggestion(kind, WRITERS)}")
    if decimal not in (None, ".", ",") or (decimal and kind != "csv"):
        raise InputError("--decimal takes . or , and goes with --format csv. The other formats open in any language.")
    if ids not in (None, "keep", "replace"):
        raise InputError(f"--ids takes keep or replace, not {ids!r}.")
    if out is None and len(folders) > 1:
        raise InputError("With several folders, say where the export goes: --out DIR.")
    sessions, notes = find_sessions(folders, include_simulated=include_simulated)
    home = folders[0].parent if folders[0].name == FILE_NAME else folders[0]
    out = (out or home / f"export-{kind}").resolve()
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} exists already, and is never overwritten. Delete it, or choose another --out.")
    notes += write_export(sessions, kind, out, decimal, ids)
    for note in notes:
        log.warning("%s", note)
    print(f"{len(sessions)} session(s) exported to {out}")


def read(
    file: Annotated[Path, Argument(metavar="FILE", help="Any table that `fit` takes.")],
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write it as plain CSV.")] = None,
) -> None:
    """Show the columns that `fit` finds in a file."""
    from experiments.files import write_text
    from experiments.session.cells import to_csv
    from experiments.session.columns import Column
    from experiments.tables.reading import read_table
    from typelab.cli.wiring.console import print_table

    if out and (out.exists() or out.suffix.lower() != ".csv"):
        raise InputError(f"--out {out} must name a CSV file that does not exist yet.")
    table = read_table(file, sheet=sheet, encoding=encoding, decimal=decimal)
    print(f"{len(table):,} rows ({table.format})")
    print_table(["column", "distinct values", "missing", "the first"], [_described(table, n) for n in table.names()])
    for note in table.notes:
        log.warning("%s", note)
    if out:
        columns = [Column(name=name, type="any", description="") for name in table.names()]
        cells = zip(*(table.text(name).tolist() for name in table.names()), strict=True)
        names = table.names()
        print(write_text(out, to_csv(columns, [dict(zip(names, row, strict=True)) for row in cells])))


def _described(table: "Table", name: str) -> list[str]:
    """Its values as --where and --by see them, with the code after a label."""
    missing = table.missing(name)
    try:
        values = table.groups(name)[~missing]
    except InputError as unclear:
        log.warning("%s", unclear)
        values = table.text(name)[~missing]
    codes = {
        label: f" ({code})"
        for code, label in table.labels.get(table.key(name), {}).items()
        if not label.endswith(f" ({code})")
    }
    seen = values.unique()
    first = [" ".join(value[:20].split()) + codes.get(value, "") for value in seen[:5]]
    return [name, f"{len(seen):,}", f"{missing.sum():,}", ("; " if "," in "".join(first) else ", ").join(first)]
