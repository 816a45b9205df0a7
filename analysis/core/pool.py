"""Puts sessions' tables together, keeping different people apart."""

import re
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from importlib import metadata
from typing import Any

import pandas as pd

from analysis.core.display.blocks import counted
from analysis.core.sessions import Session
from experiments.session.amendments import ID_COLUMNS
from experiments.session.design import D, Design, differences

FEE_RULE = "payment.losses_from_fee"
_BUILDING = threading.Lock()


@dataclass(frozen=True)
class Pool:
    sessions: tuple[Session, ...]
    notes: tuple[str, ...]
    everyone: dict[tuple[str, str], str] | None = None  # the labels of a larger pool that this is a part of
    treatment: str = ""  # its name in that larger pool
    # The tables built so far, shared with its parts. Each is kept with its sessions, whose identity is in its key.
    _frames: dict[tuple[object, ...], tuple[object, pd.DataFrame]] = field(
        default_factory=dict, compare=False, repr=False
    )

    @property
    def task(self) -> str:
        return self.sessions[0].header.task

    @property
    def origin(self) -> str:
        """For a report's subtitle."""
        first, *later = sorted({session.header.created.astimezone().date() for session in self.sessions})
        span = f"{first} to {later[-1]}" if later else str(first)
        return f"{counted(len(self.sessions), 'session')}, {span} · typelab {metadata.version('typelab')}"

    @property
    def simulated(self) -> bool:
        return any(session.header.simulated for session in self.sessions)

    def designs(self, kind: type[D]) -> list[D]:
        return [session.design(kind) for session in self.sessions]

    def by_treatment(self) -> dict[str, "Pool"]:
        """Sessions with one design. A treatment without a name is called by the keys in which the designs differ."""
        designs = [_flat(session.public_design) for session in self.sessions]
        # A key that is newer than a session was switched off in it.
        off = {key: value for design in designs for key, value in design.items() if value in ("False", "0", "0.0")}
        designs = [{key: value for key, value in off.items() if key != FEE_RULE} | design for design in designs]
        keys = dict.fromkeys(key for design in designs for key in design if key != "treatment")
        differing = [key for key in keys if len({str(design.get(key)) for design in designs}) > 1]
        if len({d[FEE_RULE] for d in designs if FEE_RULE in d}) < 2:  # sessions from before that key are no treatment
            differing = [key for key in differing if key != FEE_RULE]
        groups: dict[str, list[Session]] = {}
        for session, design in zip(self.sessions, designs, strict=True):
            named = session.header.design.get("treatment")
            name = named or ", ".join(f"{key} = {design.get(key, 'unset')}" for key in differing) or "unnamed"
            groups.setdefault(name, []).append(session)
        return {name: replace(self, sessions=tuple(own), everyone=self.labels) for name, own in groups.items()}

    def treatment_of_subjects(self) -> "pd.Series[str]":
        groups = self.by_treatment().items()
        names = {session.header.session: name for name, own in groups for session in own.sessions}
        here = {key: label for key, label in self.labels.items() if key[0] in names}
        found = {label: names[key[0]] for key, label in here.items()}
        # A session that had no seat for somebody is not their treatment, if they played in another.
        seated = {label: names[key[0]] for key, label in here.items() if key not in self._sent_home}
        return pd.Series(found | seated)

    def person(self, label: str) -> str:
        """The same in the pools of different tasks. Bots are numbered afresh in each simulation."""
        simulated = {session.header.session for session in self.sessions if session.header.simulated}
        session, subject = next(key for key, own in self.labels.items() if own == label)
        return (f"{session}/{subject}" if session in simulated else label).casefold()

    def labelled(self, session: str, row: dict[str, Any]) -> dict[str, Any]:
        ids = {key: self.labels.get((session, row[key]), row[key]) for key in ID_COLUMNS if key in row}
        return row | ids | {"session": session}

    def warnings(self, designs: Sequence[Design]) -> list[str]:
        changed = sorted({key for design in designs for key in differences(designs[0], design)} - {"treatment"})
        warnings = [*self.notes, *([f"The sessions' designs differ in {', '.join(changed)}."] if changed else [])]
        if unfinished := sum(not session.closed for session in self.sessions):
            warnings.append(f"{unfinished} session(s) are unfinished. Their choices so far are included.")
        if self.excluded:
            each = "; ".join(f"{label} ({reason})" for label, reason in self.excluded.items())
            warnings.append(f"Excluded from analysis: {counted(len(self.excluded), 'subject')}: {each}.")
        if self.withdrawn:
            warnings.append(
                f"{counted(len(self.withdrawn), 'subject')} withdrew consent, and nothing of theirs is used."
            )
        return warnings

    @property
    def excluded(self) -> dict[str, str]:
        """By label, with the reason."""
        return {self.labels[s.header.session, who]: why for s in self.sessions for who, why in s.excluded.items()}

    @property
    def withdrawn(self) -> set[str]:
        return {self.labels[s.header.session, who] for s in self.sessions for who in s.withdrawn - s.sent_home}

    def table(self, name: str, *, silent: bool = False) -> pd.DataFrame:
        """Every answer that a subject really gave, under their label. `silent` adds stand-ins' and timeouts."""
        kept = [
            [row for row in session.tables[name] if silent or row["source"] in ("human", "bot")]
            for session in self.sessions
        ]
        key = name, *map(id, self.sessions), *map(len, kept), *self.labels.values()
        with _BUILDING:
            if key not in self._frames:
                self._frames[key] = self.sessions, self._frame(name, kept)
        return self._frames[key][1].copy(deep=False)

    def _frame(self, name: str, kept: list[list[dict[str, Any]]]) -> pd.DataFrame:
        rows = [self.labelled(s.header.session, row) for s, own in zip(self.sessions, kept, strict=True) for row in own]
        # A treatment may have columns of its own, such as the realised moves of a game with noise.
        columns = [column.name for session in self.sessions[::-1] for column in session.header.tables.get(name, ())]
        return pd.DataFrame(rows, columns=list(dict.fromkeys(columns)))

    def paid_choices(self, *, silent: bool = False) -> pd.DataFrame:
        """The choices, less those of practice."""
        choices = self.table("choices", silent=silent)
        return choices[~choices["practice"].astype(bool)] if "practice" in choices else choices

    def with_every_day(self) -> set[str]:
        """The subjects whose first day, and so every later one, is in the pool."""
        return {
            self.labels[session.header.session, booking.subject]
            for session in self.sessions
            for booking in session.header.bookings
            if 1 in booking.days
        }

    @cached_property
    def _sent_home(self) -> set[tuple[str, str]]:
        return {(session.header.session, subject) for session in self.sessions for subject in session.sent_home}

    @cached_property
    def labels(self) -> dict[tuple[str, str], str]:
        """A person is an id in the session of their first day. A shared id is prefixed with that session."""
        if self.everyone is not None:
            return self.everyone
        people: dict[tuple[str, str], tuple[str, str]] = {}
        booked = [(session.header.session, b) for session in self.sessions for b in session.header.bookings]
        for session, booking in sorted(booked, key=lambda pair: pair[1].days):
            own = session, booking.subject
            before = (booking.earlier.session, booking.subject) if booking.earlier else own
            people[own] = people.get(before, before)
        # Whoever was sent home keeps their id for another session, and is no second person.
        users = Counter(subject.casefold() for _, subject in set(people.values()) - self._sent_home)
        return {
            key: subject if users[subject.casefold()] <= 1 else f"{first}/{subject}"
            for key, (first, subject) in people.items()
        }


def _flat(design: dict[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in design.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: _shown(value)}
    return flat


def _shown(value: object) -> str:
    """So that 5.00 and 5, which a journal keeps as they were typed, are one design."""
    return (
        format(Decimal(value).normalize(), "f")
        if isinstance(value, str) and re.fullmatch(r"-?\d+\.\d*", value)
        else str(value)
    )


def pools(sessions: Sequence[Session], notes: Sequence[str]) -> list[Pool]:
    """One for each task."""
    parts = [part for session in sessions for part in session.parts()]
    tasks = dict.fromkeys(part.header.task for part in parts)
    return [Pool(tuple(part for part in parts if part.header.task == task), tuple(notes)) for task in tasks]
