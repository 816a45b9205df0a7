"""What `machines` recovers from samples simulated as in section 5.1, beside the paper's one sample.

python benchmarks/machines_recovery.py [--seeds 30]
"""

import argparse

import numpy as np
from sample_machines import section_5_1
from scipy.special import softmax

from analysis.models.machines.automata import Prior
from analysis.models.machines.exact import Enumeration
from analysis.models.shared.histories import read_histories
from experiments.tables.reading import from_frame
from experiments.tasks.dilemma.model import LIBRARY

PAPER = {
    "P(one type)": 0.0,
    "P(two types)": 0.23,
    "P(three types)": 0.77,
    "given two: P(the true partition)": 0.995,
    "given two: SD of a share": 0.15,
    "given two: P(grim has two states)": 0.745,
    "given two: P(tit-for-tat has two states)": 0.892,
    "given two: P(tit-for-tat's very transitions)": 0.892,
    "given those: its first chance of c": 0.863,
}


def recovered(seed: int) -> tuple[bool, list[float]]:
    """Whether the true partition is the likeliest, and our value of each of the paper's figures."""
    histories, _ = read_histories(from_frame(section_5_1(seed).query("role == 1")))
    enumeration = Enumeration(histories, Prior())
    one, two, three = (enumeration.partitions(types) for types in (1, 2, 3))
    true = ((two.assignments != two.assignments[:, :1]) == np.arange(8) % 2).all(axis=1)
    draws = enumeration.draws(two, 4000, np.random.default_rng(seed))
    tft = int(draws.assignment[:, 1::2].mean() > draws.assignment[:, ::2].mean())
    exact = (draws.sizes[:, tft] == 2) & (draws.tables[:, tft, :2] == LIBRARY["TFT"].transitions).all(axis=(1, 2))
    return bool(true[two.weights.argmax()]), [
        *softmax([each.log_evidence for each in (one, two, three)]),
        two.weights[true].sum(),
        draws.shares[:, 0].std(),
        *(draws.sizes[:, [1 - tft, tft]] == 2).mean(axis=0),
        exact.mean(),
        draws.chances[exact, tft, 0, 0].mean() if exact.any() else np.nan,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    found, values = zip(*map(recovered, range(parser.parse_args().seeds)), strict=True)
    print(f"Given two types, the true partition is the likeliest in {sum(found)} of {len(found)} samples.")
    for (name, published), own in zip(PAPER.items(), np.nanquantile(values, [0.5, 0, 1], axis=0).T, strict=True):
        print(f"{name:45} paper {published:.3f}  median {own[0]:.3f}, from {own[1]:.3f} to {own[2]:.3f}")


if __name__ == "__main__":
    main()
