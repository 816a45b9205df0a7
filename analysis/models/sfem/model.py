"""`sfem`: the shares of named strategies, each played with one common tremble."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.core.executor import spread
from analysis.core.mixture.component import Floats
from analysis.core.mixture.criteria import average_normalised_entropy
from analysis.core.mixture.hierarchy import posterior_of
from analysis.core.results import Fit, Result, Type
from analysis.models.sfem.estimate import LEAST_TREMBLE, Misses, count_misses, log_likelihoods, maximise
from analysis.models.sfem.selection import best_set, scores
from analysis.models.sfem.strategies import chosen_strategies
from analysis.models.shared.histories import Histories, read_histories
from experiments.tables.table import Table
from experiments.tasks.dilemma.model import Automaton

BATCH = 100  # replicates in one job
LEAST_SHARE = 1e-6  # EM only approaches zero
HIGH_TREMBLE = 0.25


def fit_table(
    table: Table,
    seed: int,
    *,
    strategies: Sequence[str] | None,
    library: Path | None,
    select: str | None,
    bootstrap: int,
    cooperate: str | None,
) -> Result:
    chosen = chosen_strategies(strategies[0].split(",") if strategies and not strategies[1:] else strategies, library)
    histories, notes = read_histories(table, cooperate)
    result = fit_histories(histories, chosen, seed, bootstrap, select)
    return replace(result, warnings=(*notes, *result.warnings))


def fit_histories(
    histories: Histories, strategies: Mapping[str, Automaton], seed: int, bootstrap: int, select: str | None = None
) -> Result:
    data, names = count_misses(histories, strategies.values()), list(strategies)
    fits = [_fit("all", histories.subjects, names, data, seed, 0 if select else bootstrap)]
    if select:
        kept = best_set(data, select)
        few = replace(data, misses=data.misses[kept])
        fit = _fit("selected", histories.subjects, np.array(names)[kept].tolist(), few, seed, bootstrap)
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


def _fit(name: str, subjects: Sequence[str], names: Sequence[str], data: Misses, seed: int, bootstrap: int) -> Fit:
    found = maximise(data, np.ones((1, len(names)), dtype=bool), np.ones((1, len(subjects))))
    shares, tremble = _without_traces(found.shares)[0], float(found.tremble[0])
    posterior, log_likelihood = posterior_of(log_likelihoods(data, tremble), shares)
    table = pd.DataFrame({"estimate": _reported(shares[None], found.tremble)[0]}).reindex(
        columns=["estimate", "sd", "low", "high"]
    )
    diagnostics = {"converged": bool(found.converged[0]), "ane": average_normalised_entropy(posterior), "bootstrap": 0}
    if bootstrap and len(subjects) > 1:
        jobs = [(seed, start, min(BATCH, bootstrap - start)) for start in range(0, bootstrap, BATCH)]
        batches = spread(partial(_replicates, data), jobs, "Bootstrap")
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


def _replicates(data: Misses, job: tuple[int, int, int]) -> tuple[Floats, int]:
    """Subjects are resampled, each with all of their choices. Also counts the replicates that did not converge."""
    seed, start, count = job
    strategies, subjects = data.misses.shape
    weights = np.random.default_rng([seed, start]).multinomial(subjects, np.full(subjects, 1 / subjects), count)
    found = maximise(data, np.ones((count, strategies), dtype=bool), weights.astype(float))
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
    if (tremble := fit.parameters["estimate"]["tremble"]) > HIGH_TREMBLE:
        yield (
            f"The tremble is {tremble:.0%}, where coin flips give 50%. These strategies describe the choices poorly, "
            "so their shares say little."
        )
    if len(fit.membership) == 1:
        yield "With one subject the shares only pick the nearest strategy, and have no standard errors."
