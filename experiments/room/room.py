"""A session with many seats, from check-in to the last payment. It knows nothing of sockets."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import PureWindowsPath

from pydantic import BaseModel

from devices.payment import Payment
from experiments.errors import InputError
from experiments.room import patience
from experiments.room.latecomers import seating
from experiments.room.lobby import Lobby
from experiments.room.place import Place
from experiments.room.wire import Brief, Pictures, Waiting
from experiments.session.admission import mark_carried
from experiments.session.booking import book_stand_ins
from experiments.session.corrections import free_ids, turn_away
from experiments.session.design import RoomDesign
from experiments.session.header import Booking
from experiments.session.journal import StorageError
from experiments.session.outputs import farewell
from experiments.session.runner import Runner

log = logging.getLogger("typelab")

DOOR_TICK_S = 0.05


class Settings(BaseModel, frozen=True):
    """The journal's `room` event. A resumed room keeps its codes, so that stations come back by themselves."""

    seats: int
    join_code: str
    token: str
    port: int
    local: bool  # whether it listened on loopback alone
    tls: bool
    auto: bool


class Room:
    def __init__(self, runner: Runner, settings: Settings) -> None:
        self.runner = runner
        self.settings = settings
        self.journal = runner.journal
        self.closed = False
        self.on_change: Callable[[], None] = lambda: None  # of the payments, once the session is closed
        header = runner.header
        self.lobby = Lobby(runner, self.save, self._checked_in)
        self._begun = asyncio.Event()
        self._attending: dict[asyncio.Task[None], Booking] = {}
        self._ends: asyncio.Queue[asyncio.Task[None]] = asyncio.Queue()
        self.done = {e.subject for e in self.journal.events("finished", "aborted")}
        brief = self._brief()
        of_bots = {booking.seat for booking in header.bookings if booking.bot}
        numbers = [number for number in range(1, settings.seats + 1) if number not in of_bots]
        together_with_others = isinstance(runner.design, RoomDesign)
        pictures = [
            batch
            for part in runner.texts.parts
            for batch in Pictures.batches(part.task, {name: each.data for name, each in part.words.pictures.items()})
        ]
        self.places = {
            number: Place(
                number,
                brief,
                runner.bot(runner.task.stand_in_bot, "timeout") if together_with_others else None,
                pictures,
            )
            for number in numbers
        }
        for booking in header.bookings:
            if booking.seat in self.places and (runner.started or booking.subject not in self.done):
                self.lobby.seat(self.places[booking.seat], booking)
        pauses = self.journal.events("pause")
        self._tell_paused(bool(pauses) and pauses[-1].data["paused"])
        runner.company.on_wait = self._show_wait
        runner.on_failure = self._show_failure

    async def run(self) -> None:
        runner = self.runner
        if not runner.started:
            await self._check_everyone_in()
        await self.save()
        runner.assemble()
        free_ids(self.runner.record)
        for booking in runner.header.bookings:
            self._begin(booking)
        watch = asyncio.create_task(patience.keep_watch(runner, self.places.values()))
        door = asyncio.create_task(self._hold_the_door())
        reading = asyncio.create_task(self._read_stakes())
        try:
            await self._all_attended()
            door.cancel()
            await self._shut_the_door()
            await self._all_attended()
        finally:
            rest = [watch, door, reading, *self._attending, *self.lobby.tasks.values()]
            for task in rest:
                task.cancel()
            await asyncio.gather(*rest, return_exceptions=True)
        self.journal.append("closed", {})
        await self.save()
        self.closed = True
        self._tell_paused(False)
        self.show_payments()

    def start(self) -> None:
        """Fix the head count. Only latecomers who fit into it can still be seated."""
        if self.runner.started:
            raise InputError("The session has started already.")
        if not any(place.booking for place in self.places.values()) and self.places:
            raise InputError("Nobody has checked in yet.")
        self.runner.start()
        self._begun.set()

    def turn_away(self, subject: str) -> Payment:
        known = set(self.runner.record.bookings)
        try:
            return turn_away(self.runner.record, subject)
        finally:  # also if the disk refuses, for the order stands
            new = self.runner.record.bookings.keys() - known
            self.runner.sent_home |= new
            self.done |= new

    def pause(self, paused: bool) -> None:
        self.journal.append("pause", {"paused": paused})
        self._tell_paused(paused)

    def remove(self, place: Place, reason: str) -> None:
        """Before the start, with the fee, and the seat is free again. After it, with what they have earned."""
        if place.booking is None or place.booking.subject in self.done:
            raise InputError(f"Nobody is playing at seat {place.number}.")
        if self.runner.started:
            self.runner.abort(place.booking.subject, reason)
            return
        self.runner.send_home(place.booking, reason)
        self.done.add(place.booking.subject)
        self._vacate(place)

    def undo(self, place: Place) -> None:
        """Take a check-in back, as after a mistyped id. Nothing is owed, and the id is free again."""
        if place.booking is None or self.runner.started:
            raise InputError("A check-in can be undone only before the start.")
        subject = place.booking.subject
        self.runner.record.unbook(subject)
        self._vacate(place)
        self.journal.commit()
        if self.lobby.study:
            self.lobby.study.forget(subject, self.runner.header.session)

    def _vacate(self, place: Place) -> None:
        place.booking = None
        place.name("")
        self.lobby.open(place)

    def end(self, reason: str) -> None:
        if self.runner.ended or self.closed:
            raise InputError("The session has ended already.")
        if not self.runner.started:
            for booking in self.runner.header.bookings:
                if booking.subject not in self.done:
                    self.runner.send_home(booking, reason)
            self.journal.append("started", {})
            self.runner.started = True
        self.runner.end(reason)
        self._tell_paused(False)
        self._begun.set()

    def show_payments(self, *subjects: str) -> None:
        """At the seats of those who are done. The secret follows only when the session is closed."""
        for place in self.places.values():
            if place.booking and place.booking.subject in (set(subjects) or self.done) & self.done:
                payment = self.runner.record.payment(place.booking)
                if payment and not payment.draws_pending:
                    view = farewell(payment, self.runner.header, self.runner.texts.words, closed=self.closed)
                    place.show(view, last=self.closed)
            elif self.closed and place.booking is None:
                place.show(Waiting(reason="unused"), last=True)
        if self.closed:
            self.on_change()

    async def save(self) -> None:
        while True:
            try:
                return self.journal.commit()
            except StorageError:
                await asyncio.sleep(1)

    async def _read_stakes(self) -> None:
        """A few at a time while the subjects play, since a room's thousands would hold up its payments."""
        while True:
            await asyncio.sleep(1)
            for booking in self.runner.header.bookings:
                await asyncio.sleep(0)
                with suppress(InputError):  # the drive is away, and whoever saves reports that
                    for day in () if self.journal.fault else booking.days:
                        self.runner.record.read_stakes(booking.subject, day)

    async def keep_saving(self) -> None:
        """An order that the disk refused has no seat that would try it again."""
        while True:
            await asyncio.sleep(1)
            if self.journal.fault:
                await self.save()
                self.show_payments()

    def _show_failure(self, subject: str, error: Exception) -> None:
        whole = None if isinstance(error, InputError) else error
        log.warning("The script failed for subject %s. The other seats go on. %s", subject, error, exc_info=whole)
        cause = repr(whole) if whole else error
        if (seat := self.runner.record.bookings[subject].seat) in self.places:
            self.places[seat].problem = f"The script failed ({cause}). Mend it and resume, or remove this subject."
            if subject not in self.done:
                self.places[seat].show(Waiting(reason="connection"))

    async def _check_everyone_in(self) -> None:
        for place in self.places.values():
            if place.booking is None:
                self.lobby.open(place)
            else:
                place.show(Waiting(reason="start"))
        self._start_if_full()
        try:
            await self._begun.wait()
        except asyncio.CancelledError:
            await self.lobby.close()
            raise

    async def _all_attended(self) -> None:
        """Latecomers may be added meanwhile. The first seat to fail raises its error here."""
        while self._attending:
            if self._attending.pop(ended := await self._ends.get(), None):
                ended.result()

    async def _hold_the_door(self) -> None:
        """Empty seats take check-ins until play begins."""
        for place in self.places.values():
            if (
                place.booking is None and place.number not in self.lobby.tasks and self.lobby.takes_latecomers
            ):  # after a resume
                self.lobby.open(place)
        while self.lobby.takes_latecomers:
            self._seat_latecomers()  # a leaver may have made room
            await asyncio.sleep(DOOR_TICK_S)
        await self._shut_the_door()

    async def _shut_the_door(self) -> None:
        """A latecomer who has found no group goes home with the fee."""
        for place in list(self.lobby.late):
            if booking := self.lobby.book_late(place):
                self.runner.send_home(booking, "came late, and found no group")
                self._begin(booking)
        await self.lobby.close()
        for place in self.places.values():
            if place.booking is None:
                place.show(Waiting(reason="unused"))
        await self.save()
        free_ids(self.runner.record)

    def _seat_latecomers(self) -> None:
        runner, company = self.runner, self.runner.company
        if not self.lobby.late or not self._attending:
            return
        programs = {task: b for task, b in self._attending.items() if b.stand_in and b.subject in company.present}
        plan = seating(runner.design, len(company.present), len(programs), len(self.lobby.late))
        booked = [self.lobby.book_late(place) for place in list(self.lobby.late)[: plan.seated]]
        bookings = [booking for booking in booked if booking]
        if len(bookings) < len(booked):  # the register has refused one, so the count is another
            for booking in bookings:
                runner.send_home(booking, "came late, and found no group")
                self._begin(booking)
            return
        for stand_in in book_stand_ins([runner.task.stand_in_bot] * plan.added, runner.header.bookings):
            runner.record.book(stand_in)
            company.programs.add(stand_in.subject)
            bookings.append(stand_in)
        for booking in bookings:
            company.present.add(booking.subject)
            self._begin(booking)
        for task, booking in list(programs.items())[::-1][: plan.dropped]:
            del self._attending[task]
            task.cancel()
            runner.sent_home.add(booking.subject)
            self.done.add(booking.subject)
            self.journal.append("aborted", {"reason": "made way for a latecomer", "spare": True}, booking.subject, 1)
            company.leave(booking.subject)

    def _begin(self, booking: Booking) -> None:
        task = asyncio.create_task(self._attend(booking))
        self._attending[task] = booking
        task.add_done_callback(self._ends.put_nowait)

    def _checked_in(self) -> None:
        self._start_if_full()
        self._seat_latecomers()

    def _start_if_full(self) -> None:
        if self.settings.auto and not self.runner.started and all(p.booking for p in self.places.values()):
            try:
                self.start()
            except InputError as error:
                log.warning("%s", error)

    async def _attend(self, booking: Booking) -> None:
        place = next((place for place in self.places.values() if place.booking == booking), None)
        if place is None and not booking.bot:
            return  # sent home from the lobby
        if booking.subject in self.runner.sent_home:
            await self.save()  # or the runner would not know
        try:
            if booking.subject not in self.runner.sent_home:
                mark_carried(self.runner.header.model_copy(update={"bookings": (booking,)}), self.journal.folder)
        except InputError as error:
            log.warning("Could not note in the earlier day's session that its fee is paid here: %s", error)

        def paid() -> None:
            self.done.add(booking.subject)
            self.show_payments(booking.subject)

        self.done.discard(booking.subject)
        await self.runner.attend(booking, place, paid)

    def _show_wait(self, subject: str) -> None:
        company = self.runner.company
        seat = self.runner.record.bookings[subject].seat
        if seat not in self.places or subject in company.programs:
            return
        purpose = company.waiting[subject].purpose
        if view := company.meanwhile.get(subject):
            self.places[seat].show(view)
        elif purpose == "ready":
            self.places[seat].show(Waiting(reason="quiz"))
        elif purpose == "exchange":
            self.places[seat].show(Waiting(reason="partner"))
        else:
            self.places[seat].show(Waiting(reason="sitting_out" if company.sits_out(subject) else "others"))

    def _tell_paused(self, paused: bool) -> None:
        self.paused = paused
        for place in self.places.values():
            place.pause(paused)

    def _brief(self) -> Brief:
        runner, design = self.runner, self.runner.design
        return Brief(
            session=runner.header.session,
            task=runner.task.name,
            script=runner.task.fingerprint(),
            subject="",
            words=dict(runner.texts.words.templates),
            locale=design.language,
            currency=design.payment.currency,
            pages=(),
            font=PureWindowsPath(design.font).name if design.font else None,
            has_code=design.experimenter_code is not None,
        )
