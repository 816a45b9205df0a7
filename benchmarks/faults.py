"""Kills typelab's programs at random moments, and checks that no answer and no money is lost. Linux only.

python benchmarks/faults.py [--kills 1000] [--seed 1] [--sabotage]

Each session is played twice: undisturbed, and under kills, a full disk, failing syncs, a drive that goes away,
a failing tracker and a bad network.
The seed fixes the sessions and the strikes, but the moment that a strike hits depends on the machine.
"""

import argparse
import gc
import os
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import count, product
from pathlib import Path
from typing import Any

import tomli_w
from faults_programs import Program, command, load_everything
from faults_session import Plan, Session

from experiments.session.design import load_design
from experiments.session.journal import Journal
from experiments.session.texts import load_texts
from experiments.tasks import find_task

MODES = ("simulate", "run", "room")
DESIGNS: dict[str, dict[str, Any]] = {
    "investment": {"days": 1, "max_practice_games": 1, "paid_rounds": 2},
    "bandit": {
        "practice_trials": 2,
        "blocks": 2,
        "trials": 4,
        "timing": {"fixation_s": 0.01, "fixation_limit_s": 0.05},
    },
    "dilemma": {"supergames": 4, "lengths": [2, 1, 4, 3], "paid_supergames": 2},
    "matrix": {"periods": 1, "training_s": 0},
    "target": {"practice_trials": 2, "trials": 4, "reverse_every": 2, "paid_trials": 1},
    "urns": {"choice": {"rounds": 4}, "belief": {"rounds": 3, "marked": [3], "priors": [2, 8]}},
}
SEATS = {"dilemma": 4}  # otherwise 2
TRACKED = ("bandit",)


def plans(tasks: list[str], modes: list[str], seed: int, scratch: Path, sabotage: bool) -> Iterator[list[Plan]]:
    """Rounds of every task in every mode. In each third round the payments are drawn with dice."""
    serial = count(1000 * seed)
    for turn in count():
        made = []
        for name, mode in product(tasks, modes):
            design = scratch / f"{name}.toml"
            payment = {"draws": "dice" if turn % 3 == 2 else "committed"}
            design.write_text(tomli_w.dumps(DESIGNS[name] | {"payment": payment}), encoding="utf-8")
            task = find_task(name)
            task.screens()
            texts = load_texts(name, load_design(task.design, design))
            tracker = name in TRACKED and mode != "simulate" and turn % 3 != 1
            made.append(Plan(mode, texts, design, next(serial), SEATS.get(name, 2), tracker, sabotage))
        yield made


def trial(plan: Plan, home: Path) -> tuple[Session, list[str]]:
    calm = Session(plan, home / "calm")
    calm.play()
    if calm.ledger.faults:
        return calm, calm.ledger.faults
    struck = Session(plan, home / "struck", len(calm.ledger.given))
    struck.play()
    return struck, struck.ledger.faults or list(differences(plan, calm, struck))


def differences(plan: Plan, calm: Session, struck: Session) -> Iterator[str]:
    yield from struck.ledger.against(struck.folder)
    verify = Program(partial(command, "verify", struck.folder))
    verify.finish()
    if verify.status:
        yield f"verify: {[line for line in verify.printed if not line.startswith('ok')]}"
    if _course(calm.folder) != _course(struck.folder):
        yield "course: answers, stakes or draws differ from those of the undisturbed session"
    for file in calm.folder.glob("*.csv" if plan.mode == "simulate" else "payments.csv"):
        if file.read_bytes() != (struck.folder / file.name).read_bytes():
            yield f"files: {file.name} differs from that of the undisturbed session"


def _course(folder: Path) -> list[tuple[str, object]]:
    """Draws go by their keys, since a resumed session may ask for the dice in another order."""
    with Journal.open(folder) as journal:
        events = journal.events("check_in", "answered", "stake", "draw", "finished")
    events.sort(key=lambda event: (event.subject, event.data.get("key", "")))
    return [(event.subject, event.data["answer"] if event.kind == "answered" else event.data) for event in events]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=1000, help="go on until the end of the round that reaches this")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tasks", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--modes", nargs="+", choices=MODES, default=list(MODES))
    parser.add_argument("--sabotage", action="store_true", help="save every other answer late, which must be found")
    arguments = parser.parse_args()
    load_everything()
    scratch, began_s = Path(tempfile.mkdtemp(prefix="typelab-faults-")), time.monotonic()
    totals: dict[str, Counter[str]] = {mode: Counter() for mode in arguments.modes}
    kills = failed = 0
    for round_ in plans(arguments.tasks, arguments.modes, arguments.seed, scratch, arguments.sabotage):
        gc.freeze()  # or each fork's collector would copy all of the memory
        for plan in round_:
            home = scratch / f"{plan.seed}-{plan.texts.task}-{plan.mode}"
            session, faults = trial(plan, home)
            own = session.counts["kill"] + session.counts["kill of a station"]
            kills, failed = kills + own, failed + bool(faults)
            totals[plan.mode] += session.counts
            totals[plan.mode].update({"session": 1, "acknowledged answer": len(session.ledger.acknowledged)})
            totals[plan.mode].update(f"FAULT {fault.partition(':')[0]}" for fault in faults)
            print(f"{home.name}: {own} kills", *faults[:3], sep="\n    ", flush=True)
            if faults:
                (home / "log.txt").write_text("\n".join(session.log), encoding="utf-8")
            else:
                shutil.rmtree(home)
        if kills >= arguments.kills:
            break
    print(f"\n{'':32}", *(f"{mode:>9}" for mode in totals))
    for name in sorted(sum(totals.values(), Counter())):
        print(f"{name:32}", *(f"{counts[name]:9}" for counts in totals.values()))
    print(f"\n{kills} kills in {time.monotonic() - began_s:.0f} s, with {sum(os.times()[:4]):.0f} s of CPU.")
    if failed:
        raise SystemExit(f"{failed} session(s) had faults. They are kept, each with its log, in {scratch}.")
    shutil.rmtree(scratch)
    print("No faults.")


if __name__ == "__main__":
    main()
