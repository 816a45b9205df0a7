"""`learning` against plain loops, statsmodels and simulated truth."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sample_bandit import simulated_table
from scipy.optimize import approx_fprime, minimize
from scipy.special import logsumexp
from statsmodels.tools.numdiff import approx_hess

import typelab
from analysis.models.learning.describe import choice_after
from analysis.models.learning.likelihoods import NAMES, bind
from analysis.models.shared.bandit_trials import EVENTS, bayesian_beliefs, read_trials
from experiments.tables.reading import from_frame
from experiments.tasks.bandit.model import Bayesian, PseudoBayesian, Reinforcement, WinStay
from experiments.tasks.bandit.rules import BanditDesign, Rules

DESIGN = BanditDesign()
LEARNERS = dict(zip(NAMES, (Bayesian(Rules(), 0.2), PseudoBayesian(Rules()), Reinforcement(), WinStay()), strict=True))


def trials_of(choices):
    return read_trials(from_frame(choices))[0]


@pytest.fixture(scope="module")
def mixed():
    parts = [simulated_table(learner, DESIGN, 4, k) for k, learner in enumerate(LEARNERS.values())]
    return pd.concat([part.assign(subject=part["subject"] + 4 * k) for k, part in enumerate(parts)], ignore_index=True)


@pytest.fixture(scope="module")
def result(mixed):
    return typelab.fit("learning", mixed, starts=4)


def by_playing(learner, choices):
    """The log-likelihood from the learner that the bots use, one trial at a time."""
    total = 0.0
    for _, block in choices.groupby(["subject", "block"]):
        state = learner.start(1)
        for blue, win in zip(block["choice"] == 2, block["reward"] > 0, strict=True):
            chance = learner.chance_of_blue(state)[0]
            total += np.log(chance if blue else 1 - chance)
            state = learner.after(state, np.array([blue]), np.array([win]), np.zeros(1))
    return total


@pytest.mark.parametrize("name", NAMES)
def test_likelihoods_and_gradients_are_those_of_the_learners(mixed, name):
    choices = mixed[mixed["subject"].isin([1, 9])]
    rule, truth = bind(trials_of(choices), Rules())[name], asdict(LEARNERS[name])
    at = np.array([1 / truth[key] if key == "tau" else truth[key] for key in rule.names])
    log_likelihood, scores = rule.evaluate(at)
    assert log_likelihood.sum() == pytest.approx(by_playing(LEARNERS[name], choices))
    assert scores == pytest.approx(approx_fprime(at, lambda p: rule.evaluate(p)[0]), rel=1e-4, abs=1e-3)


def test_clustered_errors_agree_with_statsmodels(mixed, result):
    lead = 2 * bayesian_beliefs(trials_of(mixed), Rules()) - 1
    logit = sm.Logit(mixed["choice"] == 2, lead).fit(disp=0, cov_type="cluster", cov_kwds={"groups": mixed["subject"]})
    tau = result["pseudo-bayesian"].parameters.loc["tau"]
    assert result["pseudo-bayesian"].log_likelihood == pytest.approx(logit.llf)
    assert 1 / tau["estimate"] == pytest.approx(logit.params.iloc[0], rel=1e-5)
    assert tau["sd"] / tau["estimate"] ** 2 == pytest.approx(logit.bse.iloc[0], rel=1e-4)

    before = mixed.groupby(["subject", "block"]).shift()
    after_win = before["reward"] > 0
    left = (mixed["choice"] != before["choice"])[after_win].astype(float)
    mean = sm.OLS(left, np.ones(len(left))).fit(cov_type="cluster", cov_kwds={"groups": mixed["subject"][after_win]})
    delta = result["win-stay"].parameters.loc["delta"]
    assert [delta["estimate"], delta["sd"]] == pytest.approx([mean.params.iloc[0], mean.bse.iloc[0]], rel=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_one_rule_is_selected_and_recovered(name):
    result = typelab.fit("learning", simulated_table(LEARNERS[name], DESIGN, 21, 5), starts=2)
    table = result.best.parameters
    assert result.selected == name
    assert (abs(table["estimate"] - table.index.map(asdict(LEARNERS[name]))) < 3.5 * table["sd"]).all()


def test_the_mixture_says_who_learns_how(result):
    assert [fit.name for fit in result.fits] == [*NAMES, "mixture", "individual"]
    assert result.selected == "mixture"
    assert result.best.membership.idxmax(axis=1).tolist() == np.repeat(NAMES, 4).tolist()
    assert (result["individual"].membership.idxmax(axis=1) == np.repeat(NAMES, 4)).sum() >= 14
    assert len(result.checks["subject_fits"]) == 16 * 4
    assert all(fit.diagnostics["converged"] for fit in result.fits)


def test_the_mixture_is_a_maximum_with_its_observed_information(mixed, result):
    rules, types = list(bind(trials_of(mixed), Rules()).values()), result.best.types
    table = pd.concat([kind.parameters for kind in types])

    def loss(point):
        own = np.split(np.where(table.index == "tau", 1 / point[:7], point[:7]), [1, 2, 5])
        columns = np.column_stack([rule.evaluate(p)[0] for rule, p in zip(rules, own, strict=True)])
        return -logsumexp(columns, axis=1, b=np.append(point[7:], 1 - point[7:].sum())).sum()

    at = np.append(table["estimate"], [kind.share for kind in types[:3]])
    assert -minimize(loss, at, method="Nelder-Mead").fun == pytest.approx(result.best.log_likelihood, abs=1e-4)
    ours = np.append(table["sd"], [kind.details["share_sd"] for kind in types[:3]])
    assert ours == pytest.approx(np.sqrt(np.diag(np.linalg.inv(approx_hess(at, loss)))), rel=1e-2)


def test_row_order_and_spelling_change_nothing(mixed, result):
    shuffled = mixed.sample(frac=1, random_state=1)
    shuffled = shuffled.assign(choice=shuffled["choice"].map({1: "Green", 2: "BLUE"}), reward=shuffled["reward"] + 0.5)
    again = typelab.fit("learning", shuffled, starts=4).to_dict()
    assert (again["fits"], again["checks"]) == (result.to_dict()["fits"], result.to_dict()["checks"])


def test_table_2_2_counts_consecutive_trials_only(mixed):
    kept = mixed.sample(frac=0.9, random_state=1)
    pairs = kept.merge(kept.assign(trial=kept["trial"] + 1), on=["subject", "block", "trial"], suffixes=("", "_before"))
    green = (pairs["choice"] == 1).groupby([pairs["choice_before"], pairs["reward_before"]]).mean()
    assert choice_after(trials_of(kept)).loc[0, list(EVENTS)].tolist() == pytest.approx(green.tolist())


def test_machines_can_swap_during_a_missed_trial():
    choices = pd.DataFrame({"subject": 1, "trial": [1, 2, 3, 5], "choice": [2, None, 2, 1], "reward": [1, None, 0, 1]})
    trials, notes = read_trials(from_frame(choices))
    assert trials.missed.tolist() == [0, 1, 1]
    assert not trials.follows.any()
    assert bayesian_beliefs(trials, Rules())[1] == pytest.approx(0.5 + (7 / 11 - 0.5) * 0.7**2)
    assert "Left out 1 row(s)" in notes[0]
    assert "skip in 1 place(s), the first before row 3" in notes[1]


def test_trials_may_count_from_zero_or_through_the_blocks(mixed):
    for trial in (mixed["trial"] - 1, mixed["trial"] + 25 * (mixed["block"] - 1)):
        trials, notes = read_trials(from_frame(mixed.assign(trial=trial)))
        assert (trials.first.sum(), trials.missed.sum(), notes) == (16 * 8, 0, [])


def test_practice_blocks_stay_apart_from_paid_ones(mixed):
    paid = mixed.query("subject == 1").assign(practice=0)
    both = pd.concat([paid, paid.head(15).assign(practice=1)])
    assert trials_of(both).first.sum() == 9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.assign(choice=rows["choice"] - 1), r"row \d+: choice is '0', which is not green or blue"),
        (lambda rows: rows.assign(reward=rows["reward"] + 1.5), "every trial would count as a win"),
        (lambda rows: rows.drop(columns="block"), "trial 1 is also at row 0. If there were blocks, add a column"),
        (lambda rows: pd.concat([rows, rows.tail(1)]), "block 8, trial 25 is also at row 199. Remove one"),
        (lambda rows: rows.query("trial == 1"), "no learning to see"),
    ],
)
def test_bad_tables_are_refused(mixed, change, message):
    with pytest.raises(typelab.InputError, match=message):
        typelab.fit("learning", change(mixed.head(200)))


def test_what_the_data_cannot_show_is_said(mixed):
    never_lost = typelab.fit("learning", mixed.head(200).assign(reward=1))
    assert "win-stay: the data do not identify epsilon." in never_lost.warnings
    assert not never_lost["win-stay"].diagnostics["identified"]
    guessing = typelab.fit("learning", simulated_table(WinStay(0.5, 0.5), DESIGN, 2, 1))
    assert "No rule does better than a coin, by BIC: subjects 1, 2." in guessing.warnings


def test_the_design_sets_the_beliefs(tmp_path, cli):
    design = BanditDesign(game=Rules(win_good=0.8, win_bad=0.2, reversal=0.02))
    simulated_table(Bayesian(design.game), design, 1, 1).to_csv("choices.csv", index=False)
    (tmp_path / "design.toml").write_text("[game]\nwin_good = 0.8\nwin_bad = 0.2\nreversal = 0.02\n")
    assert "assume the paper's design" in cli("fit", "learning", "choices.csv")
    assert "assume" not in cli("fit", "learning", "choices.csv", "--design", "design.toml", "--json", "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["fits"][0]["parameters"]["lapse"]["estimate"] == 0


def test_real_subjects_with_missed_trials(outside_data):
    path = outside_data / "bandit" / "trials.csv"
    result = typelab.fit("learning", path)
    assert (result.n_subjects, result.n_observations) == (22, 22 * 160 - 23)
    assert result.warnings[0].startswith("Left out 23 row(s)")
    assert all(fit.diagnostics["converged"] for fit in result.fits)
    assert min(NAMES, key=lambda name: result[name].criteria["bic"]) == "reinforcement"
    learner = Reinforcement(**result["reinforcement"].parameters["estimate"])
    played = by_playing(learner, pd.read_csv(path).dropna().assign(block=1))
    assert result["reinforcement"].log_likelihood == pytest.approx(played)
