"""The commands for a room of PCs."""

import re
import secrets
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.errors import InputError
from experiments.tasks import find_task
from typelab.cli import options


def serve(
    task: options.TaskName,
    seats: Annotated[int, Option(min=1, max=1000, metavar="N", help="Seats in the room, those of bots included.")],
    host: options.Host = None,
    port: Annotated[int | None, Option(min=0, max=65535, metavar="P", help="By default 8642; 0 picks one.")] = None,
    bots: Annotated[int, Option(min=0, metavar="M", help="Bots in the last seats, flagged and unpaid.")] = 0,
    code: Annotated[str | None, Option("--code", metavar="CODE", help="The join code; by default a new one.")] = None,
    design: options.DesignFile = None,
    study: options.StudyFolder = None,
    out: options.NewSession = None,
    seed: options.TaskSeed = None,
    certificate: options.Certificate = None,
    key: options.Key = None,
    auto: Annotated[bool, Option("--auto", help="Start when all seats are taken, and exit at the end.")] = False,
    rehearsal: Annotated[
        bool, Option("--rehearsal", help="Mark all data as simulated, register nobody, and let bots join.")
    ] = False,
    pace: options.Pace = 0,
    no_analysis: options.NoAnalysis = False,
) -> None:
    """Run a session for a room of stations and browsers, with a monitor."""
    from experiments.drives import warn_if_unsafe
    from experiments.lab import load_lab
    from experiments.room.server import Address
    from experiments.room.wire import DEFAULT_PORT
    from experiments.session.admission import check_default_design
    from experiments.session.booking import new_header
    from experiments.session.design import RoomDesign
    from experiments.session.header import portable
    from experiments.session.matching import spare_and_stand_ins
    from experiments.session.outputs import check_free
    from experiments.session.study import Study
    from experiments.session.study_file import expected_ids
    from experiments.session.texts import load_texts
    from typelab.cli.wiring import hosting
    from typelab.cli.wiring.unfinished import check_none_stranded

    found = find_task(task)
    lab = load_lab()
    texts = load_texts(found.name, lab.design_of(found.design, design))
    if code is not None and not re.fullmatch(r"[A-Za-z0-9]{6,40}", code):
        raise InputError("--code takes 6 to 40 letters and digits.")
    if bots > seats:
        raise InputError(f"--bots ({bots}) take some of the --seats ({seats}), so there cannot be more of them.")
    if isinstance(texts.design, RoomDesign):
        spare_and_stand_ins(texts.design, seats)
    simulated = rehearsal or bots == seats
    register = Study(study or lab.data / found.name)
    expected_ids(register.folder)  # a slip in the study's file must not wait for the first check-in
    folder = out or register.folder / f"{datetime.now():%Y-%m-%d-%H%M%S}-{'rehearsal' if simulated else 'room'}"
    address = Address(host, DEFAULT_PORT if port is None else port, certificate, key)
    check_none_stranded(register.folder, folder, address, code, simulated=simulated)
    if design is None and not simulated:
        check_default_design(found, register, texts.design)
    check_free(folder)
    warn_if_unsafe(folder)
    kept_in = None if simulated else portable(register.folder, folder)
    header = new_header(found, texts, [], seed, pace_s=pace, study=kept_in, simulated=simulated)
    seated = hosting.with_bots(found, header, seats, bots)
    hosting.begin(found, seated, folder, address, seats, code, auto=auto or bots == seats, analyse=not no_analysis)


def join(
    address: Annotated[str, Argument(metavar="ADDRESS", help="The server's HOST:PORT.")],
    seat: Annotated[int, Option(min=1, max=1000, metavar="K", help="This PC's seat.")],
    code: Annotated[str, Option("--code", metavar="CODE", prompt="Join code", help="As the server shows it.")],
    trust: Annotated[Path | None, Option(metavar="FILE", help="Use TLS, and trust this PEM certificate.")] = None,
    tracker: options.TrackerKind = None,
    tracker_address: options.TrackerAddress = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For an EyeLink's files; by default under data/stations.")
    ] = None,
    windowed: options.Windowed = False,
    bot: Annotated[str | None, Option(metavar="NAME", help="Let this bot answer, in a rehearsal.")] = None,
    design: Annotated[Path | None, Option(metavar="FILE", help="The server's design, for a bot.")] = None,
    stay: Annotated[
        bool, Option("--stay", help="Stay up after the session, and join each later one that has the same --code.")
    ] = False,
) -> None:
    """Make this PC a station of a room. It reconnects by itself."""
    from experiments.room.connection import Connection
    from experiments.room.wire import Hello
    from experiments.station.window import require_psychopy
    from typelab.cli.wiring import joining
    from typelab.cli.wiring.paying import STOPPED
    from typelab.cli.wiring.tracking import Tracking

    tracking = Tracking.given(tracker, tracker_address)
    if design and not bot:
        raise InputError("--design goes with --bot. A person's station gets all that it needs from the server.")
    if len(code) > 100:
        raise InputError("That is too long for a join code.")
    if not bot:
        require_psychopy()  # before the seat is taken
    fields = {"seat": seat, "code": code, "station": secrets.token_hex(16), "bot": bool(bot), "tracker": tracking.kind}
    connect = partial(Connection, address, Hello.model_validate(fields), trust, stays=stay)
    if bot:
        joining.as_bot(connect, seat, bot, design, stay=stay)
    elif not (joining.for_good if stay else joining.once)(connect, seat, tracking, out, windowed):
        print("Stopped. Join this seat again, here or at another PC, to go on.")
        raise SystemExit(STOPPED)
