"""The server's CPU time from a room's last answer to its payment sheet, which other programs' load does not change.

python benchmarks/sheet_speed.py [CHECKOUT] [--task target]

Bots fill 24 seats and all finish at once. With CHECKOUT, such as the last release's, that is measured too.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import HERE, measure

SERVER = """
import sys, time
from typelab.cli import main
from experiments.session.journal import Journal

append, answered = Journal.append, []

def timed(self, kind, *rest):
    if kind == "answered":
        answered[:] = [time.process_time()]
    append(self, kind, *rest)

def notice(event, details):
    if event == "os.rename" and str(details[1]).endswith("payment-sheet.html"):
        print("sheet after", time.process_time() - answered[0])

Journal.append = timed
sys.addaudithook(notice)
main()
"""


def cpu_s(root: Path, task: str) -> float:
    room = ["serve", task, "--seats", 24, "--bots", 24, "--port", 0, "--seed", 1, "--pace", 0.001, "--no-analysis"]
    with tempfile.TemporaryDirectory() as folder:
        run = measure(sys.executable, "-P", "-c", SERVER, *room, "--out", f"{folder}/s", env={"PYTHONPATH": str(root)})
    return float(run.output.split("sheet after")[1].split()[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, nargs="?")
    parser.add_argument("--task", default="target")
    given = parser.parse_args()
    ours = cpu_s(HERE.parent, given.task)
    print(f"ours    {ours:.2f} s")
    if given.checkout:
        theirs = cpu_s(given.checkout.resolve(), given.task)
        print(f"theirs  {theirs:.2f} s, {theirs / ours:.1f} times as long")


if __name__ == "__main__":
    main()
