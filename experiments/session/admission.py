"""Checking a person in: is this id new, due for its next day, or used up?"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from experiments.errors import InputError
from experiments.session.booking import book_stand_ins, check_in, drawn_bots, new_header, pilot_company
from experiments.session.design import Design, RoomDesign, build_design, differences
from experiments.session.header import Booking, Earlier, Header, portable
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.outputs import check_free, write_outputs
from experiments.session.record import Record
from experiments.session.study import Study, clean_id, same_id
from experiments.session.study_file import FILE_NAME as STUDY_FILE
from experiments.session.study_file import expected_ids, read_study_file
from experiments.session.task import Task
from experiments.session.texts import Texts


@dataclass(frozen=True)
class Admission:
    subject: str
    day: int
    texts: Texts
    previous: Path | None = None
    last_here: date | None = None


def admit(task: Task[Any], study: Study, typed: str, texts: Texts, design_given: bool) -> Admission:
    """Decide the subject's day, without registering it. A later day keeps the design of the first."""
    subject = clean_id(typed)
    if subject.casefold() in study.withdrawals():
        raise InputError(f"Subject {subject!r} has withdrawn from this study. If they consent anew, use another id.")
    folders = study.sessions_of(subject)
    if not folders:
        subject = _as_expected(study, subject)
        if not design_given:
            check_default_design(task, study, texts.design)
        return Admission(subject, 1, texts)
    previous = folders[-1]
    if not (previous / FILE_NAME).is_file():
        raise InputError(
            f"Subject {subject!r} is registered for {previous}, which is gone. Put that session back, "
            f"or delete {study.entry(subject, len(folders))} to free the id."
        )
    with Journal.open(previous) as journal:
        record = Record(journal)
        header = record.header
        if header.task != task.name:
            raise InputError(f"Subject {subject!r} did {header.task} in this study. Use another --study.")
        if not record.closed:
            raise InputError(
                f"Subject {subject!r} has an unfinished session. Continue it with "
                f'`typelab resume "{previous}"`, or end it with `typelab pay "{previous}" --close`.'
            )
        if len(folders) >= header.days:
            raise InputError(f"Subject {subject!r} has already taken part ({previous}). Use another id.")
        _check_gap(study, record, record.booking(subject))
        subject = record.amendments.name(record.booking(subject).subject)
    design = build_design(task.design, header.design, previous)
    if not design_given:
        texts = Texts(task.name, header.texts, design)
    elif changed := differences(design, texts.design):
        raise InputError(
            f"Subject {subject!r} began under a design with another {', '.join(changed)}. "
            "Leave out --design to go on with theirs."
        )
    return Admission(subject, len(folders) + 1, texts, previous, header.created.astimezone().date())


def _as_expected(study: Study, subject: str) -> str:
    """Spelt as on the study's list, if it has one."""
    expected = expected_ids(study.folder)
    listed = subject if expected is None else next((each for each in expected if same_id(each, subject)), None)
    if listed is None:
        raise InputError(
            f"Subject {subject!r} is not on the list of expected ids. Check the id, or add it to the list that "
            f"{study.folder / STUDY_FILE} gives."
        )
    return listed


def due_from(study: Study, record: Record, booking: Booking) -> datetime:
    """When a subject whose day in this session is over may come for the next."""
    ends = record.journal.events("check_in", "finished", "aborted", subject=booking.subject)
    gap = timedelta(hours=read_study_file(study.folder).door.least_gap_hours)
    return (ends[-1].time if ends else record.header.created) + gap


def _check_gap(study: Study, record: Record, booking: Booking) -> None:
    # Without a gap, a PC whose clock is behind must not turn anybody away.
    hours = read_study_file(study.folder).door.least_gap_hours
    if hours and datetime.now(UTC) < (due := due_from(study, record, booking)):
        raise InputError(
            f"Subject {record.amendments.name(booking.subject)!r} is too early for their next day, which may begin at "
            f"{(due + timedelta(seconds=59)).astimezone():%Y-%m-%d %H:%M}. {study.folder / STUDY_FILE} sets "
            f"least_gap_hours = {hours:g}."
        )


def booking_of(admission: Admission, folder: Path, seat: int | None = None) -> Booking:
    earlier = _earlier(admission, folder) if admission.previous else None
    return Booking(subject=admission.subject, days=(admission.day,), earlier=earlier, seat=seat)


def open_session(task: Task[Any], study: Study, admission: Admission, folder: Path, seed: int | None) -> Journal:
    """Register the subject and create their journal, bringing forward any money held from the day before."""
    subject, day = admission.subject, admission.day
    check_free(folder)
    bookings = [booking_of(admission, folder)]
    header = new_header(task, admission.texts, bookings, seed, study=portable(study.folder, folder))
    if isinstance(design := admission.texts.design, RoomDesign):
        bookings += book_stand_ins(drawn_bots(task, pilot_company(task, design), header.seed), bookings)
        header = header.model_copy(update={"bookings": tuple(bookings)})

    def begin(journal: Journal) -> None:
        study.register(subject, day, header.session, folder)
        check_in(journal, header, subject, day)

    try:
        return Journal.create(folder, header.model_dump(mode="json"), begin)
    except InputError:
        study.forget(subject, header.session)
        raise


def mark_carried(header: Header, folder: Path) -> None:
    """Tell each earlier day's journal that its held money is now paid from here. Safe to repeat."""
    for booking in header.bookings:
        earlier = booking.earlier
        if earlier and earlier.account and (folder / earlier.folder / FILE_NAME).is_file():
            with Journal.open(folder / earlier.folder, write=True) as journal:
                record, note = Record(journal), {"session": header.session}
                subject = (record.find(booking.subject) or booking).subject  # as it was then, if it has been mended
                noted = any(event.data == note for event in journal.events("carried", subject=subject))
                if record.header.session == earlier.session and not noted:
                    journal.append("carried", note, subject)
                    journal.commit()
                    write_outputs(record)


def _earlier(admission: Admission, folder: Path) -> Earlier:
    assert admission.previous is not None
    with Journal.open(admission.previous) as journal:
        record = Record(journal)
        booking = record.booking(admission.subject)
        payment = record.payment(booking)
        assert payment is not None, "people check in as their journal is made"
        right = sum(row["correct"] for row in record.tables()["quiz"] if row["subject"] == payment.subject)
        paid = Decimal(0) if payment.deferred or payment.rules.pay_each_day else payment.owed - payment.adjustments
        return Earlier(
            session=record.header.session,
            folder=portable(admission.previous, folder),
            # "carried" counts too. The register has no later day, so the one that took it was thrown away.
            account=payment.account if payment.deferred else None,
            paid=paid + payment.paid_before,
            quiz_passed=right >= len(admission.texts.questions)
            or bool(booking.earlier and booking.earlier.quiz_passed),
        )


def check_default_design(task: Task[Any], study: Study, default: Design) -> None:
    """A forgotten --design would run, and pay, a newcomer under other rules than the rest of the study."""
    latest = study.latest_session()
    if latest is None or not (latest / FILE_NAME).is_file():
        return
    with Journal.open(latest) as journal:
        header = Record(journal).header
    if header.task == task.name:
        theirs = build_design(task.design, header.design, latest)
        if changed := differences(theirs, default) + ["instructions"] * bool(
            theirs.instructions and not default.instructions
        ):
            raise InputError(
                f"This study's last session had its own design ({', '.join(changed)}), so a new subject needs "
                f"--design FILE. For the defaults, save the output of `typelab design {task.name}` and give that."
            )
