"""The commands that show, correct and check payments."""

import logging
from typing import Annotated

from typer import Option

from experiments.errors import InputError
from experiments.tasks import task_of
from typelab.cli.options import Session

log = logging.getLogger("typelab")


def pay(
    folder: Session,
    adjust: Annotated[
        tuple[str, str] | None, Option(metavar="ID AMOUNT", help="Add an amount, which may be negative.")
    ] = None,
    reason: Annotated[str, Option(metavar="TEXT", help="Why; needed with --adjust, and shown on the receipt.")] = "",
    release: Annotated[
        str | None, Option(metavar="ID", help="Pay a held fee now: the subject will not return.")
    ] = None,
    close: Annotated[bool, Option("--close", help="End an interrupted session for good, with partial pay.")] = False,
) -> None:
    """Show the payments, and write tables, payment sheet and receipts again."""
    import asyncio

    from devices.money import bare
    from experiments.session import corrections
    from experiments.session.journal import Journal
    from experiments.session.outputs import write_outputs
    from experiments.session.record import Record
    from typelab.cli.wiring.paying import Terminal, catch_up, print_payments

    if (adjust is not None) + (release is not None) + close > 1:
        raise InputError("Give one of --adjust, --release and --close at a time.")
    if reason and not (adjust or close):
        raise InputError("--reason goes with --adjust or --close.")
    try:
        journal = Journal.open(folder, write=True)
    except InputError as error:  # the session is running, or its folder is read-only
        if adjust or release is not None or close:
            raise
        with Journal.open(folder) as journal:
            print_payments(Record(journal).payments(), journal.folder)
        log.warning("No file was written. %s", error)
        return
    with journal:
        record = Record(journal)
        if adjust:
            before, after = corrections.adjust(record, adjust[0], corrections.amount(adjust[1]), reason)
            currency = record.header.payment_rules.currency
            print(
                f"The total goes from {bare(before, currency)} to {bare(after, currency)}. If it was paid already,"
                " settle the difference."
            )
        if release is not None:
            corrections.release(record, release)
        if close:
            catch_up(record)
            asyncio.run(corrections.close(record, reason or "closed with typelab pay --close", Terminal()))
        print_payments(write_outputs(record), journal.folder)
        if not record.closed:
            print(
                "The session is unfinished, so these amounts are provisional and leave out any payment draws.\n"
                f'Continue it with `typelab resume "{folder}"`, or end it with `typelab pay "{folder}" --close`.'
            )


def verify(
    folder: Session,
    stored_task: Annotated[
        bool,
        Option("--stored-task", help="Run the journal's copy of a lab's own task. Only for a session that you trust."),
    ] = False,
) -> None:
    """Exit with 0 only if draws, tables and payments follow from the journal."""
    import asyncio
    from contextlib import nullcontext

    from experiments.session.audit import audit, beside_stored_task
    from experiments.session.journal import Journal
    from experiments.session.record import Record
    from typelab.cli.wiring.console import print_findings

    with Journal.open(folder.absolute() if stored_task else folder) as journal:
        record = Record(journal)
        with beside_stored_task(record) if stored_task else nullcontext():
            try:
                task = task_of(record.header)
            except InputError as error:
                if stored_task or not record.header.sources:
                    raise
                raise InputError(f"{error} To run the copy that the journal keeps, add --stored-task.") from None
            findings = asyncio.run(audit(record, task))
    print_findings(findings)
