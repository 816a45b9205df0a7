"""How evidence bears on the urns, and how each type weighs it (El-Gamal and Grether 1996, sections 5 and 6)."""

from collections.abc import Sequence
from math import exp, log
from typing import NamedTuple

from experiments.session.sums import float_sum
from experiments.tasks.urns.rules import Urns

Batch = tuple[bool, ...]  # each draw: whether its ball was marked

LIMIT = log(0.995 / 0.005)  # the paper censors stated probabilities at 0.005 and 0.995


class Evidence(NamedTuple):
    """In log odds of urn A. Bayes's rule adds the three up."""

    log_prior_odds: float
    log_lr: float  # of the latest batch
    log_lr_before: float  # of all earlier batches; with the last one alone, Bayes's rule would be no special case


class Weights(NamedTuple):
    prior: float
    latest: float
    earlier: float

    def log_odds(self, evidence: Evidence) -> float:
        return float_sum(weight * part for weight, part in zip(self, evidence, strict=True))


# The paper defines its types by inequalities. These are typelab's examples of each.
RULES = {
    "bayesian": Weights(1.0, 1.0, 1.0),
    "representativeness": Weights(0.4, 1.2, 1.2),
    "conservative": Weights(1.2, 0.45, 0.45),
    "recency": Weights(1.0, 1.0, 0.3),
}


def weigh(urns: Urns, batches: Sequence[Batch]) -> Evidence:
    if_marked = log(urns.marked_a / urns.marked_b)
    if_plain = log((urns.balls - urns.marked_a) / (urns.balls - urns.marked_b))
    ratios = [sum(batch) * if_marked + (len(batch) - sum(batch)) * if_plain for batch in batches]
    return Evidence(log(urns.cards_a / (urns.cards - urns.cards_a)), ratios[-1], float_sum(ratios[:-1]))


def probability(log_odds: float) -> float:
    return 1 / (1 + exp(-log_odds))


def stated_log_odds(percent: int) -> float:
    """An answer of 0 or 100 lies at the limit."""
    return -LIMIT if percent == 0 else LIMIT if percent == 100 else log(percent / (100 - percent))
