"""Treatments and questionnaire answers, which typelab keeps apart from the choices, as columns beside them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from analysis.core.pool import Pool
from analysis.core.sessions import read_session
from experiments.session.journal import FILE_NAME
from experiments.tables.reading import from_frame, read_table
from experiments.tables.table import Table, key_of

Facts = dict[tuple[str, str], dict[str, str]]  # a session and a subject, or "" for all of them -> a name -> its value

# A DataFrame cannot say where it came from, but its rows name their sessions, whose ids are unique.
_loaded: Facts = {}


def remember(tables: Mapping[str, pd.DataFrame]) -> None:
    """The tables of a study that Python has loaded."""
    for name, frame in tables.items():
        if (name == "sessions" or _answers(name)) and len(frame):
            _add(_loaded, from_frame(frame))


def with_study_facts(table: Table, asked: Sequence[str], paths: Sequence[Path]) -> Table:
    """Adds the facts that `asked` mentions and the table lacks, from the sessions or the export that `paths` are in."""
    words = [word for text in asked for word in (text, *re.findall(r"\w+", text))]
    lacking = {key_of(word) for word in words if not table.has(word)}
    if not (lacking and table.has("session") and table.has("subject")):
        return table
    facts = {} if paths else _loaded
    for source in _beside(paths):
        _add(facts, source)
    people = list(zip(table.text("session"), table.text("subject").map(_own_id), strict=True))
    known = {person: facts.get((person[0], ""), {}) | facts.get(person, {}) for person in set(people)}
    added = {key: [known[person].get(key, "") for person in people] for key in sorted(lacking)}
    added = {key: cells for key, cells in added.items() if any(cells)}
    cells = table.cells.assign(**{key: pd.array(values, dtype="str") for key, values in added.items()})
    headings = {**table.headings, **{key: key for key in added}}
    return replace(table, cells=cells, headings=headings, worded=table.worded | set(added))


def _beside(paths: Sequence[Path]) -> Iterator[Table]:
    folders = dict.fromkeys(path.parent for path in paths)
    sessions = tuple(read_session(folder) for folder in folders if (folder / FILE_NAME).is_file())
    if sessions:
        groups = Pool(sessions, ()).by_treatment().items()
        named = [(session.header.session, name) for name, own in groups for session in own.sessions]
        yield from_frame(pd.DataFrame(named, columns=["session", "treatment"]))
    for session in sessions:
        yield from (from_frame(pd.DataFrame(rows)) for name, rows in session.tables.items() if _answers(name) and rows)
    for path in paths:
        if not (path.parent / FILE_NAME).is_file():
            files = (file for file in sorted(path.parent.iterdir()) if file.suffix == path.suffix)
            yield from (read_table(file) for file in files if file.stem == "sessions" or _answers(file.stem))


def _answers(table: str) -> bool:
    return table.endswith("questionnaire")


def _add(facts: Facts, table: Table) -> None:
    if all(map(table.has, ("session", "subject", "question", "kind", "value", "text"))):
        worded = table.text("kind").isin(["choice", "text"])
        answers = table.text("text").where(worded, table.text("value"))
        rows = zip(table.text("session"), table.text("subject"), table.text("question"), answers, strict=True)
        for session, subject, question, answer in rows:
            facts.setdefault((session, _own_id(subject)), {})[key_of(question)] = answer
    elif table.has("session") and table.has("treatment"):
        for session, treatment in zip(table.text("session"), table.text("treatment"), strict=True):
            facts.setdefault((session, ""), {})["treatment"] = treatment


def _own_id(subject: str) -> str:
    """Where several sessions use an id, it has a session in front."""
    return subject.rpartition("/")[2]
