"""The screens of a questionnaire: forms with a way to skip, or a way back."""

from typing import Any

from experiments.session.forms import Form
from experiments.session.questionnaire import BACK, MAX_TEXT, Ask, QuestionPage
from experiments.session.texts import Words
from experiments.station.canvas import Canvas
from experiments.station.controls import ChoiceControl, Control, TextControl
from experiments.station.form import FormScreen
from experiments.station.screen import V


class _Questions(FormScreen[V]):
    def hint(self, control: Control[Any]) -> str:
        return self.words("questionnaire.text", limit=MAX_TEXT) if isinstance(control, TextControl) else control.hint()


class QuestionScreen(_Questions[Ask]):
    """One question, which can be skipped but not left empty."""

    parts_from = 100

    def __init__(self, view: Ask, words: Words) -> None:
        question = view.question
        field = question.field(lines=6).model_copy(update={"label": "", "required": True})
        title = words("questionnaire.title", number=view.number, count=view.count)
        form = Form.model_construct(title=title, text=question.text, fields={question.name: field}, values={})
        super().__init__(view, words, form)

    def buttons(self, canvas: Canvas) -> None:
        super().buttons(canvas)
        if not self.view.question.required:
            # Tab is what people press to leave a field, so it must not throw typed text away. The button still can.
            typed = getattr(self.stop[0], "entry", None) and not self.stop[0].empty
            key, hint = ("", "") if typed else ("tab", self.words("questionnaire.skip_key"))
            label = self.words("questionnaire.skip")
            canvas.button(self.frame.back, label, self.answering(None), key=key, hint=hint, primary=False)

    def given(self) -> object:
        control = self.stop[0]
        return (control.place or 0) + 1 if isinstance(control, ChoiceControl) else control.value


class QuestionPageScreen(_Questions[QuestionPage]):
    def beside_the_button(self, canvas: Canvas) -> None:
        if not self.view.has_back:
            return super().beside_the_button(canvas)
        label, back = self.words("buttons.back"), self.answering(self.answers | {BACK: True})
        return canvas.button(self.frame.back, label, back, key="f2", hint="F2", primary=False)
