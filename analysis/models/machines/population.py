"""One population's result: its fits, the answers that average over them, payoffs and warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import softmax

from analysis.core.mixture.component import Floats
from analysis.core.results import Result
from analysis.models.machines import questions
from analysis.models.machines.automata import Prior
from analysis.models.machines.describe import Description, describe
from analysis.models.machines.game import Game
from analysis.models.machines.payoffs import best_response, payoff
from analysis.models.machines.posterior import Posterior
from analysis.models.shared.histories import Histories

CLEAR_FACTOR = 3  # a Bayes factor
ROUGH_EVIDENCE = 0.3  # a Monte Carlo error in logarithms
FEW_CHOICES = 10  # for each subject


@dataclass(frozen=True)
class Inference:
    histories: Histories
    game: Game
    prior: Prior
    posteriors: Sequence[Posterior]
    notes: tuple[str, ...] = ()
    continued: bool = False  # more types will be tried if they are wanted

    @cached_property
    def probabilities(self) -> Floats:
        """Of the numbers of types, which are equally likely beforehand."""
        return softmax([posterior.evidence.log_value for posterior in self.posteriors])

    @cached_property
    def descriptions(self) -> list[Description]:
        pairs = zip(self.posteriors, self.probabilities.tolist(), strict=True)
        return [describe(self.histories, self.prior, posterior, probability) for posterior, probability in pairs]

    @property
    def chosen(self) -> int:
        """The fewest types that are not clearly beaten. The likeliest number often includes a spare type."""
        return int(np.argmax(self.probabilities * CLEAR_FACTOR > self.probabilities.max()))

    @property
    def best(self) -> Description:
        return self.descriptions[self.chosen]

    @property
    def wants_more_types(self) -> bool:
        """The most types that were tried fit best, and each of them has members."""
        last = self.posteriors[-1]
        full = all(last.assigned) and last.types < len(self.histories.subjects)
        return full and len(self.posteriors) > 1 and self.chosen == len(self.posteriors) - 1


def result_of(inference: Inference, opponents: Inference | None) -> Result:
    histories, best = inference.histories, inference.best.fit
    checks = questions.answers(histories, inference.posteriors, inference.probabilities)
    checks["subjects"].insert(1, "type", best.membership.idxmax(axis=1).to_numpy())
    checks["subjects"].insert(2, "probability", best.membership.max(axis=1).to_numpy())
    checks["subjects"].insert(3, "choices", histories.visits.sum(axis=1).astype(int))
    warnings = [*inference.notes, *_warnings(inference)]
    if opponents and inference.game.faces(opponents.game):
        checks["payoffs"] = _payoffs(inference, opponents)
    else:
        warnings.append(
            "There are no payoffs: they need one population that plays itself, or two that play each other."
        )
    return Result(
        model="machines",
        n_subjects=len(histories.subjects),
        n_observations=histories.n_choices,
        selected=best.name,
        fits=tuple(description.fit for description in inference.descriptions),
        warnings=tuple(warnings),
        checks=checks,
    )


def _payoffs(inference: Inference, opponents: Inference) -> pd.DataFrame:
    others, shares = opponents.best.machines, np.array([kind.share for kind in opponents.best.fit.types])
    earned = np.array([payoff(inference.game, machine, others, shares) for machine in inference.best.machines])
    best = max(best_response(inference.game, others, shares), earned.max())
    names = [kind.name for kind in inference.best.fit.types]
    return pd.DataFrame({"type": names, "payoff": earned, "best_response": best, "loss": best - earned})


def _warnings(inference: Inference) -> Iterator[str]:
    for posterior in inference.posteriors:
        checks = posterior.diagnostics
        if not checks.get("chains_agree", True):
            yield (
                f"{posterior.name}: the chains did not converge (R-hat {checks['r_hat_max']:.3f}, "
                f"{checks['ess_min']:.0f} effective draws), so its estimates and evidence are rough."
            )
        elif not posterior.evidence.error < ROUGH_EVIDENCE:
            yield f"{posterior.name}: the log evidence is rough, with an error of {posterior.evidence.error:.1f}."
        if not checks.get("mode_confirmed", True):
            yield (
                f"{posterior.name}: only {checks['starts_at_best']} of {checks['starts']} starts reached the best mode "
                "that was found, so a better one may exist. Raise --starts."
            )
    best, histories = inference.best.fit, inference.histories
    if inference.wants_more_types and not inference.continued:
        yield f"{best.name} is the most types that were tried, and the likeliest. More may fit better still."
    for kind in best.types:
        if not kind.details["n_assigned"]:
            yield f"{best.name}: {kind.name} is nobody's likeliest type, so the data say little about its machine."
    if histories.n_choices < FEW_CHOICES * len(histories.subjects):
        yield f"Subjects made fewer than {FEW_CHOICES} choices each on average, so the prior weighs heavily."
    if not histories.parent.any():
        yield "No supergame has a second round, so the data do not identify states or transitions."
    if len(histories.subjects) > questions.MAX_PAIRED:
        yield f"With over {questions.MAX_PAIRED} subjects, the table of pairs that share a machine is left out."
