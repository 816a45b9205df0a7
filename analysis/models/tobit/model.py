"""From a user's table to Tobit types."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.core.mixture.component import Floats
from analysis.core.mixture.selection import select_types
from analysis.core.results import Result
from analysis.models.shared.regressors import read_regressors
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
    constant: bool,
    limits: tuple[float, float] | None,
    **search: Any,
) -> Result:
    """An outcome at or beyond a limit is censored there."""
    low, high = limits or (-np.inf, np.inf)
    panel = read_regressors("tobit", table, y, x, constant)
    if "sigma" in panel.names:
        raise InputError("sigma names the Tobit's noise. Read that regressor under another name: --column NAME=sigma.")
    values = panel.table.numbers(panel.outcome)
    if not ((low < values) & (values < high)).any():
        raise InputError(
            f"No value of {y} lies between the limits {low:g} and {high:g}: they run from {values.min():g} to"
            f" {values.max():g}. Give --limits in the units of {y}, or fit a probit."
        )
    component = Tobit(panel.x, values, (low, high), panel.subject, panel.subjects, panel.names)
    component.reported[0, :-1] -= panel.offset
    result = select_types("tobit", component, seed, **search)
    censored = {"censored_low": int((values <= low).sum()), "censored_high": int((values >= high).sum())}
    notes = ["No --limits were given, so no answer counts as censored."] if limits is None else []
    return replace(
        result,
        fits=tuple(replace(fit, diagnostics={**fit.diagnostics, **censored}) for fit in result.fits),
        warnings=(*panel.notes, *notes, *_doubts(panel.outcome, values, low, high), *result.warnings),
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
