"""`outlier-learning`: its reading, its table, its types and its report."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import attend, rows
from scipy import integrate, stats

import typelab
from analysis.models.outlier_learning.classify import TOLERANCE, TYPES, log_likelihoods
from analysis.tasks.target.standard import glance
from experiments.session.players import Aborted
from experiments.tasks.target.rules import TargetDesign, around
from experiments.tasks.target.script import Adjust
from experiments.tasks.target.task import TASK

NEEDED = ["subject", "treatment", "run", "trial", "target", "robot"]
SHORT = {"practice_trials": 2, "runs_per_block": 1, "trials": 200}
BOTS = {"1": "optimal", "2": "tells-apart", "3": "all-change", "4": "all-noise", "5": "fixed-rate"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("target")
    for subject, bot in BOTS.items():
        attend(subject, folder / subject, study=folder, design=SHORT, task=TASK, bot=bot)
    return folder


@pytest.fixture(scope="module")
def played(study):
    table = pd.concat([pd.read_csv(study / subject / "choices.csv", dtype={"subject": str}) for subject in BOTS])
    return table[table["practice"] == 0].reset_index(drop=True)


@pytest.fixture(scope="module")
def result(played):
    return fit(played, trials=True)


def fit(table, **options):
    return typelab.fit("outlier-learning", table, **options)


def by_hand(*pairs):
    table = pd.DataFrame(pairs, columns=["target", "robot"])
    return table.assign(subject="a", treatment="anomaly", run=1, trial=range(1, len(pairs) + 1))


def test_errors_and_rates_are_right_across_the_seam():
    result = fit(by_hand((10, 350), (345, 355), (350, 350), (165, 350), (355, 175)), trials=True)
    trials = result.checks["trials"]
    assert list(trials["error"]) == [20, -10, 0, 175, -180]
    assert list(trials["rate"]) == pytest.approx([0.25, 0.5, np.nan, -1, np.nan], abs=1e-4, nan_ok=True)
    assert result.checks["subjects"]["jump_anomaly"][0] == 1  # for the types, that overshoot followed the jump
    assert "After 1 jump(s) the robot may have gone more than half way round" in " ".join(result.warnings)


def test_the_rates_are_the_slider_s_and_the_bots_are_found(played, result):
    both = played.astype({"run": str}).merge(result.checks["trials"], on=NEEDED[:4], suffixes=("", "_found"))
    large = both[both["error"].abs() > 2]
    assert (large["rate"] == large["rate_found"]).all()
    assert both["chance_found"].to_numpy() == pytest.approx(both["chance"], abs=5.1e-5)
    subjects = result.checks["subjects"].set_index("subject")
    assert subjects["type"].to_dict() == BOTS | {"1": "tells-apart"}
    assert subjects["bonus"].to_numpy() == pytest.approx(12 * played.groupby("subject")["chance"].mean(), abs=1e-3)
    assert abs(subjects["forgone"]["1"]) < 0.03 < subjects["forgone"][["3", "4", "5"]].min()
    assert (subjects["optimal_bonus"] > subjects["kalman_bonus"]).mean() > 0.5
    settled = large[(large["subject"] == "1") & (large["trial"] > 50)]
    assert settled["rate"].to_numpy() == pytest.approx(settled["optimal_rate"], abs=0.006)
    assert result.checks["filters"]["rms_difference"].max() < 0.05
    assert [warning[:11] for warning in result.warnings] == ["No --design"]


def test_table_3_1_follows_the_thesis_s_rules(played, result):
    jump = 3 * np.quantile(played["error"], 0.8413)
    assert result.best.parameters["estimate"]["jump_threshold"] == pytest.approx(jump)
    table, jumps = result.checks["jumps"], played[played["error"].abs() > jump]
    for row, own in ((table.iloc[0], jumps), (table.iloc[2], jumps[jumps["subject"] == "2"])):
        high, low = (own.loc[own["treatment"] == name, "rate"].to_numpy() for name in ("fundamental", "anomaly"))
        assert [row["fundamental_mean"], row["anomaly_se"]] == pytest.approx([high.mean(), stats.sem(low)])
        assert row["ks"] == pytest.approx(max((low <= x).mean() - (high <= x).mean() for x in own["rate"]))
    assert list(table["p"][1:] < 0.01) == [True, True, False, False, False]
    swapped = fit(played.replace({"fundamental": "anomaly", "anomaly": "fundamental"}))
    assert swapped.checks["jumps"]["p"][1:3].min() > 0.5
    assert any("No type describes" in w and "swapped" in w for w in swapped.warnings)


def test_the_types_likelihoods_are_their_integrals():
    mean, se = np.array([0.62, 0.45, 0.5, 0.58]), np.array([0.05, 0.08, 0.02, 0.1])

    def density(rate, cells):
        return stats.norm.pdf(mean[cells], rate, np.hypot(se[cells], TOLERANCE)).prod()

    def over(low, high, *cells):
        return integrate.quad(density, low, high, args=(list(cells),))[0] / (high - low)

    free = over(0, 1, 2) * over(0, 1, 3)
    apart = 2 * integrate.quad(lambda rate: density(rate, [0]) * over(0, rate, 1) * rate, 0, 1)[0]
    exact = [over(0, 1, 0, 1, 2, 3), over(0.5, 1, 0, 1) * free, over(0, 0.5, 0, 1) * free, apart * free]
    assert np.exp(log_likelihoods(mean[None], se[None])[0]) == pytest.approx(exact, rel=2e-3)
    assert log_likelihoods(*np.full((2, 1, 4), np.nan))[0] == pytest.approx(np.zeros(4), abs=1e-9)


def test_the_thesis_s_subjects_are_classified_as_it_describes_them():
    # Table 3.1: the fundamental treatment's mean and standard error, then the anomaly treatment's.
    printed = np.array([
        (.8297, .0333, .5825, .0665), (.9992, .0006, .1835, .0510), (.8558, .0262, .5825, .0525),
        (.3822, .0361, .3557, .0483), (.7751, .0344, .2150, .0442), (.4432, .0364, .2356, .0401),
        (.7507, .0574, .2703, .0640), (.7900, .0612, .0772, .0297), (.7920, .0181, .0897, .0271),
        (.8739, .0480, .4705, .0429), (.8507, .0000, .8513, .0002), (.7712, .0435, .2503, .0661),
        (.6650, .0619, .3172, .0473), (.9578, .0157, .2856, .0652), (.7563, .0573, .3195, .0869),
    ])  # fmt: skip
    mean, se = (np.hstack([printed[:, part::2], np.full((15, 2), np.nan)]) for part in (0, 1))
    others = np.flatnonzero(log_likelihoods(mean, se).argmax(axis=1) != TYPES.index("tells-apart"))
    assert list(others + 1) == [4, 11]


def test_order_spelling_and_a_turn_of_the_circle_change_nothing(played):
    plain = played[NEEDED]
    other = plain.sample(frac=1, random_state=1).replace({"fundamental": "Changepoint", "anomaly": "ODDBALL"})
    shuffled, ordered = (json.loads(fit(table).to_json()) for table in (other, plain))
    assert shuffled.pop("provenance") != ordered.pop("provenance")  # which has the input's hash
    assert shuffled == ordered
    turned = fit(plain.assign(target=around(plain["target"] + 123), robot=(plain["robot"] + 123) % 360))
    pd.testing.assert_frame_equal(turned.checks["subjects"], fit(plain).checks["subjects"], atol=1e-4)


def test_what_is_missing_or_not_the_subject_s_own_gives_no_rate():
    table = by_hand((10, 0), (20, 5), (30, None), (40, 20), (None, 30), (60, 40), (70, 50), (80, 60))
    result = fit(table.assign(source=["human"] * 6 + ["timeout", "human"]), trials=True)
    assert result.checks["trials"].dropna(subset="rate")["trial"].tolist() == [1, 6]
    said = " ".join(result.warnings)
    for part in (
        "1 row(s) that lack target",
        "1 gap(s)",
        "1 of stand-ins",
        "1 without the robot's",
        "3 without its next",
    ):
        assert part in said
    assert "anomaly treatment only, so the types are not identified" in said
    assert "too few or too one-sided" in said


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda t: t.assign(robot=t["moved_to"]), "before seeing it"),
        (lambda t: t.assign(robot=np.radians(t["robot"]), target=np.radians(t["target"])), "radians"),
        (lambda t: t.assign(robot=t["robot"] * 4 % 360, target=t["target"] * 4 % 360), "not move as the design says"),
    ],
)
def test_columns_that_seem_to_hold_something_else_are_pointed_out(played, result, change, warning):
    assert warning in " ".join(fit(change(played)[NEEDED]).warnings)
    assert warning not in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"treatment": [1, 1, 2]}, "row 0: treatment is '1', which is not fundamental or anomaly"),
        ({"robot": [0, 999, 0]}, "row 1: robot is '999', which is not an angle in degrees"),
        ({"trial": [1, 2, 2]}, "row 2: subject a, treatment anomaly, run 1, trial 2 is also at row 1"),
        ({"trial": [1, 3, 5]}, "No trial of The DataFrame has a learning rate"),
        ({"run": [1, None, 1]}, "row 1: run is empty"),
        ({"treatment": "mixed"}, "only rows of the mixed practice"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(typelab.InputError, match=message):
        fit(by_hand((10, 0), (20, 5), (30, 9)).assign(**change))


def test_the_report_pools_sessions_and_fit_finds_a_session_s_design(cli, study):
    assert "2 tells-apart, 1 all-change, 1 all-noise, 1 fixed-rate" in cli("analyze", study, "--out", "out")
    assert "RMS difference" in Path("out/report.html").read_text("utf-8")
    assert json.loads(Path("out/fits/outlier-learning.json").read_text())["n_subjects"] == 5
    assert "No --design" not in cli("fit", "outlier-learning", study / "1" / "choices.csv")
    assert "above 0 and below 180" in cli("fit", "outlier-learning", study / "1" / "choices.csv", "--jump", 0, status=2)


@pytest.mark.parametrize(("trials", "headline"), [(1, "nothing to classify"), (3, "too few jumps")])
def test_an_aborted_session_gets_a_report(cli, trials, headline):
    left = iter(range(trials))

    def meddle(view):
        if isinstance(view, Adjust) and next(left, None) is None:
            raise Aborted("unwell")

    attend("$x^$", "s", design=SHORT, task=TASK, meddle=meddle)
    assert len(rows("s/choices.csv")) == trials
    assert headline in cli("analyze", "s")


@pytest.mark.parametrize("count", [1, 2, 150, 2000])
def test_a_glance_needs_only_a_row(played, count):
    membership = glance(played.head(count), TargetDesign()).membership
    assert list(membership.columns) == list(TYPES)
    assert membership.sum(axis=1).to_numpy() == pytest.approx(np.ones(played.head(count)["subject"].nunique()))


@pytest.mark.parametrize(("name", "median"), [("changepoint", 0.92), ("oddball", 0.13)])
def test_the_learning_rates_of_li_and_marble_reproduce(cli, outside_data, name, median):
    file = outside_data / "target" / f"{name}.csv"
    columns = ("treatment=condition", "run=stream", "target=outcome", "robot=prediction")
    cli(
        "fit",
        "outlier-learning",
        file,
        "--jump",
        60,
        "--trials",
        "--json",
        "r.json",
        *(f"--column={c}" for c in columns),
    )
    trials = pd.DataFrame(json.loads(Path("r.json").read_text())["checks"]["trials"])
    events = (
        pd.read_csv(file, dtype={"subject": str, "stream": str}).query("event == 1").rename(columns={"stream": "run"})
    )
    assert trials[trials["jump"]].merge(events, on=["subject", "run", "trial"])["rate"].median() == pytest.approx(
        median, abs=0.005
    )
