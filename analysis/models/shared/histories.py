"""Choices in a repeated game, merged into one tree of the histories that led to them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from analysis.core.mixture.component import Floats, Integers
from experiments.errors import InputError
from experiments.tables.table import Table
from experiments.tasks.dilemma.model import Automaton

MOVES = ("c", "d")
SPELLINGS = {"c": 0, "cooperate": 0, "d": 1, "defect": 1}
SILENT_SOURCES = ("stand-in", "timeout")


@dataclass(frozen=True)
class Histories:
    """A node is a supergame's outcomes up to and including one round. Node 0 is the empty history.

    An outcome is numbered own action × len(other_actions) + the other's action. Parents come before their children.
    """

    subjects: tuple[str, ...]
    actions: tuple[str, ...]
    other_actions: tuple[str, ...]
    parent: Integers
    outcome: Integers
    visits: csr_array  # (subjects, nodes): how often the subject's own choice ended in this node

    @property
    def n_outcomes(self) -> int:
        return len(self.actions) * len(self.other_actions)

    @property
    def n_choices(self) -> int:
        return int(self.visits.sum())

    @property
    def action(self) -> Integers:
        return self.outcome // len(self.other_actions)

    @property
    def is_dilemma(self) -> bool:
        return self.actions == self.other_actions == MOVES

    def states(self, tables: NDArray[np.integer]) -> Integers:
        """The state in which each machine makes each node's last choice. `tables` is (machines, states, outcomes)."""
        machine = np.arange(len(tables))[:, None]
        after = np.zeros((len(tables), len(self.parent)), dtype=np.int64)
        for nodes in self._rounds:
            after[:, nodes] = tables[machine, after[:, self.parent[nodes]], self.outcome[nodes]]
        return after[:, self.parent]

    def cooperation(self, strategy: Automaton) -> Floats:
        """The strategy's chance of c at each node's last choice."""
        return np.array(strategy.cooperation)[self.states(np.array([strategy.transitions]))[0]]

    @cached_property
    def _rounds(self) -> list[slice]:
        ends = [1]
        while ends[-1] < len(self.parent):
            ends.append(int(np.searchsorted(self.parent, ends[-1])))
        return [slice(start, end) for start, end in pairwise(ends)]


def silent_rows(table: Table) -> NDArray[np.bool_]:
    if not table.has("source"):
        return np.zeros(len(table), dtype=bool)
    return table.text("source").str.casefold().isin(SILENT_SOURCES).to_numpy()


def read_histories(
    table: Table, cooperate: str | None = None, actions: Sequence[str] = MOVES, other_actions: Sequence[str] = MOVES
) -> tuple[Histories, list[str]]:
    """A move made by a stand-in or a timeout is part of later choices' history, but is itself no choice."""
    table, notes = table.complete(["choice", "other_choice"])
    table, silence = _without_silent_subjects(table)
    if tuple(actions) == tuple(other_actions) == MOVES:
        own, other, doubts = _moves(table, cooperate)
        notes += doubts
    elif cooperate is not None:
        raise InputError("--cooperate is for the moves c and d. With --game, write the actions as that file does.")
    else:
        own, other = _actions(table, "choice", actions), _actions(table, "other_choice", other_actions)

    subjects, subject = table.subjects()
    table.refuse("supergame", table.missing("supergame"), "a supergame's number or name")
    rounds = table.integers("round", 1, 100_000, "every supergame starts at round 1")
    keys = {name: table.codes(name) for name in ("session", "day", "supergame") if table.has(name)}
    order = table.order({"subject": subject, **keys, "round": rounds})
    _refuse_gaps(table, order, np.column_stack([subject, *keys.values()])[order], rounds[order])

    parent, outcome, node = _tree((own * len(other_actions) + other)[order], rounds[order])
    chosen = ~silent_rows(table)[order]
    visits = csr_array((np.ones(chosen.sum()), (subject[order][chosen], node[chosen])), (len(subjects), len(parent)))
    return Histories(subjects, tuple(actions), tuple(other_actions), parent, outcome, visits), notes + silence


def _without_silent_subjects(table: Table) -> tuple[Table, list[str]]:
    silent, subject = silent_rows(table), table.text("subject")
    if silent.all():
        raise InputError(f"{table.source} has only rows of stand-ins and timeouts.")
    if not silent.any():
        return table, []
    present = subject.isin(subject[~silent]).to_numpy()
    notes = [f"Left out {silent.sum():,} move(s) of stand-ins and timeouts. They still count as history."]
    if not present.all():
        notes.append(f"Left out {subject[~present].nunique():,} subject(s) who made no choice of their own.")
    return table.where(present), notes


def _moves(table: Table, cooperate: str | None) -> tuple[Integers, Integers, list[str]]:
    columns = ("choice", "other_choice")
    spellings, notes = SPELLINGS, []
    wanted = "c, d, cooperate or defect. For other codes, say which one means cooperate with --cooperate VALUE"
    if cooperate is not None:
        found = Counter(spelling(value) for name in columns for value in table.text(name))
        meant = spelling(str(cooperate))
        others = sorted(found.keys() - {meant}, key=lambda value: (-found[value], value))
        if meant not in found and len(others) > 1:
            raise InputError(f"--cooperate is {cooperate!r}, but the moves are {', '.join(sorted(others)[:6])}.")
        if meant not in found:
            notes.append(f"No move is {cooperate!r}, so every move is read as a defection.")
        spellings = {meant: 0} | dict.fromkeys(others[:1], 1)
        wanted = f"{' or '.join(spellings)}, the two moves. For a game with more actions, give machines --game FILE"
    own, other = (table.categories(name, spellings, wanted) for name in columns)
    return own, other, notes


def spelling(value: str) -> str:
    """A value as `Table.categories` looks it up."""
    return re.sub(r"(?<=\d)[.,]0+$", "", value.strip().casefold())


def _actions(table: Table, column: str, actions: Sequence[str]) -> Integers:
    codes = {action: number for number, action in enumerate(actions)}
    return table.categories(column, codes, f"one of the game's actions ({', '.join(actions)})")


def _refuse_gaps(table: Table, order: Integers, keys: Integers, rounds: Integers) -> None:
    continues = np.append(False, (np.diff(keys, axis=0) == 0).all(axis=1))
    expected = np.where(continues, np.roll(rounds, 1) + 1, 1)
    if (gaps := np.flatnonzero(rounds != expected)).size:
        at = gaps[0]
        who, supergame = (table.text(name).iloc[order[at]] for name in ("subject", "supergame"))
        raise table.error(
            order[at],
            f"subject {who!r} has round {rounds[at]} of supergame {supergame} but no round {expected[at]} with both "
            "moves, so the history is unknown. Number each supergame's rounds from 1, and add the missing round or "
            "remove those after it",
        )


def _tree(outcomes: Integers, rounds: Integers) -> tuple[Integers, Integers, Integers]:
    """Each node's parent and outcome, and each row's node. Rows are sorted, so a row follows its previous round."""
    base = int(outcomes.max()) + 1
    node = np.zeros(len(rounds), dtype=np.int64)
    keys, size = [np.zeros(1, dtype=np.int64)], 1
    by_round = np.split(np.argsort(rounds, kind="stable"), np.cumsum(np.bincount(rounds)[1:-1]))
    for number, rows in enumerate(by_round):
        distinct, place = np.unique((node[rows - 1] if number else 0) * base + outcomes[rows], return_inverse=True)
        node[rows] = size + place
        keys.append(distinct)
        size += len(distinct)
    parent, outcome = np.divmod(np.concatenate(keys), base)
    return parent, outcome, node
