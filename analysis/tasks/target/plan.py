"""Planning a study of the target task."""

from collections.abc import Collection

from analysis.core.pool import Pool
from analysis.models.outlier_learning.model import assemble, prepare
from analysis.models.outlier_learning.optimum import Stakes
from analysis.models.outlier_learning.trials import SESSION_COLUMNS
from analysis.tasks.declaration import Planning, Refit
from experiments.tables.reading import from_frame
from experiments.tasks.target.rules import TargetDesign


def refit(pool: Pool, types: Collection[str], seed: int) -> list[Refit]:
    stakes = Stakes.of(pool.designs(TargetDesign)[0])
    trials, jump, _ = prepare(from_frame(pool.paid_choices().filter(SESSION_COLUMNS)), stakes)
    result = assemble(trials, stakes, jump)
    return [Refit(result.model, result.best, named=True)]


PLAN = Planning(
    refit=refit,
    most_earned=lambda design: design.runs * design.drawn * design.prize,
    type_of=lambda design, bot, model: "tells-apart" if model and bot == "optimal" else bot,
    sizes=(8, 16, 24),
)
