"""The strategies to fit: some of the library's, or those in the user's own file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np

from analysis.core.mixture.component import Floats, Integers
from analysis.models.sfem import DEFAULT_STRATEGIES
from analysis.models.shared.histories import MOVES, SPELLINGS, spelling
from experiments.errors import InputError, suggestion
from experiments.tables.reading import read_with_warnings
from experiments.tables.table import Table, natural_order
from experiments.tasks.dilemma.model import LIBRARY, Automaton

MAX_STRATEGIES = 100
MAX_STATES = 1000
MAX_ACTIONS = 12
ROUNDING = 0.011  # by which given probabilities may miss a sum of 1, as .33 three times does


@dataclass(frozen=True, eq=False)
class Strategy:
    """An automaton for any number of actions. It starts in state 0."""

    chances: Floats  # (states, actions), and NaN where they are to be estimated
    transitions: tuple[tuple[int, ...], ...]  # after each outcome, numbered as in `Histories`
    unknowns: tuple[str | None, ...]  # states with the same name here have the same estimated chances

    @classmethod
    def of(cls, machine: Automaton) -> "Strategy":
        chances = np.array([(chance, 1 - chance) for chance in machine.cooperation])
        return cls(chances, machine.transitions, (None,) * len(chances))

    @property
    def cooperation(self) -> tuple[float, ...]:
        return tuple(self.chances[:, 0].tolist())

    @property
    def is_pure(self) -> bool:
        return bool((self.chances.max(axis=1) == 1).all())


# Breitmoser's (2015) semi-grim. It has a chance to estimate, so "all" leaves it out.
SEMI_GRIM = Strategy(np.array([[1, 0], [np.nan, np.nan], [0, 1]]), ((0, 1, 1, 2),) * 3, (None, "", None))


def checked_actions(names: Sequence[str]) -> tuple[str, ...]:
    actions = tuple(map(spelling, names))
    if not 2 <= len(set(actions)) == len(actions) <= MAX_ACTIONS or any(re.search(r"[=?*]|^$", a) for a in actions):
        raise InputError(f"--actions takes from 2 to {MAX_ACTIONS} different names, without =, ? or *.")
    return MOVES if set(actions) == set(MOVES) else actions


def chosen_strategies(
    names: Sequence[str] | None, library: Path | None, actions: Sequence[str] = MOVES
) -> dict[str, Strategy]:
    """Names match in any case, and "all" stands for every one. A file's strategy hides ours of the same name."""
    dilemma = tuple(actions) == MOVES
    if not (dilemma or library):
        raise InputError("The named strategies are for the dilemma. Give those of your game with --library FILE.")
    own = read_library(library, actions) if library else {}
    ours = {name: Strategy.of(machine) for name, machine in LIBRARY.items() if dilemma}
    known = {name.casefold(): (name, strategy) for name, strategy in (ours | own).items()}
    wanted = [name.strip().casefold() for name in (own or DEFAULT_STRATEGIES if names is None else names)]
    if names is not None and wanted == ["all"]:
        wanted = list(known)
    if dilemma:
        known.setdefault("sgrim", ("SGRIM", SEMI_GRIM))
    for name in wanted:
        if name not in known:
            hint = suggestion(name.upper(), [spelt for spelt, _ in known.values()])
            raise InputError(f"There is no strategy {name.upper()!r}. {hint} --library FILE adds your own.")
    chosen = dict(known[name] for name in wanted)
    if not 1 <= len(chosen) <= MAX_STRATEGIES:
        raise InputError(f"sfem needs from 1 to {MAX_STRATEGIES} strategies.")
    return chosen


def read_library(path: Path, actions: Sequence[str] = MOVES) -> dict[str, Strategy]:
    """A row for each state: strategy, state, choice, and the next state after each outcome, own move first."""
    table = replace(read_with_warnings(path), takes_flags=False)
    table.refuse("strategy", table.missing("strategy"), "a name")
    names = table.text("strategy")
    spellings = names.groupby(names.str.casefold()).transform("first")
    table.refuse("strategy", (names != spellings).to_numpy(), "spelt as in the strategy's first row")
    return {name: _strategy(table.where((names == name).to_numpy()), actions) for name in natural_order(names)}


def _strategy(table: Table, actions: Sequence[str]) -> Strategy:
    if len(table) > MAX_STATES:
        raise table.error(MAX_STATES, f"a strategy may have at most {MAX_STATES:,} states")
    hint = "a strategy has one row for each of its states, and starts in state 1"
    states = table.integers("state", 1, len(table), hint)
    order = table.order({"strategy": table.codes("strategy"), "state": states})
    cells = [spelling(cell) for cell in table.text("choice")]
    chances = [_chances(cell, actions) for cell in cells]
    one = f"the chance of {actions[0]}" if len(actions) == 2 else f"chances that sum to 1 ({actions[0]}=1/2 ...)"
    wanted = f"a move ({', '.join(actions)}), {one}, or ? to estimate"
    table.refuse("choice", np.array([row is None for row in chances]), wanted)
    unknowns = [
        (cell[1:] or f"{state}" * (len(table) > 1)) if cell.startswith("?") else None
        for cell, state in zip(cells, states, strict=True)
    ]
    successors = np.column_stack([_successors(table, a, b, hint) for a, b in product(actions, repeat=2)])
    transitions = tuple(map(tuple, (successors[order] - 1).tolist()))
    return Strategy(np.array(chances)[order], transitions, tuple(unknowns[row] for row in order))


def _chances(cell: str, actions: Sequence[str]) -> Floats | None:
    codes = SPELLINGS if tuple(actions) == MOVES else {action: n for n, action in enumerate(actions)}
    if cell in codes:
        return np.eye(len(actions))[codes[cell]]
    if re.fullmatch(r"\?([^\W\d]\w*)?", cell):
        return np.full(len(actions), np.nan)
    if len(actions) == 2 and "=" not in cell:
        cell = f"{actions[0]}={cell}"
    parts = re.split(r"=\s*(\d{0,9}[.,]?\d{1,20}(?:/[1-9]\d{0,8})?)[\s;,]*", cell)
    moves = [part.strip() for part in parts[:-1:2]]
    if parts[-1] or not set(moves) <= set(codes) or len({codes[move] for move in moves}) < max(len(moves), 1):
        return None
    chances = np.zeros(len(actions))
    try:
        chances[[codes[move] for move in moves]] = [float(Fraction(part.replace(",", "."))) for part in parts[1::2]]
    except ValueError:
        return None
    if len(moves) == len(actions) - 1 and chances.sum() <= 1:
        chances[min(set(range(len(actions))) - {codes[move] for move in moves})] = 1 - chances.sum()
    return chances / chances.sum() if abs(chances.sum() - 1) < ROUNDING and chances.max() <= 1 else None


def _successors(table: Table, own: str, other: str, hint: str) -> Integers:
    """From the outcome's own column, or one that has * for either move. A strategy of one state needs none."""
    found = np.zeros(len(table), dtype=np.int64)
    present = [name for name in (f"{own}_{other}", own + other, f"{own}*", f"*{other}") if table.has(name)]
    for name in present:
        given = ~table.missing(name)
        if given.any():
            values = table.where(given).integers(name, 1, len(table), hint)
            if (clash := (found[given] > 0) & (found[given] != values)).any():
                raise table.error(int(np.flatnonzero(given)[clash][0]), f"two columns disagree about {own}{other}")
            found[given] = values
    if len(table) > 1 and not found.all():
        problem = f"there is no next state after {own} against {other}. Give it in a column {own}{other}"
        raise table.error(int(found.argmin()), f"{problem}, {own}* or *{other}")
    return found.clip(min=1)
