"""The ready-made screens."""

from functools import partial

from experiments.session.prompts import AskChoice, AskNumber, Say
from experiments.session.texts import Words
from experiments.station.canvas import Canvas
from experiments.station.entry import NumberEntry
from experiments.station.screen import INSIDE, Screen, ask_number
from experiments.station.shapes import Rect


class SayScreen(Screen[Say]):
    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.view.title, self.view.text)
        self.forward(canvas, "buttons.continue", self.answering(None))


class NumberScreen(Screen[AskNumber]):
    def __init__(self, view: AskNumber, words: Words) -> None:
        super().__init__(view, words)
        self.entry = NumberEntry()

    def draw(self, canvas: Canvas) -> None:
        view, field = self.view, Rect(INSIDE.x, INSIDE.y + 196, 260, 56)
        self.card(canvas, view.title, view.text, 180)
        value = self.entry.whole(self.words.locale, view.low, view.high)
        hint = self.words("questionnaire.number", low=view.low, high=view.high)
        ask_number(canvas, field, self.entry, value, hint, Rect(INSIDE.x, field.bottom, INSIDE.width, 52))
        self.forward(canvas, "buttons.continue", None if value is None else self.answering(value))


class OptionsScreen(Screen[AskChoice]):
    chosen: str | None = None

    def draw(self, canvas: Canvas) -> None:
        options = self.view.options
        self.card(canvas, self.view.title, self.view.text, 140)
        columns = -(-len(options) // 3)
        width = (INSIDE.width + 8) / columns
        for place, option in enumerate(options):
            rect = Rect(INSIDE.x + place % columns * width, INSIDE.y + 152 + place // columns * 56, width - 8, 48)
            key, choose = str(place + 1), partial(setattr, self, "chosen", option)
            canvas.button(rect, option, choose, key=key, hint=key, primary=self.chosen == option)
        self.forward(canvas, "buttons.continue", None if self.chosen is None else self.answering(self.chosen))


SCREENS = {Say: SayScreen, AskNumber: NumberScreen, AskChoice: OptionsScreen}
