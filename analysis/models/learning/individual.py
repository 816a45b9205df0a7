"""Every rule fitted to every subject alone."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from analysis.core.executor import spread
from analysis.core.mixture.criteria import average_normalised_entropy, bic
from analysis.core.results import Fit, Type
from analysis.models.learning import errors
from analysis.models.learning.likelihoods import NAMES, bind
from analysis.models.shared.bandit_trials import Trials, bayesian_beliefs
from experiments.tasks.bandit.model import Floats
from experiments.tasks.bandit.rules import Rules

PARAMETERS = ("lapse", "tau", "alpha_win", "alpha_loss", "delta", "epsilon")


def subject_fits(trials: Trials, rules: Rules) -> pd.DataFrame:
    """A row for each subject and rule. `probability` is the rule's Schwarz weight among the subject's four."""
    beliefs = np.split(bayesian_beliefs(trials, rules), np.flatnonzero(np.diff(trials.subject)) + 1)
    jobs = [(trials.of(n), own) for n, own in enumerate(beliefs)]
    rows = [row for four in spread(partial(_fit_one, rules), jobs, "Fitting subjects", work="python") for row in four]
    estimates = [name + suffix for name in PARAMETERS for suffix in ("", "_sd")]
    columns = ["subject", "rule", "choices", "log_likelihood", "bic", "probability", "converged", *estimates]
    return pd.DataFrame(rows, columns=columns)


def _fit_one(rules: Rules, job: tuple[Trials, Floats]) -> list[dict[str, Any]]:
    trials, beliefs = job
    rows: list[dict[str, Any]] = []
    for name, rule in bind(trials, rules, beliefs).items():
        found, converged = rule.maximise(np.ones(1))
        log_likelihood = float(rule.evaluate(found)[0][0])
        sd = errors.rule_errors(rule, found, clustered=False)
        estimates, sds = errors.reported(rule.names, found, sd)
        row = {"subject": trials.subjects[0], "rule": name, "choices": len(trials), "converged": converged}
        row |= {"log_likelihood": log_likelihood, "bic": bic(log_likelihood, len(found), len(trials))}
        row |= dict(zip(rule.names, estimates, strict=True))
        rows.append(row | {f"{parameter}_sd": value for parameter, value in zip(rule.names, sds, strict=True)})
    weights = softmax([-row["bic"] / 2 for row in rows])
    return [row | {"probability": weight} for row, weight in zip(rows, weights, strict=True)]


def individual_fit(fits: pd.DataFrame) -> Fit:
    """Each subject has a rule and parameters of their own. Its BIC averages over the rules, equally likely a priori."""

    def wide(column: str) -> Floats:
        return fits[column].to_numpy().reshape(-1, len(NAMES))

    chances = wide("probability")
    best = chances.argmax(axis=1)
    counts = np.bincount(best, minlength=len(NAMES))
    types = tuple(
        Type(
            name=name,
            share=float(chances[:, k].mean()),
            parameters=errors.parameter_table([], np.empty(0), np.empty(0)),
            details={"n_assigned": int(counts[k])},
        )
        for k, name in enumerate(NAMES)
    )
    return Fit(
        name="individual",
        log_likelihood=float(wide("log_likelihood")[np.arange(len(best)), best].sum()),
        types=types,
        membership=pd.DataFrame(chances, index=pd.Index(fits["subject"].unique(), name="subject"), columns=NAMES),
        criteria={"bic": float(-2 * logsumexp(-wide("bic") / 2, axis=1, b=1 / len(NAMES)).sum())},
        diagnostics={"converged": bool(fits["converged"].all()), "ane": average_normalised_entropy(chances)},
    )
