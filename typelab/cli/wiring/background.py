"""Analysis runs in processes of its own, so that it can neither delay a screen nor take the payments down."""

import json
import logging
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from analysis.tasks import has_analysis
from experiments.session.header import Header
from experiments.session.journal import Journal
from experiments.session.record import Record
from experiments.tasks import TASKS

log = logging.getLogger("typelab")

Analysis = subprocess.Popen[bytes] | None


class Analyst:
    """Runs standby.py, which loads its libraries while the subjects play."""

    def __init__(self, header: Header, wanted: bool) -> None:
        self._waiting: Analysis = None
        if wanted and (tasks := [part for part in header.task.split("+") if has_analysis(part)]):
            command = [sys.executable, "-P", "-m", "typelab.cli.wiring.standby", *(t for t in tasks if t in TASKS)]
            self._waiting = subprocess.Popen(command, stdin=subprocess.PIPE)

    def start(self, folder: Path) -> Analysis:
        process, self._waiting = self._waiting, None
        if process is None or process.stdin is None:
            return None
        sys.stdout.flush()
        with suppress(OSError), process.stdin as pipe:
            pipe.write(json.dumps(str(folder.resolve())).encode() + b"\n")
        if process.poll():  # it was killed during the session
            return subprocess.Popen([sys.executable, "-P", "-m", "typelab", "analyze", str(folder.resolve())])
        return process

    def close(self) -> None:
        """Ends it, unless it was started."""
        if self._waiting:
            self._waiting.kill()
            self._waiting.communicate()


def start_analysis(folder: Path, wanted: bool) -> Analysis:
    with Journal.open(folder) as journal:
        return Analyst(Record(journal).header, wanted).start(folder)


def await_analysis(process: Analysis, folder: Path) -> bool:
    if failed := bool(process and process.wait()):
        log.warning('The analysis failed. Data and payments are saved. Try again with: typelab analyze "%s"', folder)
    return not failed


class Watcher:
    """Runs watch.py at the lowest priority. It ends by itself if this process dies."""

    def __init__(self, header: Header) -> None:
        command = [sys.executable, "-P", "-m", "typelab.cli.wiring.watch"]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
        if sys.platform == "win32":
            flags = subprocess.IDLE_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP
            self._process = subprocess.Popen(command, creationflags=flags, **pipes)
        else:
            self._process = subprocess.Popen(command, process_group=0, **pipes)
            os.setpriority(os.PRIO_PROCESS, self._process.pid, 19)
        self._write({"task": header.task, "design": header.design})

    def look(self, new_rows: list[tuple[str, dict[str, Any]]]) -> dict[str, Any] | None:
        """Blocks. None means that the process has ended."""
        assert self._process.stdout is not None
        with suppress(ValueError):  # closed meanwhile, or no line came
            self._write(new_rows)
            return json.loads(self._process.stdout.readline())
        return None

    def _write(self, value: object) -> None:
        with suppress(OSError):
            print(json.dumps(value), file=self._process.stdin, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()
