"""The one outline of a task's report, which the task fills with its findings."""

import html
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from analysis.core.display import publish
from analysis.core.display.blocks import Block, Grid, Plot, Section, Text, counted
from analysis.core.pool import Pool
from analysis.core.results import Result
from analysis.report.page import Report
from analysis.report.verdict import verdict_sections
from experiments.files import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IDENTICAL = Text(
    "From here on, the members of a type are taken to be identical. That is how such results are usually published, "
    "but it finds types more readily than the verdict does, and is surer of them than it should be.",
    "aside",
)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """In the order of the page. A part that is empty is left out."""

    headline: str  # the answer, in one sentence
    heading: str = "The paper's own answer"  # of that answer, where a verdict stands above it
    notes: Sequence[str] = ()  # those of the warnings that bear on a verdict too
    results: tuple[Result, ...] = ()  # the first has the types that are compared across treatments and tasks
    observations: str = ""  # how many, such as "360 choices"
    pending: str = ""  # what is still being computed. This, and nothing else, makes a report provisional.
    compared: Sequence[Section] = ()  # the verdict across treatments
    answer: Sequence[Block] = ()
    warnings: Sequence[str] = ()
    types: Sequence[Block] = ()
    first: Sequence[Section] = ()  # what a reader must have seen to make sense of the subjects' types
    who: Sequence[Block] = ()
    play: Sequence[Section] = ()
    estimates: Sequence[Section] = ()
    checks: Sequence[Section] = ()


@dataclass(frozen=True)
class Analysis:
    """A task's standard results, and their report."""

    results: tuple[Result, ...]
    report: Report
    provisional: str = ""  # the notice that a later one will replace it

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The report's tables, by caption."""
        return {block.caption: block.frame for block in self.report.blocks if isinstance(block, Grid)}

    @property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, by caption."""
        return {block.caption: block.figure for block in self.report.blocks if isinstance(block, Plot)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """The report, its tables as LaTeX and CSV, its figures as PDF and SVG, and each result in a folder."""
        write_text(Path(folder) / "report.html", self.report.to_html())
        blocks = [block for block in self.report.blocks if isinstance(block, Grid | Plot)]
        for name, block in zip(publish.file_names(block.caption for block in blocks), blocks, strict=True):
            if isinstance(block, Grid):
                publish.save_table(Path(folder) / "tables" / name, block)
            else:
                publish.save_figure(Path(folder) / "figures" / name, block.figure)
        for result in self.results:
            result.save(Path(folder) / result.model)

    def __repr__(self) -> str:
        return f"<Analysis: {self.report.headline}>"

    def _repr_html_(self) -> str:
        return f'<iframe sandbox srcdoc="{html.escape(self.report.to_html())}" width="100%" height="800"></iframe>'


def laid_out(title: str, pool: Pool, found: Findings, methods: Sequence[Block]) -> Analysis:
    provisional = [
        f"This first answer is provisional, and may change when the report is written again with {found.pending}."
    ] * bool(found.pending)
    judged = [result for result in found.results if result.verdict]
    notes = [text for text in dict.fromkeys(found.notes) if judged]
    notices = [Text(text, "notice") for text in found.warnings if text not in notes]
    lead = [Text(found.headline, "lead"), *(Text(text, "notice") for text in provisional), *[IDENTICAL] * bool(judged)]
    sections = [
        *verdict_sections(judged, notes),
        *found.compared,
        Section(found.heading if judged else "The answer", [*lead, *found.answer, *notices, *found.types]),
        *found.first,
        Section("Who is which" + " in that answer" * bool(judged), found.who),
        *found.play,
        *found.estimates,
        *found.checks,
        Section("Methods", methods),
    ]
    subjects = {subject for result in found.results for subject in result.best.membership.index}
    counts = ", ".join(filter(None, [counted(len(subjects), "subject"), found.observations]))
    subtitle = f"{counts} · {pool.origin}" if subjects else pool.origin
    results = tuple(replace(r, simulated=pool.simulated, warnings=(*r.warnings, *provisional)) for r in found.results)
    report = Report(title, subtitle, pool.simulated, [section for section in sections if section.blocks])
    return Analysis(results, report, "".join(provisional))


def how_sure(subjects: pd.DataFrame) -> str:
    sure = (subjects["probability"] >= 0.9).sum()
    return f"{sure} of {len(subjects)} subjects are classified with a probability of at least 90%."


def fits_table(result: Result) -> pd.DataFrame:
    """A row for each fit, with its criteria and diagnostics."""
    diagnostics = pd.DataFrame([dict(fit.diagnostics) for fit in result.fits])
    return result.summary.join(diagnostics.drop(columns=result.summary.columns, errors="ignore"))
