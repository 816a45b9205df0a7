"""What only a session of some size shows: treatments side by side, and whether a task's models fit its data."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from analysis.core.pool import pools
from analysis.study.plan.replicate import Scenario, play
from analysis.tasks.own import declares_models
from analysis.tasks.own.fitting import common_models, fitted
from analysis.tasks.own.rows import table_of
from experiments.errors import InputError
from experiments.session.audit import Finding
from experiments.session.design import GroupDesign
from experiments.session.matching import treatments_apart
from experiments.session.mistakes import explained
from experiments.session.task import Task
from experiments.session.texts import Texts

HEADS = 12


def whole_session(task: Task[Any], texts: Texts) -> Iterator[Finding]:
    design, heads = texts.design, max(HEADS, len(texts.treated))
    if isinstance(design, GroupDesign):
        groups = max(2, design.match_count()) if design.room.matching == "strangers" else 1
        heads = design.group_size() * max(-(-heads // design.group_size()), groups * treatments_apart(design))
    scenario = Scenario(task.name, design.model_dump(mode="json"), texts.sources, task.shares, (heads,))
    faults: list[str] = []
    with _noting(faults):
        session, _ = play(scenario, heads, 1)
    if faults or len(texts.treated) > 1:
        yield _finding(f"A session of {heads} plays" + " with all treatments" * bool(texts.treated) + ".", faults)
    if faults or not any(part.models for part in task.parts or [task]):
        return
    for pool in pools([session], ()):
        with _noting(faults):
            if declares_models(pool.task):
                for name, model in common_models(pool).items():
                    fitted(name, model, table_of(pool, model.table), 0, verdict=False)
    faults += [
        f"{part.name}/task.py must have the words models= for analysis to find them."
        for part in task.parts or [task]
        if part.models and not declares_models(part.name)
    ]
    yield _finding(f"Its models can be fitted to {heads} bots.", faults)


@contextmanager
def _noting(faults: list[str]) -> Iterator[None]:
    """A fit's progress is not shown."""
    log = logging.getLogger("typelab")
    level = log.level
    log.setLevel(level if level == logging.DEBUG else logging.WARNING)
    try:
        yield
    except Exception as error:
        if not (located := explained(error)) and not isinstance(error, InputError):
            raise
        faults.append(str(located or error))
    finally:
        log.setLevel(level)


def _finding(claim: str, faults: list[str]) -> Finding:
    return Finding(not faults, "\n       ".join([claim, *faults]))
