"""oTree's production server with scripted browsers on loopback, for room_speed.py.

The browsers ask for the least that they can: no static files, and no socket for the admin's "advance" button.
"""

import asyncio
import html
import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from socket import create_connection
from urllib.parse import urlsplit

from measure import HERE, peer_python
from room_clients import ROUNDS, Played, Stopwatch, Stored, move
from websockets.asyncio.client import connect

from experiments.tasks.dilemma.rules import Move, Rules

HOST, PORT = "127.0.0.1", 8000  # free, in a network namespace of our own
MOVES: tuple[Move, Move] = "c", "d"


class Browser:
    def __init__(self) -> None:
        self.connection = HTTPConnection(HOST, PORT, timeout=120)
        self.path = self.page = ""

    def fetch(self, path: str, body: str | None = None, kind: str = "application/x-www-form-urlencoded") -> str:
        """Follows redirects."""
        for last_try in (False, True):
            try:
                self.connection.request("GET" if body is None else "POST", path, body, {"Content-Type": kind})
                response = self.connection.getresponse()
                break
            except ConnectionError:  # the server hangs up on a connection that is idle for five seconds
                self.connection.close()
                if last_try:
                    raise
        self.path, self.page = path, response.read().decode()
        if response.status >= 400:
            raise RuntimeError(f"oTree answers {path} with {response.status}: {self.page[:300]}")
        target = response.getheader("Location")
        return self.fetch(urlsplit(target).path) if target else self.page

    async def go(self, path: str, body: str | None = None) -> None:
        await asyncio.to_thread(self.fetch, path, body)

    def socket(self, route: str) -> connect:
        (path,) = re.findall(rf'"(/{route}\?[^"]+)"', self.page)
        url = f"ws://{HOST}:{PORT}{html.unescape(path)}"
        # A browser that leaves a page does not wait for its socket to close.
        return connect(url, proxy=None, compression=None, open_timeout=120, close_timeout=0)


async def _fill_forms(browser: Browser, seat: int, supergame: int) -> None:
    for round_ in range(1, ROUNDS + 1):
        await browser.go(browser.path, f"choice={move(seat, supergame, round_)}")
        while "/Exchange/" in browser.path:
            async with browser.socket("wait_page") as socket:
                await socket.recv()
            await browser.go(browser.path)


async def _play_live(browser: Browser, seat: int, supergame: int) -> None:
    if supergame > 1:
        await browser.go(browser.path, "")
    async with browser.socket("live") as socket:
        for round_ in range(1, ROUNDS + 1):
            await socket.send(json.dumps(move(seat, supergame, round_)))
            while json.loads(await socket.recv())["live_method_payload"]["waiting"]:
                pass


def _listens() -> bool:
    with suppress(ConnectionRefusedError), create_connection((HOST, PORT)):
        return True
    return False


@contextmanager
def _serve(folder: Path, pairs: list[list[list[int]]]) -> Iterator[int]:
    """On SQLite, its default. It gets none of our environment, which might name a Sentry account or a database."""
    shutil.copytree(HERE / "otree_project", folder)
    (folder / "_static").mkdir()
    points = {own + other: Rules().points(own, other) for own in MOVES for other in MOVES}
    (folder / "job.json").write_text(json.dumps({"rounds": ROUNDS, "pairs": pairs, "points": points}))
    env = {"PATH": str(peer_python("otree").parent), "OTREE_PRODUCTION": "1"}
    command = ["otree", "prodserver", f"{HOST}:{PORT}"]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log, process_group=0) as process,
    ):
        try:
            while not _listens():
                if process.poll() is not None:
                    sys.exit("oTree failed:\n" + (folder / "log").read_text())
                time.sleep(0.1)
            yield process.pid
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # with the worker that it started


async def _play(app: str, seats: int, supergames: int, pid: int) -> tuple[float, float, float]:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(seats))
    admin, watch = Browser(), Stopwatch(seats, pid)
    wanted = json.dumps({"session_config_name": app, "num_participants": seats})
    code = json.loads(admin.fetch("/api/sessions", wanted, "application/json"))["code"]
    participants = json.loads(admin.fetch(f"/api/get_session/{code}", "{}", "application/json"))["participants"]

    async def attend(seat: int, code: str) -> None:
        browser = Browser()
        with closing(browser.connection):
            await browser.go(f"/InitializeParticipant/{code}")
            await watch.start()
            for supergame in range(1, supergames + 1):
                await (_play_live if app == "live" else _fill_forms)(browser, seat, supergame)

    await asyncio.gather(*(attend(one["id_in_session"], one["code"]) for one in participants))
    times = watch.read()
    admin.fetch("/api/sessions")  # a live page replies before it commits, and this waits for the last commit
    admin.connection.close()
    return times


def play(app: str, folder: Path, pairs: list[list[list[int]]]) -> Played:
    with _serve(folder, pairs) as pid:
        times = asyncio.run(_play(app, 2 * len(pairs[0]), len(pairs), pid))
    column, rows_a_supergame = ("moves", 1) if app == "live" else ("choice", ROUNDS)
    query = f"""SELECT id_in_session, player.round_number, {column}, points FROM {app}_player AS player
        JOIN otree_participant ON otree_participant.id = participant_id ORDER BY player.round_number"""
    stored: Stored = {}
    with closing(sqlite3.connect(folder / "db.sqlite3")) as database:
        for seat, number, moves, points in database.execute(query):
            key = seat, (number - 1) // rows_a_supergame + 1
            earlier, total = stored.get(key, ("", 0))
            stored[key] = earlier + (moves or "?"), total + (points or 0)
    return Played(*times, stored)
