"""The command that shows all of typelab at work."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from experiments.tasks import TASKS, find_task

SEED = 1


def demo(
    out: Annotated[Path | None, Option(metavar="DIR", help="By default a new folder under data/demo.")] = None,
) -> None:
    """Let bots play every task, then pay and classify them."""
    from analysis.core.executor.local import in_processes

    out = out or Path("data") / "demo" / f"{datetime.now():%Y-%m-%d-%H%M%S}"
    print("Simulated subjects play each task, are paid and are classified. Allow about two minutes.", flush=True)
    # Each has a process, since compiling kernels keeps only one core busy. The first is by far the slowest.
    for place, lines in in_processes(_play, [out / task for task in TASKS], nested=True):
        print(f"\n{TASKS[place]}", *lines, sep="\n  ", flush=True)
    print("\nEach report lists its own warnings. Beside it lie the data, the payment sheet and the receipts.")


def _play(folder: Path) -> list[str]:
    from analysis.core import executor
    from analysis.study import reports
    from analysis.study.finding import find_sessions
    from analysis.tasks import analysis_of
    from experiments.garbage import collect_rarely
    from experiments.lab import load_lab
    from experiments.session.simulation import simulate
    from typelab.cli.wiring.paying import total_of

    collect_rarely()
    task, declared = find_task(folder.name), analysis_of(folder.name)
    paid = simulate(
        task, load_lab().design_of(task.design, None, varied_bots=True), declared.demo_subjects, SEED, None, folder
    )
    with executor.using(None):
        *_, (_, last) = reports.analyse(*find_sessions([folder], include_simulated=True), SEED)
    return [total_of(paid, folder), *last.report.answers, f"Report: {reports.store(last, folder)}"]
