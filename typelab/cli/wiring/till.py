"""What `typelab pay` does, in a session or in the right session of a study."""

import asyncio
import logging
from pathlib import Path
from typing import NamedTuple

from devices.money import bare
from experiments.errors import InputError
from experiments.office import ledger
from experiments.office.shelf import distinct, one_person, reading, sessions_of
from experiments.session import corrections
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.outputs import write_outputs
from experiments.session.record import Record
from typelab.cli.wiring.paying import Terminal, catch_up, print_payments
from typelab.cli.wiring.unfinished import session_to_close

log = logging.getLogger("typelab")

SUMS: dict[ledger.State, str] = {"paid": "Paid", "held": "Held", "owed": "Owed so far in unfinished sessions"}


class Order(NamedTuple):
    adjust: tuple[str, str] | None
    release: str | None
    close: bool
    turn_away: str | None
    fee: str | None
    reason: str

    @property
    def changes(self) -> bool:
        return bool(self.adjust or self.release is not None or self.close or self.turn_away is not None)


def pay_session(folder: Path, order: Order) -> None:
    try:
        journal = Journal.open(folder, write=True)
    except InputError as error:  # the session is running, or its folder is read-only
        if order.changes:
            raise
        with Journal.open(folder) as journal:
            print_payments(Record(journal).payments(), journal.folder)
        log.warning("No file was written. %s", error)
        return
    with journal:
        record = Record(journal)
        currency = record.header.payment_rules.currency
        if order.adjust:
            before, after = corrections.adjust(
                record, order.adjust[0], corrections.amount(order.adjust[1]), order.reason
            )
            print(
                f"The total goes from {bare(before, currency)} to {bare(after, currency)}. If it was paid already,"
                " settle the difference."
            )
        if order.release is not None:
            corrections.release(record, order.release)
        if order.turn_away is not None:
            fee = None if order.fee is None else corrections.amount(order.fee)
            payment = corrections.turn_away(record, order.turn_away, fee)
            print(
                f"{payment.subject} gets {bare(payment.total, currency)} {currency}, and may come to another session."
            )
        if order.close:
            catch_up(record)
            asyncio.run(corrections.close(record, order.reason or "closed with typelab pay --close", Terminal()))
        print_payments(write_outputs(record), journal.folder)
        if not record.closed:
            print(
                "The session is unfinished, so these amounts are provisional and leave out any payment draws.\n"
                f'Continue it with `typelab resume "{folder}"`, or end it with `typelab pay "{folder}" --close`.'
            )


def pay_study(folder: Path, order: Order) -> None:
    if order.changes:
        session = _meant(folder, order)
        print(f"In {session}:")
        pay_session(session, order)
        return
    sessions, failed = [], []
    for session in sessions_of(folder):
        print(f"{session}:")
        try:
            pay_session(session, order)
            sessions.append(session)
        except InputError as error:  # the others must still be paid
            failed.append(str(error))
        print()
    sessions, notes = distinct(sessions)
    entries = ledger.entries(sessions)
    counted = [entry for entry in entries if not entry.header.simulated] or entries
    for state, words in SUMS.items():
        if sums := ledger.totals(counted, state):
            print(f"{words}, in the whole study: {', '.join(f'{bare(v, code)} {code}' for code, v in sums.items())}")
    for note in notes + ["Simulated sessions are in none of these sums."] * (len(counted) < len(entries)):
        log.warning("%s", note)
    if failed:
        raise InputError("\n".join(failed))


def _meant(study: Path, order: Order) -> Path:
    """The one unfinished session, the latest session, or the subject's latest."""
    if order.close:
        return session_to_close(study)
    sessions, _ = distinct(sessions_of(study))
    real = [session for session in sessions if not _is_simulated(session)] or sessions
    if order.turn_away is not None:
        return real[-1]
    subject = order.adjust[0] if order.adjust else order.release or ""
    found = one_person([session / FILE_NAME for session in real], subject, study)
    found = [visit for visit in found if visit.seated] or found
    if sum(not visit.booking.earlier for visit in found) > 1:
        listed = "".join(f"\n    {visit.folder}" for visit in found)
        raise InputError(f"The id {subject!r} is paid in several sessions of {study}. Name one:{listed}")
    return found[-1].folder


def _is_simulated(session: Path) -> bool:
    with reading(session / FILE_NAME) as record:
        return record.header.simulated
