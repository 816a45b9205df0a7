"""All that a task tells analysis. No other module branches on a task's name."""

import inspect
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.core.answer import Verdict
from analysis.core.pool import Pool
from analysis.core.results import Fit, Result
from analysis.report.skeleton import Findings
from experiments.files import read_text
from experiments.tasks import find_task


@dataclass(frozen=True)
class Glance:
    """A quick look at a session that is still running, for the room's monitor."""

    figure: Figure
    membership: pd.DataFrame  # subjects by types
    basis: str  # one sentence on where the types come from
    verdict: str = ""  # its headline, which the monitor adds
    judged: Verdict | None = None  # if the glance has reached one by itself


@dataclass(frozen=True)
class Case:
    """What a verdict is asked of. The report, the monitor and `plan` all ask the same function."""

    rows: pd.DataFrame  # without practice, and with those that a program answered
    design: Any
    seed: int
    results: Sequence[Result] = ()  # the papers' own, where they have been fitted
    checked: bool = True  # whether to add the simulations and the halves, which change no finding

    @property
    def answered(self) -> pd.DataFrame:
        return self.rows[self.rows["source"].isin(["human", "bot"])]


@dataclass(frozen=True)
class Refit:
    model: str
    fit: Fit
    named: bool  # the model has fixed, named types, and does not choose their number
    verdict: Verdict | None = None  # if the refit has reached one by itself


@dataclass(frozen=True, kw_only=True)
class Planning:
    # The standard models, without checks and figures. It takes a session, the names of its true types and a seed.
    refit: Callable[[Pool, Collection[str], int], list[Refit]]
    # From a design, by a subject for whom all turns out best. A lab's script does not tell.
    most_earned: Callable[[Any], Decimal] | None = None
    # If a design sets no limit to pay, sentences that say what the worst case is instead, with {most} for its amount.
    no_ceiling: Callable[[Any], str] = lambda design: ""
    type_of: Callable[[Any, str, str], str] = lambda design, bot, model: bot  # the name that a model has for a bot
    sizes: tuple[int, ...] = (24, 48, 96)
    replicates: int = 20  # as many as two cores do in a few minutes
    least: int = 2  # subjects, below which no types are estimated


@dataclass(frozen=True, kw_only=True)
class TaskAnalysis:
    title: str
    analyse: Callable[[Pool, int], Iterator[Findings]]  # the first within seconds, and then with the slower checks
    judge: Callable[[Case], dict[str, Verdict]] | None = None  # the verdict of each standard model that classifies
    judges_alone: bool = False  # `judge` needs no `Case.results`, and so can run beside `analyse`
    judged_table: str = "choices"
    glance: Callable[[pd.DataFrame, Any], Glance] | None = None  # from the choices so far, and the design
    warm: Callable[[], None] = lambda: None  # compiles the kernels, while the subjects read
    plan: Planning | None = None
    demo_subjects: int = 24
    needs_task: bool = True  # if false, `analyse` works without the task's code, and says itself how designs differ

    def verdicts(
        self, pool: Pool, seed: int, results: Sequence[Result] = (), *, checked: bool = True
    ) -> dict[str, Verdict]:
        if self.judge is None:
            return {}
        rows = pool.table(self.judged_table, silent=True)
        rows = rows[~rows["practice"].astype(bool)] if "practice" in rows else rows
        design = pool.sessions[0].design(find_task(pool.task).design)
        return self.judge(Case(rows, design, seed, results, checked))

    @property
    def methods(self) -> str:
        """What subjects did, and the references: the template methods.txt beside the code of `analyse`, if any."""
        file = Path(inspect.getfile(getattr(self.analyse, "func", self.analyse))).with_name("methods.txt")
        return read_text(file) if file.is_file() else ""
