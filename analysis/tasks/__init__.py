"""What analysis knows of each task. A folder here with the task's name needs no entry anywhere else."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.tasks.own import declares_models
from experiments.errors import InputError, suggestion
from experiments.tasks import FORMS, TASKS, own_folder

if TYPE_CHECKING:
    from analysis.tasks.declaration import Planning, TaskAnalysis


def has_analysis(task: str) -> bool:
    """Quick, and runs none of a lab's code. A lab's own task always has one, even if its folder is away."""
    return (Path(__file__).parent / task).is_dir() if task in TASKS else task not in FORMS


def finds_types(task: str) -> bool:
    return task in TASKS or declares_models(task)


def analysis_of(task: str, *, verdict: bool = True) -> "TaskAnalysis":
    """`verdict` is for a lab's models, which give theirs as they are fitted."""
    if not has_analysis(task):
        raise InputError(
            f"{task} has no standard analysis. `typelab fit logit`, `probit` and `tobit` find types in any table of "
            "choices."
        )
    if task in TASKS:
        return import_module(f"{__name__}.{task}.standard").ANALYSIS
    return import_module(f"{__name__}.own.standard").analysis_for(task, verdict=verdict)


def planning(task: str) -> "Planning":
    if not (plan := finds_types(task) and analysis_of(task).plan):
        remedy = "Give its Task a line such as models=[Model(...)]." if own_folder(task) else suggestion(task, TASKS)
        raise InputError(f"plan needs one task with a standard model, and {task!r} is none. {remedy}")
    return plan
