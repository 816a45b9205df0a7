"""Finds stored sessions and reads them."""

from collections.abc import Sequence
from pathlib import Path

from analysis.core.sessions import Session, read_session
from experiments.errors import InputError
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
        if name not in sessions or session.events > sessions[name].events:  # of two copies, the later
            sessions[name] = session
        waiting += [(folder / b.earlier.folder, b.earlier.session) for b in session.header.bookings if b.earlier]
    kept = sorted(sessions.values(), key=lambda session: session.header.created)
    human = [session for session in kept if not session.header.simulated]
    if human and len(human) < len(kept) and not include_simulated:
        notes.append(f"Left out {len(kept) - len(human)} simulated session(s). --include-simulated keeps them.")
        kept = human
    return kept, notes


def _sessions_in(folder: Path) -> list[Path]:
    if folder.name == FILE_NAME and folder.is_file():
        return [folder.parent]
    found = sorted(path.parent for path in folder.rglob(FILE_NAME))
    if not found:
        hint = " For a table of choices, use `typelab fit`." if folder.is_file() else ""
        raise InputError(f"There is no session ({FILE_NAME}) in or below {folder}.{hint}")
    return found
