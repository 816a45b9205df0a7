"""Jump trials, and the comparison of the treatments on them (section 3.2 and Table 3.1)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from experiments.tasks.target.rules import TREATMENTS, Rules

PERCENTILE = 84.13  # one SD above the mean, if errors were Gaussian
LEAST_ERRORS = 50
EXACT_UP_TO = 500  # jump trials in one test


def threshold(trials: pd.DataFrame, rules: Rules) -> tuple[float, list[str]]:
    """Three times the 84.13th percentile of the signed errors, over all subjects and both treatments."""
    errors = trials["error"].dropna()
    if len(errors) >= LEAST_ERRORS and (percentile := float(np.percentile(errors, PERCENTILE))) > 0:
        return 3 * percentile, []
    assumed = 3 * float(np.hypot(rules.gaussian_sd, rules.small_sd))
    return assumed, [
        f"The prediction errors are too few or too one-sided to set the jump threshold, so it is {assumed:.3g} "
        "degrees: three times the SD of an ordinary move in the design."
    ]


def marked(trials: pd.DataFrame, jump: float) -> pd.DataFrame:
    """Adds `jump`, and `on_track`: the trial before had an ordinary error, so this error is news."""
    size = trials["error"].abs()
    return trials.assign(jump=size > jump, on_track=size.groupby(trials["stretch"]).shift() <= jump)


def jump_table(trials: pd.DataFrame) -> pd.DataFrame:
    """Table 3.1. Its first row, without a subject, pools them all."""
    jumps = trials[trials["jump"] & trials["rate"].notna()]
    own = dict(list(jumps.groupby("subject")))
    groups = [(None, jumps), *((subject, own.get(subject, jumps[:0])) for subject in trials["subject"].unique())]
    return pd.DataFrame([{"subject": subject, **dict(_compared(group))} for subject, group in groups])


def _compared(jumps: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    treatments, rates = jumps["treatment"].to_numpy(), jumps["rate"].to_numpy()
    fundamental, anomaly = samples = [rates[treatments == treatment] for treatment in TREATMENTS]
    for treatment, sample in zip(TREATMENTS, samples, strict=True):
        yield f"{treatment}_n", len(sample)
        yield f"{treatment}_mean", sample.mean() if len(sample) else np.nan
        yield f"{treatment}_se", sample.std(ddof=1) / np.sqrt(len(sample)) if len(sample) > 1 else np.nan
        yield f"{treatment}_median", np.median(sample) if len(sample) else np.nan
    statistic = p = np.nan
    if len(fundamental) and len(anomaly):
        # "greater" is the thesis's alternative: the anomaly treatment's distribution function lies above the other.
        method = "exact" if len(rates) <= EXACT_UP_TO else "asymp"
        statistic, p = ks_2samp(anomaly, fundamental, alternative="greater", method=method)
    yield "ks", float(statistic)
    yield "p", float(p)
