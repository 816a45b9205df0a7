"""From a room's last answer to its payment sheet, its verdict and its first report, for every task.

python benchmarks/session_end.py [--cold] [TASK ...]

Bots fill the seats and all finish at once, which is the worst case. Each task starts with no compiled kernel. They are
warmed as a session warms them while its subjects read, so any that this misses is compiled inside the measured time.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from experiments.session.journal import Journal
from experiments.tasks import TASKS

PYTHON = [sys.executable, "-P", "-m"]
# So that the short tasks last ten seconds too. The process that will analyse them loads its libraries meanwhile.
PACE_S = {"investment": 0.08, "dilemma": 0.08, "matrix": 0.2, "urns": 0.03}


def first_report(arguments: list[str], report: Path, cache: Path) -> tuple[float, float]:
    """When the verdict was printed, and when the report first existed. The command then runs on, through the checks."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    with tempfile.NamedTemporaryFile("w+") as said:
        process = subprocess.Popen([*PYTHON, "typelab", *arguments], env=environment, stdout=said, stderr=said)
        printed = time.time()
        while not report.exists() and process.poll() is None:
            if not re.search(r"\d+ subjects\b", Path(said.name).read_text().partition("Receipts:")[2]):
                printed = time.time()
            time.sleep(0.02)
        seen = time.time()
        if process.wait() or not report.exists():
            said.seek(0)
            sys.exit(said.read())
    return printed, seen


def warm(task: str, cache: Path) -> float:
    started, environment = time.time(), os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    line = json.dumps({"task": task, "design": {}}) + "\n"
    subprocess.run([*PYTHON, "typelab.cli.wiring.watch"], input=line, text=True, env=environment, check=True)
    return time.time() - started


def measure(task: str, seats: int, folder: Path, cold: bool) -> dict[str, float]:
    session, cache = folder / "session", folder / "cache"
    times = {"warming": warm(task, cache)}
    room = ["serve", task, "--seats", str(seats), "--bots", str(seats), "--port", "0", "--seed", "1"]
    if task == "investment":  # whose first day is only practice
        (folder / "design.toml").write_text("days = 1")
        room += ["--design", str(folder / "design.toml")]
    room += ["--pace", str(PACE_S.get(task, 0.001))]  # with any pace, each answer is saved at once, as a person's is
    printed, reported = first_report([*room, "--out", str(session)], session / "report.html", cache)
    with Journal.open(session) as journal:
        last = journal.events("answered")[-1].time.timestamp()
        times["played"] = last - journal.events("answered")[0].time.timestamp()
    times["sheet"] = (session / "payment-sheet.html").stat().st_mtime - last
    times["verdict"] = printed - last
    times["report"] = reported - last
    times["checks"] = (session / "report.html").stat().st_mtime - last
    if cold:
        started, out = time.time(), folder / "cold"
        analyse = ["analyze", str(session), "--out", str(out)]
        times["unwarmed"] = first_report(analyse, out / "report.html", folder / "empty")[1] - started
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks", nargs="*", default=list(TASKS))
    parser.add_argument("--seats", type=int, default=24)
    parser.add_argument("--cold", action="store_true", help="also time a report with nothing warmed")
    options = parser.parse_args()
    for task in options.tasks:
        with tempfile.TemporaryDirectory() as folder:
            times = measure(task, options.seats, Path(folder), options.cold)
        print(f"{task:<11}", *(f"{name} {seconds:5.1f} s " for name, seconds in times.items()), flush=True)


if __name__ == "__main__":
    main()
