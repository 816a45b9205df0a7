"""Planning a study of the urn experiments."""

from collections.abc import Collection
from decimal import Decimal

from analysis.core.pool import Pool
from analysis.tasks.declaration import Planning, Refit
from analysis.tasks.urns import reference
from analysis.tasks.urns.answers import split
from analysis.tasks.urns.classify import LEAST_ANSWERS, LEAST_SUBJECTS, classify
from experiments.errors import InputError
from experiments.tasks.urns.rules import UrnsDesign


def refit(pool: Pool, types: Collection[str], seed: int) -> list[Refit]:
    refits = []
    for answers in split(pool.paid_choices()):
        result = classify(answers, seed)
        if result.selected == reference.NAME:
            raise InputError(
                f"The {answers.experiment} experiment needs {LEAST_ANSWERS} paid answers from each subject to estimate "
                f"types. Raise {answers.experiment}.rounds."
            )
        refits.append(Refit(result.model, result.best, named=False))
    return refits


def most_earned(design: UrnsDesign) -> Decimal:
    choice = design.prize if design.choice.pay == "correct" else design.choice.flat_fee
    return sum((choice if part == "choice" else design.prize for part in design.experiments()), Decimal(0))


def type_of(design: UrnsDesign, bot: str, model: str) -> str:
    """Recency takes a second batch to show."""
    return "bayesian" if bot == "recency" and not (model == "tobit" and design.belief.batches > 1) else bot


PLAN = Planning(refit=refit, most_earned=most_earned, type_of=type_of, least=LEAST_SUBJECTS)
