"""A stored session as analysis sees it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from devices.payment import Payment
from experiments.session.columns import scoped
from experiments.session.design import LOCAL_KEYS, D, Design, build_design
from experiments.session.header import Header
from experiments.session.journal import Journal
from experiments.session.record import Record


@dataclass(frozen=True)
class Session:
    folder: Path
    header: Header
    closed: bool
    events: int
    tables: dict[str, list[dict[str, Any]]]
    digest: str = ""  # of its last event, and so of all of them
    # Those whose rows `tables` lacks: the excluded with the reason, and those who withdrew.
    excluded: dict[str, str] = field(default_factory=dict)
    withdrawn: frozenset[str] = frozenset()
    sent_home: frozenset[str] = frozenset()
    payments: tuple[Payment, ...] = ()  # only if it may be of a lab's own task, since only that report shows them
    alone: bool = True  # false for one task of several

    def without(self, excluded: dict[str, str], withdrawn: Collection[str]) -> "Session":
        gone = self.withdrawn.union(withdrawn)
        excluded = {subject: reason for subject, reason in (excluded | self.excluded).items() if subject not in gone}
        if not (out := {*excluded, *gone}):
            return self
        tables = {name: [row for row in rows if row["subject"] not in out] for name, rows in self.tables.items()}
        return replace(self, tables=tables, excluded=excluded, withdrawn=gone)

    def parts(self) -> list["Session"]:
        """A session of several tasks, as one session for each."""
        if "+" not in self.header.task:
            return [self]
        parts = []
        for task in self.header.task.split("+"):
            names = {name.removeprefix(f"{task}-"): name for name in self.tables}
            names = {short: name for short, name in names.items() if scoped(task, short) == name}
            columns = {short: self.header.tables[name] for short, name in names.items()}
            header = self.header.model_copy(
                update={"task": task, "design": design_values(self.header, task), "tables": columns}
            )
            parts.append(
                replace(self, alone=False, header=header, tables={s: self.tables[name] for s, name in names.items()})
            )
        return parts

    @property
    def public_design(self) -> dict[str, Any]:
        """Without a PC's paths and the experimenter's code."""
        return {key: value for key, value in self.header.design.items() if key not in LOCAL_KEYS}

    def design(self, kind: type[D]) -> D:
        return stored_design(kind, self.header.design, self.folder)


def design_values(header: Header, task: str) -> dict[str, Any]:
    if header.task == task:
        return header.design
    return {k: v for k, v in header.design.items() if k in (*Design.model_fields, "room")} | header.design[task]


def stored_design(kind: type[D], values: dict[str, Any], source: Path) -> D:
    """A session of several tasks has one [room] for all, which may say more than this task has a use for."""
    values = dict(values)
    room = values.pop("room", {})
    if field := kind.model_fields.get("room"):
        values["room"] = {key: value for key, value in room.items() if key in type(field.default).model_fields}
    return build_design(kind, values, source)


def read_session(folder: Path) -> Session:
    """Under the ids that its subjects have now."""
    with Journal.open(folder) as journal:
        record = Record(journal)
        header, amended, name = record.header, record.amendments, record.amendments.name
        if amended.names:
            bookings = tuple(
                booking.model_copy(update={"subject": name(booking.subject)}) for booking in header.bookings
            )
            header = header.model_copy(update={"bookings": bookings})
        session = Session(folder, header, record.closed, journal.count(), record.tables(), journal.last_digest())
        payments = tuple(record.payments()) if header.sources or header.format == 1 else ()
        return replace(session, payments=payments, sent_home=frozenset(map(name, record.sent_home()))).without(
            {name(subject): reason for subject, reason in amended.excluded.items()},
            [name(subject) for subject in (*amended.withdrawn, *record.not_erased())],
        )
