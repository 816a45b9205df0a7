"""The analysis of any sessions together: each task's own, treatments compared, and types crossed between tasks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations
from pathlib import Path

import pandas as pd

from analysis.core import provenance
from analysis.core.answer import Verdict
from analysis.core.display.blocks import Block, Section, Text, counted, grid
from analysis.core.executor import meanwhile
from analysis.core.pool import Pool, pools
from analysis.core.results import Result
from analysis.core.sessions import Session
from analysis.report.methods import methods
from analysis.report.page import Report
from analysis.report.skeleton import Analysis, Findings, laid_out
from analysis.study import comparisons
from analysis.tasks import analysis_of, finds_types, has_analysis
from analysis.tasks.own.rows import treatment_of_subjects
from experiments.errors import InputError
from experiments.files import write_text
from experiments.tasks import find_task

LEAST_IN_BOTH = 2


def analyse(
    sessions: Sequence[Session], notes: Sequence[str], seed: int, *, verdict: bool = True
) -> Iterator[tuple[str, Analysis]]:
    """Analyses, each with the name of its report. That of the only report, or of the overview of several, is "".

    Every task has its first report before any has its slower checks. A mere description stands aside, under its
    task's name, if another task finds types.
    """
    found = [pool for pool in pools(sessions, notes) if has_analysis(pool.task)]
    if not found:
        analysis_of(sessions[0].header.task)  # raises, with the remedy
    if typed := [pool for pool in found if finds_types(pool.task)]:
        aside, found = [pool for pool in found if not finds_types(pool.task)], typed
        yield from ((pool.task, stage) for pool in aside for stage in stages(pool, seed))
    begun = {name: run for pool in found for name, run in _begin(pool, seed, verdict).items()}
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


def _begin(pool: Pool, seed: int, verdict: bool) -> dict[str, tuple[Pool, Analysis, Iterator[Analysis]]]:
    """One report for a task, unless its treatments differ so much that no one model describes them all."""
    later = stages(pool, seed, verdict=verdict)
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
        for run in _begin(replace(own, treatment=name, notes=(*own.notes, reason)), seed, verdict).values()
    }


def stages(pool: Pool, seed: int, *, verdict: bool = True) -> Iterator[Analysis]:
    """One task's report: at first provisional, if it has slower checks. The verdict is the same in every stage."""
    declared = analysis_of(pool.task, verdict=verdict)
    inputs = [{"name": session.header.session, "sha256": session.digest} for session in pool.sessions]
    designs = {name: own.sessions[0].public_design for name, own in pool.by_treatment().items()}
    record = provenance.record(inputs, seed, {"designs": designs})
    notes = pool.warnings(pool.designs(find_task(pool.task).design)) if declared.needs_task else []
    findings, verdicts = declared.analyse(pool, seed), dict[str, Verdict]()
    with meanwhile(*[partial(declared.verdicts, pool, seed)] * (verdict and declared.judges_alone)) as early:
        first = next(findings)
        if verdict and first.results:
            verdicts = early[0]() if early else declared.verdicts(pool, seed, first.results)
    for found in chain([first], findings):
        results = tuple(replace(r, provenance=record, verdict=verdicts.get(r.model, r.verdict)) for r in found.results)
        found = replace(found, notes=[*notes, *found.notes])
        section = methods(pool, results, seed, declared.methods) if results else []
        yield laid_out(declared.title, pool, _with_treatments(pool, replace(found, results=results), seed), section)


def _with_treatments(pool: Pool, found: Findings, seed: int) -> Findings:
    if not found.results or not found.results[0].selected:
        return found
    (main, *others), treatments = found.results, treatment_of_subjects(pool)
    interactive, checks, compared, first = _interactive(pool), dict(main.checks), [], []
    if main.verdict and treatments.reindex(main.verdict.explained.index).nunique() > 1:
        if len(main.verdict.types) > 1:
            table = comparisons.by_treatment(main.verdict.explained, treatments, seed)
            compared = comparisons.treatment_blocks(table, interactive=interactive, whose=", by the verdict")
        else:
            table = comparisons.by_degree(main.verdict.space.loc[main.verdict.explained.index], treatments, seed)
            compared = comparisons.degree_blocks(table)
        checks["verdict_by_treatment"] = table
    membership = main.best.membership.dropna()
    if min(membership.shape) > 1 and treatments.loc[membership.index].nunique() > 1:
        checks["types_by_treatment"] = comparisons.by_treatment(membership, treatments, seed)
        first = comparisons.treatment_blocks(checks["types_by_treatment"], interactive=interactive)
    return replace(
        found,
        results=(replace(main, checks=checks), *others),
        compared=[Section("Treatments compared", compared)],
        first=[Section("Types by treatment", first), *found.first],
    )


def _interactive(pool: Pool) -> bool:
    return any("room" in session.header.design for session in pool.sessions)


def store(stage: Analysis, folder: Path) -> Path:
    """Write the fits, and then the page, whose path this returns."""
    for result in stage.results:
        write_text(folder / "fits" / f"{result.model}.json", result.to_json())
    return write_text(folder / "report.html", stage.report.to_html())


def _membership(results: Sequence[Result]) -> pd.DataFrame | None:
    """By the verdict, if there is one."""
    typed = results[0].best.membership.dropna() if results and results[0].selected else None
    typed = results[0].verdict.explained if results and results[0].verdict else typed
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
