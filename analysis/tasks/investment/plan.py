"""Planning a study of the investment game."""

from collections.abc import Collection
from decimal import Decimal

from analysis.core.pool import Pool
from analysis.models.decision_rules import LEAST_SUBJECTS, MAX_TYPES
from analysis.models.decision_rules.classify import Typing, best_of, estimate
from analysis.models.decision_rules.panel import read_panel
from analysis.models.decision_rules.prior import PRIORS
from analysis.tasks.declaration import Planning, Refit
from experiments.tables.reading import from_frame
from experiments.tasks.investment.rules import InvestmentDesign


def refit(pool: Pool, types: Collection[str], seed: int) -> list[Refit]:
    """Adds types until the evidence falls. Unlike a real analysis it keeps to order 3, and to one run of the chains."""
    rules = pool.designs(InvestmentDesign)[0].game
    panel = read_panel(from_frame(pool.paid_choices()), rules)
    typings: list[Typing] = []
    for count in range(1, MAX_TYPES + 1):
        typings += estimate(panel, rules, [(count, 3)], PRIORS["wide"], seed, attempts=1, hurried=True)
        if best_of(typings) is not typings[-1]:
            break
    return [Refit("decision-rules", best_of(typings).fit, named=False)]


def most_earned(design: InvestmentDesign) -> Decimal:
    rules = design.game
    rounds = design.paid_rounds or rules.rounds
    if design.lottery_prize is not None:
        return rounds * design.lottery_prize
    # The bonus is offered again after each choice of 2, but can be taken only so often.
    with_bonus = min(rounds, min(rules.bonus_to + 1, rules.rounds) - rules.bonus_from) if rules.bonus else 0
    plain = max(rules.base_1, rules.base_2) + rules.spread
    return (with_bonus * rules.best_payoff + (rounds - with_bonus) * plain) * design.point_value


PLAN = Planning(refit=refit, most_earned=most_earned, sizes=(40, 80, 140), replicates=10, least=LEAST_SUBJECTS)
