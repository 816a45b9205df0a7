"""A user's own likelihood, or a list of them, made fit for the mixture core."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.mixture.component import Floats
from analysis.core.mixture.joint import Kind
from analysis.core.mixture.numerical import Numerical
from analysis.core.mixture.selection import select_types
from analysis.core.results import Result
from analysis.core.verdict.covariates import with_covariates as covariates_of
from analysis.models.likelihood.declared import Likelihood, Own, name_of
from analysis.models.likelihood.form import Form
from analysis.models.likelihood.verdict import judge
from analysis.models.shared.subjects import read_request, with_covariates
from experiments.errors import InputError, suggestion
from experiments.tables.table import Table


def fit_likelihood(
    likelihood: Own, original: pd.DataFrame | None, table: Table, seed: int, *, verdict: bool, **options: Any
) -> Result:
    """One Likelihood is fitted with each number of types. A list is one fit, with a type for each of its entries."""
    kept, lacking = with_covariates(table, options["shares_by"])
    data = kept.typed() if original is None else original.iloc[kept.cells.index.to_numpy()]
    search, notes = read_request(kept, kept.subjects()[0], options)
    if isinstance(likelihood, Likelihood):
        component, kinds = NumericalComponent(likelihood, data, kept), []
    elif options["types"] not in (None, [len(likelihood)]):
        raise InputError(f"A list of {len(likelihood)} Likelihoods has as many types. For more, repeat an entry.")
    else:
        component, kinds = None, kinds_of(likelihood, data, kept)
    result = select_types(name_of(likelihood), component, seed, beside=kinds, **search)
    if verdict:
        own = [likelihood] if isinstance(likelihood, Likelihood) else likelihood
        judged = judge(
            [Form.of(each.function, each.start, each.bounds, options["fixed"]) for each in own],
            data,
            kept,
            result,
            seed,
        )
        result = replace(result, verdict=covariates_of(judged, search["request"].covariates, seed))
    return replace(result, warnings=(*lacking, *result.warnings, *notes))


def kinds_of(likelihoods: Sequence[Likelihood], data: pd.DataFrame, table: Table) -> list[Kind]:
    """A type is named after its Likelihood, with a number if several have that name."""
    components = {id(each): NumericalComponent(each, data, table, alone=False) for each in likelihoods}
    counts, kinds = Counter(each.name for each in likelihoods), []
    for k, each in enumerate(likelihoods):
        number = sum(other.name == each.name for other in likelihoods[: k + 1])
        name = each.name + f" {number}" * (counts[each.name] > 1)
        kinds.append(Kind(components[id(each)], "" if each.name == Likelihood.name else name))
    return kinds


class NumericalComponent(Numerical):
    """Beside other types, one may have no parameters, and may find some subjects impossible."""

    def __init__(self, likelihood: Likelihood, data: pd.DataFrame, table: Table, *, alone: bool = True) -> None:
        names = list(likelihood.start)
        if alone and not names:
            raise InputError("A Likelihood needs at least one parameter in `start`.")
        for name in likelihood.bounds:
            if name not in names:
                raise InputError(f"`bounds` names {name!r}, which is not in `start`. {suggestion(name, names)}")
        limits = np.array([likelihood.bounds.get(name, (None, None)) for name in names], dtype=float).reshape(-1, 2)
        low, high = np.where(np.isnan(limits), [-np.inf, np.inf], limits).T
        start = np.array(list(likelihood.start.values()), dtype=float)
        if (outside := (start < low) | (start > high)).any():
            raise InputError(f"The start of {names[np.argmax(outside)]} is outside its bounds.")
        function = partial(_rows, likelihood, data)
        with np.errstate(all="ignore"):
            rows = function(start)
        if (bad := ~np.isfinite(rows) & (alone | (rows != -np.inf))).any():
            raise table.error(int(np.argmax(bad)), "the log-likelihood is not finite at `start`")
        super().__init__(function, names, start, (low, high), *table.subjects())


def _rows(likelihood: Likelihood, data: pd.DataFrame, parameters: Floats) -> Floats:
    rows = np.asarray(likelihood.function(dict(zip(likelihood.start, parameters.tolist(), strict=True)), data), float)
    if rows.shape != (len(data),):
        raise InputError(f"The likelihood must return one value for each of {len(data)} rows, not shape {rows.shape}.")
    return rows
