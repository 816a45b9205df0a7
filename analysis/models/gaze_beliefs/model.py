"""`gaze-beliefs`: from a table of choices and gaze to a result."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.results import Fit, Result
from analysis.models.gaze_beliefs import REPLICATES, STARTS, checks, hidden_markov, spectral
from analysis.models.gaze_beliefs.bootstrap import LEAST_CLUSTERS, resample, summarised
from analysis.models.gaze_beliefs.estimates import NAMES, Tables, Unidentified
from analysis.models.gaze_beliefs.hidden_markov import NEXT, Solution
from analysis.models.gaze_beliefs.measure import UNSEEN, read_gaze
from analysis.models.gaze_beliefs.sample import Sample
from analysis.models.shared.bandit_trials import bayesian_beliefs, read_trials, rules_of
from experiments.errors import InputError
from experiments.tables.table import Table
from experiments.tasks.bandit.model import BLUE, GREEN, Floats
from experiments.tasks.bandit.rules import Rules

LIKELIHOOD, SPECTRAL = "maximum-likelihood", "eigendecomposition"
LEAST_PAIRS, FEW_PAIRS = 50, 2000
FEW_CASES = 100
ALIKE = 20  # a condition number of gaze given belief; Table 2.3's is 2


def fit_table(table: Table, seed: int, *, starts: int, bootstrap: int, threshold: float, design: Path | None) -> Result:
    trials, dropped = read_trials(table)
    gaze, unseen = read_gaze(table, trials)
    rules, notes = rules_of(table, design)
    try:
        result = fit_sample(Sample(trials, gaze, threshold), rules, seed, starts, bootstrap)
    except Unidentified as reason:
        raise InputError(f"Beliefs cannot be estimated from {table.source}: {reason}.") from None
    return replace(result, warnings=(*dropped, *unseen, *notes, *result.warnings))


def fit_sample(sample: Sample, rules: Rules, seed: int, starts: int = STARTS, replicates: int = REPLICATES) -> Result:
    """Raises Unidentified if neither estimator can work. Maximum likelihood is the one selected."""
    counts, trials = sample.pairs.sum(axis=0), sample.trials
    _refuse_hopeless(sample, counts)
    best, reached = hidden_markov.search(sample.chains(), starts, seed)
    serial = checks.serial_estimates(sample)
    estimable = [level for level, each in enumerate(serial) if not isinstance(each, str)]
    draws = resample(sample, best.matrix, estimable, replicates * (sample.clusters >= LEAST_CLUSTERS), seed)

    tests = checks.gaze_tests(sample)
    doubts = _doubts(tests, best.tables())
    state: dict[str, Any] = {"converged": best.converged, "identified": not doubts}
    state |= {"starts": starts, "starts_at_best": reached, **tests}
    fits = [_fit(LIKELIHOOD, sample, best.tables(), best.log_likelihood, draws.likelihood, state)]
    warnings = [f"Beliefs are not identified: {doubt}." for doubt in doubts] + _cautions(sample, best, replicates)
    if starts > 1 and reached == 1:
        warnings.append(f"Only one of {starts} starts reached this optimum, so a better one may exist; raise --starts.")
    try:
        tables, constrained = spectral.estimate(counts)
    except Unidentified as reason:
        warnings.append(f"The {SPECTRAL} gives no estimates: {reason}.")
    else:
        rank_p = spectral.rank_p_value(counts.sum(axis=(0, 1, 2)))
        state = {"converged": True, "identified": not doubts and rank_p < 0.05, "constrained": constrained}
        log_likelihood = sample.chains().expect(hidden_markov.matrix_of(tables, best.start))[0]
        fits.append(_fit(SPECTRAL, sample, tables, log_likelihood, draws.spectral, state | {"p_singular": rank_p}))
        if rank_p >= 0.05:
            warnings.append(
                f"Do not rely on the {SPECTRAL}: the matrix that it inverts is singular within sampling error "
                f"(p = {rank_p:.2f})."
            )
    for fit in fits:
        if (failed := fit.diagnostics["failed_replicates"]) > len(draws.likelihood) / 10:
            warnings.append(
                f"{fit.name}: {failed} of {replicates} bootstrap replicates gave no estimate, so its standard errors "
                f"are {'left out' if fit.parameters['sd'].isna().all() else 'too small'}."
            )
    serial_test = checks.serial_test(sample, best)
    if serial_test["p"].iloc[0] < 0.01:
        warnings.append(
            "Gaze depends on the gaze before it even given the belief (p < 0.01), against the model. Subjects may "
            "differ in how they learn or look, or the calibration may have drifted."
        )
    beliefs = {
        "subject": np.array(trials.subjects, dtype=object)[trials.subject],
        "block": trials.block,
        "trial": trials.trial,
        "gaze_level": np.where(sample.level == UNSEEN, np.nan, sample.level + 1),
        "belief": hidden_markov.likeliest_beliefs(trials, sample.level, best.tables()) + 1,
    }
    return Result(
        model="gaze-beliefs",
        n_subjects=len(trials.subjects),
        n_observations=len(trials),
        selected=LIKELIHOOD,
        fits=tuple(fits),
        warnings=tuple(warnings),
        checks={
            "condition_numbers": checks.condition_numbers(sample, draws.conditions),
            "serial_gaze": checks.serial_table(sample, serial, draws.serial),
            "serial_test": serial_test,
            "gaze_by_belief": checks.gaze_by_belief(sample, bayesian_beliefs(trials, rules)),
            "beliefs": pd.DataFrame(beliefs),
        },
    )


def _refuse_hopeless(sample: Sample, counts: Floats) -> None:
    if (sample.level == UNSEEN).all():
        raise Unidentified("gaze never varies, or is missing throughout")
    if counts.sum() < LEAST_PAIRS:
        raise Unidentified(
            f"{LEAST_PAIRS} pairs of consecutive trials with gaze are needed, and there are {counts.sum():.0f}"
        )
    if not counts.sum(axis=(0, 1, 3, 4)).all():
        raise Unidentified("the same machine was always chosen, so choices say nothing of beliefs")
    for name, cases in zip(("on green", "evenly split", "on blue"), counts.sum(axis=(0, 1, 2, 4)), strict=True):
        if not cases:
            raise Unidentified(
                f"gaze is never {name}, so its matrix is singular and cannot show three beliefs. Check the "
                "calibration, or fit with another --threshold"
            )


def _doubts(tests: dict[str, float], tables: Tables) -> list[str]:
    if tests["p_unrelated"] > 0.001:
        return ["gaze has no clear relation to choice, so it cannot be taken to measure beliefs"]
    if tables.p_blue[BLUE] < tables.p_blue[GREEN]:
        return ["subjects seem to look away from what they choose. Gaze must be blue minus green, and choice 2 blue"]
    if tests["p_choice_only"] > 0.01:
        return [f"for all that these data can tell, gaze shows only the choice (p = {tests['p_choice_only']:.2f})"]
    if not np.linalg.cond(tables.p_gaze) < ALIKE:
        return ["two of the three go with nearly the same gaze"]
    return []


def _cautions(sample: Sample, best: Solution, replicates: int) -> list[str]:
    cautions = [] if best.converged else [f"{LIKELIHOOD}: the search did not converge."]
    if (count := sample.pairs.sum()) < FEW_PAIRS:
        cautions.append(
            f"With {count:,.0f} pairs of trials, where the paper had 4,032, estimates are rough: pool subjects."
        )
    if replicates and sample.clusters < LEAST_CLUSTERS:
        cautions.append(f"There are no standard errors, because the bootstrap needs {LEAST_CLUSTERS} blocks or more.")
    if (np.diff(best.tables().p_blue) < 0).sum() == 1:
        cautions.append("The chance of blue does not rise with each level of belief, so level 2 may not mean unsure.")
    cases = best.counts[NEXT].reshape(2, 2, 3, 3).sum(axis=2)[..., best.order]
    if (against := cases[0, :, BLUE].sum() + cases[1, :, GREEN].sum()) < FEW_CASES:
        cautions.append(
            f"About {against:.0f} choice(s) went against a firm belief, so the beliefs after one are barely identified."
        )
    return cautions


def _fit(name: str, sample: Sample, tables: Tables, log_likelihood: float, draws: Floats, state: dict[str, Any]) -> Fit:
    return Fit(
        name=name,
        log_likelihood=log_likelihood,
        parameters=summarised(tables.vector(), draws).set_axis(list(NAMES)),
        types=(),
        membership=pd.DataFrame(index=pd.Index(sample.trials.subjects, name="subject")),
        tests=checks.unsure_tests(tables, draws),
        diagnostics={
            **state,
            "threshold": sample.threshold,
            "pairs": int(sample.pairs.sum()),
            "replicates": len(draws),
            "failed_replicates": int(np.isnan(draws[:, 0]).sum()),
            "resampled": sample.unit,
        },
    )
