"""Checks that a session's draws, tables and payments follow from its journal."""

import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from devices.draws import Draw, committed_value, dice_value
from devices.gaze.manifest import FOLDER
from experiments.errors import InputError
from experiments.files import copies_of, read_text
from experiments.session.mistakes import described
from experiments.session.outputs import table_files
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.seat import ScriptChanged
from experiments.session.sources import restore
from experiments.session.task import Task, changed_files
from experiments.session.treatments import follows_from_the_seed


@dataclass(frozen=True)
class Finding:
    passed: bool
    text: str


async def audit(record: Record, task: Task[Any]) -> list[Finding]:
    altered = record.journal.first_altered()
    if altered is not None:
        return [Finding(False, f"The journal was altered at or just before event {altered}.")]
    runner = Runner(task, record)
    return [
        Finding(True, "The journal's chain of digests is whole."),
        *_amendments(record),
        await replayed(runner),
        *(Finding(False, f"Matching {n} does not follow from the seed.") for n in runner.company.wrong_matchings()),
        *[Finding(False, "The treatments do not follow from the seed.")]
        * (not follows_from_the_seed(record, runner.design)),
        *_draws(record),
        *_files(record),
    ]


@contextmanager
def beside_stored_task(record: Record) -> Iterator[None]:
    """Work in a folder that holds the journal's copy of a lab's own task, as its author did."""
    stored = record.sources()
    if not stored:
        raise InputError("This journal holds no copy of a task: it is one of typelab's, or older than version 0.2.0.")
    if (altered := record.journal.first_altered()) is not None:
        raise InputError(f"The journal was altered at or just before event {altered}, so its code is not run.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, chdir(scratch):
        restore({f"{task}/{name}": file for task, files in stored.items() for name, file in files.items()}, Path())
        yield


async def replayed(runner: Runner) -> Finding:
    record, task = runner.record, runner.task
    files = ", ".join(changed_files(task, record.header))
    since = f" {files} has changed since. To run the copy that the journal keeps, add --stored-task." if files else ""
    try:
        for check_in in record.journal.events("check_in"):
            if check_in.subject not in record.amendments.erased:
                await runner.replay(check_in.subject, check_in.day)
    except ScriptChanged as error:
        if task.began(record.header):
            return Finding(False, str(error))
        return Finding(False, f"The script has changed since, so only that version can replay it. {error}{since}")
    except Exception as error:  # a task's own fault
        return Finding(False, f"The script fails when it is replayed: {described(error)}{since}")
    return Finding(True, "Replaying the answers gives the same screens, offers, rows and stakes." + since)


def _amendments(record: Record) -> Iterator[Finding]:
    amended, folder = record.amendments, record.journal.folder
    for event in record.journal.events("renamed", "excluded", "included"):
        done = f"was mended to {event.data['to']}" if event.kind == "renamed" else f"was {event.kind}"
        who = f"The id {event.subject}" if event.kind == "renamed" else f"Subject {amended.name(event.subject)}"
        yield Finding(True, f"{who} {done} on {event.time.astimezone():%Y-%m-%d}: {event.data['reason']}")
    for subject, event in amended.withdrawn.items():
        data, name = event.data, amended.name(subject)
        gaze = f", gaze on {data['gaze']} screens" * bool(data["gaze"])
        gaze += f", {len(data['recordings'])} recording(s)" * bool(data["recordings"])
        yield Finding(
            True,
            f"Subject {name} withdrew on {event.time.astimezone():%Y-%m-%d}. Erased: {data['answers']} answers with "
            f"their screens, {data['rows']} rows{gaze}, and their stakes and draws. Their payment stays as a sum, "
            "which cannot be checked any more.",
        )
        if data["altered_before"] is not None:
            yield Finding(False, f"Before that, the journal had been altered at event {data['altered_before']}.")
        if left := [file for file in data["recordings"] if (folder / FOLDER / file).exists()]:
            yield Finding(False, f"{', '.join(left)} of subject {name} is there again. Withdraw them once more.")
    for event in record.journal.events("summed"):
        name, altered = amended.name(event.data["subject"]), event.data["altered_before"]
        yield Finding(True, f"Subject {name} withdrew from an earlier day, whose earnings are now one sum here.")
        if altered is not None:
            yield Finding(False, f"Before that, the journal had been altered at event {altered}.")
    for subject in record.not_erased():
        yield Finding(
            False,
            f"Subject {amended.name(subject)} has withdrawn, but this copy of the session still holds their answers. "
            f'Erase them with: typelab withdraw "{record.study}" --subject "{amended.name(subject)}"',
        )


def _draws(record: Record) -> Iterator[Finding]:
    events = record.journal.events("draw")
    with_dice = record.header.payment_rules.draws == "dice"
    wrong = []
    first: dict[str, int] = {}  # those who share a draw have one value
    for event in events:
        draw = Draw(event.data["key"], event.data["sides"])
        if with_dice:
            value = dice_value(event.data["dice"][-1], draw.sides)
        else:
            value = committed_value(record.header.secret, draw)
        value = first.setdefault(draw.key, value) if value is not None else None
        if value != event.data["value"]:
            wrong.append(Finding(False, f"Draw {draw.key!r} is recorded as {event.data['value']}, not {value}."))
    origin = "the dice typed in" if with_dice else "the committed secret"
    yield from wrong or [Finding(True, f"All {len(events)} payment draws follow from {origin}.")]


def _files(record: Record) -> Iterator[Finding]:
    remedy = "`typelab pay` writes it again."
    for name, expected in table_files(record, record.payments()).items():
        path = record.journal.folder / name
        if not path.is_file():
            yield Finding(False, f"{name} is missing. {remedy}")
            continue
        for copy in copies_of(path, expected):
            if read_text(copy).splitlines() != expected.splitlines():
                yield Finding(False, f"{copy.name} is out of date. {remedy}")
        pairs = enumerate(zip_longest(read_text(path).splitlines(), expected.splitlines()), 1)
        line = next((number for number, (found, wanted) in pairs if found != wanted), None)
        if line is None:
            yield Finding(True, f"{name} follows from the journal.")
        else:
            yield Finding(False, f"{name} differs from the journal at line {line}. {remedy}")
