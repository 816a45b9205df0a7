"""Draws a played session's screens without a window, to check their layout."""

import asyncio
import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import Any, ClassVar

from experiments.errors import InputError
from experiments.session.clocks import Limit
from experiments.session.design import Design
from experiments.session.mistakes import OWN, Line
from experiments.session.players import Briefing, Reply
from experiments.session.runner import Runner
from experiments.session.task import Task
from experiments.session.views import View
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.exits import Exits, exits
from experiments.station.screen import Screen
from experiments.station.shapes import Label, Placed, Rect, Typeface
from experiments.station.station import SHARED_SCREENS, draw_header


class _Onlooker:
    """Sees each view of a replay."""

    human: ClassVar[bool] = False
    watched = False

    def __init__(self) -> None:
        self.seen: dict[type, list[tuple[View[Any], Briefing]]] = {}

    def brief(self, briefing: Briefing) -> None:
        self._briefing = briefing

    def recall(self, view: View[Any], step: str) -> None:
        self.seen.setdefault(type(view), []).append((view, self._briefing))

    async def respond(self, view: View[Any], step: str, limit: Limit | None = None) -> Reply:
        raise AssertionError("only a finished day is looked at")


def screens_of(runner: Runner, samples: int = 3) -> Iterator[tuple[Screen[Any], Briefing]]:
    """Of each kind of screen that the first subject to finish has seen, some from the first to the last."""
    onlooker, screens = _Onlooker(), SHARED_SCREENS | dict(runner.task.screens())
    finished = runner.journal.events("finished")
    for event in (event for event in finished if event.subject == finished[0].subject):
        asyncio.run(runner.replay(event.subject, event.day, onlooker))
    for kind, seen in onlooker.seen.items():
        if kind not in screens:
            raise LookupError(f"The task has no screen for {kind.__name__}.")
        for place in sorted({n * (len(seen) - 1) // (samples - 1) for n in range(samples)}):
            view, briefing = seen[place]
            yield screens[kind](view, briefing.words), briefing


def drawn(screen: Screen[Any], briefing: Briefing, typeface: Typeface) -> Canvas:
    canvas = Canvas(typeface, words=briefing.words)
    if not screen.bare:
        draw_header(canvas, briefing, (lambda: None) if screen.rereadable else None)
    screen.draw(canvas)
    return canvas


class Gallery:
    """Every view that any seat of a task was shown, to be drawn and tried."""

    def __init__(self, task: Task[Any], design: Design, most: int, beat: Callable[[], None]) -> None:
        """Of one kind of view, no more than `most` are drawn. `beat` is called for each."""
        self._task, self._most, self._beat = task, most, beat
        self._typeface = Typeface.load(design.font)
        self._seen: dict[type, dict[str, tuple[View[Any], Briefing, bool]]] = {}
        self._exits: dict[tuple[type, str], Exits] = {}

    def add(self, view: View[Any], briefing: Briefing, *, asks: bool = True) -> None:
        """A view that is shown during a wait asks nothing, and so needs no way out."""
        self._seen.setdefault(type(view), {}).setdefault(f"{asks}{view.model_dump_json()}", (view, briefing, asks))

    def answers(self, view: View[Any], briefing: Briefing) -> list[object]:
        """Those that the fewest keys and clicks give on a screen of a lab's own."""
        screen = self._screens.get(type(view))
        return self._tried(view, briefing).answers if screen and screen.__module__.startswith(OWN) else []

    def faults(self) -> list[str]:
        faults = []
        for kind, seen in self._seen.items():
            if kind not in self._screens:
                name = kind.__name__
                faults.append(f"{_where(kind)}{name} has no screen. Give the Task screens=lambda: {{{name}: ...}}.")
                continue
            views = list(seen.values())
            for place in sorted({n * (len(views) - 1) // (self._most - 1) for n in range(self._most)}):
                self._beat()
                if found := list(self._faults_of(*views[place])):
                    faults += [f"{_where(self._screens[kind])}{self._screens[kind].__name__}: {f}" for f in found]
                    break
        return faults

    @cached_property
    def _screens(self) -> dict[Any, Any]:
        if not callable(self._task.screens):
            raise InputError("A Task's screens is a function. Write screens=lambda: {...}.")
        return SHARED_SCREENS | dict(self._task.screens())

    def _faults_of(self, view: View[Any], briefing: Briefing, asks: bool) -> Iterator[str]:
        screen = self._screens[type(view)](view, briefing.words)
        yield from overlaps(drawn(screen, briefing, self._typeface).shapes)
        if not asks or not type(screen).__module__.startswith(OWN):
            return
        tried = self._tried(view, briefing)
        if tried.none:
            yield "no key, button or time limit ends it. Add a canvas.button whose action is self.answering(...)."
        for answer in tried.answers:
            try:
                view.accept(answer)
            except ValueError:
                yield f"it gives the answer {answer!r:.40}, which {type(view).__name__} does not accept."

    def _tried(self, view: View[Any], briefing: Briefing) -> Exits:
        key = type(view), view.model_dump_json()
        if key not in self._exits:
            self._exits[key] = exits(partial(self._screens[type(view)], view, briefing.words), self._typeface)
        return self._exits[key]


def _where(kind: type) -> str:
    if not kind.__module__.startswith(OWN):
        return ""
    return f"{Line(inspect.getfile(kind), inspect.getsourcelines(kind)[1])}: "


def overlaps(shapes: Sequence[Placed]) -> Iterator[str]:
    inked = [
        ("".join(text for text, _ in shape.runs), Rect(x, y + shape.size / 4, shape.width, shape.size))
        for shape, x, y in shapes
        if isinstance(shape, Label) and shape.width
    ]
    for text, rect in inked:
        if rect.x < 0 or rect.y < 0 or rect.right > theme.WIDTH or rect.bottom > theme.HEIGHT:
            yield f"{text!r} leaves the page."
    for (first, a), (second, b) in combinations(inked, 2):
        if a.right > b.x and b.right > a.x and a.bottom > b.y and b.bottom > a.y:
            yield f"{first!r} overlaps {second!r}."
