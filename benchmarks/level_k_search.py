"""How often the level-k search falls short of the best optimum that a much longer one finds.

Usage: python benchmarks/level_k_search.py [SAMPLES]

The samples are simulated from the paper's estimates of each variant in turn, with 17, 22 or 58 subjects.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.models.level_k import DEFAULT_STARTS
from analysis.models.level_k.estimation import estimate, searches_for
from analysis.models.level_k.mixture import Mixture
from analysis.models.level_k.sample import Sample
from analysis.models.level_k.search import CHAIN
from experiments.tasks.matrix.model import VARIANTS
from experiments.tasks.matrix.rules import PAPER_GAMES

MISS = 0.05  # of log-likelihood


def main(samples: int = 18) -> None:
    searches = searches_for(Mixture(PAPER_GAMES), VARIANTS)
    gaps: dict[tuple[str, str], list[float]] = {}
    for number in range(samples):
        rng, subjects = np.random.default_rng(number), (17, 22, 58)[number // 3 % 3]
        source = searches[VARIANTS[number % 3]].mixture
        choices = source.simulate(source.published(), np.ones((subjects, 15), dtype=bool), rng)
        sample = Sample(tuple(map(str, range(subjects))), PAPER_GAMES, choices)
        runs = {
            f"{starts} starts": estimate(searches, sample, starts, starts)
            for starts in (DEFAULT_STARTS // 4, DEFAULT_STARTS)
        }
        longest = estimate(searches, sample, 3 * DEFAULT_STARTS, 0, list(runs.values()))
        for variant, search in searches.items():
            found = {name: fits[variant].log_likelihood for name, fits in runs.items()}
            if variant in (source.variant, "encompassing"):
                found["replicate"] = search.chain(choices, (source.published(),), CHAIN, rng).log_likelihood
            best = max(longest[variant].log_likelihood, *found.values())
            for name, value in found.items():
                gaps.setdefault((variant, name), []).append(best - value)
    for (variant, name), own in sorted(gaps.items()):
        missed = sum(gap > MISS for gap in own)
        print(f"{variant:13}{name:11} missed {missed:2} of {len(own)}; mean {np.mean(own):.3f}, worst {max(own):.3f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
