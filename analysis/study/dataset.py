"""Sessions as typed tables with a codebook: what `typelab.load` gives and `typelab export` writes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from analysis.core.pool import ID_COLUMNS, Pool
from analysis.core.sessions import Session
from experiments.session.columns import Column, scoped
from experiments.session.journal import Journal
from experiments.session.outputs import table_rows
from experiments.session.record import Record

_DTYPES = {"integer": "Int64", "number": "float64", "boolean": "boolean"}
_SESSION = Column(name="session", type="string", description="The session's id")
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
            for table, own in declared.items():
                name = table_name(session, table, sessions)
                known = columns.setdefault(name, {})
                known |= {column.name: column for column in (*own, _SESSION) if column.name not in known}
                rows.setdefault(name, []).extend(pool.labelled(header.session, row) for row in own_rows[table])
            facts = header.session, task, treatments[header.session], session.closed, header.simulated
            listed.append(dict(zip((c.name for c in SESSIONS), (*facts, header.versions["typelab"]), strict=True)))
    rows["sessions"], columns["sessions"] = listed, {column.name: column for column in SESSIONS}
    declared = {name: tuple(own.values()) for name, own in columns.items()}
    return Dataset(tuple(sessions), {name: _typed(rows[name], own) for name, own in declared.items()}, declared, labels)


def _typed(rows: list[dict[str, Any]], columns: Sequence[Column]) -> pd.DataFrame:
    """Whole numbers and flags have NumPy's own types unless some are missing."""
    typed = {}
    for column in columns:
        values = pd.Series([row.get(column.name) for row in rows], dtype=object)
        series = (pd.to_numeric(values) if column.type == "number" else values).astype(_DTYPES.get(column.type, "str"))  # type: ignore[call-overload]
        whole = column.type in ("integer", "boolean") and not series.hasnans
        typed[column.name] = series.astype(series.dtype.numpy_dtype) if whole else series
    return pd.DataFrame(typed)
