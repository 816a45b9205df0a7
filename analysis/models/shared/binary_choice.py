"""One type's probit or logit likelihood."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import erfcx, log_ndtr

from analysis.core.mixture.component import Derivatives, Flags, Floats
from analysis.core.mixture.selection import Priors
from analysis.models.shared.regressors import separation

Link = Literal["probit", "logit"]

REMEMBERED = 8


class BinaryChoice:
    """P(y = 1) = F(x . parameters). Rows that repeat are evaluated once.

    `precision` adds a normal penalty to each parameter. It is zero for maximum likelihood.
    """

    def __init__(
        self,
        link: Link,
        x: Floats,
        y: NDArray[np.bool_],
        subject: NDArray[np.intp],
        subjects: Sequence[str],
        names: Sequence[str],
        precision: Floats | None = None,
    ) -> None:
        self.link = link
        self.subjects = subjects
        self.names = names
        self.n_observations = len(y)
        self.reported = np.eye(len(names))
        self.bounds = np.full(len(names), -np.inf), np.full(len(names), np.inf)
        # F is symmetric, so flipping the sign of x turns every outcome into a 1.
        rows, row = np.unique(np.where(y[:, None], x, -x) + 0.0, axis=0, return_inverse=True)
        self._rows = np.asfortranarray(rows)  # long columns suit vector instructions
        self.long_arrays = len(rows) > 5000
        self._counts = sparse.csr_array((np.ones(len(y)), (subject, row)), shape=(len(subjects), len(self._rows)))
        self._counts_by_row = self._counts.T.tocsr()
        self._scale = np.sqrt((x**2).mean(axis=0)).clip(min=1e-150)
        self._precision = np.zeros(len(names)) if precision is None else precision
        self._recent: tuple[tuple[bytes, tuple[Floats, Floats]], ...] = ()

    def start(self) -> Floats:
        return np.zeros(len(self.names))

    def log_likelihood(self, parameters: Floats) -> Floats:
        return self._counts @ self._evaluate(parameters)[1]

    def improve(self, parameters: Floats, weights: Floats, *, fully: bool) -> Floats:
        """Newton's method with step halving. Under separation it stops where the gain vanishes."""
        mass = self._counts_by_row @ weights
        index, log_cdf = self._evaluate(parameters)
        value = mass @ log_cdf - self._precision @ parameters**2 / 2
        for _ in range(100 if fully else 1):
            slope, curvature = self._slopes(index, log_cdf)
            gradient = (mass * slope) @ self._rows - self._precision * parameters
            information = (self._rows.T * (mass * curvature)) @ self._rows + np.diag(self._precision)
            scaled = information / np.outer(self._scale, self._scale) + 1e-10 * np.eye(len(parameters))
            step = np.linalg.solve(scaled, gradient / self._scale) / self._scale
            if gradient @ step < 1e-13:
                break
            for _ in range(60):
                trial = parameters + step
                index, log_cdf = self._evaluate(trial)
                gain = mass @ log_cdf - self._precision @ trial**2 / 2 - value
                if gain >= 0:
                    break
                step /= 2
            else:
                break
            parameters, value = trial, value + gain
            if gain < 1e-10:
                break
        return parameters

    def derivatives(self, parameters: Floats, weights: Floats) -> Derivatives:
        slope, curvature = self._slopes(*self._evaluate(parameters))
        hessian = -(self._rows.T * ((self._counts_by_row @ weights) * curvature)) @ self._rows
        return Derivatives(self._counts @ (self._rows * slope[:, None]), hessian)

    def fault(self, parameters: Floats, weights: Floats, free: Flags | None = None) -> str | None:
        members = self._counts_by_row @ (weights > 1e-4) > 0
        slope, _ = self._slopes(*self._evaluate(parameters))
        pull = (self._counts_by_row @ weights) * slope
        return separation(self._rows[members] / self._scale, self.names, pull[members], free)

    def _evaluate(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each row's index and log F. An EM step asks three times for the same point, so the last few are kept."""
        key = parameters.tobytes()
        for known, found in self._recent:
            if known == key:
                return found
        index = self._rows @ parameters
        # scipy's log_expit gives the same, but has no vector instructions.
        log_cdf = log_ndtr(index) if self.link == "probit" else np.minimum(index, 0) - np.log1p(np.exp(-np.abs(index)))
        self._recent = ((key, (index, log_cdf)), *self._recent[: REMEMBERED - 1])
        return index, log_cdf

    def _slopes(self, index: Floats, log_cdf: Floats) -> tuple[Floats, Floats]:
        """The first derivative of log F, and minus the second."""
        if self.link == "probit":
            return probit_slopes(index)
        slope = np.exp(log_cdf - index)
        return slope, slope * np.exp(log_cdf)


def probit_slopes(index: Floats) -> tuple[Floats, Floats]:
    slope = np.sqrt(2 / np.pi) / erfcx(-index / np.sqrt(2))  # density / F, without cancellation
    return slope, (slope * (slope + index)).clip(0, 1)


def paper_priors(names: Sequence[str]) -> Priors:
    """Those of the paper's urn probits, whose 1/16 is a precision."""
    return {name: (0.0 if name == "constant" else 1.0, 4.0) for name in names}
