"""Erases a subject from the sessions in a folder. Each step can be done again, so a kill leaves nothing to undo."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from devices.gaze.manifest import Manifest
from experiments.errors import InputError
from experiments.files import copies_of, read_text, write_text
from experiments.office import erasure, traces
from experiments.office.shelf import Visit, home_of, is_session, one_person, other_days, outside, reading, sessions_of
from experiments.office.trimming import trimmed
from experiments.session.cells import to_csv
from experiments.session.header import Header, portable
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.outputs import GAZE, pages, table_files, write_outputs
from experiments.session.record import Record
from experiments.session.study import Study, clean_id, file_stem
from experiments.session.task import Task

_UNFINISHED = "withdrawal-unfinished-{}.json"


@dataclass(frozen=True)
class Withdrawal:
    """All that will be done, found without changing anything."""

    folder: Path
    visits: list[Visit]
    # Journals that have brought an erased day forward: a later day's, or one where a check-in was taken back.
    mentions: dict[Path, str]  # with the id there
    manifests: dict[Manifest, list[str]]  # with the subject's recordings
    recordings: dict[Path, list[str]]  # by journal, with those that an earlier try has struck off
    files: list[Path]  # to delete
    beyond: dict[Path, str]
    elsewhere: list[Visit]  # the subject's other days

    @property
    def name(self) -> str:
        return self.visits[0].name


def prepare(folder: Path, typed: str, stations: Path) -> Withdrawal:
    """`stations` is where this PC keeps recordings when it is a station of a room."""
    sessions_of(folder)
    folder, subject = home_of(folder), clean_id(typed)
    beside = [] if is_session(folder) else outside(folder)
    journals, unreadable = _readable([journal for root in (folder, *beside) for journal in traces.journals_in(root)])
    found = one_person(journals, subject, folder)
    found += _before_mending(journals, found)
    closed = {visit.header.session for visit in found if visit.closed}
    for visit in found:
        if visit.header.session not in closed:  # a backup from the middle of a session will never be resumed
            raise InputError(
                f"The session in {visit.folder} is unfinished, so nothing was erased. Let it end, or end it with "
                f'`typelab pay "{visit.folder}" --close`. That fixes the amount to pay.'
            )
    studies = _studies(found) if is_session(folder) else set()
    places = [folder, *beside, *studies, *[stations] * stations.is_dir()]
    manifests: dict[Manifest, list[str]] = {}
    recordings, written, texts = {}, set(), set()
    for visit in found:
        own = {each: traces.recordings(visit, each) for each in traces.manifests(visit, places)}
        manifests |= {manifest: names for manifest, names in own.items() if names}
        with reading(visit.journal) as record:
            before = record.amendments.withdrawn.get(visit.booking.subject)
            texts |= erasure.typed_texts(record, visit.booking.subject)
            if visit.journal.name == FILE_NAME:
                written |= {path.resolve() for path, _ in _derived(record)}
        struck = before.data["recordings"] if before else []
        recordings[visit.journal] = sorted({*struck, *(name for names in own.values() for name in names)})
    files = traces.files_of_recordings({name for names in recordings.values() for name in names}, places)
    written |= {file.resolve() for file in (*files, *(manifest.path for manifest in manifests))}
    left = traces.traces([folder, *beside], found, written, texts)
    for study in studies:
        around = traces.traces([study], found, written, texts)
        # Another session's folder is not this command's to change. Its report is, if it was made from this one.
        left.derived += around.derived
        left.beyond |= {path: what for path, what in around.beyond.items() if not is_session(path.parent)}
        left.beyond |= dict.fromkeys(_copies(study, found), "a copy of this session")
    theirs = {visit.journal for visit in found}
    mentions = {journal: subject for journal in journals if journal not in theirs and _took_back(journal, subject)}
    beyond = {path.resolve(): what for path, what in (left.beyond | unreadable).items() if not _is_ours(path)}
    files = list(dict.fromkeys(file.resolve() for file in (*files, *left.derived)))
    elsewhere = [visit for visit in other_days(found) if not _is_erased(visit)]
    erased = {visit.header.session for visit in found}
    for visit in elsewhere:
        if visit.booking.earlier and visit.booking.earlier.session in erased:
            mentions[visit.journal] = visit.booking.subject
    return Withdrawal(folder, found, mentions, manifests, recordings, files, beyond, elsewhere)


def carry_out(plan: Withdrawal, task_of: Callable[[Header], Task[Any]]) -> None:
    with ExitStack() as held:  # all locks first, so that a session which is still open stops this before it begins
        paths = [*(visit.journal for visit in plan.visits), *plan.mentions]
        journals = {path: held.enter_context(Journal.open_copy(path, write=True)) for path in paths}
        mark = plan.folder / _UNFINISHED.format(file_stem(plan.name))
        folders = [portable(visit.folder, plan.folder) for visit in plan.visits]
        write_text(mark, json.dumps({"subject": plan.name, "folders": folders}))
        try:
            _erase(plan, journals, task_of)
        except InputError as error:
            raise InputError(f"{error} The withdrawal is not complete: run this command again.") from None
        traces.remove(mark)


def _erase(plan: Withdrawal, journals: dict[Path, Journal], task_of: Callable[[Header], Task[Any]]) -> None:
    for visit in plan.visits:
        if visit.header.study is not None and _registers(study := Study(visit.folder / visit.header.study), visit):
            study.note_withdrawal(visit.name, [visit.header.session])
    for file in plan.files:
        traces.remove(file)
    for visit in plan.visits:
        journal, trim = journals[visit.journal], None
        with suppress(InputError):  # without a lab's own task, all that its partners were told stays
            trim = partial(trimmed, task_of(visit.header)) if journal.events("met") else None
        journal.rewrite(erasure.remaining(Record(journal), visit.booking.subject, plan.recordings[visit.journal], trim))
        if visit.journal.name == FILE_NAME:
            _write_again(Record(journal))
    for path, subject in plan.mentions.items():
        if events := erasure.without_mentions(Record(journals[path]), subject):
            journals[path].rewrite(events)
        if path.name == FILE_NAME:
            _write_again(Record(journals[path]))
    for manifest, names in plan.manifests.items():
        traces.strike(manifest, names)


def _write_again(record: Record) -> None:
    write_outputs(record)
    for path, text in _derived(record):
        if text is None:
            traces.remove(path)
        elif path.read_bytes() != text.encode():
            raise InputError(f"{path} is open in another program, and still has its old content. Close it.")


def _derived(record: Record) -> Iterator[tuple[Path, str | None]]:
    """Each file that is made from this journal, with its content, or None if there is none to write any more."""
    payments = record.payments()
    files: dict[str, str | None] = {"gaze.csv": None, **table_files(record, payments), **dict(pages(record, payments))}
    for name, text in files.items():
        path = record.journal.folder / name
        yield from ((each, text) for each in (path, *copies_of(path, text or to_csv(GAZE, []))))


def _readable(journals: Sequence[Path]) -> tuple[list[Path], dict[Path, str]]:
    """A damaged journal must not keep a subject in all the others."""
    good, bad = [], {}
    for journal in journals:
        try:
            with reading(journal) as record:
                _ = record.header
            good.append(journal)
        except (InputError, ValueError):
            if len(journals) == 1:
                raise
            bad[journal] = "a journal that cannot be read"
    return good, bad


def _before_mending(journals: Sequence[Path], found: Sequence[Visit]) -> list[Visit]:
    """Copies from before the id was mended, which know the subject by the old one."""
    known, older = {visit.header.session: visit for visit in found}, []
    for journal in set(journals) - {visit.journal for visit in found}:
        with reading(journal) as record:
            if (same := known.get(record.header.session)) and same.booking.subject in record.bookings:
                older.append(Visit(journal, record.header, same.booking, same.name, record.closed, same.seated))
    return older


def _took_back(journal: Path, subject: str) -> bool:
    with reading(journal) as record:
        return bool(record.journal.events("unbooked") and erasure.without_mentions(record, subject))


def _studies(found: Sequence[Visit]) -> set[Path]:
    """Those that these sessions belong to. Any folder can hold a simulation, so it counts only with a pooled report."""
    studies = set()
    for visit in found:
        study = (visit.folder.resolve() / (visit.header.study or "..")).resolve()
        if _registers(Study(study), visit) or (study / "report.html").is_file():
            studies.add(study)
    return studies


def _registers(study: Study, visit: Visit) -> bool:
    """A session that was copied out of its study still points to where that would be."""
    entry = study.entry(visit.name, visit.booking.days[0])
    return entry.is_file() and (not visit.seated or f'"{visit.header.session}"' in read_text(entry))


def _copies(study: Path, found: Sequence[Visit]) -> Iterator[Path]:
    own, played = {v.journal.resolve() for v in found}, {v.header.session: v.booking.subject for v in found}
    for journal in _readable(traces.journals_in(study))[0]:
        with reading(journal) as record:
            subject = played.get(record.header.session)
            if journal.resolve() not in own and subject and subject not in record.amendments.withdrawn:
                yield journal


def _is_erased(visit: Visit) -> bool:
    with reading(visit.journal) as record:
        return visit.booking.subject in record.amendments.withdrawn


def _is_ours(path: Path) -> bool:
    """A later day's list of subjects names the session before it, and holds nothing that a subject did."""
    return is_session(path.parent) and path.name == "subjects.csv"


def unfinished(folder: Path) -> list[str]:
    """A sentence for each withdrawal from these sessions that was cut short."""
    pattern, home, said = _UNFINISHED.format("*"), home_of(folder).resolve(), []
    for mark in (*home.rglob(pattern), *(mark for parent in home.parents[:2] for mark in parent.glob(pattern))):
        begun = json.loads(read_text(mark))
        if home in mark.parents or any((mark.parent / each).is_relative_to(home) for each in begun["folders"]):
            said.append(
                f"The withdrawal of {begun['subject']} was cut short. Finish it with: "
                f'typelab withdraw "{mark.parent}" --subject "{begun["subject"]}"'
            )
    return said
