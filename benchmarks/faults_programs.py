"""typelab's own commands in forked processes, with a simulated person in place of the window.

Each process prints what its person is shown and answers. That testimony reaches the campaign through a pipe, so it
outlives the process and owes nothing to the journal.
"""

import json
import os
import random
import secrets
import sys
import time
import traceback
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from itertools import cycle
from pathlib import Path
from types import SimpleNamespace
from typing import Any, ClassVar
from unittest.mock import patch

from devices.gaze.link import Link
from experiments.room.wire import Waiting
from experiments.session import views
from experiments.session.clocks import Limit
from experiments.session.journal import Journal
from experiments.session.players import Relay, Reply
from experiments.session.runner import relay
from experiments.session.texts import Texts
from experiments.station.canvas import Canvas
from experiments.station.display import Input
from experiments.station.screen import Screen, Watch
from experiments.station.station import Station
from experiments.station.tracker_screens import FixationScreen, TrackerScreen
from experiments.tasks import find_task
from typelab import cli

FAKES = Path(__file__).resolve().parent.parent / "tests" / "fakes"
TESTIMONY = "@"


class Program:
    """A forked process, whose output comes through a pipe."""

    def __init__(self, work: Callable[[], object]) -> None:
        self.pipe, writing = os.pipe()
        self.printed: list[str] = []
        self.status: int | None = None
        self._rest = b""
        sys.stdout.flush()
        self.pid = os.fork()
        if self.pid == 0:
            os._exit(_status_of(work, writing))
        os.close(writing)

    def testimony(self) -> list[dict[str, Any]]:
        """Reads once from the pipe. At its end the process has a `status`."""
        chunk = os.read(self.pipe, 2**16)
        *lines, self._rest = (self._rest + (chunk or b"\n")).split(b"\n")
        if not chunk:
            os.close(self.pipe)
            self.status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        texts = [line.decode(errors="replace") for line in lines if line]
        self.printed += [text for text in texts if not text.startswith(TESTIMONY)]
        return [json.loads(text[1:]) for text in texts if text.startswith(TESTIMONY)]

    def finish(self) -> list[dict[str, Any]]:
        said = []
        while self.status is None:
            said += self.testimony()
        return said


def testify(what: str, **facts: object) -> None:
    """One write, which a kill cannot cut in two."""
    os.write(1, f"\n{TESTIMONY}{json.dumps({'what': what, **facts})}\n".encode())


def command(*arguments: object) -> None:
    sys.argv = ["typelab", *map(str, arguments)]
    cli.main()


def _status_of(work: Callable[[], object], output: int) -> int:
    os.dup2(output, 1)
    os.dup2(output, 2)
    sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1, encoding="utf-8")
    try:
        work()
    except SystemExit as end:
        return int(end.code or 0)
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def load_everything() -> None:
    """Before any fork, so that a restart costs no imports. The fake pylink takes the place of a real one."""
    sys.path.insert(0, str(FAKES))
    if Path(str(import_module("pylink").__file__)).parent != FAKES:
        raise SystemExit(f"The campaign runs only with the fake pylink in {FAKES}.")
    for name in (
        "typelab.cli.wiring.hosting",
        "typelab.cli.wiring.playing",
        "experiments.room.terminal",
        "uvicorn.protocols.websockets.websockets_sansio_impl",
    ):
        import_module(name)


def stage(texts: Texts, subject: str, marks: Iterator[int], *, sabotage: bool) -> None:
    """In a forked process, replace the window, the person and the source of the payment secret."""
    person = type("Person", (_Person,), {"texts": texts, "subject": subject, "marks": marks})
    same_secret = SimpleNamespace(token_hex=lambda size: "5e" * size if size == 32 else secrets.token_hex(size))
    replacements = {
        "typelab.cli.wiring.playing.Station": person,
        "experiments.room.terminal.Station": person,
        "typelab.cli.wiring.tracking.Window": _NoWindow,
        "typelab.cli.wiring.tracking.load_graphics": lambda: None,
        "typelab.cli.wiring.tracking.fetch_all": lambda folder, address: None,
        "devices.gaze.eyelink.graphics": _no_graphics,
        "experiments.session.booking.secrets": same_secret,
    }
    for name, replacement in replacements.items():
        patch(name, replacement).start()
    if not subject:
        patch.object(Relay, "respond", _testifying(Relay.respond)).start()
    if sabotage:
        patch.object(Journal, "commit", _lazily(Journal.commit)).start()


class _NoWindow:
    pointer, size, frame_s = (640.0, 360.0), (1280, 720), 1 / 60

    def __init__(self, **settings: object) -> None:
        pass

    def show(self, shapes: Sequence[object], *, fresh: bool) -> float:
        return time.perf_counter()

    def show_pointer(self, visible: bool) -> None:
        pass

    def poll(self) -> list[Input]:
        time.sleep(0.005)
        return []

    def __enter__(self) -> "_NoWindow":
        return self

    def __exit__(self, *_: object) -> None:
        pass


class _Glance(Screen[Screen[Any]]):
    """Stands for a screen, of which it draws nothing, and gives its answer after a while."""

    bare = True
    needs_subject = False

    def __init__(self, screen: Screen[Any], answer: object, after_s: float) -> None:
        super().__init__(screen, screen.words)
        self._finish, self._after_s = self.answering(answer), after_s

    def draw(self, canvas: Canvas) -> None:
        pass

    def watch(self) -> Watch | None:
        return self.view.watch()

    def tick(self, elapsed_s: float) -> bool:
        if elapsed_s >= self._after_s:
            self._finish()
        return False


class _Person(Station):
    """Gives the same answer whenever a screen comes again, so that payments can be compared.

    Each answer carries a number of its own as `dropped_frames`, so that the journal shows which one it has.
    """

    texts: ClassVar[Texts]
    subject: ClassVar[str]
    marks: ClassVar[Iterator[int]]

    async def respond(self, view: views.View[Any], step: str, limit: Limit | None = None) -> Reply:
        self._answer: object = None
        self._after_s = 0.0
        if isinstance(view, views.CannotSave):
            testify("cannot save")
            self._answer, self._after_s = "retry", 0.05
        elif isinstance(view, views.CheckIn | views.ConfirmId):
            if isinstance(view, views.CheckIn) and view.refused:
                testify("refused")
            self._answer = self.subject if isinstance(view, views.CheckIn) else True
        elif isinstance(view, views.Farewell):
            _testify_shown(self.subject, view, "")
        elif not step:
            self._after_s = float("inf")
            if view != Waiting(reason="connection"):
                _testify_shown(self.subject, view, "")
        else:
            _testify_shown(self.subject, view, step)
            task = find_task(self.texts.task)
            self._answer = (await relay(task, self.texts, list(task.shares)[-1], "person").respond(view, step)).answer
            reply = replace(await super().respond(view, step, limit), dropped_frames=next(self.marks))
            testify("answered", subject=self.subject, step=step, mark=reply.dropped_frames)
            return reply
        return await super().respond(view, step, limit)

    def _run_on_time(self, screen: Screen[Any]) -> Reply:
        return super()._run(_Glance(screen, self._answer, self._after_s))

    def _run(self, screen: Screen[Any], *, pausable: bool = True) -> Reply:
        """Only the tracker's screens come this way."""
        if isinstance(screen, FixationScreen):
            return super()._run(screen)
        decision = None
        if isinstance(screen, TrackerScreen):
            again = random.choice(["calibrate"] * 5 + ["without"])
            decision = {"set_up": "calibrate", "failed": again}.get(screen.view.kind, "continue")
        return super()._run(_Glance(screen, decision, 0.05))


def _testify_shown(subject: str, view: views.View[Any], step: str) -> None:
    content = zlib.crc32(view.model_dump_json().encode())
    testify("shown", subject=subject, step=step, view=type(view).__name__, content=content)


def _testifying(respond: Any) -> Any:
    """For the bots of a simulation."""

    async def testifying(bot: Relay, view: views.View[Any], step: str, limit: Limit | None = None) -> Reply:
        subject = step.partition("|")[0]
        _testify_shown(subject, view, step)
        reply = await respond(bot, view, step)
        testify("answered", subject=subject, step=step, mark=None)
        return reply

    return testifying


def _lazily(commit: Callable[[Journal], None]) -> Callable[[Journal], None]:
    """The fault that the campaign must find: every other answer waits for the next one before it is saved."""
    skip = cycle([False, True])

    def lazy(journal: Journal) -> None:
        if not (journal._pending and journal._pending[-1][3] == "shown" and next(skip)):
            commit(journal)

    return lazy


@contextmanager
def _no_graphics(link: Link, surface: object) -> Iterator[None]:
    link.pylink.openGraphicsEx(link.pylink.EyeLinkCustomDisplay())
    try:
        yield
    finally:
        link.pylink.closeGraphics()
