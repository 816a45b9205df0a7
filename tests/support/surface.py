"""Everything that a user's program can name: commands, flags, routes, design keys, result keys and Python names."""

import inspect
import re
from pathlib import Path

from typer.main import get_command

import typelab
import typelab.tasks
from experiments.lab import Lab
from experiments.room import wire
from experiments.room.monitor import routes
from experiments.session.design import flat
from experiments.tasks import FORMS, TASKS, find_task
from typelab.cli import app


def surface():
    return sorted({*_commands(get_command(app), "typelab"), *_routes(), *_keys(), *_names()})


def _commands(command, path):
    yield path
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    yield from (f"{path} argument {place}, of {each.nargs} value(s)" for place, each in enumerate(arguments, 1))
    for each in command.params:
        kind = (
            "alone" if getattr(each, "is_flag", False) else f"with {each.nargs} value(s)" + ", repeated" * each.multiple
        )
        yield from (f"{path} {flag} {kind}" for flag in each.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _routes():
    yield f"route {wire.PATH}"
    for method, path in re.findall(r'@router\.(\w+)\("([^"]+)"', Path(routes.__file__).read_text("utf-8")):
        yield f"route {method} {path}"


def _keys():
    for name in (*TASKS, *FORMS):
        yield from (f"design {name} {key}" for key, _ in flat(find_task(name).design()))
    yield from (f"lab {key}" for key, _ in flat(Lab()) if "." in key)


def _names():
    for module in (typelab, typelab.tasks):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if getattr(value, "__module__", "").startswith(("analysis", "experiments", "devices", "typelab")):
                yield from _parts(value, path)


def _parts(value, path):
    if inspect.isfunction(value):
        yield from _parameters(value, path)
    elif inspect.isclass(value):
        for base in value.__mro__:
            if base.__module__.startswith(("analysis", "experiments", "devices", "typelab")):
                for name in {*vars(base), *inspect.get_annotations(base)}:
                    if not name.startswith(("_", "model_")):
                        yield f"{path}.{name}"
                        if inspect.isfunction(vars(base).get(name)):
                            yield from _parameters(vars(base)[name], f"{path}.{name}")
        if path.endswith(("Likelihood", "Task", "Rect", "Watch")):
            yield from _parameters(value, path)


def _parameters(function, path):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{path}({each.name}=)"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{path}({each.name} in place {place})"
        if each.default is not each.empty:
            yield f"{path}({each.name} may be left out)"


def result_keys(result):
    """Of its JSON. Subjects, and the rows of tables, are data and no keys."""

    def walk(value, path):
        yield path
        if isinstance(value, dict) and not path.endswith(("membership", "provenance.options")):
            for key, inner in value.items():
                yield from walk(inner, f"{path}.{key}")
        elif isinstance(value, list):
            for inner in value:
                yield from walk(inner, path)

    return sorted(set(walk(result.to_dict(), result.model)))
