"""The state of a room as the monitor shows it, and the experimenter's orders."""

import asyncio
import time
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, Field

from devices.draws import dice_needed, dice_value
from devices.money import bare, round_up, smallest_unit
from devices.payment import Payment
from experiments.errors import InputError
from experiments.room.door import Door
from experiments.room.place import Place
from experiments.room.room import Room
from experiments.room.tally import Tally
from experiments.room.wire import Answer
from experiments.session import corrections
from experiments.session.design import GroupDesign, RoomDesign
from experiments.session.header import Booking
from experiments.session.journal import StorageError
from experiments.session.matching import spare_and_stand_ins
from experiments.session.players import AWAITED, AWAY
from experiments.session.views import RollDice


class Order(BaseModel, frozen=True, extra="forbid"):
    action: Literal[
        "start", "pause", "continue", "free", "undo", "advance", "remove", "end", "adjust", "dice", "quit", "turn-away"
    ]
    seat: int | None = None
    subject: str = Field("", max_length=200)
    value: str = Field("", max_length=40)  # an amount, dice, or the id of one who is turned away
    reason: str = Field("", max_length=500)


class Desk:
    def __init__(self, room: Room, door: Door) -> None:
        self.room = room
        self.tally = Tally(room.journal)
        self.address = ""  # as a station would type it
        self.site = ""  # as a browser would, unless the task takes none
        self.live: dict[str, Any] = {}  # from the analysis, which runs in another process
        self.report: Literal["none", "running", "failed"] = "none"
        self.quit = asyncio.Event()
        self._door = door
        self._totals: dict[str, tuple[int, Payment]] = {}

    def state(self) -> dict[str, Any]:
        room, header = self.room, self.room.runner.header
        seated = [self._row(place, place.booking) for place in room.places.values()]
        at_a_seat = {row["subject"] for row in seated}
        return {
            "task": header.task,
            "session": header.session,
            "simulated": header.simulated,
            "join": f"typelab join {self.address} --seat K --code {room.settings.join_code}",
            "site": self.site,
            "phase": "closed" if room.closed else "running" if room.runner.started else "check-in",
            "paused": room.paused,
            "if_started": "" if room.runner.started else self._if_started(),
            "fault": room.journal.fault,
            "currency": header.payment_rules.currency,
            "seats": seated + [self._row(None, b) for b in header.bookings if b.subject not in at_a_seat],
            "report": "ready" if (room.journal.folder / "report.html").exists() else self.report,
            "live": {key: value for key, value in self.live.items() if key != "plot"},
        }

    def link(self, seat: int | str) -> str:
        return self.site and f"{self.site}?seat={seat}&code={self.room.settings.join_code}"

    def carry_out(self, order: Order) -> str:
        """Returns what to tell the experimenter. An order that cannot be followed raises InputError."""
        room, reason = self.room, order.reason.strip()
        if room.closed and order.action not in ("adjust", "free", "quit", "turn-away"):
            raise InputError("The session is closed.")
        said = ""
        try:
            match order.action:
                case "start":
                    room.start()
                case "pause" | "continue":
                    room.pause(order.action == "pause")
                case "free":
                    self._door.free(self._place(order))
                    said = f"Seat {order.seat} is free. Join it from another PC, where it will go on."
                case "undo":
                    room.undo(self._place(order))
                case "advance":
                    if not self._may_advance(place := self._place(order)):
                        raise InputError(
                            f"Nobody is waiting for an answer that a program may give at seat {order.seat}."
                        )
                    place.time_out()
                case "remove":
                    room.remove(self._place(order), reason or "removed at the monitor")
                case "end":
                    room.end(reason or "ended early at the monitor")
                case "dice":
                    _type_dice(self._place(order), "".join(order.value.split()))
                case "adjust":
                    said = self._adjust(order)
                case "turn-away":
                    payment = room.turn_away(order.value or order.subject)
                    room.show_payments(payment.subject)
                    total = bare(payment.total, payment.rules.currency)
                    said = f"{payment.subject} gets {total}, and may come to another session."
                case "quit":
                    self.quit.set()
            room.journal.commit()
        except StorageError:  # the order stands, so it must not be given again
            return "Done, but not yet saved. It will be as soon as the disk allows; do not repeat it."
        return said

    def _adjust(self, order: Order) -> str:
        record = self.room.runner.record
        if self.room.journal.fault:
            raise InputError("Nothing can be adjusted until the journal can be saved.")
        if not order.reason.strip():
            raise InputError("An adjustment needs a reason, which the receipt will show.")
        totals = corrections.adjust(record, order.subject, corrections.amount(order.value.strip()), order.reason)
        self.room.show_payments(record.booking(order.subject).subject)
        before, after = (bare(total, record.header.payment_rules.currency) for total in totals)
        return f"The total of {order.subject} goes from {before} to {after}."

    def _if_started(self) -> str:
        """What the experimenter should know before pressing Start. Empty if all who are expected will play."""
        runner = self.room.runner
        design, heads = runner.design, sum(b.subject not in runner.sent_home for b in runner.header.bookings)
        empty = sum(place.booking is None for place in self.room.places.values())
        late = (
            "a latecomer can take one only until play begins"
            if self.room.lobby.takes_latecomers
            else "nobody can check in later"
        )
        said = [f"{empty} seat(s) are empty, and {late}."] if empty else []
        try:
            spare, added = spare_and_stand_ins(design, heads) if isinstance(design, RoomDesign) else (0, 0)
        except InputError as error:
            return f"The session cannot start yet. {error}"
        programs = min(spare, sum(booking.stand_in for booking in runner.header.bookings))
        odd = heads % design.group_size() if isinstance(design, GroupDesign) else 0
        outcomes = [f"{programs} bot(s) will be left out"] if programs else []
        if spare > programs:
            outcomes.append(f"{spare - programs} subject(s), drawn at random, will be sent home with the show-up fee")
        if added:
            outcomes.append(f"{added} program(s) will stand in")
        if odd and not outcomes:
            outcomes.append(f"{odd} subject(s) will sit out each match")
        if outcomes:
            said.append(f"{heads} do not divide into groups, so {' and '.join(outcomes)}.")
        return " ".join(said)

    def _may_advance(self, place: Place) -> bool:
        company, subject = self.room.runner.company, place.booking.subject if place.booking else ""
        meetings = {meeting for meeting in company.waiting.values() if meeting.purpose != "ready"}
        return (
            place.asked is not None
            and subject not in company.programs
            and any(subject in company.missing(m) for m in meetings)
        )

    def _place(self, order: Order) -> Place:
        if order.seat not in self.room.places:
            raise InputError(f"There is no seat {order.seat} for a station.")
        return self.room.places[order.seat]

    def _row(self, place: Place | None, booking: Booking | None) -> dict[str, Any]:
        subject, tally, company = booking.subject if booking else "", self.tally, self.room.runner.company
        meeting = company.waiting.get(subject)
        bookings = self.room.runner.record.bookings
        waits_for = [bookings[other] for other in company.missing(meeting)] if meeting else []
        payable = (
            booking is not None and not booking.stand_in and (self.room.runner.started or subject in self.room.done)
        )
        final = self._payment(booking) if booking and payable and subject in self.room.done else None
        return {
            "seat": place.number if place else booking.seat if booking and booking.bot else None,
            "subject": subject,
            "station": place is not None,
            "link": (place.link.address if place.link else "") if place else None,
            "url": self.link(place.number) if place else "",
            "browser": place is not None and place.is_browser,
            "held": place is not None and self._door.holds(place),
            "ever_joined": bool(place and (place.station or place.booking)),
            "status": tally.ended.get(subject) or ("bot" if booking and booking.bot else "in" if booking else "empty"),
            "screen": place.showing.view if place and place.asked else "",
            "for_s": round(time.monotonic() - place.shown_at) if place else None,
            "waits_for": [str(b.seat or b.subject) for b in sorted(waits_for, key=lambda b: b.seat or 0)],
            "quiz_attempts": tally.quiz_attempts[subject],
            "quiz_errors": tally.quiz_errors[subject],
            "decisions": tally.decisions[subject],
            "progress": tally.progress.get(subject, ""),
            "may_advance": place is not None and self._may_advance(place),
            "timeouts": tally.timeouts[subject],
            "payable": payable,
            "expected": self._rounded(final.earned if final else tally.expected(subject)) if payable else "",
            "total": bare(final.total, final.rules.currency) if final else "",
            "dice": dice_needed(place.asked.sides) if place and isinstance(place.asked, RollDice) else 0,
            "problem": _problem(place) if place else "",
        }

    def _rounded(self, amount: Decimal) -> str:
        currency = self.room.runner.design.payment.currency
        return bare(round_up(amount, smallest_unit(currency)), currency)

    def _payment(self, booking: Booking) -> Payment | None:
        changes = self.tally.changes[booking.subject]
        if self._totals.get(booking.subject, (-1,))[0] != changes:
            payment = None if self.room.journal.fault else self.room.runner.record.payment(booking)
            if payment is None or payment.status == "interrupted":
                return None
            self._totals[booking.subject] = changes, payment
        return self._totals[booking.subject][1]


def _problem(place: Place) -> str:
    texts = {AWAY: "Its window is in the background.", AWAITED: "It is paused until the subject presses Continue."}
    return " ".join([*(text for note, text in texts.items() if note in place.unattended), place.problem]).strip()


def _type_dice(place: Place, digits: str) -> None:
    if not isinstance(place.asked, RollDice):
        raise InputError(f"Seat {place.number} is not waiting for dice.")
    try:
        dice_value(digits, place.asked.sides)
    except ValueError as error:
        raise InputError(f"Please {error}.") from None
    place.take(Answer(step=place.showing.step, answer=digits))
