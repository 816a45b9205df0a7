"""Who is in which treatment. It follows from the seed, from who is there, and from the study's sessions so far."""

import json
import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from experiments.errors import InputError
from experiments.files import read_text, write_text
from experiments.session.design import Design, GroupDesign
from experiments.session.header import Booking
from experiments.session.journal import Journal
from experiments.session.record import Record
from experiments.session.streams import Stream

log = logging.getLogger("typelab")

FOLDER = "treatments"  # in a study, with a file of counts for each session
PATIENCE_S = 5  # for another PC that is counting


def balanced(
    design: Design,
    seed: str,
    people: Sequence[str],
    programs: Sequence[str],
    before: Mapping[str, int],
    so_far: Sequence[str] = (),
) -> dict[str, str]:
    """Each unit in turn goes to a treatment that has had the fewest in this session.

    Among those it goes to one with the fewest subjects `before`, in the study, and chance decides the rest.
    `so_far` has the treatments of those who were here first.
    """
    names, unit = design.treatment_names(), design.treatment_unit()
    everybody = [*people, *programs]
    if common := design.treatment or (so_far[0] if unit == "session" and so_far else None):
        return dict.fromkeys(everybody, common)
    size = max(1, len(everybody)) if unit == "session" else 1
    if unit == "group":
        assert isinstance(design, GroupDesign)
        size, everybody = design.group_size(), [*Stream(seed, "treated together").shuffled(people), *programs]
    units = [everybody[start : start + size] for start in range(0, len(everybody), size)]
    if len(units) > 1 and len(units[-1]) < size:  # too few for a group, so they take turns with another
        units[-2:] = [units[-2] + units[-1]]
    assigned: dict[str, str] = {}
    given, idle = Counter(so_far), set(programs)
    for number, members in enumerate(units, len(so_far)):
        # Programs only keep people company, so they open no treatment.
        among = [name for name in names if given[name]] if members[0] in idle and given.total() else names
        name = min(Stream(seed, "treatment", number).shuffled(among), key=lambda n: (given[n], before.get(n, 0)))
        given[name] += len(members)
        assigned |= dict.fromkeys(members, name)
    return assigned


def assign(record: Record, design: Design, bookings: Sequence[Booking]) -> dict[str, str]:
    """Give these a treatment, and journal it. The caller commits."""
    header, kept, so_far = record.header, _kept(record, bookings), treatments_in(record.journal)
    returning = {subject for event in record.journal.events("assigned") for subject in event.data["kept"]} | {*kept}
    with _study_counts(record) as (before, counts):
        assigned = _assigned(design, header.seed, bookings, before, kept, so_far)
        people = {booking.subject for booking in header.bookings if not booking.stand_in} - returning
        counts.update(name for subject, name in (so_far | assigned).items() if subject in people)
    record.journal.append("assigned", {"treatments": assigned, "before": dict(before), "kept": kept})
    return assigned


def follows_from_the_seed(record: Record, design: Design) -> bool:
    so_far: dict[str, str] = {}
    for data in (event.data for event in record.journal.events("assigned")):
        bookings = [booking for booking in record.header.bookings if booking.subject in data["treatments"]]
        if not design.treatment_names() or data["treatments"] != _assigned(
            design, record.header.seed, bookings, data["before"], data["kept"], so_far
        ):
            return False
        so_far |= data["treatments"]
    return True


def treatments_in(journal: Journal) -> dict[str, str]:
    return {subject: name for e in journal.events("assigned") for subject, name in e.data["treatments"].items()}


def _assigned(
    design: Design,
    seed: str,
    bookings: Sequence[Booking],
    before: Mapping[str, int],
    kept: Mapping[str, str],
    so_far: Mapping[str, str],
) -> dict[str, str]:
    people = [b.subject for b in bookings if not b.stand_in and b.subject not in kept]
    programs = [b.subject for b in bookings if b.stand_in]
    return balanced(design, seed, people, programs, before, [*so_far.values(), *kept.values()]) | dict(kept)


def _kept(record: Record, bookings: Sequence[Booking]) -> dict[str, str]:
    """A later day is played in the treatment of the first."""
    kept = {}
    for booking in bookings:
        if booking.earlier:
            with Journal.open(record.journal.folder / booking.earlier.folder) as journal:
                if name := treatments_in(journal).get(Record(journal).booking(booking.subject).subject):
                    kept[booking.subject] = name
    return kept


@contextmanager
def _study_counts(record: Record) -> Iterator[tuple[Counter[str], Counter[str]]]:
    """The other sessions' counts, and this one's to fill in. No two PCs do this at once.

    A study that cannot be reached costs only the balance across sessions, so subjects who are seated still play.
    """
    header, before, counts = record.header, Counter[str](), Counter[str]()
    if header.study is None:
        yield before, counts
        return
    folder = record.journal.folder / header.study / FOLDER
    own, lock = folder / f"{header.session}.json", FileLock(folder / ".lock", PATIENCE_S)
    try:
        folder.mkdir(exist_ok=True)
        lock.acquire()
    except OSError as error:
        log.warning("Treatments may not be balanced across the study, since %s is not free: %s", folder, error)
    try:
        for file in sorted(folder.glob("*.json")):
            before.update(_counts_in(file, header.task) if file.name != own.name else {})
        yield before, counts
        try:
            write_text(own, json.dumps({"task": header.task, "subjects": counts}, ensure_ascii=False))
        except (InputError, OSError) as error:
            log.warning("Later sessions will not count this one's treatments. %s", error)
    finally:
        lock.release()


def _counts_in(file: Path, task: str) -> dict[str, int]:
    try:
        content: Any = json.loads(read_text(file))
        return {name: int(count) for name, count in content["subjects"].items() if content["task"] == task}
    except (ValueError, KeyError, TypeError, AttributeError, OSError):
        log.warning("%s is damaged, so the balance of treatments leaves that session out.", file)
        return {}
