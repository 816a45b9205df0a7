"""What `typelab withdraw` says before and after."""

import sys
from pathlib import Path

from devices.money import bare
from experiments.errors import InputError
from experiments.office.shelf import is_session, reading
from experiments.office.withdrawal import Withdrawal
from experiments.session.journal import FILE_NAME


def announce(plan: Withdrawal) -> None:
    print(f"The answers, free text and gaze of subject {plan.name} will be erased from:")
    for visit in plan.visits:
        where = visit.folder if visit.journal.name == FILE_NAME else visit.journal
        print(f"    {where} ({visit.header.task}, {visit.header.created.astimezone():%Y-%m-%d})")
    if plan.files:
        print(
            "These reports, fits and recordings will be deleted:", *(f"    {_short(f)}" for f in plan.files), sep="\n"
        )
    print("Their id and the amount paid stay, and partners keep the moves that they saw.")
    if plan.elsewhere:
        print(f"They also took part in {', '.join(_short(visit.folder) for visit in plan.elsewhere)}, which stays.")


def confirm() -> None:
    print("This cannot be undone. Erase? Type yes or no: ", end="", flush=True)
    typed = sys.stdin.readline() if sys.stdin else ""
    if typed.strip().casefold() not in ("y", "yes"):
        print()
        raise InputError("Nothing was erased." + " To erase without being asked, add --yes." * (not typed))


def report(plan: Withdrawal) -> None:
    print(f"\nSubject {plan.name} is erased from {len(plan.visits)} journal(s), and the tables are written again.")
    for visit in {visit.header.session: visit for visit in reversed(plan.visits) if visit.closed}.values():
        with reading(visit.journal) as record:
            payment = record.payment(record.bookings[visit.booking.subject])
        if payment and payment.status == "held":
            print(
                f"{bare(payment.held, payment.rules.currency)} {payment.rules.currency} is still held for them. "
                f'Pay it with: typelab pay "{visit.folder}" --release "{plan.name}"'
            )
    if any(file.suffix == ".html" for file in plan.files):
        print(f'Make the report again with: typelab analyze "{plan.folder}"')
    print("\nNOT erased. Delete these yourself, or make them again:")
    for visit in plan.elsewhere:
        study = (visit.folder / (visit.header.study or "")).resolve()
        whole = study if visit.folder.resolve().is_relative_to(study) and is_session(plan.folder) else visit.folder
        print(
            f"    {_short(visit.folder)}: their day {visit.booking.days[0]}. "
            f'Erase it with: typelab withdraw "{_short(whole)}" --subject "{plan.name}"'
        )
    for path, what in plan.beyond.items():
        print(f"    {_short(path)}: {what}")
    if names := sorted({name for names in plan.recordings.values() for name in names}):
        print(f"    on the EyeLink's Host PC: {', '.join(names)}")
    for visit in plan.visits:
        with reading(visit.journal) as record:
            seats = {e.data["seat"] for e in record.journal.events("station") if e.data.get("tracker") == "eyelink"}
        if visit.seated and visit.booking.seat in seats:
            folder = f"data/stations/{visit.header.session}-seat{visit.booking.seat}"
            print(f"    on the PC of seat {visit.booking.seat}: {folder}, and the files that it lists on the Host PC")
    print("    earlier exports, reports and backups outside this folder, and receipts that were printed")


def _short(path: Path) -> str:
    here = Path.cwd().resolve()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)
