"""One type's two-limit Tobit (El-Gamal and Grether 1996, section 6), for the mixture core."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import log_ndtr

from analysis.core.mixture.component import Derivatives, Flags, Floats
from analysis.models.shared.binary_choice import probit_slopes
from analysis.models.shared.regressors import separation

# Bounds on a type's sigma, as multiples of the residual spread of all answers. Without the first, one subject who
# follows a line exactly would have an infinite likelihood. The second is for those who answer only at the limits.
FLOOR, CEILING = 0.01, 1000.0


class Tobit:
    """y* = x . coefficients + sigma * noise, and y is y* cut off at the limits. The parameters end with sigma.

    The work is done in Olsen's (1978) parameters w = (coefficients / sigma, 1 / sigma), in which the log-likelihood
    is concave. There a censored row is a probit's, and a subject's other rows count only through their moments.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        limits: tuple[float, float],
        subject: NDArray[np.int64],
        subjects: Sequence[str],
        names: Sequence[str],
    ) -> None:
        self.subjects = subjects
        self.names = [*names, "sigma"]
        self.long_arrays = False
        self.n_observations = len(y)
        self.reported = np.eye(len(self.names))
        side = (y >= limits[1]).astype(float) - (y <= limits[0])
        y = y.clip(*limits)
        order = np.lexsort((y, *x.T, subject))  # so that sums do not depend on the order of the rows
        x, y, side, subject = x[order], y[order], side[order], subject[order]
        # Measured from the pooled least squares, in units of their spread, the moments lose no digits.
        scale = np.sqrt((x**2).mean(axis=0))
        self._origin = np.linalg.lstsq(x / scale, y)[0] / scale
        residuals = y - x @ self._origin
        self._spread = max(np.sqrt((residuals**2).mean()), 1e-9 * np.abs(y).max()) or 1.0
        self._unit = self._spread / scale
        endless = np.full(len(names), np.inf)
        self.bounds = np.append(-endless, FLOOR * self._spread), np.append(endless, CEILING * self._spread)
        rows = np.column_stack([x / scale, -residuals / self._spread])

        free, size = side == 0, len(subjects)
        self._free_rows, self._free_subject = rows[free], subject[free]
        self._free_count = np.bincount(subject[free], minlength=size)
        self._moments = np.zeros((size, rows.shape[1], rows.shape[1]))
        for column, values in enumerate(rows[free].T):
            np.add.at(self._moments[:, column], subject[free], rows[free] * values[:, None])
        self._censored, row = np.unique(rows[~free] * side[~free, None] + 0.0, axis=0, return_inverse=True)
        self._counts = sparse.csr_array((np.ones(len(row)), (subject[~free], row)), (size, len(self._censored)))
        self._counts_by_row = self._counts.T.tocsr()

    def start(self) -> Floats:
        return np.append(self._origin, self._spread)

    def log_likelihood(self, parameters: Floats) -> Floats:
        w = self._olsen(parameters)
        density = -self._free_count * np.log(np.sqrt(2 * np.pi) * parameters[-1]) - self._moments @ w @ w / 2
        return density + self._counts @ log_ndtr(self._censored @ w)

    def improve(self, parameters: Floats, weights: Floats, *, fully: bool) -> Floats:
        """Newton's method with step halving, keeping sigma within its bounds."""
        count, moments, mass = self._weighted(weights)

        def value_at(w: Floats) -> float:
            return count * np.log(w[-1]) - w @ moments @ w / 2 + mass @ log_ndtr(self._censored @ w)

        w = self._olsen(parameters)
        value = value_at(w)
        for _ in range(100 if fully else 1):
            gradient, information = self._newton(w, count, moments, mass)
            information += 1e-10 * np.eye(len(w))
            step = np.linalg.solve(information, gradient)
            if not 1 / CEILING <= w[-1] + step[-1] <= 1 / FLOOR:
                step[-1] = np.clip(w[-1] + step[-1], 1 / CEILING, 1 / FLOOR) - w[-1]
                step[:-1] = np.linalg.solve(information[:-1, :-1], gradient[:-1] - information[:-1, -1] * step[-1])
            if gradient @ step < 1e-13:
                break
            for _ in range(60):
                if (gain := value_at(w + step) - value) >= 0:
                    break
                step /= 2
            else:
                break
            w, value = w + step, value + gain
            if gain < 1e-10:
                break
        return np.append(self._origin + self._unit * w[:-1] / w[-1], self._spread / w[-1])

    def derivatives(self, parameters: Floats, weights: Floats) -> Derivatives:
        """By the chain rule, from Olsen's parameters to the reported ones."""
        w, sigma = self._olsen(parameters), parameters[-1]
        slope, _ = probit_slopes(self._censored @ w)
        scores = self._counts @ (self._censored * slope[:, None]) - self._moments @ w
        scores[:, -1] += self._free_count / w[-1]
        gradient, information = self._newton(w, *self._weighted(weights))
        jacobian = np.diag(np.append(w[-1] / self._unit, 0))
        jacobian[:, -1] = -w / sigma
        bend = np.zeros_like(jacobian)
        bend[-1] = -gradient @ jacobian / sigma
        return Derivatives(scores @ jacobian, bend + bend.T - jacobian.T @ information @ jacobian)

    def fault(self, parameters: Floats, weights: Floats, free: Flags | None = None) -> str | None:
        members, ratio = weights > 1e-4, parameters[-1] / self._spread
        inner = self._free_rows[members[self._free_subject], :-1]
        free = np.ones(len(parameters), dtype=bool) if free is None else free
        if free[-1] and (not len(inner) or ratio > 0.999 * CEILING):
            return "its members answer only at the limits, so sigma is not identified"
        if free[-1] and ratio < 1.001 * FLOOR:
            return f"its members' answers follow it almost exactly, so sigma is held at a floor of {parameters[-1]:.3g}"
        rows = np.vstack([inner, -inner, self._censored[self._counts_by_row @ members > 0, :-1]])
        return separation(rows, self.names[:-1], (np.arange(len(rows)) < 2 * len(inner)).astype(float), free[:-1])

    def _olsen(self, parameters: Floats) -> Floats:
        return np.append((parameters[:-1] - self._origin) / self._unit, 1) * self._spread / parameters[-1]

    def _weighted(self, weights: Floats) -> tuple[float, Floats, Floats]:
        """The number of uncensored rows, their moments, and the number of each censored row."""
        moments = (weights @ self._moments.reshape(len(weights), -1)).reshape(self._moments.shape[1:])
        return float(weights @ self._free_count), moments, self._counts_by_row @ weights

    def _newton(self, w: Floats, count: float, moments: Floats, mass: Floats) -> tuple[Floats, Floats]:
        """The gradient, and minus the Hessian."""
        slope, curvature = probit_slopes(self._censored @ w)
        gradient = (mass * slope) @ self._censored - moments @ w
        information = (self._censored.T * (mass * curvature)) @ self._censored + moments
        gradient[-1] += count / w[-1]
        information[-1, -1] += count / w[-1] ** 2
        return gradient, information
