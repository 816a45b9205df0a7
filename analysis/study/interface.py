"""The Python interface to sessions. docs/guide/python.md describes it."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.core import executor
from analysis.core.sessions import Session
from analysis.models.shared.study_facts import remember
from analysis.report.skeleton import Analysis
from analysis.study import reports
from analysis.study.dataset import dataset
from analysis.study.finding import find_sessions
from experiments.errors import InputError, suggestion
from experiments.session import simulation
from experiments.session.design import build_design, load_design
from experiments.tables import reading
from experiments.tasks import find_task

File = str | os.PathLike[str]


class Study:
    """One or more sessions, from `load` or `simulate`. The tables hold every row, with its flags."""

    def __init__(self, sessions: Sequence[Session], notes: Sequence[str]) -> None:
        self._data = dataset(sessions)
        self.warnings = tuple(notes)
        remember(self._data.tables)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._data.tables

    @property
    def choices(self) -> pd.DataFrame:
        if "choices" not in self.tables:
            raise InputError(f"These sessions have several tasks. Pick from .tables: {', '.join(self.tables)}.")
        return self.tables["choices"]

    @property
    def payments(self) -> pd.DataFrame:
        return self.tables["payments"]

    @cached_property
    def codebook(self) -> pd.DataFrame:
        return self._data.codebook

    def analyze(self, task: str | None = None, *, seed: int = 0, verdict: bool = True) -> Analysis:
        """The task's standard models and report, as `typelab analyze` makes them."""
        parts = [part for session in self._data.sessions for part in session.parts()]
        chosen = [part for part in parts if task in (None, part.header.task)]
        if not chosen:
            raise InputError(
                f"These sessions have no {task!r}. {suggestion(str(task), {p.header.task for p in parts})}"
            )
        with executor.using(None):
            return dict(reports.analyse(chosen, self.warnings, seed, verdict=verdict))[""]

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name} {len(table):,}" for name, table in self.tables.items())
        return f"<Study of {len(self._data.sessions)} session(s); rows: {sizes}>"


def load(*folders: File, include_simulated: bool = False) -> Study:
    """The sessions in or below these folders. Beside people's, simulated ones are left out unless asked for."""
    if not folders:
        raise InputError("Give load at least one folder.")
    return Study(*find_sessions([Path(folder) for folder in folders], include_simulated=include_simulated))


def simulate(
    task: str,
    subjects: int,
    *,
    seed: int = 0,
    design: File | Mapping[str, Any] | None = None,
    population: Mapping[str, float] | None = None,
    out: File | None = None,
) -> Study:
    """Let bots play a session. `design` is a file, or its keys as a dict. Only with `out` is the session kept."""
    found = find_task(task)
    if (
        subjects < 1
        or seed < 0
        or (population is not None and (min(population.values(), default=-1) < 0 or not any(population.values())))
    ):
        raise InputError("simulate needs a subject, a seed from 0, and shares that are not negative and not all zero.")
    if isinstance(design, Mapping):
        chosen = build_design(found.design, design, "design").with_files(Path())
    else:
        chosen = load_design(found.design, None if design is None else Path(design))

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, ThreadPoolExecutor(1) as thread:
        folder = Path(scratch if out is None else out)
        # In a thread, since a notebook's own has an event loop already.
        thread.submit(simulation.simulate, found, chosen, subjects, seed, population, folder).result()
        return load(folder)


def read_table(file: File, *, sheet: str | None = None, encoding: str | None = None) -> pd.DataFrame:
    """Any file that `fit` reads. A column is numeric if all of it is, except `subject` and ids such as 007."""
    return reading.read_with_warnings(Path(file), sheet=sheet, encoding=encoding).typed()
