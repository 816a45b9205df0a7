"""The command that checks a station before the subjects come."""

import textwrap
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from experiments.errors import InputError
from experiments.tasks import FORMS, TASKS, find_task
from typelab.cli.options import DesignFile, TrackerAddress


def doctor(
    task: Annotated[
        str | None, Option("--task", metavar="TASK", help="By default every task's texts are checked.")
    ] = None,
    design: DesignFile = None,
    tracker_address: TrackerAddress = None,
    server: Annotated[str | None, Option(metavar="ADDRESS", help="A running room's HOST:PORT.")] = None,
    trust: Annotated[Path | None, Option(metavar="FILE", help="Use TLS, and trust this PEM certificate.")] = None,
) -> None:
    """Check this station before the subjects come. Exit with 1 if there is a problem."""
    from devices.gaze.link import checked_address
    from experiments.lab import load_lab
    from experiments.room.connection import url_of
    from typelab.cli.wiring.checkup.disk import check_disk
    from typelab.cli.wiring.checkup.links import check_server, check_tracker
    from typelab.cli.wiring.checkup.screen import check_screen
    from typelab.cli.wiring.checkup.texts import check_texts

    if design and not task:
        raise InputError("--design needs the --task that it is for.")
    if trust and not server:
        raise InputError("--trust goes with --server.")
    lab = load_lab()
    tasks = [find_task(name) for name in ([task] if task else [*TASKS, *FORMS])]
    designs = [(each, lab.design_of(each.design, design)) for each in tasks]
    url = None if server is None else url_of(server, tls=trust is not None)
    if tracker_address is None and lab.tracker.kind in (None, "eyelink"):
        tracker_address = lab.tracker.address
    eyelink = tracker_address is not None or lab.tracker.kind == "eyelink"
    if tracker_address is not None:
        checked_address(tracker_address)
    timed = eyelink or bool(task and tasks[0].timed)
    levels: Counter[str] = Counter()
    for finding in chain(
        check_screen(lab.screen, eyelink=eyelink, timed=timed),
        check_texts(designs),
        check_disk(lab.data),
        check_tracker(tracker_address) if eyelink else (),
        check_server(url, trust) if url else (),
    ):
        levels[finding.level] += 1
        head = f"{finding.level:9}{finding.topic:10}"
        lines = textwrap.wrap(finding.text, 100 - len(head), break_long_words=False, break_on_hyphens=False)
        print(head + f"\n{' ' * len(head)}".join(lines), flush=True)
    verdict = "Mend the problems before a session." if levels["PROBLEM"] else "A session can be run here."
    print(f"\n{levels['PROBLEM']} problem(s), {levels['warning']} warning(s). {verdict}")
    if levels["PROBLEM"]:
        raise Exit(1)
