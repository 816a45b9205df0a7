"""Values as JSON from which they come back equal: events, and what seats tell each other."""

import json
import math
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

import pydantic_core

from experiments.session.mistakes import Mistake

TAG = "$"  # the key that marks what JSON has no form for
_WRITTEN: dict[str, Any] = {"decimal": Decimal, "fraction": Fraction}
_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}


def to_json(data: dict[str, Any]) -> str:
    """pydantic's writer is several times faster. Python's takes a broken character, and refuses what is no number."""
    with suppress(ValueError):
        text = pydantic_core.to_json(data, ensure_ascii=True).decode()
        if "NaN" not in text and "Infinity" not in text:
            return text
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def from_json(text: str) -> Any:
    try:
        return pydantic_core.from_json(text)
    except (ValueError, TypeError):
        return json.loads(text)


def plain(value: Any) -> Any:
    """A NumPy number as Python's own. This does without NumPy, which is slow to import."""
    return value.item() if type(value).__module__ == "numpy" and value.shape == () else value


def packed(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, float | Decimal) and not math.isfinite(value):
        raise Mistake(f"Other seats cannot be told {value}. Tell None for a missing number.")
    if value is None or isinstance(value, int | float | str):
        return json.loads(json.dumps(value))  # a subclass, such as an IntEnum, goes as its base
    if isinstance(value, list):
        return [packed(item) for item in value]
    if isinstance(value, dict):
        if all(type(key) is str and key != TAG for key in value):
            return {key: packed(item) for key, item in value.items()}
        return {TAG: "dict", "of": [[packed(key), packed(item)] for key, item in value.items()]}
    for name, kind in _WRITTEN.items():
        if isinstance(value, kind):
            return {TAG: name, "of": str(value)}
    for name, kind in _COLLECTIONS.items():
        if isinstance(value, kind):
            items = [packed(item) for item in value]
            return {TAG: name, "of": items if kind is tuple else sorted(items, key=json.dumps)}
    raise Mistake(f"Other seats cannot be told a value of type {type(value).__name__}. {_remedy(value)}")


def unpacked(value: Any) -> Any:
    """A new copy each time, so that no listener can change what another hears."""
    if isinstance(value, list):
        return [unpacked(item) for item in value]
    if not isinstance(value, dict):
        return value
    if TAG not in value:
        return {key: unpacked(item) for key, item in value.items()}
    return (_WRITTEN | _COLLECTIONS | {"dict": dict})[value[TAG]](unpacked(value["of"]))


def _remedy(value: object) -> str:
    for method in ("tolist", "model_dump", "isoformat" if isinstance(value, date) else "value"):
        if hasattr(value, method):
            return f"Tell its .{method}{'()' * callable(getattr(value, method))} instead."
    return "Tell numbers, text or None, alone or in lists, tuples, sets and dicts."
