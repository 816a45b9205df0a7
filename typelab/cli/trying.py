"""The command that lets an experimenter play a task alone, in a browser."""

import logging
import os
import sys
import threading
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from experiments.tasks import find_task
from typelab.cli import options

log = logging.getLogger("typelab")


def try_(
    task: options.TaskName,
    design: options.DesignFile = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The session's folder; by default a new one in data/tries.")
    ] = None,
    seed: options.TaskSeed = None,
    port: Annotated[int, Option(min=0, max=65535, metavar="P", help="By default any that is free.")] = 0,
    no_open: Annotated[bool, Option("--no-open", help="Only print the link.")] = False,
    no_analysis: options.NoAnalysis = False,
) -> None:
    """Play a task yourself in a browser, with bots for company. The data count as simulated."""
    from experiments.lab import load_lab
    from experiments.room.browser.seats import refusal
    from experiments.room.server import Address
    from experiments.session.booking import new_header, pilot_company
    from experiments.session.design import RoomDesign
    from experiments.session.outputs import check_free
    from experiments.session.texts import load_texts
    from typelab.cli.wiring import hosting

    found, lab = find_task(task), load_lab()
    texts = load_texts(found.name, lab.design_of(found.design, design))
    folder = out or lab.data / "tries" / f"{datetime.now():%Y-%m-%d-%H%M%S}-{found.name}"
    check_free(folder)
    if reason := refusal(found):
        log.warning("%s You can try it here, but subjects will need a window.", reason)
    bots = pilot_company(found, texts.design) if isinstance(texts.design, RoomDesign) else 0
    header = hosting.with_bots(found, new_header(found, texts, [], seed, simulated=True), bots + 1, bots)

    def invite(link: str) -> None:
        print(f"\nPlay at {link}\nCheck in with your name. Ctrl+C stops.", flush=True)
        if not no_open:
            threading.Thread(target=_open, args=(link,), daemon=True).start()

    address = Address(None, port)
    hosting.begin(found, header, folder, address, bots + 1, None, auto=True, analyse=not no_analysis, trial=invite)


def _open(link: str) -> None:
    import webbrowser

    # Without a desktop, Python would start a text browser in this very terminal.
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        webbrowser.open(link)
