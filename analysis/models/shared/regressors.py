"""What probit, logit and tobit share: reading regressors, and telling whether their coefficients can be found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.core.mixture.component import Floats
from experiments.errors import InputError
from experiments.tables.table import Table


@dataclass(frozen=True)
class Regressors:
    """`x` is less `offset`. Centred, a regressor such as a time stamp is no longer nearly the constant."""

    table: Table  # the complete rows
    outcome: str
    subjects: tuple[str, ...]
    subject: NDArray[np.int64]
    names: list[str]
    x: Floats
    offset: Floats
    notes: list[str]


def read_regressors(model: str, table: Table, y: str | None, x: Sequence[str], constant: bool) -> Regressors:
    if y is None or not (x or constant):
        raise InputError(f"{model} needs its columns: --y OUTCOME --x A,B,C.")
    if table.key(y) in map(table.key, x):
        raise InputError(f"{y} is the outcome, so it cannot also be a regressor.")
    table, notes = table.complete([y, *x])
    subjects, subject = table.subjects()
    names = ["constant"] * constant + list(x)
    design = np.column_stack([np.ones(len(table))] * constant + [table.numbers(name) for name in x])
    offset = np.append(0, np.median(design[:, 1:], axis=0)) if constant else np.zeros(len(names))
    _check_rank(design - offset, names)
    return Regressors(table, y, subjects, subject, names, design - offset, offset, notes)


def _check_rank(design: Floats, names: Sequence[str]) -> None:
    scaled = design / np.abs(design).max(axis=0).clip(min=1e-300)
    for place, name in enumerate(names):
        if name in names[:place]:
            raise InputError(f"There are two regressors named {name!r}. Leave one out, or add --no-constant.")
        if np.linalg.matrix_rank(scaled[:, : place + 1], rtol=1e-9) <= place:
            cause = f"is a linear function of {', '.join(names[:place])}" if design[:, place].any() else "never varies"
            raise InputError(f"{name} {cause}, so its coefficient is not identified. Leave it out.")


def separation(rows: Floats, names: Sequence[str], pull: Floats) -> str | None:
    """Looks for a direction that lowers no row's index and raises some (Albert and Anderson 1984).

    There is none if the rows sum to zero under positive weights. At a maximum, each row's `pull` on the gradient
    is nearly such a weight, which usually spares the linear program.
    """
    if len(rows) < len(names) or np.linalg.matrix_rank(rows) < len(names):
        return "its members' regressors do not vary enough to identify every coefficient"
    moments = (rows.T * pull) @ rows
    least, greatest = np.linalg.eigvalsh(moments)[[0, -1]]
    if least > 1e-6 * greatest and (rows @ np.linalg.solve(moments, pull @ rows)).max() < 0.5:
        return None
    from scipy.optimize import linprog

    best = linprog(-rows.sum(axis=0), A_ub=-rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
    if best.status != 0 or -best.fun < 1e-5:
        return None
    involved = ", ".join(name for name, part in zip(names, best.x, strict=True) if abs(part) > 1e-6)
    return (
        f"perfect separation: its members' choices are predicted exactly along {involved}, so the estimates have no"
        " finite limit"
    )
