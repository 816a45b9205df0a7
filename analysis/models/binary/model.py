"""From a user's table to probit or logit types."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from analysis.core.mixture.selection import select_types
from analysis.core.results import Result
from analysis.core.verdict import free
from analysis.core.verdict.covariates import with_covariates
from analysis.models.shared.binary_choice import BinaryChoice, Link, paper_priors
from analysis.models.shared.own_regression import OwnBinary
from analysis.models.shared.regressors import read_regressors
from analysis.models.shared.subjects import read_request
from experiments.tables.table import Table


def fit_binary(
    link: Link,
    table: Table,
    seed: int,
    *,
    y: str | None,
    x: Sequence[str],
    formula: str | None,
    constant: bool,
    verdict: bool,
    **options: Any,
) -> Result:
    panel = read_regressors(link, table, y, x, formula, constant, options)
    component = BinaryChoice(
        link, panel.x, panel.table.flags(panel.outcome), panel.subject, panel.subjects, panel.names
    )
    component.reported[0] -= panel.offset
    search, notes = read_request(panel.table, panel.subjects, options)
    result = select_types(link, component, seed, default_priors=paper_priors(panel.names), **search)
    if verdict:
        own = OwnBinary(link=link, y=panel.table.flags(panel.outcome).astype(float), **panel.own)
        result = replace(result, verdict=with_covariates(free.judge(own, seed), search["request"].covariates, seed))
    return replace(result, warnings=(*panel.notes, *result.warnings, *notes))


fit_probit = partial(fit_binary, "probit")
fit_logit = partial(fit_binary, "logit")
