"""How a lab's task names a model. Stations load tasks too, so this imports nothing slow."""

from typing import Any

from analysis.models import MODELS, likelihood
from analysis.models.likelihood.declared import Likelihood, Own, name_of
from devices.keywords import no_keyword
from experiments.errors import InputError, suggestion
from experiments.session.mistakes import Mistake
from experiments.session.task import Declared

READING = ("columns", "where", "group", "include_practice")  # what `typelab.fit` takes for every model


class Model(Declared):
    """A model of a task's data: a name such as "logit", a Likelihood, or a list of those with one for each type.

    It is fitted to the task's `table`, with the options of `typelab.fit`.
    """

    def __init__(self, model: str | Own, /, *, table: str = "choices", **options: Any) -> None:
        if not isinstance(model, str | Likelihood | list | tuple):
            raise Mistake(f'Model takes a name such as "logit", a Likelihood or a list of those, not {model!r:.40}.')
        if isinstance(model, str) and model not in MODELS:
            raise Mistake(f"There is no model {model!r}. {suggestion(model, MODELS)}")
        kind = MODELS[model] if isinstance(model, str) else likelihood.MODEL
        known = [*(option.name for option in kind.options), *READING, "table"]
        if "by" in options:
            raise Mistake("A task's Model takes no `by`, since the report compares treatments. Use `where`.")
        if wrong := [name for name in options if name not in known]:
            raise Mistake(no_keyword("This Model", wrong[0], known))
        try:
            self.name = model if isinstance(model, str) else name_of(model)
            self.name = "mixture" if isinstance(model, list | tuple) else self.name
            kind.settings({name: value for name, value in options.items() if name not in READING})
        except InputError as error:
            raise Mistake(str(error)) from None
        self.model, self.table, self.options = model, table, options
        self.classifies = kind.classifies
