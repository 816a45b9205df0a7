"""The filters against closed forms, an exact enumeration and another library."""

from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal
from statsmodels.tsa.statespace.structural import UnobservedComponents

from analysis.models.outlier_learning.particles import particle_track
from experiments.tasks.target.model import UNKNOWN, Process, best_rate, from_known_state, track
from experiments.tasks.target.rules import TREATMENTS, Rules, around

ERRORS = np.array([2.0, 6, 8, 10, 20])
RATES = np.array([0.0579, 0.2211, 0.6720, 0.9590, 0.9888])
SDS = np.array([0.659, 2.536, 4.129, 2.956, 2.486])
SERIES = np.array([1.5, -2, 6.5, 31, 29, 2, 9, 16, 14.5, -25, 13, 20])  # with errors of every size

each_treatment = pytest.mark.parametrize("treatment", TREATMENTS)


def enumerated(process, targets):
    """The last state's mean and SD and the series' log density, from the normal law of each sequence of cases."""
    sums, parts = np.tril(np.ones((len(targets),) * 2)), []
    for cases in map(list, product((0, 1), repeat=len(targets))):
        states = sums * process.step[cases] @ sums.T
        seen = states + np.diag(process.noise[cases])
        gains = np.linalg.solve(seen, states[-1])
        log = np.log(process.chance[cases]).sum() + multivariate_normal.logpdf(targets, cov=seen)
        parts.append((log, gains @ targets, states[-1, -1] - gains @ states[-1]))
    logs, means, variances = np.array(parts).T
    mean = softmax(logs) @ means
    return mean, np.sqrt(softmax(logs) @ (variances + (means - mean) ** 2)), logsumexp(logs)


@each_treatment
def test_one_step_from_a_known_state_has_the_closed_form(treatment):
    process, rates = Process.of(Rules(), treatment), RATES if treatment == "fundamental" else 1 - RATES
    mixture = track(process, ERRORS[:, None], np.zeros(5))
    particles = np.array([particle_track(process, [error], 0, seed=1) for error in ERRORS])[:, :, 0]
    for rate, sd in (
        from_known_state(process, ERRORS),
        (mixture.mean[:, 0] / ERRORS, mixture.sd[:, 0]),
        (particles[:, 0] / ERRORS, particles[:, 1]),
    ):
        assert rate == pytest.approx(rates, abs=5e-5)
        assert sd == pytest.approx(SDS, abs=5e-4)


@each_treatment
def test_the_filters_agree_with_an_enumeration_across_the_seam(treatment):
    process, start = Process.of(Rules(), treatment), 350.0
    targets = (start + SERIES) % 360
    mixture = np.array(track(process, targets[None], np.array([start])))[:, 0]
    particles = np.array(particle_track(process, targets, start, seed=1))
    for length, exact_within in ((3, 1e-9), (7, 1e-9), (12, 0.002)):
        exact = enumerated(process, SERIES[:length])
        for (means, sds, logs), within in ((mixture, exact_within), (particles, 0.05)):
            found = around(means[length - 1] - start), sds[length - 1], logs[:length].sum()
            assert found == pytest.approx(exact, abs=within)


@each_treatment
def test_no_filter_collapses_on_an_enormous_outlier(treatment):
    process = Process.of(Rules(), treatment)
    series = np.array([0.2, 170, 170.5, 170.1] if treatment == "fundamental" else [0.2, 170, 0.5, 0.1])
    exact = enumerated(process, series)[:2]
    for estimate in (track(process, series[None], np.zeros(1)), particle_track(process, series, 0, seed=1)):
        assert np.isfinite(estimate).all()
        assert (around(estimate.mean.flat[-1]), estimate.sd.flat[-1]) == pytest.approx(exact, abs=0.05)

    # At 57 SDs every density underflows. Particles then lag, for none has gone far enough in the trial before.
    narrow = Process.of(Rules(gaussian_sd=0.5, small_sd=0.1, outlier_sd=3.0), treatment)
    assert track(narrow, series[None], np.zeros(1)).mean[0, -1] == pytest.approx(enumerated(narrow, series)[0])
    assert np.isfinite(particle_track(narrow, series, 0, seed=1, particles=100)).all()


@each_treatment
def test_the_kalman_filter_is_statsmodels_s(treatment):
    process = Process.of(Rules(), treatment).gaussian()
    theirs = UnobservedComponents(SERIES, "local level", use_exact_diffuse=True).filter([*process.noise, *process.step])
    ours = track(process, SERIES[None], SERIES[:1], UNKNOWN)
    assert around(ours.mean[0]) == pytest.approx(theirs.filtered_state[0], abs=1e-3)
    assert ours.sd[0] ** 2 == pytest.approx(theirs.filtered_state_cov[0, 0], rel=1e-3)
    without_outliers = Process.of(Rules(outlier_chance=0.0), treatment)
    assert np.ptp(from_known_state(without_outliers, ERRORS)[0]) == 0


def test_the_best_rate_stays_on_the_slider():
    robot, target, aim = np.array([(350, 10, 355), (350, 10, 20), (350, 10, 340), (5, 5, 9), (0, 175, 185.0)]).T
    assert best_rate(robot, target, aim) == pytest.approx([0.25, 1, 0, 0, 1])
