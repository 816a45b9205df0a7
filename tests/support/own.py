"""Small tasks of a lab's own, written into the current folder."""

from pathlib import Path
from textwrap import dedent, indent

from helpers import rows

TEMPLATE = """\
from decimal import Decimal
from typelab.tasks import *

class Settings({base}, frozen=True):
{keys}
    def match_count(self):
        return 2

class Answer(Row, frozen=True):
    value: int = Field(description="The answer")
    guess: int | None = Field(None, description="A guess")

ASK = AskNumber(title="Question", text="Pick.", low=0, high=1000)
ALL = Pool(name="all")
{above}

async def play(seat, design):
{body}

TASK = Task(name="{name}", design=Settings, play=play, rows=(Answer,){extra})
"""
MATCHED = "match = await seat.match(1)\nif match is None:\n    return\n"


def write_task(body, base="Design", keys="", above="", extra="", name="game"):
    """A GroupDesign's script begins with its first match. Returns the place of a line that ends with `# here`."""
    body = indent(MATCHED * (base == "GroupDesign") + dedent(body).strip(), "    ")
    keys, above = indent(dedent(keys), "    "), dedent(above)
    source = TEMPLATE.format(base=base, keys=keys, above=above, body=body, extra=extra and f", {extra}", name=name)
    Path(name).mkdir(exist_ok=True)
    Path(name, "task.py").write_text(source)
    Path(name, "pages.txt").write_text("# Instructions\n\nAnswer.\n")
    marked = [number for number, line in enumerate(source.splitlines(), 1) if "# here" in line]
    return f"{Path(name, 'task.py')}, line {marked[0]}" if marked else None


def simulate(cli, *flags, subjects=2, out="s", status=0, seed=1):
    return cli(
        "simulate", "game", "--subjects", subjects, "--seed", seed, "--out", out, "--no-analysis", *flags, status=status
    )


def paid(column="total", folder="s"):
    return [row[column] for row in rows(Path(folder, "payments.csv"))]
