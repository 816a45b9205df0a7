"""`typelab fit`, with a command for each declared model."""

import inspect
import logging
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from analysis.core.options import Model, pairs
from analysis.models import MODELS
from experiments.errors import InputError
from typelab.cli.options import Decimal, Encoding, IncludeSimulated, NoVerdict, Save, Scheduler, Seed, Sheet

log = logging.getLogger("typelab")

app = Typer(
    help="Fit one model to a table of choices.",
    subcommand_metavar="MODEL FILE [OPTIONS]",
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _run(
    name: str,
    options: dict[str, Any],
    /,
    *,
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="CSV, Excel, Stata, SPSS, z-Tree, oTree and more; a row for each decision."),
    ],
    json: Annotated[Path | None, Option(metavar="OUT", help="Write the whole result as JSON.")] = None,
    save: Save = None,
    seed: Seed = 0,
    by: Annotated[str | None, Option(metavar="COLUMN", help="Fit each group apart.")] = None,
    column: Annotated[list[str] | None, Option(metavar="OURS=THEIRS", help="Read our column from yours.")] = None,
    where: Annotated[list[str] | None, Option(metavar="A=B", help="Keep these rows; also A=B,C, A!=B or A>1.")] = None,
    group: Annotated[
        str | None, Option(metavar="COLUMN", help="Find other_choice from the pairs in this column.")
    ] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    include_practice: Annotated[bool, Option("--include-practice", help="Keep rows flagged as practice.")] = False,
    include_simulated: IncludeSimulated = False,
    scheduler: Scheduler = None,
    no_verdict: NoVerdict = False,
) -> None:
    from analysis.models.fitting import fit
    from experiments.files import write_text
    from experiments.session.journal import FILE_NAME
    from typelab.cli.wiring.printing import print_result

    if json and (json.is_dir() or json.resolve() in map(Path.resolve, files) or json.name == FILE_NAME):
        raise InputError(f"--json {json} would overwrite a folder or data. Name a new file.")
    options |= {"sheet": sheet, "encoding": encoding, "decimal": decimal, "where": where or (), "group": group}
    options |= {"include_practice": include_practice, "include_simulated": include_simulated, "by": by}
    columns = pairs(column or [], "--column", "OURS=THEIRS")
    result = fit(name, files, seed=seed, columns=columns, scheduler=scheduler, verdict=not no_verdict, **options)
    print_result(result)
    read, source = result.provenance["read"], files[0] if len(files) == 1 else f"{len(files)} files"
    subjects = "" if read["subjects"] is None else f" of {read['subjects']:,} subject(s)"
    print(f"Read {source} ({'; '.join(read['formats'])}): {read['rows']:,} row(s){subjects}.")
    for warning in result.warnings:
        log.warning("%s", warning)
    if json:
        print(f"Result: {write_text(json, result.to_json())}")
    if save:
        result.save(save)
        print(f"Tables and figures: {save}")


def _add_command(model: Model) -> None:
    """Typer reads flags from a signature, so the model's options are put in front of those of `_run`."""
    parameters = [
        inspect.Parameter(
            option.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if option.typed is bool else None,
            annotation=Annotated[option.typed, Option(option.flag, metavar=option.metavar, help=option.explained)],
        )
        for option in model.options
    ]
    parameters += [p for p in inspect.signature(_run).parameters.values() if p.kind is p.KEYWORD_ONLY]

    def command(**flags: Any) -> None:
        given = [(option, flags.pop(option.name)) for option in model.options]
        _run(model.name, {option.name: option.parse(value) for option, value in given if value is not None}, **flags)

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    app.command(model.name, help=model.summary)(command)


for _model in MODELS.values():
    _add_command(_model)
