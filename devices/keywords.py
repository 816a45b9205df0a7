"""What a task's author writes is used or refused: the base of the classes that they call."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from functools import cache
from typing import Any, Self

from pydantic import BaseModel, model_validator

_excuse: ContextVar[Callable[[ValueError], None] | None] = ContextVar("excuse", default=None)


@contextmanager
def excusing(note: Callable[[ValueError], None] = lambda slip: None) -> Iterator[None]:
    """Let slips pass as typelab 0.1.0 did, so that its sessions replay and pay as they were recorded."""
    token = _excuse.set(note)
    try:
        yield
    finally:
        _excuse.reset(token)


def refuse(slip: ValueError) -> None:
    """Raise it, unless slips are being excused."""
    note = _excuse.get()
    if note is None:
        raise slip
    note(slip)


def no_keyword(owner: str, wrong: str, known: Collection[str]) -> str:
    close = get_close_matches(wrong, known, n=1, cutoff=0.55)
    remedy = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known) or 'none'}."
    return f"{owner} has no keyword {wrong!r}. {remedy}"


class Checked(BaseModel, frozen=True):
    """Refuses a keyword that is none of its fields."""

    @model_validator(mode="before")
    @classmethod
    def _takes_every_keyword(cls, values: Any) -> Any:
        if (type(values) is dict or isinstance(values, Mapping)) and not values.keys() <= _keywords(cls):
            cls._refuse_unknown(values)
        return values

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        if update and not update.keys() <= _keywords(type(self)):
            self._refuse_unknown(update)
        return super().model_copy(update=update, deep=deep)

    @classmethod
    def _refuse_unknown(cls, values: Mapping[str, Any]) -> None:
        for wrong in unknown_to(cls, values):
            refuse(ValueError(no_keyword(cls.__name__, str(wrong), list(cls.model_fields))))


def unknown_to(kind: type[BaseModel], keywords: Iterable[str]) -> list[str]:
    return [] if kind.model_config.get("extra") == "allow" else [key for key in keywords if key not in _keywords(kind)]


@cache
def _keywords(kind: type[BaseModel]) -> frozenset[str]:
    """A station builds a view again from its dump, which has the computed fields too."""
    aliases = [field.alias for field in kind.model_fields.values() if field.alias]
    return frozenset([*kind.model_fields, *aliases, *kind.model_computed_fields])
