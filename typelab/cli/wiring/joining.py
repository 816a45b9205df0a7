"""Makes this PC a station: for one session, or for one after another."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from experiments.lab import load_lab
from experiments.room import staying
from experiments.room.connection import Connection
from experiments.room.terminal import Terminal
from experiments.session.design import Design, load_design
from experiments.session.runner import relay
from experiments.session.task import Task
from experiments.session.texts import load_texts, stored_words
from experiments.station.shapes import Typeface
from experiments.tasks import find_task
from typelab.cli.wiring.playing import complete
from typelab.cli.wiring.tracking import Tracking

Connect = Callable[[], Connection]


def as_bot(connect: Connect, seat: int, bot: str, design: Path | None, *, stay: bool) -> None:
    async def sit(connection: Connection) -> bool:
        terminal, task, _ = _seated(connection, seat)
        # The server tells no station its design or the quiz's answers, so a bot brings its own.
        player = relay(task, load_texts(task.name, load_design(task.design, design)), bot, "station")
        await terminal.seat_bot(player, str(seat))
        return True

    if stay:
        complete(staying.stay(connect, sit, staying.idle_bot))
    else:
        with connect() as connection:
            complete(sit(connection))


def once(connect: Connect, seat: int, tracking: Tracking, out: Path | None, windowed: bool) -> bool:
    """Returns whether the subject's day is over."""
    with connect() as connection:
        terminal, _, name = _seated(connection, seat)
        folder = out or load_lab().data / "stations" / name
        with tracking.window(windowed=windowed) as window, tracking.tracker(window, folder, f"seat {seat}") as eye:
            return complete(terminal.seat_person(window, eye))


def for_good(connect: Connect, seat: int, tracking: Tracking, out: Path | None, windowed: bool) -> bool:
    """Between sessions there is no server to ask, so the language and the experimenter's code are the lab file's."""
    lab = load_lab()
    design = lab.design_of(Design, None)
    words = stored_words("", {}, design.language, design.payment.currency)
    words.templates = {**words.templates, "pause.stop": words("room.stop"), "pause.stop_text": words("room.leave_text")}
    connect()  # a mistyped address is refused before a window opens
    with tracking.window(windowed=windowed) as window:

        async def sit(connection: Connection) -> bool:
            terminal, _, name = _seated(connection, seat)
            try:
                with tracking.tracker(window, (out or lab.data / "stations") / name, f"seat {seat}") as eye:
                    return await terminal.seat_person(window, eye)
            finally:
                tracking.collect()

        idle = staying.idle_window(window, words, Typeface.load(design.font), design.experimenter_code)
        return complete(staying.stay(connect, sit, idle))


def _seated(connection: Connection, seat: int) -> tuple[Terminal, Task[Any], str]:
    """With a name for the folder of this seat's recordings."""
    brief = connection.brief
    assert brief is not None
    task = find_task(brief.task, under_way=True)
    terminal = Terminal(connection, task)
    print(f"Seat {seat} of session {brief.session} ({task.name}).", flush=True)
    return terminal, task, f"{brief.session}-seat{seat}"
