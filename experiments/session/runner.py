"""Plays sessions. Running, serving, simulating, resuming and auditing all pass through here."""

import asyncio
import inspect
import logging
from collections.abc import Callable, Coroutine, Iterable, Sequence
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from itertools import count
from typing import Any

from devices.draws import Draw, commitment, committed_value, dice_value
from devices.keywords import excusing
from experiments.errors import InputError
from experiments.session.booking import book_stand_ins, check_in, send_home
from experiments.session.columns import QuizAttempt, Source
from experiments.session.company import Company, Deadlock
from experiments.session.design import GroupDesign, RoomDesign, build_design
from experiments.session.header import Booking, Header
from experiments.session.journal import StorageError
from experiments.session.matching import spare_and_stand_ins
from experiments.session.mistakes import Line, explained
from experiments.session.players import Aborted, Bot, Briefing, Player, Relay, Stopped, TreatedRelay
from experiments.session.record import Record
from experiments.session.seat import EndOfJournal, Left, ScriptChanged, Seat, save
from experiments.session.sources import keep_pictures
from experiments.session.streams import Stream
from experiments.session.sums import as_recorded
from experiments.session.task import Task
from experiments.session.texts import Question, Texts
from experiments.session.treatments import assign
from experiments.session.views import Instructions, QuizQuestion, RollDice, Welcome


class Runner:
    """Plays whatever a session's journal still lacks."""

    def __init__(self, task: Task[Any], record: Record, warned: set[tuple[str, Line | None]] | None = None) -> None:
        self.task = task
        self.record = record
        self.journal = record.journal
        self.design = build_design(task.design, self.header.design, self.journal.path)
        self.texts = Texts(task.name, self.header.texts, self.design)
        self.company = Company(record, self.design)
        self.started = bool(self.journal.events("started"))
        self.ended = bool(self.journal.events("ended"))
        self.sent_home = {event.subject for event in self.journal.events("aborted") if event.data.get("spare")}
        self._playing: dict[str, Seat] = {}
        self.on_failure: Callable[[str, Exception], None] | None = None  # with it, a failing script stops one seat only
        self._reasons: dict[str, str] = {}  # for which subjects are to stop
        self._unkept = list(zip(task.parts or [task], self.texts.parts, strict=True))  # whose pictures it may lack
        self.deadlocked: set[str] = set()
        self.warned = set() if warned is None else warned  # of what, and at which line

    @property
    def header(self) -> Header:
        return self.record.header

    async def run(self, station: Player | None, done: Callable[[], None] = lambda: None) -> None:
        """Play every booking to its end and close the session, unless a player raises Stopped."""
        unwatched = self.header.simulated and not station and not self.header.pace_s
        with self.journal.unsynced() if unwatched else nullcontext():
            if isinstance(self.design, RoomDesign):
                self.start()
                await self._save(station)
                self.assemble()
                await together(self.attend(booking, station, done) for booking in self.header.bookings)
            else:
                for booking in self.header.bookings:
                    await self.attend(booking, station, done)
        self.journal.append("closed", {})
        await self._save(station)

    def start(self) -> None:
        """Fix the head count: send the spare home, or add stand-ins. The caller commits."""
        if self.started:
            return
        bookings = [booking for booking in self.header.bookings if booking.subject not in self.sent_home]
        if isinstance(self.design, RoomDesign):
            spare, added = spare_and_stand_ins(self.design, len(bookings))
            queue = sorted(Stream(self.header.seed, "spare").shuffled(bookings), key=lambda b: not b.stand_in)
            for booking in queue[:spare]:
                self.send_home(booking, "drawn as one too many")
            for booking in book_stand_ins([self.task.stand_in_bot] * added, self.header.bookings):
                self.record.book(booking)
        self.journal.append("started", {})
        self.started = True

    def send_home(self, booking: Booking, reason: str) -> None:
        """With the fee, before the start."""
        self.sent_home.add(booking.subject)
        send_home(self.journal, self.header, booking, reason)

    def assemble(self) -> None:
        """Tell the company for whom to wait, before any seat plays."""
        for booking in self.header.bookings:
            ends = self.journal.events("finished", "aborted", subject=booking.subject, day=booking.days[-1])
            left = bool(ends) and ends[0].kind == "aborted" and not ends[0].data.get("spare")
            if not ends or (left and self._program_stays() and not booking.stand_in):
                self.company.present.add(booking.subject)
            if booking.stand_in or left:
                self.company.programs.add(booking.subject)

    def abort(self, subject: str, reason: str) -> None:
        """End a subject's day wherever it stands. They are paid for what they have done."""
        if subject not in self._reasons and subject not in self.company.programs:
            self._reasons[subject] = reason
            if subject in self._playing:
                self._playing[subject].stop(reason)

    def end(self, reason: str) -> None:
        """End everybody's day."""
        self.journal.append("ended", {"reason": reason})
        self.ended = True
        for seat in self._playing.values():
            seat.stop(reason)

    def bot(self, name: str, source: Source = "bot") -> Relay:
        return relay(
            self.task, self.texts, name, self.header.seed, self.header.pace_s if source == "bot" else 0, source
        )

    async def replay(self, subject: str, day: int, onlooker: Player | None = None) -> None:
        """Raises ScriptChanged unless the script repeats all that the journal has for this day."""
        with suppress(EndOfJournal, Aborted):
            await self._play(self._seat(subject, day, onlooker), onlooker)

    async def catch_up(self, subject: str, day: int) -> None:
        """Record what follows from the meetings that were held, without asking anybody anything."""
        bot = self.bot(self.task.stand_in_bot)
        seat = self._seat(subject, day, bot)
        seat.stop("")
        with suppress(Aborted, Left):
            await self._play(seat, bot)

    async def attend(self, booking: Booking, station: Player | None, paid: Callable[[], None]) -> None:
        """Play one booking's days, and make their payment draws. Then call `paid`."""
        subject = booking.subject
        self._assign(subject)
        while self._unkept:
            task, texts = self._unkept.pop()
            keep_pictures(self.journal, task.name, task._sources, texts.words.pictures)

        async def settle(day: int, player: Player) -> None:
            await make_draws(self.record, subject, day, player)
            if day == booking.days[-1]:
                paid()

        for day in booking.days:
            player = self.bot(booking.bot, "stand-in" if booking.stand_in else "bot") if booking.bot else station
            assert player is not None, "a person needs a station"
            reached = self.record.milestones(subject, day)
            self._brief(player, subject, day, self._texts_of(subject))
            if "check_in" not in reached:
                check_in(self.journal, self.header, subject, day)
            try:
                if not reached & {"finished", "aborted"}:
                    await self._play_to_the_end(subject, day, player)
                if subject in self.company.programs and not booking.stand_in:
                    await save(self.journal, player)
                    await together([self._stand_in(subject, day), settle(day, player)])
                else:
                    await settle(day, player)
            except Stopped:
                self._note(subject, day, "stopped")
                raise

    def _assign(self, subject: str) -> None:
        """Give a treatment to all who play and lack one, if this subject is among them."""
        treatments = self.company.treatments
        if self.texts.treated and subject not in treatments and subject not in self.sent_home:
            lacking = [
                b for b in self.header.bookings if b.subject not in treatments and b.subject not in self.sent_home
            ]
            treatments |= assign(self.record, self.design, lacking)

    def _texts_of(self, subject: str) -> Texts:
        """With the design as this subject has it."""
        name = self.company.treatments.get(subject)
        if name and name not in self.texts.treated:
            raise ScriptChanged(f"Subject {subject} is in the treatment {name!r}, which the task no longer has.")
        return self.texts.treated[name] if name else self.texts

    async def _play_to_the_end(self, subject: str, day: int, player: Player) -> None:
        try:
            await self._abortable(subject, day, player)
            self.journal.append("finished", {}, subject, day)
        except Aborted as abort:
            self.journal.append("aborted", {"reason": str(abort)}, subject, day)
            self.company.programs.add(subject)
            if not self._program_stays() and not self.ended:
                self.company.leave(subject)
        else:
            if not self.ended and day == self.header.days:
                self.company.end_script(subject)
            elif not self.ended:
                self.company.leave(subject)

    async def _stand_in(self, subject: str, day: int) -> None:
        """A program takes over a leaver's seat for as long as others need it."""
        self._reasons.pop(subject, None)
        if not self.ended and (self._program_stays() or self.company.has_played(subject)):
            with suppress(Left, Aborted):
                await self._abortable(subject, day, self.bot(self.task.stand_in_bot, "stand-in"))
            if not self.ended:
                self.company.end_script(subject)

    async def _abortable(self, subject: str, day: int, player: Player) -> None:
        seat = self._playing[subject] = self._seat(subject, day, player)
        if self.ended or subject in self._reasons:
            seat.stop(self._reasons.get(subject, "the session was ended early"))
        try:
            await self._play(seat, player)
        except (Aborted, Stopped, Left):
            raise
        except Exception as error:
            booking = self.record.bookings[subject]
            if self.on_failure is None or (booking.bot and not booking.stand_in):
                raise
            self.on_failure(subject, error)
            if isinstance(error, Deadlock):
                self.deadlocked.add(subject)
            if subject in self.company.programs and (subject in self.deadlocked or not booking.stand_in):
                self.company.end_script(subject)  # nobody can remove a program, so it must go by itself
                raise Aborted("the script failed") from None
            await seat.until_stopped()
        finally:
            del self._playing[subject]

    def _seat(self, subject: str, day: int, player: Player | None) -> Seat:
        return Seat(self.journal, self.header, self.texts.words, subject, day, player, self.company, self._warn)

    def _warn(self, about: str, line: Line | None, text: str) -> None:
        """Once for each line of the script, however many subjects pass it."""
        if (about, line) not in self.warned:
            self.warned.add((about, line))
            logging.getLogger("typelab").warning("%s: %s", line or self.task.name, text)

    def _program_stays(self) -> bool:
        return isinstance(self.design, GroupDesign) and self.design.room.program_stays

    async def _save(self, station: Player | None) -> None:
        if station:
            await save(self.journal, station)
        self.journal.commit()

    async def _play(self, seat: Seat, player: Player | None) -> None:
        with ExitStack() as rules:
            if self.header.format == 1:
                rules.enter_context(excusing())
                rules.enter_context(as_recorded(self.header.versions["python"]))
            try:
                await self._day(seat, player)
            except (Aborted, Stopped, Left, EndOfJournal):
                raise
            except Exception as error:
                if (located := explained(error)) and located is not error:
                    raise located from error
                raise

    async def _day(self, seat: Seat, player: Player | None) -> None:
        subject, day = seat.subject, seat.day
        committed = self.design.payment.draws == "committed" and self.header.sealed
        sealed = commitment(self.header.secret) if committed else None
        whole = self._texts_of(subject)
        self._brief(player, subject, day, whole)
        await seat.ask(Welcome(day=day, days=self.header.days, commitment=sealed))
        earlier = self.record.bookings[subject].earlier
        games = [task.name for task in self.task.parts if task.is_game]
        for place, (task, texts) in enumerate(zip(self.task.parts or [self.task], whole.parts, strict=True)):
            in_company = isinstance(texts.design, RoomDesign)
            if self.task.parts:
                if seat.how.source == "stand-in" and not in_company:
                    continue
                seat.enter(task.name, texts.words, games.index(task.name) + 1 if task.is_game and games[1:] else None)
                self._brief(player, subject, day, texts)
            if texts.pages:
                await seat.ask(Instructions(pages=texts.pages))
            if self.design.quiz and (day == 1 or (earlier and not earlier.quiz_passed)):
                await self._quiz(seat, texts.questions)
            if in_company:
                await seat.ready(place)
            script = task.play(seat, texts.design)
            if not inspect.isawaitable(script):
                raise InputError(f"{task.name}/task.py: the script must begin with `async def`, and have no `yield`.")
            await script
        seat.leave()

    def _brief(self, player: Player | None, subject: str, day: int, texts: Texts) -> None:
        if player:
            note, treatment = partial(self._note, subject, day), self.company.treatments.get(subject)
            player.brief(Briefing(subject, texts.words, texts.pages, note, texts.task, treatment))

    async def _quiz(self, seat: Seat, questions: Sequence[Question]) -> None:
        """A question returns, with its explanation, until it is answered rightly."""
        for number, question in enumerate(questions, 1):
            for attempt in count(1):
                answer = await seat.ask(
                    QuizQuestion(
                        number=number,
                        count=len(questions),
                        text=question.text,
                        options=question.options,
                        attempt=attempt,
                        explanation=question.explanation if attempt > 1 else None,
                        table=question.table,
                        picture=question.picture,
                    )
                )
                correct = answer == question.answer
                seat.record(QuizAttempt(question=question.name, attempt=attempt, answer=answer, correct=correct))
                if correct:
                    break

    def _note(self, subject: str, day: int, what: str) -> None:
        self.journal.append("note", {"what": what}, subject, day)
        with suppress(StorageError):  # it stays pending, and the next answer's commit reports the fault
            self.journal.commit()


def relay(task: Task[Any], texts: Texts, name: str, seed: str, pace_s: float = 0, source: Source = "bot") -> Relay:
    names = task.cast(name)

    def bots(own: Texts) -> dict[str, Bot]:
        parts = zip(task.parts or [task], own.parts, strict=True)
        alone = not isinstance(own.design, RoomDesign)
        return {
            p.name: Bot(p.bots[names[p.name]](t.design), t.questions, seed, pace_s, source, alone) for p, t in parts
        }

    if not texts.treated:
        return Relay(bots(texts))
    pages = [(part.pages, treatment) for treatment, own in texts.treated.items() for part in own.parts]
    telling = {each: treatment for each, treatment in pages if sum(each == other for other, _ in pages) == 1}
    return TreatedRelay({treatment: bots(own) for treatment, own in texts.treated.items()}, telling)


async def together(works: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Run all at once. The first to fail stops the others, and its own exception is raised."""
    tasks = [asyncio.create_task(work) for work in works]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def make_draws(record: Record, subject: str, day: int, roller: Player) -> None:
    """Make and journal the payment draws of a day that has ended. `roller` is asked only for dice."""
    journal = record.journal
    if record.bookings[subject].stand_in:
        return
    await save(journal, roller)
    while pending := record.resolution(subject, day).pending:
        for number, draw in enumerate(pending, 1):
            if record.header.payment_rules.draws == "dice":
                async with record.rolling[draw.key]:
                    rolled = record.rolled(draw.key) or await _roll(roller, draw, number, len(pending))
                    journal.append("draw", rolled, subject, day)
                    await save(journal, roller)
            else:
                value = committed_value(record.header.secret, draw)
                journal.append("draw", {"key": draw.key, "sides": draw.sides, "value": value}, subject, day)
        await save(journal, roller)


async def _roll(roller: Player, draw: Draw, number: int, count: int) -> dict[str, Any]:
    rolls: list[str] = []
    value = None
    while value is None:
        view = RollDice(number=number, count=count, sides=draw.sides, again=bool(rolls))
        rolls.append(view.accept((await roller.respond(view, f"{draw.key}|{len(rolls)}")).answer))
        value = dice_value(rolls[-1], draw.sides)
    return {"key": draw.key, "sides": draw.sides, "value": value, "dice": rolls}
