"""The seat: a script's only link to its subject, the journal and chance."""

import asyncio
import inspect
import json
import sys
from collections import deque
from collections.abc import Callable, Coroutine
from dataclasses import replace
from typing import Any, TypeVar, overload

from devices.gaze.samples import Gaze
from devices.stakes import Stake
from experiments.errors import InputError
from experiments.session.clocks import Clock, noted_s, time_taken_s
from experiments.session.columns import How, Row, Source, Timing, in_all, scoped
from experiments.session.company import Company, Heard, Match, Meeting
from experiments.session.design import GroupDesign, RoomDesign
from experiments.session.exhibits import Exhibit
from experiments.session.forms import Answers, Form, objection
from experiments.session.header import Header
from experiments.session.journal import Journal, StorageError
from experiments.session.matching import has_own_matching
from experiments.session.mistakes import OWN, Line, Located, Mistake, caller, own_line
from experiments.session.players import Aborted, Player, Reply
from experiments.session.proofreading import lacks_await
from experiments.session.staking import Staking
from experiments.session.streams import Stream
from experiments.session.texts import Words
from experiments.session.values import packed, plain
from experiments.session.views import A, CannotSave, View, answer_adapter, answer_type

T = TypeVar("T")

SCRIPT_EVENTS = ("shown", "answered", "row", "stake", "told")
# Turns of the event loop before a commit. They take microseconds when nothing else is due, and are enough for an answer
# that has arrived meanwhile to get from its socket to the partner's next screen, and so into the same write.
GATHERING_TURNS = 8
PROGRAMS = ("stand-in", "timeout")  # the sources that answer in a subject's place


class ScriptChanged(InputError):
    """The script no longer does what the journal says that it did."""


class EndOfJournal(Exception):
    """A seat without a player has replayed all that was recorded."""


class Left(Exception):
    """A stand-in has played as far as the others need it."""


class Seat:
    """One subject's day.

    While the journal has events for it, the seat replays them: it hands back the recorded answers and
    checks that the script shows and records the same things again. After that it asks its player.
    """

    def __init__(
        self,
        journal: Journal,
        header: Header,
        words: Words,
        subject: str,
        day: int,
        player: Player | None,
        company: Company,
        warn: Callable[[str, Line | None, str], None],
    ) -> None:
        self.subject = subject
        self.day = day
        self.words = words
        self._journal = journal
        self._header = header
        self._player = player
        self._columns = {table: {column.name for column in columns} for table, columns in header.tables.items()}
        self._past = deque(journal.events(*SCRIPT_EVENTS, subject=subject, day=day))
        self._step = 0
        self._how: dict[str, Any] = {}
        self._ran_out = False  # whether the time did, on the last screen
        self._missed = False  # whether it did on any question since the last row
        self._reason: str | None = None  # for which the day is to end
        self._blocked: asyncio.Task[Any] | None = None
        self._scope = ""
        self._game: int | None = None
        self._company = company
        self._match: Match | None = None
        self._group = 0
        self._exchanges = 0
        self._gatherings = 0
        self._checks = header.format > 1  # an older session goes on as it began
        self._warn = warn
        self._staking = Staking(header.sealed, self._doubt)
        self._streams: set[str] = set()
        self._matches: set[int] = set()
        self._call: tuple[Coroutine[Any, Any, Any], str, Line] | None = None  # the last that needs an await
        # Which program has given an answer since the last row, and since the last meeting.
        self._unrecorded: Source | None = None
        self._untold: Source | None = None
        self._recorded = False  # whether a row has followed the last answer
        self.gaze: Gaze | None = None  # during the last answer, if a tracker was on and its screen had areas

    def enter(self, scope: str, words: Words, game: int | None) -> None:
        """For the runner: the next task of several begins. `game` is its number, if it is shown one."""
        self._scope, self.words, self._game = scope, words, game
        self._unrecorded = self._untold = None
        self._missed = False

    def random(self, purpose: str, *index: int | str) -> Stream:
        """The same arguments always give this subject the same draws on this day."""
        return self._stream(scoped(self._scope, purpose), self.subject, self.day, *index)

    def common_random(self, purpose: str, *index: int | str) -> Stream:
        """The same arguments give everyone in the session the same draws."""
        return self._stream("common", scoped(self._scope, purpose), *index)

    def _stream(self, *key: int | str) -> Stream:
        key = tuple(plain(part) for part in key)
        if (name := repr(key)) in self._streams:
            self._doubt(
                "stream",
                "this stream was opened before with the same arguments, so it repeats its numbers. "
                'Add an index, as in seat.random("offer", number), or open it once and keep it.',
            )
        self._streams.add(name)
        return Stream(self._header.seed, *key)

    @property
    def how(self) -> Timing:
        """The circumstances of the last answer."""
        return Timing.model_validate(self._how | {"ran_out": self._ran_out})

    def clock(self, seconds: float) -> Clock:
        """A time limit that several screens share, each of which is asked `within` it."""
        return Clock(seconds)

    @overload
    def ask(self, view: View[A]) -> Coroutine[Any, Any, A]: ...

    @overload
    def ask(self, view: View[A], *, within: float | Clock | None) -> Coroutine[Any, Any, A | None]: ...

    def ask(self, view: View[A], *, within: float | Clock | None = None) -> Coroutine[Any, Any, A | None]:
        """Show a view and wait for its answer. That is None if it does not come `within` these seconds, or this clock.

        An answer, the rows and stakes that follow from it, and the next view are committed together
        before that view appears. So tables and payments are whole wherever a session stops.
        """
        return self._to_await(self._ask(view, within), "ask", caller())

    async def _ask(self, view: View[Any], within: float | Clock | None) -> Any:
        if not isinstance(view, View):
            raise Mistake(f"seat.ask takes a view, such as Say(title=..., text=...), and not {view!r:.40}.")
        clock = within if within is None or isinstance(within, Clock) else Clock(within)
        answer = await self._show(view, clock)
        while isinstance(view, Form) and answer is not None and (problem := objection(view, answer)):
            before = self._how
            if before["source"] != "human":
                answer = self._passing(view, problem)
            view = view.model_copy(update={"values": answer, "problem": problem})
            answer = await self._show(view, clock)
            self._how = in_all(before, self._how)
        return answer

    def _passing(self, form: Form, problem: str) -> Answers:
        """For a program, which cannot read why its answers came back."""
        answers = form.any_answer(Stream(self._header.seed, "passing", self.subject, self.day, self._step))
        if objection(form, answers):
            raise Mistake(f"No bot finds answers that pass the form's check ({problem}). Give the task one that does.")
        if not form.problem:
            self._doubt("check", f"a bot's answers do not pass the form's check ({problem}), so it takes random ones.")
        return answers

    async def _show(self, view: View[A], clock: Clock | None) -> A | None:
        if self._reason is not None and not self._past:
            raise Aborted(self._reason)
        if self._recorded:
            self._unrecorded, self._recorded, self._missed = None, False, False
        asks = answer_type(type(view)) is not type(None)
        if clock is not None and clock.ran_out:
            self._missed |= asks
            self._how, self._ran_out, self.gaze = self._how | {"rt_s": None}, True, None
            return None
        if isinstance(view, Exhibit) and not self._past and self._player and not type(view).__module__.startswith(OWN):
            _ = [self.words.pictures[name] for name in view._picture_names()]
        self._step += 1
        shown_before = self._emit("shown", {"view": type(view).__name__, "content": view.model_dump(mode="json")})
        step = f"{self.subject}|{self.day}|{self._step}"
        if self._past:
            number, recorded = self._past[0].id, self._next("answered")
            if recorded.get("clock", {}).get("left_s") != (None if clock is None else clock.left_s):
                raise self._changed(number)
            if self._player:
                self._player.recall(view, step)
        else:
            recorded = await self._answered(view, step, clock, shown_before)
            self._emit("answered", recorded)
        self._how, self._ran_out = recorded["how"], recorded.get("clock", {}).get("ran_out", False)
        if clock is not None:
            clock._spend(recorded["clock"]["spent_s"])
        self._missed |= asks and self._ran_out
        if self._checks and self._how["source"] in PROGRAMS and asks:
            self._unrecorded = self._untold = self._how["source"]
        self.gaze = Gaze.model_validate(recorded["gaze"]) if "gaze" in recorded else None
        return None if self._ran_out else view.accept(recorded["answer"])

    async def _answered(self, view: View[Any], step: str, clock: Clock | None, shown_before: bool) -> dict[str, Any]:
        """Ask the player, and return the event."""
        if self._player is None:
            raise EndOfJournal
        if self._player.watched:
            await save(self._journal, self._player)
        extras: dict[str, Any] = {}
        if clock is None:
            reply = await self._unless_stopped(self._player.respond(view, step))
        else:
            notes = self._journal.events("note", subject=self.subject, day=self.day) if shown_before else []
            limit = clock._limit(noted_s(step, (note.data["what"] for note in notes)))
            reply = await self._unless_stopped(self._player.respond(view, step, limit))
            spent_s = time_taken_s(reply.rt_s, limit, Stream(self._header.seed, "clock", step))
            if reply.ran_out or reply.source == "timeout" or spent_s >= limit.seconds:
                reply, spent_s = replace(reply, rt_s=None, ran_out=True), limit.seconds
            extras["clock"] = {"left_s": limit.seconds, "spent_s": spent_s, "ran_out": reply.ran_out}
        if reply.gaze:
            extras |= {"view": type(view).__name__, "gaze": reply.gaze.model_dump(mode="json")}
        if reply.browser:
            extras["browser"] = True
        answer = None if reply.ran_out else answer_adapter(type(view)).dump_python(_accepted(view, reply), mode="json")
        return {"answer": answer, "how": self._circumstances(reply, shown_before)} | extras

    def record(self, row: Row, how: How | None = None) -> None:
        """Add a row to its table, with the timing of the last answer unless another's is given.

        Its source is a program if one gave any answer since the last row, for the row may hold that answer too.
        """
        self._record(row, how)

    def _record(self, row: Row, how: How | None, key: str | None = None) -> None:
        """A row with a `key` takes the place of this day's earlier row with that key."""
        self._all_awaited()
        if not isinstance(row, Row):
            raise Mistake(f"seat.record takes one of the task's rows, as in Choice(round=1), and not {row!r:.40}.")
        who = {"subject": self.subject, "day": self.day}
        if treatment := self._company.treatments.get(self.subject):
            who["treatment"] = treatment
        timing = how.model_dump() if how else self._how
        if self._unrecorded and timing["source"] not in PROGRAMS and not (how and self._recorded):
            timing = timing | {"source": self._unrecorded}
        self._recorded = True
        table, values = scoped(self._scope, row.table), who | row.model_dump(mode="json") | timing
        columns = self._columns.get(table)
        ran_out = getattr(how, "ran_out", False) if how else self._missed
        if columns and "ran_out" not in values:
            if "ran_out" in columns:
                values["ran_out"] = ran_out
            elif ran_out:
                self._doubt("ran_out", "the time ran out, and this row cannot say so. Give it a column `ran_out`.")
        if columns is None or (self._checks and values.keys() != columns):
            raise Mistake(f"The script records a {type(row).__name__}, which its Task does not list under rows.")
        self._emit("row", {"table": table, "values": values} | ({"key": key} if key else {}))

    def stake(self, stake: Stake, *, add: bool = False) -> None:
        """Put money towards the subject's payment. Any draws are made when the day ends.

        With `add`, it becomes one with the stake before it if they have the same label and pool.
        """
        self._all_awaited()
        if self._game:
            pool = stake.pool.model_copy(update={"name": scoped(self._scope, stake.pool.name)})
            label = self.words("part.label", number=self._game, label=stake.label)
            stake = stake.model_copy(update={"pool": pool, "label": label})
        if self._checks:
            self._emit("stake", self._staking.event(stake, add, self._match, self._group))
        else:
            self._emit("stake", stake.model_dump(mode="json") | ({"adds": True} if add else {}))

    def match(self, number: int, value: object = None) -> Coroutine[Any, Any, Match | None]:
        """Wait for the room, and join a group. None means that the subject sits this match out.

        `value` is told to the design's `make_groups`.
        """
        return self._to_await(self._join(plain(number), value), "match", caller())

    async def _join(self, number: int, value: object) -> Match | None:
        if not isinstance(self._company.design, GroupDesign):
            raise Mistake("seat.match needs a GroupDesign. Let the task's settings extend that class.")
        if value is not None and not has_own_matching(self._company.design):
            raise Mistake("seat.match is given a value, but the task's settings have no method make_groups to use it.")
        if self._checks and number in self._matches:
            raise Mistake(
                f"Match {number} has been played already. To keep the partners, call seat.match once, before the loop. "
                "For new ones, give each match its own number."
            )
        self._matches.add(number)
        outcome = await self._meet(Meeting("match", (number,)), value)
        members = next((tuple(group) for group in outcome["groups"] if self.subject in group), None)
        self._match, self._exchanges = None, 0
        self._staking.begin_match(sits_out=members is None)
        if members:
            program = any(other in outcome["programs"] for other in members if other != self.subject)
            group = self._company.group_number(outcome["groups"], members)
            self._match = Match(number, members.index(self.subject), members, program, group)
            self._group = outcome["groups"].index(list(members))
        return self._match

    def exchange(self, value: object = None, meanwhile: View[Any] | None = None) -> Coroutine[Any, Any, list[Heard]]:
        """Tell the others in the match a value, and wait for what they tell. All must call it.

        `meanwhile` is shown in place of the usual waiting screen, and takes no answer.
        """
        return self._to_await(self._exchange(value, meanwhile), "exchange", caller())

    async def _exchange(self, value: object, meanwhile: View[Any] | None) -> list[Heard]:
        if self._match is None:
            raise Mistake(
                "seat.exchange needs a match. Call seat.match first, and skip the round if that gives None, "
                "as it does to a subject who sits out."
            )
        self._exchanges += 1
        meeting = Meeting("exchange", (self._match.number, self._group, self._exchanges), self._match.members)
        if meanwhile:
            self._company.on_meanwhile(self.subject, meanwhile)
        await self._meet(meeting, value, meanwhile)
        return self._company.heard(meeting, self.subject)

    def everyone(self, value: object = None) -> Coroutine[Any, Any, list[Heard]]:
        """Like `exchange`, with the whole room. Whoever left without telling is not among those heard."""
        return self._to_await(self._gather(value), "everyone", caller())

    async def _gather(self, value: object) -> list[Heard]:
        if not isinstance(self._company.design, RoomDesign):
            raise Mistake("seat.everyone needs a RoomDesign. Let the task's settings extend that class, not Design.")
        self._gatherings += 1
        meeting = Meeting("everyone", (self._gatherings,))
        await self._meet(meeting, value)
        return self._company.heard(meeting, self.subject)

    def _to_await(self, work: Coroutine[Any, Any, T], name: str, line: Line) -> Coroutine[Any, Any, T]:
        try:
            self._all_awaited()
        except Located:
            work.close()
            raise
        self._call = work, name, line
        return work

    def _all_awaited(self) -> None:
        if self._call and inspect.getcoroutinestate(self._call[0]) == inspect.CORO_CREATED and self._checks:
            work, name, line = self._call
            work.close()
            raise Located(f"{line}: {lacks_await(f'seat.{name}')}")

    def _doubt(self, about: str, text: str) -> None:
        if self._checks:
            self._warn(about, own_line(sys._getframe()), text)

    async def ready(self, part: int) -> None:
        """For the runner: wait until everyone has passed the quiz."""
        await self._meet(Meeting("ready", (part,)))

    async def _meet(self, meeting: Meeting, value: object = None, meanwhile: View[Any] | None = None) -> dict[str, Any]:
        company = self._company
        excused = meeting.members is None and self.subject not in company.present and self._player is not None
        # A leaver's stand-in is not heard by the room, but must listen if its match may go on afterwards.
        follows = self._checks and meeting.purpose == "everyone" and self._match is not None
        if excused and not follows and not self._past:
            raise Left
        if self._reason is not None and not self._past:
            raise Aborted(self._reason)
        if follows and self._only_listens(meeting, excused):
            await self._unless_stopped(company.wait(self.subject, meeting, None, None))
            return {}
        source = self._how["source"] if self._how["source"] in PROGRAMS else self._untold or self._how["source"]
        heard = Heard(self.subject, packed(value) if self._checks else json.loads(json.dumps(value)), source)
        self._untold = None
        self._emit("told", {"key": meeting.key, "value": heard.value, "source": heard.source})
        if company.outcome(meeting) is None:
            if self._past:
                raise self._changed(self._past[0].id)
            if self._player is None:
                raise EndOfJournal
            if excused and not follows:
                raise Left
            if self._reason is not None:
                raise Aborted(self._reason)
            company.tell(meeting.key, heard)
            if not company.convene(meeting) and self._player.watched:
                await save(self._journal, self._player)
            line = self._call[2] if self._call and meeting.purpose != "ready" else None
            try:
                await self._unless_stopped(company.wait(self.subject, meeting, meanwhile, line))
            except Aborted:
                if company.outcome(meeting) is None:
                    raise
        outcome = company.outcome(meeting)
        assert outcome is not None
        return outcome

    def _only_listens(self, meeting: Meeting, excused: bool) -> bool:
        if not self._past:
            return excused
        outcome = self._company.outcome(meeting)
        unheard = outcome is not None and self.subject not in outcome["members"]
        return unheard and self._past[0].data.get("key") != meeting.key

    def stop(self, reason: str) -> None:
        """For the runner: end the day at the next wait. What follows from a meeting that was held is still recorded."""
        if self._reason is None:
            self._reason = reason
            if self._blocked:
                self._blocked.cancel()

    async def until_stopped(self) -> None:
        await self._unless_stopped(asyncio.Event().wait())

    async def _unless_stopped(self, work: Coroutine[Any, Any, T]) -> T:
        if self._reason is not None:
            work.close()
            raise Aborted(self._reason)
        task = self._blocked = asyncio.current_task()
        try:
            return await work
        except asyncio.CancelledError:
            if self._reason is None or task is None or task.uncancel():
                raise
            raise Aborted(self._reason) from None
        finally:
            self._blocked = None

    def leave(self) -> None:
        """The script has ended, so the journal must have nothing more from it."""
        self._all_awaited()
        self._staking.end()
        if self._past:
            raise self._changed(self._past[0].id)

    def _circumstances(self, reply: Reply, shown_before: bool) -> dict[str, Any]:
        """A `How`, which is too slow to build for each of a simulation's answers."""
        return {
            "step": self._step,
            "onset_s": None if reply.onset is None else round(float(reply.onset) - self._header.created.timestamp(), 4),
            "rt_s": None if reply.rt_s is None else round(float(reply.rt_s), 4),
            "interrupted": bool(reply.interrupted or (shown_before and reply.source == "human")),
            "dropped_frames": None if reply.dropped_frames is None else int(reply.dropped_frames),
            "source": reply.source,
            "simulated": self._header.simulated,
            "session": self._header.session,
        }

    def _emit(self, kind: str, data: dict[str, Any]) -> bool:
        """Append the event, or check it against the journal's. Returns whether it was there already."""
        if self._past:
            number = self._past[0].id
            if self._next(kind) != data:
                raise self._changed(number)
            return True
        if self._player is None:
            raise EndOfJournal
        self._journal.append(kind, data, self.subject, self.day)
        return False

    def _next(self, kind: str) -> dict[str, Any]:
        event = self._past.popleft()
        if event.kind != kind:
            raise self._changed(event.id)
        return event.data

    def _changed(self, event: int) -> ScriptChanged:
        return ScriptChanged(
            f"The script departs from event {event} of the journal (subject {self.subject}, day {self.day}). "
            f"The session was recorded with typelab {self._header.versions['typelab']}."
        )


def _accepted(view: View[A], reply: Reply) -> A:
    try:
        return view.accept(plain(reply.answer))
    except ValueError as error:
        name = type(view).__name__
        if reply.source == "human":
            raise
        if reply.answer is None:
            raise Mistake(
                f"The bot has no answer for {name}. Give that view a method any_answer(self, stream)."
            ) from None
        if isinstance(view, Form):
            raise Mistake(f"The form does not accept the bot's answers: {error}. Mend the bot.") from None
        raise Mistake(f"The bot answers {reply.answer!r:.40}, which {name} does not accept. Mend the bot.") from None


async def save(journal: Journal, player: Player) -> None:
    """Commit. If the disk refuses, a person waits while the experimenter puts it right."""
    commits = journal.commits
    for _ in range(GATHERING_TURNS):
        await asyncio.sleep(0)
        if journal.commits != commits:  # another seat's write has taken this one's events along
            return None
    while True:
        try:
            return journal.commit()
        except StorageError as error:
            if not player.human:
                raise
            await player.respond(CannotSave(reason=str(error)), "cannot save")
