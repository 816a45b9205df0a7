"""A type that always answers at a limit, and answers given at random (Moffatt and Peters 2001)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from analysis.core.mixture.component import Floats, Integers
from analysis.core.mixture.joint import Kind
from analysis.core.mixture.numerical import Numerical
from analysis.models.shared.regressors import Regressors
from analysis.models.tobit.component import Tobit

TREMBLE = "tremble"
START, BOUNDS = 0.05, (1e-9, 0.99)


@dataclass(frozen=True)
class Answers:
    """The distinct rows of a panel."""

    x: Floats
    y: Floats
    side: Floats  # -1 at the lower limit, 1 at the upper, and 0 between
    at_random: Floats  # the chance of this answer in a tremble, or its density
    row: Integers  # of each answer

    def trembling(self, log_likelihood: Floats, tremble: float) -> Floats:
        return np.log((1 - tremble) * np.exp(log_likelihood) + tremble * self.at_random)[self.row]

    def tobit(self, parameters: Floats) -> Floats:
        *coefficients, sigma, tremble = parameters
        z, censored = (self.x @ coefficients - self.y) / sigma, self.side != 0
        rows = -(z**2) / 2 - np.log(np.sqrt(2 * np.pi) * sigma)
        rows[censored] = log_ndtr((self.side * z)[censored])
        return self.trembling(rows, tremble)


def read_answers(panel: Regressors, y: Floats, limits: tuple[float, float]) -> Answers:
    """A tremble picks any answer on the scale alike. The scale's step is the smallest gap between two answers."""
    y = y.clip(*limits)
    scale = np.unique([*y, *filter(np.isfinite, limits)])
    step = np.diff(scale).min() if len(scale) > 1 else 1.0
    rows, row = np.unique(np.column_stack([panel.x, y]), axis=0, return_inverse=True)
    side = (rows[:, -1] >= limits[1]).astype(float) - (rows[:, -1] <= limits[0])
    return Answers(rows[:, :-1], rows[:, -1], side, np.where(side, step, 1) / (np.ptp(scale) + step), row)


def with_tremble(tobit: Tobit, panel: Regressors, answers: Answers) -> Numerical:
    low, high = (np.append(side, end) for side, end in zip(tobit.bounds, BOUNDS, strict=True))
    start = np.append(tobit.start(), START)
    component = Numerical(answers.tobit, [*tobit.names, TREMBLE], start, (low, high), panel.subjects, panel.subject)
    component.reported[:-1, :-1] = tobit.reported
    return component


def always(limit: float, panel: Regressors, answers: Answers, *, tremble: bool) -> Kind:
    rows = np.where(answers.y == limit, 0, -np.inf)

    def function(parameters: Floats) -> Floats:
        return answers.trembling(rows, parameters[0]) if tremble else rows[answers.row]

    start, low, high = (np.full(int(tremble), value) for value in (START, *BOUNDS))
    component = Numerical(function, [TREMBLE] * tremble, start, (low, high), panel.subjects, panel.subject)
    return Kind(component, f"always {limit:g}")
