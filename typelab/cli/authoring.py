"""The commands for those who write a design, texts or a task."""

import keyword
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.errors import InputError
from experiments.tasks import FORMS, TASKS, find_task
from typelab.cli.options import DesignFile, TaskName
from typelab.cli.wiring import starters


def design(
    task: TaskName,
    design: Annotated[
        Path | None, Option(metavar="FILE", help="Check this file and its texts, and print it in full.")
    ] = None,
    copy_texts: Annotated[
        Path | None, Option(metavar="DIR", help="Copy the instructions to DIR, to edit or translate.")
    ] = None,
) -> None:
    """Print a task's design as TOML, with every key explained."""
    from experiments.lab import load_lab
    from experiments.session.design import to_toml
    from experiments.session.texts import load_texts
    from experiments.station.shapes import Typeface

    chosen = load_lab().design_of(find_task(task).design, design)
    if copy_texts:
        _copy_texts(task, chosen.language, copy_texts, design.parent if design else Path())
        return
    load_texts(task, chosen)
    Typeface.load(chosen.font)
    print(f"# A design for `typelab run {task} --design FILE`. Keys left out keep their defaults.\n")
    print(to_toml(chosen), end="")


def _copy_texts(task: str, language: str, folder: Path, start: Path) -> None:
    """Start the lab's texts for a language. Files that are there already are kept."""
    from experiments.files import read_text, write_text
    from experiments.session.header import portable
    from experiments.session.texts import SHIPPED, originals

    if folder.is_file():
        raise InputError(f"{folder} is a file. --copy-texts takes a folder.")
    for name, original in originals(task).items():
        target = folder / language / name
        if target.exists():
            print("kept  ", target)
        else:
            source = SHIPPED / language / name
            write_text(target, read_text(source if source.is_file() else original))
            print("copied", target)
    print(f'To use them, put this in your design file: instructions = "{portable(folder, start)}"')


def new(
    name: Annotated[str, Argument(metavar="NAME", help="Such as trust.")],
    example: Annotated[
        str | None,
        Option("--example", metavar="EXAMPLE", help=f"Start from a complete task: {', '.join(starters.examples())}."),
    ] = None,
) -> None:
    """Write a small working task into a new folder here, to change into your own."""
    from experiments.files import write_bytes
    from experiments.session.chain import SHARED

    files = starters.files(example, name)
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or keyword.iskeyword(name):
        raise InputError(f"A task's name is a word in lower case, such as trust or public_goods, and not {name!r}.")
    if name in (*TASKS, *FORMS, *SHARED, "common", "typelab", "analysis", "devices", "experiments", "data"):
        raise InputError(f"typelab uses the name {name!r} itself. Choose another.")
    if re.fullmatch(r"con|prn|aux|nul|(com|lpt)[1-9]", name):
        raise InputError(f"Windows keeps the name {name!r} for a device, so no folder can have it. Choose another.")
    if Path(name).exists():
        raise InputError(f"{name} exists already, and is never overwritten.")
    for file, content in files.items():
        print(write_bytes(Path(name) / file, content))
    print(f"Play it with `typelab run {name} --windowed`, and test it with `typelab check {name}`.")


def check(task: TaskName, design: DesignFile = None) -> None:
    """Test a task with bots: every seat and screen, extreme answers, timeouts, leavers and resuming."""
    import tempfile

    from experiments.session.design import load_design
    from typelab.cli.wiring.console import print_findings
    from typelab.cli.wiring.contract import contract

    found = find_task(task)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        print_findings(contract(found, load_design(found.design, design), Path(scratch)))
