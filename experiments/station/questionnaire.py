"""The screen of one question of a questionnaire."""

from functools import partial

from experiments.session.questionnaire import MAX_TEXT, Ask
from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.entry import Entry, NumberEntry
from experiments.station.fields import draw_field
from experiments.station.screen import BACK, INSIDE, Screen, ask_number
from experiments.station.shapes import Rect

ANSWER = Rect(INSIDE.x, INSIDE.y + 100, INSIDE.width, 216)


class QuestionScreen(Screen[Ask]):
    """Nothing is chosen at first, and nothing counts until it is confirmed."""

    def __init__(self, view: Ask, words: Words) -> None:
        super().__init__(view, words)
        self.chosen: int | None = None
        is_text = view.question.kind == "text"
        self.entry = Entry(limit=MAX_TEXT) if is_text else NumberEntry()

    def draw(self, canvas: Canvas) -> None:
        view, words, question = self.view, self.words, self.view.question
        self.card(canvas, words("questionnaire.title", number=view.number, count=view.count), question.text, 92)
        kinds = {"choice": self._choice, "scale": self._scale, "number": self._number, "text": self._text}
        answer = kinds[question.kind](canvas)
        if not question.required:
            # Tab is what people press to leave a field, so it must not throw typed text away. The button still can.
            key, hint = ("", "") if self.entry.text else ("tab", words("questionnaire.skip_key"))
            canvas.button(BACK, words("questionnaire.skip"), self.answering(None), key=key, hint=hint, primary=False)
        self.forward(canvas, "buttons.continue", None if answer is None else self.answering(answer))

    def _choice(self, canvas: Canvas) -> int | None:
        options = self.view.question.options
        columns = 1 if len(options) <= 5 else 2
        rows = -(-len(options) // columns)
        width, height = (ANSWER.width + 8) / columns, min(54, ANSWER.height / rows)
        for place, option in enumerate(options):
            rect = Rect(ANSWER.x + place // rows * width, ANSWER.y + place % rows * height, width - 8, height - 6)
            key, choose = str(place + 1), partial(setattr, self, "chosen", place + 1)
            canvas.button(rect, option, choose, key=key, hint=key, primary=self.chosen == place + 1)
        return self.chosen

    def _scale(self, canvas: Canvas) -> int | None:
        points = self.view.question.allowed
        width = (ANSWER.width + 6) / len(points)
        by_digit = points[0] >= 0 and points[-1] <= 9  # otherwise typing 10 would choose 0
        for place, point in enumerate(points):
            rect = Rect(ANSWER.x + place * width, ANSWER.y + 10, width - 6, 56)
            hover = canvas.bind(rect, partial(setattr, self, "chosen", point), [str(point)] if by_digit else [])
            fill, ink = (theme.ACCENT_TINT if hover else theme.PANEL), theme.INK
            if point == self.chosen:
                fill, ink = theme.ACCENT, theme.PANEL
            canvas.box(rect, fill, radius=8, border=theme.FAINT)
            canvas.text(self.words.number(point), *rect.centre, rect.width - 8, size=20, colour=ink, align="centre")
        if labels := self.view.question.options:
            room, y = ANSWER.width / 2 - 12, ANSWER.y + 90
            canvas.text(labels[0], ANSWER.x, y, room, size=17)
            canvas.text(labels[1], ANSWER.right, y, room, size=17, align="right")
        self._hint(canvas, self.words("questionnaire.scale"), ANSWER.y + 150)
        canvas.keys["left"], canvas.keys["right"] = partial(self._step, -1), partial(self._step, 1)
        return self.chosen

    def _step(self, by: int) -> None:
        points = self.view.question.allowed
        wanted = points[len(points) // 2] if self.chosen is None else self.chosen + by
        self.chosen = min(max(wanted, points[0]), points[-1])

    def _number(self, canvas: Canvas) -> int | None:
        assert isinstance(self.entry, NumberEntry)
        allowed, field = self.view.question.allowed, Rect(ANSWER.x, ANSWER.y + 10, 260, 56)
        value = self.entry.whole(self.words.locale, allowed[0], allowed[-1])
        hint = self.words("questionnaire.number", low=allowed[0], high=allowed[-1])
        ask_number(canvas, field, self.entry, value, hint, Rect(ANSWER.x, field.bottom, ANSWER.width, 48))
        return value

    def _text(self, canvas: Canvas) -> str | None:
        box = ANSWER._replace(height=184)
        draw_field(canvas, box, self.entry, size=18, rows=6)
        self._hint(canvas, self.words("questionnaire.text", limit=MAX_TEXT), box.bottom + 18)
        return self.entry.text.strip() or None

    def _hint(self, canvas: Canvas, text: str, y: float) -> None:
        canvas.text(text, ANSWER.x, y, ANSWER.width, size=16, colour=theme.MUTED)
