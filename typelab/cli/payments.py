"""The commands that show, correct and check payments, of a session or of a whole study."""

from typing import Annotated

from typer import Option

from experiments.errors import InputError
from typelab.cli.study import Folder


def pay(
    folder: Folder,
    adjust: Annotated[
        tuple[str, str] | None, Option(metavar="ID AMOUNT", help="Add an amount, which may be negative.")
    ] = None,
    reason: Annotated[str, Option(metavar="TEXT", help="Why; needed with --adjust, and shown on the receipt.")] = "",
    release: Annotated[
        str | None, Option(metavar="ID", help="Pay a held fee now: the subject will not return.")
    ] = None,
    close: Annotated[bool, Option("--close", help="End an interrupted session for good, with partial pay.")] = False,
    turn_away: Annotated[
        str | None, Option(metavar="ID", help="Record the fee of somebody who came and got no seat.")
    ] = None,
    fee: Annotated[
        str | None, Option(metavar="AMOUNT", help="For --turn-away; by default the study's, or the show-up fee.")
    ] = None,
) -> None:
    """Show the payments, and write tables, payment sheet and receipts again."""
    from experiments.office.shelf import is_session
    from typelab.cli.wiring import till

    if (adjust is not None) + (release is not None) + close + (turn_away is not None) > 1:
        raise InputError("Give one of --adjust, --release, --close and --turn-away at a time.")
    if reason and not (adjust or close):
        raise InputError("--reason goes with --adjust or --close.")
    if fee is not None and turn_away is None:
        raise InputError("--fee goes with --turn-away.")
    order = till.Order(adjust, release, close, turn_away, fee, reason)
    (till.pay_session if is_session(folder) else till.pay_study)(folder, order)


def verify(
    folder: Folder,
    stored_task: Annotated[
        bool,
        Option("--stored-task", help="Run the journal's copy of a lab's own task. Only for a session that you trust."),
    ] = False,
) -> None:
    """Exit with 0 only if draws, tables and payments follow from the journal."""
    from experiments.office.shelf import is_session
    from typelab.cli.wiring import verifying

    (verifying.verify_session if is_session(folder) else verifying.verify_study)(folder, stored_task)
