"""What a table says of its subjects rather than of their choices: covariates and clusters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.mixture.request import Clusters, Covariates, Request
from analysis.models.shared import formula
from experiments.errors import InputError
from experiments.tables.table import Table, natural_order

MAX_COVARIATES = 30


def with_covariates(table: Table, shares_by: Sequence[str]) -> tuple[Table, list[str]]:
    """The rows of the subjects who have a value of every covariate in some row, and a note on the others."""
    notes = []
    for name in formula.variables(table, _terms(table, shares_by)) if shares_by else ():
        subjects, subject = table.subjects()
        known = np.bincount(subject, ~table.missing(name)) > 0
        if not known.any():
            raise InputError(f"No subject has a value of {name}.")
        if not known.all():
            notes.append(f"Left out {(~known).sum():,} subject(s) who lack {name}, first {subjects[known.argmin()]!r}.")
            table = table.where(known[subject])
    return table, notes


def read_covariates(table: Table, shares_by: Sequence[str], subjects: Sequence[str]) -> Covariates | None:
    """One row for each of `subjects`, who must all be left by `with_covariates`. Categories become dummies."""
    if not shares_by:
        return None
    terms = _terms(table, shares_by)
    each = _of_subjects(table, formula.variables(table, terms), subjects, "--shares-by takes what describes a subject")
    found = formula.columns(each, terms)
    if not found.constant or not 1 <= len(found.names) <= MAX_COVARIATES:
        raise InputError(
            f"--shares-by needs a constant and 1 to {MAX_COVARIATES} columns. {terms} gives {len(found.names)}."
        )
    centred = found.values - np.median(found.values, axis=0)
    formula.check_rank(np.column_stack([np.ones(len(subjects)), centred]), ["constant", *found.names])
    groups = {
        name: {value: (text == value).to_numpy() for value in natural_order(text)}
        for name, text in found.categories.items()
    }
    return Covariates(tuple(found.names), found.values, found.terms, groups)


def read_clusters(table: Table, column: str | None, subjects: Sequence[str]) -> Clusters:
    if column is None:
        return Clusters("subject", np.arange(len(subjects)))
    names = [column] if table.has(column) else column.split("+")
    why = "A cluster must hold whole subjects, since one type explains all of a subject's choices"
    values = _of_subjects(table, names, subjects, why).joined(column)
    clusters = Clusters(column, pd.factorize(values)[0].astype(np.int64))
    if clusters.count == 1:
        raise InputError(f"{column} is {values.iloc[0]!r} for everybody, and clustered errors need several clusters.")
    return clusters


def read_request(table: Table, subjects: Sequence[str], options: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Turns the options of `mixture.options.SEARCH` into the keywords of `select_types`, with any notes."""
    search = dict(options)
    errors, column, replicates = search.pop("errors"), search.pop("cluster"), search.pop("bootstrap")
    if errors == "classical" and (column or replicates):
        raise InputError("--errors classical goes with neither --cluster nor --bootstrap.")
    clusters = read_clusters(table, column, subjects) if errors == "clustered" else None
    alone = clusters is not None and clusters.count == 1
    request = Request(
        clusters=None if alone else clusters,
        bootstrap=0 if alone else replicates,
        covariates=read_covariates(table, search.pop("shares_by"), subjects),
        fixed=search.pop("fixed") or {},
        shared=search.pop("shared"),
        derived=search.pop("derived"),
    )
    notes = ["With one subject nothing can be clustered or resampled, so the standard errors are classical."] * alone
    return search | {"request": request}, notes


def _terms(table: Table, shares_by: Sequence[str]) -> str:
    return " + ".join(f"`{name}`" if table.has(name) else name for name in shares_by)


def _of_subjects(table: Table, names: Sequence[str], subjects: Sequence[str], why: str) -> Table:
    """A row for each subject, with the one value that they have in each of these columns."""
    who = table.text("subject").reset_index(drop=True)
    first = pd.Series(who.index).groupby(who).first().loc[list(subjects)].to_numpy()
    cells = table.cells.iloc[first].copy()
    for name in names:
        text = table.groups(name).reset_index(drop=True).mask(table.missing(name))
        value = text.groupby(who).transform("first")
        if (differs := (text.notna() & (text != value) & who.isin(subjects)).to_numpy()).any():
            at = int(differs.argmax())
            if table.has("session") and table.text("session")[(who == who[at]).to_numpy()].nunique() > 1:
                why += ". If this id is another person in each session, add --column subject=session+subject"
            raise table.error(at, f"subject {who[at]!r} has {name} {text[at]!r} here, and {value[at]!r} before. {why}")
        if (lacking := value.iloc[first].isna().to_numpy()).any():
            at = int(first[lacking.argmax()])
            raise table.error(at, f"subject {who[at]!r} has no {name}")
        coded = table.coded(name).reset_index(drop=True).mask(text.isna())
        cells[table.key(name)] = (
            coded.groupby(text).transform("first").groupby(who).transform("first").iloc[first].array
        )
    return replace(table, cells=cells)
