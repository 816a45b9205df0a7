"""Standard errors and Wald tests for a fitted mixture."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtr

from analysis.core.mixture.component import Component, Floats
from analysis.core.mixture.hierarchy import Method, Solution
from experiments.errors import InputError, suggestion


def covariance(
    component: Component, solution: Solution, method: Method, sound: Sequence[bool]
) -> tuple[Floats, Floats]:
    """Of all types' parameters in a row, and the shares' standard errors. NaN where there is none.

    EC takes the classification as known, so its matrix is block-diagonal (the paper's theorem). EM
    inverts the observed information of the mixture (Louis 1982). Types that are not sound are held fixed.
    """
    types, width = solution.parameters.shape
    subjects, shares = len(solution.posterior), solution.shares
    parts = [
        component.derivatives(row, weights)
        for row, weights in zip(solution.parameters, solution.weights.T, strict=True)
    ]
    spread = np.diag(shares) - np.outer(shares, shares)  # the shares' derivatives by their logits
    information = block_diag(*(-part.hessian for part in parts), subjects * spread)
    if method == "em":
        mean_score = np.zeros((subjects, len(information)))
        for k, part in enumerate(parts):
            score = np.zeros_like(mean_score)
            score[:, k * width : (k + 1) * width] = part.scores if sound[k] else 0
            score[:, -types:] = np.eye(types)[k] - shares
            mean_score += solution.posterior[:, [k]] * score
            information -= score.T @ (solution.posterior[:, [k]] * score)
        information += mean_score.T @ mean_score

    free_logits = (shares * subjects > 1e-3) & (np.arange(types) != shares.argmax())
    free = np.append(np.repeat(sound, width), free_logits)
    full = np.zeros_like(information)
    full[np.ix_(free, free)] = _inverse(information[np.ix_(free, free)])
    matrix = full[:-types, :-types].copy()
    matrix[~free[:-types]] = matrix[:, ~free[:-types]] = np.nan
    return matrix, np.sqrt(np.diag(spread @ full[-types:, -types:] @ spread).clip(min=0))


def _inverse(information: Floats) -> Floats:
    """NaN unless the matrix is safely positive definite, whatever the units of the parameters."""
    diagonal = np.diag(information)
    if information.size and np.isfinite(information).all() and (diagonal > 0).all():
        scale = np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
        if np.linalg.eigvalsh(information / scale)[0] > 1e-11:
            return np.linalg.inv(information / scale) / scale
    return np.full_like(information, np.nan)


@dataclass(frozen=True)
class Term:
    """One side of a hypothesis: a number, or a coefficient of one type or of each type in turn."""

    value: float = 0.0
    name: str | None = None
    type: int | None = None


Hypothesis = tuple[Term, Term]


def parse_hypothesis(text: str, names: Sequence[str]) -> Hypothesis:
    """Reads a=b, a=0.5 or a[1]=a[2]."""
    sides = [side.strip() for side in text.split("=")]
    if len(sides) != 2:
        raise InputError(f"A test has the form a=b, a=0 or a[1]=a[2], not {text!r}.")
    terms = []
    for side in sides:
        numbered = re.fullmatch(r"(.+?)\s*\[([1-9]\d*)\]", side)
        name = numbered[1] if numbered and side not in names else side
        if name in names:
            terms.append(Term(name=name, type=int(numbered[2]) - 1 if numbered and name != side else None))
        elif re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", side):
            terms.append(Term(value=float(side)))
        else:
            raise InputError(f"The test {text!r} names no coefficient {name!r}. {suggestion(name, names)}")
    if terms[0] == terms[1] or not (terms[0].name or terms[1].name):
        raise InputError(f"The test {text!r} must compare a coefficient with another, or with a number.")
    return terms[0], terms[1]


def wald_tests(parameters: Floats, matrix: Floats, names: Sequence[str], asked: Sequence[Hypothesis]) -> pd.DataFrame:
    """The hypotheses asked for, then each coefficient's equality between each pair of types."""
    types, width = parameters.shape
    between = [(Term(name=n, type=j), Term(name=n, type=k)) for n in names for j, k in combinations(range(types), 2)]
    rows = []
    for terms, was_asked in dict(
        [*((h, False) for h in between), *((h, True) for h in _in_each_type(asked, types))]
    ).items():
        contrast = np.zeros(types * width)
        for sign, term in zip((1, -1), terms, strict=True):
            if term.name is not None and term.type is not None:
                contrast[term.type * width + list(names).index(term.name)] += sign
        used = np.flatnonzero(contrast)
        if used.size:
            difference = contrast @ parameters.ravel() + terms[0].value - terms[1].value
            sd = np.sqrt(contrast[used] @ matrix[np.ix_(used, used)] @ contrast[used])
            label = " = ".join(f"{t.value:g}" if t.type is None else f"{t.name}[{t.type + 1}]" for t in terms)
            rows.append((label, was_asked, difference, sd, difference / sd, 2 * ndtr(-abs(difference / sd))))
    frame = pd.DataFrame(rows, columns=["hypothesis", "asked", "difference", "sd", "z", "p"])
    return frame.sort_values("asked", ascending=False, kind="stable", ignore_index=True)


def _in_each_type(asked: Sequence[Hypothesis], types: int) -> Iterator[Hypothesis]:
    for hypothesis in asked:
        if all(term.type is None or term.type < types for term in hypothesis):
            for k in range(types):
                first, second = (Term(name=t.name, type=k) if t.name and t.type is None else t for t in hypothesis)
                yield first, second
