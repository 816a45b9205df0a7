"""Every task by name. One line in TASKS gives a task the commands and the contract tests."""

import sys
from functools import cache
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from experiments.errors import InputError, suggestion

if TYPE_CHECKING:
    from experiments.session.task import Task

TASKS = ("investment", "bandit", "dilemma", "matrix", "target", "urns")
FORMS = ("consent", "questionnaire")


def own_folder(name: str) -> Path | None:
    """A lab's own task is a folder in the current one. A name is all that a journal or a server can ask for."""
    if name in TASKS or name in FORMS or not name.isidentifier():
        return None
    return Path(name).resolve() if (Path(name) / "task.py").is_file() else None


def find_task(name: str) -> "Task[Any]":
    """Names joined by + make one session of several tasks."""
    if "+" in name:
        from experiments.session.chain import chain

        return chain([find_task(part) for part in name.split("+")])
    if folder := own_folder(name):
        return own_module(folder).TASK
    if name not in TASKS + FORMS:
        raise InputError(
            f"There is no task {name!r}. {suggestion(name, TASKS + FORMS)} "
            "For a task of your own, work in the folder that holds its folder."
        )
    return import_module(f"{__name__}.{name}" + ".task" * (name in TASKS)).TASK


@cache
def own_module(folder: Path) -> ModuleType:
    from experiments.session.task import Task

    spec = util.spec_from_file_location(
        f"typelab_task_{folder.name}", folder / "task.py", submodule_search_locations=[str(folder)]
    )
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    task = getattr(module, "TASK", None)
    if not isinstance(task, Task) or task.name != folder.name:
        raise InputError(f'{folder / "task.py"} must end with TASK = Task(name="{folder.name}", ...).')
    return module
