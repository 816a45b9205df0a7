"""What a task gives the engine."""

import hashlib
import inspect
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from itertools import product
from typing import Any, Generic

from experiments.errors import InputError, suggestion
from experiments.session.columns import Row
from experiments.session.design import D, Design
from experiments.session.header import Header
from experiments.session.mistakes import Mistake
from experiments.session.players import Strategy
from experiments.session.seat import Seat
from experiments.session.sources import Sources, changed, code_of
from experiments.session.variety import individual


def screens_in(module: str) -> Callable[[], Mapping[Any, Any]]:
    """The SCREENS of a module that is imported only when a station needs them."""
    return lambda: import_module(module).SCREENS


def _indifferent(design: object) -> Strategy:
    """Without an answer from its strategy, a bot answers a ready-made screen at random."""
    return lambda view, stream: None


class Declared:
    """What a session knows of a task's `Model`, which only analysis can fit."""

    table: str


@dataclass(frozen=True, kw_only=True)
class Task(Generic[D]):
    name: str
    design: type[D]
    play: Callable[[Seat, D], Awaitable[None]]  # one subject's day, after instructions and quiz
    rows: tuple[type[Row], ...]
    rows_for: Callable[[D], tuple[type[Row], ...]] | None = None  # in place of `rows`, if a design adds columns
    # What makes each bot from the design. With a second argument, it also gets a stream of the subject's own.
    bots: Mapping[str, Callable[..., Strategy]] = field(default_factory=lambda: {"random": _indifferent})
    population: Mapping[str, float] | None = None  # the bots' shares in a simulation; by default equal
    screens: Callable[[], Mapping[Any, Any]] = dict  # view class -> screen class; called only by a station
    about_gaze: bool = False  # whether running it without a tracker deserves a warning
    stand_in: str | None = None  # the bot that answers for a silent or absent subject; by default the first
    pilot_bots: int = 1  # the company that `typelab run` gives a person, in a task for several
    timed: bool = False  # whether its results depend on frames coming on time
    no_browser: str = ""  # why it refuses browsers as seats, as a `timed` task does anyway
    continues: tuple[str, ...] = ()  # the fingerprints of earlier releases, whose sessions this script can go on with
    parts: tuple["Task[Any]", ...] = ()  # of a chain
    draws: Callable[[D], bool] | None = None  # whether pay can depend on a draw; if not, subjects see no fingerprint
    models: Sequence[Declared] | Callable[[D], Sequence[Declared]] = ()  # of a lab's own task
    _sources: Sources = field(default_factory=dict, repr=False)  # of a lab's own task, as it was loaded

    def __post_init__(self) -> None:
        if isinstance(self.rows, type) or not all(isinstance(row, type) and issubclass(row, Row) for row in self.rows):
            raise Mistake("rows takes a tuple of classes that extend Row. Mind the comma in rows=(Choice,).")
        if not (isinstance(self.design, type) and issubclass(self.design, Design)):
            raise Mistake("design takes a class that extends Design, without brackets after it.")
        if not callable(self.models):
            self._checked(self.models)
        object.__setattr__(self, "bots", {name: individual(make) for name, make in self.bots.items()})

    def models_for(self, design: D) -> Sequence[Declared]:
        models = self._checked(self.models(design) if callable(self.models) else self.models)
        tables = [row.table for row in (self.rows_for(design) if self.rows_for else self.rows)]
        if wrong := [model.table for model in models if model.table not in tables]:
            raise Mistake(f"A Model names the table {wrong[0]!r}, which has no rows. {suggestion(wrong[0], tables)}")
        return models

    def _checked(self, models: object) -> Sequence[Declared]:
        if not isinstance(models, list | tuple) or not all(isinstance(model, Declared) for model in models):
            raise Mistake('models takes a list, as in models=[Model("logit", y="chose", x=["price"])].')
        return models

    @property
    def shares(self) -> Mapping[str, float]:
        return self.population or dict.fromkeys(self.bots, 1.0)

    @property
    def stand_in_bot(self) -> str:
        return self.stand_in or next(iter(self.bots))

    @property
    def is_game(self) -> bool:
        return any(row.table == "choices" for row in self.rows)

    def cast(self, bot: str) -> dict[str, str]:
        """The bot for each part. In a chain, `bot` joins one name for each game with +."""
        parts = self.parts or (self,)
        named = [part for part in parts if part.is_game or not self.parts]
        names = bot.split("+") if self.parts else [bot]
        if named and len(names) != len(named):
            raise InputError(f"A bot of {self.name} is one for each game, as in {self.stand_in_bot}, not {bot!r}.")
        for part, name in zip(named, names, strict=False):
            if name not in part.bots:
                raise InputError(f"{part.name} has no bot {name!r}. {suggestion(name, part.bots)}")
        return {p.name: p.stand_in_bot for p in parts} | {p.name: name for p, name in zip(named, names, strict=False)}

    def fingerprint(self) -> str:
        """A hash of the script and the rules, or of all the Python of a lab's own task. Comments do not count."""
        if self.parts:
            return _joined(part.fingerprint() for part in self.parts)
        if self._sources:
            return _joined(name + source.digest for name, source in self._sources.items() if name.endswith(".py"))
        parts = (self.play, self.design)[: 1 + self._has_own_design]
        code = b"".join(code_of(inspect.getsource(inspect.getmodule(part) or part)) for part in parts)
        return hashlib.sha256(code).hexdigest()

    def began(self, header: Header) -> bool:
        """Whether the session began with this script, or with one that it continues."""
        parts = self.parts or (self,)
        if header.versions["typelab"] == "0.1.0" and not all(part._has_own_design for part in parts):
            return True  # that release hashed its own source with such a task's, so only a replay can tell
        if changed_files(self, header):
            return False
        editions = product(*((part._edition(header), *part.continues) for part in parts))
        return any(header.script == (_joined(each) if self.parts else each[0]) for each in editions)

    def _edition(self, header: Header) -> str:
        """Its fingerprint as that session would have it. Files that were added since are no part of that."""
        return (replace(self, _sources=header.sources.get(self.name, {})) if self._sources else self).fingerprint()

    @property
    def _has_own_design(self) -> bool:
        return self.design.__module__ != Design.__module__


def sources_of(task: Task[Any]) -> dict[str, Sources]:
    return {part.name: part._sources for part in task.parts or (task,) if part._sources}


def code_only(task: Task[Any]) -> Task[Any]:
    """For sessions that nobody keeps, and that need no copy of a task's pictures."""
    code = {name: source for name, source in task._sources.items() if name.endswith(".py")}
    return replace(task, _sources=code, parts=tuple(code_only(part) for part in task.parts))


def changed_files(task: Task[Any], header: Header) -> list[str]:
    """The files of a lab's own task that are no longer as the journal has them."""
    now = sources_of(task)
    return [f"{name}/{file}" for name, then in header.sources.items() for file in changed(then, now.get(name, {}))]


def _joined(fingerprints: Iterable[str]) -> str:
    return hashlib.sha256("".join(fingerprints).encode()).hexdigest()
