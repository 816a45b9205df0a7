"""What an ideal observer believes about the target (Kayaba 2013, section 3.3). Bots and estimators share this."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from experiments.tasks.target.rules import Rules, Treatment, around

Floats = NDArray[np.float64]

DEPTH = 6
UNKNOWN = 1e6  # a variance that leaves the first target to say where the state is


@dataclass(frozen=True, eq=False)
class Process:
    """Equation B.1. Each trial is one of a few cases, with a chance and the variances of its step and its noise."""

    chance: Floats
    step: Floats
    noise: Floats

    @classmethod
    def of(cls, rules: Rules, treatment: Treatment) -> Self:
        chance = np.array([1 - rules.outlier_chance, rules.outlier_chance])
        heavy = rules.small_sd**2 + np.array([0, rules.outlier_sd**2])
        light = np.full(2, rules.gaussian_sd**2)
        step, noise = (heavy, light) if treatment == "fundamental" else (light, heavy)
        return cls(chance[chance > 0], step[chance > 0], noise[chance > 0])

    def gaussian(self) -> "Process":
        """The same variances in one case. Its filter is Kalman's (equation 3.3), the best of all linear ones."""
        return Process(np.ones(1), np.array([self.chance @ self.step]), np.array([self.chance @ self.noise]))


class Estimate(NamedTuple):
    """The state's posterior mean and SD, and the log density that the target had before it was seen."""

    mean: Floats
    sd: Floats
    log_density: Floats


class MixtureFilter:
    """A Kalman filter for each sequence of cases in the last `depth` trials, for several series at once.

    Sequences that differ only before those are merged, keeping their mean and variance. So the filter is exact for
    the first `depth` + 1 trials, and draws nothing. It works on the line: a target is taken to have come the shorter
    way round from the last estimate.
    """

    def __init__(self, process: Process, start: Floats, variance: float = 0.0, depth: int = DEPTH) -> None:
        self._process = process
        self._most = len(process.chance) ** depth
        self._estimate = start
        self._means = start[:, None]
        self._variances = np.full_like(self._means, variance)
        self._weights = np.ones_like(self._means)

    def see(self, target: Floats) -> Estimate:
        process, series = self._process, len(target)
        # The axes are series, earlier cases and this trial's case.
        before = self._variances[:, :, None] + process.step
        spread = before + process.noise
        error = ((self._estimate + around(target - self._estimate))[:, None] - self._means)[:, :, None]
        means = (self._means[:, :, None] + before / spread * error).reshape(series, -1)
        variances = (before / spread * process.noise).reshape(series, -1)
        logs = np.log(self._weights[:, :, None] * process.chance / np.sqrt(2 * np.pi * spread)) - error**2 / spread / 2
        logs = logs.reshape(series, -1)
        top = logs.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(logs - top, -500))  # never zero, so that any sequence can be merged
        total, self._estimate, variance = _merged(weights, means, variances)
        if weights.shape[1] > self._most:
            by_oldest = (part.reshape(series, -1, self._most) for part in (weights, means, variances))
            weights, means, variances = _merged(*by_oldest)
        self._weights, self._means, self._variances = weights / total[:, None], means, variances
        return Estimate(self._estimate % 360, np.sqrt(variance), top[:, 0] + np.log(total))


def _merged(weights: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """The weight, mean and variance of the mixture along axis 1."""
    total = weights.sum(axis=1)
    mean = (weights * means).sum(axis=1) / total
    return total, mean, (weights * (variances + (means - mean[:, None]) ** 2)).sum(axis=1) / total


def track(process: Process, targets: Floats, start: Floats, variance: float = 0.0, depth: int = DEPTH) -> Estimate:
    """The estimates after each of `targets`, which has a row for each series."""
    observer = MixtureFilter(process, start, variance, depth)
    steps = [observer.see(column) for column in targets.T]
    return Estimate(*(np.column_stack(part) for part in zip(*steps, strict=True)))


def from_known_state(process: Process, errors: Floats) -> tuple[Floats, Floats]:
    """Figures 3.3 and 3.4: the learning rate and the posterior SD at these errors, if the last state is known."""
    spread = process.step + process.noise
    logs = np.log(process.chance / np.sqrt(spread)) - errors[:, None] ** 2 / spread / 2
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    gains = process.step / spread
    total, _, variance = _merged(weights, errors[:, None] * gains, gains * process.noise)
    return weights @ gains / total, np.sqrt(variance)


def best_rate(robot: Floats, target: Floats, aim: Floats) -> Floats:
    """The setting from 0 to 1 that brings the robot nearest to `aim`."""
    error = around(target - robot)
    way = error / 2 + around(aim - robot - error / 2)
    return np.clip(np.divide(way, error, out=np.zeros_like(error), where=error != 0), 0, 1)
