"""Payments at the terminal: printing them, and the dice of a session that is closed by hand."""

import asyncio
import logging
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, ClassVar

from devices.draws import dice_needed, dice_value
from devices.money import bare
from devices.payment import Payment
from experiments.errors import InputError
from experiments.session.clocks import Limit
from experiments.session.outputs import write_outputs
from experiments.session.players import Briefing, Reply
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.views import RollDice, View
from experiments.tasks import task_of
from typelab.cli.wiring.console import print_table

log = logging.getLogger("typelab")

STOPPED = 3  # the exit status of a session that can be resumed
LONGEST_LIST = 60  # more subjects than this are in the files only


def catch_up(record: Record) -> None:
    """A kill can fall between two seats' records of one round. Both are owed its money."""
    if record.closed or not record.journal.events("met"):
        return
    try:
        runner = Runner(task_of(record.header), record)
        runner.assemble()
        for check_in in record.journal.events("check_in"):
            if not record.milestones(check_in.subject, check_in.day) & {"finished", "aborted"}:
                asyncio.run(runner.catch_up(check_in.subject, check_in.day))
    except Exception as error:  # whatever is wrong with the script, people must be paid
        record.journal.discard()
        log.warning("The last round may count for one partner only, since the script could not be run: %s", error)
    record.journal.commit()


def print_payments(payments: Sequence[Payment], folder: Path) -> None:
    if not payments:
        print("Nobody has checked in.")
        return
    currency = payments[0].rules.currency
    names = [
        name
        for name in ("show_up", "earned", "top_up", "adjustments", "rounding", "held", "total")
        if name in ("show_up", "earned", "total") or any(getattr(payment, name) for payment in payments)
    ]
    if len(payments) <= LONGEST_LIST:
        rows = [[p.subject, *(bare(getattr(p, name), currency) for name in names), p.status] for p in payments]
        print_table(["subject", *names, "status"], rows)
    print(total_of(payments, folder))


def total_of(payments: Sequence[Payment], folder: Path) -> str:
    currency = payments[0].rules.currency
    total = bare(sum((payment.total for payment in payments), Decimal(0)), currency)
    return f"Total: {total} {currency} to {len(payments)} subject(s). Receipts: {folder / 'receipts.html'}"


def write_if_possible(record: Record, after_pages: Callable[[], None] = lambda: None) -> None:
    try:
        write_outputs(record, after_pages)
    except InputError as error:
        log.warning(
            '%s The journal is whole. Write the files later with: typelab pay "%s"', error, record.journal.folder
        )


def stopped(record: Record, flags: str) -> SystemExit:
    """Write what there is so far, and say how to go on."""
    record.journal.discard()
    write_if_possible(Record(record.journal))
    print(f'Stopped. Continue with: typelab resume "{record.journal.folder}"{flags}')
    return SystemExit(STOPPED)


class Terminal:
    """The experimenter, typing dice for a session whose window is gone."""

    human: ClassVar[bool] = True
    watched = True

    def brief(self, briefing: Briefing) -> None:
        """The experimenter needs no instructions."""

    def recall(self, view: View[Any], step: str) -> None:
        """Nor a memory."""

    async def respond(self, view: View[Any], step: str, limit: Limit | None = None) -> Reply:
        if not isinstance(view, RollDice):
            raise InputError(getattr(view, "reason", "Only dice can be typed here."))
        while True:
            again = "Too high for equal chances. " if view.again else ""
            print(
                f"{again}Draw {step.rpartition('|')[0]}: roll {dice_needed(view.sides)} ten-sided dice and type the"
                " digits: ",
                end="",
                flush=True,
            )
            line = sys.stdin.readline()
            if not line:
                raise InputError("The dice were not typed in. Run the same command again to finish the draws.")
            digits = "".join(line.split())
            try:
                dice_value(digits, view.sides)
            except ValueError as error:
                print(f"Please {error}.")
            else:
                return Reply(digits, "human")
