"""What `typelab status` prints."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from analysis.study.status import FATES, Status
from devices.money import bare
from experiments.office.ledger import Entry, State, totals
from typelab.cli.wiring.console import print_table

STATES: tuple[State, ...] = ("paid", "held", "owed")
LONGEST_LIST = 30


def print_status(status: Status, folder: Path) -> None:
    if not status.sittings:
        print("No session has been run yet.")
        _print_expected(status.not_come)
        return
    rows, tasks = [], {sitting.session.header.task for sitting in status.sittings}
    for sitting in status.sittings:
        header, place = sitting.session.header, sitting.session.folder
        name = place.relative_to(folder).as_posix() if folder in place.parents else place.resolve().name
        state = sitting.state + ", simulated" * header.simulated
        began, currency = f"{header.created.astimezone():%Y-%m-%d %H:%M}", header.payment_rules.currency
        about = [name, *[header.task] * (len(tasks) > 1), began, state, str(sitting.subjects)]
        rows.append([*about, *_sums(sitting.money, currency), currency])
    head = ["session", *["task"] * (len(tasks) > 1), "began", "state", "subjects", *STATES, ""]
    print_table(head, rows, "Sessions")
    fates = [
        fate
        for fate in sorted(FATES, key=lambda fate: fate != "complete")
        if fate == "complete" or any(counts[fate] for counts in status.treatments.values())
    ]
    counted = [[name, str(own.total()), *(str(own[f]) for f in fates)] for name, own in status.treatments.items()]
    print_table(["treatment", "subjects", *fates], counted, "Subjects")
    if status.due:
        due = [
            [d.subject, str(d.day), f"{d.last_here.astimezone():%Y-%m-%d}", _when(d.earliest), bare(d.held, d.currency)]
            for d in status.due
        ]
        print_table(["subject", "for day", "last here", "may come", "held"], due, "Due back")
    _print_expected(status.not_come)
    currencies = sorted({entry.currency for entry in status.money})
    simulated = ", simulated" * any(entry.header.simulated for entry in status.money)
    print_table(["currency", *STATES], [[code, *_sums(status.money, code)] for code in currencies], f"Money{simulated}")
    for sitting in status.sittings:
        if sitting.state == "interrupted":
            place = sitting.session.folder
            print(f'Continue with `typelab resume "{place}"`, or end it with `typelab pay "{place}" --close`.')
    for note in status.notes:
        logging.getLogger("typelab").warning("%s", note)


def _print_expected(ids: Sequence[str]) -> None:
    if ids:
        more = ", ..." * (len(ids) > LONGEST_LIST)
        print(f"Expected, and not yet come ({len(ids)}): {', '.join(ids[:LONGEST_LIST])}{more}\n")


def _sums(entries: Sequence[Entry], currency: str) -> list[str]:
    return [bare(totals(entries, state).get(currency, Decimal(0)), currency) for state in STATES]


def _when(earliest: datetime) -> str:
    return (
        "now" if earliest <= datetime.now(UTC) else f"{(earliest + timedelta(seconds=59)).astimezone():%Y-%m-%d %H:%M}"
    )
