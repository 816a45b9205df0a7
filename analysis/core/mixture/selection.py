"""Fits each number of types, and chooses among them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from analysis.core.mixture import criteria
from analysis.core.mixture.component import Component, Floats
from analysis.core.mixture.hierarchy import Method, Search, Solution, ec
from analysis.core.mixture.inference import Hypothesis, covariance, parse_hypothesis, wald_tests
from analysis.core.mixture.options import DEFAULT_STARTS, MAX_TYPES
from analysis.core.results import Fit, Result, Type
from experiments.errors import InputError, suggestion

log = logging.getLogger("typelab")

Priors = Mapping[str, tuple[float, float]]  # a parameter's name -> the mean and SD of its normal prior


def select_types(
    model: str,
    component: Component,
    seed: int,
    *,
    types: Sequence[int] | None,
    method: Method = "em",
    starts: int = DEFAULT_STARTS,
    criterion: str | None = None,
    coefficient_priors: Priors | None = None,
    tests: Sequence[str] = (),
    default_priors: Priors | None = None,
    patience: int = MAX_TYPES,
) -> Result:
    """BIC decides, unless the user gives priors for the paper's criterion or names another.

    The search ends early once `patience` fits in a row have failed to beat the best.
    """
    subjects, names, priors = len(component.subjects), list(component.names), coefficient_priors
    types = types or range(1, min(4, subjects) + 1)
    criterion = criterion or ("ic" if priors else "bic")
    if max(types) > subjects:
        raise InputError(f"With {subjects} subject(s), the number of types must be from 1 to {subjects}.")
    prior = _prior_table(names, priors or {}, default_priors or {}, needed=criterion == "ic")
    hypotheses = [parse_hypothesis(text, names) for text in tests]

    search, solution = Search(component), None
    fits, warnings = [], []
    if criterion == "ic" and not priors:
        warnings.append(
            "IC uses the paper's priors, which are meant for its urn probits. --coefficient-prior sets others."
        )
    for count in types:
        log.info("Fitting %d type(s) ...", count)
        solution, reached = search.best(count, method, starts, np.random.default_rng([seed, count]), solution)
        fit, problems = _describe(component, _largest_first(solution), method, prior, hypotheses)
        if count > 1 and starts > 1 and reached == 1:
            problems.append(
                f"only one of {starts} starts reached this optimum, so a better one may exist; raise --starts"
            )
        fits.append(
            replace(
                fit, diagnostics={**fit.diagnostics, "starts": starts if count > 1 else 1, "starts_at_best": reached}
            )
        )
        warnings += [f"{fit.name}: {problem}." for problem in problems]
        best = max(fits, key=lambda fit: fit.criteria[criterion] * (1 if criterion == "ic" else -1))
        if best not in fits[-patience:]:
            break
    if len(fits) > 1 and best is fits[-1] and max(types) < subjects:
        warnings.append(f"{criterion.upper()} chose the most types that were tried. More may fit better still.")
    if method == "ec" and best.diagnostics["ane"] > 0.45:
        warnings.append(f"{best.name}: ANE is high, so EC's large-T approximation is doubtful. Use --method em.")
    return Result(
        model=model,
        n_subjects=subjects,
        n_observations=component.n_observations,
        selected=best.name,
        fits=tuple(replace(fit, diagnostics={**fit.diagnostics, "selected_by": criterion}) for fit in fits),
        warnings=tuple(warnings),
    )


def _prior_table(names: list[str], given: Priors, defaults: Priors, *, needed: bool) -> Floats | None:
    for name, (_, sd) in given.items():
        if name not in names:
            raise InputError(f"There is no coefficient {name!r} to give a prior. {suggestion(name, names)}")
        if not sd > 0:
            raise InputError(f"The prior of {name} needs a standard deviation above zero.")
    merged = given or defaults  # never both: the defaults are for one kind of data
    if lacking := [name for name in names if name not in merged]:
        if needed:
            raise InputError(f"The criterion ic needs a prior for {', '.join(lacking)}.")
        return None
    return np.array([merged[name] for name in names], dtype=float)


def _largest_first(solution: Solution) -> Solution:
    order = np.argsort(-solution.shares, kind="stable")
    return replace(
        solution,
        parameters=solution.parameters[order],
        shares=solution.shares[order],
        posterior=solution.posterior[:, order],
        weights=solution.weights[:, order],
    )


def _describe(
    component: Component, solution: Solution, method: Method, prior: Floats | None, hypotheses: Sequence[Hypothesis]
) -> tuple[Fit, list[str]]:
    count, width = solution.parameters.shape
    names = [f"type {k + 1}" for k in range(count)]
    assigned = np.bincount(solution.weights.argmax(axis=1), minlength=count)
    faults = _faults(component, solution)
    matrix, share_sd = covariance(component, solution, method, [fault is None for fault in faults])
    change, unknown = np.kron(np.eye(count), component.reported), np.isnan(np.diag(matrix))
    matrix = change @ np.nan_to_num(matrix) @ change.T
    matrix[unknown] = matrix[:, unknown] = np.nan
    estimates = solution.parameters @ component.reported.T
    sd = np.sqrt(np.diag(matrix)).reshape(count, width)

    problems = [f"{name} has no standard errors ({fault})" for name, fault in zip(names, faults, strict=True) if fault]
    problems += [
        f"{n} is nobody's likeliest type" for n, m, f in zip(names, assigned, faults, strict=True) if not m and not f
    ]
    if any(fault is None and np.isnan(row).any() for fault, row in zip(faults, sd, strict=True)):
        problems.append("the data do not identify this fit: its information matrix is singular")
    if not solution.converged:
        problems.append("the search did not converge")

    bic = criteria.bic(solution.log_likelihood, count * (width + 1) - 1, component.n_observations)
    scores = {"bic": bic, "icl": criteria.icl(bic, solution.posterior)}
    if prior is not None:
        hard = solution if method == "ec" else ec(component, solution.parameters)
        scores["ic"] = criteria.information_criterion(
            hard.classification_log_likelihood,
            hard.parameters @ component.reported.T,
            len(component.subjects),
            prior[:, 0],
            prior[:, 1],
        )
    types = tuple(
        Type(
            name=names[k],
            share=float(solution.weights[:, k].mean()),
            parameters=pd.DataFrame(
                {"estimate": row, "sd": sd[k], "low": row - 1.959964 * sd[k], "high": row + 1.959964 * sd[k]},
                index=list(component.names),
            ),
            details={"share_sd": share_sd[k], "n_assigned": int(assigned[k]), "fault": faults[k]},
        )
        for k, row in enumerate(estimates)
    )
    fit = Fit(
        name=f"K={count}",
        log_likelihood=solution.objective(method),
        types=types,
        membership=pd.DataFrame(solution.posterior, index=pd.Index(component.subjects, name="subject"), columns=names),
        criteria=scores,
        tests=wald_tests(estimates, matrix, component.names, hypotheses),
        diagnostics={
            "method": method,
            "converged": solution.converged,
            "identified": bool(np.isfinite(sd).all()),
            "ane": criteria.average_normalised_entropy(solution.posterior),
            "mixture_log_likelihood": solution.log_likelihood,
        },
    )
    return fit, problems


def _faults(component: Component, solution: Solution) -> list[str | None]:
    faults = [
        "it is empty" if weights.sum() < 0.5 else component.fault(row, weights)
        for row, weights in zip(solution.parameters, solution.weights.T, strict=True)
    ]
    columns = [component.log_likelihood(row) for row in solution.parameters]
    for j, k in combinations(range(len(faults)), 2):
        if faults[k] is None and np.abs(columns[j] - columns[k]).max() < 1e-2:
            faults[k] = f"it is a copy of type {j + 1}"
    return faults
