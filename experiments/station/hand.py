"""What a subject's keys and clicks do on a canvas, and which of them were not meant for it. It needs no display."""

import math
from dataclasses import dataclass
from typing import Any

from experiments.station.canvas import Canvas
from experiments.station.display import Input
from experiments.station.screen import Screen

DOUBLE_CLICK_S = 0.5  # Windows's default
DOUBLE_CLICK_REACH = 16  # in units of the page
UNREAD_S = 0.4  # a screen that has shown for longer may have been read, however fast the clicks come


@dataclass
class Clicks:
    """Tells the second click of a double click. A display passes every click through here, even one that it drops."""

    _last: Input | None = None

    def at(self, time_s: float, position: tuple[float, float]) -> Input:
        last = self._last
        again = last and time_s - last.time_s < DOUBLE_CLICK_S
        again = again and last and math.dist(position, last.position) < DOUBLE_CLICK_REACH
        self._last = Input("click", time_s, position=position, again=bool(again))
        return self._last


class Hand:
    """At one screen, from the moment that it appears."""

    def __init__(self, screen: Screen[Any], shown_s: float) -> None:
        self._screen = screen
        self._shown_s = shown_s
        self._clicked = False  # whether the last click did something on this screen
        self._key_taken = False  # whether the last key was one of the screen's own
        self._pressed_at = (-1.0, -1.0)

    def act(self, canvas: Canvas, item: Input) -> None:
        if item.kind == "click":
            self._click(canvas, item)
        elif item.kind == "drag":
            canvas.pointer = item.position
            for rect, action in canvas.drags:
                if rect.contains(*self._pressed_at):
                    action()
        elif item.kind == "key":
            self._key_taken = item.value in canvas.keys
            _press(canvas, item)
        elif item.kind == "text" and (entry := canvas.entry):
            is_sign = item.value == "-" and entry.selection[0] == 0  # on a French keyboard it shares the key of 6
            entry.type(item.digit if entry.numeric and item.digit and not item.shift and not is_sign else item.value)
            entry.refused &= not self._key_taken

    def _click(self, canvas: Canvas, item: Input) -> None:
        if item.again and not self._clicked and item.time_s < self._shown_s + UNREAD_S:
            return
        canvas.pointer = self._pressed_at = item.position
        action = next((action for rect, action in reversed(canvas.zones) if rect.contains(*item.position)), None)
        if action:
            action()
        if item.again and self._clicked:  # the first click may have put a confirmation under the pointer
            self._screen.finished, self._screen.answer = False, None
        self._clicked = action is not None


def _press(canvas: Canvas, item: Input) -> None:
    """A digit's key is that digit wherever the screen takes it, whatever the layout makes of it."""
    entry = canvas.entry
    name = item.digit if item.digit in canvas.keys else item.value
    if item.shift and f"shift+{name}" in canvas.keys:
        name = f"shift+{name}"
    if entry and entry.numeric and item.digit and item.silent:
        entry.type(item.digit)
    elif name in canvas.keys and not item.ctrl:
        if not item.again or name in canvas.repeating:
            canvas.keys[name]()
    elif entry:
        entry.edit(item.value, shift=item.shift, ctrl=item.ctrl)
