"""Declaring a design's keys, and bringing the values of a file or a program into the declared types."""

import inspect
from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import wraps
from pathlib import PurePath
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Union, get_args, get_origin

import pydantic
from pydantic import BaseModel, TypeAdapter, ValidationError

from devices.keywords import no_keyword, refuse
from experiments.session.values import plain

_SEQUENCES = (list, tuple, set, frozenset)
_FROM_TEXT = (Decimal, Fraction, Enum, PurePath, date, time)
_OF_FIELD = [name for name in inspect.signature(pydantic.Field).parameters if name != "extra"]
_RENAMED = ("min_items", "max_items", "allow_mutation")  # which pydantic still heeds

if TYPE_CHECKING:
    from pydantic import Field as Field
else:

    @wraps(pydantic.Field)
    def Field(*default: Any, **keywords: Any) -> Any:
        for wrong in [key for key in keywords if key not in (*_OF_FIELD, *_RENAMED)]:
            refuse(ValueError(no_keyword("Field", wrong, ["description", "ge", "le", "gt", "lt", "default"])))
            del keywords[wrong]  # pydantic would take it for a note, and only warn
        return pydantic.Field(*(plain(value) for value in default), **keywords)


def fitted(kind: Any, value: Any) -> Any:
    """Designs are strict, so that `true` is no number. But TOML and JSON have no tuples, and JSON has no Decimals.

    What does not fit is left as it is, for the design to refuse.
    """
    if type(value).__module__ == "numpy":
        value = value.tolist()
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin is Annotated:
        return fitted(parts[0], value)
    if origin in (Union, UnionType):
        tried = [(part, value) for part in parts] + [(part, fitted(part, value)) for part in parts]
        return next((each for part, each in tried if _is_a(part, each)), tried[len(parts)][1])
    if not isinstance(origin, type):
        return value
    if issubclass(origin, BaseModel) and isinstance(value, dict):
        fields = origin.model_fields
        return {key: fitted(fields[key].annotation, item) if key in fields else item for key, item in value.items()}
    if origin in _SEQUENCES and isinstance(value, _SEQUENCES):
        each = parts if len(parts) == len(value) and ... not in parts else (parts or (Any,))[:1] * len(value)
        with suppress(TypeError):  # a set of lists
            return origin(fitted(part, item) for part, item in zip(each, value, strict=True))
    if origin is dict and parts and isinstance(value, dict):
        return {_key(parts[0], key): fitted(parts[1], item) for key, item in value.items()}
    if issubclass(origin, _FROM_TEXT) and not isinstance(value, bool):
        with suppress(ValidationError, ArithmeticError, TypeError):
            return TypeAdapter(origin).validate_python(value)
    return value


def _key(kind: Any, key: Any) -> Any:
    """Files have only text for keys."""
    with suppress(ValidationError):
        return TypeAdapter(kind).validate_python(key)
    return key


def _is_a(kind: Any, value: Any) -> bool:
    try:
        TypeAdapter(kind).validate_python(value, strict=True)
    except ValidationError:
        return False
    return True
