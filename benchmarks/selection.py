"""How often `decision-rules` finds the true number of types in data simulated from the paper's Table 2.

python benchmarks/selection.py --subjects 556 --seeds 10 [--homogeneous]
"""

import argparse
from collections import Counter

from sample_investment import simulate_published

import typelab
from experiments.tasks.investment.model import PUBLISHED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=139)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--homogeneous", action="store_true", help="one published rule for each seed, in turn")
    arguments = parser.parse_args()
    selected: Counter[str] = Counter()
    for seed in range(1, arguments.seeds + 1):
        names = [list(PUBLISHED)[seed % 3]] if arguments.homogeneous else list(PUBLISHED)
        choices = simulate_published(arguments.subjects, seed, names)
        result = typelab.fit("decision-rules", choices, seed=seed, verdict=False)
        best = result.best
        selected[best.name] += 1
        truth = choices.groupby("subject")["true_type"].first().to_numpy()
        right = (best.membership.to_numpy().argmax(axis=1) == truth).mean()
        fits = "  ".join(f"{fit.log_evidence:.1f} ({fit.diagnostics['r_hat_max']:.3f})" for fit in result.fits)
        named = ", ".join(kind.name for kind in best.types)
        accuracy = f"  {right:.0%} right" if len(best.types) == len(names) > 1 else ""
        print(f"seed {seed}: {best.name}  log evidence (R-hat): {fits}  {named}{accuracy}", flush=True)
    print(", ".join(f"{name} in {count} of {arguments.seeds}" for name, count in sorted(selected.items())))


if __name__ == "__main__":
    main()
