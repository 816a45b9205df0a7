"""Each subject's likelihood as a normal curve, fitted where the population lies (expectation propagation).

Matching moments by importance sampling needs no derivatives, and gives a finite answer for a subject whose choices
are predicted without a slip, where a maximum and its curvature do not exist.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict.cloud import even_normals

Rows = NDArray[np.bool_]
MOST_ROUNDS = 40
ENOUGH = 0.3  # the part of its points that a round must keep in play; a likelihood is tempered until it does
PEAK = 4.0  # a site peaks at most so many of the prior's SDs beyond its posterior mean
WIDEST = 9.0  # a population's variance, in units of the wide prior's


class Individuals(Protocol):
    """A model in which each subject has parameters of their own, which are free to take any value."""

    @property
    def subjects(self) -> Sequence[str]: ...

    @property
    def subject(self) -> Integers:
        """Of each row."""

    @property
    def wide(self) -> "Normal":
        """A prior that covers any subject's parameters."""

    def log_likelihood(self, points: Floats, rows: Rows) -> Floats:
        """From (subjects, points, parameters) to (subjects, points), counting only these rows."""

    def simple_rules(self, rows: Rows) -> Mapping[str, Floats]:
        """Each subject's log-likelihood under rules outside the model, named by words that go on from an id."""

    def measures(self, points: Floats) -> Mapping[str, Floats]:
        """What users are told of the parameters along the last axis."""


class Normal(NamedTuple):
    mean: Floats
    root: Floats  # of the covariance

    def at(self, standard: Floats) -> Floats:
        return self.mean + standard @ self.root.T

    def within(self, outer: "Normal") -> "Normal":
        """If this is in units of `outer`, the same in outer's own."""
        return Normal(outer.at(self.mean), outer.root @ self.root)


class Sites(NamedTuple):
    """Subject i's log-likelihood is about height[i] + shift[i] . x - x . precision[i] . x / 2."""

    precision: Floats
    shift: Floats
    height: Floats

    def at(self, points: Floats) -> Floats:
        return self.height[:, None] + ((self.shift[:, None] - points @ self.precision / 2) * points).sum(axis=2)

    def in_units_of(self, normal: Normal) -> "Sites":
        height = self.at(np.broadcast_to(normal.mean, (len(self.shift), 1, len(normal.mean))))[:, 0]
        shift = (self.shift - self.precision @ normal.mean) @ normal.root
        return Sites(normal.root.T @ self.precision @ normal.root, shift, height)

    def posteriors(self) -> tuple[Floats, Floats]:
        """Each subject's mean and covariance, under a standard normal prior."""
        covariance = np.linalg.inv(self.precision + np.eye(self.shift.shape[1]))
        return (covariance @ self.shift[..., None])[..., 0], np.asarray(covariance, float)

    def marginal(self, kept: int) -> "Sites":
        """Of the first parameters, with a standard normal for the others."""
        rest = self._rest(kept)
        means, covariances = rest.posteriors()
        across = self.precision[:, :kept, kept:]
        height = self.height + ((rest.shift * means).sum(axis=1) + np.linalg.slogdet(covariances)[1]) / 2
        precision = self.precision[:, :kept, :kept] - across @ covariances @ across.transpose(0, 2, 1)
        return Sites(precision, self.shift[:, :kept] - (across @ means[..., None])[..., 0], height)

    def completed(self, first: Floats, rng: np.random.Generator) -> Floats:
        """Draws (draws, subjects, parameters) of the first parameters, with the others drawn to go with them.

        Each draw has its own mean of the others, since the population's is in doubt too.
        """
        kept = first.shape[2]
        rest = self._rest(kept)
        covariances = rest.posteriors()[1]
        shift = rest.shift[..., None] - self.precision[:, kept:, :kept] @ first.transpose(1, 2, 0)
        doubt = np.linalg.inv((len(shift) + 1) * np.eye(shift.shape[1]) - covariances.sum(axis=0))
        shift += doubt @ (covariances @ shift).sum(axis=0)
        shift += np.linalg.cholesky(doubt) @ rng.normal(size=shift.shape[1:])
        others = covariances @ shift + np.linalg.cholesky(covariances) @ rng.normal(size=shift.shape)
        return np.concatenate([first, others.transpose(2, 0, 1)], axis=2)

    def _rest(self, kept: int) -> "Sites":
        return Sites(self.precision[:, kept:, kept:], self.shift[:, kept:], self.height)

    def of(self, subjects: Rows) -> "Sites":
        return Sites(*(part[subjects] for part in self))


def population(sites: Sites, steps: int) -> Normal:
    """One normal population, by EM from the standard normal, which also counts as one more subject."""
    size, subjects = sites.shift.shape[1], len(sites.shift)
    found = Normal(np.zeros(size), np.eye(size))
    for _ in range(steps):
        means, covariances = sites.in_units_of(found).posteriors()
        mean = means.sum(axis=0) / (subjects + 1)
        spread = (covariances.sum(axis=0) + (means - mean).T @ (means - mean) + np.eye(size)) / (subjects + 1)
        found = Normal(mean, np.linalg.cholesky(spread)).within(found)
    return found


def fit_sites(model: Individuals, rows: Rows) -> tuple[Sites, Normal]:
    """The sites, in units of the normal that they were fitted under: the population, made a little wider."""
    subjects, size = len(model.subjects), len(model.wide.mean)
    sites, cover = Sites(np.zeros((subjects, size, size)), np.zeros((subjects, size)), np.zeros(subjects)), model.wide
    settled = 0
    for _ in range(MOST_ROUNDS):
        sites, tempered = refined(model, rows, sites, cover, max(64, 24 * size))
        settled += tempered <= 0.02
        if settled and subjects > 2:
            narrower = _cover(sites, cover, model.wide)
            sites, cover = sites.in_units_of(narrower), narrower.within(cover)
        if settled == 4:
            break
    return refined(model, rows, sites, cover, max(256, 64 * size))[0], cover


def _cover(sites: Sites, now: Normal, wide: Normal) -> Normal:
    """In units of `now`. It keeps some width even if all subjects are alike, and stays near the wide prior's scale."""
    found = population(sites, 8)
    covariance = 2 * found.root @ found.root.T + 0.5 * np.median(
        sites.posteriors()[1], axis=0
    ).diagonal().min() * np.eye(len(found.mean))
    to_wide = np.linalg.solve(wide.root, now.root)
    variances, axes = np.linalg.eigh(to_wide @ covariance @ to_wide.T)
    return Normal(found.mean, np.linalg.solve(to_wide, axes * np.sqrt(variances.clip(1e-12, WIDEST))))


def refined(model: Individuals, rows: Rows, sites: Sites, cover: Normal, count: int) -> tuple[Sites, float]:
    """One round, and the share of subjects who needed tempering in it."""
    size = sites.shift.shape[1]
    standard = _balanced(count, size)
    means, covariances = sites.posteriors()
    roots = np.linalg.cholesky(covariances)
    points = means[:, None] + standard @ roots.transpose(0, 2, 1)
    exact = np.nan_to_num(model.log_likelihood(cover.at(points), rows), nan=-1e12, posinf=-1e12).clip(min=-1e12)
    logs = exact + ((standard**2).sum(axis=1) - (points**2).sum(axis=2)) / 2 + np.linalg.slogdet(roots)[1][:, None]
    weights, tempered = _tempered(logs)
    means = (weights[..., None] * points).sum(axis=1)
    apart = points - means[:, None]
    variances, axes = np.linalg.eigh((weights[..., None] * apart).transpose(0, 2, 1) @ apart)
    # A site that only tilted the prior would rise for ever, and under heavy tails its subject would run off with it.
    inverses = np.maximum(1 / variances.clip(min=1e-14), 1 + np.abs(means[:, None] @ axes)[:, 0] / PEAK)
    precision = (axes * inverses[:, None]) @ axes.transpose(0, 2, 1)
    shift = (precision @ means[..., None])[..., 0]
    height = logsumexp(logs, axis=1) - np.log(count) + (np.log(inverses).sum(axis=1) - (shift * means).sum(axis=1)) / 2
    return Sites(precision - np.eye(size), shift, height), tempered


def _balanced(count: int, size: int) -> Floats:
    """With a mean of exactly 0 and a covariance of exactly 1, so that a normal likelihood is matched without error."""
    half = even_normals(count // 2 + 1, size)[1:]
    points = np.vstack([half, -half])
    return np.linalg.solve(np.linalg.cholesky(points.T @ points / count), points.T).T


def _tempered(logs: Floats) -> tuple[Floats, float]:
    logs = logs - logs.max(axis=1, keepdims=True)
    enough: Callable[[Floats], Rows] = lambda w: w.sum(axis=1) ** 2 >= ENOUGH * w.shape[1] * (w**2).sum(axis=1)  # noqa: E731
    power, hard = np.ones((len(logs), 1)), ~enough(np.exp(logs))
    low, high = np.full((hard.sum(), 1), -32.0), np.zeros((hard.sum(), 1))
    for _ in range(9):  # by bisection on its logarithm
        middle = (low + high) / 2
        fine = enough(np.exp(logs[hard] * np.exp(middle)))[:, None]
        low, high = np.where(fine, middle, low), np.where(fine, high, middle)
    power[hard] = np.exp(low)
    return softmax(logs * power, axis=1), float((power < 0.5).mean())
