"""The check-in at a room's empty seats, before the start and for latecomers."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable

from experiments.errors import InputError
from experiments.room.place import Place
from experiments.room.wire import Waiting
from experiments.session.admission import Admission, admit, booking_of
from experiments.session.corrections import free_ids
from experiments.session.design import GroupDesign
from experiments.session.header import Booking
from experiments.session.matching import treatments_apart
from experiments.session.runner import Runner
from experiments.session.study import Study, clean_id, same_id
from experiments.session.views import CheckIn, ConfirmId


class Lobby:
    def __init__(self, runner: Runner, save: Callable[[], Awaitable[None]], checked_in: Callable[[], None]) -> None:
        self.runner = runner
        self.study = None if runner.header.study is None else Study(runner.journal.folder / runner.header.study)
        self.tasks: dict[int, asyncio.Task[None]] = {}  # by seat
        self.late: dict[Place, Admission] = {}  # who have checked in after the start, and wait for a group
        self._save = save
        self._checked_in = checked_in

    @property
    def takes_latecomers(self) -> bool:
        """Until play begins. Where nobody plays with another, it holds nobody up, so there is no such moment.

        Treatments that go by groups are fixed at the start, before the instructions, and so are their head counts.
        """
        runner, design = self.runner, self.runner.design
        in_groups = isinstance(design, GroupDesign) and treatments_apart(design) > 1
        grouped = in_groups or (design.treatment_names() and design.treatment_unit() == "group")
        return not (grouped or runner.company.begun or runner.ended)

    def open(self, place: Place) -> None:
        self.tasks[place.number] = asyncio.create_task(self._check_in(place))

    async def _check_in(self, place: Place) -> None:
        """Nothing is written until the subject has confirmed who they are."""
        await self._save()
        free_ids(self.runner.record)
        refused = False
        while place.booking is None:
            typed = await place.respond(CheckIn(refused=refused), secrets.token_hex(8))
            try:
                admission, refused = self._admit(str(typed.answer)), False
                view = ConfirmId(subject=admission.subject, day=admission.day, last_here=admission.last_here)
                confirmed = (await place.respond(view, secrets.token_hex(8))).answer
                if confirmed and not self.runner.started:
                    self._book(place, self._admit(admission.subject))
                elif confirmed and self.takes_latecomers:
                    self.late[place] = self._admit(admission.subject)
                    place.problem = f"{admission.subject} came late, and is seated if a group fills before play begins."
                    place.show(Waiting(reason="start"))
                    self._checked_in()
                    return
            except InputError as error:
                place.problem, refused = str(error), True
        await self._save()
        if not self.runner.started:
            place.show(Waiting(reason="start"))
        self._checked_in()

    def _admit(self, typed: str) -> Admission:
        runner, subject = self.runner, clean_id(typed)
        here = [(b.subject, b.seat) for b in runner.header.bookings]
        for other, seat in here + [(late.subject, place.number) for place, late in self.late.items()]:
            if same_id(other, subject):
                where = f"has checked in already, at seat {seat}" if seat else "is in this session already"
                raise InputError(f"Subject {subject!r} {where}.")
        if self.study is None:
            return Admission(subject, 1, runner.texts)
        self.study.forget(subject, runner.header.session)  # the server may have died between register and journal
        return admit(runner.task, self.study, subject, runner.texts, design_given=True)

    def _book(self, place: Place, admission: Admission) -> None:
        booking = booking_of(admission, self.runner.journal.folder, place.number)
        if self.study:
            self.study.register(
                admission.subject, admission.day, self.runner.header.session, self.runner.journal.folder
            )
        self.runner.record.book(booking)
        self.seat(place, booking)

    def seat(self, place: Place, booking: Booking) -> None:
        place.booking, place.problem = booking, ""
        place.name(booking.subject)

    def book_late(self, place: Place) -> Booking | None:
        try:
            self._book(place, self.late.pop(place))
        except InputError as error:
            place.problem = str(error)
            self.open(place)
        return place.booking

    async def close(self) -> None:
        for task in self.tasks.values():
            task.cancel()
        await asyncio.gather(*self.tasks.values(), return_exceptions=True)
