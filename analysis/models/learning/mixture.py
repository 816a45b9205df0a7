"""A finite mixture of the four rules: each subject follows one, and its followers share its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import softmax

from analysis.core.executor import spread
from analysis.core.mixture import criteria
from analysis.core.mixture.hierarchy import posterior_of
from analysis.core.results import Fit, Type
from analysis.models.learning import errors
from analysis.models.learning.likelihoods import Rule
from analysis.models.shared.bandit_trials import Trials
from experiments.tasks.bandit.model import Floats

SCREENING_TOLERANCE, TOLERANCE = 1e-2, 1e-8  # on one step's gain in log-likelihood
MAX_STEPS = 2000
EMPTY = 0.01  # a type with less than this much of one subject


@dataclass(frozen=True)
class Solution:
    parameters: Sequence[Floats]
    shares: Floats
    posterior: Floats
    log_likelihood: float
    converged: bool


def mixture_fit(
    bound: Mapping[str, Rule], trials: Trials, pooled: Sequence[Floats], own: Floats, starts: int, seed: int
) -> tuple[Fit, list[str]]:
    """The searches begin from each subject's `own` probabilities, from the `pooled` fits, and then at random."""
    rules, random = list(bound.values()), np.random.default_rng(seed)
    together = softmax(_table(rules, pooled), axis=1)
    groups = [own, together, *(random.dirichlet(np.full(len(rules), 0.2), len(own)) for _ in range(starts - 2))]
    screen = partial(_em, rules, SCREENING_TOLERANCE, pooled)
    found = spread(screen, groups[:starts], "Searching for types", work="python")
    found.sort(key=lambda solution: -solution.log_likelihood)
    best = max((_em(rules, TOLERANCE, s.parameters, s.posterior) for s in found[:2]), key=lambda s: s.log_likelihood)
    reached = sum(solution.log_likelihood > found[0].log_likelihood - 0.1 for solution in found)
    return _describe(bound, trials, best, starts, reached)


def _table(rules: Sequence[Rule], parameters: Sequence[Floats]) -> Floats:
    return np.column_stack([rule.evaluate(own)[0] for rule, own in zip(rules, parameters, strict=True)])


def _em(rules: Sequence[Rule], tolerance: float, parameters: Sequence[Floats], posterior: Floats) -> Solution:
    before = -np.inf
    for _ in range(MAX_STEPS):
        shares = posterior.mean(axis=0)
        climbed = [
            rule.climb(own, weights) if weights.sum() > 1e-9 else (own, True)
            for rule, own, weights in zip(rules, parameters, posterior.T, strict=True)
        ]
        parameters = [own for own, _ in climbed]
        posterior, log_likelihood = posterior_of(_table(rules, parameters), shares)
        if settled := log_likelihood - before < tolerance:
            break
        before = log_likelihood
    return Solution(parameters, shares, posterior, log_likelihood, settled and all(done for _, done in climbed))


def _errors(rules: Sequence[Rule], parameters: Sequence[Floats], shares: Floats) -> tuple[list[Floats], Floats]:
    """From the observed information of the mixture, so they allow for doubt about who is which."""
    cuts = np.cumsum([len(own) for own in parameters])

    def scores(at: Floats) -> Floats:
        *own, logits = np.split(at, cuts)
        values, gradients = zip(*(rule.evaluate(p) for rule, p in zip(rules, own, strict=True)), strict=True)
        posterior, _ = posterior_of(np.column_stack(values), softmax(logits))
        return np.hstack([*(posterior[:, [k]] * g for k, g in enumerate(gradients)), posterior - softmax(logits)])

    moving = np.arange(len(shares)) != shares.argmax()
    free = np.concatenate([*map(errors.inside, rules, parameters), moving])
    matrix = errors.covariance(scores, np.concatenate([*parameters, np.log(shares)]), free, clustered=False)
    slopes = (np.diag(shares) - np.outer(shares, shares))[:, moving]
    of_shares = slopes @ matrix[cuts[-1] :, cuts[-1] :][np.ix_(moving, moving)] @ slopes.T
    return np.split(np.sqrt(np.diag(matrix)), cuts)[:-1], np.sqrt(np.diag(of_shares))


def _describe(
    bound: Mapping[str, Rule], trials: Trials, best: Solution, starts: int, reached: int
) -> tuple[Fit, list[str]]:
    rules = list(bound.values())
    used = np.flatnonzero(best.posterior.sum(axis=0) > EMPTY).tolist()
    sds, share_sds = _errors([rules[k] for k in used], [best.parameters[k] for k in used], best.shares[used])
    assigned = np.bincount(best.posterior.argmax(axis=1), minlength=len(rules))
    types, problems, identified = [], [], True
    for k, (name, rule) in enumerate(bound.items()):
        values = sd = np.full(len(rule.names), np.nan)
        share_sd = np.nan
        if k in used:
            values, sd, share_sd = best.parameters[k], sds[used.index(k)], share_sds[used.index(k)]
            known, faults = errors.faults(rule, values, sd)
            identified &= known
            problems += [f"in its {name} type, {fault}" for fault in faults]
        table = errors.parameter_table(rule.names, values, sd).dropna(subset="estimate")
        details = {"share_sd": share_sd, "n_assigned": int(assigned[k])}
        types.append(Type(name=name, share=float(best.shares[k]), parameters=table, details=details))
    if starts > 1 and reached == 1:
        problems.append(f"only one of {starts} starts reached this optimum, so a better one may exist; raise --starts")
    # A mixture pays for the rules that it uses, and never for less than one share, so it cannot tie with a pooled fit.
    count = sum(len(rules[k].names) for k in used) + max(1, len(used) - 1)
    fit = Fit(
        name="mixture",
        log_likelihood=best.log_likelihood,
        types=tuple(types),
        membership=pd.DataFrame(best.posterior, index=pd.Index(trials.subjects, name="subject"), columns=list(bound)),
        criteria={
            "aic": 2 * (count - best.log_likelihood),
            "bic": criteria.bic(best.log_likelihood, count, len(trials)),
        },
        diagnostics={
            "converged": best.converged,
            "identified": identified,
            "ane": criteria.average_normalised_entropy(best.posterior),
            "starts": starts,
            "starts_at_best": reached,
        },
    )
    return fit, problems
