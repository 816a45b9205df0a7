"""The standard analysis of simulated bandit sessions, whole and damaged."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import pool_of
from sample_bandit import simulate

from analysis.models.learning.likelihoods import NAMES
from analysis.models.learning.model import fit_trials
from analysis.study.reports import stages
from analysis.tasks.bandit import standard
from analysis.tasks.bandit.comparisons import compare
from experiments.tasks.bandit.model import P_BLUE, P_NEXT, Nonparametric
from experiments.tasks.bandit.rules import BanditDesign

NO_GAZE = dict.fromkeys(["gaze", "gaze_valid", "fixated", "dwell_blue_s", "dwell_green_s"]) | {"tracker": "none"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("bandit") / "session"
    command = ["simulate", "bandit", "--subjects", "5", "--seed", "1", "--out", str(out), "--no-analysis"]
    subprocess.run([sys.executable, "-m", "typelab", *command], check=True, capture_output=True)
    return out


@pytest.fixture(scope="module")
def pool(folder):
    return pool_of(folder)


def first_stage(pool, keep=lambda row: True, change=lambda row: {}, **design):
    (session,) = pool.sessions
    rows = [row | change(row) for row in session.tables["choices"] if keep(row)]
    header = session.header.model_copy(update={"design": session.header.design | design})
    session = replace(session, header=header, tables=session.tables | {"choices": rows})
    stage = next(stages(replace(pool, sessions=(session,)), 0))
    for result in stage.results:
        json.loads(result.to_json())
    return stage, stage.report.to_html()


def test_the_whole_report(folder, cli):
    assert "The 5 subjects learn in" in cli("analyze", folder)
    page = (folder / "report.html").read_text()
    for name in (*(f"Table 2.{n}" for n in range(1, 9)), "Figure 2.3", "Table A.1", "A.3", "A.4", "passes every check"):
        assert name in page
    assert "still running" not in page
    gaze = json.loads((folder / "fits" / "gaze-beliefs.json").read_text())
    assert gaze["fits"][0]["parameters"]["p_blue_2"]["sd"] > 0
    found = json.loads((folder / "fits" / "learning.json").read_text())["checks"]["subjects"]
    bots = pd.read_csv(folder / "subjects.csv")["bot"].replace("nonparametric", "win-stay")
    assert [subject["type"] for subject in found] == bots.tolist()
    assert "--design" not in cli("fit", "learning", folder / "choices.csv")


def test_one_subject_without_gaze(pool):
    stage, page = first_stage(pool, lambda row: row["subject"] == "1", lambda row: NO_GAZE)
    assert [result.model for result in stage.results] == ["learning"]
    assert stage.report.headline.startswith("Subject 1 is closest to")
    assert "No gaze was recorded" in page
    assert "Table 2.8" in page
    assert "Gaze quality" not in page


def test_the_mouse_and_a_bad_calibration_are_flagged_in_the_answer(pool):
    def shifted(row):
        lean = {"gaze": 0.5 if row["blue_side"] == "left" else -0.5, "fixated": False}
        return {"tracker": "mouse"} | (lean if row["subject"] == "2" else {})

    stage, _ = first_stage(pool, change=shifted)
    notices = " ".join(getattr(block, "text", "") for block in stage.report.sections[0].blocks)
    assert "The tracker was the mouse" in notices
    assert "poorly tracked for subject 2." in notices
    problems = stage.results[0].checks["gaze_quality"]["problems"]
    assert problems[1] == "the cross was often missed; gaze leans to one side; gaze does not follow choice"
    assert (problems.drop(1) == "").all()


@pytest.mark.parametrize("lost", [{"gaze": None}, {"gaze": 0.0}])
def test_a_tracker_that_gave_nothing(pool, lost):
    stage, page = first_stage(pool, lambda row: row["subject"] == "1", lambda row: lost)
    assert len(stage.results) == 1
    assert "Beliefs cannot be estimated from gaze" in page


@pytest.mark.parametrize(("rows", "headline"), [(0, "Too little"), (16, "Too little"), (17, "Subject 1 made 2 paid")])
def test_an_aborted_session(pool, rows, headline):
    played = [id(row) for row in pool.sessions[0].tables["choices"] if row["subject"] == "1"][:rows]
    stage, page = first_stage(pool, lambda row: id(row) in played)
    assert headline in stage.report.answers[-1]
    assert all(result.verdict.finding == "undecided" for result in stage.results if result.verdict)
    assert ("Gaze quality" in page) == (rows > 0)


def test_an_odd_design_that_the_choices_contradict(pool):
    game = {"win_good": 1.0, "win_bad": 0.0, "reversal": 0.0}
    stage, page = first_stage(pool, lambda row: row["trial"] <= 2, game=game, trials=2)
    assert stage.results[0].checks["payoffs"]["wins"][0] == pytest.approx(0.75, abs=0.005)
    assert "over 16 trials" in page


def test_a_glance_from_any_part_of_the_rows(pool):
    standard.warm()
    paid = pool.table("choices").query("not practice")
    for part in (paid.head(1), paid.sample(40, random_state=1), paid):
        membership = standard.glance(part, BanditDesign()).membership
        assert set(membership.index) == set(part["subject"])
        assert tuple(membership.columns) == NAMES
        assert membership.sum(axis=1).to_numpy() == pytest.approx(1)


def test_subjects_simulated_from_table_2_4_give_the_thesis_s_other_tables_roughly():
    design = BanditDesign()
    trials = simulate(Nonparametric(P_BLUE, P_NEXT), design, 60, 1)[0]
    tables = compare(trials, design, fit_trials(trials, design.game, 0, 1), None, 0)
    assert tables["belief_summary"]["sd"][0] == pytest.approx(0.1433, abs=0.015)
    lost = tables["updating"].query("rule == 'bayesian' and after == 'green_loss'")["probability"]
    assert lost.tolist() == pytest.approx(np.ravel([[0.2878, 0, 0], [0.1730, 0, 0], [0.5392, 1, 1]]), abs=0.06)
    assert tables["choice_rules"]["optimal"].tolist() == pytest.approx([0, 0.5, 1], abs=0.1)
