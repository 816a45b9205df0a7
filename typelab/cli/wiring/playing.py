"""Plays a session at this PC from its check-in to its payment."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from contextlib import closing, nullcontext, suppress
from datetime import UTC, datetime
from typing import Any, TypeVar

from devices.gaze.tracker import Tracker
from devices.payment import Payment
from experiments.errors import InputError
from experiments.session.admission import Admission, mark_carried
from experiments.session.header import software_versions
from experiments.session.outputs import farewell
from experiments.session.players import Player, Stopped
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.seat import ScriptChanged
from experiments.session.task import Task, changed_files
from experiments.session.texts import Texts
from experiments.session.views import CheckIn, ConfirmId
from experiments.station.shapes import Typeface
from experiments.station.station import Station
from experiments.station.window import Window, require_psychopy
from experiments.tasks import task_of
from typelab.cli.wiring.background import Analysis, Analyst, Watcher
from typelab.cli.wiring.console import progress_bar
from typelab.cli.wiring.paying import print_payments, stopped, write_if_possible
from typelab.cli.wiring.tracking import Tracking

log = logging.getLogger("typelab")

T = TypeVar("T")


def as_before(record: Record, tracking: Tracking) -> Tracking:
    """An address is used only when a person gives it, never because a file holds it."""
    used = record.journal.events("tracker")
    if tracking.kind is not None or not used:
        return tracking
    before = Tracking(used[-1].data["kind"], used[-1].data["address"])
    if before.address is not None:
        raise InputError(f"This session used an EyeLink. Add{before.flags}, or --tracker none to go on without it.")
    return before


def reopened(record: Record, changed_script: bool) -> Runner:
    """Refuse, before anything is shown or written, unless the session would go on as it began."""
    journal, header = record.journal, record.header
    task = task_of(header)
    if (files := changed_files(task, header)) and not changed_script:
        raise InputError(
            f"{', '.join(files)} has changed since this session began. Put back what was there, or add "
            "--changed-script to go on provided that the new script repeats all that has happened so far."
        )
    if not task.began(header) and not changed_script:
        raise InputError(
            f"The script of {task.name} has changed since this session began with typelab "
            f"{header.versions['typelab']}. Resume with that version, or add --changed-script to go on "
            "provided that the new script repeats all that has happened so far."
        )
    runner = Runner(task, record)
    for check_in in journal.events("check_in"):
        if not record.milestones(check_in.subject, check_in.day) & {"finished", "aborted"}:
            try:
                asyncio.run(runner.replay(check_in.subject, check_in.day))
            except Exception as error:
                if isinstance(error, ScriptChanged) or not journal.events("room"):
                    raise  # a room goes on without a seat whose script fails, and shows why
    if not (header.simulated or journal.events("room")):
        require_psychopy()
    gap_s = (datetime.now(UTC) - journal.last_time()).total_seconds()
    journal.append("resumed", {"gap_s": round(gap_s, 3), "script": task.fingerprint(), "versions": software_versions()})
    journal.commit()
    return runner


def play(runner: Runner, station: Player | None, flags: str = "") -> list[Payment]:
    journal = runner.journal
    try:
        mark_carried(runner.header, journal.folder)
    except InputError as error:  # the earlier day's folder must not keep a subject waiting
        log.warning("Could not note in the earlier day's session that its fee is paid here: %s", error)
    try:
        if station:
            complete(runner.run(station))
        else:
            with progress_bar("Simulating", len(runner.header.bookings)) as advance:
                asyncio.run(runner.run(None, advance))
    except (Stopped, KeyboardInterrupt):
        raise stopped(runner.record, flags) from None
    payments = runner.record.payments()
    print_payments(payments, journal.folder)
    write_if_possible(runner.record)
    return payments


def see_through(runner: Runner, window: Window, tracking: Tracking, analyse: bool) -> Analysis:
    """Play a person's day to its end, and show their payment while the analysis runs."""
    booking = runner.header.bookings[0]
    if tracking.kind is not None:
        runner.journal.append("tracker", {"kind": tracking.kind, "address": tracking.address}, booking.subject)
    with closing(Analyst(runner.header, analyse)) as analyst:
        warming = Watcher(runner.header) if analyse else nullcontext()
        with tracking.tracker(window, runner.journal.folder, booking.subject) as tracker, warming:
            station = _station(window, runner.task, runner.texts, tracker)
            station.interrupt()
            try:
                (payment,) = play(runner, station, tracking.flags)
            finally:
                station.rest()
        runner.journal.close()  # so that the experimenter can adjust the payment while it is on the screen
        report = analyst.start(runner.journal.folder)
    view = farewell(payment, runner.header, runner.texts.words, closed=True)
    with suppress(Stopped):
        complete(station.respond(view, "farewell"))
    return report


def complete(work: Coroutine[Any, Any, T]) -> T:
    """Like asyncio.run, whose own handler would hold Ctrl+C back for as long as a screen waits."""
    loop = asyncio.new_event_loop()
    try:
        return loop.run_until_complete(work)
    finally:
        loop.close()


def _station(window: Window, task: Task[Any], texts: Texts, tracker: Tracker | None = None) -> Station:
    design = texts.design
    return Station(window, task.screens(), texts.words, Typeface.load(design.font), design.experimenter_code, tracker)


async def check_in(
    window: Window, task: Task[Any], texts: Texts, admit_id: Callable[[str], Admission], admission: Admission | None
) -> Admission:
    """Nothing is written until the subject has confirmed who they are."""
    refused = False
    while True:
        if admission:
            view = ConfirmId(subject=admission.subject, day=admission.day, last_here=admission.last_here)
            if (await _station(window, task, admission.texts).respond(view, "confirm")).answer:
                return admission
        typed = await _station(window, task, texts).respond(CheckIn(refused=refused), "check-in")
        try:
            admission, refused = admit_id(str(typed.answer)), False
        except InputError as error:
            log.warning("%s", error)
            admission, refused = None, True
