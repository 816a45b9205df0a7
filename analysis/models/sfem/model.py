"""`sfem`: the shares of named strategies, whose moves sometimes tremble."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.core.executor import spread
from analysis.core.mixture.component import Floats
from analysis.core.mixture.criteria import average_normalised_entropy
from analysis.core.mixture.describe import few_clusters
from analysis.core.mixture.hierarchy import posterior_of
from analysis.core.mixture.inference import resampled
from analysis.core.mixture.options import DEFAULT_STARTS
from analysis.core.mixture.request import Clusters, Request
from analysis.core.results import Fit, Result, Type
from analysis.core.verdict.covariates import with_covariates as covariates_of
from analysis.models.sfem import DEFAULT_BOOTSTRAP
from analysis.models.sfem.estimate import LEAST_SHARE, LEAST_TREMBLE, Misses, count_misses, log_likelihoods, maximise
from analysis.models.sfem.general import fit_general
from analysis.models.sfem.selection import best_set, scores
from analysis.models.sfem.strategies import Strategy, checked_actions, chosen_strategies
from analysis.models.sfem.verdict import judge
from analysis.models.shared.histories import MOVES, Histories, read_histories
from analysis.models.shared.subjects import read_clusters, read_covariates, with_covariates
from experiments.tables.table import Table

BATCH = 100  # replicates in one job
HIGH_TREMBLE = 0.5  # as a part of the tremble at which moves are random


def fit_table(
    table: Table,
    seed: int,
    *,
    strategies: Sequence[str] | None,
    library: Path | None,
    select: str | None,
    bootstrap: int | None,
    cooperate: str | None,
    actions: Sequence[str] | None,
    trembles: str,
    shares_by: Sequence[str],
    cluster: str | None,
    starts: int | None,
    verdict: bool,
) -> Result:
    moves = checked_actions(_listed(actions)) if actions is not None else MOVES
    chosen = chosen_strategies(None if strategies is None else _listed(strategies), library, moves)
    table, lacking = with_covariates(table, shares_by)
    histories, notes = read_histories(table, cooperate, moves, moves)
    clusters = read_clusters(table, cluster, histories.subjects)
    if len(moves) == 2 and trembles == "common" and not shares_by and all(each.is_pure for each in chosen.values()):
        replicates = DEFAULT_BOOTSTRAP if bootstrap is None else bootstrap
        result = fit_histories(histories, chosen, seed, replicates, select, clusters)
        doubts = ["--starts changes nothing here, since pure strategies with one tremble need no search."] * bool(
            starts
        )
        if cluster:
            doubts += few_clusters(clusters) if replicates else ["--cluster changes nothing with --bootstrap 0."]
    else:
        several = clusters.count > 1
        request = Request(
            clusters=clusters if several else None,
            bootstrap=(bootstrap or 0) * several,
            covariates=read_covariates(table, shares_by, histories.subjects),
        )
        result = fit_general(
            histories, chosen, seed, request, trembles=trembles, select=select, starts=starts or DEFAULT_STARTS
        )
        doubts = list(_poor_fit(result.best, len(moves)))
    if verdict:
        covariates = read_covariates(table, shares_by, histories.subjects)
        result = replace(
            result, verdict=covariates_of(judge(histories, chosen, result.fits[0], seed), covariates, seed)
        )
    return replace(result, warnings=(*lacking, *notes, *result.warnings, *doubts))


def _listed(names: Sequence[str]) -> Sequence[str]:
    return names[0].split(",") if len(names) == 1 else names


def fit_histories(
    histories: Histories,
    strategies: Mapping[str, Strategy],
    seed: int,
    bootstrap: int,
    select: str | None = None,
    clusters: Clusters | None = None,
) -> Result:
    """Pure strategies with one tremble, as in the paper. Their many bootstrap samples are fitted at once."""
    data, names = count_misses(histories, strategies.values()), list(strategies)
    clusters = clusters or Clusters("subject", np.arange(len(histories.subjects)))
    fitted = partial(_fit, subjects=histories.subjects, clusters=clusters, seed=seed)
    fits = [fitted("all", names, data, 0 if select else bootstrap)]
    if select:
        kept = best_set(data, select)
        few = replace(data, misses=data.misses[kept])
        fit = fitted("selected", np.array(names)[kept].tolist(), few, bootstrap)
        fits.append(replace(fit, diagnostics={**fit.diagnostics, "selected_by": select}))
    twins = _twins(names, data, fits[-1])
    best = fits[-1] = replace(fits[-1], diagnostics={**fits[-1].diagnostics, "identified": not twins})
    return Result(
        model="sfem",
        n_subjects=len(histories.subjects),
        n_observations=histories.n_choices,
        selected=best.name,
        fits=tuple(fits),
        warnings=(*twins, *_warnings(best)),
    )


def _fit(
    name: str,
    names: Sequence[str],
    data: Misses,
    bootstrap: int,
    *,
    subjects: Sequence[str],
    clusters: Clusters,
    seed: int,
) -> Fit:
    found = maximise(data, np.ones((1, len(names)), dtype=bool), np.ones((1, len(subjects))))
    shares, tremble = _without_traces(found.shares)[0], float(found.tremble[0])
    posterior, log_likelihood = posterior_of(log_likelihoods(data, tremble), shares)
    table = pd.DataFrame({"estimate": _reported(shares[None], found.tremble)[0]}).reindex(
        columns=["estimate", "sd", "low", "high"]
    )
    diagnostics = {"converged": bool(found.converged[0]), "ane": average_normalised_entropy(posterior), "bootstrap": 0}
    if bootstrap and len(subjects) > 1:
        jobs = [(seed, start, min(BATCH, bootstrap - start)) for start in range(0, bootstrap, BATCH)]
        batches = spread(partial(_replicates, data, clusters), jobs, "Bootstrap")
        replicates = np.vstack([values for values, _ in batches])
        table["sd"] = replicates.std(axis=0, ddof=1)
        table["low"], table["high"] = np.quantile(replicates, [0.025, 0.975], axis=0, method="inverted_cdf")
        diagnostics |= {"bootstrap": bootstrap, "bootstrap_unconverged": sum(failed for _, failed in batches)}
    assigned = np.bincount(posterior.round(9).argmax(axis=1), minlength=len(names))
    types = tuple(
        Type(
            name=names[k],
            share=float(shares[k]),
            parameters=table.iloc[[k]].set_axis(["share"]),
            details={"share_sd": float(table["sd"].iloc[k]), "n_assigned": int(assigned[k])},
        )
        for k in range(len(names))
    )
    return Fit(
        name=name,
        log_likelihood=log_likelihood,
        types=types,
        membership=pd.DataFrame(posterior, pd.Index(subjects, name="subject"), list(names)),
        parameters=table.iloc[-2:].set_axis(["tremble", "gamma"]),
        criteria=scores(data, shares, tremble, len(names)),
        diagnostics=diagnostics,
    )


def _replicates(data: Misses, clusters: Clusters, job: tuple[int, int, int]) -> tuple[Floats, int]:
    """Clusters are resampled, each with all of its choices. Also counts the replicates that did not converge."""
    weights = resampled(clusters, job)
    found = maximise(data, np.ones((len(weights), len(data.misses)), dtype=bool), weights)
    return _reported(_without_traces(found.shares), found.tremble), int((~found.converged).sum())


def _without_traces(shares: Floats) -> Floats:
    kept = np.where(shares < LEAST_SHARE, 0, shares)
    return kept / kept.sum(axis=1, keepdims=True)


def _reported(shares: Floats, tremble: Floats) -> Floats:
    """The shares, the tremble, and gamma, for which the tremble is 1 / (1 + exp(1 / gamma)). At 1/2 there is none."""
    gamma = 1 / np.where(tremble < 0.5, np.log((1 - tremble) / tremble), np.nan)
    errs = tremble > LEAST_TREMBLE
    return np.column_stack([shares, tremble * errs, gamma * errs])


def _twins(names: Sequence[str], data: Misses, fit: Fit) -> list[str]:
    """Strategies that fit all of their possible members equally well, where that leaves a share in doubt."""
    fits = log_likelihoods(data, max(LEAST_TREMBLE, fit.parameters["estimate"]["tremble"]))
    groups: dict[bytes, list[str]] = {}
    for name, relative in zip(names, np.exp(fits.T - fits.max(axis=1)), strict=True):
        groups.setdefault(relative.round(6).tobytes(), []).append(name)
    used = {kind.name for kind in fit.types if kind.share > 0}
    return [
        f"The choices cannot tell {', '.join(group[:-1])} and {group[-1]} apart. Only their total share is identified."
        for group in groups.values()
        if len(group) > 1 and used & set(group)
    ]


def _warnings(fit: Fit) -> Iterator[str]:
    if not fit.diagnostics["converged"]:
        yield "The search did not converge, so the shares are rough."
    if failed := fit.diagnostics.get("bootstrap_unconverged"):
        yield f"{failed} of {fit.diagnostics['bootstrap']:,} bootstrap replicates did not converge, and were kept."
    yield from _poor_fit(fit, 2)


def _poor_fit(fit: Fit, actions: int) -> Iterator[str]:
    at_random = 1 - 1 / actions
    if (tremble := fit.parameters["estimate"].get("tremble", 0)) > HIGH_TREMBLE * at_random:
        yield (
            f"The tremble is {tremble:.0%}, where {'coin flips' if actions == 2 else 'random moves'} give"
            f" {at_random:.0%}. These strategies describe the choices poorly, so their shares say little."
        )
    if len(fit.membership) == 1:
        yield "With one subject the shares only pick the nearest strategy, and have no standard errors."
