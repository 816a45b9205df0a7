"""Fits the models that a lab's task declares. They come from its folder as it is today, and never from a journal."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.core.display.blocks import counted
from analysis.core.executor.job import run_here
from analysis.core.pool import Pool
from analysis.core.results import Result
from analysis.models.fitting import fit
from analysis.models.likelihood.declared import Likelihood
from analysis.tasks.own.model import Model
from analysis.tasks.own.rows import ran_out
from experiments.errors import InputError
from experiments.session.design import Design
from experiments.session.mistakes import described, explained
from experiments.tasks import find_task


class Unlike(InputError):
    """The treatments' designs give different models, so no one fit describes them."""


def models_of(task: str, design: Design) -> dict[str, Model]:
    """By the name of their result, which also names its file."""
    models: dict[str, Model] = {}
    for model in find_task(task, under_way=True).models_for(design):
        assert isinstance(model, Model)
        name = re.sub(r"[^\w +-]", "-", model.name)[:80].strip() or "model"
        models[f"{name} {len(models) + 1}" if name in models else name] = model
    return models


def common_models(pool: Pool) -> dict[str, Model]:
    kind = find_task(pool.task, under_way=True).design
    designs = [own.sessions[0].design(kind) for own in pool.by_treatment().values()]
    first, *others = [models_of(pool.task, design) for design in designs]
    if any(_essence(first) != _essence(other) for other in others):
        raise Unlike("Their designs give different models.")
    return first


def _essence(value: Any) -> Any:
    """What tells two declarations apart. A function is its code and the values that it has captured."""
    if isinstance(value, Model | Likelihood):
        return _essence(vars(value))
    if isinstance(value, dict):
        return {key: _essence(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_essence(item) for item in value]
    if isinstance(value, Design):
        return value.model_dump(exclude=set(Design.model_fields))
    if hasattr(value, "__code__"):
        captured = [cell.cell_contents for cell in value.__closure__ or () if cell.cell_contents is not value]
        return _essence([value.__code__, value.__defaults__, value.__kwdefaults__, captured])
    if hasattr(value, "func"):
        return _essence([value.func, value.args, value.keywords])
    return value.tolist() if hasattr(value, "tolist") else value


def fitted(name: str, model: Model, rows: pd.DataFrame, seed: int, *, verdict: bool, **quicker: int) -> Result:
    """Whatever goes wrong is an InputError, with the line of the task that is to blame, if one is."""
    late = ran_out(rows)
    options: dict[str, Any] = {"seed": seed, "verdict": verdict, "include_simulated": True, **model.options, **quicker}

    def work(data: pd.DataFrame) -> Result:
        return fit(model.model, data, **options)

    data = rows[~late].reset_index(drop=True)
    try:
        if data.empty:
            raise InputError(f"The table {model.table} has no rows.")
        subjects = data["subject"][data["source"].isin(["human", "bot"])].nunique()
        if isinstance(model.model, list | tuple) and subjects < len(model.model):
            raise InputError(
                f"Its {len(model.model)} types need as many subjects. To pool sessions, give `typelab analyze` the "
                "folder of their study."
            )
        # No other process could import a task's functions.
        result = work(data) if isinstance(model.model, str) else run_here(work, data)
    except Exception as error:
        cause = str(explained(error) or described(error)).replace("The DataFrame", f"The table {model.table}")
        raise InputError(f"The {name} model could not be fitted. {cause}") from error
    notes = [f"Left out {counted(int(late.sum()), 'row')} in which the time ran out."] * bool(late.any())
    return replace(result, model=name, warnings=(*notes, *_for_a_report(result)))


def _for_a_report(result: Result) -> list[str]:
    """Its page says if data are simulated, `analyze` has no flag for practice, and no file has these row numbers."""
    unshown = [f"{fit.name}: type " for fit in result.fits if fit.name != result.selected]  # of estimates' errors
    kept = [text for text in result.warnings if not text.startswith(("These results come from simulated", *unshown))]
    kept = [text.replace("by --where.", "by the model's `where`.") for text in kept]
    return [re.sub(r" --include-practice keeps them\.|, the first at row \d+", "", text) for text in kept]
