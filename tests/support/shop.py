"""A small simulated study of buying, and fits of it that are checked against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.discrete.discrete_model import Logit

import typelab

LOGIT = ("--y", "buy", "--x", "price", "--types", 1, "--starts", 1)


def shop(subjects=6, trials=12, seed=3):
    rng, rows = np.random.default_rng(seed), np.arange(subjects * trials)
    price = rng.integers(1, 10, len(rows))
    buy = (rng.logistic(size=len(rows)) < 2 - 0.4 * price).astype(int)
    who = [f"s{number}" for number in rows // trials]
    return pd.DataFrame({"subject": who, "trial": rows % trials + 1, "price": price, "buy": buy})


def by_subject(frame, *values):
    """A column that gives the subjects these values in turn."""
    return [values[number % len(values)] for number in pd.factorize(frame["subject"])[0]]


def fitted(data, x="price", **options):
    return typelab.fit("logit", data, y="buy", x=[x], types=1, starts=1, **options)


def log_likelihood(frame, x="price"):
    design = np.column_stack([np.ones(len(frame)), frame[x].astype(float)])
    return pytest.approx(Logit(frame["buy"].to_numpy(float), design).fit(disp=0).llf, abs=1e-5)


def assert_fits(result, frame, x="price", said=""):
    """That the result is the fit of exactly these rows, and that its warnings say something."""
    assert (result.n_subjects, result.n_observations) == (frame["subject"].nunique(), len(frame))
    assert result.best.log_likelihood == log_likelihood(frame, x)
    assert said in " ".join(result.warnings)
