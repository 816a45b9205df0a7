"""Loads a lab's own task from its folder."""

import sys
from dataclasses import dataclass, replace
from importlib import invalidate_caches, util
from pathlib import Path
from types import ModuleType
from typing import Any

from devices.keywords import excusing
from experiments.errors import InputError
from experiments.session.mistakes import OWN, Line, Located, explained, own_line
from experiments.session.proofreading import slips_in
from experiments.session.sources import Sources, may_draw, read_sources
from experiments.session.task import Task


@dataclass(frozen=True)
class Loaded:
    module: ModuleType
    task: Task[Any]
    slips: tuple[str, ...]  # that keep a new session from starting, and that an old one has lived with


_loaded: dict[Path, Loaded] = {}


def load(folder: Path) -> Loaded:
    """Again whenever a file has changed, so that a notebook runs what the journal will say that it ran."""
    sources = read_sources(folder)
    known = _loaded.get(folder)
    if known is None or known.task._sources != sources or sys.modules.get(OWN + folder.name) is not known.module:
        _loaded[folder] = _fresh(folder, sources)
    return _loaded[folder]


def _fresh(folder: Path, sources: Sources) -> Loaded:
    slips: list[str] = []
    with excusing(lambda slip: slips.append(f"{own_line(sys._getframe())}: {slip}")):
        module = _imported(folder)
    task = getattr(module, "TASK", None)
    if not isinstance(task, Task) or task.name != folder.name:
        raise InputError(f'{folder / "task.py"} must end with TASK = Task(name="{folder.name}", ...).')
    for each in _modules(folder):
        if (file := getattr(sys.modules[each], "__file__", None) or "").endswith(".py"):
            found = slips_in(Path(file).read_bytes(), vars(sys.modules[each]))
            slips += [f"{Line(file, number)}: {message}" for number, message in found]
    draws = may_draw(sources)
    return Loaded(module, replace(task, _sources=sources, draws=task.draws or (lambda design: draws)), tuple(slips))


def _modules(folder: Path) -> list[str]:
    return [name for name in sys.modules if name.partition(".")[0] == OWN + folder.name]


def _imported(folder: Path) -> ModuleType:
    for name in _modules(folder):
        del sys.modules[name]
    invalidate_caches()
    spec = util.spec_from_file_location(OWN + folder.name, folder / "task.py", submodule_search_locations=[str(folder)])
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    # Python takes a compiled file for current if its source has the same size and second, as after a quick edit.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        message = str(explained(error) or f"{folder / 'task.py'}: {error}")
        if isinstance(error, ModuleNotFoundError) and (folder / f"{error.name}.py").is_file():
            message = f"{message.partition(': Module')[0]}: import the task's own files with a dot: from .{error.name}"
        raise Located(message) from None
    finally:
        sys.dont_write_bytecode = before
    return module
