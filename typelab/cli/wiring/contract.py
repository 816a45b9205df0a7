"""What every task must do: `typelab check` and the tests hold them to it."""

import asyncio
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from experiments.errors import InputError
from experiments.files import write_text
from experiments.session.audit import Finding, audit
from experiments.session.design import GroupDesign, RoomDesign, load_design, to_toml
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.outputs import table_files
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.simulation import simulate
from experiments.session.task import Task
from experiments.station.rehearsal import faults_of

CUTS = 12  # places at which a session is cut off and resumed


def contract(task: Task[Any], design: Any, scratch: Path) -> Iterator[Finding]:
    heads = design.group_size() if isinstance(design, GroupDesign) else 2 if isinstance(design, RoomDesign) else 1
    if isinstance(design, GroupDesign) and design.room.matching == "strangers":
        heads *= design.match_count()

    def simulated(folder: str, bot: str) -> Path:
        simulate(task, design, heads, 1, {bot: 1.0}, scratch / folder)
        return scratch / folder

    bots = list(task.shares)[:2] if task.parts else list(task.bots)
    for number, bot in enumerate(bots):
        failed = _read(
            simulated(f"bot{number}", bot), lambda r: [f.text for f in asyncio.run(audit(r, task)) if not f.passed]
        )
        yield Finding(not failed, f"The bot {bot} plays, is paid, and its session verifies. {' '.join(failed)}".strip())
    whole, tables = scratch / "bot0", _read(scratch / "bot0", _tables)
    yield Finding(
        _read(simulated("again", bots[0]), _tables) == tables,
        "The same seed gives the same tables. For that, chance must come from seat.random alone.",
    )
    yield Finding(
        all(_resumed(task, whole, cut, scratch) == tables for cut in _cuts(whole)), "It resumes from any point."
    )
    bare = _read(whole, lambda r: [c.name for table in r.header.tables.values() for c in table if not c.description])
    yield Finding(not bare, "The codebook describes every column." + (f" It lacks {', '.join(bare)}." if bare else ""))
    printed = write_text(scratch / "design.toml", to_toml(task.design()))
    yield Finding(load_design(task.design, printed) == task.design(), "The printed design reads back as the defaults.")
    faults = _read(whole, lambda record: faults_of(Runner(task, record)))
    yield Finding(not faults, " ".join(["Its screens draw, and no text overlaps or leaves the page.", *faults[:3]]))


def _read(folder: Path, question: Callable[[Record], Any]) -> Any:
    with Journal.open(folder) as journal:
        return question(Record(journal))


def _tables(record: Record) -> dict[str, str]:
    return table_files(record, record.payments())


def _cuts(folder: Path) -> list[int]:
    events = _read(folder, lambda record: record.journal.count())
    return sorted({1, 4, events - 2, *range(7, events, events // (CUTS - 3) | 1)})


def _resumed(task: Task[Any], whole: Path, kept: int, scratch: Path) -> dict[str, str] | None:
    folder = scratch / f"cut{kept}"
    folder.mkdir()
    with closing(sqlite3.connect(shutil.copy(whole / FILE_NAME, folder))) as db:
        db.executescript(f"DROP TRIGGER no_delete; DELETE FROM events WHERE id > {kept};")
    with Journal.open(folder, write=True) as journal:
        try:
            asyncio.run(Runner(task, Record(journal)).run(None))
        except InputError:
            return None
        return _tables(Record(journal))
