"""How well `gaze-beliefs` recovers Tables 2.3 and 2.4 from subjects who are simulated from them.

python benchmarks/gaze_recovery.py --subjects 5000 --seeds 3
python benchmarks/gaze_recovery.py --subjects 21 --seeds 40 --bootstrap 100
"""

import argparse

import numpy as np
import pandas as pd
from sample_bandit import simulate

from analysis.models.gaze_beliefs import THRESHOLD
from analysis.models.gaze_beliefs.estimates import NAMES, Tables
from analysis.models.gaze_beliefs.model import fit_sample
from analysis.models.gaze_beliefs.sample import Sample
from experiments.tasks.bandit.model import P_BLUE, P_GAZE, P_NEXT, Nonparametric
from experiments.tasks.bandit.rules import BanditDesign

TRUTH = Tables(P_BLUE, P_GAZE, P_NEXT).vector()
AGAINST = np.array(["given_3_green" in name or "given_1_blue" in name for name in NAMES])
FIRST = np.arange(len(NAMES)) < 12
PARTS = {"Table 2.3": FIRST, "Table 2.4": ~FIRST & ~AGAINST, "against belief": AGAINST}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=5000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--bootstrap", type=int, default=0)
    arguments, design = parser.parse_args(), BanditDesign()
    rows, rejected, identified = [], 0, 0
    for seed in range(1, arguments.seeds + 1):
        trials, _, level = simulate(Nonparametric(P_BLUE, P_NEXT), design, arguments.subjects, seed)
        result = fit_sample(
            Sample(trials, (level - 1).astype(float), THRESHOLD), design.game, seed, 2, arguments.bootstrap
        )
        rejected += result.checks["serial_test"]["p"].iloc[0] < 0.05
        identified += result.best.diagnostics["identified"]
        for fit in result.fits:
            error = np.abs(fit.parameters["estimate"].to_numpy() - TRUTH)
            low, high = fit.parameters[["low", "high"]].to_numpy().T
            covered = np.where(np.isnan(low), np.nan, (low - 1e-3 <= TRUTH) & (high + 1e-3 >= TRUTH))
            rows += [(fit.name, part, np.fmax.reduce(error[own]), covered[own].mean()) for part, own in PARTS.items()]
    table = pd.DataFrame(rows, columns=["fit", "part", "error", "covered"]).groupby(["fit", "part"])
    summary = table["error"].agg(samples="size", median="median", worst="max").join(table["covered"].mean())
    print(
        "Each sample's largest error, and the share of 95% intervals that hold the truth:", summary.round(3), sep="\n"
    )
    print(f"Maximum likelihood is called identified in {identified} of {arguments.seeds} samples.")
    print(f"The test for serial gaze rejects at 5% in {rejected} of {arguments.seeds} samples.")


if __name__ == "__main__":
    main()
