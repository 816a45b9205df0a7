"""The verdict's samplers and approximations, against enumeration, closed forms and other libraries."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numba import njit
from scipy import stats
from scipy.special import betaln, gammaln

from analysis.core.mixture.request import Covariates
from analysis.core.verdict import census, clumps, parts
from analysis.core.verdict.cloud import Kind, normal
from analysis.core.verdict.covariates import with_covariates
from analysis.core.verdict.sites import Normal, Sites, fit_sites
from analysis.models.gaze_beliefs.checks import _independence

VALLEY = njit(lambda *given: clumps._valley(*given))


def test_the_census_agrees_with_a_sum_over_every_assignment():
    rng, expected = np.random.default_rng(0), np.array([1.0, 2.0])
    tables, outside = [rng.random((1, 4, size)) ** 4 for size in (3, 2)], rng.random((1, 4))
    weights = census.WEIGHTS * (expected / expected.mean())[:, None]
    exact = np.zeros((4, 3))
    for types in map(np.array, product(range(3), repeat=4)):
        counts = np.bincount(types, minlength=3)
        logs = (gammaln(counts[:2, None] + weights) - gammaln(weights)).sum(axis=0)
        shares = np.exp(logs + gammaln(weights.sum(axis=0)) - gammaln(weights.sum(axis=0) + 4 - counts[2])).sum()
        shares *= np.exp(betaln(census.OUTSIDERS[0] + counts[2], census.OUTSIDERS[1] + 4 - counts[2]))
        own = [table[0, types == k].prod(axis=0).mean() for k, table in enumerate(tables)]
        exact[range(4), types] += shares * np.prod(own) * outside[0, types == 2].prod()
    exact /= exact.sum(axis=1, keepdims=True)
    found = census.census(tables, outside, expected, 200, 300, rng)
    assert found.outside[0] == pytest.approx(exact[:, 2], abs=0.01)
    assert found.counts[0].mean(axis=0) == pytest.approx(exact[:, :2].sum(axis=0), abs=0.03)


def test_a_cloud_s_populations_average_to_its_prior():
    kind = Kind.over("", 2048, {"a": normal(5, 2), "b": normal(0, 1)})
    for weights in (kind.prior(), kind.populations().mean(axis=0)):
        assert weights @ kind["a"] == pytest.approx(5, abs=0.05)
        assert np.sqrt(weights @ (kind["a"] - 5) ** 2) == pytest.approx(2, rel=0.05)


@dataclass
class Linear:
    """Whose likelihood is a normal curve."""

    x: np.ndarray
    y: np.ndarray
    subjects = tuple("abcdef")
    subject = np.repeat(range(6), 9)
    wide = Normal(np.zeros(3), 5 * np.eye(3))

    def log_likelihood(self, points, rows):
        return stats.norm.logpdf(self.y[:, None], points @ self.x.transpose(0, 2, 1), 0.5).sum(axis=2)


def test_a_normal_likelihood_is_matched_with_its_height():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(6, 9, 3))
    model = Linear(x, (x @ rng.normal(2, 1, (6, 3, 1)))[..., 0] + rng.normal(0, 0.5, (6, 9)))
    sites, cover = fit_sites(model, None)
    points = sites.posteriors()[0][:, None] + 0.05 * rng.normal(size=(6, 5, 3))
    assert sites.at(points) == pytest.approx(model.log_likelihood(cover.at(points), None), abs=0.05)


def test_integrating_out_parameters_agrees_with_quadrature():
    sites = Sites(np.array([[[2.0, 0.7], [0.7, 1.5]]]), np.array([[0.4, -1.0]]), np.array([0.3]))
    grid = np.linspace(-8, 8, 2001)
    mass = np.exp(sites.at(np.column_stack([0.6 + 0 * grid, grid])[None])[0]) * stats.norm.pdf(grid)
    assert np.exp(sites.marginal(1).at(np.array([[[0.6]]]))[0, 0]) == pytest.approx(np.trapezoid(mass, grid))
    drawn = sites.completed(np.full((20_000, 1, 1), 0.6), np.random.default_rng(0))[:, 0, 1]
    mass *= stats.norm.pdf(grid, 0, 2**0.5) / stats.norm.pdf(grid)  # the population's mean is a standard normal too
    assert drawn.mean() == pytest.approx(np.average(grid, weights=mass), abs=0.02)
    assert drawn.var() == pytest.approx(np.cov(grid, aweights=mass), rel=0.05)


def test_without_data_the_sampler_draws_from_its_prior():
    """Two subjects share a component with the chance that a Dirichlet prior gives."""
    nothing = np.zeros((2, 2, 2)), np.zeros((2, 2)), np.full((2, 1), -np.inf), np.zeros(2, int)
    draws = clumps.sample(*nothing, 45_000, 30_000, np.random.default_rng(0))
    together = (clumps.WEIGHT + 1) / (clumps.COMPONENTS * clumps.WEIGHT + 1)
    assert (draws.component[:, 0] == draws.component[:, 1]).mean() == pytest.approx(together, abs=0.03)


@pytest.mark.parametrize(("apart", "counts"), [(1.5, (5, 5)), (4, (5, 5)), (6, (9, 1))])
def test_a_valley_is_that_of_the_density(apart, counts):
    grid = np.linspace(0, apart, 2001)
    density = counts[0] * stats.t.pdf(grid, clumps.TAILS) + counts[1] * stats.t.pdf(apart - grid, clumps.TAILS)
    lower_peak = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    means = np.array([[0, 0], [0.6, 0.8]]) * apart
    found = VALLEY(np.array(counts, float), means, np.array([np.eye(2)] * 2), 0, 1)
    assert found == pytest.approx((density / lower_peak).min(), abs=0.02)


def test_the_test_of_gaze_is_cochran_mantel_and_haenszel_s():
    tables = np.random.default_rng(2).integers(1, 20, (7, 2, 2)).astype(float)
    assert _independence([tables]) == pytest.approx(sm.stats.StratifiedTable(list(tables)).test_null_odds().pvalue)


def test_covariates_are_a_logit_if_types_are_certain_and_are_not_shrunk_if_they_are_not():
    rng = np.random.default_rng(3)
    age = rng.normal(40, 10, 4000)
    second = rng.random(4000) < 1 / (1 + np.exp(5 - 0.1 * age))
    blank = parts.undecided([str(n) for n in range(4000)], "")
    types = tuple(replace(blank.types[0], name=name) for name in "ab")

    def fitted(chances):
        membership = pd.DataFrame({"a": 1 - chances, "b": chances}, blank.membership.index)
        verdict = replace(blank, types=types, membership=membership)
        return with_covariates(verdict, Covariates(("age",), age[:, None], {}, {}), 0).covariates

    theirs, certain = sm.Logit(second, sm.add_constant(age)).fit(disp=0), fitted(second * 1.0)
    assert certain["log_odds"].tolist() == pytest.approx(theirs.params, rel=0.01)
    assert certain["sd"].tolist() == pytest.approx(theirs.bse, rel=0.01)
    odds = np.exp(1.5 * rng.normal(1.5 * second) - 1.5**2 / 2) * second.mean() / (1 - second.mean())
    blurred = fitted(odds / (1 + odds)).iloc[1]
    assert abs(blurred["log_odds"] - 0.1) < 2.5 * blurred["sd"] < 0.03


class Tilted(Linear):
    """Whose likelihood rises in one direction for as far as the prior reaches, as that of a censored subject can."""

    def log_likelihood(self, points, rows):
        return points[..., 0] * np.linspace(-0.2, 0.2, 6)[:, None]


def test_a_likelihood_without_a_peak_gets_one_nearby():
    sites = fit_sites(Tilted(None, None), None)[0]
    peaks = np.linalg.solve(sites.precision + 1e-12 * np.eye(3), sites.shift[..., None])[..., 0]
    assert np.abs(peaks - sites.posteriors()[0]).max() < 8
