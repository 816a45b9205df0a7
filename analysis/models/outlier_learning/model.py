"""`outlier-learning`: from a table of targets and robots to a result."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax, stdtrit

from analysis.core.results import Fit, Result, Type, parameter_table
from analysis.models.outlier_learning import classify, jumps, optimum
from analysis.models.outlier_learning.classify import CELLS, TYPES, Cells
from analysis.models.outlier_learning.optimum import Stakes
from analysis.models.outlier_learning.trials import read_trials
from analysis.models.outlier_learning.verdict import judge
from analysis.models.shared.designs import design_of
from experiments.errors import InputError
from experiments.tables.table import Table
from experiments.tasks.target.rules import TREATMENTS, TargetDesign

NAME = "outlier-learning"
FIT = "types"
ASSUMED = "No --design was given, so the optimum and the pay forgone assume the thesis's design."
LEAST_JUMPS = 3  # fresh ones in each treatment, below which a subject's type is in doubt
FILTERS_AGREE = 0.1  # within this share of the design's Gaussian SD
TRIAL_COLUMNS = ["subject", "treatment", "run", "trial", "error", "rate", "jump", "on_track"]
OPTIMUM_COLUMNS = ["belief", "belief_sd", "optimal_rate", "chance", "optimal_chance"]


def fit_table(
    table: Table, seed: int, *, design: Path | None, jump: float | None, trials: bool, verdict: bool
) -> Result:
    own = design_of(table, design, "target", TargetDesign)
    stakes, assumed = Stakes.of(own or TargetDesign()), [] if own else [ASSUMED]
    played, jump, notes = prepare(table, stakes, jump)
    if played["rate"].isna().all():
        raise InputError(
            f"No trial of {table.source} has a learning rate. That needs the robot's position in two trials of a run "
            "whose numbers follow each other."
        )
    result = with_filter_check(assemble(played, stakes, jump), played, stakes, seed)
    checks = {**result.checks, **({"trials": played[TRIAL_COLUMNS + OPTIMUM_COLUMNS]} if trials else {})}
    result = replace(result, verdict=judge(played, seed) if verdict else None)
    return replace(result, checks=checks, warnings=(*assumed, *notes, *result.warnings))


def prepare(table: Table, stakes: Stakes, jump: float | None = None) -> tuple[pd.DataFrame, float, list[str]]:
    """The trials with their jumps marked and the optimum beside them, the jump threshold, and warnings."""
    trials, notes = read_trials(table)
    if jump is None:
        jump, assumed = jumps.threshold(trials, stakes.game)
        notes += assumed
    return optimum.with_optimum(jumps.marked(trials, jump), stakes), jump, notes + optimum.misfit(trials, stakes.game)


def with_filter_check(result: Result, trials: pd.DataFrame, stakes: Stakes, seed: int) -> Result:
    check, warnings = optimum.filter_check(trials, stakes.game, seed), result.warnings
    if (apart := check["rms_difference"].max()) > FILTERS_AGREE * stakes.game.gaussian_sd:
        warnings += (f"The optimum is in doubt: the two filters differ by {apart:.2g} degrees (root mean square).",)
    return replace(result, checks={**result.checks, "filters": check}, warnings=warnings)


def typed(cells: Cells) -> tuple[pd.DataFrame, float]:
    """Each subject's probabilities from even odds, and the log-likelihood of all their cell means."""
    logs = classify.log_likelihoods(cells.mean.to_numpy(), cells.se.to_numpy())
    membership = pd.DataFrame(softmax(logs, axis=1), index=cells.mean.index.rename("subject"), columns=list(TYPES))
    return membership, float((logsumexp(logs, axis=1) - np.log(len(TYPES))).sum())


def assemble(trials: pd.DataFrame, stakes: Stakes, jump: float) -> Result:
    cells, table = classify.cell_means(trials), jumps.jump_table(trials)
    membership, log_likelihood = typed(cells)
    subjects = _subjects(trials, cells, membership).join(optimum.pay_table(trials, stakes))
    pooled = table.iloc[0]
    parameters = {"jump_threshold": (jump, np.nan, np.nan, np.nan)} | {
        f"jump_rate_{name}": _interval(pooled[f"{name}_mean"], pooled[f"{name}_se"], pooled[f"{name}_n"])
        for name in TREATMENTS
    }
    test = {"hypothesis": "jump rates are alike in both treatments", "ks": pooled["ks"], "p": pooled["p"]}
    fit = Fit(
        name=FIT,
        log_likelihood=log_likelihood,
        types=tuple(_type(name, subjects, membership) for name in TYPES),
        membership=membership,
        parameters=parameter_table(parameters),
        tests=pd.DataFrame([test]),
        diagnostics={"identified": bool(subjects["identified"].all()), "zero_errors": (trials["error"] == 0).sum()},
    )
    return Result(
        model=NAME,
        n_subjects=len(subjects),
        n_observations=int(trials["rate"].count()),
        selected=FIT,
        fits=(fit,),
        warnings=tuple(_warnings(trials, subjects)),
        checks={"subjects": subjects.reset_index(), "jumps": table},
    )


def _subjects(trials: pd.DataFrame, cells: Cells, membership: pd.DataFrame) -> pd.DataFrame:
    """`type` is missing for a subject with no jump to judge by."""
    fresh = cells.n[list(CELLS[:2])]
    answered = trials[trials["moved_to"].notna()]
    about = {
        "type": membership.idxmax(axis=1).where(fresh.sum(axis=1) > 0),
        "probability": membership.max(axis=1).where(fresh.sum(axis=1) > 0),
        "identified": (fresh >= LEAST_JUMPS).all(axis=1),
        "backwards": classify.backwards(cells),
        "touched": answered.groupby("subject")["touched"].mean(),
    }
    parts = [cells.mean, cells.se.add_suffix("_se"), cells.n.astype(int).add_suffix("_n")]
    return pd.DataFrame(about, index=membership.index).join(list(parts))


def _type(name: str, subjects: pd.DataFrame, membership: pd.DataFrame) -> Type:
    """Its parameters describe the subjects for whom it is the likeliest type."""
    members = subjects[subjects["type"] == name]
    described = {
        column: _interval(values.mean(), values.std() / np.sqrt(len(values)), len(values))
        for column in (*CELLS, "forgone")
        if len(values := members[column].dropna())
    }
    share = float(membership[name].mean())
    return Type(name=name, share=share, parameters=parameter_table(described), details={"n_assigned": len(members)})


def _interval(mean: float, se: float, count: int) -> tuple[float, float, float, float]:
    half = stdtrit(count - 1, 0.975) * se if count > 1 else np.nan
    return mean, se, mean - half, mean + half


def _warnings(trials: pd.DataFrame, subjects: pd.DataFrame) -> list[str]:
    def named(which: "pd.Series[bool]") -> str:
        ids = list(subjects.index[which])
        return f"{len(ids)} subject(s) ({', '.join(ids[:8])}{', ...' if len(ids) > 8 else ''})"

    warnings = []
    if trials["treatment"].nunique() == 1:
        warnings.append(
            f"There are trials of the {trials['treatment'].iloc[0]} treatment only, so the types are not identified: "
            "it takes both to see who tells them apart."
        )
    elif not subjects["identified"].all():
        warnings.append(
            f"The type of {named(~subjects['identified'])} is not identified: they met fewer than {LEAST_JUMPS} fresh "
            "jumps in a treatment."
        )
    if subjects["backwards"].any():
        warnings.append(
            f"No type describes {named(subjects['backwards'])}, who followed jumps further in the anomaly treatment "
            "than in the fundamental one. If that is most of them, check whether the labels are swapped."
        )
    at_jumps = trials[trials["jump"]]
    if overshot := int(((at_jumps["rate"] - 0.5) * at_jumps["error"]).abs().gt(180).sum()):
        warnings.append(
            f"After {overshot:,} jump(s) the robot may have gone more than half way round the circle, which reads as a "
            "negative rate. That lowers the mean rates at jumps, so prefer their medians. The types allow for it."
        )
    if (idle := subjects["touched"] == 0).any():
        warnings.append(f"{named(idle)} never touched the slider.")
    return warnings
