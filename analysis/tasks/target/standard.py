"""The standard analysis of target sessions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.pool import Pool
from analysis.models.outlier_learning import classify, jumps, verdict
from analysis.models.outlier_learning.model import assemble, prepare, typed, with_filter_check
from analysis.models.outlier_learning.optimum import Stakes
from analysis.models.outlier_learning.trials import SESSION_COLUMNS, read_trials
from analysis.report.skeleton import Findings
from analysis.tasks.declaration import Case, Glance, TaskAnalysis
from analysis.tasks.target import figures
from analysis.tasks.target.plan import PLAN
from analysis.tasks.target.report import report
from experiments.errors import InputError
from experiments.tables.reading import from_frame
from experiments.tables.table import Table
from experiments.tasks.target.model import Process
from experiments.tasks.target.rules import Rules, TargetDesign


def analyse(pool: Pool, seed: int) -> Iterator[Findings]:
    """Yields the answer first, and again with each subject's plot and the check of the filter."""
    designs = pool.designs(TargetDesign)
    design, stakes = designs[0], Stakes.of(designs[0])
    if any(Stakes.of(other) != stakes or other.payment.currency != design.payment.currency for other in designs):
        raise InputError(
            "These sessions differ in their [game] rules or their bonus, so they share no optimum. Analyze them apart."
        )
    paid = pool.paid_choices(silent=True)
    answered = paid.loc[paid["source"].isin(["human", "bot"]), "subject"]
    if answered.empty:
        headline = "Nobody has played a trial for money yet, so there is nothing to classify."
        yield Findings(headline=headline, warnings=pool.warnings(designs))
        return
    trials, jump, notes = prepare(_table(paid[paid["subject"].isin(answered.unique())]), stakes)
    result = assemble(trials, stakes, jump)
    result = replace(result, warnings=(*pool.warnings(designs), *notes, *result.warnings))
    yield replace(report(design, result, trials), pending="each subject's own plot and the check of the filter")
    yield report(design, with_filter_check(result, trials, stakes, seed), trials)


def judge(case: Case) -> dict[str, Verdict]:
    trials, _ = read_trials(_table(case.rows[case.rows["subject"].isin(case.answered["subject"].unique())]))
    trials = jumps.marked(trials, jumps.threshold(trials, case.design.game)[0])
    return {"outlier-learning": verdict.judge(trials, case.seed, checked=case.checked)}


def glance(choices: pd.DataFrame, design: TargetDesign) -> Glance:
    trials, _ = read_trials(_table(choices))
    trials = jumps.marked(trials, jumps.threshold(trials, design.game)[0])
    membership, _ = typed(classify.cell_means(trials))
    return Glance(
        figures.rate_curves(trials, membership.idxmax(axis=1).astype(str), design.game),
        membership,
        "From each subject's learning rates so far. Who tells outliers apart shows only in the second block.",
    )


def warm() -> None:
    from analysis.models.outlier_learning.particles import particle_track

    particle_track(Process.of(Rules(), "anomaly"), np.zeros(2), 0.0, 0, particles=4)


def _table(choices: pd.DataFrame) -> Table:
    return from_frame(choices.filter(SESSION_COLUMNS), "The sessions")


ANALYSIS = TaskAnalysis(
    title="Learning under outlier risk",
    analyse=analyse,
    judge=judge,
    judges_alone=True,
    glance=glance,
    warm=warm,
    plan=PLAN,
    demo_subjects=16,
)
