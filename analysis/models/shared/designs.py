"""The design under which a table's choices were made."""

from pathlib import Path

from analysis.core.sessions import design_values, stored_design
from experiments.session.design import D, load_design
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.record import Record
from experiments.tables.table import Table


def design_of(table: Table, file: Path | None, task: str, kind: type[D]) -> D | None:
    """That of --design. Without it, a session's own table finds its design in the journal next to it."""
    if file is not None:
        return load_design(kind, file)
    if not (table.path and table.has("session") and (table.path.parent / FILE_NAME).is_file()):
        return None
    with Journal.open(table.path.parent) as journal:
        header = Record(journal).header
    if task in header.task.split("+") and (table.text("session") == header.session).all():
        return stored_design(kind, design_values(header, task), journal.path)
    return None
