"""Where the seats of one session meet. What they tell each other, and who was there, is in the journal."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from experiments.session.columns import Source
from experiments.session.design import Design, GroupDesign, in_treatment
from experiments.session.matching import Groups, has_own_matching, matching, own_matching
from experiments.session.mistakes import Line, Located
from experiments.session.record import Record
from experiments.session.treatments import treatments_in
from experiments.session.values import unpacked
from experiments.session.views import View

Purpose = Literal["ready", "match", "exchange", "everyone"]
LOOK_AFTER_S = 0.1  # for a deadlock. To look at every wait would cost a large simulation more than its play


class Deadlock(Located):
    """Seats wait for each other, or for one whose script has ended."""


@dataclass(frozen=True)
class Heard:
    """What another seat told, and who gave that seat's last answer."""

    subject: str
    value: Any
    source: Source


@dataclass(frozen=True)
class Match:
    number: int
    place: int  # in the group, from 0: the subject's role
    members: tuple[str, ...]
    with_program: bool  # whether a program stands in for one of the others, which the subject should be told
    group: int  # from 1. Fixed partners keep theirs.


@dataclass(frozen=True)
class Meeting:
    """It takes place once each of its members has told. None stands for all who are present."""

    purpose: Purpose
    index: tuple[int, ...] = ()
    members: tuple[str, ...] | None = None

    @property
    def key(self) -> str:
        return "|".join([self.purpose, *map(str, self.index)])


class Company:
    def __init__(self, record: Record, design: Design) -> None:
        self._record = record
        self.design = design
        self.treatments = treatments_in(record.journal)  # by subject
        self._told: dict[str, dict[str, Heard]] = defaultdict(dict)
        self._met: dict[str, dict[str, Any]] = {}
        self._matchings: list[dict[str, Any]] = []
        self._wakers: dict[str, asyncio.Future[None]] = {}
        self.waiting: dict[str, Meeting] = {}
        self.meanwhile: dict[str, View[Any] | None] = {}  # what a script shows during a wait
        self.present: set[str] = set()
        self.programs: set[str] = set()  # the seats of stand-ins and leavers
        self.on_wait: Callable[[str], None] = lambda subject: None
        self.on_meanwhile: Callable[[str, View[Any]], None] = lambda subject, view: None  # even if there is no wait
        self._lines: dict[str, Line | None] = {}  # at which each seat waits
        self._ended = {event.subject for event in record.journal.events("finished", day=record.header.days)}
        self._looking = False
        for event in record.journal.events("told", "met"):
            if event.kind == "told":
                self.tell(event.data["key"], Heard(event.subject, event.data["value"], event.data["source"]))
            else:
                self._remember(event.data)

    def tell(self, key: str, heard: Heard) -> None:
        self._told[key][heard.subject] = heard

    @property
    def begun(self) -> bool:
        """Whether the room has gone past its first instructions."""
        return bool(self._met)

    def outcome(self, meeting: Meeting) -> dict[str, Any] | None:
        return self._met.get(meeting.key)

    def heard(self, meeting: Meeting, listener: str) -> list[Heard]:
        told = [self._told[meeting.key][s] for s in self._met[meeting.key]["members"] if s != listener]
        return told if self._record.header.format == 1 else [replace(h, value=unpacked(h.value)) for h in told]

    def convene(self, meeting: Meeting) -> bool:
        """Hold the meeting if nobody is missing. Returns whether it has been held."""
        if meeting.key in self._met:
            return True
        told = self._told[meeting.key]
        expected = meeting.members or self.present
        if len(told) < len(expected) or self.missing(meeting):
            return False
        members = list(meeting.members or (b.subject for b in self._record.header.bookings if b.subject in told))
        outcome: dict[str, Any] = {"key": meeting.key, "members": members}
        if meeting.purpose == "match":
            members = outcome["members"] = [subject for subject in members if subject in self.present]
            outcome["programs"] = [subject for subject in members if subject in self.programs]
            outcome["groups"] = self._groups(self._matchings, outcome)
        self._record.journal.append("met", outcome)
        self._remember(outcome)
        for subject in [*members, *(self.programs if meeting.purpose == "everyone" else ())]:
            waker = self._wakers.get(subject)
            if waker and not waker.done() and self.waiting[subject] == meeting:
                waker.set_result(None)
        return True

    def missing(self, meeting: Meeting) -> list[str]:
        return [subject for subject in meeting.members or self.present if subject not in self._told[meeting.key]]

    async def wait(self, subject: str, meeting: Meeting, meanwhile: View[Any] | None, line: Line | None) -> None:
        if self.convene(meeting):
            return
        self.waiting[subject], self.meanwhile[subject], self._lines[subject] = meeting, meanwhile, line
        self._look_soon()
        self._wakers[subject] = asyncio.get_running_loop().create_future()
        try:
            self.on_wait(subject)
            await self._wakers[subject]
        finally:
            del self.waiting[subject], self._wakers[subject]

    def leave(self, subject: str) -> None:
        """Nobody waits for this seat any more, except within its present match."""
        self.present.discard(subject)
        for meeting in set(self.waiting.values()):
            try:
                self.convene(meeting)
            except Exception as error:  # of a task's own matching, and so a fault of those who wait for it
                for waiter in (s for s, m in self.waiting.items() if m == meeting and not self._wakers[s].done()):
                    self._wakers[waiter].set_exception(error)

    def end_script(self, subject: str) -> None:
        """This seat will tell nothing more, so whoever waits for it in a match would wait for ever."""
        self._ended.add(subject)
        self.leave(subject)
        self._look_soon()

    def _look_soon(self) -> None:
        if self.waiting and not self._looking:
            self._looking = True
            asyncio.get_running_loop().call_later(LOOK_AFTER_S, self._break_deadlock)

    def _break_deadlock(self) -> None:
        self._looking = False
        waiting = {subject: meeting for subject, meeting in self.waiting.items() if not self._wakers[subject].done()}
        missing = {meeting: self.missing(meeting) for meeting in set(waiting.values())}
        # Whoever waits at another meeting passes the wait on. A meeting is lost if it comes round to itself.
        behind = {meeting: {waiting[s] for s in missing[meeting] if s in waiting} for meeting in missing}
        lost = {m for m in missing if self._ended.intersection(missing[m]) or m in _reached(m, behind)}
        causes = [s for s, m in waiting.items() if m in lost and m.members] or [
            s for s in waiting if waiting[s] in lost
        ]
        for subject in causes:
            other = next(s for s in sorted(missing[waiting[subject]]) if s in self._ended or waiting.get(s) in lost)
            theirs = "whose script has ended" if other in self._ended else f"who waits {self._place(other)}"
            self._wakers[subject].set_exception(
                Deadlock(
                    f"Deadlock: subject {subject} waits {self._place(subject)} for subject {other}, {theirs}. "
                    "Every seat must call seat.match, seat.exchange and seat.everyone as often as the others, "
                    "and in the same order."
                )
            )

    def _place(self, subject: str) -> str:
        meeting, line = self.waiting[subject], self._lines[subject]
        return f"in seat.{meeting.purpose} ({line})" if line else "for the next part to begin"

    def sits_out(self, subject: str) -> bool:
        return bool(self._matchings) and not any(subject in group for group in self._matchings[-1]["groups"])

    def has_played(self, subject: str) -> bool:
        return any(subject in group for outcome in self._matchings for group in outcome["groups"])

    def group_number(self, groups: Groups, members: Sequence[str]) -> int:
        """That of the first match, for as long as no new group has been formed. So no leaver changes the others'."""
        first = self._matchings[0]["groups"]
        return (first if all(group in first for group in groups) else groups).index(list(members)) + 1

    def wrong_matchings(self) -> list[int]:
        """The numbers of the journal's matchings that do not follow from the seed."""
        return [n + 1 for n, outcome in enumerate(self._matchings) if not self._follows(self._matchings[:n], outcome)]

    def _follows(self, before: Sequence[dict[str, Any]], outcome: dict[str, Any]) -> bool:
        own = isinstance(self.design, GroupDesign) and has_own_matching(self.design)
        if own and not self._told[outcome["key"]].keys() >= set(outcome["members"]):
            return True  # somebody has withdrawn, and what they told is erased
        try:
            return self._groups(before, outcome) == outcome["groups"]
        except Exception:  # of a task that has changed since
            return False

    def _groups(self, before: Sequence[dict[str, Any]], outcome: dict[str, Any]) -> Groups:
        assert isinstance(self.design, GroupDesign), "seat.match needs a GroupDesign"
        roster = [*before, outcome][0]["members"]
        earlier = [each["groups"] for each in before]
        together = self.treatments if self.design.treatment_unit() != "subject" else {}
        groups: Groups = []
        for name in sorted({together.get(subject, "") for subject in outcome["members"]}):
            design, seed = self.design, self._record.header.seed
            design, seed = (in_treatment(design, name), f"{seed}|{name}") if name else (design, seed)
            present = [subject for subject in outcome["members"] if together.get(subject, "") == name]
            own = None
            if has_own_matching(design):
                told = {subject: unpacked(self._told[outcome["key"]][subject].value) for subject in present}
                own = own_matching(design, seed, int(outcome["key"].partition("|")[2]), told)
            if own is None:
                listed = [subject for subject in roster if together.get(subject, "") == name]
                own = matching(design, seed, listed, earlier, set(present), set(outcome["programs"]))
            groups += own
        return groups

    def _remember(self, outcome: dict[str, Any]) -> None:
        self._met[outcome["key"]] = outcome
        if "groups" in outcome:
            self._matchings.append(outcome)


def _reached(start: Meeting, behind: dict[Meeting, set[Meeting]]) -> set[Meeting]:
    reached: set[Meeting] = set()
    new = behind[start]
    while new:
        reached |= new
        new = {further for meeting in new for further in behind[meeting]} - reached
    return reached
