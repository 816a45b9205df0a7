"""Table 2.5 of the thesis, from simulated blocks of each learner with its published parameters.

python benchmarks/learning_payoffs.py
"""

from analysis.models.learning.simulation import payoffs
from experiments.tasks.bandit.model import PUBLISHED
from experiments.tasks.bandit.rules import BanditDesign

BLOCKS = 800_000  # the thesis's 100,000 subjects


def main() -> None:
    design = BanditDesign()
    for name, learner in PUBLISHED.items():
        wins, quantiles = payoffs(learner(design.game), design, BLOCKS, seed=1)
        print(f"{name:16} wins {wins:.2%}; percentiles 5, 25, 50, 75, 95:", *(f"{value:.0f}" for value in quantiles))


if __name__ == "__main__":
    main()
