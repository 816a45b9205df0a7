"""Where a study stands: its sessions, its subjects by treatment, who is due back, and its money."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from analysis.core.pool import Pool
from analysis.core.sessions import Session, read_session
from experiments.errors import InputError
from experiments.office import ledger, withdrawal
from experiments.office.shelf import distinct, outside, reading, sessions_of
from experiments.session.admission import due_from
from experiments.session.journal import FILE_NAME, is_idle
from experiments.session.study import Study
from experiments.session.study_file import FILE_NAME as STUDY_FILE
from experiments.session.study_file import expected_ids
from experiments.session.treatments import treatments_in

# What has become of a subject. The first that holds on any of their days counts.
FATES = ("withdrawn", "excluded", "unfinished", "left early", "complete", "due back")


@dataclass(frozen=True)
class Sitting:
    session: Session
    state: str
    subjects: int
    money: list[ledger.Entry]


@dataclass(frozen=True)
class Due:
    subject: str
    day: int
    last_here: datetime
    earliest: datetime
    held: Decimal
    currency: str


@dataclass(frozen=True)
class Status:
    sittings: list[Sitting]
    treatments: dict[str, Counter[str]]  # how many subjects have each fate
    due: list[Due]
    money: list[ledger.Entry]  # of simulated sessions only if there are no others
    not_come: list[str]  # of the expected ids
    notes: list[str]


def status(folder: Path) -> Status:
    folders, notes = [], withdrawal.unfinished(folder)
    has_file = (folder / STUDY_FILE).is_file()
    begun = not has_file or any(folder.rglob(FILE_NAME)) or bool(outside(folder))
    for each in sessions_of(folder) if begun else ():
        try:
            with reading(each / FILE_NAME) as record:
                names = [record.amendments.name(subject) for subject in record.not_erased()]
            notes += [
                f"{each} still holds the answers of {name}, who has withdrawn. Withdraw them again." for name in names
            ]
            folders.append(each)
        except (InputError, ValueError) as error:
            notes.append(f"{each} is not counted: {error}")
    if begun and not folders:
        raise InputError(" ".join(notes))
    folders, copies = distinct(folders)
    sessions, money = [read_session(each) for each in folders], ledger.entries(folders)
    counted = [session for session in sessions if not session.header.simulated] or sessions
    if len(counted) < len(sessions):
        notes.append(f"{len(sessions) - len(counted)} simulated session(s) count neither as subjects nor as money.")
    money_of: dict[str, list[ledger.Entry]] = {session.header.session: [] for session in sessions}
    for entry in money:
        money_of[entry.header.session].append(entry)
    sittings = [Sitting(s, _state(s), len(_seated(s)), money_of[s.header.session]) for s in sessions]
    treatments, due = _people(counted)
    notes += [
        f'{e.subject} has withdrawn, and their fee is still held. Pay it with: typelab pay "{e.folder}" '
        f'--release "{e.subject}"'
        for sitting in sittings
        for e in sitting.money
        if e.state == "held" and e.subject in sitting.session.withdrawn
    ]
    expected = expected_ids(folder) if has_file else None
    not_come = [subject for subject in dict.fromkeys(expected or ()) if not Study(folder).entry(subject, 1).exists()]
    real = [entry for session in counted for entry in money_of[session.header.session]]
    return Status(sittings, treatments, due, real, not_come, [*notes, *copies, *_missing(folder, sessions)])


def _state(session: Session) -> str:
    if session.closed:
        return "closed"
    return "running" if (session.folder / ".lock").exists() and not is_idle(session.folder) else "interrupted"


def _seated(session: Session) -> list[str]:
    return [b.subject for b in session.header.bookings if not b.stand_in and b.subject not in session.sent_home]


def _people(sessions: Sequence[Session]) -> tuple[dict[str, Counter[str]], list[Due]]:
    treatments: dict[str, Counter[str]] = {}
    due: list[Due] = []
    tasks = dict.fromkeys(session.header.task for session in sessions)
    for task in tasks:
        pool = Pool(tuple(session for session in sessions if session.header.task == task), ())
        fates: dict[str, str] = {}
        last: dict[str, Due | None] = {}
        names = {s.header.session: name for name, own in pool.by_treatment().items() for s in own.sessions}
        treated: dict[str, str] = {}
        for session in pool.sessions:
            for subject, fate, next_day, assigned in _days(session):
                label = pool.labels[session.header.session, subject]
                fates[label], last[label] = min(fate, fates.get(label, fate), key=FATES.index), next_day
                treated[label] = assigned or names[session.header.session]
        due += [each for label, each in last.items() if each and fates[label] not in ("withdrawn", "unfinished")]
        for label, fate in fates.items():
            name = f"{task}: " * (len(tasks) > 1) + treated[label]
            treatments.setdefault(name, Counter())[fate] += 1
    return treatments, sorted(due, key=lambda each: each.earliest)


def _days(session: Session) -> Iterator[tuple[str, str, Due | None, str | None]]:
    """Each subject with their fate, their next day, and the treatment that they were assigned to, if any."""
    header = session.header
    with reading(session.folder / FILE_NAME) as record:
        bookings = {record.amendments.name(booking.subject): booking for booking in record.header.bookings}
        assigned = treatments_in(record.journal)
        for subject in _seated(session):
            booking, next_day = bookings[subject], None
            payment, study = record.payment(booking), Study(record.study)
            state = payment.status if payment else "interrupted"
            more = booking.days[-1] < header.days and state not in ("interrupted", "released")
            came = state == "carried" or study.entry(subject, booking.days[-1] + 1).exists()
            if more and payment and not came:
                earliest = due_from(study, record, booking)
                next_day = Due(
                    subject, booking.days[-1] + 1, header.created, earliest, payment.held, payment.rules.currency
                )
            holds = (
                subject in session.withdrawn,
                subject in session.excluded,
                state == "interrupted",
                state in ("aborted", "released"),
                next_day is None,
                True,
            )
            yield subject, FATES[holds.index(True)], next_day, assigned.get(booking.subject)


def _missing(folder: Path, sessions: Sequence[Session]) -> Iterator[str]:
    here = {session.header.session for session in sessions}
    for session, entry in Study(folder).registered().items():
        if session not in here:
            yield f"The register has session {session} ({entry.name}), which is gone and is not counted."
