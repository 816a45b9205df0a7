"""A user's own likelihood as they write it. A task may hold one, so this imports nothing slow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from analysis.core.mixture.options import MAX_TYPES
from experiments.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Likelihood:
    """One type's likelihood, for `typelab.fit`.

    `function(parameters, data)` gets a dict of numbers and the table, and returns each row's
    log-likelihood. `start` names the parameters and gives values at which every row is possible.
    `bounds` may give a parameter its (low, high), with None for an open side.
    """

    function: Callable[[dict[str, float], "pd.DataFrame"], "ArrayLike"]
    start: Mapping[str, float]
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict, kw_only=True)
    name: str = field(default="custom", kw_only=True)


Own = Likelihood | Sequence[Likelihood]


def name_of(model: Own) -> str:
    if isinstance(model, Likelihood):
        return model.name
    if not 1 <= len(model) <= MAX_TYPES or not all(isinstance(each, Likelihood) for each in model):
        raise InputError(f"A list of models must hold from 1 to {MAX_TYPES} Likelihoods, and nothing else.")
    return " + ".join(dict.fromkeys(each.name for each in model))
