"""Finds the journals in a folder, and the subjects in them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from experiments.errors import InputError, suggestion
from experiments.session.header import Booking, Header
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.record import Record
from experiments.session.study import Study, same_id


def is_session(folder: Path) -> bool:
    return (folder.name == FILE_NAME and folder.is_file()) or (folder / FILE_NAME).is_file()


def home_of(folder: Path) -> Path:
    """A session may be named by its journal."""
    return folder.parent if folder.name == FILE_NAME and folder.is_file() else folder


def sessions_in(folder: Path) -> list[Path]:
    """The folders of the sessions in or below this one, copies included."""
    if folder.name == FILE_NAME and folder.is_file():
        return [folder.parent]
    linked = folder.glob(f"*/{FILE_NAME}")  # rglob follows no link to a folder
    found = sorted({path.parent for path in (*folder.rglob(FILE_NAME), *linked)})
    if not found:
        raise InputError(f"There is no session ({FILE_NAME}) in or below {folder}.")
    return found


def outside(folder: Path) -> list[Path]:
    """The sessions that belong to a study in this folder, and lie elsewhere."""
    home, here = folder.resolve(), Path.cwd().resolve()
    studies = [Study(register.parent) for register in (folder / "register", *folder.glob("*/register"))]
    found = {each for study in studies for each in study.outside() if not each.is_relative_to(home)}
    return sorted(each.relative_to(here) if each.is_relative_to(here) else each for each in found)


def sessions_of(folder: Path) -> list[Path]:
    """Those in the folder, and those elsewhere that its register knows."""
    beyond = [] if is_session(folder) else outside(folder)
    return [*sessions_in(folder), *beyond] if not beyond or any(folder.rglob(FILE_NAME)) else beyond


@contextmanager
def reading(journal: Path) -> Iterator[Record]:
    with Journal.open_copy(journal) as opened:
        yield Record(opened)


def newness(record: Record) -> tuple[int, int]:
    """Of two copies of a session, the one with more of this counts. Erasure makes a journal shorter."""
    return len(record.amendments.withdrawn), record.journal.count()


def distinct(folders: Iterable[Path]) -> tuple[list[Path], list[str]]:
    """One copy of each session, the oldest session first, and notes on the other copies."""
    copies: dict[str, list[tuple[tuple[int, int], int, Path]]] = {}
    created = {}
    for folder in {folder.resolve(): folder for folder in folders}.values():
        with reading(folder / FILE_NAME) as record:
            created[record.header.session] = record.header.created
            copies.setdefault(record.header.session, []).append((newness(record), -len(str(folder)), folder))
    best = {session: max(own)[-1] for session, own in copies.items()}
    notes = [
        f"{folder} is a copy of {best[session]}, and is not counted."
        for session, own in copies.items()
        for *_, folder in own
        if folder != best[session]
    ]
    return [best[session] for session in sorted(best, key=created.__getitem__)], notes


@dataclass(frozen=True)
class Visit:
    """A subject in one journal."""

    journal: Path
    header: Header
    booking: Booking
    name: str  # their id now
    closed: bool
    seated: bool  # and not sent home

    @property
    def folder(self) -> Path:
        return self.journal.parent


def visits(journals: Iterable[Path], subject: str) -> list[Visit]:
    """The oldest first."""
    found = []
    for journal in journals:
        with reading(journal) as record:
            if (booking := record.find(subject)) and not booking.stand_in:
                name, seated = record.amendments.name(booking.subject), booking.subject not in record.sent_home()
                found.append(Visit(journal, record.header, booking, name, record.closed, seated))
    return sorted(found, key=lambda visit: visit.header.created)


def one_person(journals: Sequence[Path], subject: str, where: Path) -> list[Visit]:
    """Refuses an id that nobody has, or that two people have. Bots are numbered alike in every simulation."""
    found = visits(journals, subject)
    if not found:
        raise InputError(_unknown(journals, subject, where))
    firsts = {
        visit.header.session: visit.folder
        for visit in found
        if visit.seated and not visit.booking.earlier and not visit.header.simulated
    }
    if len(firsts) > 1:
        raise InputError(
            f"The id {subject!r} has begun {len(firsts)} times in {where}, and may be that of different people. "
            "Name one study or session at a time:" + "".join(f"\n    {folder}" for folder in firsts.values())
        )
    return found


def _unknown(journals: Iterable[Path], subject: str, where: Path) -> str:
    known: dict[str, None] = {}
    for journal in journals:
        with reading(journal) as record:
            for played, name in record.amendments.names.items():
                if same_id(played, subject):
                    return f"The id {subject!r} has been mended to {name!r}. Use that."
            known |= {record.amendments.name(b.subject): None for b in record.header.bookings if not b.stand_in}
    close = suggestion(subject, known)
    return f"There is no subject {subject!r} in {where}. {close if known and len(close) < 300 else ''}".strip()


def other_days(found: Sequence[Visit]) -> list[Visit]:
    """The same person's sessions beside these, as far as their study's register and their journals lead to them."""
    folders = []
    for visit in found:
        if visit.booking.earlier:
            folders.append((visit.folder / visit.booking.earlier.folder).resolve())
        if visit.header.study is not None:
            folders += Study(visit.folder / visit.header.study).sessions_of(visit.name)
    sessions = {visit.header.session for visit in found}
    earlier = {visit.booking.earlier.session for visit in found if visit.booking.earlier}
    journals = [folder / FILE_NAME for folder in dict.fromkeys(f.resolve() for f in folders) if is_session(folder)]
    beside = [visit for visit in visits(journals, found[0].name) if visit.header.session not in sessions]
    linked = []
    for visit in beside:
        before = visit.booking.earlier
        if visit.header.session in earlier or (before and before.session in sessions):
            linked.append(visit)
            sessions.add(visit.header.session)
    return linked + (other_days([*found, *linked]) if linked else [])
