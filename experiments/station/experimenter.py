"""The screens that come between a task's own: pauses, dice and a failing disk."""

from collections.abc import Callable
from typing import Literal

from devices.draws import dice_needed
from experiments.session import views
from experiments.session.texts import Words
from experiments.station.canvas import Canvas
from experiments.station.entry import Entry, NumberEntry
from experiments.station.screen import INSIDE, Screen, notice
from experiments.station.shapes import Rect

CodeCheck = Callable[[str], bool]
Decision = Literal["continue", "stop", "abort", "calibrate"]
FIELD = Rect(INSIDE.x, INSIDE.y + 150, INSIDE.width, 56)


class Gate(Screen[CodeCheck]):
    """Asks for the design's experimenter code, which its view checks. Answers whether it was given."""

    rereadable = False

    def __init__(self, view: CodeCheck, words: Words, *, may_return: bool) -> None:
        super().__init__(view, words)
        self.may_return = may_return
        self.entry = Entry(hidden=True)
        self.wrong = False

    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.words("pause.title"), self.words("pause.code"), 130)
        canvas.text_field(FIELD, self.entry)
        if self.wrong:
            notice(canvas, Rect(FIELD.x, FIELD.bottom + 16, FIELD.width, 46), self.words("pause.wrong_code"))
        if self.may_return:
            self.back(canvas, self.answering(False))
        self.forward(canvas, "buttons.continue", self._try)

    def _try(self) -> None:
        if self.view(self.entry.text):
            self.answering(True)()
        self.entry.replace("")
        self.wrong = True


class PauseScreen(Screen[bool]):
    """Its view says whether there is anything left to abort. Answers with a Decision."""

    rereadable = False

    def __init__(self, view: bool, words: Words, *, tracker: bool = False) -> None:
        super().__init__(view, words)
        self.tracker = tracker
        self.asking: Decision = "continue"
        self.entry = Entry()

    def draw(self, canvas: Canvas) -> None:
        words = self.words
        if self.asking == "stop":
            self.card(canvas, words("pause.stop"), words("pause.stop_text"))
            self.back(canvas, lambda: self._ask("continue"))
            self.forward(canvas, "pause.confirm_stop", self.answering("stop"))
        elif self.asking == "abort":
            word = words("pause.abort_word")
            self.card(canvas, words("pause.abort"), words("pause.abort_text", word=word), 140)
            canvas.text_field(FIELD, self.entry)
            self.back(canvas, lambda: self._ask("continue"))
            typed = self.entry.text.strip().casefold() == word.casefold()
            self.forward(canvas, "pause.confirm_abort", self.answering("abort") if typed else None)
        else:
            self.card(canvas, words("pause.title"), words("pause.text"), 70)
            first, second, third, fourth = (Rect(INSIDE.x, INSIDE.y + 90 + 72 * n, INSIDE.width, 56) for n in range(4))
            self.forward(canvas, "buttons.continue", self.answering("continue"), first)
            canvas.button(second, words("pause.stop"), lambda: self._ask("stop"), key="f9", hint="F9", primary=False)
            abort = (lambda: self._ask("abort")) if self.view else None
            canvas.button(third, words("pause.abort"), abort, key="f12", hint="F12", primary=False)
            if self.tracker:
                set_up = self.answering("calibrate")
                canvas.button(fourth, words("tracker.start"), set_up, key="f7", hint="F7", primary=False)

    def _ask(self, decision: Decision) -> None:
        self.asking = decision
        self.entry.replace("")


class ReadyScreen(Screen[None]):
    """Holds a timed screen back after an interruption, until somebody is there."""

    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.words("pause.title"), self.words("pause.ready"))
        self.forward(canvas, "buttons.continue", self.answering(None))
        canvas.keys["space"] = self.answering(None)


class DiceScreen(Screen[views.RollDice]):
    def __init__(self, view: views.RollDice, words: Words) -> None:
        super().__init__(view, words)
        self.entry = NumberEntry(allowed="[0-9]", limit=dice_needed(view.sides))

    def draw(self, canvas: Canvas) -> None:
        view, dice = self.view, self.entry.limit
        title = self.words("dice.title", number=view.number, count=view.count)
        self.card(canvas, title, self.words("dice.text", dice=dice, highest=view.sides - 1), 140)
        canvas.text_field(FIELD, self.entry)
        if view.again:
            notice(canvas, Rect(FIELD.x, FIELD.bottom + 16, FIELD.width, 72), self.words("dice.again"))
        self.forward(canvas, "dice.confirm", self.answering(self.entry.text) if len(self.entry.text) == dice else None)


class CannotSaveScreen(Screen[views.CannotSave]):
    rereadable = False

    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.words("pause.title"), self.words("pause.cannot_save"), 100)
        notice(canvas, Rect(INSIDE.x, INSIDE.y + 110, INSIDE.width, 150), self.view.reason)
        self.forward(canvas, "pause.retry", self.answering("retry"))
