"""The three tables that both estimators find, and their names in a result."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from analysis.models.shared.bandit_trials import EVENTS
from experiments.tasks.bandit.model import Floats

LEVELS = (1, 2, 3)  # green, unsure, blue
NAMES = (
    *(f"p_blue_{belief}" for belief in LEVELS),
    *(f"p_gaze_{gaze}_given_{belief}" for gaze, belief in product(LEVELS, LEVELS)),
    *(f"p_next_{to}_given_{belief}_{event}" for event, to, belief in product(EVENTS, LEVELS, LEVELS)),
)


class Unidentified(Exception):
    """The data give no estimate. The message explains why."""


@dataclass(frozen=True)
class Tables:
    """Laid out like P_BLUE, P_GAZE and P_NEXT. A column of `p_next` is NaN if its case never arose."""

    p_blue: Floats
    p_gaze: Floats
    p_next: Floats

    @classmethod
    def of(cls, vector: Floats) -> "Tables":
        return cls(vector[:3], vector[3:12].reshape(3, 3), vector[12:].reshape(2, 2, 3, 3))

    def vector(self) -> Floats:
        return np.concatenate([self.p_blue, self.p_gaze.ravel(), self.p_next.ravel()])

    def filled(self) -> "Tables":
        """For simulating and filtering: after a case that never arose, every belief is as likely."""
        return Tables(self.p_blue, self.p_gaze, np.nan_to_num(self.p_next, nan=1 / 3))


def by_gaze(p_gaze: Floats) -> list[int]:
    """Assumption 3(iii): the order of beliefs in which the mean level of gaze rises."""
    return np.argsort(np.arange(3) @ p_gaze, kind="stable").tolist()
