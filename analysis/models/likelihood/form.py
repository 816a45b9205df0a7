"""A user's function, with its parameters made free of their bounds, and a wide prior for them."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from analysis.core.mixture.component import Floats
from analysis.core.verdict.sites import Normal

# The widest prior SD of a parameter between two bounds (in log odds), and of one beside a single bound (in logarithms).
BOUNDED_SD, ONE_SIDED_SD = 1.5, 1.2


@dataclass(frozen=True)
class Form:
    function: Callable[[Any, pd.DataFrame], Any]
    start: Mapping[str, float]
    held: Mapping[str, float]
    free: Mapping[str, tuple[float, float]]  # with their bounds

    @classmethod
    def of(
        cls,
        function: Callable[[Any, pd.DataFrame], Any],
        start: Mapping[str, float],
        bounds: Mapping[str, tuple[float | None, float | None]],
        fixed: Mapping[str, float] | None,
    ) -> Self:
        given = {name: bounds.get(name, (None, None)) for name in start}
        limits = {
            n: (-np.inf if low is None else low, np.inf if high is None else high) for n, (low, high) in given.items()
        }
        held = {name: low for name, (low, high) in limits.items() if low == high}
        held |= {name: value for name, value in (fixed or {}).items() if name in start}
        return cls(function, dict(start), held, {name: own for name, own in limits.items() if name not in held})

    def values(self, points: Floats) -> dict[str, Floats]:
        """From free numbers along the last axis."""
        values = {}
        for k, (name, (low, high)) in enumerate(self.free.items()):
            z = points[..., k]
            if np.isfinite(high - low):
                values[name] = low + (high - low) * expit(z)
            else:
                away = np.exp(z.clip(max=200))
                values[name] = low + away if low > -np.inf else high - away if high < np.inf else z
        return values

    def rows(self, values: Mapping[str, Any], data: pd.DataFrame) -> Floats:
        """Where the function fails, the rows are impossible: the verdict goes further afield than a search does."""
        given = {**self.held, **values}
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                rows = np.asarray(self.function({name: given[name] for name in self.start}, data), float)
        except (ArithmeticError, ValueError):
            return np.full(len(data), -1e9)
        return np.where(np.isfinite(rows), rows, -1e9)

    def at(self, point: Floats, data: pd.DataFrame) -> Floats:
        return self.rows({name: float(value) for name, value in self.values(point).items()}, data)

    def wide(self, estimates: Mapping[Any, float], data: pd.DataFrame, weights: Floats) -> Normal:
        """Around these estimates, with as much information as one row has (Kass and Wasserman 1995)."""
        mean, widest = np.array([self._freed(name, estimates.get(name, np.nan)) for name in self.free]).reshape(-1, 2).T
        here, slopes = self.at(mean, data), []
        for axis, step in zip(np.eye(len(mean)), 1e-3 * widest, strict=True):
            for _ in range(8):  # a step that moves a typical row a little, whatever the parameter's unit
                change = np.where(here > -1e9, self.at(mean + step * axis, data) - here, 0)
                if np.sqrt(np.average(change**2, weights=weights)) < 0.03:
                    break
                step /= 10
            slopes.append(change.clip(-1, 1) / step)
        scaled = np.array(slopes).reshape(len(mean), len(data)) * widest[:, None]
        information = (scaled * weights) @ scaled.T / weights.sum() + np.eye(len(mean))
        return Normal(mean, widest[:, None] * np.linalg.inv(np.linalg.cholesky(information)).T)

    def _freed(self, name: str, value: float) -> tuple[float, float]:
        """And the widest SD. An estimate that lies on a bound, or is missing, is drawn towards the start."""
        (low, high), start = self.free[name], self.start[name]
        value = value if np.isfinite(value) else start
        if np.isfinite(high - low):
            return float(logit(np.clip((value - low) / (high - low), 0.02, 0.98))), BOUNDED_SD
        if low == -np.inf and high == np.inf:
            return value, 100 * (max(abs(value), abs(start)) or 1)
        bound = low if low > -np.inf else high
        return float(np.log(max(abs(value - bound), 1e-3 * abs(start - bound)) or 1e-3)), ONE_SIDED_SD
