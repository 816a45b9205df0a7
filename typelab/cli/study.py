"""The commands for a whole study: its state, its corrections, a withdrawal, and the accounts."""

import logging
import re
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.errors import InputError
from experiments.tasks import task_of
from typelab.cli.options import IncludeSimulated, Sessions

log = logging.getLogger("typelab")

Folder = Annotated[Path, Argument(metavar="DIR", help="A study's folder, or a session's.")]


def status(folder: Folder) -> None:
    """Show a study's sessions, its subjects by treatment, who is due back, and its money."""
    from analysis.study import status as standing
    from typelab.cli.wiring.standing import print_status

    print_status(standing.status(folder), folder)


def correct(
    folder: Folder,
    rename: Annotated[tuple[str, str] | None, Option(metavar="ID NEW", help="Mend a mistyped id.")] = None,
    exclude: Annotated[str | None, Option(metavar="ID", help="Leave a subject out of every analysis.")] = None,
    include: Annotated[str | None, Option(metavar="ID", help="Take an exclusion back.")] = None,
    reason: Annotated[str, Option(metavar="TEXT", help="Why. It is needed, and goes into the journal.")] = "",
) -> None:
    """Mend an id, or exclude a subject from analysis. Nothing is erased."""
    from experiments.office import mending

    if sum(given is not None for given in (rename, exclude, include)) != 1:
        raise InputError("Give one of --rename, --exclude and --include.")
    if not (reason := " ".join(reason.split())):
        raise InputError("A correction needs a reason: add --reason TEXT.")
    if rename:
        found, done = mending.rename(folder, *rename, reason), f"is now {rename[1].strip()}"
    elif exclude is not None:
        found, done = mending.exclude(folder, exclude, reason), "is excluded from analysis"
    else:
        found, done = mending.exclude(folder, include or "", reason, undo=True), "is included again"
    print(f"Subject {found[0].name} {done}, in:", *(f"    {visit.folder}" for visit in found), sep="\n")
    print("The tables are written again. Reports and exports from before are out of date: run `typelab analyze` anew.")


def withdraw(
    folder: Folder,
    subject: Annotated[str, Option(metavar="ID", help="Who has withdrawn their consent.")],
    yes: Annotated[bool, Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Erase a subject's answers, free text and gaze for good. The amount paid stays."""
    from experiments.lab import load_lab
    from experiments.office import withdrawal
    from typelab.cli.wiring import withdrawing

    plan = withdrawal.prepare(folder, subject, load_lab().data / "stations")
    withdrawing.announce(plan)
    if not yes:
        withdrawing.confirm()
    withdrawal.carry_out(plan, task_of)
    withdrawing.report(plan)


def accounts(
    folders: Sessions,
    first: Annotated[str | None, Option("--from", metavar="DATE", help="The first day, as 2027-01-31.")] = None,
    last: Annotated[str | None, Option("--to", metavar="DATE", help="The last day, which counts too.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where the files go; by default the one DIR given.")] = None,
    include_simulated: IncludeSimulated = False,
) -> None:
    """Write what was paid between two dates as a page and a workbook, with totals by session and currency."""
    from experiments.files import write_bytes, write_text
    from experiments.office import accounts as sheets
    from experiments.office import ledger
    from experiments.office.shelf import distinct, home_of, sessions_of
    from typelab.cli.wiring.console import print_table

    start, end = _date(first, "--from"), _date(last, "--to")
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}.")
    if out is None and len(folders) > 1:
        raise InputError("With several folders, say where the sheet goes: --out DIR.")
    if out and out.suffix.lower() in (".html", ".xlsx"):
        raise InputError(f"--out names a folder, which gets a page and a workbook. Leave out {out.suffix}.")
    sessions, notes = distinct(session for folder in folders for session in sessions_of(folder))
    entries = ledger.entries(sessions)
    real = [entry for entry in entries if not entry.header.simulated]
    if real and len(real) < len(entries) and not include_simulated:
        entries = real
        notes.append("Simulated sessions are left out. --include-simulated keeps them.")
    if open_ := {entry.folder for entry in entries if entry.state == "owed"}:
        notes.append(f"{len(open_)} session(s) are unfinished, and in no total. `typelab status` lists them.")
    found = sheets.accounts(entries, start, end)
    print(f"Payments to {'simulated ' * found.simulated}subjects, {found.period}\n")
    for sheet in reversed([sheet for sheet in found.sheets if sheet.title.startswith(("Totals", "By"))]):
        if sheet.rows:
            print_table([heading.lower() for heading in sheet.head], map(sheets.as_text, sheet.rows))
        else:
            print("Nothing was paid in this period.")
    for note in notes:
        log.warning("%s", note)
    name = "accounts" + f"-from-{start}" * bool(start) + f"-to-{end}" * bool(end)
    out = out or home_of(folders[0])
    print(f"Page: {write_text(out / f'{name}.html', sheets.page(found))}")
    print(f"Workbook: {write_bytes(out / f'{name}.xlsx', sheets.workbook(found))}")


def _date(typed: str | None, flag: str) -> date | None:
    try:
        if typed is None or re.fullmatch(r"\d{4}-\d\d-\d\d", typed):
            return None if typed is None else date.fromisoformat(typed)
    except ValueError:
        pass
    raise InputError(f"{flag} takes a date as year-month-day, such as 2027-01-31. {typed!r} is none.")
