"""What commands print: tables, warnings and progress. Users' text is never read as markup."""

import logging
import queue
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    from experiments.session.audit import Finding

log = logging.getLogger("typelab")


def print_table(head: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for place, name in enumerate(head):
        table.add_column(name, justify="right" if place else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    if title:
        console.print(title)
    console.print(table)
    console.print()


@contextmanager
def logging_apart() -> Iterator[None]:
    """While text is selected in a Windows console, whoever writes to it waits. So a thread does the writing."""
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    handlers, log.handlers = log.handlers, [QueueHandler(records)]
    listener = QueueListener(records, *handlers)
    listener.start()
    try:
        yield
    finally:
        log.handlers = handlers
        listener.stop()


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    console = Console(stderr=True)
    columns = TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    if not console.is_terminal:
        log.info("%s ...", label)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = progress.add_task(label, total=total)
        yield lambda: progress.advance(bar)


def print_findings(findings: Iterable["Finding"]) -> None:
    """Exits with 1 unless all have passed."""
    passed = True
    for finding in findings:
        print("ok    " if finding.passed else "FAILED", finding.text, flush=True)
        passed &= finding.passed
    if not passed:
        raise SystemExit(1)
