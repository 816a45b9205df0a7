"""The strategies to fit: some of the library's, or those in the user's own file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis.models.sfem import DEFAULT_STRATEGIES
from analysis.models.shared.histories import SPELLINGS
from experiments.errors import InputError, suggestion
from experiments.tables.reading import read_with_warnings
from experiments.tables.table import Table, natural_order
from experiments.tasks.dilemma.model import LIBRARY, OUTCOMES, Automaton

MAX_STRATEGIES = 100
MAX_STATES = 1000


def chosen_strategies(names: Sequence[str] | None, library: Path | None) -> dict[str, Automaton]:
    """Names match in any case, and "all" stands for every one. A file's strategy hides ours of the same name."""
    own = read_library(library) if library else {}
    known = {name.casefold(): (name, strategy) for name, strategy in (LIBRARY | own).items()}
    wanted = [name.strip().casefold() for name in (own or DEFAULT_STRATEGIES if names is None else names)]
    if names is not None and wanted == ["all"]:
        wanted = list(known)
    for name in wanted:
        if name not in known:
            hint = suggestion(name.upper(), [spelt for spelt, _ in known.values()])
            raise InputError(f"There is no strategy {name.upper()!r}. {hint} --library FILE adds your own.")
    chosen = dict(known[name] for name in wanted)
    if not 1 <= len(chosen) <= MAX_STRATEGIES:
        raise InputError(f"sfem needs from 1 to {MAX_STRATEGIES} strategies.")
    return chosen


def read_library(path: Path) -> dict[str, Automaton]:
    """A row for each state: strategy, state, choice, and the next state after cc, cd, dc and dd, own move first."""
    table = read_with_warnings(path)
    table.refuse("strategy", table.missing("strategy"), "a name")
    names = table.text("strategy")
    spellings = names.groupby(names.str.casefold()).transform("first")
    table.refuse("strategy", (names != spellings).to_numpy(), "spelt as in the strategy's first row")
    return {name: _automaton(table.where((names == name).to_numpy())) for name in natural_order(names)}


def _automaton(table: Table) -> Automaton:
    if len(table) > MAX_STATES:
        raise table.error(MAX_STATES, f"a strategy may have at most {MAX_STATES:,} states")
    hint = "a strategy has one row for each of its states, and starts in state 1"
    order = table.order({"strategy": table.codes("strategy"), "state": table.integers("state", 1, len(table), hint)})
    cooperation = 1.0 - table.categories("choice", SPELLINGS, "c or d")
    successors = np.column_stack([table.integers("".join(outcome), 1, len(table), hint) for outcome in OUTCOMES])
    return Automaton(tuple(cooperation[order].tolist()), tuple(map(tuple, (successors[order] - 1).tolist())))
