"""From a table to prediction errors and learning rates (equations 3.4 and 3.6), around the circle."""

import numpy as np
import pandas as pd

from experiments.errors import InputError
from experiments.tables.table import Table, natural_order
from experiments.tasks.target.model import Floats
from experiments.tasks.target.rules import MIXED, TREATMENTS, around

SPELLINGS = {
    **dict.fromkeys(("fundamental", "changepoint", "change-point", "change point", "change_point"), 0),
    **dict.fromkeys(("anomaly", "oddball"), 1),
    MIXED: 2,
}
DECIMALS = 4  # so that equal settings of a slider stay equal, whatever the positions' rounding
ENOUGH_TO_DOUBT = 100  # trials, for the warnings about what a column holds
FORESIGHT = 0.3  # a correlation
SESSION_COLUMNS = [
    "subject",
    "treatment",
    "run",
    "trial",
    "target",
    "robot",
    "moved_to",
    "next_target",
    "touched",
    "source",
]


def read_trials(table: Table) -> tuple[pd.DataFrame, list[str]]:
    """One row for each target, in the order played, and notes on what was left out.

    A `stretch` is a series of trials without a gap. `rate` is missing where it cannot be known, or where the subject
    did not set it.
    """
    table, notes = table.complete(["target"])
    mixed = table.categories("treatment", SPELLINGS, "fundamental or anomaly") == SPELLINGS[MIXED]
    if mixed.all():
        raise InputError(f"{table.source} has only rows of the mixed practice, which belongs to neither treatment.")
    if mixed.any():
        notes.append(f"Left out {mixed.sum():,} rows of the mixed practice, which belongs to neither treatment.")
        table = table.where(~mixed)
    names, subjects = table.subjects()
    table.refuse("run", table.missing("run"), "the name or number of a run")
    runs = table.text("run").str.casefold().str.replace(r"(?<=\d)[.,]0+$", "", regex=True)
    keys = {
        "subject": subjects,
        "treatment": table.categories("treatment", SPELLINGS, "fundamental or anomaly"),
        "run": pd.Index(natural_order(runs)).get_indexer(pd.Index(runs)).astype(np.int64),
        "trial": table.integers("trial", 0),
    }
    order = table.order(keys)
    trial = keys["trial"][order]
    same_run = np.all([np.diff(keys[name][order]) == 0 for name in ("subject", "treatment", "run")], axis=0)
    follows = np.append(False, same_run & (np.diff(trial) == 1))
    if len(gaps := np.flatnonzero(same_run & ~follows[1:])):
        first = f"{table.unit} {table.cells.index[order[gaps[0] + 1]]}"
        notes.append(
            f"There are {len(gaps):,} gap(s) in the trials of a run, the first before {first}. The optimal filter "
            "starts afresh after each."
        )

    def following(values: Floats, column: str) -> Floats:
        """The next trial's value, or at the end of a stretch that in our own tables' column."""
        own = _angles(table, column)[order] if table.has(column) else np.nan
        return np.where(np.roll(follows, -1), np.roll(values, -1), own)

    target, robot = _angles(table, "target")[order], _angles(table, "robot")[order]
    moved_to, error = following(robot, "moved_to"), around(target - robot)
    silent = np.zeros(len(order), dtype=bool)
    if table.has("source"):
        silent = table.text("source").str.casefold().isin(["stand-in", "timeout"]).to_numpy()[order]
    trials = pd.DataFrame(
        {
            "subject": np.array(names)[subjects[order]],
            "treatment": np.array(TREATMENTS)[keys["treatment"][order]],
            "run": runs.to_numpy()[order],
            "trial": trial,
            "stretch": np.cumsum(~follows) - 1,
            "target": target,
            "robot": robot,
            "moved_to": np.where(silent, np.nan, moved_to),
            "next_target": following(target, "next_target"),
            "error": error.round(DECIMALS),
            "touched": table.flags("touched")[order].astype(float) if table.has("touched") else np.nan,
        }
    )
    trials["rate"] = learning_rates(robot, trials["error"].to_numpy(), trials["moved_to"].to_numpy())
    return trials, [*notes, *_without_rate(trials, silent), *_doubts(trials)]


def learning_rates(robot: Floats, error: Floats, moved_to: Floats) -> Floats:
    """The robot's move as a share of the error, each by the shorter way round."""
    move = around(moved_to - robot)
    return np.divide(move, error, out=np.full(len(error), np.nan), where=error != 0).round(DECIMALS)


def _angles(table: Table, name: str) -> Floats:
    given = ~table.missing(name)
    values = np.full(len(table), np.nan)
    if given.any():
        values[given] = table.where(given).numbers(name)
    table.refuse(name, np.abs(values) > 360, "an angle in degrees, from -360 to 360. Leave a missing one empty")
    return values


def _without_rate(trials: pd.DataFrame, silent: np.ndarray) -> list[str]:
    lacking = trials["robot"].isna().to_numpy() & ~silent
    last = trials["moved_to"].isna().to_numpy() & ~silent & ~lacking
    counts = {
        "of stand-ins and timeouts": silent.sum(),
        "without the robot's position": lacking.sum(),
        "without its next position": last.sum(),
    }
    parts = [f"{count:,} {what}" for what, count in counts.items() if count]
    return [f"Some trials have no learning rate: {', '.join(parts)}."] if parts else []


def _doubts(trials: pd.DataFrame) -> list[str]:
    """Columns that can be read, but seem to hold something else."""
    moves = around(trials.groupby("stretch")[["robot", "target"]].diff().dropna().to_numpy())
    if len(moves) < ENOUGH_TO_DOUBT:
        return []
    doubts = []
    if trials["target"].abs().max() < 6.3:
        doubts.append("No target is beyond 6.3 degrees. If the angles are in radians, convert them to degrees.")
    if moves.std(axis=0).min() > 0 and np.corrcoef(moves.T)[0, 1] > FORESIGHT:
        doubts.append(
            "The robot seems to move with each target before seeing it. The column robot must hold where it stood when "
            "that row's target appeared. If yours holds where it went, shift it down by one trial."
        )
    return doubts
