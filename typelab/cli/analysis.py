"""The command that reports on sessions."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Option

from experiments.errors import InputError
from typelab.cli.options import IncludeSimulated, NoVerdict, Save, Scheduler, Seed, Sessions

log = logging.getLogger("typelab")


def analyze(
    folders: Sessions,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where the report goes; by default the one DIR given.")
    ] = None,
    seed: Seed = 0,
    include_simulated: IncludeSimulated = False,
    save: Save = None,
    scheduler: Scheduler = None,
    no_verdict: NoVerdict = False,
) -> None:
    """Fit the task's standard models to the pooled sessions, and write the report."""

    from analysis.core import executor
    from analysis.report.skeleton import Analysis
    from analysis.study import reports
    from analysis.study.finding import find_sessions
    from experiments.session.journal import FILE_NAME

    if out is None:
        if len(folders) > 1:
            raise InputError("With several folders, say where the report goes: --out DIR.")
        out = folders[0].parent if folders[0].name == FILE_NAME else folders[0]
    said: set[str] = set()
    latest: dict[str, Analysis] = {}
    with executor.using(scheduler):
        sessions, notes = find_sessions(folders, include_simulated=include_simulated)
        for name, stage in reports.analyse(sessions, notes, seed, verdict=not no_verdict):
            for answer in stage.report.answers:
                if name not in latest or answer not in latest[name].report.answers:
                    print(answer, flush=True)
            page = reports.store(stage, out / name)
            for warning in (warning for result in stage.results for warning in result.warnings):
                if warning not in said and warning != stage.provisional:
                    said.add(warning)
                    log.warning("%s", warning)
            print(
                f"Report{', with its checks' * (name in latest)}: {page}",
                *filter(None, [stage.provisional]),
                sep="\n",
                flush=True,
            )
            latest[name] = stage
    if save:
        for name, stage in latest.items():
            stage.save(save / name)
        print(f"Tables and figures: {save}")
