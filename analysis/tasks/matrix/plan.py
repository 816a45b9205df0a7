"""Planning a study of the 3x3 games."""

from collections.abc import Collection

from analysis.core.pool import Pool
from analysis.models.level_k import DEFAULT_STARTS
from analysis.models.level_k.estimation import estimate, searches_for
from analysis.models.level_k.mixture import Mixture
from analysis.models.level_k.model import LEAST_SUBJECTS, Estimates, assemble
from analysis.models.level_k.sample import read_sample
from analysis.tasks.declaration import Planning, Refit
from experiments.tables.reading import from_frame
from experiments.tasks.matrix.model import VARIANTS
from experiments.tasks.matrix.rules import MatrixDesign


def refit(pool: Pool, types: Collection[str], seed: int) -> list[Refit]:
    choices = pool.table("choices")
    first = choices.loc[choices["period"] == 1, ["subject", "game", "choice"]]
    sample, _ = read_sample(from_frame(first), pool.designs(MatrixDesign)[0].played)
    fits = estimate(searches_for(Mixture(sample.games), VARIANTS), sample, DEFAULT_STARTS, seed)
    return [Refit("level-k", assemble(Estimates(fits, VARIANTS)).best, named=True)]


PLAN = Planning(
    refit=refit, most_earned=lambda design: design.periods * len(design.played) * design.prize, least=LEAST_SUBJECTS
)
