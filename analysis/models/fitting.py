"""What all models share on the way from a user's data to a result: reading the table, flags and groups."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from analysis.core import executor, provenance
from analysis.core.options import File as FileOption
from analysis.core.options import Model
from analysis.core.results import Result
from analysis.models import MODELS, likelihood
from analysis.models.likelihood.declared import Likelihood, Own, name_of
from analysis.models.shared.study_facts import with_study_facts
from experiments.errors import InputError, suggestion
from experiments.tables import conditions, overlap, shaping
from experiments.tables.names import listed
from experiments.tables.reading import from_frame, read_table
from experiments.tables.table import Table, key_of, natural_order
from experiments.tables.values import number

File = str | os.PathLike[str]


def fit(
    model: str | Own,
    data: pd.DataFrame | File | Sequence[File],
    *,
    seed: int = 0,
    by: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: str | Sequence[str] = (),
    group: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    include_practice: bool = False,
    include_simulated: bool = False,
    scheduler: str | None = None,
    verdict: bool = True,
    **options: Any,
) -> Result:
    """Classify the subjects of a DataFrame, or of one or more files, with one row for each decision.

    `model` is a name, such as "sfem" or "logit", your own Likelihood, or a list of those. `columns` maps our
    column names to yours, `where` keeps some rows, and `by` fits each group apart. All options are those of
    `typelab fit`; docs/reference/options.md lists them. Bad input raises InputError.
    """
    declared = _declared(model)
    own = (model, data if isinstance(data, pd.DataFrame) else None) if not isinstance(model, str) else ()
    settings = declared.settings(options)
    estimator = partial(
        resolve_name(declared.fit), *own, **settings, **({"verdict": bool(verdict)} if declared.classifies else {})
    )
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    if isinstance(data, pd.DataFrame):
        paths = []
        tables, inputs = [replace(from_frame(data), decimal=decimal or ".")], [provenance.of_frame(data)]
    else:
        paths = [Path(data)] if isinstance(data, str | os.PathLike) else [Path(file) for file in data]
        if not paths or len({path.resolve() for path in paths}) < len(paths):
            raise InputError("Give each file once, and at least one.")
        tables = [read_table(path, **reading) for path in paths]
        inputs = [provenance.of_file(path) for path in paths]
        first = {each["sha256"]: table for each, table in zip(inputs[::-1], tables[::-1], strict=True)}
        originals = [first[each["sha256"]] for each in inputs]
        tables = [
            t.noting(o is not t and f"It is a copy of {o.source}.") for t, o in zip(tables, originals, strict=True)
        ]
    table, read = _shaped(tables, columns or {}, [where] if isinstance(where, str) else where, group)
    table, notes, simulated = _usable(table, include_practice, include_simulated, declared.keeps_silence)
    about_subjects = [*settings.get("shares_by", ()), settings.get("cluster"), settings.get("formula"), by]
    table = with_study_facts(table, list(filter(None, about_subjects)), paths)
    table, ungrouped = table.complete([by]) if by else (table, [])
    notes = [*table.notes, *notes, *ungrouped, *_shared_ids(table), *filter(None, [by and table.respelt(by)])]
    estimator = partial(_using_columns, estimator, declared.name, columns or {})
    with executor.using(scheduler):
        result = estimator(table, seed) if by is None else _by_group(estimator, table, seed, by)
    flags = {"include_practice": include_practice, "include_simulated": include_simulated}
    given = {"by": by, "columns": columns, "where": where, "group": group, **reading, **flags}
    files = [option.name for option in declared.options if isinstance(option, FileOption)]
    record = provenance.record(inputs, seed, {name: value for name, value in given.items() if value} | options, files)
    return replace(result, warnings=(*notes, *result.warnings), simulated=simulated, provenance=record | {"read": read})


def _shaped(
    files: Sequence[Table], columns: Mapping[str, str], where: Sequence[str], group: str | None
) -> tuple[Table, dict[str, Any]]:
    """The one table of the rows that are wanted, and an account of all that was read."""
    table = shaping.with_columns(shaping.stacked(files), columns)
    joined = any("+" in theirs for ours, theirs in columns.items() if key_of(ours) == "subject")
    everyone = table if joined else shaping.with_distinct_ids(table)
    read = {
        "formats": list(dict.fromkeys(file.format for file in files)),
        "rows": len(table),
        "subjects": len(set(everyone.text("subject").unique()) - {""}) if table.has("subject") else None,
    }
    table = replace(overlap.without_overlap(table, files), asked=set())
    keep, notes = conditions.chosen(table, where)
    table = replace(table if joined else shaping.with_distinct_ids(table), notes=(*table.notes, *notes))
    if group:
        if "other_choice" in map(key_of, columns):
            raise InputError("--group finds other_choice, so --column other_choice has no use. Give one of the two.")
        table = shaping.with_partners(table, group, keep)
    return table.where(keep).noting(not keep.all() and f"Left out {(~keep).sum():,} row(s) by --where."), read


def _using_columns(
    estimator: Callable[[Table, int], Result], model: str, columns: Mapping[str, str], table: Table, seed: int
) -> Result:
    """Only when a model has run is it known which columns it looks for, under the options that it was given."""
    result, asked = estimator(table, seed), set(table.asked)
    for ours, theirs in columns.items():
        if table.key(ours) not in asked:
            raise InputError(
                f"--column {ours}={theirs} has no use: with these options, {model} reads no column {ours!r}. "
                f"It looks for {listed(sorted(asked), most=30)}."
            )
    return result


def _declared(model: str | Own) -> Model:
    if isinstance(model, Likelihood | list | tuple):
        return replace(likelihood.MODEL, name=name_of(model))
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"There is no model {model!r}. {suggestion(str(model), MODELS)}")
    return MODELS[model]


def _usable(
    table: Table, include_practice: bool, include_simulated: bool, silent: bool
) -> tuple[Table, list[str], bool]:
    """Leave out what is no paid human choice, and count it."""
    notes = []

    def leave_out(rows: np.ndarray, what: str, remedy: str = "") -> Table:
        if rows.all():
            raise InputError(f"{table.source} has only {what}.{remedy}")
        if rows.any():
            notes.append(f"Left out {rows.sum():,} {what}.{remedy}")
        return table.where(~rows)

    if table.has("source") and not silent:
        absent = table.text("source").str.casefold().isin(["stand-in", "timeout"]).to_numpy()
        table = leave_out(absent, "rows of stand-ins and timeouts")
    if all(map(table.has, ("step", "source", "session"))):  # in another program's file the word may mean anything
        for name in [name for name in ("subject_excluded", "excluded") if table.has(name)][:1]:
            table = leave_out(_marked(table, name), "rows of excluded subjects")
    if table.has("practice") and not include_practice:
        table = leave_out(_marked(table, "practice"), "practice rows", " --include-practice keeps them.")
    if not table.has("simulated"):
        return table, notes, False
    if not include_simulated and not table.flags("simulated").all():
        table = leave_out(table.flags("simulated"), "simulated rows", " --include-simulated keeps them.")
    if simulated := bool(table.flags("simulated").any()):
        notes.append(
            "These results come from simulated subjects" + ("." if table.flags("simulated").all() else ", in part.")
        )
    return table, notes, simulated


def _marked(table: Table, name: str) -> np.ndarray:
    """Programs often leave a flag empty where it does not apply."""
    marked = ~table.missing(name)
    try:
        marked[marked] = table.where(marked).flags(name)
    except InputError as error:
        remedy = f"typelab takes this column to mark {name} rows. If it means something else, add --include-{name}."
        raise InputError(f"{error} {remedy}") from None
    return marked


def _shared_ids(table: Table) -> list[str]:
    """Other software numbers its subjects afresh in each session."""
    if not (table.has("session") and table.has("subject")):
        return []
    sessions = (
        table.text("session").groupby([table.text(n).array for n in ("subject", "day") if table.has(n)]).nunique()
    )
    if not (shared := int((sessions > 1).sum())):
        return []
    return [
        f"{shared} id(s) occur in several sessions, and each is taken to be one person. If they are different "
        f"people, add --column subject=session+{table.headings[table.key('subject')]}."
    ]


def _by_group(estimator: Callable[[Table, int], Result], table: Table, seed: int, by: str) -> Result:
    values = table.groups(by)
    names = natural_order(values)
    groups = {}
    for value in names if None in map(number, names) else sorted(names, key=lambda name: number(name) or 0):
        try:
            groups[value] = estimator(table.where((values == value).to_numpy()), seed)
        except InputError as error:
            raise InputError(f"Where {by} is {value}: {error}") from None
    checks: dict[str, list[pd.DataFrame]] = {}
    for value, result in groups.items():
        for name, frame in result.checks.items():
            checks.setdefault(name, []).append(frame.assign(group=value))
    return Result(
        model=next(iter(groups.values())).model,
        n_subjects=len({subject for result in groups.values() for subject in result.best.membership.index}),
        n_observations=sum(result.n_observations for result in groups.values()),
        selected=None,
        selected_by_group={value: f"{by}={value}: {result.selected}" for value, result in groups.items()},
        verdict_by_group={value: result.verdict for value, result in groups.items() if result.verdict},
        fits=tuple(replace(f, name=f"{by}={value}: {f.name}") for value, r in groups.items() for f in r.fits),
        warnings=tuple(f"{by}={value}: {text}" for value, result in groups.items() for text in result.warnings),
        checks={name: pd.concat(frames, ignore_index=True) for name, frames in checks.items()},
    )
