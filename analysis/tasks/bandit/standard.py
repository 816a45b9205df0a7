"""The standard analysis of bandit sessions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.pool import Pool
from analysis.core.results import Result
from analysis.models.gaze_beliefs import REPLICATES, THRESHOLD
from analysis.models.gaze_beliefs.estimates import Unidentified
from analysis.models.gaze_beliefs.hidden_markov import Chains, normalised
from analysis.models.gaze_beliefs.measure import MOUSE, read_gaze
from analysis.models.gaze_beliefs.model import fit_sample
from analysis.models.gaze_beliefs.sample import Sample
from analysis.models.learning import describe, verdict
from analysis.models.learning.individual import individual_fit, subject_fits
from analysis.models.learning.likelihoods import Reinforced
from analysis.models.learning.model import fit_trials
from analysis.models.shared.bandit_trials import listed, read_trials
from analysis.report.skeleton import Findings
from analysis.tasks.bandit.comparisons import compare
from analysis.tasks.bandit.figures import play_plot
from analysis.tasks.bandit.plan import PLAN
from analysis.tasks.bandit.quality import gaze_quality
from analysis.tasks.bandit.report import report
from analysis.tasks.bandit.report_gaze import quality_section
from analysis.tasks.declaration import Case, Glance, TaskAnalysis
from experiments.errors import InputError
from experiments.tables.reading import from_frame
from experiments.tasks.bandit.rules import BanditDesign

COLUMNS = ["subject", "block", "trial", "choice", "reward"]


def analyse(pool: Pool, seed: int) -> Iterator[Findings]:
    """Yields the answer first, and again with the bootstrap of the beliefs from gaze."""
    designs = pool.designs(BanditDesign)
    design = designs[0]
    if any(other.game != design.game for other in designs):
        raise InputError(
            "These sessions differ in their [game] chances, and so in what to believe. Analyze them apart."
        )
    choices = pool.table("choices")
    paid = pool.paid_choices()
    quality = gaze_quality(choices if paid.empty else paid)
    notes = [*pool.warnings(designs), *_tracking_notes(choices if paid.empty else paid, quality)]
    if not paid.duplicated(["subject", "block"]).any():
        headline = "Too little has been played for money to say how anybody learns."
        yield Findings(headline=headline, warnings=notes, first=[quality_section(quality)])  # practice shows bad gaze
        return

    table = from_frame(paid[[*COLUMNS, "gaze", "tracker"]], "The sessions")
    trials, gaps = read_trials(table)
    scaled, unseen = read_gaze(table, trials) if paid["gaze"].notna().any() else (np.full(len(trials), np.nan), [])
    sample = Sample(trials, scaled, THRESHOLD)

    def beliefs(replicates: int) -> Result:
        result = fit_sample(sample, design.game, seed, replicates=replicates)
        return replace(result, warnings=(*unseen, *result.warnings))

    gaze = None
    if len(quality):
        try:
            gaze = beliefs(0)
        except Unidentified as reason:
            notes.append(f"Beliefs cannot be estimated from gaze: {reason}.")
    learning = fit_trials(trials, design.game, seed)
    compared = compare(trials, design, learning, gaze if gaze and gaze.best.diagnostics["identified"] else None, seed)
    checks = {
        **learning.checks,
        **compared,
        "totals": describe.totals(trials, design.game, compared["payoffs"]["wins"].iloc[0]),
        "measures": describe.measures(paid, scaled),
        "reversals": describe.around_reversals(paid),
        "gaze_quality": quality,
    }
    learning = replace(learning, checks=checks, warnings=(*notes, *gaps, *learning.warnings))
    yield replace(
        report(design, learning, gaze), notes=notes, pending="the bootstrap of the beliefs from gaze" * bool(gaze)
    )
    if gaze:
        yield replace(report(design, learning, beliefs(REPLICATES)), notes=notes)


def _tracking_notes(choices: pd.DataFrame, quality: pd.DataFrame) -> list[str]:
    notes = [MOUSE.format(mouse)] if (mouse := int((choices["tracker"] == "mouse").sum())) else []
    if len(quality) and (poor := quality["subject"][quality["problems"] != ""].tolist()):
        notes.append(f"Gaze was poorly tracked for {listed(poor)}. See the gaze quality, and check the calibration.")
    return notes


def judge(case: Case) -> dict[str, Verdict]:
    trials, _ = read_trials(from_frame(case.answered[COLUMNS], "The sessions"))
    return {"learning": verdict.judge(trials, case.design.game, case.seed, checked=case.checked)}


def glance(choices: pd.DataFrame, design: BanditDesign) -> Glance:
    trials, _ = read_trials(from_frame(choices[COLUMNS], "The session"))
    return Glance(
        play_plot(describe.choice_after(trials), describe.around_reversals(choices)),
        individual_fit(subject_fits(trials, design.game)).membership,
        "Four learning rules are fitted to each subject's choices so far, and weighed by BIC.",
    )


def warm() -> None:
    trials, _ = read_trials(from_frame(pd.DataFrame({"subject": 1, "trial": [1, 2], "choice": 1, "reward": 1})))
    Reinforced(trials).evaluate(np.full(3, 0.5))
    Chains(trials, trials.trial).expect(normalised(np.ones((19, 3))))


ANALYSIS = TaskAnalysis(
    title="Learning in the reversal bandit",
    analyse=analyse,
    judge=judge,
    judges_alone=True,
    glance=glance,
    warm=warm,
    plan=PLAN,
    demo_subjects=21,
)
