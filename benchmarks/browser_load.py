"""Browser seats under load: python benchmarks/browser_load.py [--seats 24] [--pages 24] [--crowd 200]

First `seats` play the dilemma, each with a key about once a second. Of these, `pages` are real pages in one headless
Chromium, worked by browser_player.js, and any others are scripts that speak a page's protocol. A delay runs from a key
in a real page to the end of the frame that shows its answer, which for a confirmed move includes the write to the disk.
All pages share one thread and the server's processors, where a lab's would each have their own.

Then a `crowd` plays without any pause, as 8 real pages and scripts for the rest. Each time, the journal must hold
exactly the moves that were pressed. 0 leaves a part out.
"""

import argparse
import asyncio
import json
import os
import random
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from measure import HERE, usage_so_far
from room_clients import ROUNDS, Server, read_back, serve
from selenium import webdriver
from websockets.asyncio.client import connect

from experiments.room.browser.messages import PATH
from experiments.session.journal import Journal

TARGET_MS = 50
PATIENCE_S = 300
MOVES = {"a": "c", "b": "d", "1": "c", "2": "d"}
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


def wait(test: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not test():
        if time.monotonic() > deadline:
            sys.exit("The pages are stuck.")
        time.sleep(0.5)


async def scripted_page(server: Server, session: str, seat: int, think_s: float) -> list[list[str]]:
    """Takes every frame and paints none. Returns the screen and the key of each press."""
    keys: list[list[str]] = []
    chance, epoch, tries = random.Random(seat), 0, 0
    async with connect(f"ws://{server.address}{PATH}", proxy=None, compression=None, open_timeout=60) as socket:

        async def say(**message: object) -> None:
            await socket.send(json.dumps(message))

        token = secrets.token_hex(16)
        await say(type="hello", seat=seat, code=server.code, session=session, browser=token, tab=token)
        async for text in socket:
            frame = json.loads(text)
            if frame["type"] == "refused":
                raise RuntimeError(f"Seat {seat} was refused: {frame}")
            if frame["type"] != "frame":
                continue
            if frame["over"]:
                return keys
            if frame["epoch"] != epoch:
                epoch, tries = frame["epoch"], 0
                await say(type="shown", epoch=epoch)
            if frame["taken"] == len(keys) and frame["question"]:
                first = {"CheckInScreen": str(seat), "MoveScreen": chance.choice("ab")}.get(frame["screen"])
                key = first if first and not tries else "enter" if "enter" in frame["keys"] else "right"
                await asyncio.sleep(pause_s := think_s * (0.5 + chance.random()))
                keys.append([frame["screen"], key])
                tries, kind = tries + 1, "text" if key.isdigit() else "key"
                await say(type=kind, value=key, number=len(keys), epoch=epoch, at_s=pause_s)
    raise RuntimeError(f"The server hung up on seat {seat}.")


async def scripted_pages(server: Server, seats: range, think_s: float) -> list[list[list[str]]]:
    with Journal.open(server.session) as journal:
        session = journal.events("session")[0].data["session"]
    return await asyncio.gather(*(scripted_page(server, session, seat, think_s) for seat in seats))


def play(folder: Path, seats: int, pages: int, supergames: int, think_s: float) -> list[dict[str, Any]]:
    """Returns what each real page has played."""
    with serve(folder, seats, supergames, "--no-analysis", quiz=False) as server, chromium() as browser:
        browser.get(f"http://{server.address}/seat/seat.css")
        script = (HERE / "browser_player.js").read_text(encoding="utf-8") + OPEN
        link, options = f"/?seat=K&code={server.code}", {"thinkMs": 1000 * think_s, "until": 0}
        for first in range(1, pages + 1, 4):
            browser.execute_script(script, link, first, min(first + 3, pages), options)
            wait(lambda: browser.execute_script("return pages.every((page) => page.played?.screens.length)"))
        began = time.perf_counter()
        before = usage = usage_so_far(server.process.pid)
        browser.execute_script("pages.forEach((page) => page.played.goOn())")
        with ThreadPoolExecutor(1) as apart:
            others = apart.submit(asyncio.run, scripted_pages(server, range(pages + 1, seats + 1), think_s))
            while server.process.poll() is None:
                if time.perf_counter() > began + PATIENCE_S or (others.done() and others.exception()):
                    server.process.kill()
                    sys.exit(f"The seats did not finish. {others.exception()}")
                with suppress(OSError, IndexError):  # it has just ended
                    usage = usage_so_far(server.process.pid)
                time.sleep(0.25)
        wall_s = time.perf_counter() - began
        wait(lambda: browser.execute_script("return pages.every((p) => p.played.screens.at(-1) === 'FarewellScreen')"))
        played = json.loads(browser.execute_script("return JSON.stringify(pages.map((page) => page.played))"))
    stored, _ = read_back(server.session)
    for seat, keys in enumerate([*(own["keys"] for own in played), *others.result()], 1):
        pressed = "".join(MOVES.get(key, "") for screen, key in keys if screen == "MoveScreen")
        kept = "".join(stored[seat, supergame][0] for supergame in range(1, supergames + 1))
        if pressed != kept or len(kept) != ROUNDS * supergames:
            sys.exit(f"Seat {seat} pressed {pressed}, and the journal has {kept}.")
    print(
        f"{seats} seats, {pages} of them real pages, finished in {wall_s:.0f} s with every move stored. "
        f"The server used {usage[0] - before[0]:.1f} s of CPU and {usage[1]:.0f} MB."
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
    parser.add_argument("--pages", type=int, default=24)
    parser.add_argument("--crowd", type=int, default=200)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        high = (
            report(play(Path(folder, "room"), given.seats, min(given.seats, given.pages), 3, 1)) if given.seats else 0
        )
        if given.crowd:
            report(play(Path(folder, "crowd"), given.crowd, min(given.crowd, 8), 1, 0))
    if high > TARGET_MS:
        sys.exit(f"The 99th percentile at {given.seats} seats is above {TARGET_MS} ms.")


if __name__ == "__main__":
    main()
