"""One session of the campaign: starts its programs, strikes them, and restarts them as an assistant would."""

import heapq
import os
import random
import resource
import select
import signal
import socket
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from faults_disk import syncs_failing, take_away
from faults_ledger import Ledger
from faults_programs import Program, command, stage
from faults_proxy import proxy

from experiments.session.texts import Texts

HOST, CODE = "127.0.0.1", "FAULTS"
MAIN, PROXY = "main", "proxy"  # the other programs are named by their seat
STRIKES = 11  # in a session, on average, beside those at a start and at the end
STUCK_S = 60
TRACKER_FAULTS = {"unplugged": "", "sendMessage": "raise", "getNextData": "raise", "startRecording": "code"}
NO_LIMIT = resource.RLIM_INFINITY


@dataclass(frozen=True)
class Plan:
    mode: str  # simulate, run or room
    texts: Texts
    design: Path
    seed: int
    seats: int
    tracker: bool
    sabotage: bool


class Session:
    """Undisturbed, unless it is told how many `screens` there are to spread its strikes over."""

    def __init__(self, plan: Plan, home: Path, screens: int = 0) -> None:
        self.folder = home / "session"
        self.ledger = Ledger()
        self.counts: Counter[str] = Counter()
        self.log: list[str] = []
        self._plan, self._home, self._screens = plan, home, screens
        self._chance = random.Random(plan.seed)
        self._programs: dict[str, Program] = {}
        self._met_bad_disk = False  # the main program, since its start
        self._no_syncs = home / "syncs-fail"
        self._drive_away = False
        self._timers: list[tuple[float, int, Callable[[], object]]] = []
        self._serial = count(1)
        self._limit = NO_LIMIT
        self._joined = 0
        self._next_strike = self._chance.uniform(0, 2 * screens / STRIKES)
        self._over = False

    def play(self) -> None:
        (self._home / "host").mkdir(parents=True)
        with ExitStack() as stack:
            stack.callback(self._end_programs)
            if self._plan.mode == "room":
                self._open_ports(stack)
            self._start(MAIN)
            answers, since_s = 0, time.monotonic()
            while not self._over:
                self._listen()
                if len(self.ledger.given) > answers:
                    answers, since_s = len(self.ledger.given), time.monotonic()
                elif time.monotonic() > since_s + STUCK_S:
                    self._fail(f"stuck: nobody has answered for {STUCK_S} s")
        if (misuse := self._home / "host" / "misuse.txt").exists():
            self._fail(f"tracker misused: {misuse.read_text().splitlines()[0]}")

    def _open_ports(self, stack: ExitStack) -> None:
        """The server's port stays bound here, so that no other program gets it between a kill and the resume."""
        reserved = stack.enter_context(socket.socket())
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind((HOST, 0))
        self._server_port = self._join_port = reserved.getsockname()[1]
        if self._screens:
            with socket.create_server((HOST, 0)) as listener:
                self._join_port = listener.getsockname()[1]
                self._programs[PROXY] = Program(partial(proxy, listener, self._server_port, self._plan.seed))

    def _arguments(self, name: str) -> list[object]:
        plan = self._plan
        tracker = ["--tracker", "eyelink", "--tracker-address", HOST] if plan.tracker else ["--tracker", "none"]
        if name != MAIN:
            return ["join", f"{HOST}:{self._join_port}", "--seat", name, "--code", CODE, *tracker]
        if (self.folder / "session.db").exists():
            return ["resume", self.folder, "--no-analysis", *(tracker if plan.mode == "run" else [])]
        common = [plan.texts.task, "--design", plan.design, "--seed", plan.seed, "--out", self.folder, "--no-analysis"]
        if plan.mode == "simulate":
            return ["simulate", *common, "--subjects", plan.seats, "--pace", 0.001]
        if plan.mode == "run":
            return ["run", *common, "--subject", MAIN, *tracker]
        return ["serve", *common, "--seats", plan.seats, "--port", self._server_port, "--code", CODE, "--auto"]

    def _start(self, name: str) -> None:
        if name == MAIN and self._drive_away:
            self._after(0.1, partial(self._start, name))
            return
        plan, arguments, marks = self._plan, self._arguments(name), count(1000 * next(self._serial))

        def work() -> None:
            os.chdir(self._home)
            os.environ["FAKE_EYELINK"] = str(self._home / "host")
            stage(plan.texts, "" if plan.mode == "simulate" else name, marks, sabotage=plan.sabotage)
            with syncs_failing(self._no_syncs.exists):
                command(*arguments)

        self.log.append(f"{name}: typelab {' '.join(map(str, arguments))}")
        program = self._programs[name] = Program(work)
        if name == MAIN:
            self._met_bad_disk = self._no_syncs.exists()
            self._set_limit(self._limit)
        if self._screens and self._chance.random() < 0.25:
            self._after(self._chance.uniform(0, 0.15), partial(self._kill, name, program))

    def _listen(self) -> None:
        wait_s = min(1, self._timers[0][0] - time.monotonic()) if self._timers else 1
        pipes = {program.pipe: name for name, program in self._programs.items()}
        for pipe in select.select(list(pipes), [], [], max(0, wait_s))[0]:
            program = self._programs[pipes[pipe]]
            for said in program.testimony():
                self._hear(program, said)
            if program.status is not None:
                self._ended(pipes[pipe])
        while self._timers and self._timers[0][0] <= time.monotonic():
            heapq.heappop(self._timers)[2]()
        # One after the other, since the matching depends on the order of check-in.
        if self._plan.mode == "room" and len(self.ledger.seated) == self._joined < self._plan.seats:
            self._joined += 1
            self._start(str(self._joined))

    def _hear(self, program: Program, said: dict[str, Any]) -> None:
        if said["what"] == "refused" and not self._met_bad_disk:
            self._fail("refused: a new subject's id was not taken")
        if said["what"] not in ("shown", "answered"):
            self.counts[said["what"]] += 1
            return
        before = len(self.ledger.given)
        self.ledger.hear(program.pid, said)
        if not self._screens or len(self.ledger.given) == before:
            return
        if len(self.ledger.given) == self._screens:  # while draws are made and files are written
            self._after(self._chance.uniform(0, 0.08), partial(self._kill, MAIN))
        elif len(self.ledger.given) >= self._next_strike:
            self._next_strike += self._chance.uniform(0, 2 * self._screens / STRIKES)
            self._after(self._chance.expovariate(1 / 0.005), self._strike)

    def _strike(self) -> None:
        chance, plan = self._chance, self._plan
        stations = [name for name in self._programs if name not in (MAIN, PROXY)]
        kill = partial(self._kill, chance.choice(stations) if stations and chance.random() < 0.5 else MAIN)
        lasts_s = chance.uniform(0.05, 1.2)
        if plan.tracker and chance.random() < 0.5:
            self._fail_tracker(lasts_s)
        elif chance.random() < 0.2 and not (plan.tracker and plan.mode == "run"):  # the fake's files would fail too
            self._fill_disk(lasts_s)
        elif chance.random() < 0.15:
            self._fail_syncs(lasts_s)
        elif chance.random() < 0.18 and not (plan.tracker and plan.mode == "run"):  # its manifest is in the folder
            self._unplug_drive(lasts_s)
        else:
            kill()
            return
        self._after(chance.uniform(0, 2 * lasts_s), kill)

    def _kill(self, name: str, only: Program | None = None) -> None:
        if (program := self._programs.get(name)) and only in (None, program):
            os.kill(program.pid, signal.SIGKILL)

    def _fail_tracker(self, lasts_s: float) -> None:
        fault, how = self._chance.choice(list(TRACKER_FAULTS.items()))
        file = self._home / "host" / f"fault-{fault}"
        file.write_text(how)
        self._after(lasts_s, partial(file.unlink, missing_ok=True))

    def _fill_disk(self, lasts_s: float) -> None:
        """Either nothing can be written, or the journal cannot grow."""
        if self._limit == NO_LIMIT and not self._drive_away:
            self.counts["full disk"] += 1
            self._set_limit(self._chance.choice([0, (self.folder / "session.db").stat().st_size]))
            self._after(lasts_s, partial(self._set_limit, NO_LIMIT))

    def _fail_syncs(self, lasts_s: float) -> None:
        self.counts["failing syncs"] += 1
        self.log.append("syncs fail")
        self._met_bad_disk = True
        self._no_syncs.touch()
        self._after(lasts_s, partial(self._no_syncs.unlink, missing_ok=True))

    def _unplug_drive(self, lasts_s: float) -> None:
        """The program is halted meanwhile, wherever it is, so that the copy is of one moment."""
        if self._drive_away or MAIN not in self._programs or len(self.ledger.given) >= self._screens:
            return
        pid = self._programs[MAIN].pid
        os.kill(pid, signal.SIGSTOP)
        os.waitid(os.P_PID, pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        bring_back = take_away(self.folder)
        os.kill(pid, signal.SIGCONT)
        self.counts["drive away"] += 1
        self.log.append("the drive is away")
        self._met_bad_disk = self._drive_away = True

        def plug_in() -> None:
            bring_back()
            self._drive_away = False

        self._after(lasts_s, plug_in)

    def _set_limit(self, limit: int) -> None:
        if limit != self._limit:
            self.log.append(f"files may have {limit} bytes")
        self._limit = limit
        self._met_bad_disk |= limit != NO_LIMIT
        if MAIN in self._programs:
            with suppress(ProcessLookupError):
                resource.prlimit(self._programs[MAIN].pid, resource.RLIMIT_FSIZE, (limit, NO_LIMIT))

    def _ended(self, name: str) -> None:
        program = self._programs.pop(name)
        printed = "\n".join(program.printed)
        self.log += [f"{name}: {line}" for line in (*program.printed, f"status {program.status}")]
        self.counts["tracker lost"] += printed.count("Choices are still saved")
        if "Traceback" in printed:
            self._fail(f"crash: {name} printed a traceback")
        elif program.status == -signal.SIGKILL:
            self.counts["kill of a station" if name != MAIN else "kill"] += 1
            self.counts["kill within a commit"] += name == MAIN and (self.folder / "session.db-journal").exists()
            self._start(name)
        elif name == MAIN and self._met_bad_disk and program.status in (0, 2):
            self.counts["exit on a bad disk"] += program.status == 2
            self._after(0.2, partial(self._start, name))
        elif program.status == 2 and ("is in use at" in printed or "No EyeLink answers" in printed):
            self._after(0.2, partial(self._start, name))
        elif program.status != 0:
            self._fail(f"gave up: {name} ended with status {program.status}: {program.printed[-1:]}")
        elif name == MAIN:
            self._over = True

    def _after(self, seconds: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._timers, (time.monotonic() + seconds, next(self._serial), action))

    def _fail(self, fault: str) -> None:
        self.ledger.faults.append(fault)
        self._over = True

    def _end_programs(self) -> None:
        for name, program in self._programs.items():
            self._kill(name)
            for said in program.finish():
                self._hear(program, said)
            self.log += [f"{name}: {line}" for line in program.printed]
            if any("Traceback" in line for line in program.printed):
                self._fail(f"crash: {name} printed a traceback")
