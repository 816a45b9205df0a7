"""`gaze-beliefs` against enumeration, exact frequencies and simulated truth."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sample_bandit import simulate, simulated_table
from scipy.optimize import minimize
from scipy.special import expit, softmax

import typelab
from analysis.models.gaze_beliefs import checks, hidden_markov, spectral
from analysis.models.gaze_beliefs.estimates import NAMES, Tables, Unidentified
from analysis.models.gaze_beliefs.measure import levels_of, read_gaze
from analysis.models.gaze_beliefs.sample import Sample
from analysis.models.shared.bandit_trials import read_trials
from experiments.tables.reading import from_frame
from experiments.tasks.bandit.model import P_BLUE, P_GAZE, P_NEXT, Nonparametric
from experiments.tasks.bandit.rules import BanditDesign

DESIGN, LEARNER, TRUTH = BanditDesign(), Nonparametric(P_BLUE, P_NEXT), Tables(P_BLUE, P_GAZE, P_NEXT)
P_CHOICE = np.array([1 - P_BLUE, P_BLUE])


@pytest.fixture(scope="module")
def choices():
    return simulated_table(LEARNER, DESIGN, 21, 1)


@pytest.fixture(scope="module")
def result(choices):
    return typelab.fit("gaze-beliefs", choices, starts=2, bootstrap=20)


def quick(choices, **options):
    return typelab.fit("gaze-beliefs", choices, starts=2, bootstrap=0, **options)


def sample_of(choices):
    table = from_frame(choices)
    trials, _ = read_trials(table)
    return Sample(trials, read_gaze(table, trials)[0], 0.2)


def test_both_estimators_recover_tables_2_3_and_2_4_from_5000_subjects():
    trials, _, level = simulate(LEARNER, DESIGN, 5000, 1)
    sample = Sample(trials, level - 1.0, 0.2)
    congruent = [not ("given_3_green" in name or "given_1_blue" in name) for name in NAMES]
    assert sum(congruent) == 36
    for tables in (
        spectral.estimate(sample.pairs.sum(axis=0))[0],
        hidden_markov.search(sample.chains(), 1, 0)[0].tables(),
    ):
        assert np.abs(tables.vector() - TRUTH.vector())[congruent].max() < 0.05
    for found in checks.serial_estimates(sample):  # in Table A.3 the unsure column is weak even at this size
        assert found[:, ::2] == pytest.approx(P_GAZE[:, ::2], abs=0.05)
    conditions = checks.condition_numbers(sample, np.empty((0, 5)))["condition"]
    assert conditions[0] < conditions[1] < 30


def test_the_eigendecomposition_is_exact_on_exact_frequencies():
    counts = 1e6 * np.einsum("x,yx,ax,yrnx,cn,bn->yrcba", [0.4, 0.2, 0.4], P_CHOICE, P_GAZE, P_NEXT, P_CHOICE, P_GAZE)
    tables, constrained = spectral.estimate(counts)
    assert tables.vector() == pytest.approx(TRUTH.vector(), abs=1e-8)
    assert constrained == []


def test_estimates_outside_0_to_1_are_replaced_by_least_squares():
    ratio = P_GAZE * [-0.03, 0.5, 1.02] @ np.linalg.inv(P_GAZE)
    both = 1000 * (1 + 3 * np.eye(3))
    p_blue, p_gaze, constrained = spectral.decompose(np.array([both - ratio @ both, ratio @ both]))

    def loss(values, vectors):
        return ((ratio - vectors * values @ np.linalg.inv(vectors)) ** 2).sum()

    start = np.append([-4, 0, 4], np.log(P_GAZE))
    other = minimize(lambda p: 1e3 * loss(expit(p[:3]), softmax(p[3:].reshape(3, 3), axis=0)), start)
    assert constrained
    assert p_blue[[0, 2]] == pytest.approx([0, 1], abs=1e-9)
    assert p_gaze.sum(axis=0) == pytest.approx(1)
    assert loss(p_blue, p_gaze) == pytest.approx(other.fun / 1e3, rel=1e-3)


def test_complex_eigenvalues_and_a_singular_matrix_are_explained():
    both, turning = 100 * (1 + 3 * np.eye(3)), 0.3 * np.eye(3) + 0.3 * np.roll(np.eye(3), 1, axis=0)
    with pytest.raises(Unidentified, match="complex"):
        spectral.decompose(np.array([both - turning @ both, turning @ both]))
    with pytest.raises(Unidentified, match="singular"):
        spectral.decompose(np.full((2, 3, 3), 50.0))
    result = quick(simulated_table(LEARNER, DESIGN, 21, 7))
    assert [fit.name for fit in result.fits] == ["maximum-likelihood"]
    assert any("no estimates: the eigenvalues are complex" in warning for warning in result.warnings)


SHORT = pd.DataFrame(
    {
        "subject": 1,
        "block": [1, 1, 1, 1, 1, 2, 2],
        "trial": [1, 2, 3, 5, 6, 1, 2],
        "choice": [2, 2, 1, 1, 2, 1, 1],
        "reward": [1, -1, 1, -1, 1, 1, -1],
        "gaze": [0.6, 0.5, None, 0.0, 0.7, -0.6, -0.5],
    }
)


def paths(start, *, with_choices):
    """Every path of beliefs through SHORT, and its probability."""
    blue, win = SHORT["choice"].to_numpy() - 1, (SHORT["reward"] > 0).to_numpy().astype(int)
    for path in product(range(3), repeat=7):
        chance = start[0][path[0]] * start[1][path[3]] * start[0][path[5]]
        chance *= np.prod([P_NEXT[blue[t - 1], win[t - 1], path[t], path[t - 1]] for t in (1, 2, 4, 6)])
        chance *= np.prod([P_GAZE[z, path[t]] for t, z in {0: 2, 1: 2, 3: 1, 4: 2, 5: 0, 6: 0}.items()])
        yield path, chance * (P_CHOICE[blue, path].prod() if with_choices else 1)


def test_the_likelihood_and_its_counts_agree_with_enumeration():
    start, chains = np.array([[0.2, 0.5, 0.3], [0.6, 0.1, 0.3]]), sample_of(SHORT).chains()
    matrix = hidden_markov.matrix_of(TRUTH, start)
    log_likelihood, counts = chains.expect(matrix)
    assert log_likelihood == pytest.approx(np.log(sum(chance for _, chance in paths(start, with_choices=True))))
    for cell in np.ndindex(matrix.shape):  # an expected count is the derivative by its log-probability
        nudged = matrix.copy()
        nudged[cell] *= np.exp(1e-6)
        assert (chains.expect(nudged)[0] - log_likelihood) / 1e-6 == pytest.approx(counts[cell], abs=1e-4)


def test_viterbi_paths_agree_with_enumeration_and_leave_choices_out():
    sample = sample_of(SHORT)
    best, _ = max(paths([[0, 1, 0], [1, 1, 1]], with_choices=False), key=lambda pair: pair[1])
    assert hidden_markov.likeliest_beliefs(sample.trials, sample.level, TRUTH).tolist() == list(best)


def test_pairs_span_no_block_missed_trial_or_missing_gaze():
    sample = sample_of(SHORT)
    assert np.flatnonzero(spectral.pairs(sample.trials, sample.level)).tolist() == [1, 4, 6]
    assert sample.triples.sum() == 0
    assert levels_of(np.array([-0.21, -0.2, 0.2, 0.21, np.nan]), (-0.2, 0.2)).tolist() == [0, 1, 1, 2, -1]


def test_table_a_3_counts_three_consecutive_trials(choices):
    kept = choices.sample(frac=0.9, random_state=1).assign(level=lambda rows: (rows["gaze"] / 0.6).round() + 1)
    rows, keys = kept, ["subject", "block", "trial"]
    for lag in (1, 2):
        rows = rows.merge(kept.assign(trial=kept["trial"] + lag), on=keys, suffixes=("", f"_{lag}"))
    counts = rows.groupby(["level_1", "choice", "level", "level_2"]).size()
    ours = sample_of(kept).triples.sum(axis=0)
    assert ours[ours > 0].tolist() == counts.tolist()


def test_a_bootstrap_weight_is_a_repeated_subject(choices):
    weights, matrix = np.zeros(21), hidden_markov.matrix_of(TRUTH, np.ones((2, 3)))
    weights[3] = 2
    alone = sample_of(choices.query("subject == 4")).chains().expect(matrix)
    twice = sample_of(choices).chains(weights).expect(matrix)
    assert twice[0] == pytest.approx(2 * alone[0])
    assert twice[1] == pytest.approx(2 * alone[1])


def test_table_a_5_follows_from_tables_2_3_and_2_4():
    tests = checks.unsure_tests(TRUTH, np.empty((0, 48))).query("next == 'choice'")
    assert tests["p_blue_if_sure"].tolist() == pytest.approx([0.4325, 0.1223, 1 - 0.4347, 1 - 0.1205], abs=1e-3)
    assert tests["p_blue_if_unsure"].tolist() == pytest.approx([0.5555, 0.2270, 0.3527, 0.8114], abs=2e-4)


def test_a_sample_like_the_thesis_s(result):
    table = result.best.parameters.iloc[:12]
    assert (abs(table["estimate"] - TRUTH.vector()[:12]) < 4 * table["sd"]).all()
    assert result.best.log_likelihood > result["eigendecomposition"].log_likelihood
    assert result.best.diagnostics["pairs"] == 21 * 8 * 24
    assert result.best.diagnostics["identified"]
    assert result.best.tests["p"].between(0, 1).all()
    assert result.checks["condition_numbers"]["levels"].tolist() == [2, 3, 4, 5, 6]
    assert result.checks["serial_test"]["p"].iloc[0] > 0.01
    for fit in json.loads(result.to_json())["fits"]:
        assert list(fit["parameters"])[:3] == ["p_blue_1", "p_blue_2", "p_blue_3"]


def test_row_order_and_each_subject_s_scale_change_nothing(choices, result):
    scaled = choices.assign(gaze=choices["gaze"] / 2 ** (choices["subject"] % 4)).sample(frac=1, random_state=1)
    again = typelab.fit("gaze-beliefs", scaled, starts=2, bootstrap=20).to_dict()
    assert (again["fits"], again["checks"]) == (result.to_dict()["fits"], result.to_dict()["checks"])


def test_gaze_is_derived_from_dwell_times(choices, result):
    dwelt = choices.assign(dwell_blue_s=1 + choices["gaze"], dwell_green_s=1 - choices["gaze"], rt_s=2.5)
    derived = quick(dwelt.drop(columns="gaze").assign(tracker="Mouse"))
    assert derived.best.log_likelihood == result.best.log_likelihood
    assert any("The tracker was the mouse in 4,200" in warning for warning in derived.warnings)


def test_serial_gaze_is_detected(choices):
    sticky = choices["gaze"].mask(np.random.default_rng(1).random(len(choices)) < 0.15).ffill()
    assert any("depends on the gaze before" in warning for warning in quick(choices.assign(gaze=sticky)).warnings)


def test_gaze_that_measures_no_belief_is_not_identified(choices):
    noise = np.random.default_rng(1).normal(0, 0.2, len(choices))
    echo = noise + 0.6 * (choices["choice"] - 1.5)
    for gaze, reason in ((noise, "no clear relation"), (-choices["gaze"], "look away"), (echo, "only the choice")):
        result = quick(choices.assign(gaze=gaze))
        assert not any(fit.diagnostics["identified"] for fit in result.fits)
        assert any(reason in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.drop(columns="gaze"), "no column 'gaze', nor all of dwell_blue_s"),
        (lambda rows: rows.assign(gaze=None), "No choice in The DataFrame has gaze"),
        (lambda rows: rows.assign(gaze=rows["gaze"].mask(rows.index == 7, -999)), "row 7: gaze comes to -999"),
        (lambda rows: rows.assign(gaze=np.sign(rows["gaze"])), "gaze is never evenly split"),
        (lambda rows: rows.assign(gaze=0.3), "gaze never varies"),
        (lambda rows: rows.assign(choice=1), "the same machine was always chosen"),
        (lambda rows: rows.head(30), "50 pairs .* are needed, and there are 28"),
    ],
)
def test_tables_that_give_no_estimate_are_explained(choices, change, message):
    with pytest.raises(typelab.InputError, match=message):
        quick(change(choices.head(200)))
