"""What every task's analysis must do, and a lab's own task in the same declaration."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SHORT, pool_of

import typelab
from analysis.study.reports import stages
from analysis.tasks import analysis_of
from experiments.tasks import TASKS, find_task

OWN = """
from matplotlib.figure import Figure

import typelab
from analysis.report.skeleton import Findings
from analysis.tasks.declaration import Glance, Planning, Refit, TaskAnalysis


def fitted(choices, seed):
    return typelab.fit("logit", choices, y="gamble", x=["percent"], types=1, seed=seed)


def analyse(pool, seed):
    yield Findings(headline="All take chances.", results=(fitted(pool.paid_choices(), seed),))


ANALYSIS = TaskAnalysis(
    title="Gambles",
    analyse=analyse,
    glance=lambda choices, design: Glance(Figure(), fitted(choices, 0).best.membership, "A logit."),
    plan=Planning(
        refit=lambda pool, types, seed: [Refit("logit", fitted(pool.paid_choices(), seed).best, named=False)],
        most_earned=lambda design: design.prize,
    ),
)
"""


@pytest.mark.parametrize("name", TASKS)
def test_only_the_last_report_is_settled_and_the_rest_say_so_in_one_way(name):
    typelab.simulate(name, 2, seed=1, design=SHORT[name], out="s")
    *early, last = stages(pool_of("s"), 0)
    for stage in (*early, last):
        marks = [bool(stage.provisional), "answer is provisional" in stage.report.to_html()]
        marks += [any("answer is provisional" in text for text in result.warnings) for result in stage.results]
        assert set(marks) == {stage is not last}
        titles = [section.title for section in stage.report.sections]
        assert (titles[0], titles[-1]) == ("The answer", "Methods")
        assert all(result.simulated for result in stage.results)
    design = pool_of("s").designs(find_task(name).design)[0]
    assert len(analysis_of(name).glance(pool_of("s").paid_choices(), design).membership) == 2


def test_no_module_outside_a_task_s_or_model_s_folder_names_a_task():
    names = re.compile(rf"""["']({"|".join(TASKS)})["']""")
    files = [file for package in ("typelab", "analysis", "experiments") for file in (ROOT / package).rglob("*.py")]
    shared = [file for file in files if not {"tasks", "models"} & set(file.relative_to(ROOT).parts)]
    assert [file.name for file in shared if names.search(file.read_text("utf-8"))] == []


def test_an_own_task_that_fills_the_declaration_gets_a_report_and_a_plan(cli):
    cli("new", "risk")
    shutil.copy("risk/task.py", "plain.py")
    Path("risk/task.py").write_text(Path("plain.py").read_text() + OWN)
    cli("simulate", "risk", "--subjects", 4, "--seed", 1, "--out", "s")
    assert "All take chances." in Path("s/report.html").read_text("utf-8")
    assert json.loads(Path("s/fits/logit.json").read_text())["n_observations"] == 40
    assert "Nobody can be paid more than" in cli("plan", "risk", "--subjects", 4, "--replicates", 3, "--out", "p")
    assert pd.read_csv("p/plan-replicates.csv")["correct"].tolist() == [1, 1, 1]
