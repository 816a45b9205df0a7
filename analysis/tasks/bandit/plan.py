"""Planning a study of the reversal bandit."""

from collections.abc import Collection

from analysis.core.pool import Pool
from analysis.models.learning.model import LEAST_CLUSTERS, classification, fit_trials
from analysis.models.shared.bandit_trials import read_trials
from analysis.tasks.declaration import Planning, Refit
from experiments.tables.reading import from_frame
from experiments.tasks.bandit.rules import BanditDesign


def refit(pool: Pool, types: Collection[str], seed: int) -> list[Refit]:
    trials, _ = read_trials(from_frame(pool.paid_choices()[["subject", "block", "trial", "choice", "reward"]]))
    result = fit_trials(trials, pool.designs(BanditDesign)[0].game, seed)
    return [Refit(result.model, classification(result.fits), named=True)]


PLAN = Planning(
    refit=refit,
    most_earned=lambda design: design.blocks * design.trials * design.stake,
    type_of=lambda design, bot, model: "win-stay" if (bot, model) == ("nonparametric", "learning") else bot,
    sizes=(10, 20, 40),
    replicates=30,
    least=LEAST_CLUSTERS,
)
