"""A session of bots alone."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from devices.payment import Payment
from experiments.session.booking import book_bots, new_header
from experiments.session.design import Design, RoomDesign
from experiments.session.journal import Journal
from experiments.session.matching import spare_and_stand_ins
from experiments.session.outputs import check_free, write_outputs
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.task import Task
from experiments.session.texts import load_texts
from experiments.session.variety import with_outsiders


def new_simulation(
    task: Task[Any],
    design: Design,
    subjects: int,
    seed: int,
    population: Mapping[str, float] | None,
    folder: Path,
    pace_s: float = 0.0,
) -> Journal:
    """The journal, ready for a Runner."""
    texts = load_texts(task.name, design)
    shares = with_outsiders(population or task.shares, task.bots, design)
    bookings = book_bots(task, design.day_count(), subjects, seed, shares)
    if isinstance(design, RoomDesign):
        spare_and_stand_ins(design, subjects)
    check_free(folder)
    header = new_header(task, texts, bookings, seed, pace_s=pace_s, simulated=True)
    return Journal.create(folder, header.model_dump(mode="json"))


def simulate(
    task: Task[Any], design: Design, subjects: int, seed: int, population: Mapping[str, float] | None, folder: Path
) -> list[Payment]:
    """Play it to its end, and write its files."""
    with new_simulation(task, design, subjects, seed, population, folder) as journal:
        asyncio.run(Runner(task, Record(journal)).run(None))
        return list(write_outputs(Record(journal)))
