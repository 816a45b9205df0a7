"""Every task by name. One line in TASKS gives a task the commands and the contract tests."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.errors import InputError, suggestion

if TYPE_CHECKING:
    from experiments.session.header import Header
    from experiments.session.task import Task

TASKS = ("investment", "bandit", "dilemma", "matrix", "target", "urns")
FORMS = ("consent", "questionnaire")


def own_folder(name: str) -> Path | None:
    """A lab's own task is a folder in the current one. A name is all that a journal or a server can ask for."""
    if name in TASKS or name in FORMS or not name.isidentifier():
        return None
    return Path(name).resolve() if (Path(name) / "task.py").is_file() else None


def find_task(name: str, *, under_way: bool = False) -> "Task[Any]":
    """Names joined by + make one session of several tasks.

    A session that is `under_way` goes on with slips that keep a new one from starting, since 0.1.0 let them pass.
    """
    if "+" in name:
        from experiments.session.chain import chain

        return chain([find_task(part, under_way=under_way) for part in name.split("+")])
    if folder := own_folder(name):
        from experiments.session.loading import load

        loaded = load(folder)
        if loaded.slips and not under_way:
            raise InputError("\n".join(dict.fromkeys(loaded.slips)))
        return loaded.task
    if name not in TASKS + FORMS:
        raise InputError(
            f"There is no task {name!r}. {suggestion(name, TASKS + FORMS)} "
            "For a task of your own, work in the folder that holds its folder."
        )
    return import_module(f"{__name__}.{name}" + ".task" * (name in TASKS)).TASK


def task_of(header: "Header") -> "Task[Any]":
    """Today's task for a stored session. The copy in the journal is never run from here."""
    return find_task(header.task, under_way=header.format == 1)
