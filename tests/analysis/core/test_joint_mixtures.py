"""Clustered errors, covariates, ties and kinds of types, against statsmodels and likelihoods written apart."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logsumexp
from scipy.stats import chi2, norm
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import typelab

XY = {"y": "y", "x": ["a", "b"]}


def panel(subjects=60, periods=20, seed=1):
    """Two kinds, with spread inside each. The second is commoner in one arm, and at a high score."""
    rng = np.random.default_rng(seed)
    each = pd.DataFrame({"subject": range(subjects), "score": rng.normal(50, 10, subjects).round(1)})
    each = each.assign(arm=np.resize(["low", "high", "mid"], subjects), room=each["subject"] // 4)
    each["kind"] = rng.random(subjects) < expit((each["score"] - 55) / 10 + (each["arm"] == "high"))
    data = each.assign(own=rng.normal(0, 0.4, subjects)).loc[each.index.repeat(periods)].reset_index(drop=True)
    data[["a", "b"]] = rng.normal(1, 1, (len(data), 2)).round(3)
    index = data["own"] + np.where(data["kind"], -1.5, 1.5) * data["a"] + 0.5 * data["b"]
    return data.assign(y=(index + rng.logistic(size=len(data)) > 0).astype(int), z=index + rng.normal(size=len(data)))


def by_subject(data, rows):
    return np.bincount(data["subject"], rows)


def logit_rows(data, constant, a, b):
    return log_expit((2 * data["y"] - 1) * (constant + a * data["a"] + b * data["b"])).to_numpy()


def assert_is_the_maximum_with_its_sandwich(fit, rows, each, observations):
    """`each` gives the subjects' log-likelihoods at the estimates in `rows`, a table like `Fit.estimates`."""
    at, total = rows["estimate"].to_numpy(), lambda x: each(x).sum()
    assert fit.log_likelihood == pytest.approx(total(at), abs=1e-6)
    assert -minimize(lambda x: -total(x), at, method="BFGS").fun < fit.log_likelihood + 1e-5
    scores, bread = approx_fprime(at, each, centered=True), np.linalg.inv(approx_hess(at, total))
    correction = len(scores) / (len(scores) - 1) * (observations - 1) / (observations - len(at))
    errors = np.sqrt(correction * np.diag(bread @ scores.T @ scores @ bread))
    assert rows["sd"].to_numpy() == pytest.approx(errors, rel=5e-3)
    assert fit.criteria["bic"] == pytest.approx(len(at) * np.log(observations) - 2 * fit.log_likelihood)


@pytest.mark.parametrize("link", ["probit", "logit"])
@pytest.mark.parametrize("cluster", [None, "room"])
def test_a_formula_with_clustered_errors_is_statsmodels_fit(link, cluster):
    data, formula = panel(), "y ~ a * arm + np.log(score) + I(b ** 2)"
    result = typelab.fit(link, data, formula=formula, types=1, cluster=cluster, derived=["r=a/np.log(score)"])
    groups = {"groups": data[cluster or "subject"]}
    theirs = getattr(smf, link)(formula, data).fit(disp=0, cov_type="cluster", cov_kwds=groups)
    ours = result.best.types[0].parameters.rename({"constant": "Intercept"})
    assert ours.loc[theirs.params.index, "estimate"].to_numpy() == pytest.approx(theirs.params.to_numpy(), rel=1e-4)
    assert ours.loc[theirs.params.index, "sd"].to_numpy() == pytest.approx(theirs.bse.to_numpy(), rel=1e-4)
    used = ["a", "np.log(score)"]
    top, bottom = theirs.params[used]
    slope = np.array([1 / bottom, -top / bottom**2])
    assert ours["sd"]["r"] == pytest.approx(np.sqrt(slope @ theirs.cov_params().loc[used, used] @ slope), rel=1e-4)
    assert any("only 15 clusters" in text for text in result.warnings) == bool(cluster)


def test_the_bootstrap_resamples_clusters_and_agrees_with_the_sandwich():
    options = {"types": 2, "starts": 4, "derived": ["a/b"], **XY}
    sandwich, boot = (typelab.fit("logit", panel(120), bootstrap=n, **options).best for n in (0, 200))
    assert boot.estimates["sd"].to_numpy() == pytest.approx(sandwich.estimates["sd"].to_numpy(), rel=0.25)
    assert (boot.diagnostics["errors"], boot.diagnostics["bootstrap_unconverged"]) == ("bootstrap", 0)
    pooled = [typelab.fit("logit", panel(), types=1, **XY, **o) for o in ({"bootstrap": 200}, {"errors": "classical"})]
    assert np.divide(*(result.best.types[0].parameters["sd"]["a"] for result in pooled)) > 1.5


def test_covariates_with_a_shared_and_a_fixed_parameter():
    data = panel(90)
    options = {"shares_by": ["score", "arm"], "shared": ["b"], "fixed": {"constant[2]": 0.1}, "types": 2, "starts": 6}
    result = typelab.fit("logit", data, **options, **XY)
    who = data.groupby("subject").first()
    design = np.column_stack([np.ones(90), who["score"], who["arm"] == "low", who["arm"] == "mid"]).astype(float)

    def each(x):
        types = [by_subject(data, logit_rows(data, *row)) for row in ((x[1], x[2], x[0]), (0.1, x[3], x[0]))]
        return logsumexp(np.array(types) + log_expit(np.outer([-1, 1], design @ x[4:])), axis=0)

    table = result.best.estimates.query("parameter != 'share' and (parameter != 'b' or type == '')").dropna()
    assert_is_the_maximum_with_its_sandwich(result.best, table, each, len(data))
    shares = result.checks["shares"].query("type == 'type 2'").set_index("value")["share"]
    assert shares.to_dict() == pytest.approx(
        pd.Series(expit(design @ table["estimate"][-4:])).groupby(who["arm"]).mean().to_dict()
    )
    without = typelab.fit("logit", data, **options | {"shares_by": ["score"]}, **XY).best
    test = result.checks["share_tests"].set_index("covariate").loc["arm"]
    assert test["p"] == pytest.approx(chi2.sf(2 * (result.best.log_likelihood - without.log_likelihood), 2), rel=1e-3)


def test_a_list_of_likelihoods_of_different_kinds():
    data = panel()
    data.loc[data["subject"] < 8, "z"] = 0.0
    line = typelab.Likelihood(
        lambda p, d: np.where(d["z"] == 0, -np.inf, norm.logpdf(d["z"], p["slope"] * d["a"], p["sd"])),
        {"slope": 1, "sd": 3},
        name="line",
    )
    flat = typelab.Likelihood(lambda p, d: norm.logpdf(d["z"], p["mean"], p["sd"]), {"mean": -1, "sd": 3}, name="flat")
    idle = typelab.Likelihood(lambda p, d: np.where(d["z"] == 0, 0, -np.inf), {}, name="idle")
    result = typelab.fit([line, flat, idle], data, shared=["sd"], starts=3, tests=["slope[line]=-mean[flat]"])

    def each(x):
        types = [line.function({"slope": x[2], "sd": x[0]}, data), flat.function({"mean": x[4], "sd": x[0]}, data)]
        table = [by_subject(data, rows) for rows in (*types, idle.function({}, data))]
        return logsumexp(table, b=np.array([[x[1]], [x[3]], [1 - x[1] - x[3]]]), axis=0)

    table = result.best.estimates.query("type != 'idle' and (parameter != 'sd' or type == '')")
    with np.errstate(all="ignore"):
        assert_is_the_maximum_with_its_sandwich(result.best, table, each, len(data))
    assert (result.model, result.best.types[2].details["n_assigned"]) == ("line + flat + idle", 8)
    assert result.best.tests["difference"][0] == pytest.approx(table["estimate"].iloc[[2, 4]].sum())
    with pytest.raises(typelab.InputError, match="subject '0' are impossible under every type"):
        typelab.fit([line, line], data)
    for wrong, options in (([], {}), ([line, "logit"], {}), ([line, flat], {"types": 3})):
        with pytest.raises(typelab.InputError, match="Likelihoods"):
            typelab.fit(wrong, data, **options)


@pytest.mark.parametrize("tremble", [False, True])
def test_a_tobit_beside_a_type_that_always_gives_the_limit(tremble):
    data, rng = panel(), np.random.default_rng(2)
    given = np.where(data["subject"] < 15, 0, (3 + 2 * data["a"] + 2 * rng.normal(size=len(data))).round().clip(0, 10))
    given = np.where(rng.random(len(data)) < 0.1 * tremble, rng.integers(0, 11, len(data)), given)
    options = {"y": "given", "x": ["a"], "limits": (0, 10), "always": "low", "types": 1, "starts": 2}
    fit = typelab.fit("tobit", data.assign(given=given), tremble=tremble, **options).best

    def each(x):
        chance, (share, constant, slope, sigma) = x[0] * tremble, x[-4:]
        line = norm(constant + slope * data["a"], sigma)
        tobit = np.select([given == 0, given == 10], [line.cdf(0), line.sf(10)], line.pdf(given))
        types = [by_subject(data, np.log((1 - chance) * rows + chance / 11)) for rows in (tobit, given == 0)]
        return logsumexp(types, b=np.array([[share], [1 - share]]), axis=0)

    table = fit.estimates.query("type == '' or (type == 'type 1' and parameter != 'tremble')")
    with np.errstate(all="ignore"):
        assert_is_the_maximum_with_its_sandwich(fit, table, each, len(data))
    assert (fit.name, fit.types[1].name, fit.types[1].details["n_assigned"]) == ("K=1+1", "always 0", 15)


def test_a_parameter_on_a_bound_leaves_the_others_their_errors():
    def normal(p, data):
        return norm.logpdf(data["z"], p["mean"], p["sd"])

    bounded = typelab.fit(typelab.Likelihood(normal, {"mean": 0, "sd": 1}, bounds={"sd": (0.1, 1)}), panel(), types=1)
    fixed = typelab.fit(typelab.Likelihood(normal, {"mean": 0, "sd": 2}), panel(), types=1, fixed={"sd": 1})
    pd.testing.assert_frame_equal(bounded.best.estimates, fixed.best.estimates, rtol=1e-5)
    assert fixed.best.types[0].parameters["sd"].notna().tolist() == [True, False]


def test_parameters_that_cannot_be_told_apart_get_no_errors():
    model = typelab.Likelihood(lambda p, d: logit_rows(d, p["c"], p["u"] + p["v"], 0), {"c": 0, "u": 0, "v": 0})
    result = typelab.fit(model, panel(), types=1, derived=["u+v"])
    assert result.best.types[0].parameters["sd"].notna().tolist() == [True, False, False, True]
    assert "singular" in result.warnings[0]


def test_a_type_of_one_subject_is_not_known_exactly():
    data = panel(40)
    data.loc[data["subject"] == 0, "z"] += 30
    options = {"y": "z", "x": ["a"], "types": 2, "starts": 4}
    clustered, classical = (typelab.fit("tobit", data, errors=e, **options) for e in ("clustered", "classical"))
    pd.testing.assert_frame_equal(*(result.best.types[1].parameters for result in (clustered, classical)), rtol=1e-3)
    assert any("lie in one cluster" in text for text in clustered.warnings)


def test_a_type_that_one_arm_lacks_has_shares_but_no_odds():
    data = panel(90, 40).query("not (kind and arm == 'low')")
    result = typelab.fit("logit", data, types=2, starts=4, shares_by=["arm"], **XY)
    odds = result.best.types[1].parameters["sd"]
    assert odds[["log odds: arm[T.low]", "log odds: arm[T.mid]"]].isna().tolist() == [True, False]
    assert any("no finite limit" in text for text in result.warnings)
    assert result.checks["shares"].query("value == 'low'")["share"].tolist() == pytest.approx([1, 0], abs=1e-6)


def test_a_covariate_may_stand_in_one_row_and_those_without_it_are_counted():
    data = panel()
    sparse = data.assign(score=data["score"].where(~data["subject"].duplicated("last") & (data["subject"] > 1)))
    options = {"types": 2, "starts": 2, "shares_by": "score", **XY}
    found, expected = (
        typelab.fit("logit", sparse, **options),
        typelab.fit("logit", data.query("subject > 1"), **options),
    )
    assert found.best.log_likelihood == pytest.approx(expected.best.log_likelihood)
    assert "Left out 2 subject(s) who lack score" in found.warnings[0]


def test_a_study_s_treatments_and_answers_serve_as_they_are_stored(cli):
    for seed, name in enumerate(("calm", "noisy")):
        design = {"treatment": name, "dilemma": {"supergames": 3, "noise": 0.125 * seed}}
        typelab.simulate("dilemma+questionnaire", 10, seed=seed, design=design, out=f"study/{name}")
    study, options = typelab.load("study"), {"strategies": ["ALLD", "TFT"], "shares_by": ["treatment", "age"]}
    choices, answers = study.tables["dilemma-choices"], study.tables["questionnaire"].query("question == 'age'")
    joined = choices.merge(study.tables["sessions"][["session", "treatment"]])
    joined = joined.merge(answers[["subject", "value"]].rename(columns={"value": "age"}))
    expected = typelab.fit("sfem", joined, **options).best.estimates
    cli("export", "study", "--format", "csv", "--out", "export")
    files = sorted(Path("study").glob("*/dilemma-choices.csv"))
    for data in (choices, files, "export/dilemma-choices.csv"):
        found = typelab.fit("sfem", data, columns={"subject": "session+subject"}, **options)
        pd.testing.assert_frame_equal(found.best.estimates, expected, atol=1e-4)
    with pytest.raises(typelab.InputError, match="another person in each session"):
        typelab.fit("sfem", files, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shares_by": ["a"]}, "row 1: subject '0' has a .* before"),
        ({"shares_by": ["scor"]}, "no column 'scor'"),
        ({"shares_by": ["slip"]}, "slip is '5o'"),
        ({"shares_by": ["score", "I(2 * score)"]}, "linear function"),
        ({"shares_by": ["arm"], "method": "ec"}, "Use em"),
        ({"cluster": "b"}, "whole subjects"),
        ({"cluster": "room", "errors": "classical"}, "neither"),
        ({"cluster": "arm", "where": "arm=low"}, "several clusters"),
        ({"fixed": {"a[3]": 1}, "types": 2}, "2 type"),
        ({"fixed": {"a[1]": 1}, "shared": ["a"]}, "is shared"),
        ({"shared": ["c"]}, "no parameter 'c'"),
        ({"derived": ["a/c"]}, "no coefficient 'c'"),
        ({"derived": ["a.real"]}, "no coefficient|no function"),
        ({"derived": ["b=a/2"]}, "name of its own"),
        ({"formula": "y ~ a"}, "takes the place"),
        ({"formula": "y ~ a +* (", "y": None, "x": []}, "cannot be used"),
        ({"formula": "y ~ log(a)", "y": None, "x": []}, r"log\(a\) is not a finite number"),
    ],
)
def test_a_bad_request_is_explained(options, message):
    data = panel(9).assign(slip=lambda data: data["score"].astype(str).mask(data["subject"] == 3, "5o"))
    with pytest.raises(typelab.InputError, match=message):
        typelab.fit("logit", data, **XY | options)


def test_names_with_dots_need_no_quoting_and_what_a_fit_cannot_answer_is_named():
    data = panel().rename(columns={"a": "player.a"})
    result = typelab.fit("logit", data, formula="y ~ player.a + np.exp(b)", types=1, tests=["player.a[2]=0"])
    assert list(result.best.types[0].parameters.index) == ["constant", "player.a", "np.exp(b)"]
    assert result.warnings == ("K=1 lacks a type or a parameter for player.a[2]=0, so that is left out.",)


def test_a_small_type_that_differs_only_in_its_noise_is_found_from_few_starts():
    data, rng = panel(), np.random.default_rng(3)
    sigma = np.select([data["subject"] < 6, data["subject"] < 30], [0.05, 1], 4)
    data["z"] = 2 + data["a"] + sigma * rng.normal(size=len(data))
    fit = typelab.fit("tobit", data, y="z", x=["a"], types=3, shared=["a"], starts=4).best
    assert [kind.parameters["estimate"]["sigma"] for kind in fit.types] == pytest.approx([4, 1, 0.05], rel=0.2)
