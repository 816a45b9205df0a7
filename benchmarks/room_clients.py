"""A typelab server with scripted stations on loopback, for the room's benchmarks.

One process plays every seat, so its own delays count towards each time that it measures.
"""

import asyncio
import json
import random
import re
import secrets
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from measure import TYPELAB, usage_so_far
from websockets.asyncio.client import connect

from experiments.room import wire
from experiments.session.journal import Journal
from experiments.session.texts import load_texts
from experiments.tasks.dilemma.rules import DilemmaDesign

ROUNDS = 5  # in each supergame, which is the mean of the paper's design
Stored = dict[tuple[int, int], tuple[str, int]]  # (seat, supergame): its moves and points


class Played(NamedTuple):
    """From the first screen of play to the last outcome."""

    wall_s: float
    cpu_s: float  # of the server
    peak_mb: float
    stored: Stored  # as found on the disk after the server was killed


def move(seat: int, supergame: int, round_: int) -> str:
    return random.Random(f"{seat} {supergame} {round_}").choice("cd")


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[bytes]
    session: Path
    monitor: str
    token: str
    address: str
    code: str
    quiz: list[int]


@contextmanager
def serve(folder: Path, seats: int, supergames: int, *flags: str, quiz: bool = True) -> Iterator[Server]:
    """The server is killed at the end, so nothing that it had left unsaved survives."""
    folder.mkdir()
    design, log = folder / "design.toml", folder / "log"
    design.write_text(f"supergames = {supergames}\nlengths = {[ROUNDS] * supergames}\n" + "quiz = false" * (not quiz))
    texts = load_texts("dilemma", DilemmaDesign(supergames=supergames, lengths=[ROUNDS] * supergames))
    command = [*TYPELAB, "serve", "dilemma", "--seats", seats, "--port", 0, "--seed", 1, "--rehearsal", "--auto"]
    command += ["--design", design, "--out", folder / "session", *flags]
    with log.open("w") as output, subprocess.Popen(list(map(str, command)), stdout=output, stderr=output) as process:
        try:
            while not (
                said := re.search(r"(http\S+)\?token=(\S+).*join (\S+) .*--code (\S+)\n", log.read_text(), re.S)
            ):
                if process.poll() is not None:
                    sys.exit(f"The server failed:\n{log.read_text()}")
                time.sleep(0.05)
            answers = [question.answer for question in texts.questions]
            yield Server(process, folder / "session", said[1], said[2], said[3], said[4], answers)
        finally:
            process.kill()


async def station(server: Server, seat: int, before: Callable[[dict[str, Any]], Awaitable[bool]]) -> list[float]:
    """Plays until the room closes, or `before` refuses a screen. Returns the seconds from each move to its receipt."""
    delays: list[float] = []
    step, sent = "", None
    async with connect(f"ws://{server.address}{wire.PATH}", proxy=None, compression=None, open_timeout=60) as socket:
        await socket.send(
            wire.Hello(seat=seat, code=server.code, station=secrets.token_hex(16), bot=True).model_dump_json()
        )
        async for text in socket:
            heard, show = time.perf_counter(), json.loads(text)
            if show["type"] == "refused" or show.get("attempt"):
                raise RuntimeError(f"Seat {seat} was refused: {show}")
            if show["type"] != "show" or (step and show["step"] == step):
                continue
            if sent is not None:
                delays.append(heard - sent)
            step, sent = show["step"], None
            if show["last"] or (step and not await before(show)):
                return delays
            if step:
                answer = json.dumps({"type": "answer", "step": step, "answer": _answer(server, seat, show)})
                sent = time.perf_counter() if show["view"] == "ChooseMove" else None
                await socket.send(answer)
    raise RuntimeError(f"The server hung up on seat {seat}.")


def supergame_of(show: dict[str, Any]) -> int:
    """0 before play begins."""
    content = show["content"]
    return content["board"]["history"][-1]["supergame"] if "board" in content else content.get("supergame", 0)


def _answer(server: Server, seat: int, show: dict[str, Any]) -> object:
    match show["view"]:
        case "ChooseMove":
            return move(seat, supergame_of(show), len(show["content"]["board"]["history"][-1]["own"]) + 1)
        case "CheckIn":
            return str(seat)
        case "ConfirmId":
            return True
        case "QuizQuestion":
            return server.quiz[show["content"]["number"] - 1]
    return None


def read_back(session: Path) -> tuple[Stored, list[list[list[int]]]]:
    """What the journal holds, and the pairs of each supergame."""
    stored: Stored = {}
    pairs: dict[int, list[list[int]]] = defaultdict(list)
    with Journal.open(session) as journal:
        rows = [event.data["values"] for event in journal.events("row") if event.data["table"] == "choices"]
    for row in rows:
        seat, partner, supergame = int(row["subject"]), int(row["partner"]), row["supergame"]
        moves, points = stored.get((seat, supergame), ("", 0))
        stored[seat, supergame] = moves + row["choice"], points + row["points"]
        if seat < partner and not moves:
            pairs[supergame].append([seat, partner])
    return stored, [pairs[supergame] for supergame in sorted(pairs)]


def is_whole(stored: Stored, seats: int, supergames: int) -> bool:
    """Whether these are all the moves that the stations made, and no others."""
    return {key: moves for key, (moves, _) in stored.items()} == {
        (seat, supergame): "".join(move(seat, supergame, round_) for round_ in range(1, ROUNDS + 1))
        for seat in range(1, seats + 1)
        for supergame in range(1, supergames + 1)
    }


class Stopwatch:
    """Starts when every seat has come to it."""

    def __init__(self, seats: int, pid: int) -> None:
        self._barrier, self._pid = asyncio.Barrier(seats), pid
        self._began = self._cpu_s = 0.0

    async def start(self) -> None:
        await self._barrier.wait()
        if not self._began:
            self._began, self._cpu_s = time.perf_counter(), usage_so_far(self._pid)[0]

    def read(self) -> tuple[float, float, float]:
        """Seconds, the server's CPU seconds and its peak megabytes."""
        wall_s, (cpu_s, peak_mb) = time.perf_counter() - self._began, usage_so_far(self._pid)
        return wall_s, cpu_s - self._cpu_s, peak_mb
