"""What every task's analysis must do."""

import re

import pytest
from helpers import ROOT, SHORT, pool_of

import typelab
from analysis.study.reports import stages
from analysis.tasks import analysis_of
from experiments.tasks import TASKS, find_task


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
