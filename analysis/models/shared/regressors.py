"""What probit, logit and tobit share: reading regressors, and telling whether their coefficients can be found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.core.mixture.component import Flags, Floats
from analysis.models.shared.formula import check_rank, columns, variables
from analysis.models.shared.subjects import with_covariates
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

    @property
    def own(self) -> dict[str, Any]:
        """For a regression in which each subject has coefficients of their own."""
        return {name: getattr(self, name) for name in ("subjects", "subject", "names", "x", "offset")}


def read_regressors(
    model: str,
    table: Table,
    y: str | None,
    x: Sequence[str],
    formula: str | None,
    constant: bool,
    options: Mapping[str, Any],
) -> Regressors:
    """`options` are those of the search, which may leave subjects out or tie the constant."""
    if formula is not None:
        outcome, _, formula = (part.strip() for part in formula.rpartition("~"))
        if x or (outcome and y is not None) or not formula:
            raise InputError("--formula is OUTCOME ~ REGRESSORS, and takes the place of --y and --x.")
        y, formula = outcome.strip("`") or y, formula + " + 0" * (not constant)
    if y is None or not (x or constant or formula):
        raise InputError(f"{model} needs its columns: --y OUTCOME --x A,B,C, or --formula.")
    used = variables(table, formula) if formula else x
    if table.key(y) in map(table.key, used):
        raise InputError(f"{y} is the outcome, so it cannot also be a regressor.")
    table, notes = table.complete([y, *used])
    table, lacking = with_covariates(table, options["shares_by"])
    subjects, subject = table.subjects()
    if formula:
        found = columns(table, formula)
        x, values, constant = found.names, list(found.values.T), found.constant
        if not (x or constant):
            raise InputError(f"The formula {formula!r} has no regressors.")
    else:
        values = [table.numbers(name) for name in x]
    if "share" in x:
        raise InputError("A type's size is named 'share'. Read that regressor under another name: --column NAME=share.")
    names = ["constant"] * constant + list(x)
    design = np.column_stack([np.ones(len(table))] * constant + values)
    offset = np.append(0, np.median(design[:, 1:], axis=0)) if constant else np.zeros(len(names))
    check_rank(design - offset, names)
    if any(name.partition("[")[0].strip() == "constant" for name in (*options["shared"], *(options["fixed"] or ()))):
        offset = np.zeros(len(names))  # the constant of centred regressors is another one
    return Regressors(table, y, subjects, subject, names, design - offset, offset, notes + lacking)


def separation(rows: Floats, names: Sequence[str], pull: Floats, free: Flags | None = None) -> str | None:
    """Looks for a direction that lowers no row's index and raises some (Albert and Anderson 1984).

    There is none if the rows sum to zero under positive weights. At a maximum, each row's `pull` on the gradient
    is nearly such a weight, which usually spares the linear program.
    """
    if free is not None:
        rows, names = rows[:, free], [name for name, kept in zip(names, free, strict=True) if kept]
    if not names:
        return None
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
