"""Fits each number of types, and chooses among them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.core.mixture import criteria
from analysis.core.mixture.component import Component, Floats
from analysis.core.mixture.describe import Described, Quantities, describe
from analysis.core.mixture.hierarchy import Method, Search, Solution, ec
from analysis.core.mixture.joint import Kind, Mixture, split_type
from analysis.core.mixture.joint_search import JointSearch
from analysis.core.mixture.numerical import Numerical
from analysis.core.mixture.options import DEFAULT_STARTS, MAX_TYPES
from analysis.core.mixture.request import Request
from analysis.core.results import Result
from experiments.errors import InputError, suggestion

log = logging.getLogger("typelab")

Priors = Mapping[str, tuple[float, float]]  # a parameter's name -> the mean and SD of its normal prior


def select_types(
    model: str,
    component: Component | None,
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
    request: Request | None = None,
    beside: Sequence[Kind] = (),
) -> Result:
    """Each fit has so many `types` of the `component`, and then those `beside` them.

    BIC decides, unless the user gives priors for the paper's criterion or names another. The search ends early once
    `patience` fits in a row have failed to beat the best.
    """
    request, first, priors = request or Request(), component or beside[0].component, coefficient_priors
    subjects, criterion = len(first.subjects), criterion or ("ic" if priors else "bic")
    types = (types or _default_types(component, request, subjects - len(beside))) if component else [0]
    if max(types) + len(beside) > subjects:
        raise InputError(f"With {subjects} subject(s), the number of types must be from 1 to {subjects}.")
    plain = not (beside or request.covariates or request.fixed or request.shared)
    if not plain and (method == "ec" or criterion == "ic" or priors):
        raise InputError(
            "The method ec and the criterion ic are for types of one kind with nothing fixed or shared, and for shares"
            " without covariates. Use em, with bic or icl."
        )
    prior = _prior_table(list(first.names), priors or {}, default_priors or {}, needed=criterion == "ic")
    mixtures = {
        count: Mixture([*([Kind(component)] * count if component else []), *beside], request) for count in types
    }
    Quantities(mixtures[max(types)], tests)

    # A numerical derivative costs many calls of the user's function, and EM would need far more of them than Newton.
    by_em = plain and (method == "ec" or not isinstance(component, Numerical))
    search, joint, solution = Search(first) if by_em else None, JointSearch(), None
    found: list[Described] = []
    warnings = []
    if criterion == "ic" and not priors:
        warnings.append(
            "IC uses the paper's priors, which are meant for its urn probits. --coefficient-prior sets others."
        )
    for count, mixture in mixtures.items():
        log.info("Fitting %d type(s) ...", len(mixture.kinds))
        rng, name = np.random.default_rng([seed, count]), "K=" + "+".join(str(n) for n in (count, len(beside)) if n)
        if search:
            solution, reached = search.best(count, method, starts, rng, solution)
            ordered = _largest_first(solution)
            ordered = replace(ordered, parameters=mixture.point(ordered.parameters, ordered.shares))
        else:
            solution, reached = joint.best(mixture, starts, rng, solution)
            ordered = solution
        one = describe(name, mixture, ordered, method, tests, seed)
        tried = joint.tried(mixture, starts)
        scores = {"ic": _ic(first, mixture, ordered, method, prior)} if plain and prior is not None else {}
        searched = {"starts": tried, "starts_at_best": reached, "selected_by": criterion}
        fit = replace(one.fit, criteria={**one.fit.criteria, **scores}, diagnostics={**one.fit.diagnostics, **searched})
        found.append(replace(one, fit=fit))
        warnings += [f"{name}: {problem}." for problem in (*one.problems, *lone_optimum(tried, reached))]
        best = max(found, key=lambda each: each.fit.criteria[criterion] * (1 if criterion == "ic" else -1))
        if not any(best is each for each in found[-patience:]):
            break
    if len(found) > 1 and best is found[-1] and max(types) < subjects:
        warnings.append(f"{criterion.upper()} chose the most types that were tried. More may fit better still.")
    if method == "ec" and best.fit.diagnostics["ane"] > 0.45:
        warnings.append(f"{best.fit.name}: ANE is high, so EC's large-T approximation is doubtful. Use --method em.")
    if request.covariates and len(best.fit.types) == 1:
        warnings.append("The selected fit has one type, so --shares-by has no shares to explain in it.")
    return Result(
        model=model,
        n_subjects=subjects,
        n_observations=first.n_observations,
        selected=best.fit.name,
        fits=tuple(each.fit for each in found),
        warnings=(*warnings, *best.cautions),
        checks=best.checks,
    )


def lone_optimum(starts: int, reached: int) -> list[str]:
    text = f"only one of {starts} starts reached this optimum, so a better one may exist; raise --starts"
    return [text] * (starts > 1 and reached == 1)


def _default_types(component: Component, request: Request, most: int) -> range:
    """One to four, but enough for every type in which something is fixed."""
    least = 1 + max((split_type(text, component.names)[1] or 0 for text in request.fixed), default=0)
    if least > MAX_TYPES:
        raise InputError(f"--fixed names type {least}, but there can be at most {MAX_TYPES}.")
    return range(least, max(least, min(4, most)) + 1)


def _ic(component: Component, mixture: Mixture, solution: Solution, method: Method, prior: Floats) -> float:
    parameters = np.array([solution.parameters[place] for place in mixture.places])
    hard = replace(solution, parameters=parameters) if method == "ec" else ec(component, parameters)
    estimates = hard.parameters @ component.reported.T
    return criteria.information_criterion(
        hard.classification_log_likelihood, estimates, len(component.subjects), prior[:, 0], prior[:, 1]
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
