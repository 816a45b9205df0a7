"""A study's money: what was paid on which date, what is held for a later day, and what is still open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Literal

from devices.payment import Payment
from experiments.office.shelf import reading
from experiments.session.header import Booking, Header
from experiments.session.journal import FILE_NAME, Event
from experiments.session.record import Record

State = Literal["paid", "held", "owed"]
_WHAT = {"complete": "took part", "aborted": "left early", "sent-home": "got no seat"}


@dataclass(frozen=True)
class Entry:
    """`owed` is provisional: its session is unfinished."""

    date: date
    folder: Path
    header: Header
    subject: str
    state: State
    what: str
    amount: Decimal

    @property
    def currency(self) -> str:
        return self.header.payment_rules.currency


def entries(folders: Sequence[Path]) -> list[Entry]:
    """Each amount once. The folders must hold no two copies of a session."""
    found: list[Entry] = []
    brought_forward = set()  # a first day's journal may never have heard of the second
    for folder in folders:
        with reading(folder / FILE_NAME) as record:
            for booking in record.header.bookings:
                if payment := record.payment(booking):
                    found += _entries(record, booking, payment)
                    if booking.earlier and booking.earlier.account and payment.status != "sent-home":
                        brought_forward.add((booking.earlier.session, payment.subject))
    kept = (e for e in found if e.state != "held" or (e.header.session, e.subject) not in brought_forward)
    return sorted(kept, key=lambda entry: (entry.date, entry.header.created))


def totals(found: Sequence[Entry], state: State) -> dict[str, Decimal]:
    """By currency."""
    sums: dict[str, Decimal] = {}
    for entry in found:
        if entry.state == state:
            sums[entry.currency] = sums.get(entry.currency, Decimal(0)) + entry.amount
    return dict(sorted(sums.items()))


def _entries(record: Record, booking: Booking, payment: Payment) -> Iterator[Entry]:
    """A later change is booked on its own date, so that a month's sheet stays as it was handed in."""
    journal = record.journal
    ends = journal.events("check_in", "finished", "aborted", subject=booking.subject)
    entry = Entry(_date(ends[-1]), journal.folder, record.header, payment.subject, "paid", "", payment.total)
    if payment.deferred:
        if payment.status == "held":
            yield replace(entry, state="held", what="held for a later day", amount=payment.held)
    elif not record.closed:
        yield replace(entry, state="owed", what="unfinished")
    else:
        changes = journal.events("adjustment", "released", subject=booking.subject)
        what = _WHAT.get(payment.status, "held fee released")
        paid, first = Decimal(0), True
        for day in sorted({entry.date, *(max(entry.date, _date(change)) for change in changes)}):
            later = [change.kind for change in changes if _date(change) > day]
            if "released" in later:
                continue
            adjustments = payment.account.adjustments
            made = adjustments[: len(adjustments) - len(later)]
            total = replace(payment, account=payment.account.model_copy(update={"adjustments": made})).total
            if first or total != paid:
                yield replace(entry, date=day, what=what if first else "adjustment", amount=total - paid)
            paid, first = total, False


def _date(event: Event) -> date:
    return event.time.astimezone().date()
