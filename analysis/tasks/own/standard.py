"""The TaskAnalysis of a lab's own task: its report, the monitor's glance and its plan."""

import logging
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from analysis.core.display.blocks import Block, Columns, Section, Text, counted, figure, grid, probability
from analysis.core.pool import Pool
from analysis.core.results import Result
from analysis.report.skeleton import Findings, fits_table
from analysis.tasks.declaration import Glance, Planning, Refit, TaskAnalysis
from analysis.tasks.own import declares_models, figures, names_models
from analysis.tasks.own.description import blocked, counting, described, numbers_in
from analysis.tasks.own.fitting import Unlike, common_models, fitted, models_of
from analysis.tasks.own.model import Model
from analysis.tasks.own.payments import payment_section
from analysis.tasks.own.rows import EVERYBODY, declared, rounds_of, table_of, typed
from experiments.errors import InputError
from experiments.session.columns import How, columns_of
from experiments.session.design import Design
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.mistakes import explained
from experiments.session.record import Record
from experiments.session.task import changed_files
from experiments.tasks import find_task, own_folder

log = logging.getLogger("typelab")

MOST_LIVE_PANELS = 6
UNDECLARED = "To find types of subjects as well, give the Task a line such as models=[Model(...)]."


def analysis_for(task: str, *, verdict: bool = True) -> TaskAnalysis:
    modelled = declares_models(task)
    return TaskAnalysis(
        title=f"The task {task}",
        needs_task=False,
        analyse=partial(analyse, verdict=verdict),
        glance=partial(glance, task) if modelled else None,
        plan=Planning(refit=refit, sizes=(12, 24, 48), replicates=10) if modelled else None,
    )


def analyse(pool: Pool, seed: int, *, verdict: bool) -> Iterator[Findings]:
    """The description comes first, since nobody knows how long a lab's own model takes."""
    models, notices = _models(pool)
    sentence, sections = described(pool)
    hint = [] if models or notices else [Text(UNDECLARED, "aside")]
    notices = [*pool.warnings([]), *_differences(pool), *notices]
    plain = Findings(headline=sentence, answer=hint, warnings=notices, play=[*sections, payment_section(pool)])
    if not models:
        yield plain
        return
    yield replace(plain, pending="the task's models")
    results = []
    for name, model in models.items():
        try:
            results.append(fitted(name, model, _rows(pool, model), seed, verdict=verdict))
        except InputError as error:
            log.warning("%s", error)
            notices = [*notices, str(error)]
    if not results:
        yield replace(plain, warnings=notices)
        return
    warnings = [f"{result.model}: " * (len(results) > 1) + text for result in results for text in result.warnings]
    yield replace(
        plain,
        headline=_selected(results[0]),
        heading="If a type's members were identical",
        results=tuple(results),
        observations=counted(results[0].n_observations, "row"),
        notes=notices,
        warnings=[*notices, *warnings],
        types=_estimates(results[0]),
        who=_who(results[0]),
        estimates=[
            Section(f"The {other.model} model", [Text(_selected(other)), *_estimates(other), *_who(other)])
            for other in results[1:]
        ],
    )


def _models(pool: Pool) -> tuple[dict[str, Model], list[str]]:
    """With what a reader must know of them. A task that is away or broken still leaves its description."""
    if not declares_models(pool.task):
        if own_folder(pool.task) or not (pool.sessions[-1].folder / FILE_NAME).is_file():
            return {}, []
        with Journal.open(pool.sessions[-1].folder) as journal:
            script = Record(journal).sources().get(pool.task, {}).get("task.py")
        away = f"The task's models were not fitted. For those, work in the folder that holds the folder {pool.task}."
        return {}, _said(away) if script and names_models(script.content or b"") else []
    try:
        models, task = common_models(pool), find_task(pool.task, under_way=True)
    except Unlike:
        raise
    except Exception as error:
        if not (cause := explained(error)) and not isinstance(error, InputError):
            raise
        return {}, _said(f"The task's models were not fitted. {cause or error}")
    files = {name for session in pool.sessions for name in changed_files(task, session.header)}
    code = sorted(name for name in files if name.startswith(f"{pool.task}/") and name.endswith(".py"))
    return models, [f"The models are today's: {', '.join(code)} has changed since a session."] * bool(code and models)


def _differences(pool: Pool) -> list[str]:
    """From the journals alone."""
    first, *others = [session.public_design for session in pool.sessions]
    keys = {key for other in others for key in first.keys() & other.keys() if first[key] != other[key]} - {"treatment"}
    return [f"The sessions' designs differ in {', '.join(sorted(keys))}."] * bool(keys)


def _said(notice: str) -> list[str]:
    log.warning("%s", notice)
    return [notice]


def _rows(pool: Pool, model: Model) -> pd.DataFrame:
    if model.table not in declared(pool):
        raise InputError(f"The {model.name} model could not be fitted. The sessions have no table {model.table}.")
    return table_of(pool, model.table)


def _selected(result: Result) -> str:
    if not result.best.types:
        return f"The {result.model} model estimates no types."
    shares = ", ".join(f"{kind.name} {kind.share:.0%}" for kind in result.best.types)
    return f"The {result.model} model has {counted(len(result.best.types), 'type')}: {shares}."


def _estimates(result: Result) -> list[Block]:
    estimates = result.best.estimates.replace({"type": {"": "all"}}).dropna(axis=1, how="all")
    headings = {"estimate": "Estimate", "sd": "Standard error", "low": "95% from", "high": "to"}
    columns: Columns = {"type": ("Type", ""), "parameter": ("Parameter", "")}
    columns |= {key: (heading, _figure) for key, heading in headings.items() if key in estimates}
    fits = fits_table(result)
    compared: Columns = {"fit": ("Fit", ""), "log_likelihood": ("Log-likelihood", ",.2f")}
    compared |= {name: (name.upper(), ",.2f") for name in result.best.criteria}
    return [
        grid(f"The estimates of {result.model}", estimates, columns),
        grid(f"The fits of {result.model}. The selected one is marked.", fits, compared, mark="selected"),
    ]


def _who(result: Result) -> list[Block]:
    membership = result.best.membership
    if membership.shape[1] < 2:
        return []
    table = membership.set_axis([f"p {k}" for k in range(membership.shape[1])], axis=1).reset_index(names="subject")
    columns: Columns = {"subject": ("Subject", "")}
    columns |= {f"p {k}": (f"P({name})", probability) for k, name in enumerate(membership.columns)}
    return [grid(f"Each subject's probability of each type of {result.model}", table, columns)]


def _figure(value: float) -> str:
    return figure(value).replace("-", "−")


def glance(task: str, choices: pd.DataFrame, design: Design) -> Glance:
    """By the first model of the choices, which are all that the monitor follows."""
    found = find_task(task, under_way=True)
    kinds = [row for row in (found.rows_for(design) if found.rows_for else found.rows) if row.table == "choices"]
    rows = typed(choices, columns_of(*kinds[:1], How))
    rows = rows if "treatment" in rows else rows.assign(treatment=EVERYBODY)
    own, rounds = counting(rows)[0], blocked(rounds_of(rows))
    names = numbers_in(own, rounds)[:MOST_LIVE_PANELS]
    plot = figures.by_round(own, rounds, names) if rounds.nunique() > 1 else figures.distributions(own, names)
    models = [(name, model) for name, model in models_of(task, design).items() if model.table == "choices"]
    if not models:
        return Glance(plot, pd.DataFrame(), "The monitor follows the table choices, of which the task has no model.")
    try:
        result = fitted(*models[0], rows, 0, verdict=True)
    except InputError as error:
        return Glance(plot, pd.DataFrame(), f"There are no types so far. {error}")
    return Glance(plot, result.best.membership, f"It is by the {result.model} model.", judged=result.verdict)


def refit(pool: Pool, types: Collection[str], seed: int) -> list[Refit]:
    """A model's types count as named if every bot has the name of one."""
    models = {name: model for name, model in common_models(pool).items() if model.classifies}
    if not models:
        raise InputError(f"plan needs a model with types, and {pool.task} declares none. {UNDECLARED}")
    results = [fitted(name, model, _rows(pool, model), seed, verdict=True) for name, model in models.items()]
    return [Refit(r.model, r.best, set(types) <= {kind.name for kind in r.best.types}, r.verdict) for r in results]
