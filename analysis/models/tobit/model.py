"""From a user's table to Tobit types."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.core.mixture.component import Floats
from analysis.core.mixture.selection import select_types
from analysis.core.results import Fit, Result
from analysis.core.verdict import free
from analysis.core.verdict.covariates import with_covariates
from analysis.models.shared.own_regression import OwnTobit
from analysis.models.shared.regressors import Regressors, read_regressors
from analysis.models.shared.subjects import read_request
from analysis.models.tobit import variants
from analysis.models.tobit.component import Tobit
from experiments.errors import InputError
from experiments.tables.table import Table

NEAR = 1e-3  # of the answers' range: so close to a limit, a value may be the limit with other digits


def fit_table(
    table: Table,
    seed: int,
    *,
    y: str | None,
    x: Sequence[str],
    formula: str | None,
    constant: bool,
    limits: tuple[float, float] | None,
    always: str | None,
    tremble: bool,
    verdict: bool,
    **options: Any,
) -> Result:
    """An outcome at or beyond a limit is censored there."""
    low, high = limits or (-np.inf, np.inf)
    panel = read_regressors("tobit", table, y, x, formula, constant, options)
    for name in ("sigma", *[variants.TREMBLE] * tremble):
        if name in panel.names:
            raise InputError(
                f"{name} names the Tobit's noise. Read that regressor under another name: --column NAME={name}."
            )
    ends = {None: [], "low": [low], "high": [high], "both": [low, high]}[always]
    if not np.isfinite(ends).all():
        raise InputError(f"--always {always} needs that limit. Give it with --limits.")
    y = panel.outcome
    values = panel.table.numbers(panel.outcome)
    if not ((low < values) & (values < high)).any():
        raise InputError(
            f"No value of {y} lies between the limits {low:g} and {high:g}: they run from {values.min():g} to"
            f" {values.max():g}. Give --limits in the units of {y}, or fit a probit."
        )
    component = Tobit(panel.x, values, (low, high), panel.subject, panel.subjects, panel.names)
    component.reported[0, :-1] -= panel.offset
    shared = [*options["shared"], *[variants.TREMBLE] * tremble]
    search, alone = read_request(panel.table, panel.subjects, options | {"shared": shared})
    answers = variants.read_answers(panel, values, (low, high))
    beside = [variants.always(end, panel, answers, tremble=tremble) for end in ends]
    each = variants.with_tremble(component, panel, answers) if tremble else component
    result = select_types("tobit", each, seed, beside=beside, **search)
    if verdict:
        own = OwnTobit(y=values, limits=(low, high), **panel.own)
        result = replace(result, verdict=with_covariates(free.judge(own, seed), search["request"].covariates, seed))
    censored = {"censored_low": int((values <= low).sum()), "censored_high": int((values >= high).sum())}
    notes = ["No --limits were given, so no answer counts as censored."] if limits is None else []
    notes += [*_doubts(y, values, low, high), *_stuck(result.best, panel, values, (low, high), ends)]
    return replace(
        result,
        fits=tuple(replace(fit, diagnostics={**fit.diagnostics, **censored}) for fit in result.fits),
        warnings=(*panel.notes, *notes, *result.warnings, *alone),
    )


def _stuck(
    fit: Fit, panel: Regressors, values: Floats, limits: tuple[float, float], ends: Sequence[float]
) -> Iterator[str]:
    """A Tobit can mimic those who never leave a limit only with coefficients that mean nothing."""
    likeliest = fit.membership.to_numpy().argmax(axis=1)
    for limit, sign, side in zip(limits, (-1, 1), ("low", "high"), strict=True):
        stuck = np.bincount(panel.subject, sign * values < sign * limit) == 0
        for k, kind in enumerate(fit.types if limit not in ends else ()):
            if (count := int(stuck[likeliest == k].sum())) > max(1, kind.details["n_assigned"] / 2):
                yield (
                    f"{fit.name}: {count} of the {kind.details['n_assigned']} members of {kind.name} always answer"
                    f" {limit:g}, so its coefficients mean little. --always {side} gives them a type of their own."
                )


def _doubts(name: str, values: Floats, low: float, high: float) -> Iterator[str]:
    """Limits in the wrong units, or with too few digits, would change the estimates without a word."""
    margin = NEAR * np.ptp(values.clip(low, high))
    for limit, sign, side in ((low, -1, "lower"), (high, 1, "upper")):
        last = sign * (sign * values).max()
        if beyond := int((sign * (values - limit) > margin).sum()):
            yield f"{beyond:,} value(s) of {name} lie beyond the {side} limit {limit:g}, and count as censored at it."
        elif np.isfinite(limit) and sign * (last - limit) < 0 and (heap := int((values == last).sum())) > 1:
            yield (
                f"No value of {name} reaches the {side} limit {limit:g}, but {heap:,} are at {last:.10g}. If those are"
                " censored, make that the limit."
            )
