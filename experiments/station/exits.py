"""Tries a screen's keys, clicks and clock without a window, to learn how a subject can leave it."""

import inspect
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from experiments.station.canvas import Action, Canvas
from experiments.station.screen import Screen
from experiments.station.shapes import Typeface

MOMENTS_S = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0, 10_000.0, 100_000.0)
MOST_TRIES = 60

Step = int | float  # the place of an action on the canvas, or the seconds that have passed


@dataclass
class Exits:
    answers: list[object] = field(default_factory=list)
    certain: bool = True  # whether all that a subject can do was tried

    @property
    def none(self) -> bool:
        return self.certain and not self.answers


def exits(make: Callable[[], Screen[Any]], typeface: Typeface) -> Exits:
    """Breadth first, each path on a new screen, until the paths of some length lead out."""
    found, seen = Exits(), set()
    paths: deque[tuple[Step, ...]] = deque([()])
    shortest = None
    for _ in range(MOST_TRIES):
        if not paths or (shortest is not None and len(paths[0]) > shortest):
            return found
        path, screen = paths.popleft(), make()
        canvas = _follow(screen, path, typeface)
        if screen.finished:
            found.answers.append(screen.answer)
            shortest = len(path)
            continue
        if (canvas.entry or screen.steered) and _can_end(screen):
            found.certain = False  # no search would guess what has to be typed
        state = repr((canvas.shapes, sorted(canvas.keys), len(canvas.zones), _memory(screen)))
        if state not in seen:
            seen.add(state)
            later = [moment for moment in MOMENTS_S if moment > canvas.elapsed_s]
            paths += [(*path, step) for step in (*range(len(_actions(canvas))), *later)]
    found.certain &= not paths or not _can_end(make())
    return found


def _follow(screen: Screen[Any], path: tuple[Step, ...], typeface: Typeface) -> Canvas:
    canvas = Canvas(typeface, words=screen.words)
    screen.draw(canvas)
    for step in path:
        now_s = step if isinstance(step, float) else canvas.elapsed_s
        if isinstance(step, int):
            _actions(canvas)[step]()
        screen.tick(now_s)
        if screen.finished:
            break
        canvas = Canvas(typeface, now_s, words=screen.words)
        screen.draw(canvas)
    return canvas


def _actions(canvas: Canvas) -> list[Action]:
    """A button's click and its key are one action."""
    return list(
        {id(action): action for action in [*(zone[1] for zone in canvas.zones), *canvas.keys.values()]}.values()
    )


def _memory(screen: Screen[Any]) -> dict[str, object]:
    return {name: value for name, value in vars(screen).items() if name not in ("view", "words")}


def _can_end(screen: Screen[Any]) -> bool:
    """Whether its code has a word for ending it at all."""
    modules = {
        inspect.getmodule(kind) for kind in type(screen).__mro__ if issubclass(kind, Screen) and kind is not Screen
    }
    code = "".join(inspect.getsource(module) for module in modules if module)
    return "answering" in code or "finished" in code
