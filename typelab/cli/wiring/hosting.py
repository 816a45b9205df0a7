"""Hosts a room, from its first event or from where it stopped."""

import asyncio
import logging
import secrets
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import Any

from experiments.errors import InputError
from experiments.garbage import keep_pauses_short
from experiments.room.codes import new_join_code
from experiments.room.door import Door
from experiments.room.monitor.desk import Desk
from experiments.room.room import Room, Settings
from experiments.room.server import Address, Server, is_local
from experiments.session.booking import book_stand_ins, drawn_bots
from experiments.session.header import Booking, Header
from experiments.session.journal import Journal
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.task import Task
from typelab.cli.wiring.background import Analyst, Watcher, await_analysis
from typelab.cli.wiring.console import logging_apart
from typelab.cli.wiring.paying import print_payments, stopped, write_if_possible

log = logging.getLogger("typelab")

LOOK_EVERY_S = 2.0

Trial = Callable[[str], None]


def with_bots(task: Task[Any], header: Header, seats: int, bots: int) -> Header:
    names = drawn_bots(task, seats, header.seed)[seats - bots :]
    bookings = [
        Booking(subject=str(seat), days=(1,), bot=booking.bot, seat=seat)
        if header.simulated
        else booking.model_copy(update={"seat": seat})
        for seat, booking in enumerate(book_stand_ins(names, []), seats - bots + 1)
    ]
    session = f"sim-{secrets.token_hex(6)}" if header.simulated else header.session  # no rehearsal is a copy of another
    return header.model_copy(update={"bookings": tuple(bookings), "session": session})


def begin(
    task: Task[Any],
    header: Header,
    folder: Path,
    address: Address,
    seats: int,
    code: str | None,
    *,
    auto: bool,
    analyse: bool,
    trial: Trial | None = None,
) -> None:
    """A `trial` is given the link of the first seat, and lets a browser play any task."""
    with closing(address.listen()) as listener:
        settings = Settings(
            seats=seats,
            join_code=code.upper() if code else new_join_code(),
            token=secrets.token_urlsafe(18),
            port=listener.getsockname()[1],
            local=is_local(listener),
            tls=address.certificate is not None,
            auto=auto,
        )
        first = header.model_dump(mode="json")
        with Journal.create(folder, first, lambda new: new.append("room", settings.model_dump())) as journal:
            _host(Runner(task, Record(journal)), settings, address, listener, analyse, trial)


def resume(
    runner: Runner, host: str | None, port: int | None, certificate: Path | None, key: Path | None, analyse: bool
) -> None:
    """With the same port and codes. An address is opened to the network only when a person names it again."""
    settings = Settings.model_validate(runner.journal.events("room")[0].data)
    if not settings.local and host is None:
        raise InputError(
            "This room served other PCs. Add the --host that it had, or --host 127.0.0.1 for this PC alone."
        )
    if settings.tls and certificate is None:
        raise InputError("This room used TLS, which its stations still expect. Add --certificate and --key.")
    again = Address(host, port or settings.port, certificate, key)
    with closing(again.listen()) as listener:
        _host(runner, settings.model_copy(update={"tls": again.certificate is not None}), again, listener, analyse)


def _host(
    runner: Runner,
    settings: Settings,
    address: Address,
    listener: socket.socket,
    analyse: bool,
    trial: Trial | None = None,
) -> None:
    try:
        # Windows's default loop closes the listener for good if a station vanishes while it is being accepted.
        with logging_apart(), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as loop:
            loop.run(_run_room(runner, settings, address, listener, analyse, trial))
    except KeyboardInterrupt:
        if not runner.record.closed:
            flags = "" if address.host is None else f" --host {address.host}"
            flags += f' --certificate "{address.certificate}" --key "{address.key}"' if settings.tls else ""
            raise stopped(runner.record, flags) from None


async def _run_room(
    runner: Runner, settings: Settings, address: Address, listener: socket.socket, analyse: bool, trial: Trial | None
) -> None:
    room = Room(runner, settings)
    door = Door(room)
    desk = Desk(room, door)
    server = Server(desk, door, address, any_task=trial is not None)
    _announce(desk, address, listener, server.browsers.refusal)
    if trial:
        trial(desk.link(1))
    analyst, folder = Analyst(runner.header, analyse), runner.journal.folder
    # It reads only the journal, so it need not wait for the tables.
    analysis = cache(lambda: analyst.start(folder) if analyse and _has_data(runner.record) else None)

    def begin_analysis() -> None:
        with suppress(OSError, InputError):  # payments come first, and it is tried again below
            analysis()

    room.on_change = lambda: write_if_possible(runner.record, begin_analysis)
    keep_pauses_short()
    serving = asyncio.create_task(server.serve([listener]))
    looking = asyncio.create_task(_look_on(desk) if analyse else asyncio.sleep(0))
    saving = asyncio.create_task(room.keep_saving())
    try:
        await room.run()
        looking.cancel()
        await asyncio.to_thread(print_payments, runner.record.payments(), folder)  # the console may be held
        if report := analysis():
            desk.report = "running"
            while report.poll() is None:
                await asyncio.sleep(0.1)
            desk.report = "none" if await_analysis(report, folder) else "failed"
        if not settings.auto:
            print("The monitor stays open for payments. Shut it down there, or with Ctrl+C.", flush=True)
            await desk.quit.wait()
        await asyncio.sleep(0.2)  # for the last messages
    finally:
        analyst.close()
        looking.cancel()
        saving.cancel()
        server.should_exit = True
        await asyncio.wait([serving, looking, saving])
        if room.closed and runner.journal.fault:
            log.warning("The last adjustment was NOT saved. Make it again with `typelab pay --adjust`.")


def _has_data(record: Record) -> bool:
    rows = (event for subject in record.bookings for event in record.journal.events("row", subject=subject))
    return any(event.data["table"].rpartition("-")[2] != "quiz" for event in rows)


def _announce(desk: Desk, address: Address, listener: socket.socket, no_browsers: str) -> None:
    settings = desk.room.settings
    host, port = address.host or "127.0.0.1", listener.getsockname()[1]
    everywhere = listener.getsockname()[0] in ("0.0.0.0", "::")
    host = socket.gethostname() if everywhere else f"[{host}]" if ":" in host else host
    desk.address = f"{'wss://' if settings.tls else ''}{host}:{port}"
    site = f"http{'s' * settings.tls}://{host}:{port}/"
    desk.site = "" if no_browsers else site
    print(f"The session is in {desk.room.journal.folder}")
    print(f"Monitor:  {site}monitor?token={settings.token}")
    print(f"Browsers: {no_browsers or desk.link('K')}")
    print(f"Stations: typelab join {desk.address} --seat K --code {settings.join_code}")
    if is_local(listener):
        print("Only this PC can join. For a room of PCs, add --host with this PC's address.")
    print(end="", flush=True)


async def _look_on(desk: Desk) -> None:
    with Watcher(desk.room.runner.header) as watcher:
        seen = 0
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            if new := desk.tally.choices[seen : seen + 2000]:
                seen += len(new)
                live = await asyncio.to_thread(watcher.look, new)
                if live is None:
                    log.warning("The live analysis has stopped. The session goes on.")
                    return
                if live:
                    desk.live = live | {"version": seen}
