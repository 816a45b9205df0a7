"""Choices in a repeated game, merged into one tree of the histories that led to them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from analysis.core.mixture.component import Floats, Integers
from experiments.errors import InputError
from experiments.tables.table import Table

MOVES = ("c", "d")
SPELLINGS = {"c": 0, "cooperate": 0, "d": 1, "defect": 1}
SILENT_SOURCES = ("stand-in", "timeout")


class Machine(Protocol):
    @property
    def cooperation(self) -> tuple[float, ...]: ...

    @property
    def transitions(self) -> tuple[tuple[int, ...], ...]: ...


@dataclass(frozen=True)
class Histories:
    """A node is a supergame's outcomes up to and including one round. Node 0 is the empty history.

    An outcome is numbered own action × len(other_actions) + the other's action. Parents come before their children.
    Where noise changed a move, the choice visits the node of the move that was meant, and the history goes on from
    its sibling with the move that was realised.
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

    def cooperation(self, strategy: Machine) -> Floats:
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
    """A move made by a stand-in or a timeout is part of later choices' history, but is itself no choice.

    Nothing follows a supergame's last round, so it needs neither the other's move nor the realised one.
    """
    table, notes = table.complete(["choice"])
    table, silence = _without_silent_subjects(table)
    columns = {"choice": actions, "other_choice": other_actions} | (
        {"realised": actions} if table.has("realised") else {}
    )
    if tuple(actions) == tuple(other_actions) == MOVES:
        spellings, wanted, doubts = _spellings(table, list(columns), cooperate)
        moves = {name: _known(table, name, spellings, wanted) for name in columns}
        notes += doubts
    elif cooperate is not None:
        raise InputError("--cooperate is for the moves c and d. In another game, write the actions by their names.")
    else:
        moves = {name: _actions(table, name, names) for name, names in columns.items()}

    subjects, subject = table.subjects()
    table.refuse("supergame", table.missing("supergame"), "a supergame's number or name")
    rounds = table.integers("round", 1, 100_000, "every supergame starts at round 1")
    keys = {name: table.codes(name) for name in ("session", "day", "supergame") if table.has(name)}
    order = table.order({"subject": subject, **keys, "round": rounds})
    own, other = moves["choice"], moves["other_choice"]
    realised = moves.get("realised", own)
    # In a study of several treatments, those without noise have nothing in that column.
    sitting = subject * len(table) + keys.get("session", 0)
    realised = np.where(np.isin(sitting, sitting[realised >= 0]), realised, own)
    lacking = {"other_choice": other[order] < 0, "realised": realised[order] < 0}
    _refuse_gaps(table, order, np.column_stack([subject, *keys.values()])[order], rounds[order], lacking)

    meant, played = (
        (move * len(other_actions) + other.clip(min=0))[order] for move in (own, np.where(realised < 0, own, realised))
    )
    parent, outcome, node = _tree(meant, played, rounds[order])
    chosen = ~silent_rows(table)[order]
    visits = csr_array((np.ones(chosen.sum()), (subject[order][chosen], node[chosen])), (len(subjects), len(parent)))
    return Histories(subjects, tuple(actions), tuple(other_actions), parent, outcome, visits), notes + silence


def _without_silent_subjects(table: Table) -> tuple[Table, list[str]]:
    silent, subject = silent_rows(table), table.text("subject")
    if silent.all():
        raise InputError(f"{table.source} has only rows of stand-ins and timeouts.")
    if not silent.any():
        return table, []
    present = subject.isin(subject[~silent].unique()).to_numpy()
    notes = [f"Left out {silent.sum():,} move(s) of stand-ins and timeouts. They still count as history."]
    if not present.all():
        notes.append(f"Left out {subject[~present].nunique():,} subject(s) who made no choice of their own.")
    return table.where(present), notes


def _spellings(table: Table, columns: Sequence[str], cooperate: str | None) -> tuple[dict[str, int], str, list[str]]:
    spellings, notes = SPELLINGS, []
    wanted = "c, d, cooperate or defect. For other codes, say which one means cooperate with --cooperate VALUE"
    if len({spelling(value) for value in table.text("choice").unique()} - set(SPELLINGS)) > 2:
        wanted = "c or d. For a game with more actions, give sfem --actions, or machines --game FILE"
    if cooperate is not None:
        found = Counter(spelling(value) for name in columns for value in table.text(name)[~table.missing(name)])
        meant = spelling(str(cooperate))
        others = sorted(found.keys() - {meant}, key=lambda value: (-found[value], value))
        if meant not in found and len(others) > 1:
            raise InputError(f"--cooperate is {cooperate!r}, but the moves are {', '.join(sorted(others)[:6])}.")
        if meant not in found:
            notes.append(f"No move is {cooperate!r}, so every move is read as a defection.")
        spellings = {meant: 0} | dict.fromkeys(others[:1], 1)
        wanted = (
            f"{' or '.join(spellings)}, the two moves. For a game with more actions, give sfem --actions, or machines"
            " --game FILE"
        )
    return spellings, wanted, notes


def _known(table: Table, column: str, spellings: Mapping[str, int], wanted: str) -> Integers:
    """A move that is missing is -1."""
    present, codes = ~table.missing(column), np.full(len(table), -1, dtype=np.int64)
    if present.any():
        codes[present] = table.where(present).categories(column, spellings, wanted)
    return codes


def spelling(value: str) -> str:
    """A value as `Table.categories` looks it up."""
    return re.sub(r"(?<=\d)[.,]0+$", "", value.strip().casefold())


def _actions(table: Table, column: str, actions: Sequence[str]) -> Integers:
    codes = {action: number for number, action in enumerate(actions)}
    return _known(table, column, codes, f"one of the game's actions ({', '.join(actions)})")


def _refuse_gaps(
    table: Table, order: Integers, keys: Integers, rounds: Integers, lacking: Mapping[str, NDArray[np.bool_]]
) -> None:
    continues = np.append(False, (np.diff(keys, axis=0) == 0).all(axis=1))
    expected = np.where(continues, np.roll(rounds, 1) + 1, 1)
    if (gaps := np.flatnonzero(rounds != expected)).size:
        at = gaps[0]
        who, supergame = (table.text(name).iloc[order[at]] for name in ("subject", "supergame"))
        raise table.error(
            order[at],
            f"subject {who!r} has round {rounds[at]} of supergame {supergame} but no round {expected[at]} with a "
            "choice, so the history is unknown. Number each supergame's rounds from 1, and add the missing round or "
            "remove those after it",
        )
    for name, rows in lacking.items():
        if (needed := rows[:-1] & continues[1:]).any():
            raise table.error(
                order[needed.argmax()],
                f"{name} is empty, so the next round's history is unknown. It may be empty only in a supergame's last "
                "round",
            )


def _tree(meant: Integers, played: Integers, rounds: Integers) -> tuple[Integers, Integers, Integers]:
    """Each node's parent and outcome, and each row's node. Rows are sorted, so a row follows its previous round."""
    outcomes = np.array([meant, played])
    base, node = int(outcomes.max()) + 1, np.zeros_like(outcomes)
    keys, size = [np.zeros(1, dtype=np.int64)], 1
    by_round = np.split(np.argsort(rounds, kind="stable"), np.cumsum(np.bincount(rounds)[1:-1]))
    for number, rows in enumerate(by_round):
        both = (node[1, rows - 1] if number else 0) * base + outcomes[:, rows]
        distinct, place = np.unique(both.ravel(), return_inverse=True)
        node[:, rows] = size + place.reshape(2, -1)
        keys.append(distinct)
        size += len(distinct)
    parent, outcome = np.divmod(np.concatenate(keys), base)
    return parent, outcome, node[0]
