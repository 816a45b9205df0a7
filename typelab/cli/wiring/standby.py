"""The process that will analyse a session: `python -m typelab.cli.wiring.standby TASK ...`.

It loads all that it can, and then waits for a line with the session's folder, in JSON. If none comes, it ends.
"""

import json
import signal
import sys


def _load(tasks: list[str]) -> None:
    from importlib import import_module

    from numba import njit

    from analysis.core.display.blocks import Plot
    from analysis.core.display.plots import new_figure
    from analysis.tasks import analysis_of

    import_module("analysis.study.reports")
    for task in tasks:
        analysis_of(task)
    njit(lambda: 0)()  # Numba sets itself up at its first call
    Plot("", new_figure(1, 1, 1)[0]).source()  # and matplotlib its fonts


if __name__ == "__main__":
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # until then, Ctrl+C is for the session
    from experiments.garbage import collect_rarely
    from typelab.cli import main

    collect_rarely()
    _load(sys.argv[1:])
    if (line := sys.stdin.readline()).endswith("\n"):
        signal.signal(signal.SIGINT, handler)
        sys.argv[1:] = ["analyze", json.loads(line)]
        main()
