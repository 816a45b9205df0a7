"""A user's `Likelihood` against SciPy's BFGS on the mixture: two types of prospect theory from five starts.

python benchmarks/likelihood_speed.py lotteries.csv

The file is that of Rieskamp (2008). Both call the same function, and are timed by CPU time in this process, once their
libraries are loaded. SciPy starts near the function's starting values, keeps the bounds by a logistic map, and computes
no standard errors. typelab's time includes those, and reading the table. Each runs with several seeds.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logit, logsumexp
from threadpoolctl import threadpool_limits

import typelab

START = {"alpha": 0.8, "lambda": 1.2, "gamma": 0.8, "phi": 0.1}
BOUNDS = {"alpha": (0.05, 3.0), "lambda": (0.05, 10.0), "gamma": (0.2, 3.0), "phi": (0.0, 20.0)}
STARTS, SEEDS = 5, 3
calls = 0


def prospect_theory(p: dict[str, float], data: pd.DataFrame) -> np.ndarray:
    """Tversky and Kahneman (1992). The first outcome is the gain if signs differ, and else the further from zero."""
    global calls
    calls += 1

    def utility(x: np.ndarray) -> np.ndarray:
        return np.where(x < 0, -p["lambda"], 1) * np.abs(x) ** p["alpha"]

    def weight(q: np.ndarray) -> np.ndarray:
        return q ** p["gamma"] / (q ** p["gamma"] + (1 - q) ** p["gamma"]) ** (1 / p["gamma"])

    def value(lottery: str) -> np.ndarray:
        x1, p1, x2, p2 = (data[f"{lottery}_{name}"].to_numpy() for name in ("x1", "p1", "x2", "p2"))
        first = weight(p1)
        return first * utility(x1) + np.where(x1 * x2 < 0, weight(p2), 1 - first) * utility(x2)

    return log_expit((2 * data["chose_b"].to_numpy() - 1) * p["phi"] * (value("b") - value("a")))


def by_scipy(data: pd.DataFrame, seed: int) -> float:
    subject, rng = pd.factorize(data["subject"])[0], np.random.default_rng(seed)

    low, high = np.array(list(BOUNDS.values())).T

    def loss(x: np.ndarray) -> float:
        types = [dict(zip(START, row, strict=True)) for row in low + (high - low) * expit(x[:-1].reshape(2, -1))]
        each = np.column_stack([np.bincount(subject, prospect_theory(parameters, data)) for parameters in types])
        return -logsumexp(each + log_expit([x[-1], -x[-1]]), axis=1).sum()

    centre = np.append(np.tile(logit((list(START.values()) - low) / (high - low)), 2), 0)
    with np.errstate(all="ignore"):
        return -np.nanmin([minimize(loss, centre + rng.normal(0, 0.3, 9), method="BFGS").fun for _ in range(STARTS)])


def by_typelab(data: pd.DataFrame, seed: int) -> float:
    model = typelab.Likelihood(prospect_theory, START, bounds=BOUNDS)
    return typelab.fit(model, data, types=2, starts=STARTS, seed=seed, verdict=False).best.log_likelihood


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    data = pd.read_csv(parser.parse_args().file)
    by_typelab(data.head(400), 0)
    seconds, optima = {}, {}
    for name, run in (("SciPy", by_scipy), ("typelab", by_typelab)):
        began, before = time.process_time(), calls
        with threadpool_limits(1):
            optima[name] = np.array([run(data, seed) for seed in range(SEEDS)])
        seconds[name] = (time.process_time() - began) / SEEDS
        print(f"{name:8}{seconds[name]:6.2f} s {(calls - before) / SEEDS:6.0f} calls  optima {optima[name].round(3)}")
    good = (optima["typelab"] > optima["SciPy"] - 0.01).all()
    print(f"{seconds['SciPy'] / seconds['typelab']:.1f}x; {'no worse an optimum' if good else 'A WORSE OPTIMUM'}")
    sys.exit(0 if good else 1)


if __name__ == "__main__":
    main()
