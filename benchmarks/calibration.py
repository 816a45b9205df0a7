"""Simulation-based calibration of the `decision-rules` sampler: two types and eight subjects.

python benchmarks/calibration.py --replicates 300
"""

import argparse

import numpy as np
import pandas as pd
from sample_investment import calibration_ranks
from scipy.stats import kstest
from threadpoolctl import threadpool_limits

from analysis.models.decision_rules.prior import PRIORS, Prior


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    replicates = arguments.replicates
    seeds = range(arguments.first_seed, arguments.first_seed + replicates)
    # Most rules from the default prior always choose alike. The second prior gives play like people's.
    priors = {"default prior": PRIORS["wide"], "narrow prior": Prior(noise_scale=500_000, widening=0.1)}
    for label, prior in priors.items():
        with threadpool_limits(1):
            ranks = pd.DataFrame(calibration_ranks(prior, 2, 8, seed) for seed in seeds)
        print(f"{label}, {replicates} replicates", flush=True)
        for name, values in ranks.items():
            covered = (np.abs(values - 0.5) < 0.45).mean()
            print(f"  {name}: uniformity p = {kstest(values, 'uniform').pvalue:.3f}, 90% intervals cover {covered:.1%}")


if __name__ == "__main__":
    main()
