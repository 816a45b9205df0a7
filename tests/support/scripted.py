"""A display that needs no window, and plays back a list of inputs."""

import time
from dataclasses import replace

from experiments.station.display import Input
from experiments.station.rehearsal import overlaps
from experiments.station.shapes import Rect


class ScriptedDisplay:
    """A name is a key, a tuple is typed text, a Rect is clicked, a number is a wait, and a function is waited for
    until it returns true. An Input comes as it is. Then the window closes.
    """

    pointer = (-1, -1)
    size = (1280, 720)
    frame_s = 1 / 60

    def __init__(self, inputs):
        self.inputs = list(inputs)
        self.frames = []
        self.closes = 0

    def show(self, shapes, *, fresh):
        self.frames.append(shapes)
        return time.perf_counter()

    def show_pointer(self, visible):
        self.pointer_visible = visible

    def centre_pointer(self):
        self.pointer = (640, 360)

    def poll(self):
        item = self.inputs.pop(0) if self.inputs else None
        now = time.perf_counter()
        match item:
            case float():
                time.sleep(item)
                return []
            case _ if callable(item):
                if not item():
                    self.inputs.insert(0, item)
                    time.sleep(0.001)
                return []
            case Input():
                return [replace(item, time_s=now)]
            case Rect():
                return [Input("click", now, position=item.centre)]
            case (text,):
                return [Input("text", now, text)]
            case str():
                return [Input("key", now, item)]
        self.closes += 1
        assert self.closes < 1000, "the window does not close"
        return [Input("close", now)]


def assert_no_text_overlaps_or_leaves_the_page(frames):
    for frame in frames:
        assert list(overlaps(frame)) == []
