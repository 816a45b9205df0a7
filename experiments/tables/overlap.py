"""Rows that are given twice, as when each day's export also holds the days before."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.errors import InputError
from experiments.tables import otree
from experiments.tables.table import Table

Integers = NDArray[np.intp]

_COUNTERS = ("round", "period", "trial", "trial_index", "trialnumber", "thisn")
_PARTS = ("treatment_number", "day", "practice", "block", "supergame", "game", "run")
_FEW = 5  # so many rows may agree by chance, unless their session or their kind of id says that they are the same


def without_overlap(table: Table, files: Sequence[Table]) -> Table:
    """`table` is the files stacked, and has its `subject`. Of two copies of a row, the fuller or later one is kept."""
    if not table.has("subject"):
        return table
    if len(files) == 1:
        return table.noting(_repeats(table))
    origin = np.arange(len(files)).repeat([len(file) for file in files])
    sessions = all(file.has("session") for file in files)
    who = _combined([_codes(table, name) for name in ("subject", "session")[: 1 + sessions]])
    shared = pd.Series(origin).groupby(who).transform("nunique").to_numpy() > 1
    if not shared.any():
        return table
    places, origin, who, part = np.flatnonzero(shared), origin[shared], who[shared], table.where(shared)
    names = _found(part, _compared(files))
    content = np.column_stack([np.zeros(len(part), np.intp), *(_codes(part, name) for name in names)])
    moment = _combined([who, *(_codes(part, name) for name in _found(part, (*_COUNTERS, *_PARTS)))])
    counted = bool(_found(part, _COUNTERS)) and not pd.Series(_combined([origin, moment])).duplicated().any()
    if not counted:  # rows can be matched only by all that they hold
        moment = _combined([moment, *content.T])
        copy = pd.Series(moment).groupby([origin, moment]).cumcount()
        moment = _combined([moment, np.asarray(copy, dtype=np.intp)])
    sure = sessions or all(file.format == "Qualtrics" for file in files)
    dropped = np.zeros(len(part), bool)
    for first, second in combinations(np.unique(origin), 2):
        a, b = (np.arange(*np.searchsorted(origin, [own, own + 1])) for own in (first, second))
        a, b = a[~dropped[a]], b[~dropped[b]]
        _, in_a, in_b = np.intersect1d(moment[a], moment[b], assume_unique=True, return_indices=True)
        if not len(in_a):
            continue
        possible = len(in_a) if counted else min(np.isin(who[a], who[b]).sum(), np.isin(who[b], who[a]).sum())
        a, b = a[in_a], b[in_b]
        agree = ((content[a] == content[b]) | (content[a] < 0) | (content[b] < 0)).all(axis=1)
        pair = f"both {files[first].source} and {files[second].source}"
        if agree.sum() == possible and (sure or possible > _FEW) and _same_kind(files[first], files[second]):
            fuller = (content[a] >= 0).sum(axis=1) > (content[b] >= 0).sum(axis=1)
            dropped[np.where(fuller, b, a)] = True
            where = f"{table.unit} {part.cells.index[a.min()]}"
            table = table.noting(f"Left out {len(a):,} doubled row(s) that are in {pair}, the first at {where}.")
        elif sure and counted and agree.mean() > 0.5 and _same_kind(files[first], files[second]):
            x, y = (part.cells.index[own[np.argmin(agree)]] for own in (a, b))
            raise InputError(
                f"{len(a):,} row(s) are in {pair}, but the copies differ, as at {table.unit} {x} and {table.unit} {y}. "
                "Give only the file that is right."
            )
        elif agree.sum() >= 0.9 * possible or (sure and counted):
            table = table.noting(
                f"{len(a):,} row(s) of the same subjects and rounds are in {pair}. Since the files may hold different "
                "decisions, all of them count. If one file repeats the other, give only one."
            )
    keep = np.ones(len(table), bool)
    keep[places[dropped]] = False
    return table.where(keep)


def _repeats(table: Table) -> str:
    counters = _found(table, _COUNTERS)
    if not counters or not table.cells.duplicated([table.key("subject"), *map(table.key, counters)]).any():
        return ""
    if (again := table.cells.duplicated().to_numpy()).sum() < max(
        _FEW, 0.2 * len(table)
    ) and "oTree" not in table.format:
        return ""
    return bool(again.any()) * (
        f"{again.sum():,} row(s) repeat an earlier one in every column, even {counters[0]}, the first at {table.unit} "
        f"{table.cells.index[int(np.argmax(again))]}. They count twice. If that is wrong, delete them."
    )


def _found(table: Table, names: Sequence[str]) -> list[str]:
    """Those that name one column each. An unclear name stops only a model that reads it."""
    found = []
    for name in filter(table.has, names):
        with suppress(InputError):
            table.key(name)
            found.append(name)
    return found


def _compared(files: Sequence[Table]) -> list[str]:
    """The columns of all files. In oTree's, only the fields, since the rest changes while a session goes on."""
    names = [name for name in files[0].names() if all(file.has(name) for file in files)]
    if all("oTree" in file.format for file in files):
        return [name for name in names if name.startswith(otree.LEVELS) and name != "player.payoff"]
    return names


def _same_kind(first: Table, second: Table) -> bool:
    """Two of oTree's apps have the same participants and rounds, and only their fields tell them apart."""
    a, b = ({name for name in file.names() if name.startswith(otree.LEVELS)} for file in (first, second))
    wide = all("wide" in file.format for file in (first, second))
    return first.format == second.format if wide else a <= b or b <= a


def _codes(table: Table, name: str) -> Integers:
    """Equal for cells that mean the same, and -1 for missing ones."""
    try:
        meant, place = table.meanings(name)
    except InputError:  # unclear numbers, which stop only a model that reads them
        return pd.factorize(table.text(name))[0]
    return np.where(place == meant.index(None), -1, place)


def _combined(columns: Sequence[Integers]) -> Integers:
    whole = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        whole = pd.factorize(whole * (column.max() + 2) + column + 1)[0]
    return whole
