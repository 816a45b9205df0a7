"""A session's beginning: its header, its bots, and who is checked in."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from itertools import count
from typing import Any

from experiments.errors import InputError
from experiments.session.clocks import sets_limits
from experiments.session.columns import Clocked, Column, How, QuizAttempt, Row, Treated, Who, columns_of, scoped
from experiments.session.design import GroupDesign, RoomDesign, build_design, differences, identity
from experiments.session.header import Booking, Header, software_versions
from experiments.session.journal import FORMAT_VERSION, Journal
from experiments.session.matching import treatments_apart
from experiments.session.sources import warn_of_unkept
from experiments.session.streams import Stream
from experiments.session.task import Task, sources_of
from experiments.session.texts import Texts

OUR_TABLES = ("payments", "subjects", "codebook")


def new_header(
    task: Task[Any],
    texts: Texts,
    bookings: Sequence[Booking],
    seed: int | None,
    *,
    pace_s: float = 0.0,
    study: str | None = None,
    simulated: bool = False,
) -> Header:
    design = texts.design.model_dump(mode="json")
    session_seed = secrets.token_hex(16) if seed is None else str(seed)
    if simulated:
        # A simulation is a function of its inputs, down to its id and its payment draws.
        booked = [booking.model_dump(exclude_defaults=True) for booking in bookings]
        inputs = json.dumps([task.name, session_seed, identity(texts.design), booked])
        session = "sim-" + hashlib.sha256(inputs.encode()).hexdigest()[:12]
        secret = hashlib.sha256(f"payment|{session_seed}".encode()).hexdigest()
    else:
        session, secret = "lab-" + secrets.token_hex(6), secrets.token_hex(32)
    sources = sources_of(task)
    for files in sources.values():
        warn_of_unkept(files)
    if sources and (lost := differences(texts.design, build_design(task.design, design, "The journal"))):
        raise InputError(f"The design key {lost[0]} would not come back equal from the journal. Declare its full type.")
    return Header(
        session=session,
        created=datetime.now(UTC),
        task=task.name,
        design=design,
        days=texts.design.day_count(),
        texts=texts.sources,
        tables=_tables(task, texts),
        bookings=tuple(bookings),
        study=study,
        simulated=simulated,
        pace_s=pace_s,
        seed=session_seed,
        secret=secret,
        script=task.fingerprint(),
        versions=software_versions(),
        format=FORMAT_VERSION,
        sealed=task.draws is None or task.draws(texts.design),
        sources={name: dict(files) for name, files in sources.items()},
    )


def _tables(task: Task[Any], texts: Texts) -> dict[str, tuple[Column, ...]]:
    tables: dict[str, tuple[Column, ...]] = {}
    who = Treated if texts.design.treatment_names() else Who
    for part, own in zip(task.parts or [task], texts.parts, strict=True):
        rows: tuple[type[Row], ...] = part.rows_for(own.design) if part.rows_for else part.rows
        rows = (*rows, QuizAttempt) if own.questions or not task.parts else rows
        timed = sets_limits(part._sources)
        for row in rows:
            clocked = [Clocked] if timed and row is not QuizAttempt and "ran_out" not in row.model_fields else []
            name, columns = scoped(part.name if task.parts else "", row.table), columns_of(who, row, How, *clocked)
            names = {column.name for column in columns}
            taken = name.casefold() in OUR_TABLES or {column.name for column in tables.get(name, columns)} != names
            if taken or not re.fullmatch(r"\w[\w .-]*", name):
                raise InputError(
                    f"{part.name}/task.py: {row.__name__} cannot go into the table {row.table!r}, which "
                    f"{'has other columns' if taken else 'is no name for a file'}. "
                    'Give each class of rows a table of its own, with a line such as table = "beliefs".'
                )
            tables[name] = columns
    return tables


def book_bots(task: Task[Any], days: int, subjects: int, seed: int, population: Mapping[str, float]) -> list[Booking]:
    """Each simulated subject draws a bot from the population, and plays all days in one session."""
    for name in population:
        task.cast(name)
    return [
        Booking(subject=str(n), days=tuple(range(1, days + 1)), bot=Stream(str(seed), "type", n).weighted(population))
        for n in range(1, subjects + 1)
    ]


def book_stand_ins(bots: Iterable[str], others: Sequence[Booking]) -> list[Booking]:
    """Programs that play beside people. They are never paid, and their answers are flagged."""
    taken = {booking.subject.casefold() for booking in others}
    ids = (subject for n in count(1) if (subject := f"program-{n}") not in taken)
    return [Booking(subject=next(ids), days=(1,), bot=bot, stand_in=True) for bot in bots]


def pilot_company(task: Task[Any], design: RoomDesign) -> int:
    """How many bots let one person play every match."""
    if not isinstance(design, GroupDesign):
        return task.pilot_bots
    size = design.group_size()
    strangers = design.match_count() * (1 + design.room.fixed_roles) if design.room.matching == "strangers" else 0
    heads = (max(task.pilot_bots, strangers - design.room.fixed_roles) + size) // size * size
    return heads * (treatments_apart(design) if strangers else 1) - 1


def drawn_bots(task: Task[Any], number: int, seed: str) -> list[str]:
    return [Stream(seed, "type", n).weighted(task.shares) for n in range(1, number + 1)]


def check_in(journal: Journal, header: Header, subject: str, day: int) -> None:
    """From this event on, the day's fee is owed."""
    journal.append("check_in", {"fee": str(header.payment_rules.show_up)}, subject, day)


def send_home(journal: Journal, header: Header, booking: Booking, reason: str) -> None:
    """With the fee, before the start."""
    check_in(journal, header, booking.subject, booking.days[0])
    journal.append("aborted", {"reason": reason, "spare": True}, booking.subject, booking.days[0])
