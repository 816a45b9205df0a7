"""A user's own likelihood, made fit for the mixture core by numerical derivatives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.core.mixture.component import Derivatives, Floats
from analysis.core.mixture.selection import select_types
from analysis.core.results import Result
from experiments.errors import InputError, suggestion
from experiments.tables.table import Table

STEP = 1e-3  # of a parameter's unit, for numerical derivatives
IMPOSSIBLE = -1e10  # stands for a row whose likelihood is zero or undefined, so that searches can back away


@dataclass(frozen=True)
class Likelihood:
    """One type's likelihood, for `typelab.fit`.

    `function(parameters, data)` gets a dict of numbers and the table, and returns each row's
    log-likelihood. `start` names the parameters and gives values at which every row is possible.
    `bounds` may give a parameter its (low, high), with None for an open side.
    """

    function: Callable[[dict[str, float], pd.DataFrame], ArrayLike]
    start: Mapping[str, float]
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict, kw_only=True)
    name: str = field(default="custom", kw_only=True)


def fit_likelihood(
    likelihood: Likelihood, original: pd.DataFrame | None, table: Table, seed: int, **search: Any
) -> Result:
    data = table.typed() if original is None else original.iloc[table.cells.index.to_numpy()]
    component = NumericalComponent(likelihood, data, table)
    return select_types(likelihood.name, component, seed, **search)


class NumericalComponent:
    long_arrays = False

    def __init__(self, likelihood: Likelihood, data: pd.DataFrame, table: Table) -> None:
        self.names = list(likelihood.start)
        self.subjects, self._subject = table.subjects()
        self.n_observations = len(data)
        self.reported = np.eye(len(self.names))
        self._unit = np.ones(len(self.names))  # the last ones found, from which the next are sought
        self._likelihood, self._data = likelihood, data
        if not self.names:
            raise InputError("A Likelihood needs at least one parameter in `start`.")
        for name in likelihood.bounds:
            if name not in self.names:
                raise InputError(f"`bounds` names {name!r}, which is not in `start`. {suggestion(name, self.names)}")
        limits = np.array([likelihood.bounds.get(name, (None, None)) for name in self.names], dtype=float)
        self._low, self._high = (np.nan_to_num(limits[:, 0], nan=-np.inf), np.nan_to_num(limits[:, 1], nan=np.inf))
        if (outside := (self.start() < self._low) | (self.start() > self._high)).any():
            raise InputError(f"The start of {self.names[np.argmax(outside)]} is outside its bounds.")
        if (bad := ~np.isfinite(self._rows(self.start()))).any():
            raise table.error(int(np.argmax(bad)), "the log-likelihood is not finite at `start`")

    def start(self) -> Floats:
        return np.array(list(self._likelihood.start.values()), dtype=float)

    def log_likelihood(self, parameters: Floats) -> Floats:
        rows = self._rows(parameters)
        return np.bincount(self._subject, np.where(np.isfinite(rows), rows, IMPOSSIBLE), len(self.subjects)).astype(
            float
        )

    def improve(self, parameters: Floats, weights: Floats, *, fully: bool) -> Floats:
        from scipy.optimize import Bounds, minimize

        def loss(shift: Floats, origin: Floats, unit: Floats) -> float:
            trial = (origin + unit * shift).clip(self._low, self._high)
            return -float(weights @ self.log_likelihood(trial)) / weights[self._subject].sum()

        options = {"maxiter": 100 if fully else 8, "ftol": 1e-14, "gtol": 1e-9}
        for _ in range(10 if fully else 1):  # the units change on the way
            unit, here = self._units(parameters, weights), np.zeros(len(parameters))
            bounds = Bounds((self._low - parameters) / unit, (self._high - parameters) / unit)
            found = minimize(loss, here, (parameters, unit), "L-BFGS-B", "3-point", bounds=bounds, options=options)
            gain = loss(here, parameters, unit) - found.fun
            if gain > 0:
                parameters = (parameters + unit * found.x).clip(self._low, self._high)
            if not gain > 1e-10:
                break
        return parameters

    def derivatives(self, parameters: Floats, weights: Floats) -> Derivatives:
        steps = np.diag(STEP * self._units(parameters, weights))

        def inside(at: Floats) -> Floats:
            return self.log_likelihood(at.clip(self._low, self._high))

        def scores(at: Floats) -> Floats:
            return np.column_stack([(inside(at + step) - inside(at - step)) / (2 * step.max()) for step in steps])

        hessian = np.array([weights @ (scores(parameters + s) - scores(parameters - s)) / (2 * s.max()) for s in steps])
        return Derivatives(scores(parameters), (hessian + hessian.T) / 2)

    def fault(self, parameters: Floats, weights: Floats) -> str | None:
        if weights @ np.abs(self.log_likelihood(parameters)) < 1e-3:
            return "it predicts its members' choices exactly, so the estimates may have no finite limit"
        unit = self._units(parameters, weights)
        near = np.minimum(parameters - self._low, self._high - parameters) < 2 * STEP * unit
        if near.any():
            return f"{', '.join(np.array(self.names)[near])} is on a bound"
        found = self.derivatives(parameters, weights)
        gradient = unit * (weights @ found.scores)
        if abs(gradient @ np.linalg.pinv(found.hessian * np.outer(unit, unit), 1e-9) @ gradient) > 1e-2:
            return "the search stopped short of a maximum"
        return None

    def _units(self, parameters: Floats, weights: Floats) -> Floats:
        """For each parameter, the change that moves a typical row's log-likelihood by about one.

        Searching and differencing in these units makes both blind to the units that the user chose.
        """
        here = np.nan_to_num(self._rows(parameters), nan=IMPOSSIBLE, neginf=IMPOSSIBLE, posinf=IMPOSSIBLE)
        self._unit = self._unit.copy()
        for j, direction in enumerate(np.eye(len(parameters))):
            above, below = self._high[j] - parameters[j], parameters[j] - self._low[j]
            for _ in range(12):
                step = min(0.01 * self._unit[j], max(above, below))
                moved = self._rows(parameters + direction * (step if above >= below else -step)) - here
                change = np.sqrt(
                    np.average(np.nan_to_num(moved, nan=1).clip(-10, 10) ** 2, weights=weights[self._subject])
                )
                if change < 1e-14 or 0.003 < change < 0.03 or (change < 0.01 and step < 0.01 * self._unit[j]):
                    break
                self._unit[j] = np.clip(self._unit[j] * np.clip(0.01 / change, 0.01, 10), 1e-30, 1e15)
        return self._unit

    def _rows(self, parameters: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = self._likelihood.function(dict(zip(self.names, parameters.tolist(), strict=True)), self._data)
        rows = np.asarray(values, dtype=float)
        if rows.shape != (len(self._data),):
            raise InputError(
                f"The likelihood must return one value for each of {len(self._data)} rows, not shape {rows.shape}."
            )
        return rows
