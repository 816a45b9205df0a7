"""A probit, logit or Tobit in which every subject has coefficients of their own: what their verdict works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaln, log_ndtr, logsumexp

from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict.sites import Normal, Rows
from analysis.models.shared.binary_choice import BinaryChoice, Link

SLIP = 0.03  # of a subject who otherwise always gives one answer
AT_RANDOM = "answers at random"


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression:
    subjects: Sequence[str]
    subject: Integers
    x: Floats
    y: Floats
    names: Sequence[str]
    offset: Floats | None = None  # that was taken off x, and goes back into the constant

    @cached_property
    def _rows_of(self) -> list[Integers]:
        return np.split(np.argsort(self.subject, kind="stable"), np.bincount(self.subject).cumsum()[:-1])

    @cached_property
    def _axes(self) -> Floats:
        """Changes of the coefficients that each move the index with an SD of 1, and are uncorrelated."""
        size = np.sqrt((self.x**2).mean(axis=0)).clip(min=1e-150)
        variances, axes = np.linalg.eigh((self.x / size).T @ (self.x / size) / len(self.x))
        return axes / np.sqrt(variances.clip(min=1e-9)) / size[:, None]

    def log_likelihood(self, points: Floats, rows: Rows) -> Floats:
        own = (places[rows[places]] for places in self._rows_of)
        return np.array(
            [self.each_row(places, at).sum(axis=0, dtype=float) for places, at in zip(own, points, strict=True)]
        )

    def each_row(self, rows: Integers, points: Floats) -> Floats:
        """(rows, points)"""
        raise NotImplementedError

    def measures(self, points: Floats) -> Mapping[str, Floats]:
        values = {name: points[..., k] for k, name in enumerate(self.names)}
        if self.offset is not None and self.offset.any():
            values[self.names[0]] = points[..., 0] - points[..., : len(self.names)] @ self.offset
        return values

    def per_subject(self, values: np.ndarray) -> Floats:
        return np.bincount(self.subject, values, len(self.subjects)).astype(float)

    def _always(self, given: Rows, rows: Rows) -> Floats:
        """With a small chance of a slip, which is unknown."""
        hits, slips = self.per_subject(rows & given), self.per_subject(rows & ~given)
        return betaln(hits + 0.5 / SLIP, slips + 0.5) - betaln(0.5 / SLIP, 0.5)


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnBinary(Regression):
    link: Link

    @cached_property
    def wide(self) -> Normal:
        unit = 1.0 if self.link == "probit" else 1.7
        # The pooled estimate, with a ridge that keeps it finite.
        standard = BinaryChoice(
            self.link,
            self.x @ self._axes,
            self.y > 0,
            self.subject,
            self.subjects,
            self.names,
            np.full(len(self.names), 0.3),
        )
        mean = standard.improve(standard.start(), np.ones(len(self.subjects)), fully=True)
        root = np.linalg.cholesky((1.5 * unit) ** 2 * np.eye(len(mean)) + np.outer(mean, mean))
        return Normal(self._axes @ mean, self._axes @ root)

    @cached_property
    def _signed(self) -> Floats:
        return self.x * (2 * self.y[:, None] - 1)

    def each_row(self, rows: Integers, points: Floats) -> Floats:
        index = self._signed[rows] @ points.T
        if self.link == "probit":
            return log_ndtr(index)
        index = index.astype(np.float32)  # several times as quick, and ample for a Monte Carlo sum
        return np.minimum(index, 0) - np.log1p(np.exp(-np.abs(index).clip(max=60)))

    def simple_rules(self, rows: Rows) -> Mapping[str, Floats]:
        if np.ptp(self.x, axis=0).max() == 0:
            return {}  # a constant alone is such a rule itself
        always = logsumexp([self._always(self.y == value, rows) for value in (0, 1)], axis=0, b=0.5)
        return {AT_RANDOM: np.log(0.5) * self.per_subject(rows), "always gives the same answer": always}


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnTobit(Regression):
    """The last parameter is the logarithm of sigma, to which the noise of rounding is added."""

    limits: tuple[float, float]

    @cached_property
    def _cut(self) -> Floats:
        return self.y.clip(*self.limits)

    @cached_property
    def _floor(self) -> float:
        steps = np.diff(np.unique(self._cut))
        return max(0.02 * self._cut.std(), min(steps.min(initial=np.inf) / 2, 0.1 * self._cut.std())) or 1.0

    @cached_property
    def wide(self) -> Normal:
        spread = self._cut.std() or 1.0
        mean = self._axes @ ((self.x @ self._axes).T @ self._cut) / len(self.y)
        root = np.eye(len(mean) + 1) * 1.5
        root[:-1, :-1] = 1.5 * spread * self._axes
        return Normal(np.append(mean, np.log(max((self._cut - self.x @ mean).std() / 1.5, self._floor))), root)

    def sigma(self, points: Floats) -> Floats:
        return np.hypot(np.exp(points[..., -1].clip(-300, 300)), self._floor)

    def each_row(self, rows: Integers, points: Floats) -> Floats:
        return self.densities(self._cut[rows], self.x[rows] @ points[:, :-1].T, self.sigma(points))

    def densities(self, y: Floats, index: Floats, sigma: Floats) -> Floats:
        errors = (y[:, None] - index) / sigma
        values = -(errors**2) / 2 - np.log(np.sqrt(2 * np.pi) * sigma)
        for limit, sign in zip(self.limits, (1, -1), strict=True):
            values[y == limit] = log_ndtr(sign * errors[y == limit])
        return values

    def simple_rules(self, rows: Rows) -> Mapping[str, Floats]:
        width, rules = np.ptp(self._cut) or 1.0, {}
        at_limit = np.isin(self._cut, self.limits)
        anywhere = np.where(at_limit, np.log(min(0.5, max(0.02, self._floor / width))), -np.log(width))
        for limit in self.limits:
            if (given := self._cut == limit).any():
                rules[f"always answers {limit:.4g}"] = self._always(given, rows) + self.per_subject(
                    anywhere * (rows & ~given)
                )
        if np.ptp(self.x, axis=0).max() > 0:
            rules[AT_RANDOM] = self.per_subject(anywhere * rows)
        return rules

    def measures(self, points: Floats) -> Mapping[str, Floats]:
        return {**super().measures(points), "sigma": self.sigma(points)}
