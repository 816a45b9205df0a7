"""oTree's exports: one app with a row for each round, or all apps in one wide row for each participant."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.errors import InputError, suggestion
from experiments.tables.building import check_size
from experiments.tables.names import among, key_of, keyed, listed
from experiments.tables.table import Table
from experiments.tables.values import none_is_a_word

LEVELS = ("player.", "group.", "subsession.")
_WIDE = re.compile(r"(\w+)\.(\d{1,9})\.((?:player|group|subsession)\..+)")
_BUILT_IN = {"player.id_in_group", "player.role", "player.payoff", "group.id_in_subsession", "subsession.round_number"}
_WHO = {"subject": "participant.code", "session": "session.code", "simulated": "participant._is_bot"}
_WHEN = {"round": "subsession.round_number", "group": "group.id_in_subsession"}


def is_otree(table: Table) -> bool:
    return table.has("participant.code") and table.has("session.code")


def apps_of(table: Table) -> dict[str, dict[int, dict[str, str]]]:
    """In a wide export: each app's rounds, and the column of each field in them."""
    apps: dict[str, dict[int, dict[str, str]]] = defaultdict(lambda: defaultdict(dict))
    for key, heading in table.headings.items():
        if found := _WIDE.fullmatch(heading):
            apps[found[1]][int(found[2])][found[3]] = key
    return apps


def from_app(table: Table) -> Table:
    """Adds short names for oTree's columns. Where two want the same, the first has it, and a note says so."""
    fields = [
        (name[len(level) :], name) for level in LEVELS for name in table.names() if name.lower().startswith(level)
    ]
    spellings = Counter(key_of(name) for name in {short for short, _ in fields})
    wishes = [(short if spellings[key_of(short)] > 1 else key_of(short), name) for short, name in fields]
    own = {key_of(name): name for name in table.names()}
    short: dict[str, str] = {}
    lost = []
    for name, theirs in (*_WHO.items(), *wishes, *_WHEN.items()):
        if not key_of(name) or not table.has(theirs):
            continue
        holder = own.get(key_of(name)) or short.get(key_of(name) if key_of(name) in _WHO else name)
        if holder is None:
            short[name] = theirs
        elif not table.coded(holder).equals(table.coded(theirs)):
            lost.append(f"{name} means {holder}, and not {theirs}")
    columns = [*table.cells, *map(table.key, short.values())]
    table = _named(table, table.cells[columns], [*table.names(), *short], columns)
    table = replace(table, format=table.format if "oTree" in table.format else "oTree, one app")
    table = table.noting(lost and f"The name {listed(lost, '; ')}. The full names always work, also in --column.")
    if table.has("participant.visited"):
        absent = table.text("participant.visited").str.casefold().isin(["0", "0.0", "false"]).to_numpy()
        table = table.where(~absent).noting(absent.any() and f"Left out {absent.sum():,} row(s) of unused links.")
    if not len(table):
        raise InputError(f"Nobody opened their link in {table.source}.")
    return table


def from_wide(table: Table, wanted: str | None) -> Table:
    """One app, with a row for each round. Apps of a single round, such as a survey, stay as columns."""
    apps = apps_of(table)
    if wanted is None:
        with_fields = [name for name, rounds in apps.items() if any(set(f) - _BUILT_IN for f in rounds.values())]
        if len(with_fields) != 1 and len(apps) > 1:
            raise InputError(f"{table.source} holds several apps: {listed(apps, most=30)}. Say which with --sheet APP.")
        wanted = (with_fields or list(apps))[0]
    if (app := among(wanted, apps, table.source)) is None:
        raise InputError(f"{table.source} has no app {wanted!r}. {suggestion(wanted, apps)}")
    repeated = {name for name, rounds in apps.items() if name == app or len(rounds) > 1}
    kept = {k: h for k, h in table.headings.items() if not ((found := _WIDE.fullmatch(h)) and found[1] in repeated)}
    rounds = dict(sorted(apps[app].items()))
    fields = list(dict.fromkeys(field for own in rounds.values() for field in own))
    check_size(table.source, len(table) * len(rounds), len(kept) + len(fields))
    blank = np.full(len(table), "", dtype=object)
    long = {
        field: np.column_stack([table.cells[own[field]] if field in own else blank for own in rounds.values()]).ravel()
        for field in fields
    }
    played = np.any([cells != "" for cells in long.values()], axis=0)  # sessions may differ in their apps and rounds
    long.setdefault("subsession.round_number", np.tile([str(number) for number in rounds], len(table)))
    cells = table.cells[list(kept)].iloc[np.arange(len(table)).repeat(len(rounds))]
    cells = pd.concat([cells, pd.DataFrame(long, cells.index, dtype="str")], axis=1)
    words = {field for field in fields if none_is_a_word(set(long[field]))}
    table = replace(table, worded=table.worded | words, format=f"oTree, app {app} of a wide export")
    table = _named(table, cells[played], [*kept.values(), *long], [*kept, *long])
    return from_app(table.noting(not played.all() and f"Left out {(~played).sum():,} empty round(s) of {app}."))


def _named(table: Table, cells: pd.DataFrame, names: Sequence[str], old_keys: Sequence[str]) -> Table:
    headings, twins, _ = keyed(names)
    origin = dict(zip(headings, old_keys, strict=True))
    return replace(
        table,
        cells=cells.set_axis(list(headings), axis=1),
        headings=headings,
        twins=twins,
        labels={key: table.labels[old] for key, old in origin.items() if old in table.labels},
        worded=frozenset(key for key, old in origin.items() if old in table.worded and not key.endswith("choice")),
    )
