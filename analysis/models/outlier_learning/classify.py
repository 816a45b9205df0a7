"""Which of four types each subject is. The thesis has no such model: docs/models/outlier-learning.md states ours.

A subject is summed up by four mean learning rates: on fresh jumps and on ordinary trials, in each treatment. A type
is a prior on their true values, and its likelihood is an integral over that prior.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from experiments.tasks.target.model import Floats, best_rate
from experiments.tasks.target.rules import TREATMENTS

TYPES = ("fixed-rate", "all-change", "all-noise", "tells-apart")
CELLS = tuple(f"{kind}_{treatment}" for kind in ("jump", "ordinary") for treatment in TREATMENTS)
TOLERANCE = 0.05  # SD by which a person's true rate may miss their type's
SCATTER = 0.3  # SD of a single rate; it stands in for the spread that a few trials cannot show
CLUSTER = 20  # trials whose rates may hang together, as a slider stays where it was left
GRID = (np.arange(200) + 0.5) / 200


class Cells(NamedTuple):
    """Each has a row for each subject and a column for each of CELLS. A cell without trials has no mean."""

    mean: pd.DataFrame
    se: pd.DataFrame
    n: pd.DataFrame


def cell_means(trials: pd.DataFrame) -> Cells:
    """A jump that follows another is left out: the target may be coming back, and then even an optimal rate is 1.

    Ordinary trials weigh as their squared error, because a rate is a ratio that a tiny error makes wild. A jump counts
    as the nearest setting of a slider, because a free prediction that overshoots a half circle has a rate near -1.
    """
    used = trials[trials["rate"].notna() & (trials["on_track"] | ~trials["jump"])]
    weight = (used["error"] ** 2).where(~used["jump"], 1.0)
    setting = best_rate(*(used[name].to_numpy() for name in ("robot", "target", "moved_to")))
    parts = pd.DataFrame({"weight": weight, "sum": weight * used["rate"].where(~used["jump"], setting), "n": 1})
    cell = used["jump"].map({True: "jump_", False: "ordinary_"}).astype(str) + used["treatment"]
    clusters = parts.groupby([used["subject"], cell, used["stretch"], used["trial"] // CLUSTER]).sum()
    by_cell = clusters.groupby(level=[0, 1])
    totals, shares = by_cell.sum(), clusters["weight"] / by_cell["weight"].transform("sum")
    means = by_cell["sum"].transform("sum") / by_cell["weight"].transform("sum")
    scores = (shares * (clusters["sum"] / clusters["weight"] - means)) ** 2
    count = by_cell.size()
    variance = scores.groupby(level=[0, 1]).sum() * count / (count - 1).clip(lower=1) + (SCATTER / count) ** 2

    def wide(values: "pd.Series[float]") -> pd.DataFrame:
        return values.unstack().reindex(index=trials["subject"].unique(), columns=list(CELLS)).astype(float)

    return Cells(wide(totals["sum"] / totals["weight"]), wide(variance**0.5), wide(totals["n"]).fillna(0))


def log_likelihoods(mean: Floats, se: Floats) -> Floats:
    """Subjects by TYPES, from subjects by CELLS. Every rate that a type leaves free is uniform on its range."""
    variance = (se**2 + TOLERANCE**2)[:, :, None]
    logs = -((np.clip(mean, 0, 1)[:, :, None] - GRID) ** 2) / variance / 2 - np.log(2 * np.pi * variance) / 2
    fundamental, anomaly, *ordinary = np.nan_to_num(logs).transpose(1, 0, 2)  # a missing cell says nothing

    def averaged(values: Floats) -> Floats:
        return logsumexp(values, axis=1) - np.log(values.shape[1])

    free = averaged(ordinary[0]) + averaged(ordinary[1])
    # The integral of the anomaly rate from 0 up to each point, which counts half.
    up_to = np.logaddexp.accumulate(anomaly, axis=1)
    below = up_to + np.log1p(-np.exp(anomaly - up_to) / 2) - np.log(len(GRID))
    both = fundamental + anomaly
    return np.column_stack(
        [
            averaged(both + ordinary[0] + ordinary[1]),
            averaged(both[:, GRID > 0.5]) + free,
            averaged(both[:, GRID < 0.5]) + free,
            averaged(fundamental + below) + np.log(2) + free,
        ]
    )


def backwards(cells: Cells) -> "pd.Series[bool]":
    """Who clearly follows jumps further in the anomaly treatment, as no type does."""
    fundamental, anomaly = CELLS[:2]
    sd = (cells.se[fundamental] ** 2 + cells.se[anomaly] ** 2 + 2 * TOLERANCE**2) ** 0.5
    return cells.mean[anomaly] - cells.mean[fundamental] > 3 * sd
