"""Gives a fitted type a name only if it behaves as the name says. docs/models/decision-rules.md lists the tests."""

from functools import lru_cache

import numpy as np

from analysis.core.mixture.component import Floats
from analysis.models.decision_rules.panel import Panel
from experiments.tasks.investment import model
from experiments.tasks.investment.rules import Rules

LEAST_MEMBERS = 3
NEAR_RATIONAL_LOSS = 0.075  # of the gap between optimal and random play; in the paper's game, 2.9% of earnings
SURE = 0.9


@lru_cache(maxsize=16)
def expected_points(rules: Rules, rule: model.Rule) -> float:
    return model.expected_play(rules, rule).points


@lru_cache(maxsize=8)
def _optimal_and_random_points(rules: Rules) -> tuple[float, float]:
    return expected_points(rules, model.optimal_rule(rules)), expected_points(rules, model.random_rule(rules))


def earned_name(
    rules: Rules, panel: Panel, membership: Floats, draws: Floats, rule: model.Rule, order: int
) -> str | None:
    """`draws` are the type's coefficients, `rule` its estimate, and `membership` each subject's probability of it."""
    if membership.sum() < LEAST_MEMBERS:
        return None
    optimal = model.optimal_rule(rules)
    (most, least), own = _optimal_and_random_points(rules), expected_points(rules, rule)
    small_loss = NEAR_RATIONAL_LOSS * (most - least)
    if most - own <= small_loss:
        return "near-rational"
    weight = membership[panel.subject]
    if rules.rounds * np.average(panel.regret(rules), weights=weight) <= small_loss:
        return None  # its members play well, and its rule only fails where they never went
    chance = rule.chance_of_1(panel.ones, panel.twos, panel.advantage)
    if np.average(np.maximum(chance, 1 - chance), weights=weight) < 0.6:
        return "random"

    def differential(ones: int, twos: int) -> Floats:
        return draws @ model.basis(ones, twos, order)

    def sure(holds: np.ndarray) -> bool:
        return bool(holds.mean() >= SURE)

    best = optimal.differential
    takes_higher = np.average(
        np.where(panel.advantage > 0, chance, 1 - chance), weights=weight * (panel.advantage != 0)
    )
    if takes_higher >= 0.9 and sure(np.abs(differential(0, 0)) < abs(best[0, 0]) / 4):
        return "myopic"
    if best[0, 0] <= 0 or not sure(differential(0, 0) > best[0, 0] / 2) or not rules.bonus or rules.bonus_from < 3:
        return None
    # Section 5.3 reads the rules in round 5, and in round 9 just short of the bonus.
    early = rules.bonus_from - 2
    late = rules.bonus_from - 1, min(3, rules.rounds - rules.bonus_from)
    slope = differential(early, 0) - differential(0, early)
    if best[early, 0] < best[0, early] and sure(slope > 0):
        return "fatalist"
    if (
        rule.sigma > rules.spread / 4
        and sure(slope < 0)
        and best[late] > 0
        and sure(differential(*late) < best[late] / 2)
    ):
        return "confused"
    return None


def distinct(names: list[str | None]) -> list[str]:
    """Types without a name go by their number, which also tells namesakes apart."""
    return [
        f"type {k}" if name is None else f"{name} {k}" if names.count(name) > 1 else name
        for k, name in enumerate(names, 1)
    ]
