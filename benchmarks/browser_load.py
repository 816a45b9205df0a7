"""Browser seats under load: python benchmarks/browser_load.py [--seats 24] [--crowd 200]

Every seat is a real page in one headless Chromium on this machine, and browser_player.js plays the dilemma in it.
First `seats` pages press a key about once a second. Each delay runs from the key to the end of the frame that shows its
answer. For a confirmed move that includes the write to the disk. Then a `crowd` plays to the end, and the server's
journal must hold the moves that were pressed. 0 leaves a part out. The pages share the processor with the server, so
the delays are longer than a lab's would be.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from measure import HERE, usage_so_far
from room_clients import ROUNDS, read_back, serve
from selenium import webdriver

TARGET_MS = 50
FLAGS = """
headless no-sandbox no-proxy-server disable-background-networking disable-component-update disable-dev-shm-usage
disable-popup-blocking disable-background-timer-throttling disable-renderer-backgrounding
disable-backgrounding-occluded-windows disable-gpu
"""
# Windows that one page opens share its thread, but also its scripts, and so can be started and read in one call.
OPEN = """
const [link, first, last, options] = arguments;
window.pages ??= [];
for (let seat = first; seat <= last; seat++) {
  const page = pages[seat - 1] = open(link.replace("K", seat), "", "popup,width=640,height=360");
  page.addEventListener("load", () => player(page, { name: String(seat), seed: 7919 * seat, ...options }));
}
"""


@contextmanager
def chromium() -> Iterator[webdriver.Chrome]:
    """It can resolve no name, and so reaches nothing but loopback."""
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        sys.exit("This needs Debian's chromium and chromium-driver.")
    os.environ.update(SE_OFFLINE="true", SE_AVOID_STATS="true", no_proxy="*")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in (*FLAGS.split(), "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.set_script_timeout(600)
        yield browser


def wait(test: Callable[[], object], seconds: float = 900) -> None:
    deadline = time.monotonic() + seconds
    while not test():
        if time.monotonic() > deadline:
            sys.exit("The pages did not finish.")
        time.sleep(0.5)


def play(folder: Path, seats: int, supergames: int, think_ms: int) -> list[dict[str, Any]]:
    """Returns what each page has played."""
    began = time.perf_counter()
    with serve(folder, seats, supergames, "--no-analysis", quiz=False) as server, chromium() as browser:
        browser.get(f"http://{server.address}/seat/seat.css")
        script = (HERE / "browser_player.js").read_text(encoding="utf-8") + OPEN
        link = f"/?seat=K&code={server.code}"
        for first in range(1, seats + 1, 8):
            browser.execute_script(script, link, first, min(first + 7, seats), {"thinkMs": think_ms, "until": 0})
            wait(lambda: browser.execute_script("return pages.every((page) => page.played?.screens.length)"))
        opened, (cpu_s, _) = time.perf_counter(), usage_so_far(server.process.pid)
        browser.execute_script("pages.forEach((page) => page.played.goOn())")
        usage = cpu_s, 0.0

        def finished() -> bool:
            nonlocal usage
            if server.process.poll() is None:
                usage = usage_so_far(server.process.pid)
            return server.process.poll() is not None

        wait(finished)
        ended = time.perf_counter()
        wait(lambda: browser.execute_script("return pages.every((p) => p.played.screens.at(-1) === 'FarewellScreen')"))
        played = json.loads(browser.execute_script("return JSON.stringify(pages.map((page) => page.played))"))
    stored, _ = read_back(server.session)
    for seat, own in enumerate(played, 1):
        pressed = "".join(
            {"a": "c", "b": "d", "1": "c", "2": "d"}.get(k, "") for s, k in own["keys"] if s == "MoveScreen"
        )
        kept = "".join(stored[seat, supergame][0] for supergame in range(1, supergames + 1))
        if pressed != kept or len(kept) != ROUNDS * supergames:
            sys.exit(f"Seat {seat} pressed {pressed}, and the journal has {kept}.")
    print(
        f"{seats} seats opened in {opened - began:.0f} s and finished in {ended - opened:.0f} s. "
        f"Every move is stored. The server used {usage[0] - cpu_s:.1f} s of CPU and {usage[1]:.0f} MB."
    )
    return played


def report(played: list[dict[str, Any]]) -> float:
    delays = [delay for own in played for delay in own["delays"]]
    for name, chosen in (
        ("keys within a screen", [ms for _, answered, ms in delays if not answered]),
        ("keys that end a screen", [ms for _, answered, ms in delays if answered]),
        ("all keys", [ms for _, _, ms in delays]),
    ):
        median, high, worst = np.percentile(chosen, [50, 99, 100])
        print(f"  {name:<23} n = {len(chosen):<5} median {median:4.0f} ms   99% {high:4.0f} ms   worst {worst:4.0f} ms")
    return float(high)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seats", type=int, default=24)
    parser.add_argument("--crowd", type=int, default=200)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=HERE.parent) as folder:  # on a real disk, which /tmp may not be
        high = report(play(Path(folder, "room"), given.seats, 2, 1000)) if given.seats else 0
        if given.crowd:
            report(play(Path(folder, "crowd"), given.crowd, 1, 0))
    if high > TARGET_MS:
        sys.exit(f"The 99th percentile at {given.seats} seats is above {TARGET_MS} ms.")


if __name__ == "__main__":
    main()
