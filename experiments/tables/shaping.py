"""What a user may do to a table before a model reads it: join files, name columns, and find the partner's move."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.errors import InputError
from experiments.tables.names import key_of, keyed, listed
from experiments.tables.table import Table

_SAME_MOMENT = ("session", "treatment_number", "supergame", "round")


def stacked(tables: Sequence[Table]) -> Table:
    """A file without a column `session` is a session of its own."""
    if len(tables) == 1:
        return tables[0]
    exact = {key for table in tables for key in table.twins}  # such columns are matched by their exact names
    usual = {key_of(name): name for table in tables[::-1] for name in ("session", *table.names())}
    names = [{n: n if key_of(n) in exact else usual[key_of(n)] for n in table.names()} for table in tables]
    everything = list(dict.fromkeys([*(name for own in names for name in own.values())]))
    everything += ["session"] * ("session" not in map(key_of, everything))
    headings, twins, _ = keyed(everything)
    keys = dict(zip(everything, headings, strict=True))
    columns = [{keys[shared]: name for name, shared in own.items()} for own in names]  # each file's name for a key
    labels, clashing = _pooled_labels(tables, columns)
    decimals = {table.decimal for table in tables}
    parts = []
    for table, own in zip(tables, columns, strict=True):
        cells = {key: table.text(name) if key in clashing else table.coded(name) for key, name in own.items()}
        if len(decimals) > 1 and table.decimal != ".":
            cells = {key: _with_points(table, own[key], column) for key, column in cells.items()}
        part = pd.DataFrame(cells if table.has("session") else cells | {"session": table.source})
        parts.append(part.set_axis([f"{line} of {table.source}" for line in part.index]))
    whole = Table(
        cells=pd.concat(parts).fillna("")[list(headings)],
        source=f"The {len(tables)} files",
        headings=headings,
        unit=tables[0].unit,
        decimal=decimals.pop() if len(decimals) == 1 else "either",
        format="; ".join(dict.fromkeys(table.format for table in tables)),
        twins=twins,
        labels=labels,
        worded=frozenset(k for t, own in zip(tables, columns, strict=True) for k in own if t.key(own[k]) in t.worded),
        ids_restart=all(table.ids_restart for table in tables),
        notes=tuple(f"{table.source}: {note}" for table in tables for note in table.notes),
    )
    return whole.noting(
        clashing and f"The files give other codes to the labels of {listed(clashing)}. Labels are used."
    )


def _pooled_labels(
    tables: Sequence[Table], columns: Sequence[Mapping[str, str]]
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The value labels on which the files agree, and the keys of the columns in which they do not."""
    pairs: dict[str, set[tuple[str, str]]] = {}
    for table, own in zip(tables, columns, strict=True):
        for key, name in own.items():
            pairs.setdefault(key, set()).update(table.labels.get(table.key(name), {}).items())
    clashing = [key for key, own in pairs.items() if not len(own) == len(dict(own)) == len(set(dict(own).values()))]
    return {key: dict(own) for key, own in pairs.items() if own and key not in clashing}, clashing


def _with_points(table: Table, name: str, cells: "pd.Series[str]") -> "pd.Series[str]":
    """A column with decimal commas, so that it can join one with points."""
    if cells.str.contains(",", regex=False).any():
        with suppress(InputError):
            table.where(~table.missing(name)).numbers(name)
            points = cells.str.replace(",", ".")
            return points.str.replace(r"(\.\d{3})$", r"\g<1>0", regex=True)  # which cannot pass for thousands
    return cells


def with_columns(table: Table, columns: Mapping[str, str]) -> Table:
    """Applies --column, and gives the ids 7 and 7.0 one spelling."""
    if len({key_of(ours) for ours in columns}) < len(columns):
        raise InputError(f"--column names one of our columns twice: {listed(columns)}.")
    used = {key_of(part) for theirs in columns.values() for part in theirs.split("+")}
    hidden = [ours for ours in columns if key_of(ours) not in used and table.has(ours) and not _derived(table, ours)]
    table = table.mapped(columns).noting(hidden and f"--column takes the place of the file's own {listed(hidden)}.")
    if table.has("subject"):
        ids = table.coded("subject")
        whole = ids.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
        if (whole != ids).any() and (twice := (whole != ids) & whole.isin(ids.unique())).any():
            note = (
                f"The ids {ids[twice].iloc[0]} and {whole[twice].iloc[0]} are taken for one subject, as are all such."
            )
            cells = table.cells.assign(**{table.key("subject"): ids.where(~twice, whole)})
            table = replace(table, cells=cells).noting(note)
    return table


def _derived(table: Table, name: str) -> bool:
    """Whether the column is one that we added to the file's own."""
    return "oTree" in table.format or (key_of(name) == "subject" and table.format in ("PsychoPy", "Qualtrics"))


def with_distinct_ids(table: Table) -> Table:
    """z-Tree numbers its subjects from 1 in each session."""
    if table.ids_restart and table.has("subject") and table.text("session").nunique() > 1:
        return table.mapped({"subject": "session+subject"})
    return table


def with_partners(table: Table, group: str, needed: NDArray[np.bool_]) -> Table:
    """Adds `other_choice` and `partner`, from the other row of the same group at the same moment."""
    own = table.identities(group) if table.has(group) else table.joined(group)
    keys = [own, *(table.identities(name) for name in _SAME_MOMENT if table.has(name))]
    pair = pd.factorize(pd.MultiIndex.from_arrays(keys))[0]
    sizes = np.bincount(pair)[pair]
    if (wrong := needed & (sizes != 2)).any():
        at = int(np.argmax(wrong))
        moment = ", ".join(name for name in _SAME_MOMENT if table.has(name))
        raise table.error(
            at,
            f"{group} {keys[0].iloc[at]!r} has {sizes[at]} row(s) with the same {moment or 'value'}, and a pair has 2. "
            "If more columns tell groups apart, join them as in --group treatment+group",
        )
    places = np.arange(len(table))
    other = np.where(sizes == 2, np.bincount(pair, places)[pair] - places, places).astype(int)
    table = table.noting(table.has("other_choice") and "--group takes the place of the column other_choice.")
    table = table.mapped({"other_choice": "realised" if table.has("realised") else "choice", "partner": "subject"})
    swapped = {table.key(name): table.coded(name).array.take(other) for name in ("other_choice", "partner")}
    return replace(table, cells=table.cells.assign(**swapped))
