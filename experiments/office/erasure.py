"""Which of a journal's events are left once a subject has withdrawn.

Of the subject's own events, only the kinds named here stay. So a kind that is added later is erased, not overlooked.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from devices.payment import Account, Adjustment
from devices.stakes import Earning, Pool, Stake
from experiments.session.journal import Event
from experiments.session.record import Record
from experiments.session.study import same_id
from experiments.session.texts import stored_words

ERASED = "reason erased"  # in place of a reason, which may say something of the person
KEPT = {  # for the accounts, with the keys that stay
    "check_in": ("fee",),
    "finished": (),
    "aborted": ("reason", "spare", "at_door"),
    "adjustment": ("amount", "reason"),
    "released": (),
    "carried": ("session",),
    "renamed": ("to", "reason"),
}
HEARD = ("exchange", "everyone")  # the meetings whose values reach other seats

Trim = Callable[[list[Event], Collection[str]], list[Event]]


def remaining(record: Record, subject: str, recordings: Sequence[str], trim: Trim | None = None) -> list[Event]:
    """The journal without what `subject` did, and with an event that says so. It is the same if done again.

    `trim` gets those events and the erased seats, and may take more out of what these told others.
    """
    events = record.journal.events()
    gone = {subject, *record.amendments.withdrawn}
    gone |= _their_programs(record, gone)
    heard, label = _heard(record, gone), _label(record)
    kept: list[Event] = []
    for event in events:
        if event.subject not in gone:
            kept.append(_without_earlier_day(event, subject, label))
        elif event.kind == "withdrawn":
            kept.append(event)
        elif event.kind == "told" and (event.subject, event.data["key"]) in heard:
            kept.append(replace(event, time=kept[-1].time))  # its own would give a response time away
        elif event.kind in KEPT:
            data = {key: ERASED if key == "reason" else v for key, v in event.data.items() if key in KEPT[event.kind]}
            kept.append(replace(event, data=data))
            if event.kind == "check_in" and not record.bookings[event.subject].stand_in:
                for earning in _lump(record.resolution(event.subject, event.day).earnings, label):
                    kept.append(replace(event, kind="stake", data=earning.stake.model_dump(mode="json")))
    kept = trim(kept, gone) if trim else kept
    if subject not in record.amendments.withdrawn:
        own = [event for event in events if event.subject == subject]
        note = {
            "answers": sum(event.kind == "answered" for event in own),
            "rows": sum(event.kind == "row" for event in own),
            "gaze": sum("gaze" in event.data for event in own if event.kind == "answered"),
            "recordings": list(recordings),
            "programs": sorted(gone - {subject, *record.amendments.erased}),
        } | _old_chain(record)
        kept.append(Event(0, datetime.now(UTC), subject, 0, "withdrawn", note))
    return kept


def without_mentions(record: Record, subject: str) -> list[Event]:
    """For a session that has only brought an erased day's stakes forward. Empty if it has none."""
    events, label = record.journal.events(), _label(record)
    kept = [_without_earlier_day(event, subject, label) for event in events]
    note = Event(0, datetime.now(UTC), "", 0, "summed", {"subject": subject} | _old_chain(record))
    return [] if kept == events else [*kept, note]


def _old_chain(record: Record) -> dict[str, Any]:
    """A new chain must not hide that the old one was broken."""
    return {"digest_before": record.journal.last_digest(), "altered_before": record.journal.first_altered()}


def typed_texts(record: Record, subject: str) -> set[str]:
    """What the subject wrote themselves, if it is long enough to be told from anybody else's words."""
    texts, offered = set(), set()
    for event in record.journal.events("shown", "answered", subject=subject):
        if event.kind == "shown":
            offered |= set(_texts(event.data))
        else:
            texts |= {text for text in _texts(event.data.get("answer")) if len(text) >= 12 and text not in offered}
    return texts


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _label(record: Record) -> str:
    header = record.header
    words = stored_words(header.task, header.texts, header.design["language"], header.payment_rules.currency)
    return words("payment.earned")


def _lump(earnings: Sequence[Earning], label: str) -> tuple[Earning, ...]:
    """One sum in place of the stakes, whose labels and amounts tell what was chosen."""
    total = sum((earning.amount for earning in earnings), Decimal(0))
    return (Earning(Stake(label=label, amount=total, pool=Pool(name="erased")), total),) if earnings else ()


def _without_earlier_day(event: Event, subject: str, label: str) -> Event:
    """A booking for a later day holds the stakes of the day before."""

    def cleared(booking: dict[str, Any]) -> dict[str, Any]:
        if not (earlier := booking.get("earlier")) or not same_id(booking["subject"], subject):
            return booking
        if earlier["account"]:
            held = Account.model_validate(earlier["account"])
            adjustments = tuple(Adjustment(amount=each.amount, reason=ERASED) for each in held.adjustments)
            lumped = Account(fees=held.fees, earnings=_lump(held.earnings, label), adjustments=adjustments)
            earlier = earlier | {"account": lumped.model_dump(mode="json")}
        return booking | {"earlier": earlier}

    if event.kind == "session":
        return replace(event, data=event.data | {"bookings": [cleared(each) for each in event.data["bookings"]]})
    return replace(event, data=cleared(event.data)) if event.kind == "booked" else event


def _meetings(record: Record) -> Iterator[tuple[str, set[str]]]:
    for event in record.journal.events("met"):
        if event.data["key"].partition("|")[0] in HEARD:
            yield event.data["key"], set(event.data["members"])


def _their_programs(record: Record, gone: set[str]) -> set[str]:
    """Stand-ins that played with these subjects and nobody else. Their rows would mirror every erased move."""
    programs = {booking.subject for booking in record.header.bookings if booking.stand_in}
    meetings = [members for _, members in _meetings(record)]
    met = {program: {s for own in meetings if program in own for s in own} - programs for program in programs}
    return {program for program, people in met.items() if people and people <= gone}


def _heard(record: Record, gone: set[str]) -> set[tuple[str, str]]:
    """Each erased seat with the meetings at which somebody who stays heard it."""
    return {(seat, key) for key, members in _meetings(record) if members - gone for seat in members & gone}
