"""What subjects did, in the manner of Tables 2.1 and 2.2."""

import numpy as np
import pandas as pd

from analysis.core.results import Fit
from analysis.models.shared.bandit_trials import EVENTS, Trials
from experiments.tasks.bandit.model import Floats
from experiments.tasks.bandit.rules import Rules


def subject_table(trials: Trials, fits: pd.DataFrame, classification: Fit) -> pd.DataFrame:
    """Each subject's likeliest type in `classification`, beside the best of their own `fits`."""
    choices = trials.per_subject(np.ones(len(trials)))
    own = fits.loc[fits.groupby("subject", sort=False)["bic"].idxmin()]
    return pd.DataFrame(
        {
            "subject": trials.subjects,
            "type": classification.membership.idxmax(axis=1).to_numpy(),
            "probability": classification.membership.max(axis=1).to_numpy(),
            "own_best": own["rule"].to_numpy(),
            "beats_coin": own["bic"].to_numpy() < 2 * np.log(2) * choices,
            "choices": choices.astype(int),
            "blue": trials.per_subject(trials.blue) / choices,
            "wins": trials.per_subject(trials.win) / choices,
        }
    )


def choice_after(trials: Trials) -> pd.DataFrame:
    """Table 2.2: how often green follows each choice and outcome. The first row, with no subject, pools them all."""
    table = pd.DataFrame({"subject": [None, *trials.subjects]})
    for name, (blue, win) in EVENTS.items():
        after = trials.follows & (np.roll(trials.blue, 1) == blue) & (np.roll(trials.win, 1) == win)
        cases, green = (_with_total(trials.per_subject(rows)) for rows in (after, after & ~trials.blue))
        known = np.where(cases > 0, cases, np.nan)
        share = green / known
        table[name], table[f"{name}_sd"] = share, np.sqrt(share * (1 - share) / known)
        table[f"{name}_n"] = cases.astype(int)
    return table


def _with_total(counts: Floats) -> Floats:
    return np.append(counts.sum(), counts)


def totals(trials: Trials, rules: Rules, optimal: float) -> pd.DataFrame:
    """The upper panels of Table 2.1, and the shares of trials that `optimal` and random play win."""
    blue, wins = int(trials.blue.sum()), int(trials.win.sum())
    counts = {"green": len(trials) - blue, "blue": blue, "wins": wins, "losses": len(trials) - wins}
    return pd.DataFrame([{**counts, "optimal": optimal, "random": (rules.win_good + rules.win_bad) / 2}])


def measures(choices: pd.DataFrame, gaze: Floats) -> pd.DataFrame:
    """The lower panel of Table 2.1, from a session's rows and the gaze that is scaled by subject."""
    columns = {"scaled gaze": pd.Series(gaze, dtype=float), "response time (s)": choices["rt_s"].astype(float)}
    rows = [
        (name, values.count(), values.mean(), *values.quantile([0.5, 0.05, 0.95]))
        for name, values in columns.items()
        if values.count()
    ]
    return pd.DataFrame(rows, columns=["measure", "trials", "mean", "median", "p5", "p95"])


def around_reversals(choices: pd.DataFrame, reach: int = 10) -> pd.DataFrame:
    """How often the good machine was chosen, by the trial since a reversal made it the good one."""
    rows = choices.sort_values(["subject", "block", "trial"])
    keys = rows[["subject", "block", "good"]]
    since = rows.groupby(keys.ne(keys.shift()).any(axis=1).cumsum()).cumcount() + 1
    reversed_ = since < rows.groupby(["subject", "block"]).cumcount() + 1
    table = pd.DataFrame({"trial": since, "right": rows["choice"] == rows["good"]})[reversed_ & (since <= reach)]
    return table.groupby("trial", as_index=False).agg(share=("right", "mean"), choices=("right", "size"))
