"""How often `level-k` puts a subject in their true type, and how sure it claims to be.

Usage: python benchmarks/level_k_recovery.py [SAMPLES]

The samples are simulated from the paper's estimates of each variant, at the sizes of its largest session and of its
whole study. Subjects are classified by the selected variant, as in a report.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.models.level_k import DEFAULT_STARTS
from analysis.models.level_k.checks import selected_variant
from analysis.models.level_k.estimation import estimate, searches_for
from analysis.models.level_k.mixture import Mixture
from analysis.models.level_k.probabilities import SHARE
from analysis.models.level_k.sample import Sample
from analysis.models.level_k.search import Search
from experiments.tasks.matrix.model import VARIANTS
from experiments.tasks.matrix.rules import PAPER_GAMES


def trial(searches: dict[str, Search], variant: str, subjects: int, seed: int) -> tuple[float, ...]:
    source, rng = searches[variant].mixture, np.random.default_rng(seed)
    truth = source.published()
    kinds = rng.choice(len(truth), subjects, p=truth[:, SHARE])
    choices = rng.multinomial(1, source.probabilities(truth)[kinds]).argmax(axis=2).astype(np.uint8)
    fits = estimate(searches, Sample(tuple(map(str, range(subjects))), PAPER_GAMES, choices), DEFAULT_STARTS // 4, seed)
    fitted = fits[selected_variant(fits)]
    posterior = fitted.mixture.posterior(fitted.parameters, choices)
    return (
        fitted.mixture.variant == variant,
        (posterior.argmax(axis=1) == kinds).mean(),
        posterior.max(axis=1).mean(),
        (source.posterior(truth, choices).argmax(axis=1) == kinds).mean(),
    )


def main(samples: int = 20) -> None:
    searches = searches_for(Mixture(PAPER_GAMES), VARIANTS)
    print("truth         subjects  variant found  types right  claimed  right with the true parameters")
    for variant in VARIANTS:
        for subjects in (22, 58):
            found, right, claimed, best = np.mean([trial(searches, variant, subjects, k) for k in range(samples)], 0)
            print(f"{variant:13}{subjects:9}{found:15.0%}{right:13.0%}{claimed:9.0%}{best:32.0%}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
