"""What a journal says: tables, progress and payments. Nothing here runs a script."""

import asyncio
from collections import defaultdict
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

from devices.payment import Account, Adjustment, Fee, Payment, Status
from devices.stakes import Resolution, Stake, resolve
from experiments.errors import InputError, suggestion
from experiments.session.amendments import KINDS, Amendments
from experiments.session.header import Booking, Header
from experiments.session.journal import Event, Journal
from experiments.session.sources import Source
from experiments.session.study import Study, same_id


class Record:
    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self._ledgers: dict[tuple[str, int], _Ledger] = {}
        self.rolling: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)  # so that a shared draw is rolled once

    @cached_property
    def header(self) -> Header:
        events = self.journal.events("session")
        if not events:
            raise InputError(f"{self.journal.path} is damaged: its first event is missing.")
        header = Header.model_validate(events[0].data)
        later = {}
        for event in self.journal.events("booked", "unbooked"):
            if event.kind == "booked":
                later[event.data["subject"]] = Booking.model_validate(event.data)
            else:
                del later[event.data["subject"]]
        # Only the digests of a task's files, since a study holds the headers of hundreds of sessions at once.
        digests = {
            task: {n: Source(digest=f.digest) for n, f in files.items()} for task, files in header.sources.items()
        }
        return header.model_copy(update={"bookings": (*header.bookings, *later.values()), "sources": digests})

    def sources(self) -> dict[str, dict[str, Source]]:
        """The files of each task that is a lab's own, with their content."""
        sources = Header.model_validate(self.journal.events("session")[0].data).sources
        for event in self.journal.events("picture"):
            files, name = sources.get(event.data["task"], {}), event.data["name"]
            if name in files:  # or else it came with a changed script
                files[name] = files[name].model_copy(update={"base64": event.data["base64"]})
        return sources

    @cached_property
    def bookings(self) -> dict[str, Booking]:
        return {booking.subject: booking for booking in self.header.bookings}

    @cached_property
    def amendments(self) -> Amendments:
        return Amendments.of(self.journal.events(*KINDS))

    @property
    def study(self) -> Path:
        """The study's folder. A simulation is in no register, and belongs to the folder that it lies in."""
        return (self.journal.folder.resolve() / (self.header.study or "..")).resolve()

    def not_erased(self) -> list[str]:
        """Those whom the register knows to have withdrawn from this session, and this copy of it does not."""
        withdrawals = {} if self.header.study is None else Study(self.study).withdrawals()
        found = (self.find(subject) for subject, sessions in withdrawals.items() if self.header.session in sessions)
        return [b.subject for b in found if b and b.subject not in self.amendments.withdrawn]

    def sent_home(self) -> set[str]:
        return {event.subject for event in self.journal.events("aborted") if event.data.get("spare")}

    def book(self, booking: Booking) -> None:
        """Add somebody whom the header could not know, as in a room."""
        self.header = self.header.model_copy(update={"bookings": (*self.header.bookings, booking)})
        self.bookings[booking.subject] = booking
        self.journal.append("booked", booking.model_dump(mode="json"))

    def unbook(self, subject: str) -> None:
        """Undo `book`, for somebody who is not owed the fee yet."""
        del self.bookings[subject]
        self.header = self.header.model_copy(update={"bookings": tuple(self.bookings.values())})
        self.journal.append("unbooked", {"subject": subject})

    @property
    def closed(self) -> bool:
        return bool(self.journal.events("closed"))

    def booking(self, subject: str) -> Booking:
        """By the id that they have now."""
        if found := self.find(subject):
            return found
        known = [self.amendments.name(booking.subject) for booking in self.header.bookings]
        raise InputError(f"Subject {subject!r} is not in this session. {suggestion(subject, known[:30])}")

    def find(self, subject: str) -> Booking | None:
        return next((b for b in self.header.bookings if same_id(self.amendments.name(b.subject), subject)), None)

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """Every declared table, even if it has no rows: subject by subject, each in the order played."""
        tables: dict[str, list[dict[str, Any]]] = {name: [] for name in self.header.tables}
        # A row with a key was recorded again if its answer was changed. The last stands in the place of the first.
        latest = {(e.subject, e.day, e.data["table"], e.data.get("key", e.id)): e for e in self.journal.events("row")}
        for event in self._by_subject(list(latest.values())):
            tables[event.data["table"]].append(self.amendments.named(event.data["values"]))
        return tables

    def gaze(self) -> list[dict[str, Any]]:
        """A row for each area of each screen that a tracker watched."""
        return [
            {
                "subject": self.amendments.name(event.subject),
                "day": event.day,
                "screen": event.data["view"],
                "area": area,
            }
            | event.data["how"]
            | event.data["gaze"]
            | {"dwell_s": seconds}
            for event in self._by_subject(self.journal.events("answered", having="gaze"))
            for area, seconds in event.data["gaze"]["dwell_s"].items()
        ]

    def _by_subject(self, events: list[Event]) -> list[Event]:
        """So that a table does not depend on who was quicker."""
        places = {booking.subject: place for place, booking in enumerate(self.header.bookings)}
        return sorted(events, key=lambda event: places[event.subject])

    def milestones(self, subject: str, day: int) -> set[str]:
        """Which of check_in, finished and aborted this day has reached."""
        return {e.kind for e in self.journal.events("check_in", "finished", "aborted", subject=subject, day=day)}

    def resolution(self, subject: str, day: int) -> Resolution:
        self.read_stakes(subject, day)
        return self._ledgers[subject, day].resolution

    def read_stakes(self, subject: str, day: int) -> None:
        """Those that are new. A room does this while its subjects play, so that their payments need not wait."""
        ledger = self._ledgers.setdefault((subject, day), _Ledger(f"{subject}|{day}"))
        ledger.enter(self.journal.events("stake", "draw", "aborted", subject=subject, day=day, after=ledger.last))

    def rolled(self, key: str) -> dict[str, Any] | None:
        """The draw of this name, if somebody who shares it has had it made."""
        if not key.startswith(("room|", "match ")):
            return None
        return next((event.data for event in self.journal.events("draw") if event.data["key"] == key), None)

    def payments(self) -> list[Payment]:
        return [payment for booking in self.header.bookings if (payment := self.payment(booking))]

    def payment(self, booking: Booking) -> Payment | None:
        """None for a subject who never checked in, and for a stand-in."""
        events: dict[str, list[Event]] = defaultdict(list)
        kinds = ("check_in", "finished", "aborted", "adjustment", "carried", "released")
        for event in self.journal.events(*kinds, subject=booking.subject):
            events[event.kind].append(event)
        if booking.stand_in or not events["check_in"]:
            return None
        resolutions = [self.resolution(booking.subject, event.day) for event in events["check_in"]]
        account = Account(
            fees=tuple(Fee(day=event.day, amount=event.data["fee"]) for event in events["check_in"]),
            earnings=tuple(earning for resolution in resolutions for earning in resolution.earnings),
            adjustments=tuple(Adjustment.model_validate(event.data) for event in events["adjustment"]),
        )
        pending = any(resolution.pending for resolution in resolutions)
        status = self._status(booking, events, pending)
        if booking.earlier and booking.earlier.account and status != "sent-home":  # who can come for this day again
            account = booking.earlier.account + account
        paid_before = booking.earlier.paid if booking.earlier else Decimal(0)
        name = self.amendments.name(booking.subject)
        rules = self.header.payment_rules
        if events["aborted"] and events["aborted"][0].data.get("at_door"):  # the minimum is for those who got a seat
            rules = rules.model_copy(update={"minimum": Decimal(0)})
        return Payment(name, status, account, rules, pending, paid_before)

    def _status(self, booking: Booking, events: dict[str, list[Event]], draws_pending: bool) -> Status:
        if draws_pending:
            return "interrupted"
        if events["aborted"]:
            return "sent-home" if events["aborted"][0].data.get("spare") else "aborted"
        if len(events["finished"]) < len(booking.days):
            return "interrupted"
        if booking.days[-1] == self.header.days or self.header.payment_rules.pay_each_day:
            return "complete"
        if events["released"]:
            return "released"
        return "carried" if events["carried"] else "held"


def stake_in(data: dict[str, Any]) -> Stake:
    """A stake's event also says how it is to be booked."""
    return Stake.model_validate({key: value for key, value in data.items() if key not in ("adds", "sharers")})


class _Ledger:
    """One day's stakes and draws. A day may have hundreds of stakes, so each event is read once."""

    def __init__(self, owner: str) -> None:
        self.last = 0
        self._resolution: Resolution | None = None
        self._owner = owner
        self._stakes: list[Stake] = []
        self._values: dict[str, int] = {}
        self._sharers: dict[str, str] = {}
        self._aborted = False

    def enter(self, events: list[Event]) -> None:
        for event in events:
            if event.kind == "draw":
                self._values[event.data["key"]] = event.data["value"]
            elif event.kind == "aborted":
                self._aborted = True
            elif not self._aborted:  # later stakes are a stand-in's
                self._put(stake_in(event.data), adds=event.data.get("adds", False))
                if sharers := event.data.get("sharers"):
                    self._sharers[event.data["pool"]["name"]] = f"{sharers}|{event.day}"
            self.last = event.id
            self._resolution = None

    @property
    def resolution(self) -> Resolution:
        if self._resolution is None:
            self._resolution = resolve(self._stakes, self._values, self._owner, self._sharers)
        return self._resolution

    def _put(self, new: Stake, *, adds: bool) -> None:
        last = self._stakes[-1] if self._stakes else None
        if adds and last and (last.label, last.pool) == (new.label, new.pool):
            points = None if last.points is None or new.points is None else last.points + new.points
            self._stakes[-1] = last.model_copy(update={"amount": last.amount + new.amount, "points": points})
        else:
            self._stakes.append(new)
