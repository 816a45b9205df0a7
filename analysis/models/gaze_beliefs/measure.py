"""The gaze measure: read, scaled by subject (equation 2.3) and cut into levels (equation A.12)."""

from collections.abc import Sequence

import numpy as np

from analysis.core.mixture.component import Integers
from analysis.models.shared.bandit_trials import Trials, listed
from experiments.errors import InputError
from experiments.tables.table import Table
from experiments.tasks.bandit.model import Floats

UNSEEN = -1  # the level of a trial without gaze
LEAST_VALID = 0.5  # the task's own rule for its gaze column
DWELL = ("dwell_blue_s", "dwell_green_s", "rt_s")
MOUSE = (
    "The tracker was the mouse in {:,} trial(s). That shows where the pointer was, not the eyes: it is for piloting."
)


def read_gaze(table: Table, trials: Trials) -> tuple[Floats, list[str]]:
    """Each trial's gaze, divided by its subject's standard deviation. NaN where there is none."""
    raw, notes = _raw(table)
    gaze = raw[trials.row]
    if np.isnan(gaze).all():
        raise InputError(f"No choice in {table.source} has gaze. `typelab fit learning` needs none.")
    if (unseen := np.isnan(gaze)).any():
        at = unseen.argmax()
        first = f"subject {trials.subjects[trials.subject[at]]}, block {trials.block[at]}, trial {trials.trial[at]}"
        notes.append(f"{unseen.sum():,} choice(s) have no gaze, the first at {first}. They count as choices only.")
    seen = trials.per_subject(~unseen)
    mean = trials.per_subject(np.nan_to_num(gaze)) / seen.clip(min=1)
    sd = np.sqrt(trials.per_subject(np.nan_to_num(gaze - mean[trials.subject]) ** 2) / (seen - 1).clip(min=1))
    if (still := (seen > 0) & (sd < 1e-9)).any():
        who = listed([trials.subjects[n] for n in np.flatnonzero(still)])
        notes.append(f"Gaze never varies, and so is left out, for {who}.")
    if (
        table.has("tracker")
        and (mouse := (table.text("tracker").str.casefold() == "mouse").to_numpy()[trials.row]).any()
    ):
        notes.append(MOUSE.format(mouse.sum()))
    return gaze / np.where(sd < 1e-9, np.nan, sd)[trials.subject], notes


def _raw(table: Table) -> tuple[Floats, list[str]]:
    if table.has("gaze"):
        gaze, notes = _numbers(table, "gaze"), []
    elif all(map(table.has, DWELL)):
        blue, green, rt = (_numbers(table, name, low=0) for name in DWELL)
        table.refuse("rt_s", rt == 0, "above 0. Leave it empty if it is unknown")
        gaze, notes = (
            (blue - green) / rt,
            ["There is no gaze column, so gaze is (dwell_blue_s - dwell_green_s) / rt_s."],
        )
        if table.has("gaze_valid"):
            gaze[_numbers(table, "gaze_valid", low=0) < LEAST_VALID] = np.nan
    else:
        raise InputError(
            f"{table.source} has no column 'gaze', nor all of {', '.join(DWELL)}. To read one from another column, "
            "add --column gaze=THEIRS. Without gaze, use `typelab fit learning`."
        )
    # Scaling makes the unit harmless, but one code for "missing" would swamp its subject's standard deviation.
    if (wild := np.abs(gaze) > 8).any():
        raise table.error(
            int(wild.argmax()),
            f"gaze comes to {gaze[wild][0]:g}, but as a share of the response time it lies from -1 to 1. Leave "
            "missing gaze empty, and give all times in one unit",
        )
    if (beyond := np.abs(gaze) > 1.05).any():
        notes.append(
            f"Gaze is a share of the response time, but {beyond.sum():,} value(s) lie outside -1 to 1, the first at "
            f"{table.unit} {table.cells.index[int(beyond.argmax())]}. They are used as they are."
        )
    return gaze, notes


def _numbers(table: Table, name: str, low: float = -np.inf) -> Floats:
    values, present = np.full(len(table), np.nan), ~table.missing(name)
    if present.any():
        values[present] = table.where(present).numbers(name, low)
    return values


def levels_of(gaze: Floats, cuts: Sequence[float]) -> Integers:
    """From 0, for most on green. A value on a cut goes to the level nearer the middle."""
    above = [gaze >= cut if cut < 0 else gaze > cut for cut in cuts]
    return np.where(np.isnan(gaze), UNSEEN, np.sum(above, axis=0))
