"""Wald tests of a fit's parameters, and of functions of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from analysis.core.mixture.expressions import Expression, Key, parse
from analysis.core.mixture.inference import Errors
from experiments.errors import InputError

COLUMNS = ["hypothesis", "asked", "difference", "sd", "z", "p"]

Hypothesis = tuple[Expression, Expression]


@dataclass(frozen=True)
class Contrast:
    label: str
    asked: bool
    first: Key
    second: Key


def parse_hypothesis(text: str, names: Sequence[str], types: Sequence[str]) -> Hypothesis:
    """Reads a=b, a=0.5, a[1]=a[2] or a/b=1."""
    sides = [side.strip() for side in text.split("=")]
    if len(sides) != 2:
        raise InputError(f"A test has the form a=b, a=0 or a[1]=a[2], not {text!r}.")
    first, second = (parse(side, names, types) for side in sides)
    if sides[0] == sides[1] or not (first.uses or second.uses):
        raise InputError(f"The test {text!r} must compare a coefficient with another, or with a number.")
    return first, second


def sides(asked: Sequence[Hypothesis], known: Mapping[Key, float], types: int) -> Iterator[dict[Key, float]]:
    """The two sides of each hypothesis, in each type that has its parameters."""
    for hypothesis in asked:
        for k in range(types) if any(side.in_each_type for side in hypothesis) else [0]:
            both: dict[Key, float] = {(None, _label(side, known, k)): side.value(known, k) for side in hypothesis}
            if len(both) == 2 and all(value is not None for value in both.values()):
                yield both


def _label(side: Expression, known: Mapping[Key, float], k: int) -> str:
    if not side.uses:
        return f"{side.value(known, k):g}"
    if not side.in_each_type:
        return side.text
    return f"{side.text if (k, side.text) in known else f'({side.text})'}[{k + 1}]"


def between_types(keys: Sequence[Key], names: Sequence[str]) -> Iterator[Contrast]:
    for name in names:
        for j, k in combinations([k for k, each in keys if each == name and k is not None], 2):
            yield Contrast(f"{name}[{j + 1}] = {name}[{k + 1}]", False, (j, name), (k, name))


def wald_tests(contrasts: Sequence[Contrast], keys: Sequence[Key], errors: Errors) -> pd.DataFrame:
    """Those that were asked for come first."""
    place, values = {key: n for n, key in enumerate(keys)}, errors.table["estimate"].to_numpy()
    rows = []
    for each in {contrast.label: contrast for contrast in contrasts}.values():
        first, second = place[each.first], place[each.second]
        difference = values[first] - values[second]
        sd = np.linalg.norm(errors.root[first] - errors.root[second]) or np.nan
        rows.append((each.label, each.asked, difference, sd, difference / sd, 2 * ndtr(-abs(difference / sd))))
    return pd.DataFrame(rows, columns=COLUMNS).sort_values("asked", ascending=False, kind="stable", ignore_index=True)
