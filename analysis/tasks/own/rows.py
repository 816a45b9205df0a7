"""A pool's tables with their types, and each row's treatment and round."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from analysis.core.pool import Pool
from experiments.session.columns import Column, How, Who

ADDED = {*Who.model_fields, *How.model_fields, "treatment", "ran_out"}  # columns that are no answer of a task's
ROUNDS = ("round", "period", "trial")
EVERYBODY = "all"  # the treatment of a study that has only one


def declared(pool: Pool) -> dict[str, dict[str, Column]]:
    """The columns of each table. A task may have gained some between two sessions."""
    tables: dict[str, dict[str, Column]] = {}
    for session in pool.sessions:
        for name, columns in session.header.tables.items():
            tables.setdefault(name, {}).update({column.name: column for column in columns})
    return tables


def typed(rows: pd.DataFrame, columns: Iterable[Column]) -> pd.DataFrame:
    """A journal keeps exact numbers as text. A missing number is NaN, with which NumPy can compute."""
    rows = rows.copy()
    for column in columns:
        if column.name in rows and column.type != "string" and rows[column.name].dtype != bool:
            rows[column.name] = pd.to_numeric(rows[column.name].map(_number), errors="coerce")
    return rows


def _number(value: object) -> object:
    return int(value) if isinstance(value, bool) else value


def table_of(pool: Pool, name: str) -> pd.DataFrame:
    """Every row, with its treatment: that of the row, of its session, or both."""
    having = replace(pool, sessions=tuple(s for s in pool.sessions if name in s.tables), everyone=pool.labels)
    rows = typed(having.table(name, silent=True), declared(pool)[name].values())
    groups = pool.by_treatment()
    of_session = {s.header.session: label for label, own in groups.items() for s in own.sessions}
    owns = rows["treatment"] if "treatment" in rows else [None] * len(rows)

    def treatment(own: object, label: str) -> str:
        if pd.isna(own):
            return label if len(groups) > 1 else EVERYBODY
        return str(own) if len(groups) == 1 or label in ("unnamed", str(own)) else f"{own} ({label})"

    return rows.assign(treatment=[treatment(own, of_session[s]) for own, s in zip(owns, rows["session"], strict=True)])


def treatment_of_subjects(pool: Pool) -> "pd.Series[str]":
    """From the rows, if they give each subject a single treatment, and otherwise from the sessions' designs."""
    of_sessions = pool.treatment_of_subjects()
    named = [table_of(pool, name) for name, columns in declared(pool).items() if "treatment" in columns]
    if not named:
        return of_sessions
    pairs = pd.concat([rows[["subject", "treatment"]] for rows in named]).drop_duplicates()
    if pairs["subject"].duplicated().any():
        return of_sessions
    return pairs.set_index("subject")["treatment"].reindex(of_sessions.index).fillna(of_sessions)


def ran_out(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["ran_out"].eq(1) if "ran_out" in rows else pd.Series(False, rows.index)


def rounds_of(rows: pd.DataFrame) -> "pd.Series[float]":
    """Named after its column. A table without one is counted through for each subject."""
    for name in ROUNDS:
        if name in rows and pd.api.types.is_numeric_dtype(rows[name]) and rows[name].notna().all():
            return rows[name].astype(float)
    return (rows.groupby("subject").cumcount() + 1.0).rename("subject's row")
