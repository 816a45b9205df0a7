"""One refit against the truth that it was simulated from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from analysis.core.answer import Verdict
from analysis.core.results import Fit, Type
from analysis.tasks.declaration import Refit

Z = 1.959964  # of a 95% interval
LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Score:
    figures: dict[str, Any]
    estimates: pd.DataFrame  # type, parameter, truth, estimate, low, high; each type under its true name


def least_share(shares: Mapping[str, float]) -> float:
    """From this estimated share on, a named type counts as found."""
    return min(LEAST_SHARE, min(shares.values()) / 2)


def as_refit(name: str, verdict: Verdict, *, named: bool) -> Refit:
    """A type that is nobody's likeliest was not found. A verdict without types claims no share."""
    types = [
        Type(
            name=kind.name,
            share=kind.share,
            parameters=kind.parameters,
            details={"share_low": kind.share_low, "share_high": kind.share_high} if len(verdict.types) > 1 else {},
        )
        for kind, count in zip(verdict.types, verdict.counts, strict=True)
        if count
    ]
    fit = Fit(
        name=name,
        log_likelihood=np.nan,
        types=tuple(types),
        membership=verdict.explained,
        diagnostics={"finding": verdict.finding},
    )
    return Refit(name, fit, named)


def score(refit: Refit, truth: Mapping[str, str], shares: Mapping[str, float]) -> Score:
    """`truth` has each subject's type, but for outsiders, and `shares` each type's share of the population.

    A subject who has a type and was given none counts as wrong.
    """
    fit = refit.fit
    true = pd.Series(truth, dtype=object)
    assigned = fit.membership.idxmax(axis=1).reindex(true.index).astype(object)
    if refit.named:
        names = {name: name for name in shares}
        found = sum(kind.share >= least_share(shares) for kind in fit.types)
    else:
        names, found = _paired(assigned, true), len(fit.types)
    found = found if fit.diagnostics.get("finding", "types") == "types" else 1
    figures = {
        "types_true": len(shares),
        "types_found": int(found),
        "correct": float((assigned.map(names).astype(object) == true).mean()),
        "converged": bool(fit.diagnostics.get("converged", True)),
    }
    return Score(figures, _estimates(fit, names, shares))


def _paired(assigned: "pd.Series[Any]", true: "pd.Series[Any]") -> dict[str, str]:
    """Estimated to true types, one to one, so that most subjects agree. Types that share no subject are no pair."""
    counts = pd.crosstab(assigned, true)
    pairs = zip(*linear_sum_assignment(counts.to_numpy(), maximize=True), strict=True)
    return {counts.index[row]: counts.columns[column] for row, column in pairs if counts.to_numpy()[row, column]}


def _estimates(fit: Fit, names: Mapping[str, str], shares: Mapping[str, float]) -> pd.DataFrame:
    """A true type that was not found has the share 0, and no interval."""
    table = fit.estimates.astype(dict.fromkeys(["estimate", "sd", "low", "high"], float))
    is_share = table["parameter"] == "share"
    if "share" in fit.draws:
        table.loc[is_share, ["low", "high"]] = np.quantile(fit.draws["share"], [0.025, 0.975], axis=(0, 1)).T
    for end, sign in (("low", -1), ("high", 1)):
        normal = table["estimate"] + sign * Z * table["sd"]
        table[end] = table[end].fillna(normal.where(~is_share, normal.clip(0, 1)))
    table = table[table["type"].isin(["", *names])]
    table = table.assign(type=table["type"].map({"": "", **names}))
    missed = [{"type": name, "parameter": "share", "estimate": 0.0} for name in shares if name not in {*table["type"]}]
    table = pd.DataFrame([*table.to_dict("records"), *missed], columns=table.columns)
    table["truth"] = table["type"].map(shares).where(table["parameter"] == "share")
    return table[["type", "parameter", "truth", "estimate", "low", "high"]]
