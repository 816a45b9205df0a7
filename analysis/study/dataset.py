"""Sessions as typed tables with a codebook: what `typelab.load` gives and `typelab export` writes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import pandas as pd

from analysis.core.pool import Pool
from analysis.core.sessions import Session
from experiments.session.amendments import ID_COLUMNS
from experiments.session.columns import Column, scoped
from experiments.session.journal import Journal
from experiments.session.outputs import EXCLUDED, SEAT_KIND, WITHDRAWN, table_rows, with_flag, with_seat_kind
from experiments.session.record import Record

_DTYPES = {"integer": "Int64", "number": "float64", "boolean": "boolean"}
_SESSION = Column(name="session", type="string", description="The session's id")
_DATE = Column(name="date", type="string", description="The session's local date, as YYYY-MM-DD")
SESSIONS = (
    _SESSION,
    *(
        Column(name=name, type=kind, description=description)
        for name, kind, description in (
            ("task", "string", "The task, or several joined by +"),
            ("treatment", "string", "The design's treatment, or what tells it from the other designs"),
            ("closed", "boolean", "1 if the session was played to its end or closed"),
            ("simulated", "boolean", "1 if the session was a simulation"),
            ("version", "string", "The version of typelab that ran it"),
            ("date", "string", _DATE.description),
            ("began", "string", "When the session was opened, in ISO 8601 with the offset from UTC"),
            ("ended", "string", "When it was closed; empty if it is unfinished"),
        )
    ),
)


@dataclass(frozen=True)
class Dataset:
    sessions: tuple[Session, ...]
    tables: dict[str, pd.DataFrame]
    columns: dict[str, tuple[Column, ...]]
    labels: dict[tuple[str, str], str]  # a session's id and a subject's id in it -> the subject in these tables

    @property
    def codebook(self) -> pd.DataFrame:
        rows = [(name, c.name, c.type, c.description) for name, columns in self.columns.items() for c in columns]
        return pd.DataFrame(rows, columns=["table", "column", "type", "description"])

    def renamed(self, ids: dict[str, str]) -> "Dataset":
        tables = {
            name: table.assign(**{key: table[key].map(ids).astype("str") for key in ID_COLUMNS if key in table})
            for name, table in self.tables.items()
        }
        return replace(self, tables=tables, labels={key: ids[label] for key, label in self.labels.items()})


def table_name(session: Session, name: str, sessions: Sequence[Session]) -> str:
    """Beside other tasks, a task's own tables carry its name, as they do in a session of several."""
    alone = len({each.header.task for each in sessions}) == 1
    shared = "+" in session.header.task or name not in session.header.tables
    return name if alone or shared else scoped(session.header.task, name)


def dataset(sessions: Sequence[Session]) -> Dataset:
    rows: dict[str, list[dict[str, Any]]] = {}
    columns: dict[str, dict[str, Column]] = {}
    labels: dict[tuple[str, str], str] = {}
    listed = []
    for task in dict.fromkeys(session.header.task for session in sessions):
        pool = Pool(tuple(session for session in sessions if session.header.task == task), ())
        labels |= pool.labels
        treatments = {s.header.session: name for name, own in pool.by_treatment().items() for s in own.sessions}
        for session in pool.sessions:
            header = session.header
            with Journal.open(session.folder) as journal:
                record = Record(journal)
                declared, own_rows = table_rows(record, record.payments())
                closed = journal.events("closed")
            began = header.created.astimezone()
            day, ended = began.date().isoformat(), _stamp(closed[0].time) if closed else None
            for table in ("subjects", "payments"):
                declared[table] += (_DATE,)
                own_rows[table] = [row | {"date": day} for row in own_rows[table]]
            if any(each.excluded or each.withdrawn for each in sessions):
                _amend(session, declared, own_rows)
            for table, own in declared.items():
                name = table_name(session, table, sessions)
                known = columns.setdefault(name, {})
                # The date came later than the session's id, whose place other programs may count on.
                ordered = sorted((*own, _SESSION), key=lambda column: column == _DATE)
                known |= {column.name: column for column in ordered if column.name not in known}
                rows.setdefault(name, []).extend(pool.labelled(header.session, row) for row in own_rows[table])
            facts = header.session, task, treatments[header.session], session.closed, header.simulated
            more = header.versions["typelab"], day, _stamp(began), ended
            listed.append(dict(zip((c.name for c in SESSIONS), (*facts, *more), strict=True)))
    for name in (name for name, own in columns.items() if SEAT_KIND in own.values()):
        rows[name] = [with_seat_kind(row) for row in rows[name]]  # a session without browsers has no such column
    rows["sessions"], columns["sessions"] = listed, {column.name: column for column in SESSIONS}
    declared = {name: tuple(own.values()) for name, own in columns.items()}
    return Dataset(tuple(sessions), {name: _typed(rows[name], own) for name, own in declared.items()}, declared, labels)


def _stamp(time: datetime) -> str:
    return time.astimezone().isoformat(timespec="seconds")


def _amend(session: Session, declared: dict[str, tuple[Column, ...]], rows: dict[str, list[dict[str, Any]]]) -> None:
    """Flag the excluded in every session alike. A backup, or another day, may still have rows of one who withdrew."""
    for name in declared.keys() - {"payments"}:
        kept = [row for row in rows[name] if name == "subjects" or row["subject"] not in session.withdrawn]
        declared[name], rows[name] = with_flag(declared[name], kept, EXCLUDED, session.excluded)
    flagged = with_flag(declared["subjects"], rows["subjects"], WITHDRAWN, session.withdrawn)
    declared["subjects"], rows["subjects"] = flagged


def _typed(rows: list[dict[str, Any]], columns: Sequence[Column]) -> pd.DataFrame:
    """Whole numbers and flags have NumPy's own types unless some are missing."""
    typed = {}
    for column in columns:
        values = pd.Series([row.get(column.name) for row in rows], dtype=object)
        series = (pd.to_numeric(values) if column.type == "number" else values).astype(_DTYPES.get(column.type, "str"))  # type: ignore[call-overload]
        whole = column.type in ("integer", "boolean") and not series.hasnans
        typed[column.name] = series.astype(series.dtype.numpy_dtype) if whole else series
    return pd.DataFrame(typed)
