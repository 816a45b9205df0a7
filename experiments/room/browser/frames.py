"""Turns a canvas into a frame: what a page paints, and the buttons, keys and field that it offers."""

from functools import lru_cache
from typing import Any

from PIL.ImageColor import getrgb

from experiments.station.canvas import Action, Canvas
from experiments.station.entry import Entry
from experiments.station.shapes import Arc, Box, Label, Photo, Placed, Rect, Stroke


class Sketch(Canvas):
    """Also notes what the pixels do not tell: a button's label, and whether the screen looked at the clock."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.buttons: dict[Rect, dict[str, Any]] = {}
        self.reads_clock = False

    @property
    def elapsed_s(self) -> float:
        self.reads_clock = True
        return self._elapsed_s

    @elapsed_s.setter
    def elapsed_s(self, seconds: float) -> None:
        self._elapsed_s = seconds

    @property
    def entry(self) -> Entry | None:
        return self._entry

    @entry.setter
    def entry(self, entry: Entry | None) -> None:
        """A field is a framed box that takes clicks, and it names its entry as soon as it is drawn."""
        boxes = ((s, x, y) for s, x, y in reversed(self.shapes) if isinstance(s, Box) and s.border)
        rect = next((Rect(x, y, box.width, box.height) for box, x, y in boxes), None)
        self._entry, self.entry_rect = entry, rect if any(zone == rect for zone, _ in self.zones) else None

    def button(self, rect: Rect, label: str, action: Action | None, *, key: str, **look: Any) -> None:
        super().button(rect, label, action, key=key, **look)
        self.buttons[rect] = {"label": label, "key": key, "disabled": action is None}


def frame_of(canvas: Sketch) -> dict[str, Any]:
    key_of = {id(action): key for key, action in reversed(canvas.keys.items())}
    zones = {rect: {"key": key_of.get(id(action), "")} for rect, action in canvas.zones}
    return {
        "shapes": [_shape(placed) for placed in canvas.shapes],
        "controls": [{"rect": rect, **about} for rect, about in (zones | canvas.buttons).items()],
        "keys": list(canvas.keys),
        "spare": _spare(canvas),
        "repeating": sorted(canvas.repeating),
        "drags": [rect for rect, _ in canvas.drags],
        "field": canvas.entry and _field(canvas.entry, canvas.entry_rect),
    }


def _spare(canvas: Canvas) -> list[str]:
    """The keys that a finger needs buttons for, because no click does the same."""
    if "tab" in canvas.keys:  # a form, whose other keys lead to what a finger can touch
        return ["backspace"] if "backspace" in canvas.keys else []
    clickable = {id(action) for _, action in canvas.zones}
    needless = {"escape", "wheelup", "wheeldown", *(("up", "down") if canvas.entry else ())}
    return [
        key for key, act in canvas.keys.items() if id(act) not in clickable and key not in needless and "+" not in key
    ]


def _field(entry: Entry, rect: Rect | None) -> dict[str, Any]:
    text = None if entry.hidden and entry.text else entry.text
    return {"rect": rect, "text": text, "selection": entry.selection, "numeric": entry.numeric}


def _shape(placed: Placed) -> tuple[Any, ...]:
    shape, x, y = placed
    match shape:
        case Label():
            return "text", x, y, shape.width, shape.size, _css(shape.colour), shape.runs
        case Box():
            border = shape.border and _css(shape.border)
            return "box", x, y, shape.width, shape.height, _css(shape.fill), shape.radius, border
        case Photo():
            return "picture", x, y, shape.width, shape.height, shape.picture.digest
        case Stroke():
            return "stroke", x, y, shape.points, shape.thickness, _css(shape.colour)
        case Arc():
            return "arc", x, y, shape.radius, shape.start, shape.sweep, shape.thickness, _css(shape.colour)


@lru_cache(maxsize=1024)
def _css(colour: str) -> str:
    """As the window would paint it."""
    return "#" + bytes(getrgb(colour)[:3]).hex()
