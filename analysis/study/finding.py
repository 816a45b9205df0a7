"""Finds stored sessions and reads them."""

from collections.abc import Sequence
from pathlib import Path

from analysis.core.pool import Pool
from analysis.core.sessions import Session, read_session
from experiments.errors import InputError
from experiments.office.shelf import newness, reading, sessions_in
from experiments.session.journal import FILE_NAME


def find_sessions(folders: Sequence[Path], *, include_simulated: bool) -> tuple[list[Session], list[str]]:
    """The sessions in or below these folders, and the earlier days of their subjects. With notes on those left out."""
    waiting: list[tuple[Path, str | None]] = [(found, None) for folder in folders for found in _sessions_in(folder)]
    sessions: dict[str, Session] = {}
    notes = []
    for folder, wanted in waiting:
        if wanted in sessions:
            continue
        session = read_session(folder) if (folder / FILE_NAME).is_file() else None
        if session is None or wanted not in (None, session.header.session):
            notes.append(f"The earlier day's session {wanted} was not found at {folder}.")
            continue
        name = session.header.session
        if name not in sessions or _newness(session) > _newness(sessions[name]):
            sessions[name] = session
        waiting += [(folder / b.earlier.folder, b.earlier.session) for b in session.header.bookings if b.earlier]
    kept = sorted(sessions.values(), key=lambda session: session.header.created)
    human = [session for session in kept if not session.header.simulated]
    if human and len(human) < len(kept) and not include_simulated:
        notes.append(f"Left out {len(kept) - len(human)} simulated session(s). --include-simulated keeps them.")
        kept = human
    return _on_every_day(kept), notes


def _newness(session: Session) -> tuple[int, int]:
    """Of two copies, the later. Erasure makes a journal shorter."""
    with reading(session.folder / FILE_NAME) as record:
        return newness(record)


def _on_every_day(sessions: list[Session]) -> list[Session]:
    """An exclusion or a withdrawal is of a person, whichever of their days it is recorded in."""
    if not any(session.excluded or session.withdrawn for session in sessions):
        return sessions
    labels = Pool(tuple(sessions), ()).labels
    excluded = {labels[s.header.session, who]: reason for s in sessions for who, reason in s.excluded.items()}
    withdrawn = {labels[s.header.session, who] for s in sessions for who in s.withdrawn - s.sent_home}
    amended = []
    for session in sessions:
        seated = (b.subject for b in session.header.bookings if b.subject not in session.sent_home)
        own = {subject: labels[session.header.session, subject] for subject in seated}
        theirs = {subject: excluded[label] for subject, label in own.items() if label in excluded}
        amended.append(session.without(theirs, [subject for subject, label in own.items() if label in withdrawn]))
    return amended


def _sessions_in(folder: Path) -> list[Path]:
    try:
        return sessions_in(folder)
    except InputError as error:
        raise InputError(f"{error}{' For a table of choices, use `typelab fit`.' * folder.is_file()}") from None
