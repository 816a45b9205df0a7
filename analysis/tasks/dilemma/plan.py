"""Planning a study of the repeated prisoner's dilemma."""

from collections.abc import Collection
from decimal import Decimal

import numpy as np

from analysis.core.pool import Pool
from analysis.models.sfem import DEFAULT_BOOTSTRAP, DEFAULT_STRATEGIES
from analysis.models.sfem.model import fit_histories
from analysis.models.sfem.strategies import chosen_strategies
from analysis.models.shared.histories import read_histories
from analysis.tasks.declaration import Planning, Refit
from analysis.tasks.dilemma.fitting import analyse
from experiments.tables.reading import from_frame
from experiments.tasks.dilemma.rules import DilemmaDesign

LONG_SESSIONS = 0.999  # drawn supergames have no longest length, so the worst case takes this quantile
LENGTH_DRAWS = 20_000


def refit(pool: Pool, types: Collection[str], seed: int) -> list[Refit]:
    """sfem is told of every strategy in the population, beside its usual ones."""
    *_, last = analyse(pool, seed)
    results = {result.model: result for result in last.results}
    if not set(types) <= set(DEFAULT_STRATEGIES):
        histories, _ = read_histories(from_frame(pool.table("choices", silent=True)))
        strategies = chosen_strategies([*DEFAULT_STRATEGIES, *types], None)
        results["sfem"] = fit_histories(histories, strategies, seed, DEFAULT_BOOTSTRAP)
    return [Refit("machines", results["machines"].best, named=False), Refit("sfem", results["sfem"].best, named=True)]


def most_earned(design: DilemmaDesign) -> Decimal:
    game = design.game
    best = max(0, game.reward, game.sucker, game.temptation, game.punishment)
    return _most_paid_rounds(design) * best * design.point_value


def no_ceiling(design: DilemmaDesign) -> str:
    return (
        f"Drawn supergames have no longest length. In {LONG_SESSIONS:.1%} of sessions nobody can be paid more "
        "than {most}, and the worst case pays that to everybody. Fix `lengths` in the design for a firm limit."
    ) * (design.lengths is None and design.game.continuation > 0)


def _most_paid_rounds(design: DilemmaDesign) -> int:
    if design.lengths:
        return sum(sorted(design.lengths)[-design.paid_supergames :])
    lengths = np.random.default_rng(0).geometric(1 - design.game.continuation, (LENGTH_DRAWS, design.supergames))
    longest = np.sort(lengths, axis=1)[:, -design.paid_supergames :].sum(axis=1)
    return int(np.quantile(longest, LONG_SESSIONS, method="higher"))


PLAN = Planning(
    refit=refit,
    most_earned=most_earned,
    no_ceiling=no_ceiling,
    type_of=lambda design, bot, model: bot.upper(),
    sizes=(12, 24, 48),
    replicates=12,
)
