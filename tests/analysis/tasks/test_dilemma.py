from dataclasses import replace
from pathlib import Path

import pytest
from helpers import pool_of

from analysis.study.reports import stages
from analysis.tasks.dilemma.standard import glance, warm
from experiments.tasks.dilemma.rules import DilemmaDesign


@pytest.fixture
def pool(cli):
    Path("design.toml").write_text("supergames = 6\npaid_supergames = 2\nlengths = [5, 5, 5, 5, 5, 5]\n")
    cli("simulate", "dilemma", "--subjects", 6, "--seed", 1, "--design", "design.toml", "--out", "run", "--no-analysis")
    return pool_of("run")


def with_rows(pool, rows):
    (session,) = pool.sessions
    return replace(pool, sessions=(replace(session, closed=False, tables={"choices": rows}),))


def test_a_session_gets_its_report(pool):
    warm()
    first, last = stages(pool, 0)
    assert first.report.headline == last.report.headline == "The 6 subjects fall into 3 types: 3 ALLD, 2 ALLC, 1 TFT."
    assert "The 6 subjects play" in first.report.answers[-1]
    machines, sfem = last.results
    assert (machines.model, machines.n_observations, machines.simulated) == ("machines", 180, True)
    assert sfem.best.diagnostics["bootstrap"] == 1000
    assert (machines.checks["payoffs"]["loss"] >= 0).all()
    page = last.report.to_html()
    assert page.count("<img") == 5
    assert "Standard error" in page


def test_an_aborted_session_gets_a_report(pool):
    row = pool.sessions[0].tables["choices"][0]
    for rows in ([], [row | {"source": "stand-in"}]):
        (stage,) = stages(with_rows(pool, rows), 0)
        assert stage.report.headline.startswith("Nobody")
    *_, stage = stages(with_rows(pool, [row | {"subject": "<b>"}]), 0)
    assert "Subject <b> plays" in stage.report.answers[-1]
    assert "<b>" not in stage.report.to_html()
    assert any("unfinished" in warning for warning in stage.results[0].warnings)


def test_a_glance_grows_surer_and_takes_any_rows(pool):
    choices = pool.table("choices", silent=True)
    early, late = (glance(rows, DilemmaDesign()).membership for rows in (choices.head(1), choices))
    assert early.sum(axis=1).tolist() == pytest.approx([1])
    assert late.shape == (6, 6)
    assert late.max(axis=1).mean() > 0.8
    for rows in (choices[choices["round"] == 3], choices.assign(source="stand-in")):
        assert glance(rows, DilemmaDesign()).membership.empty
