"""How well `learning` recovers simulated subjects who follow the thesis's estimates, with a lapse of 0.2.

python benchmarks/learning_recovery.py --seeds 20
"""

import argparse

import numpy as np
import pandas as pd
from sample_bandit import simulated_table

import typelab
from analysis.models.learning.likelihoods import NAMES
from experiments.tasks.bandit.model import Bayesian, Learner, PseudoBayesian, Reinforcement, WinStay
from experiments.tasks.bandit.rules import BanditDesign

DESIGN = BanditDesign()
LEARNERS: tuple[Learner, ...] = (Bayesian(DESIGN.game, 0.2), PseudoBayesian(DESIGN.game), Reinforcement(), WinStay())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    selected, covered, mixed = [], [], []
    for seed in range(parser.parse_args().seeds):
        parts = []
        for k, (name, learner) in enumerate(zip(NAMES, LEARNERS, strict=True)):
            choices = simulated_table(learner, DESIGN, 21, 4 * seed + k)
            result = typelab.fit("learning", choices, starts=2)
            selected.append(result.selected == name)
            table = result[name].parameters
            truth = table.index.map(vars(learner))
            covered += ((table["low"] <= truth) & (truth <= table["high"])).tolist()
            parts.append(choices.assign(subject=choices["subject"] + 6 * k)[choices["subject"] <= 6])
        result = typelab.fit("learning", pd.concat(parts))
        right = [result[fit].membership.idxmax(axis=1) == np.repeat(NAMES, 6) for fit in ("mixture", "individual")]
        mixed.append([result.selected == "mixture", *(each.mean() for each in right)])
    print(f"21 subjects of one rule: it is selected in {sum(selected)} of {len(selected)} samples")
    print(f"  95% intervals hold the truth in {sum(covered)} of {len(covered)} cases")
    mixture, together, alone = np.mean(mixed, axis=0)
    print(f"6 subjects of each rule: the mixture is selected in {mixture:.0%} of samples")
    print(f"  it classifies {together:.1%} of subjects rightly, and the individual fit {alone:.1%}")


if __name__ == "__main__":
    main()
