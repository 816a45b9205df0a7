from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sample_machines import section_5_1
from scipy.optimize import minimize

import typelab
from experiments.tasks.dilemma.model import LIBRARY

# Shares of ALLD, ALLC, GRIM, TFT, WSLS and T2, gamma and log-likelihood. docs/models/sfem.md gives their sources.
TABLE = {
    "D5R32": (0.920, 0, 0, 0.080, 0, 0, 0.362, -199.145),
    "D5R40": (0.783, 0.078, 0.040, 0.098, 0, 0, 0.541, -524.868),
    "D5R48": (0.533, 0.072, 0, 0.376, 0.019, 0, 0.428, -456.051),
    "D75R32": (0.648, 0, 0, 0.352, 0, 0, 0.447, -527.995),
    "D75R40": (0.109, 0.296, 0.267, 0.327, 0, 0, 0.435, -310.905),
    "D75R48": (0, 0.079, 0.116, 0.561, 0, 0.244, 0.287, -198.230),
}
OWN = "strategy,state,choice,cc,cd,dc,dd\nMirror,2,defect,1,2,1,2\nMirror,1,C,1,2,1,2\n"


@pytest.fixture(scope="module")
def sample():
    return section_5_1(0, subjects=20).query("role == 1")


def test_the_six_treatments_of_dal_bo_and_frechette(dal_bo_frechette):
    result = typelab.fit("sfem", dal_bo_frechette, by="treatment", bootstrap=0)
    assert (result.n_subjects, result.warnings) == (266, ())
    for treatment, row in TABLE.items():
        fit = result[result.selected_by_group[treatment]]
        found = [*(kind.share for kind in fit.types), fit.parameters["estimate"]["gamma"], fit.log_likelihood]
        assert found == pytest.approx(row, abs=6e-4)


def test_the_maximum_matches_a_general_optimiser():
    frame, names = section_5_1(2, subjects=6), ["ALLD", "GRIM_OTHER", "TFT", "ALLC"]
    misses = pd.DataFrame(0, frame["subject"].unique(), names)
    for (subject, _), rows in frame.groupby(["subject", "supergame"]):
        history = list(zip(rows["choice"], rows["other_choice"], strict=True))
        for name in names:
            misses.loc[subject, name] += sum(
                LIBRARY[name].cooperates(history[:n]) != (own == "c") for n, (own, _) in enumerate(history)
            )
    hits = misses.rsub(frame.groupby("subject").size(), axis=0).loc[misses.index].to_numpy()

    def loss(x):
        return -np.log((x[-1] ** misses.to_numpy() * (1 - x[-1]) ** hits) @ (x[:-1] / x[:-1].sum())).sum()

    best = minimize(loss, np.full(5, 0.25), bounds=[(1e-9, 1)] * 4 + [(0.01, 0.5)], tol=1e-13)
    fit = typelab.fit("sfem", frame, strategies=names, bootstrap=0).best
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert [kind.share for kind in fit.types] == pytest.approx(best.x[:-1] / best.x[:-1].sum(), abs=1e-3)


def test_bootstrap_errors_are_binomial_when_types_are_certain():
    rows = [(n, 1, t + 1, "d" if n < 12 else "c", "c") for n in range(40) for t in range(20)]
    frame = pd.DataFrame(rows, columns=["subject", "supergame", "round", "choice", "other_choice"])
    result = typelab.fit("sfem", frame, strategies=["ALLD", "ALLC"])
    assert result.best.types[0].details["share_sd"] == pytest.approx(np.sqrt(0.3 * 0.7 / 40), rel=0.07)
    assert result.best.parameters["estimate"].tolist() == [0, 0]
    doubtful = typelab.fit("sfem", frame, bootstrap=0)
    assert "cannot tell ALLC, GRIM, TFT, WSLS and T2 apart" in doubtful.warnings[0]
    assert not doubtful.best.diagnostics["identified"]


@pytest.mark.parametrize("strategies", [["all"], ["alld", "grim", "grim_other", "tft", "wsls"]])
def test_selection_keeps_the_true_strategies(sample, strategies):
    result = typelab.fit("sfem", sample, strategies=strategies, select="bic", bootstrap=0)
    assert {kind.name for kind in result.best.types} == {"GRIM_OTHER", "TFT"}
    truth = sample.groupby("subject")["true_type"].first()
    assert result.best.membership.idxmax(axis=1).tolist() == truth.tolist()
    assert result.best.parameters["estimate"]["tremble"] == pytest.approx(0.15, abs=0.02)
    assert result.best.criteria["bic"] < result["all"].criteria["bic"]


def test_a_strategy_from_a_file_fits_like_ours(sample):
    Path("own.csv").write_text(OWN)
    theirs = typelab.fit("sfem", sample, library="own.csv", strategies=["mirror", "ALLD"], bootstrap=20).best
    ours = typelab.fit("sfem", sample, strategies=["TFT", "ALLD"], bootstrap=20).best
    assert (theirs.types[0].name, theirs.log_likelihood) == ("Mirror", ours.log_likelihood)
    assert theirs.parameters.equals(ours.parameters)
    assert [kind.name for kind in typelab.fit("sfem", sample, library="own.csv", bootstrap=0).best.types] == ["Mirror"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Mirror,2", "Mirror,1", "line 3: .* also at line 2"),
        ("C,1,2", "C,3,2", "line 3: cc is '3'.* from 1 to 2"),
        ("defect", "1.3", "line 2: choice is '1.3'"),
        ("Mirror,1", "mirror,1", "line 3: strategy is 'mirror'"),
    ],
)
def test_a_bad_strategy_file_is_refused_by_line(sample, old, new, message):
    Path("own.csv").write_text(OWN.replace(old, new))
    with pytest.raises(typelab.InputError, match=message):
        typelab.fit("sfem", sample, library="own.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategies": ["TFFT"]}, "TFT"),
        ({"strategies": []}, "from 1"),
        ({"select": "dic"}, "bic"),
        ({"bootstrap": 1}, "2"),
    ],
)
def test_bad_options_are_refused(sample, options, message):
    with pytest.raises(typelab.InputError, match=message):
        typelab.fit("sfem", sample, **options)


def test_coin_flippers_are_said_to_fit_poorly():
    result = typelab.fit("sfem", section_5_1(0).query("role == 2"), bootstrap=0)
    assert any("describe the choices poorly" in warning for warning in result.warnings)
