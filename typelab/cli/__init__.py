"""The command line. A command imports what it needs when it runs, so that --help is quick."""

import io
import logging
import sys
from importlib import import_module
from typing import Annotated

import typer
from typer import Option

from devices.gaze.errors import GazeError
from experiments.errors import InputError
from experiments.garbage import collect_rarely
from typelab.cli import (
    analysis,
    authoring,
    demo,
    doctor,
    files,
    fit,
    gaze,
    payments,
    plan,
    room,
    sessions,
    study,
    trying,
)
from typelab.cli.wiring import starters

app = typer.Typer(
    help="Run subjects, pay them, and classify them into behavioural types.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class _Messages(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def _version(wanted: bool) -> None:
    if wanted:
        print("typelab", import_module("importlib.metadata").version("typelab"))
        raise typer.Exit


@app.callback()
def _options(
    verbose: Annotated[
        bool, Option("--verbose", help="Also print each screen as it appears, and an own task's tracebacks.")
    ] = False,
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Messages())
    log = logging.getLogger("typelab")
    log.handlers = [handler]
    log.setLevel(logging.DEBUG if verbose else logging.INFO)


for command in (
    *(demo.demo, trying.try_, sessions.run, room.serve, room.join, sessions.simulate, sessions.resume),
    *(payments.pay, payments.verify, analysis.analyze, plan.plan, files.export, files.read, gaze.transfer, gaze.gaze),
    *(study.status, study.correct, study.withdraw, study.accounts),
    *(authoring.design, authoring.new, authoring.check, doctor.doctor),
):
    app.command(command.__name__.rstrip("_"), epilog=starters.listing() if command is authoring.new else None)(command)
app.add_typer(fit.app, name="fit")


def main() -> None:
    collect_rarely()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected output is UTF-8 even on Windows, and no id can crash a console that lacks its letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="typelab")
    except Exception as error:
        located = import_module("experiments.session.mistakes").explained(error)
        if not located and not isinstance(error, InputError | GazeError | OSError):
            raise
        print(f"Error: {located or error}", file=sys.stderr)
        sys.exit(2)
