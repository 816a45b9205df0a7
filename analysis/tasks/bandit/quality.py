"""How well each subject's eyes were tracked, from a session's own table."""

from typing import Any

import numpy as np
import pandas as pd

NUMBERS = ["gaze", "gaze_valid", "fixated", "dwell_blue_s", "dwell_green_s", "rt_s", "dropped_frames"]
LEAST_TRIALS = 20  # with fewer, a correlation or a lean is mostly chance
# Rules of thumb: the measure, the least and most that pass, and what a failure means.
LIMITS = (
    ("with_gaze", 0.8, 1, "many trials lack gaze"),
    ("valid", 0.8, 1, "the eye was often lost"),
    ("fixated", 0.8, 1, "the cross was often missed"),
    ("on_machines", 0.4, np.inf, "gaze mostly fell beside the machines"),
    ("leftward", -0.3, 0.3, "gaze leans to one side"),
    ("follows_choice", 0.2, np.inf, "gaze does not follow choice"),
)


def gaze_quality(choices: pd.DataFrame) -> pd.DataFrame:
    """A row for each subject who had a tracker. `problems` is empty if there are none."""
    rows = choices.astype(dict.fromkeys(NUMBERS, float))
    tracked = rows[rows["subject"].isin(rows["subject"][rows["tracker"] != "none"].unique())]
    return pd.DataFrame([_quality(str(name), own) for name, own in tracked.groupby("subject", sort=False)])


def _quality(subject: str, rows: pd.DataFrame) -> dict[str, Any]:
    seen = rows.dropna(subset="gaze")
    blue, enough = (seen["choice"] == "blue").astype(float), len(seen) >= LEAST_TRIALS
    follows = np.nan
    if enough and blue.nunique() > 1:
        follows = seen["gaze"].corr(blue) if seen["gaze"].nunique() > 1 else 0.0
    timed = rows[rows["rt_s"] > 0]
    measures = {
        "with_gaze": len(seen) / len(rows),
        "valid": rows["gaze_valid"].mean(),
        "fixated": rows["fixated"].mean(),
        "on_machines": ((timed["dwell_blue_s"] + timed["dwell_green_s"]) / timed["rt_s"]).mean(),
        "leftward": seen["gaze"].where(seen["blue_side"] == "left", -seen["gaze"]).mean() if enough else np.nan,
        "follows_choice": follows,
        "dropped_frames": rows["dropped_frames"].sum(min_count=1),
    }
    problems = [text for name, low, high, text in LIMITS if measures[name] < low or measures[name] > high]
    tracker = ", ".join(rows["tracker"].unique())
    return {"subject": subject, "tracker": tracker, **measures, "problems": "; ".join(problems)}
