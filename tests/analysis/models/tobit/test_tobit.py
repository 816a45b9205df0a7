"""`tobit` against a likelihood written out row by row, which general-purpose tools maximise and differentiate."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import logit, logsumexp
from scipy.stats import norm
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import typelab

TRUTH = np.array([[0.0, 1.0, 1.0, 0.7], [0.5, 1.5, -0.2, 1.5]])
XY = {"y": "y", "x": ["a", "b"], "limits": (-1.5, 2), "errors": "classical"}


def panel(subjects=40, periods=20, limits=XY["limits"]):
    rng = np.random.default_rng(1)
    subject = np.repeat(np.arange(subjects), periods)
    kind = (subject >= 0.6 * subjects).astype(int)
    x = np.column_stack([np.ones(len(kind)), rng.normal(1, 1, len(kind)), rng.integers(-2, 2, len(kind))])
    y = (x * TRUTH[kind, :3]).sum(axis=1) + TRUTH[kind, 3] * rng.normal(size=len(kind))
    return pd.DataFrame({"subject": subject, "y": y.clip(*limits), "a": x[:, 1], "b": x[:, 2], "kind": kind})


def row_by_row(parameters, x, y, limits):
    mean, sigma = parameters[0] + x @ parameters[1:-1], abs(parameters[-1])
    at_limits = norm.logcdf(limits[0], mean, sigma), norm.logsf(limits[1], mean, sigma)
    return np.select([y <= limits[0], y >= limits[1]], at_limits, norm.logpdf(y, mean, sigma))


def column(fit, name):
    return np.array([kind.parameters[name] for kind in fit.types])


def assert_is_the_one_type_maximum(ours, x, y, limits):
    def total(parameters):
        return row_by_row(parameters, x, y, limits).sum()

    start = np.append(np.zeros(x.shape[1] + 1), y.std())
    theirs = minimize(lambda p: -total(p) / len(y), start, method="BFGS", jac="3-point", options={"gtol": 1e-9}).x
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(theirs, total))))
    assert ours["log_likelihood"] == pytest.approx(total(theirs), abs=1e-6)
    found = pd.DataFrame(ours["types"][0]["parameters"]).T
    assert found["estimate"].to_numpy() == pytest.approx(theirs, abs=1e-4)
    assert found["sd"].to_numpy() == pytest.approx(errors, rel=1e-3)


@pytest.mark.parametrize("limits", [(-1.5, 2), (0, np.inf), (-np.inf, 1)])
def test_one_type_is_the_maximum_of_the_plain_likelihood(limits):
    data = panel(limits=limits)
    result = typelab.fit("tobit", data, types=1, **(XY | {"limits": limits}))
    assert_is_the_one_type_maximum(result.best.to_dict(), data[["a", "b"]].to_numpy(), data["y"].to_numpy(), limits)
    assert result.warnings == ()


def test_without_limits_it_is_least_squares_and_says_so():
    data = panel()
    result = typelab.fit("tobit", data, y="y", x=["a", "b"], constant=False, types=1, errors="classical")
    theirs = sm.OLS(data["y"], data[["a", "b"]]).fit()
    assert result.best.log_likelihood == pytest.approx(theirs.llf)
    assert column(result.best, "estimate")[0] == pytest.approx([*theirs.params, np.sqrt(theirs.ssr / len(data))])
    assert "No --limits" in result.warnings[0]


def test_two_types_are_a_peak_of_the_mixture_with_its_inverse_hessian():
    data = panel(periods=6)
    ours = typelab.fit("tobit", data, types=2, starts=6, **XY).best
    x, y = data[["a", "b"]].to_numpy(), data["y"].to_numpy()

    def total(values):
        each = [row_by_row(row, x, y, XY["limits"]).reshape(40, 6).sum(axis=1) for row in values[:8].reshape(2, 4)]
        return logsumexp(np.transpose(each), b=[values[8], 1 - values[8]], axis=1).sum()

    at = np.append(column(ours, "estimate"), ours.types[0].share)
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(at, total))))
    assert ours.log_likelihood == pytest.approx(total(at))
    assert np.abs(approx_fprime(at, total, centered=True) * errors).max() < 1e-3
    assert [*column(ours, "sd").ravel(), ours.types[0].details["share_sd"]] == pytest.approx(errors, rel=2e-3)


@pytest.mark.parametrize("method", ["em", "ec"])
def test_the_types_and_their_members_are_recovered(method):
    data = panel()
    best = typelab.fit("tobit", data, types=range(1, 4), method=method, starts=6, **XY).best
    assert best.name == "K=2"
    assert (abs(column(best, "estimate") - TRUTH) < 3.5 * column(best, "sd")).all()
    assert (best.membership.to_numpy().argmax(axis=1) == data.groupby("subject")["kind"].first()).all()


def test_row_order_changes_nothing_and_units_only_the_scale():
    data, options = panel(), {"types": 2, "starts": 4}
    plain = typelab.fit("tobit", data, **options, **XY)
    shuffled = typelab.fit("tobit", data.sample(frac=1, random_state=1), **options, **XY)
    assert shuffled.best.to_dict() == plain.best.to_dict()
    moved = data.assign(y=1e4 * data["y"] + 1e9, a=data["a"] * 1e-6, b=data["b"] + 1.7e9)
    other = typelab.fit("tobit", moved, **options, **(XY | {"limits": (1e9 - 1.5e4, 1e9 + 2e4)})).best
    for name in ("estimate", "sd"):
        assert column(other, name)[:, 1:] / [1e10, 1e4, 1e4] == pytest.approx(column(plain.best, name)[:, 1:], rel=1e-3)


@pytest.mark.parametrize("method", ["em", "ec"])
@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (lambda data: 0.5, "held at a floor"),
        (lambda data: (data["a"] + data["b"]).clip(-1.5, 2), "held at a floor"),
        (lambda data: np.where(data.index % 3, 2, -1.5), "only at the limits"),
        (lambda data: 2.0, "only at the limits"),
    ],
)
def test_a_type_without_noise_or_without_free_answers_is_reported_and_the_other_is_sound(method, answer, fault):
    data = panel(subjects=20)
    data["y"] = data["y"].where(data["kind"] == 0, answer(data))
    result = typelab.fit("tobit", data, types=2, starts=5, method=method, **XY)
    assert any("type 2" in warning and fault in warning for warning in result.warnings)
    assert np.isfinite(column(result.best, "sd")).tolist() == [[True] * 4, [False] * 4]
    assert (abs(column(result.best, "estimate")[0] - TRUTH[0]) < 3.5 * column(result.best, "sd")[0]).all()


def test_a_regressor_that_is_on_only_at_a_limit_is_reported():
    data = panel().assign(b=lambda data: ((data["y"] == 2) & (data.index % 2 == 0)).astype(int))
    assert "predicted exactly along b" in typelab.fit("tobit", data, types=1, **XY).warnings[0]


@pytest.mark.parametrize(
    ("limits", "warning"),
    [((-1.5, 2.01), "are at 2. If those are censored"), ((-1, 2), "lie beyond the lower limit -1")],
)
def test_limits_that_miss_the_data_s_own_are_pointed_out(limits, warning):
    (said,) = typelab.fit("tobit", panel(), types=1, **(XY | {"limits": limits})).warnings
    assert warning in said


@pytest.mark.parametrize(
    ("limits", "message"),
    [("2,-1", "lower one first"), ("nan,1", "two numbers"), ("0,5,1,5", "LOW,HIGH"), ("5,100", "run from -1.5 to 2")],
)
def test_bad_limits_are_explained(cli, limits, message):
    panel().to_csv("d.csv", index=False)
    assert message in cli("fit", "tobit", "d.csv", "--y", "y", "--x", "a", f"--limits={limits}", status=2)


def test_the_beliefs_of_holt_and_smith(cli, outside_data):
    file = outside_data / "urns" / "beliefs.csv"
    data, common = pd.read_csv(file), ("--column", "subject=session+id", "--errors=classical", "--json", "out.json")
    cli(
        "fit",
        "tobit",
        file,
        "--y",
        "actualprediction",
        "--x",
        "bayesprediction",
        "--limits=0,100",
        "--types",
        1,
        *common,
    )
    (fit,) = json.loads(Path("out.json").read_text())["fits"]
    assert_is_the_one_type_maximum(
        fit, data[["bayesprediction"]].to_numpy(), data["actualprediction"].to_numpy(), (0, 100)
    )

    draws = data.filter(like="draw")
    data["log_lr"] = np.log(2) * ((draws == "r").sum(axis=1) - (draws == "b").sum(axis=1))
    data["log_odds"] = logit((data["actualprediction"] / 100).clip(0.005, 0.995))
    data.to_csv("odds.csv", index=False)
    limits = "--limits=-5.2933,5.2933"
    cli("fit", "tobit", "odds.csv", "--y", "log_odds", "--x", "log_lr", limits, "--types", "1-3", *common)
    result = json.loads(Path("out.json").read_text())
    one, _, three = result["fits"]
    assert_is_the_one_type_maximum(one, data[["log_lr"]].to_numpy(), data["log_odds"].to_numpy(), (-5.2933, 5.2933))
    assert (result["n_subjects"], one["diagnostics"]["censored_low"], one["diagnostics"]["censored_high"]) == (
        144,
        71,
        84,
    )
    assert (result["selected"], three["diagnostics"]["identified"]) == ("K=3", True)
