"""Columns of regressors from a formula such as `a * b + C(treatment)`, by the library formulaic."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.mixture.component import Floats
from experiments.errors import InputError
from experiments.tables.table import Table, natural_order

MAX_COLUMNS = 200
MAX_LENGTH = 2000


@dataclass(frozen=True)
class Columns:
    names: list[str]  # without the constant
    values: Floats
    constant: bool
    terms: Mapping[str, Sequence[int]]
    categories: Mapping[str, "pd.Series[str]"]  # the variables that entered as such


def variables(table: Table, formula: str) -> list[str]:
    """The columns that a formula uses, as it spells them."""
    from formulaic import Formula

    if len(formula) > MAX_LENGTH or len(re.findall(r"\*", formula)) > 12:
        raise InputError(f"The formula is too long: it may have {MAX_LENGTH:,} characters, and 12 stars.")
    formula = _quoted(table, formula)
    if "~" in formula or "|" in re.sub("`.*?`", "", formula):
        raise InputError(f"The formula {formula!r} has more parts than an outcome and its regressors.")
    try:
        found = {str(name) for name in Formula(re.sub("`.*?`", "_quoted", formula)).required_variables} - {"_quoted"}
    except Exception as error:  # formulaic lets Python's own errors through
        raise _unreadable(formula, error) from None
    # A column hides a function of the same name, such as `scale` or `lag`, unless it is called.
    found |= {
        word for word in re.findall(r"(?<![\w.`'\"])([^\W\d]\w*)(?![\w`'\"]|\s*[(.=])", formula) if table.has(word)
    }
    found |= set(re.findall("`(.*?)`", formula))
    for name in sorted(found):
        table.text(name)
    return sorted(found)


def _quoted(table: Table, formula: str) -> str:
    """Names from R and oTree have dots, which formulaic would read as Python's."""
    dotted = r"`[^`]*`|[^\W\d]\w*(?:\.\w+)+"
    return re.sub(dotted, lambda name: f"`{name[0]}`" if name[0][0] != "`" and table.has(name[0]) else name[0], formula)


def columns(table: Table, formula: str) -> Columns:
    """Text counts as categories, whose base is the first in natural order. No cell may be missing."""
    from formulaic import model_matrix

    used, formula = variables(table, formula), _quoted(table, formula)
    named = {name for name in used if re.search(rf"\bC\(\s*`?{re.escape(name)}`?\s*[,)]", formula)}
    frame = pd.DataFrame({name: _column(table, name, name in named) for name in used}, index=range(len(table)))
    levels = {name: frame[name].nunique() for name in used if name in named or frame[name].dtype == "category"}
    for name, count in levels.items():
        if not 1 < count <= MAX_COLUMNS:
            raise InputError(f"{name} has {count:,} value(s), and a category needs from 2 to {MAX_COLUMNS}.")
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            matrix = model_matrix(formula, frame, context={}, na_action="ignore", output="sparse")
    except Exception as error:
        raise _unreadable(formula, error) from None
    spec = matrix.model_spec
    if matrix.shape[1] > MAX_COLUMNS:
        raise InputError(f"The formula gives {matrix.shape[1]:,} columns, and at most {MAX_COLUMNS} can be fitted.")
    constant = any(str(term) == "1" for term in spec.terms)
    names, values = list(spec.column_names)[constant:], matrix.toarray().astype(float)[:, constant:]
    if (bad := ~np.isfinite(values)).any():
        row, column = np.argwhere(bad)[0]
        raise table.error(int(row), f"{names[column]} is not a finite number")
    terms = {str(term): [n - constant for n in at] for term, at in spec.term_indices.items() if str(term) != "1" and at}
    categories = {
        name: frame[name].map(lambda value: f"{value:g}" if isinstance(value, float) else str(value)).astype(str)
        for name in used
        if name in levels or frame[name].nunique() == 2
    }
    return Columns(names, values, constant, terms, categories)


def _column(table: Table, name: str, category: bool) -> "np.ndarray | pd.Categorical":
    """A column that is mostly numbers is meant as numbers, so a slip in it is refused rather than made a category.

    One with value labels, as from Stata, is a category.
    """
    text = table.groups(name)
    numeric = text.str.fullmatch(r"[+−-]?[\d.,]+([eE][+-]?\d+)?")
    if not table.labels.get(table.key(name)) and (numeric.all() or (numeric.mean() > 0.5 and not category)):
        numbers = table.numbers(name)
        return numbers if (numbers % 1).any() or not category else numbers.astype(np.int64)
    if text.str.casefold().isin(["true", "false"]).all():
        return table.flags(name).astype(float)
    return pd.Categorical(text.to_numpy(), categories=natural_order(text))


def _unreadable(formula: str, error: Exception) -> InputError:
    cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).strip().partition("\n")[0].rstrip(".")
    return InputError(
        f"The formula {formula!r} cannot be used: {cause}. Put a name with spaces or signs in `backticks`."
    )


def check_rank(design: Floats, names: Sequence[str]) -> None:
    scaled = design / np.abs(design).max(axis=0).clip(min=1e-300)
    for place, name in enumerate(names):
        if name in names[:place]:
            raise InputError(f"There are two regressors named {name!r}. Leave one out, or add --no-constant.")
        if np.linalg.matrix_rank(scaled[:, : place + 1], rtol=1e-9) <= place:
            cause = f"is a linear function of {', '.join(names[:place])}" if design[:, place].any() else "never varies"
            raise InputError(f"{name} {cause}, so its coefficient is not identified. Leave it out.")
