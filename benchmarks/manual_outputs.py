"""Runs the examples on the models' pages, and compares what they print with what the pages show.

python benchmarks/manual_outputs.py [--write] [PAGE ...]

An example is a `console` block, in which each `$ typelab` command is followed by all that it prints but its progress
messages, which depend on timing. One line of `...` may stand for part of an output, and the numbers of lines above
and below it say how much is shown. Each page runs in an empty folder of its own.

A difference is printed, and gives exit status 1. With --write the page is updated instead: read the text under the
example afterwards, because it quotes the output. Another processor may change the last digits of a sampled fit.
"""

import argparse
import difflib
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

PAGES = Path(__file__).resolve().parents[1] / "docs" / "models"
BLOCK = re.compile(r"(?<=^```console\n).*?(?=^```$)", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(r"^\$ (typelab .*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PROGRESS = re.compile(r".* \.\.\.|.*: \d+ of \d+, after \d+ s")
GAP = "..."


def printed(command: str, folder: str) -> list[str]:
    """Both streams in the order in which a terminal shows them, which is why they are unbuffered."""
    arguments = [sys.executable, "-P", "-u", "-X", "utf8", "-m", *shlex.split(command)]
    done = subprocess.run(
        arguments, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", check=False
    )
    if done.returncode:
        sys.exit(f"{command}\nfailed with status {done.returncode}:\n{done.stdout}")
    return [line.rstrip() for line in done.stdout.rstrip().splitlines() if not PROGRESS.fullmatch(line)]


def shortened(lines: list[str], shown: list[str]) -> list[str]:
    """`lines` with a gap in the place where `shown` has one."""
    if GAP not in shown or len(lines) < len(shown):
        return lines
    above = shown.index(GAP)
    below = len(shown) - above - 1
    return [*lines[:above], GAP, *lines[len(lines) - below :]]


def refreshed(text: str, folder: str) -> str:
    def run(example: re.Match[str]) -> str:
        command, shown = example.groups()
        return "\n".join([f"$ {command}", *shortened(printed(command, folder), shown.splitlines()), ""])

    return BLOCK.sub(lambda block: EXAMPLE.sub(run, block[0]), text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pages", nargs="*", type=Path, metavar="PAGE", help="by default every model's page")
    parser.add_argument("--write", action="store_true", help="put the new outputs into the pages")
    arguments = parser.parse_args()
    stale = False
    for page in arguments.pages or sorted(PAGES.glob("*.md")):
        old = page.read_text("utf-8")
        with tempfile.TemporaryDirectory() as folder:
            new = refreshed(old, folder)
        changes = list(difflib.unified_diff(old.splitlines(), new.splitlines(), "shown", "printed", lineterm=""))
        verdict = "differs" if changes else "agrees" if EXAMPLE.search(old) else "has no example"
        print(f"{page.name} {verdict}", *changes, sep="\n", flush=True)
        if changes and arguments.write:
            page.write_text(new, "utf-8", newline="\n")
        stale |= bool(changes)
    sys.exit(stale and not arguments.write)


if __name__ == "__main__":
    main()
