"""The analysis of any sessions together: each task's own, treatments compared, and types crossed between tasks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pandas as pd

from analysis.core import provenance
from analysis.core.display.blocks import Block, Section, Text, counted, grid
from analysis.core.pool import Pool, pools
from analysis.core.results import Result
from analysis.core.sessions import Session
from analysis.report.methods import methods
from analysis.report.page import Report
from analysis.report.skeleton import Analysis, Findings, laid_out
from analysis.study import comparisons
from analysis.tasks import analysis_of, has_analysis
from experiments.errors import InputError
from experiments.files import write_text

LEAST_IN_BOTH = 2


def analyse(sessions: Sequence[Session], notes: Sequence[str], seed: int) -> Iterator[tuple[str, Analysis]]:
    """Analysiss, each with the name of its report. That of the only report, or of the overview of several, is "".

    Every task has its first report before any has its slower checks.
    """
    found = [pool for pool in pools(sessions, notes) if has_analysis(pool.task)]
    if not found:
        analysis_of(sessions[0].header.task)  # raises, with the remedy
    begun = {name: run for pool in found for name, run in _begin(pool, seed).items()}
    for name, (_, first, _) in begun.items():
        yield name * (len(begun) > 1), first
    latest = {name: (pool, first) for name, (pool, first, _) in begun.items()}
    if len(begun) > 1:
        yield "", _overview(latest, seed)
    for name, (pool, _, later) in begun.items():
        for stage in later:
            latest[name] = pool, stage
            yield name * (len(begun) > 1), latest[name][1]
    if len(begun) > 1 and any(latest[name][1] is not first for name, (_, first, _) in begun.items()):
        yield "", _overview(latest, seed)  # a later stage may have changed who is which


def _begin(pool: Pool, seed: int) -> dict[str, tuple[Pool, Analysis, Iterator[Analysis]]]:
    """One report for a task, unless its treatments differ so much that no one model describes them all."""
    later = stages(pool, seed)
    try:
        return {pool.task: (pool, next(later), later)}
    except InputError as error:
        groups = pool.by_treatment()
        if len(groups) == 1:
            raise
        reason = f"Each treatment is analysed apart. {str(error).partition('. ')[0].rstrip('.')}."
    return {
        f"{pool.task}-{number}": run
        for number, (name, own) in enumerate(groups.items(), 1)
        for run in _begin(replace(own, treatment=name, notes=(*own.notes, reason)), seed).values()
    }


def stages(pool: Pool, seed: int) -> Iterator[Analysis]:
    """One task's report: at first provisional, if it has slower checks."""
    declared = analysis_of(pool.task)
    inputs = [{"name": session.header.session, "sha256": session.digest} for session in pool.sessions]
    designs = {name: own.sessions[0].public_design for name, own in pool.by_treatment().items()}
    record = provenance.record(inputs, seed, {"designs": designs})
    for found in declared.analyse(pool, seed):
        results = tuple(replace(result, provenance=record) for result in found.results)
        section = methods(pool, results, seed, declared.methods) if results else []
        yield laid_out(declared.title, pool, _with_treatments(pool, replace(found, results=results), seed), section)


def _with_treatments(pool: Pool, found: Findings, seed: int) -> Findings:
    membership, treatments = _membership(found.results), pool.treatment_of_subjects()
    if membership is None or treatments.loc[membership.index].nunique() < 2:
        return found
    table = comparisons.by_treatment(membership, treatments, seed)
    main, *others = found.results
    blocks = comparisons.treatment_blocks(table, interactive="other_source" in pool.table("choices"))
    results = replace(main, checks={**main.checks, "types_by_treatment": table}), *others
    return replace(found, results=results, first=[Section("Types by treatment", blocks), *found.first])


def store(stage: Analysis, folder: Path) -> Path:
    """Write the fits, and then the page, whose path this returns."""
    for result in stage.results:
        write_text(folder / "fits" / f"{result.model}.json", result.to_json())
    return write_text(folder / "report.html", stage.report.to_html())


def _membership(results: Sequence[Result]) -> pd.DataFrame | None:
    typed = results[0].best.membership.dropna() if results and results[0].selected else None
    return typed if typed is not None and min(typed.shape) > 1 else None


def _overview(reports: dict[str, tuple[Pool, Analysis]], seed: int) -> Analysis:
    rows = [
        (
            name,
            pool.treatment or " / ".join(pool.by_treatment()).replace("unnamed", ""),
            stage.report.headline,
            f"{name}/report.html",
        )
        for name, (pool, stage) in reports.items()
    ]
    frame = pd.DataFrame(rows, columns=["name", "treatment", "answer", "file"])
    columns = {"name": "Task", "treatment": "Treatment", "answer": "Result", "file": "Report"}
    listed = grid("Each has a full report of its own", frame, {key: (heading, "") for key, heading in columns.items()})
    sections = [Section("Results", [Text(f"These sessions make {counted(len(reports), 'report')}.", "lead"), listed])]
    typed = {
        name: membership.set_axis([pool.person(subject) for subject in membership.index])
        for name, (pool, stage) in reports.items()
        if (membership := _membership(stage.results)) is not None
    }
    blocks: list[Block] = []
    for first, second in combinations(typed, 2):
        both = typed[first].index.intersection(typed[second].index)
        if len(both) >= LEAST_IN_BOTH and reports[first][0].task != reports[second][0].task:
            counts, p = comparisons.crossed(typed[first].loc[both], typed[second], seed)
            blocks += comparisons.crossing_blocks((first, second), counts, p)
    if blocks:
        note = Text(
            "The same id in two tasks is taken to be one person, unless several people have it in one of them.", "aside"
        )
        sections.append(Section("Types across tasks", [*blocks, note]))
    everything = Pool(tuple({s.header.session: s for pool, _ in reports.values() for s in pool.sessions}.values()), ())
    return Analysis((), Report("Overview", everything.origin, everything.simulated, sections))
