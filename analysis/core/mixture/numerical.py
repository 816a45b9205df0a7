"""Any function from parameters to each row's log-likelihood, made a component by numerical derivatives."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from analysis.core.mixture.ascent import Slopes, ascend
from analysis.core.mixture.component import IMPOSSIBLE, Derivatives, Flags, Floats, Integers

# By how much a difference moves a typical row's log-likelihood. Steps found so are blind to the parameters' units.
ROUGH_CHANGE, EXACT_CHANGE = 1e-5, 2e-4
REMEMBERED = 6


class Numerical:
    long_arrays = False

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        names: Sequence[str],
        start: Floats,
        bounds: tuple[Floats, Floats],
        subjects: Sequence[str],
        subject: Integers,
    ) -> None:
        self.names, self.subjects, self.bounds = list(names), subjects, bounds
        self.n_observations = len(subject)
        self.reported = np.eye(len(names))
        self._function, self._start, self._subject = function, start, subject
        self._unit = np.ones(len(names))  # of each parameter, as last found: it moves a row's log-likelihood by one
        self._recent: tuple[tuple[bytes, Floats], ...] = ()

    def start(self) -> Floats:
        return self._start.copy()

    def log_likelihood(self, parameters: Floats) -> Floats:
        return self._by_subject(self._remembered(parameters))

    def improve(self, parameters: Floats, weights: Floats, *, fully: bool) -> Floats:
        weights = weights / weights.max()

        def height(at: Floats) -> float:
            return float(weights @ self.log_likelihood(at))

        for exact, tolerance, steps in ((False, 1e-4, 30), (True, 1e-9, 100)) if fully else ((True, 1e-9, 1),):

            def slopes(at: Floats, exact: bool = exact) -> Slopes:
                found = self.derivatives(at, weights, exact=exact)
                return Slopes(weights @ found.scores, -found.hessian, -found.hessian)

            parameters = ascend(height, slopes, parameters, self.bounds, tolerance, steps, damping=0.01).point
        return parameters

    def derivatives(
        self, parameters: Floats, weights: Floats, free: Flags | None = None, *, exact: bool = True
    ) -> Derivatives:
        """Zero for parameters that are not `free`.

        Unless `exact`, the rows' outer products stand for the Hessian (Berndt, Hall, Hall and Hausman 1974), which
        takes one call of the function for each parameter.
        """
        low, high = self.bounds
        which = np.flatnonzero((low < high) & (True if free is None else free))
        here, mass, axes = self._remembered(parameters), weights[self._subject], np.eye(len(parameters))
        scores, hessian = np.zeros((len(self.subjects), len(parameters))), np.zeros((len(parameters),) * 2)
        if not len(which) or not mass.sum() > 0:
            return Derivatives(scores, hessian)
        probes = [self._probe(parameters, j, here, mass, exact) for j in which]
        if not exact:
            rows = np.array([moved / step for step, moved in probes])
            scores[:, which] = np.column_stack([self._by_subject(row) for row in rows])
            hessian[np.ix_(which, which)] = -(rows * mass) @ rows.T
            return Derivatives(scores, hessian)

        def change(move: Floats) -> Floats:
            return self._by_subject(self._rows(parameters + move) - here)

        stencil = {}
        for j, (a, moved) in zip(which, probes, strict=True):
            b = -a if low[j] <= parameters[j] - a <= high[j] else 2 * a
            at_a, at_b = self._by_subject(moved), change(b * axes[j])
            scores[:, j] = (at_a * b / a - at_b * a / b) / (b - a)
            hessian[j, j] = 2 * weights @ (at_b / b - at_a / a) / (b - a)
            stencil[j] = (a, at_a), (b, at_b)
        for j, k in combinations(which, 2):
            hessian[j, k] = hessian[k, j] = sum(
                weights @ (change(s * axes[j] + t * axes[k]) - at_s - at_t) / (2 * s * t)
                for (s, at_s), (t, at_t) in zip(stencil[j], stencil[k], strict=True)
            )
        return Derivatives(scores, hessian)

    def fault(self, parameters: Floats, weights: Floats, free: Flags | None = None) -> str | None:
        if weights @ np.abs(self.log_likelihood(parameters)) < 1e-3:
            return "it predicts its members' choices exactly, so the estimates may have no finite limit"
        return None

    def _probe(self, parameters: Floats, j: int, here: Floats, mass: Floats, exact: bool) -> tuple[float, Floats]:
        """A step of the right size in one parameter, with room for another like it, and how it moves each row."""
        wanted, slack = (EXACT_CHANGE, 3) if exact else (ROUGH_CHANGE, 30)
        above, below = self.bounds[1][j] - parameters[j], parameters[j] - self.bounds[0][j]
        unit, trial = self._unit[j], parameters.copy()
        for _ in range(12):
            size = max(min(wanted * unit, max(above, below) / 4), 1e-13 * abs(parameters[j]))
            trial[j] = parameters[j] + (size if above >= below else -size)
            moved = self._rows(trial) - here
            change = np.sqrt(mass @ moved.clip(-10, 10) ** 2 / mass.sum())
            if change < 1e-15 or (change < wanted and size < wanted * unit):
                break
            unit = min(max(size / wanted * min(max(wanted / change, 1e-3), 100), 1e-30), 1e15)
            if 1 / slack < change / wanted < slack:
                break
        self._unit = np.where(np.arange(len(parameters)) == j, unit, self._unit)
        return float(trial[j] - parameters[j]), moved

    def _remembered(self, parameters: Floats) -> Floats:
        key = parameters.tobytes()
        for known, rows in self._recent:
            if known == key:
                return rows
        rows = self._rows(parameters)
        self._recent = ((key, rows), *self._recent[: REMEMBERED - 1])
        return rows

    def _rows(self, parameters: Floats) -> Floats:
        with np.errstate(all="ignore"):
            rows = self._function(parameters)
        return np.where(np.isfinite(rows), rows.clip(min=IMPOSSIBLE), IMPOSSIBLE)

    def _by_subject(self, rows: Floats) -> Floats:
        return np.bincount(self._subject, rows, len(self.subjects)).astype(float)
