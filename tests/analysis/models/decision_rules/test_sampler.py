"""The sampler and the evidence, against quadrature, enumeration and calibration."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from sample_investment import calibration_ranks, simulate_choices, simulate_published
from scipy import stats
from scipy.special import gammaln, log_ndtr, logsumexp

from analysis.core.convergence import ess_of_mean
from analysis.core.evidence import bridge, reweighted
from analysis.models.decision_rules import proposals
from analysis.models.decision_rules.chain import run_chain
from analysis.models.decision_rules.kernels import log_prior
from analysis.models.decision_rules.panel import read_panel
from analysis.models.decision_rules.posterior import evaluate
from analysis.models.decision_rules.prior import PRIORS, Prior, make_target
from analysis.models.decision_rules.sampler import Sampler
from experiments.tables.reading import from_frame
from experiments.tasks.investment.model import Rule, basis, polynomial_rule
from experiments.tasks.investment.rules import Rules

RULES = Rules()


@pytest.mark.parametrize("order", [3, 4, 5])
def test_the_kernels_agree_with_scipy_even_far_in_the_tails(order):
    panel, prior, rng = (
        read_panel(from_frame(simulate_published(12, 1)), RULES),
        PRIORS["wide"],
        np.random.default_rng(1),
    )
    target = make_target(panel, order, prior)
    for widening in (0.01, 0.1, 1):
        state = Prior(2e5, widening).draw(order, 3, rng)
        sigma, shares = np.exp(state[:, -2]), np.exp(state[:, -1])
        each = [
            panel.log_likelihood(polynomial_rule(RULES, b[:-2], s, order)) for b, s in zip(state, sigma, strict=True)
        ]
        density = (
            stats.norm.logpdf(state[:, :-2], 0, prior.sd(order)).sum()
            + (stats.invgamma.logpdf(sigma**2, 0.5, scale=10_000) + np.log(2 * sigma**2)).sum()
            + stats.dirichlet.logpdf(shares, [2, 2, 2])
            + np.log(shares).sum()
            + stats.norm.logpdf(0, 0, target.total_sd)
        )
        expected = logsumexp(each, b=shares[:, None], axis=0).sum(), density
        assert evaluate(target, state[None, None])[0][0, 0] == pytest.approx(expected, rel=1e-5)


def intercept_only(subjects):
    """A model small enough for a grid: each type has an intercept and a sigma."""
    types = [Rule(np.full((15, 15), 3000.0), 800), Rule(np.full((15, 15), -500.0), 1800)]
    panel = read_panel(from_frame(simulate_choices(RULES, types, [1, 1], subjects, np.random.default_rng(2))), RULES)
    full = make_target(panel, 3, Prior(500_000))
    intercept, log_sigma = np.meshgrid(np.linspace(-18_000, 18_000, 451), np.linspace(4, 20, 201), sparse=True)
    variance = np.exp(2 * log_sigma)
    log_mass = stats.norm.logpdf(intercept, 0, 3000) + stats.invgamma.logpdf(variance, 0.5, scale=250_000)
    log_mass += np.log(2 * variance * 80 * 0.08)
    each = np.zeros((subjects, *log_mass.shape))
    for subject, advantage, chose_1 in zip(panel.subject, panel.advantage, panel.chose_1, strict=True):
        each[subject] += log_ndtr((1 if chose_1 else -1) * (advantage + intercept) / np.sqrt(variance))
    return full._replace(basis=full.basis[:, :1].copy(), prior_sd=np.array([3000.0])), log_mass, each, intercept


@pytest.mark.parametrize("types", [1, 2, 3])
def test_evidence_and_posterior_match_quadrature_over_every_allocation(types):
    target, log_mass, each, intercept = intercept_only(7)
    groups = {}  # a set of subjects -> its marginal likelihood as one type, and its mean intercept
    for members in product((False, True), repeat=7):
        joint = log_mass + each[list(members)].sum(axis=0)
        groups[members] = logsumexp(joint), (np.exp(joint - logsumexp(joint)) * intercept).sum()
    terms, intercepts = [], []
    for allocation in product(range(types), repeat=7):
        sets = [tuple(kind == k for kind in allocation) for k in range(types)]
        sizes = np.array([sum(members) for members in sets])
        prior = gammaln(2 * types) - gammaln(2 * types + 7) + (gammaln(2 + sizes) - gammaln(2)).sum()
        terms.append(prior + sum(groups[members][0] for members in sets))
        intercepts.append((2 + sizes) / (2 * types + 7) @ [groups[members][1] for members in sets])
    exact = logsumexp(terms)

    rng = np.random.default_rng(types)
    posterior = Sampler(target, types, rng).run(attempts=3)
    evidence = posterior.evidence(rng)
    assert evidence.error < 0.03
    assert evidence.log_value == pytest.approx(exact, abs=4 * evidence.error)
    sampled = (posterior.parameters[..., 0] * posterior.parameters[..., -1]).sum(axis=-1)
    assert sampled.mean() == pytest.approx(np.exp(terms - exact) @ intercepts, abs=sampled.std() / 8)


def test_a_chain_with_a_poor_proposal_agrees_with_weighted_draws_from_the_prior():
    """Fresh candidates then seldom help, so this rests on the moves near a type and among its members."""
    rng, prior, count = np.random.default_rng(5), Prior(4e6, 0.05), 200_000
    choices = simulate_published(3, 2)
    panel = read_panel(from_frame(choices[choices["round"] <= 6]), RULES)
    coefficients = rng.normal(0, prior.sd(3), (count, 2, 6))
    sigma, shares = np.sqrt(prior.noise_scale / rng.chisquare(1, (count, 2))), rng.dirichlet([2, 2], count)
    index = (panel.advantage + coefficients @ basis(panel.ones, panel.twos).T) / sigma[..., None]
    each = log_ndtr(np.where(panel.chose_1, index, -index)) @ np.eye(3)[panel.subject]
    weights = (shares[..., None] * np.exp(each)).sum(axis=1).prod(axis=1)
    weights /= weights.sum()

    scales = np.append(prior.sd(3), [1, 1])
    poor = proposals.make_mixture(np.ones(1), np.array([[*2 * prior.sd(3), 6, 0]]), np.diag(4 * scales**2)[None])
    run = run_chain(make_target(panel, 3, prior), prior.draw(3, 2, rng), poor, 60_000, 1, rng)[1000:]
    drawn = np.exp(run[..., -1]) / np.exp(run[..., -1]).sum(axis=1, keepdims=True)

    def summaries(coefficients, log_sigma, shares):
        own = np.dstack([coefficients, coefficients**2, log_sigma, log_sigma**2, shares])
        return (own * shares[..., None]).sum(axis=1).T

    exact = summaries(coefficients, np.log(sigma), shares)
    for found, known in zip(summaries(run[..., :-2], run[..., -2], drawn), exact, strict=True):
        variance = found.var() / ess_of_mean(found[None]) + weights**2 @ (known - weights @ known) ** 2
        assert np.sqrt(variance) < 0.03 * found.std()
        assert found.mean() == pytest.approx(weights @ known, abs=4 * np.sqrt(variance))


def test_laplace_metropolis_is_close_where_the_posterior_is_nearly_normal():
    target, log_mass, each, _ = intercept_only(40)
    posterior = Sampler(target, 1, np.random.default_rng(1)).run(attempts=1)
    assert posterior.laplace_metropolis() == pytest.approx(logsumexp(log_mass + each.sum(axis=0)), abs=0.1)


def test_the_bridge_reports_its_real_error_for_correlated_draws():
    rng = np.random.default_rng(3)
    found = []
    for _ in range(150):
        chains = np.repeat(rng.standard_normal((4, 100)), 4, axis=1)
        proposed = rng.normal(1, 1.5, 1000)
        evidence = bridge(*(7 + stats.norm.logpdf(x) - stats.norm.logpdf(x, 1, 1.5) for x in (chains, proposed)))
        found.append((evidence.log_value - 7) / evidence.error)
    assert np.mean(found) == pytest.approx(0, abs=0.25)
    assert np.std(found) == pytest.approx(1, abs=0.2)


def test_relabelling_undoes_switches_between_types_of_equal_sigma():
    rng = np.random.default_rng(4)
    run = rng.standard_normal((2, 300, 3, 4)) + np.array([[0, 0, 0, 0], [9, 0, 0, 0], [0, 9, 0, 0]])
    switched = np.take_along_axis(run, rng.random((2, 300, 3)).argsort()[..., None], axis=2)
    assert (proposals.aligned(switched, proposals.fit_roles(run[:, :20], 1))[0] == run).all()


def test_simulation_based_calibration():
    """benchmarks/calibration.py runs many more replicates."""
    ranks = pd.DataFrame(calibration_ranks(Prior(500_000, 0.1), 2, 8, seed) for seed in range(1000, 1050))
    assert ranks.apply(lambda values: stats.kstest(values, "uniform").pvalue).min() > 0.01 / ranks.shape[1]
    assert ((ranks - 0.5).abs() < 0.45).mean().min() > 0.75


def test_evidence_under_other_priors_matches_quadrature():
    """A slightly narrower prior is reached by reweighting, and a far one by chains that go on from the fit's."""
    target, log_mass, each, intercept = intercept_only(7)
    sampler, rng = Sampler(target, 1, np.random.default_rng(1)), np.random.default_rng(2)
    fitted, states = sampler.posterior.evidence(rng), sampler.posterior.states
    for sd, near in ((2000.0, True), (150.0, False)):
        other = target._replace(prior_sd=np.array([sd]))
        change = stats.norm.logpdf(intercept, 0, sd) - stats.norm.logpdf(intercept, 0, 3000)
        found = reweighted(fitted, log_prior(other, states) - log_prior(target, states))
        assert bool(found) == near
        found = found or sampler.under(other, rng).evidence(rng)
        assert found.log_value == pytest.approx(logsumexp(log_mass + change + each.sum(axis=0)), abs=0.03)
