"""The screen of a form: its focus, and the way on."""

from collections.abc import Sequence
from functools import partial
from typing import Any, cast

from experiments.session.forms import Answers, Form
from experiments.session.texts import Words
from experiments.station.canvas import Canvas
from experiments.station.controls import CONTROLS, Control
from experiments.station.screen import V
from experiments.station.shapes import Typeface
from experiments.station.sheet import GAP, Part, SheetScreen
from experiments.station.strips import Strip


class FormScreen(SheetScreen[V]):
    """Nothing counts until the whole is confirmed, and it cannot be confirmed while a field is at fault."""

    has_message = True

    def __init__(self, view: V, words: Words, form: Form | None = None) -> None:
        self.form = form = form or cast(Form, view)
        super().__init__(view, words, form)
        self.insisting = False
        self.stop: tuple[Control[Any], int]
        self.controls = {n: CONTROLS[type(f)](f, form.values.get(n), self) for n, f in form.fields.items()}
        self._stops = [(control, row) for control in self.controls.values() for row in range(control.stops)]
        self.stop = self._stops[0]
        self._refused = self.answers if form.problem else None
        self._seen = self._state()
        self._shown: set[object] = set()  # the stops that have been in sight

    @property
    def answers(self) -> Answers:
        return {name: control.value for name, control in self.controls.items()}

    def parts(self, typeface: Typeface, width: float) -> Sequence[Strip | Part]:
        return [part for each in self.controls.values() for part in (Strip(GAP), *each.parts(typeface, width))][1:]

    def draw(self, canvas: Canvas) -> None:
        self.lay_out(canvas.typeface)
        control = self.stop[0]
        if self._seen != self._state():
            self._seen = self._state()
            self.columns[-1].reveal(self.stop, control.line)
        super().draw(canvas)
        in_sight = {part.stop for column in self.columns for _, part in column.shown() if isinstance(part, Part)}
        self._shown |= in_sight
        if self.stop not in in_sight:
            self._offstage(canvas)
        for key, by in (("tab", 1), ("down", 1), ("shift+tab", -1), ("up", -1)):
            canvas.keys.setdefault(key, partial(self.move, by))
        if self._refused == self.answers:
            self.message(canvas, self.form.problem, wrong=True)
        elif self.insisting and control.at_fault and not control.mistyped and control.is_open(self.stop[1]):
            self.message(canvas, f"{self.words('form.missing')} {self.hint(control)}", wrong=True)
        else:
            self.message(canvas, self.hint(control), wrong=control.mistyped)
        self.buttons(canvas)

    def buttons(self, canvas: Canvas) -> None:
        """Enter goes through the fields that are still empty, and only then ends the form."""
        ahead = [stop for stop in self._stops[self._stops.index(self.stop) + 1 :] if stop[0].is_open(stop[1])]
        label, hint = self.words("buttons.continue"), "" if ahead else self.words("keys.enter")
        canvas.button(self.frame.forward, label, self._submit, key="enter", hint=hint)
        if self.stop[0].at_fault and not self.stop[0].empty and self.stop[0].stops == 1:
            canvas.keys["enter"] = self._submit  # which says what is wrong, and stays
        elif ahead:
            canvas.keys["enter"] = partial(setattr, self, "stop", ahead[0])
        self.beside_the_button(canvas)

    def beside_the_button(self, canvas: Canvas) -> None:
        if len(self._stops) > 1:
            back, forward = self.frame.back, self.frame.forward
            self.aside(canvas, self.words("form.keys"), back._replace(width=forward.x - back.x - 16))

    def hint(self, control: Control[Any]) -> str:
        return control.hint()

    def given(self) -> object:
        return self.answers

    def move(self, by: int) -> None:
        self.stop = self._stops[(self._stops.index(self.stop) + by) % len(self._stops)]

    def _submit(self) -> None:
        faults = [(control, row) for control, row in self._stops if control.at_fault and control.is_open(row)]
        if faults:
            self.insisting, self.stop = True, self.stop if self.stop in faults and not self.stop[0].empty else faults[0]
            self.columns[-1].reveal(self.stop, self.stop[0].line)
        elif unseen := [stop for stop in self._stops if stop not in self._shown and stop[0].empty]:
            self.stop = unseen[0]  # nobody skips a question for not having scrolled to it
        else:
            self.answering(self.given())()

    def _state(self) -> object:
        control = self.stop[0]
        return self.stop, control.value, getattr(getattr(control, "entry", None), "text", None)

    def _offstage(self, canvas: Canvas) -> None:
        """The field with the focus has scrolled out of sight. It still takes keys, and the first brings it back."""
        unseen = Canvas(canvas.typeface)
        part = next(part for part in self.columns[-1].strips if isinstance(part, Part) and part.stop == self.stop)
        part.draw(unseen, 0, 0)
        canvas.keys |= unseen.keys
        canvas.entry = unseen.entry
