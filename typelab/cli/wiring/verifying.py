"""What `typelab verify` does, for a session or for each of a study's."""

import asyncio
from contextlib import nullcontext
from pathlib import Path

from experiments.errors import InputError
from experiments.office.shelf import reading, sessions_of
from experiments.office.withdrawal import unfinished
from experiments.session.audit import Finding, audit, beside_stored_task
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.record import Record
from experiments.session.study import Study
from experiments.tasks import task_of
from typelab.cli.wiring.console import print_findings


def verify_session(folder: Path, stored_task: bool) -> None:
    print_findings([*_findings(folder, stored_task), *(Finding(False, text) for text in unfinished(folder))])


def verify_study(folder: Path, stored_task: bool) -> None:
    sessions, failed, here = sessions_of(folder), 0, set()
    for session in sessions:
        print(f"{session}:")
        try:
            with reading(session / FILE_NAME) as record:
                here.add(record.header.session)
                stored = stored_task and bool(record.header.sources)
            findings = _findings(session, stored)
        except (InputError, ValueError) as error:  # the others can still be checked
            findings = [Finding(False, str(error))]
        try:
            print_findings(findings)
        except SystemExit:
            failed += 1
        print()
    whole = [Finding(False, text) for text in unfinished(folder)]
    for session_id, entry in Study(folder).registered().items():
        if session_id not in here:
            whole.append(Finding(False, f"Session {session_id} is in the register ({entry.name}), but it is gone."))
    print_findings([*whole, Finding(not failed, f"{len(sessions) - failed} of {len(sessions)} session(s) pass.")])


def _findings(folder: Path, stored_task: bool) -> list[Finding]:
    with Journal.open(folder.absolute() if stored_task else folder) as journal:
        record = Record(journal)
        with beside_stored_task(record) if stored_task else nullcontext():
            try:
                task = task_of(record.header)
            except InputError as error:
                if stored_task or not record.header.sources:
                    raise
                raise InputError(f"{error} To run the copy that the journal keeps, add --stored-task.") from None
            return asyncio.run(audit(record, task))
