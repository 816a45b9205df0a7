"""Each subject against fixed rules. Unlike estimated types, these serve one subject or one answer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, logsumexp

from analysis.core.mixture.hierarchy import posterior_of
from analysis.core.results import Fit, Type
from analysis.tasks.urns.answers import Answers
from experiments.tasks.urns.model import LIMIT, RULES, Evidence, Weights

NAME = "reference"
REFERENCE = RULES | {"random": Weights(0.0, 0.0, 0.0)}
# A subject's noise, in log odds, is unknown: each of these values is equally likely.
NOISE = {"choice": np.geomspace(0.1, 2, 12), "belief": np.geomspace(0.05, 8, 40)}


def reference_fit(experiments: Sequence[Answers]) -> Fit:
    """The rules are equally likely beforehand, and a subject keeps to one in both experiments."""
    several_batches = any(answers.evidence[:, -1].any() for answers in experiments)
    names = [name for name in REFERENCE if name != "recency" or several_batches]
    table = pd.concat([_log_likelihoods(answers, names) for answers in experiments]).groupby(level=0, sort=False).sum()
    posterior, log_likelihood = posterior_of(table.to_numpy(), np.full(len(names), 1 / len(names)))
    assigned = np.bincount(posterior.argmax(axis=1), minlength=len(names))
    unknown = dict.fromkeys(("sd", "low", "high"), np.nan)
    types = tuple(
        Type(
            name=name,
            share=float(posterior[:, k].mean()),
            parameters=pd.DataFrame({"estimate": list(REFERENCE[name]), **unknown}, index=list(Evidence._fields)),
            details={"n_assigned": int(assigned[k]), "rule": name},
        )
        for k, name in enumerate(names)
    )
    membership = pd.DataFrame(posterior, index=table.index.rename("subject"), columns=names)
    return Fit(name=NAME, log_likelihood=log_likelihood, types=types, membership=membership, diagnostics={})


def _log_likelihoods(answers: Answers, names: Sequence[str]) -> pd.DataFrame:
    noise, y = NOISE[answers.experiment], answers.y[:, None]
    columns = {}
    for name in names:
        index = (answers.evidence @ REFERENCE[name])[:, None]
        if answers.experiment == "choice":
            rows = log_ndtr((2 * y - 1) * index / noise)
        else:
            rows = -(((y - index) / noise) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * noise)
            censored = np.abs(answers.y) >= LIMIT
            rows[censored] = log_ndtr((np.sign(y) * index - LIMIT)[censored] / noise)
        columns[name] = logsumexp(pd.DataFrame(rows).groupby(answers.subject).sum(), axis=1) - np.log(len(noise))
    return pd.DataFrame(columns, index=list(answers.subjects))
