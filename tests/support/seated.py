"""A person at a station that needs no window."""

import asyncio
from pathlib import Path

from PIL import Image
from scripted import ScriptedDisplay, assert_no_text_overlaps_or_leaves_the_page

from experiments.session.design import Design
from experiments.session.pictures import Album
from experiments.session.players import Briefing
from experiments.session.texts import load_texts
from experiments.station.shapes import Label, Rect, Typeface
from experiments.station.station import Station


def picture_file(path, size=(300, 200), colour="red", **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", size, colour).save(path, **options)
    return Path(path).read_bytes()


class Sitting:
    """A callable among the inputs gets the sitting, and returns the input that takes its place."""

    def __init__(self, language="en", pictures=None, screens=None, pages=()):
        self.words = load_texts("questionnaire", Design(language=language)).words
        self.words.pictures = Album(lambda: pictures or {})
        self.display, self.notes = ScriptedDisplay([]), []
        self.station = Station(self.display, screens or {}, self.words, Typeface.load(None), None)
        self.station.brief(Briefing("a", self.words, pages, self.notes.append))

    def reply(self, view, inputs, limit=None):
        """The view arrives as it would over the wire."""
        self.display.inputs = [self._later(item) if callable(item) else item for item in inputs]
        sent = type(view).model_validate_json(view.model_dump_json())
        reply = asyncio.run(self.station.respond(sent, "a|1|7", limit))
        assert_no_text_overlaps_or_leaves_the_page(self.display.frames)
        return reply

    def answer(self, view, inputs):
        answer = view.accept(self.reply(view, inputs).answer)
        assert not self.display.inputs, "it ended too soon"
        return answer

    def texts(self, frame=-1):
        return [text for text, _ in self._labels(frame)]

    def place_of(self, text, nth=0):
        return [rect for each, rect in self._labels(-1) if each == text][nth]

    def _labels(self, frame):
        labels = [(shape, x, y) for shape, x, y in self.display.frames[frame] if isinstance(shape, Label)]
        return [("".join(t for t, _ in s.runs).strip(), Rect(x, y, s.width, s.height)) for s, x, y in labels]

    def _later(self, make):
        def step():
            if (item := make(self)) is not None:
                self.display.inputs.insert(0, item)
            return True

        return step


def click(text, nth=0):
    return lambda sitting: sitting.place_of(text, nth)


def sees(text):
    def look(sitting):
        assert text in " ".join(sitting.texts()), sitting.texts()

    return look
