"""The ready-made screens."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from experiments.session.forms import Form
from experiments.session.prompts import AskChoice, AskNumber, Say
from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Action, Canvas
from experiments.station.entry import NumberEntry
from experiments.station.form import FormScreen
from experiments.station.screen import Fixation, Watch, ask_number
from experiments.station.shapes import Rect, Typeface
from experiments.station.sheet import Part, SheetScreen
from experiments.station.strips import fitted

LONGEST_FIXATION_S = 5.0  # beyond the time for which gaze must rest on the cross


class SayScreen(SheetScreen[Say]):
    def draw(self, canvas: Canvas) -> None:
        super().draw(canvas)
        self.forward(canvas, "buttons.continue", self.answering(None), self.frame.forward)


class NumberScreen(SheetScreen[AskNumber]):
    parts_from = 196

    def __init__(self, view: AskNumber, words: Words) -> None:
        super().__init__(view, words)
        self.entry = NumberEntry()

    @property
    def value(self) -> int | None:
        return self.entry.whole(self.words.locale, self.view.low, self.view.high)

    def parts(self, typeface: Typeface, width: float) -> Sequence[Part]:
        def draw(canvas: Canvas, x: float, y: float) -> None:
            hint = self.words("questionnaire.number", low=self.view.low, high=self.view.high)
            ask_number(canvas, Rect(x, y, 260, 56), self.entry, self.value, hint, Rect(x, y + 56, width, 44))

        return [Part(100, draw)]

    def draw(self, canvas: Canvas) -> None:
        super().draw(canvas)
        action = None if self.value is None else self.answering(self.value)
        self.forward(canvas, "buttons.continue", action, self.frame.forward)


class OptionsScreen(SheetScreen[AskChoice]):
    parts_from = 152
    chosen: int | None = None

    def parts(self, typeface: Typeface, width: float) -> Sequence[Part]:
        count = len(self.view.options)
        if self.view.pictures:
            across = count if count <= 4 else -(-count // 2)
            rows, each = -(-count // across), (width + 16) / across - 16
            shapes = [self.words.pictures[name] for name in self.view.pictures]
            high = min(max(each * shape.height / shape.width for shape in shapes), 420 / rows - 58)
            gap, button = 16, 42
        else:
            across = -(-count // 3)
            rows, each = -(-count // across), (width + 8) / across - 8
            gap, button, high = 8, 48, 0
        pitch = high + button + 8 + 4 * bool(high)
        cells = [Rect(n % across * (each + gap), n // across * pitch, each, pitch - 8) for n in range(count)]
        pictured = zip(self.view.pictures, cells, strict=False)
        shown = [fitted(self.words.pictures[name], cell._replace(height=high)) for name, cell in pictured]
        areas = tuple((f"option_{number}", rect) for number, rect in enumerate(shown, 1))
        return [Part(rows * pitch - 8, partial(self._options, cells, button), areas=areas)]

    def _options(self, cells: Sequence[Rect], button: float, canvas: Canvas, x: float, y: float) -> None:
        view = self.view
        for place, cell in enumerate(cells):
            rect, key, choose = cell._replace(x=x + cell.x, y=y + cell.y), str(place + 1), self._choosing(place)
            if view.pictures:
                frame = rect._replace(height=rect.height - button - 4)
                if self.chosen == place:
                    outer = Rect(rect.x - 5, rect.y - 5, rect.width + 10, rect.height + 10)
                    canvas.box(outer, theme.ACCENT_TINT, radius=10, border=theme.ACCENT)
                canvas.picture(view.pictures[place], frame)
                canvas.bind(rect, choose)
            hint = key
            if len(cells) == 2 and view.pictures:
                canvas.keys[("left", "right")[place]], hint = choose, "←→"[place]
            below = Rect(rect.x, rect.bottom - button, rect.width, button)
            canvas.button(below, view.options[place], choose, key=key, hint=hint, primary=self.chosen == place)

    def _choosing(self, place: int) -> Action:
        if self.view.confirm:
            return partial(setattr, self, "chosen", place)
        return self.answering(self.view.options[place])

    def draw(self, canvas: Canvas) -> None:
        super().draw(canvas)
        if self.view.confirm:
            action = None if self.chosen is None else self.answering(self.view.options[self.chosen])
            self.forward(canvas, "buttons.continue", action, self.frame.forward)

    def watch(self) -> Watch | None:
        watch, hold_s = super().watch(), self.view.cross_s
        return replace(watch or Watch(), fixation=Fixation(hold_s, hold_s + LONGEST_FIXATION_S)) if hold_s else watch


SCREENS = {Say: SayScreen, AskNumber: NumberScreen, AskChoice: OptionsScreen, Form: FormScreen}
