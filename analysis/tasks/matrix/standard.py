"""The standard analysis of sessions of the 3x3 games."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.pool import Pool
from analysis.core.results import Result
from analysis.models.level_k import DEFAULT_STARTS, verdict
from analysis.models.level_k.bootstrap import bootstrap
from analysis.models.level_k.describe import membership_of
from analysis.models.level_k.estimation import estimate, searches_for
from analysis.models.level_k.mixture import Mixture, indicators
from analysis.models.level_k.model import LEAST_SUBJECTS, Estimates, assemble, published_result, with_checks
from analysis.models.level_k.sample import Sample, read_sample
from analysis.report.skeleton import Findings
from analysis.tasks.declaration import Case, Glance, TaskAnalysis
from analysis.tasks.matrix import figures
from analysis.tasks.matrix.plan import PLAN
from analysis.tasks.matrix.report import report
from experiments.errors import InputError
from experiments.tables.reading import from_frame
from experiments.tasks.matrix.model import VARIANTS
from experiments.tasks.matrix.rules import PAPER_GAMES, MatrixDesign

REPLICATES = 39  # the fewest whose extremes are a 95% interval
STRETCH = 0.05  # of a period, beyond which time off the clock is reported


def analyse(pool: Pool, seed: int) -> Iterator[Findings]:
    """Yields the whole report without its bootstraps, and then with them."""
    designs = pool.designs(MatrixDesign)
    if any(design.played != designs[0].played for design in designs):
        raise InputError("These sessions have different games. Analyze them apart.")
    actions = pool.table("actions")
    actions = actions[actions["period"] == 1]
    choices = _standing(actions)
    warnings = pool.warnings(designs)
    if choices.empty:
        yield Findings(
            headline="Nobody has made a paid choice yet, so there is nothing to classify.", warnings=warnings
        )
        return
    sample, notes = read_sample(from_frame(choices, "The sessions"), designs[0].played)
    board = _board_use(actions, sample)
    warnings += notes + _session_warnings(actions, board, sample, designs)

    def stage(result: Result) -> Findings:
        checks = {**result.checks, "board": board}
        return report(sample, replace(result, checks=checks, warnings=(*warnings, *result.warnings)))

    if len(sample.subjects) < LEAST_SUBJECTS:
        yield stage(published_result(sample))
        return
    fits = estimate(searches_for(Mixture(sample.games), VARIANTS), sample, DEFAULT_STARTS, seed)
    findings = with_checks(Estimates(fits, VARIANTS), DEFAULT_STARTS // 4, seed)
    yield replace(stage(assemble(findings)), pending="the bootstrap's intervals and tests")
    yield stage(assemble(replace(findings, bootstraps=bootstrap(fits, REPLICATES, seed))))


def judge(case: Case) -> dict[str, Verdict]:
    """Takes rows of either the choices or the actions."""
    standing = _standing(case.answered[case.answered["period"] == 1])
    sample, _ = read_sample(from_frame(standing, "The sessions"), case.design.played)
    return {"level-k": verdict.judge(sample, case.seed, checked=case.checked)}


def glance(choices: pd.DataFrame, design: MatrixDesign) -> Glance:
    """Takes rows of either the choices or the actions."""
    standing = _standing(choices[choices["period"] == choices["period"].min()])
    sample, _ = read_sample(from_frame(standing, "The session"), design.played)
    mixture = Mixture(sample.games)
    return Glance(
        figures.choices_by_game(sample.games, indicators(sample.choices).sum(axis=0).reshape(-1, 3)),
        membership_of(mixture, mixture.published(), sample),
        "The published types and shares of the encompassing model, applied to the first period's choices.",
    )


def warm() -> None:
    mixture = Mixture(PAPER_GAMES[:1])
    mixture.log_probabilities(mixture.published())
    mixture.climb(mixture.published(), np.zeros((1, 1), dtype=np.uint8), 1.0)


def _standing(rows: pd.DataFrame) -> pd.DataFrame:
    """Each subject's last choice in each game. The actions have it even if their period never ended."""
    last = rows[rows["choice"].notna()].sort_values("step", kind="stable")
    return last.drop_duplicates(["subject", "game"], keep="last")[["subject", "game", "choice", "best_response"]]


def _board_use(actions: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    """Each subject's actions per game, and the time that passed between their actions while the clock stood."""
    action, subject = actions["action"], actions["subject"]
    done = pd.DataFrame(
        {
            "hypotheses": action == "hypothesis",
            "revisits": (action == "visit") & actions.duplicated(["subject", "game", "action"]),
            "revisions": action == "revision",
        }
    )
    lag = (actions[["onset_s", "rt_s"]].astype(float).sum(axis=1, skipna=False) - actions["at_s"]).groupby(subject)
    table = (done.groupby(subject).sum() / len(sample.games)).assign(off_clock_s=lag.max() - lag.min())
    return table.loc[list(sample.subjects)].reset_index()


def _session_warnings(
    actions: pd.DataFrame, board: pd.DataFrame, sample: Sample, designs: list[MatrixDesign]
) -> list[str]:
    warnings = []
    if silent := actions["subject"].nunique() - len(sample.subjects):
        warnings.append(f"{silent} subject(s) made no choice, and are left out.")
    if any(design.periods > 1 for design in designs):
        warnings.append("Only the first period is analysed, as in the paper.")
    stretched = board[board["off_clock_s"] > STRETCH * designs[0].period_s]
    if len(stretched):
        listed = ", ".join(f"{row['subject']} ({row['off_clock_s']:,.0f} s)" for row in stretched.to_dict("records"))
        warnings.append(f"Pauses or restarts stopped the clock, which gave some subjects more time: {listed}.")
    return warnings


ANALYSIS = TaskAnalysis(
    title="Level-k types in the 3x3 games",
    analyse=analyse,
    judge=judge,
    judges_alone=True,
    judged_table="actions",
    glance=glance,
    warm=warm,
    plan=PLAN,
    demo_subjects=22,
)
