"""One experiment's paid answers, and the paper's model of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.core.mixture.component import Component, Floats
from analysis.models.shared.binary_choice import BinaryChoice
from analysis.models.tobit.component import Tobit
from experiments.tables.table import natural_order
from experiments.tasks.urns.model import LIMIT, Evidence, stated_log_odds
from experiments.tasks.urns.rules import Experiment

PRIOR, LATEST, EARLIER = Evidence._fields
MODELS: dict[Experiment, str] = {"belief": "tobit", "choice": "probit"}  # beliefs say more, so they come first


@dataclass(frozen=True)
class Answers:
    """`rows` gains `answer`: the stated chance of urn A, or 1 for naming it. `y` is that in the model's terms."""

    experiment: Experiment
    rows: pd.DataFrame
    subjects: tuple[str, ...]
    subject: NDArray[np.int64]
    y: Floats

    @property
    def evidence(self) -> Floats:
        return self.rows[list(Evidence._fields)].to_numpy(dtype=float)

    def regressors(self) -> list[str]:
        """The constant, and each part of the evidence that varies apart from those before it."""
        kept = ["constant"]
        for name in (LATEST, PRIOR, EARLIER):
            if np.linalg.matrix_rank(self.design([*kept, name]), rtol=1e-5) > len(kept):
                kept.append(name)
        return [name for name in ("constant", *Evidence._fields) if name in kept]

    def component(self) -> Component:
        names = self.regressors()
        if self.experiment == "choice":
            return BinaryChoice("probit", self.design(names), self.y > 0, self.subject, self.subjects, names)
        return Tobit(self.design(names), self.y, (-LIMIT, LIMIT), self.subject, self.subjects, names)

    def accuracy(self) -> pd.DataFrame:
        """For each subject: how far from Bayes's rule, and what that costs in the chance of the prize."""
        answer, bayes = self.rows["answer"].to_numpy(), self.rows["bayes"].to_numpy(dtype=float)
        if self.experiment == "choice":
            forgone = np.maximum(bayes, 1 - bayes) - np.where(answer > 0, bayes, 1 - bayes)
            error = (forgone > 1e-5).astype(float)
        else:
            error = np.abs(answer - bayes)
            forgone = (error**2 - (bayes.round(2) - bayes) ** 2) / 2
        each = pd.DataFrame({"error": error, "forgone": forgone}).groupby(self.subject).mean()
        return each.assign(subject=self.subjects, answers=np.bincount(self.subject))

    def design(self, names: list[str]) -> Floats:
        return self.rows.assign(constant=1.0)[names].to_numpy(dtype=float)


def split(choices: pd.DataFrame) -> list[Answers]:
    """The experiments that have any answer in these paid rows."""
    found = []
    for experiment in MODELS:
        rows = choices[choices["experiment"] == experiment].astype({"subject": str})
        if rows.empty:
            continue
        rows = rows.sort_values(["subject", "round", "batch"], ignore_index=True)
        rows["answer"] = rows["chose_a" if experiment == "choice" else "belief"].astype(float)
        y = rows["answer"] if experiment == "choice" else rows["answer"].map(lambda p: stated_log_odds(round(100 * p)))
        subjects = natural_order(rows["subject"])
        subject = pd.Index(subjects).get_indexer(pd.Index(rows["subject"])).astype(np.int64)
        found.append(Answers(experiment, rows, subjects, subject, y.to_numpy(dtype=float)))
    return found
