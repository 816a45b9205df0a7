"""What `typelab new` writes: the template, or an example. Every folder in examples/ that has a task.py is one."""

import re
from functools import cache
from pathlib import Path

from experiments.errors import InputError, suggestion

TEMPLATE = Path(__file__).parents[1] / "template"
EXAMPLES = Path(__file__).parents[1] / "examples"


@cache
def examples() -> dict[str, str]:
    """What each shows, which is the first line of its docstring."""
    return {
        script.parent.name: script.read_text(encoding="utf-8").partition("\n")[0].strip('" ')
        for script in sorted(EXAMPLES.glob("*/task.py"))
    }


def listing() -> str:
    """For --help, where a paragraph that begins with \\b keeps its lines."""
    width = max(map(len, examples()), default=0)
    return "\n".join(["\b", "Examples:", *(f"  {name:<{width}}  {shows}" for name, shows in examples().items())])


def files(example: str | None, name: str) -> dict[Path, bytes]:
    """The content of each file, by its path in the new folder. The word NAME in the script becomes the task's."""
    if example is not None and example not in examples():
        raise InputError(f"There is no example {example!r}. {suggestion(example, examples())}")
    folder = TEMPLATE if example is None else EXAMPLES / example
    found = {
        Path(file.relative_to(folder).as_posix().replace(".py.txt", ".py")): file.read_bytes()
        for file in sorted(folder.rglob("*"))
        if file.is_file() and file.suffix != ".pyc"  # which pip adds
    }
    found[Path("task.py")] = re.sub(rb"\bNAME\b", name.encode(errors="replace"), found[Path("task.py")])
    return found
