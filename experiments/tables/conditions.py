"""--where: the rows that meet conditions such as "treatment=A,B" or "period>10"."""

import operator
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from experiments.errors import InputError
from experiments.tables import values
from experiments.tables.names import listed
from experiments.tables.table import Table

Mask = NDArray[np.bool_]

_CONDITION = re.compile(r"\s*(.+?)\s*(!=|<=|>=|==|=|<|>)\s*(.*?)\s*")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def chosen(table: Table, conditions: Sequence[str]) -> tuple[Mask, list[str]]:
    """The rows that meet all conditions, and notes on how these were read."""
    keep, notes = np.ones(len(table), bool), []
    for condition in conditions:
        found = _CONDITION.fullmatch(condition)
        limit = values.number(found[3]) if found else None
        if not found or (found[2] in _ORDERS and limit is None):
            raise InputError(
                f"--where takes COLUMN=A,B or COLUMN!=A, or a comparison with a number, not {condition!r}."
            )
        name, sign, wanted = found.groups()
        if sign in _ORDERS and limit is not None:
            if _may_be_thousands(table, wanted):
                raise InputError(f"--where {condition!r} is unclear. Write a decimal point, and no thousands mark.")
            keep &= ~table.missing(name)
            numbers = table.where(keep).numbers(name)
            numbers[np.isclose(numbers, float(limit), rtol=1e-15, atol=0)] = float(limit)  # as = would have it
            keep[keep] = _ORDERS[sign](numbers, float(limit))
        else:
            equal, absent = _equal(table, name, wanted, f"--where {condition!r}")
            keep &= ~equal if sign == "!=" else equal
            if absent:
                notes.append(f"--where {condition!r}: no row has {listed(absent, ' or ')}. {_seen(table, name)}")
            if table.key(name) not in table.ids and (respelt := table.where(equal).respelt(name)):
                notes.append(respelt)
        if not keep.any():
            raise InputError(f"No row of {table.source} is left by --where {condition!r}. {_seen(table, name)}")
    return keep, notes


def _equal(table: Table, name: str, wanted: str, flag: str) -> tuple[Mask, list[str]]:
    """The rows with one of the values, and the values that no row has.

    A comma may separate values, mark decimals or belong to a word. The reading counts whose values all occur.
    """
    meant, place = table.meanings(name)
    coded, code_place = table.meanings(name, codes=True) if table.labels.get(table.key(name)) else (meant, place)
    text, is_id = table.text(name), table.key(name) in table.ids
    with_commas = bool(text.str.fullmatch(r"[+-]?\d*,\d+").any())
    fractions = any(isinstance(each, Decimal) and each != each.to_integral_value() for each in meant)

    def rows(value: str) -> Mask:
        if is_id and (exact := (text == value).to_numpy()).any() and not value.isdecimal():
            return exact
        sought = values.identity(value) if is_id else values.meaning(value)
        by_label = place == meant.index(sought) if sought in meant else np.zeros(len(table), bool)
        by_code = code_place == coded.index(sought) if sought in coded else np.zeros(len(table), bool)
        if by_label.any() and by_code.any() and (by_label != by_code).any():
            raise InputError(
                f"{flag} is unclear: {value} is one value's label, and another's code. Name codes, as in "
                f"{name}_code={table.coded(name)[by_label].iloc[0]} for the label {value}."
            )
        if not (by_label | by_code).any() and value.casefold() in values.MISSING:
            return table.missing(name)
        return by_label | by_code

    readings = [[part.strip() for part in wanted.split(";" if ";" in wanted else ",")]]
    whole = values.number(wanted)
    if whole is None or with_commas or (whole != whole.to_integral_value() and not _may_be_thousands(table, wanted)):
        readings += [[wanted]] * (readings != [[wanted]])
    masks = [[rows(value) for value in reading] for reading in readings]
    complete = [np.any(own, axis=0) for own in masks if all(mask.any() for mask in own)]
    absent = [value for value, mask in zip(readings[0], masks[0], strict=True) if not mask.any()]
    both = len(complete) > 1 and (complete[0] != complete[1]).any()
    if both or (not complete and fractions and re.fullmatch(r"[+-]?\d+(,[+-]?\d+)+", wanted)):
        raise InputError(
            f"{flag} is unclear: a comma may be part of a value, or separate two. Write decimals with a point, and "
            f"separate values by semicolons. {_seen(table, name)}"
        )
    return (complete[0], []) if complete else (np.any(masks[0], axis=0), absent)


def _may_be_thousands(table: Table, wanted: str) -> bool:
    return "," in wanted and table.decimal != "," and bool(values.THOUSANDS.fullmatch(wanted))


def _seen(table: Table, name: str) -> str:
    text = table.text(name)
    return f"{name} has: {listed(list(text[text != ''].unique()), '; ' if text.str.contains(',').any() else ', ', 12)}."
