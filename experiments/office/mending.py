"""Corrections that erase nothing: a mended id, and an exclusion from analysis. Each is an event with its reason."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from experiments.errors import InputError
from experiments.office.shelf import Visit, one_person, other_days, reading, sessions_of, visits
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.outputs import write_outputs
from experiments.session.record import Record
from experiments.session.study import Study, clean_id, same_id


def rename(folder: Path, old: str, typed: str, reason: str) -> list[Visit]:
    """On all the subject's days, and in the register. After a kill, the same call does the rest."""
    new, found = clean_id(typed), _every_day(folder, old)
    if new == found[0].name:
        raise InputError(f"The subject's id is {new!r} already.")
    for visit in found:
        if not visit.closed:
            raise InputError(f"The session in {visit.folder} is unfinished. Mend the id when it has ended.")
    studies = {Study((v.folder / v.header.study).resolve()) for v in found if v.header.study is not None}
    studies = {study for study in studies if study.entry(old, 1).is_file()}
    if not same_id(old, new):
        _check_free(new, old, found, studies)
    with _writing(found) as records:
        for study in studies:  # under both ids for a moment, so that a kill frees neither
            for visit in found:
                day = visit.booking.days[0]
                if visit.seated and not study.entry(new, day).exists():
                    study.register(new, day, visit.header.session, visit.folder)
            if sessions := study.withdrawals().get(old.casefold()):
                study.note_withdrawal(new, sessions)
        _note(found, records, "renamed", {"to": new, "reason": reason})
    for study in studies if not same_id(old, new) else ():
        for day in range(found[0].header.days, 0, -1):
            study.entry(old, day).unlink(missing_ok=True)
        study.withdrawal_entry(old).unlink(missing_ok=True)
    return found


def exclude(folder: Path, subject: str, reason: str, *, undo: bool = False) -> list[Visit]:
    found = [visit for visit in _every_day(folder, subject) if visit.seated]
    if not found:
        raise InputError(f"Subject {subject!r} got no seat, so they are in no analysis.")
    due = []
    for visit in found:
        with reading(visit.journal) as record:
            if visit.booking.subject in record.amendments.withdrawn:
                raise InputError(f"Subject {visit.name!r} has withdrawn, so they are in no analysis.")
            due += [visit] * ((visit.booking.subject in record.amendments.excluded) == undo)
    if not due:
        raise InputError(f"Subject {found[0].name!r} is {'not excluded' if undo else 'excluded already'}.")
    with _writing(due) as records:
        _note(due, records, "included" if undo else "excluded", {"reason": reason})
    return due


def _every_day(folder: Path, subject: str) -> list[Visit]:
    found = one_person([session / FILE_NAME for session in sessions_of(folder)], subject, folder)
    return [*found, *other_days(found)]


def _check_free(new: str, old: str, found: Sequence[Visit], studies: set[Study]) -> None:
    """Two people must not become one. Whoever has the id from an earlier try of this correction is no other."""
    journals = [visit.journal for visit in found]
    for study in studies:
        journals += [folder / FILE_NAME for folder in study.sessions_of(new)]
    own = {(visit.header.session, visit.booking.subject) for visit in found}
    for journal in journals:
        if not journal.is_file():
            raise InputError(f"The id {new!r} is registered for {journal.parent}. Choose another.")
        for other in visits([journal], new):
            if (other.header.session, other.booking.subject) not in own and not same_id(other.booking.subject, old):
                raise InputError(
                    f"The id {new!r} is taken, in {other.folder}. If two subjects have swapped ids, "
                    "give one of them a third id first."
                )


@contextmanager
def _writing(found: Sequence[Visit]) -> Iterator[list[Journal]]:
    with ExitStack() as held:
        yield [held.enter_context(Journal.open(visit.folder, write=True)) for visit in found]


def _note(found: Sequence[Visit], journals: Sequence[Journal], kind: str, data: dict[str, str]) -> None:
    for visit, journal in zip(found, journals, strict=True):
        journal.append(kind, data, visit.booking.subject)
        journal.commit()
    for journal in journals:
        write_outputs(Record(journal))
