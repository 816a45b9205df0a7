"""What an experimenter may do to payments afterwards. Each act is one more event in the journal."""

import re
from dataclasses import replace
from decimal import Decimal

from devices.payment import Account, Adjustment, Payment
from experiments.errors import InputError
from experiments.session.booking import send_home
from experiments.session.header import Booking
from experiments.session.players import Player
from experiments.session.record import Record
from experiments.session.runner import make_draws
from experiments.session.study import Study, clean_id, same_id
from experiments.session.study_file import read_study_file


def amount(typed: str) -> Decimal:
    if not re.fullmatch(r"[+-]?(\d{1,10}(\.\d{0,8})?|\.\d{1,8})", typed):
        raise InputError(f"{typed!r} is not an amount. Write it with a decimal point and no symbol, like 2.50 or -1.")
    return Decimal(typed)


def adjust(record: Record, subject: str, amount: Decimal, reason: str) -> tuple[Decimal, Decimal]:
    """Returns the total before and after."""
    payment = _payment(record, subject)
    if not reason.strip():
        raise InputError("An adjustment needs a reason: add --reason TEXT.")
    _check_not_carried(record, payment)
    adjustment = Adjustment(amount=amount, reason=reason.strip())
    adjusted = replace(payment, account=payment.account + Account(adjustments=(adjustment,)))
    if adjusted.owed < 0:
        raise InputError(f"Subject {payment.subject!r} is owed {payment.owed}, so {amount} would leave a debt.")
    record.journal.append("adjustment", adjustment.model_dump(mode="json"), record.booking(subject).subject)
    record.journal.commit()
    return payment.total, adjusted.total


def release(record: Record, subject: str) -> None:
    """Make a held amount payable now, for a subject who will not come back."""
    payment = _payment(record, subject)
    _check_not_carried(record, payment)
    if not payment.deferred:
        raise InputError(f"Nothing is held for subject {payment.subject!r}, whose status is {payment.status}.")
    record.journal.append("released", {}, record.booking(subject).subject)
    record.journal.commit()


def turn_away(record: Record, typed: str, fee: Decimal | None = None) -> Payment:
    """Record the fee of somebody who came and got no seat. Their id stays free for another session."""
    subject, rules = clean_id(typed), record.header.payment_rules
    if record.find(subject) or any(same_id(subject, played) for played in record.bookings):
        raise InputError(f"Subject {subject!r} is in this session already. To change their payment, adjust it.")
    if not record.closed and not record.journal.events("room"):
        raise InputError("This session is unfinished. Resume or close it first, and then record the fee.")
    fee = read_study_file(record.study).door.turn_away_fee if fee is None else fee
    fee = rules.show_up if fee is None else fee
    if fee < 0:
        raise InputError("A turn-away fee cannot be negative.")
    booking = Booking(subject=subject, days=(1,))
    record.book(booking)
    record.journal.append("check_in", {"fee": str(fee)}, subject, 1)
    record.journal.append("aborted", {"reason": "turned away", "spare": True, "at_door": True}, subject, 1)
    record.journal.commit()
    return _payment(record, subject)


async def close(record: Record, reason: str, roller: Player) -> None:
    """End an interrupted session for good: abort unfinished days, make their draws, reveal the secret."""
    if record.closed:
        raise InputError("This session is already closed.")
    if record.journal.events("room") and not record.journal.events("started"):
        for booking in record.header.bookings:
            if not record.milestones(booking.subject, booking.days[0]):
                send_home(record.journal, record.header, booking, reason)
        record.journal.commit()
    for check_in in record.journal.events("check_in"):
        subject, day = check_in.subject, check_in.day
        if not record.milestones(subject, day) & {"finished", "aborted"}:
            record.journal.append("aborted", {"reason": reason}, subject, day)
        await make_draws(record, subject, day, roller)
    for payment in record.payments():
        if payment.status == "interrupted":  # stopped between two days of one session
            record.journal.append("aborted", {"reason": reason}, payment.subject)
    record.journal.append("closed", {})
    record.journal.commit()
    free_ids(record)


def free_ids(record: Record) -> None:
    """Whoever was sent home has seen nothing, and may come for that day again."""
    for event in record.journal.events("aborted"):
        if record.header.study is not None and event.data.get("spare") and not event.data.get("at_door"):
            Study(record.journal.folder / record.header.study).forget(event.subject, record.header.session)


def _check_not_carried(record: Record, payment: Payment) -> None:
    """The register decides where it can be found, because a copy of a journal never hears of later days."""
    if not payment.deferred:
        return
    study = Study(record.journal.folder / (record.header.study or ""))
    day = record.booking(payment.subject).days[-1]
    registered = study.entry(payment.subject, day).exists()
    if study.entry(payment.subject, day + 1).exists() if registered else payment.status == "carried":
        raise InputError(f"Subject {payment.subject!r} has come back, and is paid in their next day's session.")


def _payment(record: Record, subject: str) -> Payment:
    payment = record.payment(record.booking(subject))
    if payment is None:
        raise InputError(f"Subject {subject!r} is owed nothing: they are a stand-in, or the session has not started.")
    return payment
