"""A model's declaration. Its flags, help, Python options, validation and reference table all come from it.

The command line reads every declaration at each start, so this module and they import nothing slow.
"""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar

from experiments.errors import InputError, suggestion


@dataclass(frozen=True)
class Option:
    """Text, such as a column's name. Its subclasses are the other kinds of value."""

    name: str  # the keyword of `typelab.fit`
    metavar: str
    help: str  # without the default and the full stop, which are added
    default: Any = None
    _: KW_ONLY
    alias: str = ""  # the flag, if it does not follow from the name
    typed: ClassVar[Any] = str  # what the command line gives to `parse`

    @property
    def flag(self) -> str:
        return self.alias or "--" + self.name.replace("_", "-")

    @property
    def explained(self) -> str:
        shown = ",".join(map(str, self.default)) if isinstance(self.default, tuple) else self.default
        return self.help + ("." if shown in (None, "") or isinstance(shown, bool) else f"; by default {shown}.")

    @property
    def allowed(self) -> str:
        return ""

    def parse(self, given: Any) -> Any:
        """From what was typed to what a Python program would pass."""
        return given

    def check(self, value: Any) -> Any:
        """From what was passed to what the model gets."""
        return str(value)

    def refusal(self, wanted: str, value: object) -> InputError:
        return InputError(f"{self.flag} takes {wanted}, not {value!r}.")


@dataclass(frozen=True)
class Switch(Option):
    """One that is on by default has the flag --no-NAME."""

    typed = bool

    @property
    def flag(self) -> str:
        return super().flag.replace("--", "--no-" if self.default else "--")

    def parse(self, given: bool) -> bool:
        return given != self.default

    def check(self, value: Any) -> bool:
        if value not in (True, False):
            raise InputError(f"{self.name} takes True or False, not {value!r}.")
        return bool(value)


@dataclass(frozen=True, kw_only=True)
class Whole(Option):
    low: int = 1
    high: float = math.inf
    or_zero: bool = False
    typed: ClassVar[Any] = int

    def check(self, value: Any) -> int:
        if not self._allows(value):
            raise self.refusal(self.allowed, value)
        return int(value)

    def _allows(self, value: Any) -> bool:
        whole = isinstance(value, Real) and float(value).is_integer()
        return whole and (self.low <= value <= self.high or (self.or_zero and value == 0))

    @property
    def allowed(self) -> str:
        return (
            "0, or " * self.or_zero + f"a whole number from {self.low}" + f" to {self.high:,}" * (self.high < math.inf)
        )


@dataclass(frozen=True, kw_only=True)
class Span(Whole):
    """One whole number or several, typed as 3 or 1-4."""

    typed = str

    def parse(self, given: str) -> range:
        match = re.fullmatch(r"\s*(\d{1,3})\s*(?:-\s*(\d{1,3})\s*)?", given)
        if not match or not (numbers := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise self.refusal("a number such as 3, or a range such as 3-4", given)
        return numbers

    def check(self, value: Any) -> list[int]:  # type: ignore[override]
        numbers = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        if wrong := [number for number in numbers if not self._allows(number)] or [value] * (not numbers):
            raise self.refusal(f"{self.allowed}, or a range of them", wrong[-1])
        return sorted({int(number) for number in numbers})


@dataclass(frozen=True, kw_only=True)
class Number(Option):
    low: float = 0
    high: float = math.inf
    ends: bool = False  # whether the limits themselves are allowed
    typed = float

    def check(self, value: Any) -> float:
        number = float(value) if isinstance(value, Real) else math.nan
        if not (self.low < number < self.high or (self.ends and number in (self.low, self.high))):
            raise self.refusal(self.allowed, value)
        return number

    @property
    def allowed(self) -> str:
        below = f" and below {self.high:g}" * (self.high < math.inf)
        return f"a number from {self.low:g} to {self.high:g}" if self.ends else f"a number above {self.low:g}{below}"


class OneOf(Option):
    """The choices are those of the metavar, as in em|ec."""

    def check(self, value: Any) -> str:
        if (word := str(value).casefold()) not in (choices := self.metavar.split("|")):
            hint = suggestion(word, choices)
            wanted = f"{', '.join(choices[:-1])} or {choices[-1]}"
            raise InputError(f"{self.refusal(wanted, value)} {hint * hint.endswith('?')}".strip())
        return word


class Texts(Option):
    """The flag may be repeated."""

    typed: ClassVar[Any] = list[str]

    def check(self, value: Any) -> list[str]:
        return [str(item) for item in value] if isinstance(value, Iterable) and not isinstance(value, str) else [value]


class Names(Texts):
    """Typed with commas between them."""

    typed = str

    def parse(self, given: str) -> list[str]:
        return [name.strip() for name in given.split(",") if name.strip()]


@dataclass(frozen=True, kw_only=True)
class File(Option):
    or_frame: bool = False  # whether a DataFrame will do as well
    typed = Path

    def check(self, value: Any) -> Any:
        if self.or_frame and hasattr(value, "columns"):
            return value
        if not isinstance(value, str | os.PathLike):
            raise self.refusal("a file's name", type(value).__name__)
        return Path(value)


class Interval(Option):
    """LOW,HIGH. None or infinity leaves a side open."""

    def parse(self, given: str) -> tuple[float, float]:
        return _two_numbers(self, given, given)

    def check(self, value: Any) -> tuple[float, float]:
        try:
            first, second = [value] if isinstance(value, str) else value
            low, high = -math.inf if first is None else float(first), math.inf if second is None else float(second)
        except (TypeError, ValueError):
            low = high = math.nan
        if not low < high:
            raise self.refusal("two numbers, the lower one first", value)
        return low, high


class NamedPairs(Option):
    """NAME=A,B. The flag may be repeated."""

    typed = list[str]

    def parse(self, given: list[str]) -> dict[str, tuple[float, float]]:
        named = pairs(given, self.flag, self.metavar)
        return {name: _two_numbers(self, text, f"{name}={text}") for name, text in named.items()}

    def check(self, value: Any) -> dict[str, tuple[float, float]]:
        try:
            named = {str(name): (float(first), float(second)) for name, (first, second) in value.items()}
        except (AttributeError, TypeError, ValueError):
            raise self.refusal("two numbers for each name", value) from None
        if not all(math.isfinite(number) for pair in named.values() for number in pair):
            raise self.refusal("finite numbers", value)
        return named


def _two_numbers(option: Option, text: str, whole: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.replace("−", "-").split(","))
    except ValueError:
        raise option.refusal(option.metavar, whole) from None
    return first, second


def pairs(texts: Iterable[str], flag: str, form: str) -> dict[str, str]:
    found = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} takes {form}, not {text!r}.")
        if name in found:
            raise InputError(f"{flag} names {name!r} twice.")
        found[name] = value
    return found


DESIGN = File("design", "FILE", "TOML file that overrides the paper's design")


def starts(default: int | None) -> Whole:
    return Whole("starts", "N", "Starts of the search for each fit", default)


def bootstrap(default: int, low: int, high: float = math.inf) -> Whole:
    return Whole("bootstrap", "N", "Bootstrap replicates, or 0 for none", default, low=low, high=high, or_zero=True)


@dataclass(frozen=True, kw_only=True)
class Model:
    name: str
    summary: str
    fit: str  # "module:function". It takes a Table, a seed and every option by name, and returns a Result.
    options: tuple[Option, ...]
    methods: str = ""  # how a paper's methods section would describe it, without the full stop
    task: str | None = None  # whose choices it reads; None stands for any panel
    columns: tuple[str, ...] = ()  # that it needs, besides subject
    keeps_silence: bool = False  # it gets the rows of stand-ins and timeouts too, as history for later choices
    classifies: bool = True  # its function takes `verdict`, and gives one if that is true
    printed: tuple[str, ...] = ()  # the checks that the terminal shows beside the estimates

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option, checked. One that is missing or None has its default."""
        known = {option.name: option for option in self.options}
        if unknown := [name for name in given if name not in known]:
            raise InputError(f"{self.name} has no option {unknown[0]!r}. Its options are: {', '.join(known)}.")
        return {n: option.default if given.get(n) is None else option.check(given[n]) for n, option in known.items()}
