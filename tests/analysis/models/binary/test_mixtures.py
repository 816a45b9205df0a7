"""probit, logit and a user's own likelihood, against statsmodels, enumeration and published values."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit, log_expit, logsumexp
from scipy.stats import norm
from statsmodels.tools.numdiff import approx_hess

import typelab
from analysis.core.mixture.criteria import average_normalised_entropy, information_criterion
from analysis.models.shared.binary_choice import BinaryChoice
from analysis.models.shared.regressors import separation

TRUTH = np.array([[0.0, 2.0, 0.5], [0.5, -0.5, 1.5]])
XY = {"y": "y", "x": ["a", "b"]}
CLASSICAL = XY | {"errors": "classical"}


def panel(subjects=80, periods=25, truth=TRUTH, seed=1):
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(subjects), periods)
    kind = (subject >= 0.6 * subjects) * (len(truth) - 1)
    x = np.column_stack([np.ones(len(subject)), rng.normal(size=len(subject)), rng.integers(-2, 3, len(subject))])
    y = rng.random(len(subject)) < expit((x * truth[kind]).sum(axis=1))
    return pd.DataFrame({"subject": subject, "y": y.astype(int), "a": x[:, 1], "b": x[:, 2], "kind": kind})


def column(fit, name):
    return np.array([kind.parameters[name] for kind in fit.types])


def outside_fit(link, data):
    return {"probit": sm.Probit, "logit": sm.Logit}[link](data["y"], sm.add_constant(data[["a", "b"]])).fit(disp=0)


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_one_type_is_statsmodels_fit(link):
    data = panel()
    ours, theirs = typelab.fit(link, data, types=1, tests=["a=b"], **CLASSICAL).best, outside_fit(link, data)
    assert ours.log_likelihood == pytest.approx(theirs.llf)
    assert ours.criteria["bic"] == pytest.approx(theirs.bic)
    assert column(ours, "estimate")[0] == pytest.approx(theirs.params.to_numpy(), rel=1e-5)
    assert column(ours, "sd")[0] == pytest.approx(theirs.bse.to_numpy(), rel=1e-5)
    assert ours.tests["z"][0] == pytest.approx(theirs.t_test("a = b").tvalue.item(), rel=1e-5)


def test_ec_finds_the_best_of_all_partitions_with_each_group_s_own_errors():
    data = panel(subjects=7, periods=60)
    fits = {}
    for bits in product((0, 1), repeat=6):
        members = np.array([0, *bits])[data["subject"]]
        if any(bits):
            fits[bits] = [outside_fit("probit", data[members == k]) for k in (0, 1)]
    best = sorted(max(fits.values(), key=lambda pair: pair[0].llf + pair[1].llf), key=lambda fit: -fit.nobs)
    ours = typelab.fit("probit", data, types=2, method="ec", **CLASSICAL).best
    assert ours.log_likelihood == pytest.approx(best[0].llf + best[1].llf)
    assert column(ours, "sd") == pytest.approx(np.array([fit.bse for fit in best]), rel=1e-4)
    between = ours.tests.set_index("hypothesis").loc["a[1] = a[2]"]
    assert between["sd"] == pytest.approx(np.hypot(best[0].bse["a"], best[1].bse["a"]), rel=1e-4)


def test_em_s_errors_are_the_inverse_hessian_of_the_mixture():
    data = panel(periods=8)
    ours = typelab.fit("logit", data, types=2, **CLASSICAL).best
    signed = sm.add_constant(data[["a", "b"]]).to_numpy() * (2 * data[["y"]].to_numpy() - 1)

    def log_likelihood(values):
        each = log_expit(signed @ values[:6].reshape(2, 3).T).reshape(80, 8, 2).sum(axis=1)
        return logsumexp(each, b=[values[6], 1 - values[6]], axis=1).sum()

    at = np.append(column(ours, "estimate"), ours.types[0].share)
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(at, log_likelihood))))
    assert ours.log_likelihood == pytest.approx(log_likelihood(at))
    assert [*column(ours, "sd").ravel(), ours.types[0].details["share_sd"]] == pytest.approx(errors, rel=1e-3)


@pytest.mark.parametrize("method", ["em", "ec"])
@pytest.mark.parametrize("criterion", ["bic", "icl", "ic"])
def test_the_number_of_types_and_their_members_are_recovered(method, criterion):
    options = {"types": range(1, 4), "method": method, "criterion": criterion, "starts": 6, **XY}
    data = panel(periods=40)
    best = typelab.fit("logit", data, **options).best
    assert best.name == "K=2"
    assert (abs(column(best, "estimate") - TRUTH) < 3.5 * column(best, "sd")).all()
    assert (best.membership.to_numpy().argmax(axis=1) == data.groupby("subject")["kind"].first()).mean() > 0.97
    assert typelab.fit("logit", panel(periods=40, truth=TRUTH[:1]), **options).selected == "K=1"


@pytest.mark.parametrize(
    ("log_likelihood", "subjects", "coefficients", "printed"),
    [
        (-696.83, 97, [(0.0391, 1.2304, 0.7578), (0.1021, 1.0688, 2.0081)], -778.63),
        (-384.35, 67, [(-0.0225, 1.9566, 0.6690), (-0.1169, 0.4459, 0.5298)], -445.37),
        (-314.81, 37, [(0.0146, 1.4340, 2.0341), (-0.0558, 0.3302, 0.2042), (-0.1861, 1.9672, 0.4063)], -376.61),
        (-1739.86, 257, [(0.0147, 0.4792, 0.0850), (-0.0549, 1.8934, 0.7810), (0.2297, 1.1815, 1.7968)], -2043.32),
    ],
)
def test_the_information_criterion_gives_the_paper_s_values(log_likelihood, subjects, coefficients, printed):
    value = information_criterion(log_likelihood, np.array(coefficients), subjects, np.array([0, 1, 1]), np.full(3, 4))
    assert value == pytest.approx(printed, abs=0.015)


def test_ane_runs_from_certainty_to_ignorance():
    values = [average_normalised_entropy(np.array([row])) for row in ([1, 0, 0], [1 / 3] * 3, [0.915, 0.085])]
    assert values == pytest.approx([0, 1, 0.4196], abs=1e-4)


def test_the_published_social_preference_types(cli, outside_data):
    file = outside_data / "panel" / "social_preferences.csv"
    arguments = file, "--y", "chose_x", "--x", "own,behind,ahead,kind,unkind", "--no-constant", "--json", "out.json"
    cli("fit", "logit", *arguments, "--types", "1-3")
    fits = json.loads(Path("out.json").read_text())["fits"]
    assert [round(fits[k]["log_likelihood"], 2) for k in (0, 2)] == [-4540.74, -3166.32]
    assert [kind["share"] for kind in fits[2]["types"]] == pytest.approx([0.544, 0.356, 0.100], abs=0.001)
    cli("fit", "probit", *arguments, "--types", "1")
    assert json.loads(Path("out.json").read_text())["fits"][0]["log_likelihood"] == pytest.approx(-4581.456, abs=0.001)


@pytest.mark.parametrize("link", ["probit", "logit"])
@pytest.mark.parametrize("method", ["em", "ec"])
def test_a_separated_type_is_reported_and_the_other_keeps_its_errors(link, method):
    data = panel(periods=40)
    data.loc[data["kind"] == 1, "y"] = (data["b"] - data["a"] > 0).astype(int)
    result = typelab.fit(link, data, types=2, method=method, starts=5, **XY)
    assert any("type 2" in warning and "perfect separation" in warning for warning in result.warnings)
    assert np.isfinite(column(result.best, "sd")).tolist() == [[True] * 3, [False] * 3]
    assert json.loads(result.to_json())["fits"][0]["types"][1]["parameters"]["a"]["sd"] is None


@pytest.mark.parametrize("method", ["em", "ec"])
def test_a_type_that_is_not_needed_is_reported(method):
    one = panel(subjects=1, periods=200)
    clones = pd.concat(one.assign(subject=n) for n in range(6))
    result = typelab.fit("logit", clones, types=2, method=method, starts=4, **XY)
    assert any("empty" in warning or "copy" in warning for warning in result.warnings)
    assert not result.best.diagnostics["identified"]


def test_the_quick_proof_of_no_separation_agrees_with_the_linear_program():
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(150):
        x = np.column_stack([np.ones(12), rng.integers(-2, 3, (12, 2))])
        y = x @ [0, 1, 0.5] + rng.normal(size=12) > 0
        logit, one = BinaryChoice("logit", x, y, np.zeros(12, int), ["s"], list("abc")), np.ones(1)
        quick = logit.fault(logit.improve(logit.start(), one, fully=True), one)
        by_program = separation(np.where(y[:, None], x, -x), list("abc"), pull=np.zeros(12))
        assert (quick is None) == (by_program is None)
        verdicts.append(quick is None)
    assert 30 < sum(verdicts) < 120


def test_the_number_of_workers_changes_nothing(monkeypatch):
    normal = typelab.Likelihood(lambda p, d: -((d["a"].to_numpy() - p["mean"]) ** 2) / 2, {"mean": 0})
    data, found = panel(subjects=10).assign(a=lambda data: data["a"] + data["kind"]), set()
    for workers in (1, 4):
        monkeypatch.setattr("os.cpu_count", lambda workers=workers: workers)
        fits = typelab.fit(normal, data, types=2, starts=4), typelab.fit("logit", data, types=2, starts=4, **XY)
        found.add(tuple(result.to_json() for result in fits))
    assert len(found) == 1


def test_the_units_of_a_regressor_change_nothing_else():
    data = panel()
    plain = typelab.fit("probit", data, types=2, starts=4, **XY).best
    scaled = typelab.fit("probit", data.assign(a=data["a"] * 1e7, b=data["b"] * 1e-6), types=2, starts=4, **XY).best
    assert scaled.log_likelihood == pytest.approx(plain.log_likelihood)
    assert column(scaled, "sd") * [1, 1e7, 1e-6] == pytest.approx(column(plain, "sd"), rel=1e-3)


def test_groups_are_fitted_apart():
    data = panel()
    result = typelab.fit("logit", data, types=1, by="kind", **XY)
    assert (result.selected, result.selected_by_group) == (None, {"0": "kind=0: K=1", "1": "kind=1: K=1"})
    assert result["kind=1: K=1"].log_likelihood == pytest.approx(outside_fit("logit", data[data["kind"] == 1]).llf)


def test_a_user_s_likelihood_gives_what_the_built_in_one_gives():
    def logit(p, data):
        return log_expit((2 * data["y"].to_numpy() - 1) * (p["c"] + data[["a", "b"]].to_numpy() @ [p["a"], p["b"]]))

    data = panel(subjects=20)
    theirs = typelab.fit(typelab.Likelihood(logit, {"c": 0, "a": 0, "b": 0}), data, types=2, starts=2).best
    ours = typelab.fit("logit", data, types=2, **XY).best
    assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=1e-5)
    assert column(theirs, "sd") == pytest.approx(column(ours, "sd"), rel=5e-3)


@pytest.mark.parametrize(("size", "start"), [(15_000, 0), (1e6, 1), (1e-7, 0)])
def test_a_user_s_likelihood_may_have_any_units(size, start):
    data = panel(subjects=20).assign(a=lambda data: size * (data["a"] + 3))

    def logit(p, data):
        return log_expit((2 * data["y"].to_numpy() - 1) * (p["c"] + p["a"] * data["a"].to_numpy()))

    theirs = typelab.fit(typelab.Likelihood(logit, {"c": 0, "a": start}), data, types=1).best
    ours = typelab.fit("logit", data, types=1, y="y", x=["a"]).best
    assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=1e-5)
    assert column(theirs, "sd") == pytest.approx(column(ours, "sd"), rel=2e-3)
    separated = typelab.fit(typelab.Likelihood(logit, {"c": 0, "a": 0}), data.assign(y=data["a"] > 3 * size), types=1)
    assert "exactly" in separated.warnings[0]


def test_a_time_stamp_is_as_good_a_regressor_as_any():
    data = panel()
    plain = typelab.fit("logit", data, types=2, starts=4, **XY).best
    stamped = typelab.fit("logit", data.assign(b=data["b"] + 1.7e9), types=2, starts=4, **XY).best
    assert column(stamped, "sd")[:, 1:] == pytest.approx(column(plain, "sd")[:, 1:], rel=1e-4)
    estimates = column(plain, "estimate")
    assert column(stamped, "estimate")[:, 0] == pytest.approx(estimates[:, 0] - 1.7e9 * estimates[:, 2], rel=1e-4)


def test_a_user_s_bounds_hold_and_are_reported():
    pd.DataFrame({"subject": [1, 1, 2, 2], "value": [3.0, 4, 5, 6]}).to_csv("d.csv", index=False)
    normal = typelab.Likelihood(
        lambda p, d: norm.logpdf(d["value"], p["mean"]), {"mean": 0}, bounds={"mean": (None, 2)}
    )
    result = typelab.fit(normal, "d.csv", types=1)
    assert column(result.best, "estimate").item() == pytest.approx(2)
    assert "mean is on a bound" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": ["a", "a2"]}, "a2 is a linear function of constant, a"),
        ({"x": ["a", "y"]}, "is the outcome"),
        ({"y": "b", "x": ["a"]}, "not 0 or 1"),
        ({"types": 99}, "from 1 to 20"),
        ({"tests": ["a=c"]}, "no coefficient 'c'"),
        ({"coefficient_priors": {"constant": (0, 4)}}, "needs a prior for a, b"),
        ({"method": "mcmc"}, "em or ec"),
        ({"order": 3}, "no option 'order'"),
        ({"coefficient_priors": {"a": (0, 0)}}, "above zero"),
    ],
)
def test_a_bad_request_is_explained(options, message):
    with pytest.raises(typelab.InputError, match=message):
        typelab.fit("logit", panel().assign(a2=lambda data: 2 * data["a"] + 1), **(XY | options))
