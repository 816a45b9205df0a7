"""The command that plans a study."""

import logging
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.errors import InputError
from experiments.tasks import find_task
from typelab.cli import arguments
from typelab.cli.options import DesignFile, Scheduler, Seed

log = logging.getLogger("typelab")


def plan(
    task: Annotated[str, Argument(metavar="TASK", help="A task with a standard analysis.")],
    subjects: Annotated[str | None, Option(metavar="N,N,...", help="Sample sizes to try, such as 24,48,96.")] = None,
    replicates: Annotated[
        int | None, Option(min=3, max=10_000, metavar="N", help="Simulated studies of each size; by default 10 to 30.")
    ] = None,
    design: DesignFile = None,
    population: Annotated[
        str | None, Option(metavar="BOT=SHARE,...", help="The types to expect, as for simulate.")
    ] = None,
    seed: Seed = 0,
    out: Annotated[Path | None, Option(metavar="DIR", help="By default a new folder under data/plans.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate and refit whole studies, to see how many subjects are needed and what they cost."""

    from analysis.core import executor
    from analysis.core.display.blocks import Grid, Text
    from analysis.study.plan.report import report
    from analysis.study.plan.scenario import scenario_of, study
    from analysis.tasks import analysis_of, planning
    from experiments.files import write_text
    from experiments.lab import load_lab
    from typelab.cli.wiring.console import print_table

    sizes, shares = arguments.counts(subjects, "--subjects"), arguments.shares(population)
    lab, defaults = load_lab(), planning(task)
    scenario = scenario_of(task, lab.design_of(find_task(task).design, design, varied_bots=True), shares, sizes)
    count = replicates or defaults.replicates
    out = out or lab.data / "plans" / f"{task}-{datetime.now():%Y-%m-%d-%H%M%S}"
    with executor.using(scheduler):
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {out}: {error.strerror}. Choose another --out.") from None
        log.info("Simulating %d studies each of %s subjects ...", count, ", ".join(map(str, scenario.sizes)))
        analysis_of(task).warm()  # once here, and not by every worker at once
        found = study(scenario, count, seed)
    tables = {"plan": found.summary, "plan-replicates": found.replicates, "plan-estimates": found.estimates}
    for name, table in tables.items():
        write_text(out / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
    write_text(out / "plan.json", found.to_json())
    page = report(found)
    written = write_text(out / "plan.html", page.to_html())
    for block in (block for section in page.sections[:2] for block in section.blocks):
        if isinstance(block, Grid):
            head, *rows = zip(block.head, *block.rows, strict=True)  # on its side, to fit a terminal
            print_table(head, rows, block.caption)
        elif isinstance(block, Text):
            print("Note: " * (block.style == "notice") + block.text, end="\n\n")
    print(f"Plan: {written}")
