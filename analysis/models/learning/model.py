"""`learning`: from a table of choices to a result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.core.mixture.criteria import bic
from analysis.core.results import Fit, Result, Type
from analysis.models.learning import DEFAULT_STARTS, errors
from analysis.models.learning.describe import choice_after, subject_table
from analysis.models.learning.individual import individual_fit, subject_fits
from analysis.models.learning.likelihoods import NAMES, Rule, bind
from analysis.models.learning.mixture import mixture_fit
from analysis.models.learning.verdict import judge
from analysis.models.shared.bandit_trials import Trials, listed, read_trials, rules_of
from experiments.errors import InputError
from experiments.tables.table import Table
from experiments.tasks.bandit.model import Floats
from experiments.tasks.bandit.rules import Rules

LEAST_CLUSTERS = 5  # with fewer subjects, neither clustered errors nor a mixture mean anything
FEW_CHOICES = 50


def fit_table(table: Table, seed: int, *, starts: int, design: Path | None, verdict: bool) -> Result:
    trials, dropped = read_trials(table)
    rules, notes = rules_of(table, design)
    result = fit_trials(trials, rules, seed, starts)
    return replace(
        result, warnings=(*dropped, *notes, *result.warnings), verdict=judge(trials, rules, seed) if verdict else None
    )


def fit_trials(trials: Trials, rules: Rules, seed: int, starts: int = DEFAULT_STARTS) -> Result:
    """BIC chooses among one rule for all, a mixture of the rules, and a rule and parameters for each subject."""
    if trials.first.all():
        raise InputError("No block has more than one choice, so there is no learning to see. Check the block column.")
    bound, subjects = bind(trials, rules), len(trials.subjects)
    pooled = {name: rule.maximise(np.ones(subjects)) for name, rule in bound.items()}
    described = [_pooled_fit(name, rule, trials, *pooled[name]) for name, rule in bound.items()]
    own = subject_fits(trials, rules)
    individual = individual_fit(own)
    if subjects >= LEAST_CLUSTERS:
        estimates = [parameters for parameters, _ in pooled.values()]
        described.append(mixture_fit(bound, trials, estimates, individual.membership.to_numpy(), starts, seed))
    described.append((individual, []))
    fits = tuple(fit for fit, _ in described)
    best = min(fits, key=lambda fit: fit.criteria["bic"])

    warnings = [f"{fit.name}: the search did not converge." for fit in fits if not fit.diagnostics["converged"]]
    for fit, problems in described:
        if fit is best or fit.name in bound:
            warnings += [f"{fit.name}: {problem}." for problem in problems]
    people = subject_table(trials, own, classification(fits))
    return Result(
        model="learning",
        n_subjects=subjects,
        n_observations=len(trials),
        selected=best.name,
        fits=fits,
        warnings=(*_cautions(people), *warnings),
        checks={"subjects": people, "subject_fits": own, "choice_after": choice_after(trials)},
    )


def classification(fits: Sequence[Fit]) -> Fit:
    """The better of the fits that let subjects differ. It says who learns how, even if one rule for all is selected."""
    return min((fit for fit in fits if fit.name not in NAMES), key=lambda fit: fit.criteria["bic"])


def _pooled_fit(name: str, rule: Rule, trials: Trials, parameters: Floats, converged: bool) -> tuple[Fit, list[str]]:
    subjects = len(trials.subjects)
    clustered = subjects >= LEAST_CLUSTERS
    sd = errors.rule_errors(rule, parameters, clustered=clustered)
    table = errors.parameter_table(rule.names, parameters, sd, subjects - 1 if clustered else np.inf)
    identified, problems = errors.faults(rule, parameters, sd)
    log_likelihood, count = float(rule.evaluate(parameters)[0].sum()), len(parameters)
    fit = Fit(
        name=name,
        log_likelihood=log_likelihood,
        parameters=table,
        types=(Type(name=name, share=1.0, parameters=table.iloc[:0], details={"n_assigned": subjects}),),
        membership=pd.DataFrame({name: 1.0}, index=pd.Index(trials.subjects, name="subject")),
        criteria={"aic": 2 * (count - log_likelihood), "bic": bic(log_likelihood, count, len(trials))},
        diagnostics={"converged": converged, "identified": identified, "clustered": clustered},
    )
    return fit, problems


def _cautions(people: pd.DataFrame) -> list[str]:
    cautions = []
    if 1 < len(people) < LEAST_CLUSTERS:
        cautions.append(
            f"With fewer than {LEAST_CLUSTERS} subjects there is no mixture, and standard errors are not clustered."
        )
    for rows, what in (
        (people["choices"] < FEW_CHOICES, f"Fewer than {FEW_CHOICES} choices say little about a rule"),
        (people["blue"].isin([0, 1]) & (people["choices"] >= 10), "One machine was chosen throughout"),
        (~people["beats_coin"] & (people["choices"] >= FEW_CHOICES), "No rule does better than a coin, by BIC"),
    ):
        if rows.any():
            cautions.append(f"{what}: {listed(people['subject'][rows].tolist())}.")
    return cautions
