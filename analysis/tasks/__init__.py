"""What analysis knows of each task. A folder here with the task's name needs no entry anywhere else."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.errors import InputError, suggestion
from experiments.tasks import TASKS, own_folder, own_module

if TYPE_CHECKING:
    from analysis.tasks.declaration import Planning, TaskAnalysis


def has_analysis(task: str) -> bool:
    """Quick, and runs none of a lab's code: its own task declares one as ANALYSIS in its task.py."""
    if folder := own_folder(task):
        return b"\nANALYSIS = TaskAnalysis(" in (folder / "task.py").read_bytes()
    return task in TASKS and (Path(__file__).parent / task).is_dir()


def analysis_of(task: str) -> "TaskAnalysis":
    if not has_analysis(task):
        raise InputError(
            f"{task} has no standard analysis. `typelab fit logit`, `probit` and `tobit` find types in any table of "
            "choices."
        )
    return (
        own_module(folder) if (folder := own_folder(task)) else import_module(f"{__name__}.{task}.standard")
    ).ANALYSIS


def planning(task: str) -> "Planning":
    if not (plan := has_analysis(task) and analysis_of(task).plan):
        raise InputError(f"plan needs one task with a standard model, and {task!r} is none. {suggestion(task, TASKS)}")
    return plan
