"""`sfem` beyond pure strategies with one tremble: mixed ones, more actions, trembles of their own, and covariates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.mixture.component import IMPOSSIBLE, Floats
from analysis.core.mixture.describe import Described, describe
from analysis.core.mixture.hierarchy import Solution
from analysis.core.mixture.joint import Kind, Mixture
from analysis.core.mixture.joint_search import JointSearch
from analysis.core.mixture.request import Request
from analysis.core.mixture.selection import lone_optimum
from analysis.core.results import Fit, Result
from analysis.models.sfem.component import TREMBLE, kind_of
from analysis.models.sfem.estimate import LEAST_SHARE
from analysis.models.sfem.selection import criteria_of
from analysis.models.sfem.strategies import Strategy
from analysis.models.shared.histories import Histories
from experiments.errors import InputError

MAX_PARAMETERS = 400


def fit_general(
    histories: Histories,
    strategies: Mapping[str, Strategy],
    seed: int,
    request: Request,
    *,
    trembles: str,
    select: str | None,
    starts: int,
) -> Result:
    kinds = [kind_of(name, strategy, histories, trembles) for name, strategy in strategies.items()]

    def mixture_of(kept: Sequence[Kind], bootstrap: int = 0) -> Mixture:
        common = trembles == "common" and any(TREMBLE in kind.component.names for kind in kept)
        gamma = [f"gamma=1/log(1/{TREMBLE}[{k + 1}]-1)" for k, x in enumerate(kept) if TREMBLE in x.component.names]
        derived = gamma[:1] if common and len(histories.actions) == 2 else []
        return Mixture(kept, replace(request, shared=[TREMBLE] * common, derived=derived, bootstrap=bootstrap))

    def fitted(name: str, mixture: Mixture, known: Floats | None = None) -> tuple[Solution, Described]:
        solution, reached = JointSearch().best(mixture, starts, np.random.default_rng([seed, len(mixture.kinds)]))
        if known is not None and (other := mixture.climb(known)).height > solution.log_likelihood + 0.01:
            solution, reached = mixture.solution(other), 1
        found = describe(name, mixture, solution, "em", (), seed)
        tried = JointSearch.tried(mixture, starts)
        searched = {"starts": tried, "starts_at_best": reached, "bootstrap": mixture.request.bootstrap}
        fit = replace(
            _as_shares(found), criteria=criteria_of(solution.posterior, solution.log_likelihood, mixture.n_free)
        )
        # A strategy that nobody plays is an answer, and so is a tremble of zero.
        faults = [text for text in found.problems if not _is_no_fault(text, fit)] + lone_optimum(tried, reached)
        return solution, replace(found, fit=replace(fit, diagnostics={**fit.diagnostics, **searched}), problems=faults)

    mixture = mixture_of(kinds, 0 if select else request.bootstrap)
    if mixture.n_free > MAX_PARAMETERS:
        raise InputError(f"These strategies have {mixture.n_free:,} parameters, and the limit is {MAX_PARAMETERS}.")
    solution, best = fitted("all", mixture)
    fits = [best.fit]
    while select:
        fewer = [
            (smaller, smaller.climb(point, 1e-5)) for smaller, point in _without_one(mixture, solution, mixture_of)
        ]
        options = [(mixture, solution), *((smaller, smaller.solution(found)) for smaller, found in fewer)]
        # A tie goes to the smaller set, and then to the strategies that are listed first.
        chosen, solution = min(
            options[::-1], key=lambda o: round(criteria_of(o[1].posterior, o[1].log_likelihood, o[0].n_free)[select], 3)
        )
        if chosen is mixture:
            _, best = fitted("selected", mixture_of(mixture.kinds, request.bootstrap), solution.parameters)
            fits.append(replace(best.fit, diagnostics={**best.fit.diagnostics, "selected_by": select}))
            break
        mixture = chosen
    return Result(
        model="sfem",
        n_subjects=len(histories.subjects),
        n_observations=histories.n_choices,
        selected=best.fit.name,
        fits=tuple(fits),
        warnings=(*(f"{best.fit.name}: {problem}." for problem in best.problems), *best.cautions),
        checks=best.checks,
    )


def _without_one(
    mixture: Mixture, solution: Solution, mixture_of: Callable[[Sequence[Kind]], Mixture]
) -> Iterator[tuple[Mixture, Floats]]:
    """Each smaller set that still makes every subject possible, with a start at the present estimates."""
    possible = mixture.log_likelihoods(solution.parameters) > IMPOSSIBLE / 2
    for out in range(len(mixture.kinds)):
        kept = [k for k in range(len(mixture.kinds)) if k != out]
        if kept and possible[:, kept].any(axis=1).all():
            smaller = mixture_of([mixture.kinds[k] for k in kept])
            parameters = [solution.parameters[mixture.places[k]] for k in kept]
            yield smaller, smaller.point(parameters, solution.shares[kept].clip(min=0.01))


def _as_shares(found: Described) -> Fit:
    """In the shape of the pure model's fit: the share is a parameter, and what is common is listed once."""
    types = []
    for k, kind in enumerate(found.fit.types):
        share = found.shares.iloc[[k]].clip(0, 1).set_axis(["share"])
        own = kind.parameters.drop(index=found.fit.parameters.index, errors="ignore")
        if kind.share < LEAST_SHARE:
            kind, share, own = replace(kind, share=0.0), share * 0, own * np.nan
        details = {"share_sd": share["sd"].item(), "n_assigned": kind.details["n_assigned"]}
        types.append(replace(kind, parameters=pd.concat([share, own]), details=details))
    identified = not any("copy" in text or "identify" in text for text in found.problems)
    return replace(found.fit, types=tuple(types), diagnostics={**found.fit.diagnostics, "identified": identified})


def _is_no_fault(problem: str, fit: Fit) -> bool:
    return problem.endswith(("(it is empty)", "is nobody's likeliest type")) or (
        f"{TREMBLE} is on a bound" in problem and TREMBLE in fit.parameters.index
    )
