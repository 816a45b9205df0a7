"""Writes the manual's reference of commands, design keys and models' options from their declarations.

python docs/generate.py

The pages are committed, so that a git host shows them. tests/docs/test_manual.py fails while they are out of date.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import typer.main
from pydantic import BaseModel

from analysis.core.options import Option
from analysis.models import MODELS
from experiments.lab import Lab
from experiments.session.design import Design, GroupDesign
from experiments.session.study_file import StudyFile
from experiments.tasks import FORMS, TASKS, find_task
from typelab.cli import app

DOCS = Path(__file__).resolve().parent
NOTICE = "*This page is generated from the source by `python docs/generate.py`. Do not edit it by hand.*"

Row = tuple[str, ...]
Command = Any  # Typer keeps its copy of click's classes private


def page(title: str, *blocks: str) -> str:
    return "\n\n".join([f"# {title}", NOTICE, *filter(None, blocks)]) + "\n"


def table(head: Row, rows: Sequence[Row]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (head, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(head), *lines[1:]]) if rows else ""


def listed(words: Sequence[str], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]


def limits(low: float | None, high: float | None, above: float | None = None, below: float | None = None) -> str:
    low, high = low if above is None else None, high if below is None else None
    if low is not None and high is not None:
        return f"from {low:,.12g} to {high:,.12g}"
    ends = {"at least": low, "above": above, "at most": high, "below": below}
    return " and ".join(f"{words} {end:,.12g}" for words, end in ends.items() if end is not None)


def link(name: str, folder: str) -> str:
    """To the page that the map lists under this name, if there is one."""
    found = re.search(rf"\[[^]]*`{name}`[^]]*\]\(({folder}/[^)]+)\)", (DOCS / "index.md").read_text("utf-8"))
    return f"[`{name}`](../{found[1]})" if found else f"`{name}`"


def flag_row(parameter: Any) -> Row:
    is_option, is_switch = parameter.param_type_name == "option", getattr(parameter, "is_flag", False)
    written = [*(parameter.opts if is_option else []), *([] if is_switch else [parameter.metavar or "VALUE"])]
    notes = [
        "required" if parameter.required else "",
        "" if is_switch or parameter.default in (None, "") else f"by default `{parameter.default}`",
        limits(getattr(parameter, "min", None), getattr(parameter, "max", None)),
        "may be repeated" if parameter.multiple else "",
    ]
    return f"`{' '.join(written)}`", parameter.help or "", "; ".join(filter(None, notes))


def flag_rows(command: Command) -> list[Row]:
    return [flag_row(parameter) for parameter in sorted(command.params, key=lambda p: p.param_type_name)]


def flag_table(rows: Sequence[Row]) -> str:
    return table(("write", "meaning", "values"), rows)


def shared_flags(models: Iterable[Command]) -> list[Row]:
    first, *others = map(flag_rows, models)
    return [row for row in first if all(row in rows for rows in others)]


def usage(name: str, command: Command) -> str:
    required = [flag_row(parameter)[0].strip("`") for parameter in command.params if parameter.required]
    optional = ["[OPTIONS]"] if len(required) < len(command.params) else []
    return f"```\n{' '.join(['typelab', name, *required, *optional])}\n```"


def commands_page(root: Command) -> str:
    blocks = [
        "These are all of typelab's commands, with their arguments and flags. Words in capitals stand for values that\n"
        "you supply. `typelab COMMAND --help` prints the same in the terminal, and\n"
        "[Running sessions](../guide/sessions.md#exit-statuses) explains the exit statuses.",
        table(("command", "what it does"), [(f"[`{name}`](#{name})", c.help) for name, c in root.commands.items()]),
        "These flags go before the command's name:",
        flag_table(flag_rows(root)),
    ]
    for name, command in root.commands.items():
        blocks += [f"## {name}", command.help]
        if name == "fit":
            blocks += [
                "```\ntypelab fit MODEL FILE... [OPTIONS]\n```",
                "Every model takes these flags. [Models' options](options.md) lists the models and their own.",
                flag_table(shared_flags(command.commands.values())),
            ]
        else:
            blocks += [usage(name, command), flag_table(flag_rows(command))]
    return page("Commands", *blocks)


def option_row(option: Option) -> Row:
    notes = option.allowed, "may be repeated" * (option.typed == list[str])
    keyword = f"{option.name}={not option.default}" if option.typed is bool else option.name
    return (
        f"`{option.flag} {option.metavar}`".replace(" `", "`"),
        f"`{keyword}`",
        option.explained,
        "; ".join(filter(None, notes)),
    )


def options_page() -> str:
    blocks = [
        "These are the flags that each model adds to `typelab fit MODEL FILE...`, with their keywords for\n"
        "[`typelab.fit`](../guide/python.md#fitting). The flags that all models share, such as those for reading the\n"
        "file and saving the result, are under [`fit`](commands.md#fit)."
    ]
    for name, model in MODELS.items():
        columns = listed([f"`{column}`" for column in ("subject", *model.columns)], "and")
        reads = f"It reads the columns {columns}." if model.columns else ""
        blocks += [
            f"## {name}",
            " ".join(filter(None, [model.summary, reads, f"See {link(name, 'models')} for the method."])),
            table(("write", "in Python", "meaning", "values"), [option_row(option) for option in model.options]),
        ]
    return page("Models' options", *blocks)


def allowed(schema: Mapping[str, Any]) -> str:
    """What a key's JSON schema accepts, in words."""
    if "anyOf" in schema:
        kinds = [kind for kind in schema["anyOf"] if kind.get("type") != "null"]
        if [kind.get("type") for kind in kinds] == ["number", "string"]:  # an exact decimal
            kinds = kinds[:1]
        return " or ".join(map(allowed, kinds))
    if "enum" in schema:
        return listed([f"`{json.dumps(value)}`" for value in schema["enum"]], "or")
    kind = schema.get("type", "object")
    if kind == "array":
        length = limits(schema.get("minItems"), schema.get("maxItems"))
        return f"list ({f'length {length}; ' if length else ''}each: {allowed(schema['items'])})"
    if kind == "string":
        return f"text of at most {schema['maxLength']} characters" if "maxLength" in schema else "text"
    bounds = limits(*map(schema.get, ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")))
    words = {"integer": "whole number", "boolean": "`true` or `false`", "object": "table"}.get(kind, kind)
    return f"{words}, {bounds}" if bounds else words


def as_toml(value: object) -> str:
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)


def key_rows(defaults: BaseModel, section: str = "") -> Iterator[Row]:
    """Defaults come from the instance, since a task may give a shared section other values than its class has."""
    schemas = type(defaults).model_json_schema()["properties"]
    for name, field in type(defaults).model_fields.items():
        key, value = section + name, getattr(defaults, name)
        if isinstance(value, BaseModel):
            yield from key_rows(value, f"{key}.")
            continue
        meaning = field.description or ""
        if value is None and field.examples:
            meaning += f". Example: `{as_toml(field.examples[0])}`"
        yield f"`{key}`", "not set" if value is None else f"`{as_toml(value)}`", allowed(schemas[name]), meaning


def key_table(rows: Sequence[Row]) -> str:
    return table(("key", "default", "values", "meaning"), rows)


def design_keys_page() -> str:
    common = list(key_rows(Design()))
    room = [row for row in key_rows(GroupDesign()) if row not in common]
    blocks = [
        "A [design](../guide/sessions.md#designs) is a TOML file of a task's settings, and needs only the keys that\n"
        "you change. A key with a dot belongs to a section: `payment.show_up` is written as `show_up = 8.00` below\n"
        "the line `[payment]`. Keys without a dot go above the first section. Some keys also limit each other, which\n"
        "`typelab design TASK --design FILE` checks.",
        "## Keys of every task",
        "Where a task has another default, the key appears again in that task's table.",
        key_table(common),
        "## Keys of tasks played in a room",
        "[Rooms](../guide/room.md#odd-numbers-silence-and-leavers) explains these. Each task says which it takes.",
        key_table(room),
    ]
    for name in TASKS + FORMS:
        rows = list(key_rows(find_task(name).design()))
        taken = [row[0] for row in rows if row in room]
        also = "all the keys of a room" if len(taken) == len(room) else taken and listed(taken, "and")
        blocks += [
            f"## {name}",
            f"{link(name, 'tasks')} takes the keys of every task, {f'{also}, ' if also else ''}and these:",
            key_table([row for row in rows if row not in common + room]),
        ]
    sections = [(name, value) for name, value in Lab() if isinstance(value, BaseModel)]
    blocks += [
        "## The lab file",
        "The [lab file](../guide/lab.md#the-lab-file), `typelab.toml`, takes the keys of every task, and these:",
        key_table([row for name, section in sections for row in key_rows(section, f"{name}.")]),
        "## The study file",
        "A study's [own file](../guide/study.md#the-study-file), `study.toml`, takes these keys and no others:",
        key_table(list(key_rows(StudyFile()))),
    ]
    return page("Design keys", *blocks)


def pages() -> dict[Path, str]:
    root: Command = typer.main.get_command(app)
    return {
        DOCS / "reference" / "commands.md": commands_page(root),
        DOCS / "reference" / "design-keys.md": design_keys_page(),
        DOCS / "reference" / "options.md": options_page(),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
        print("wrote", path.relative_to(DOCS.parent))
