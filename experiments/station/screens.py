"""The screens that a subject meets in every task."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial

from babel.dates import format_date

from experiments.session import views
from experiments.session.exhibits import Exhibit
from experiments.session.study import MAX_ID_LENGTH
from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.entry import Entry, NumberEntry
from experiments.station.screen import CARD, FORWARD, INSIDE, Screen, ask_number, notice
from experiments.station.shapes import Rect, Typeface
from experiments.station.sheet import Part, SheetScreen

SUM_CARD = CARD._replace(x=24, width=620)  # the last screen's, beside a list of draws
DRAWN_CARD = CARD._replace(x=660, width=596)


class CheckInScreen(Screen[views.CheckIn]):
    rereadable = False

    def __init__(self, view: views.CheckIn, words: Words) -> None:
        super().__init__(view, words)
        self.entry = Entry(limit=MAX_ID_LENGTH)

    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.words("check_in.title"), self.words("check_in.text"), 70)
        canvas.text_field(Rect(INSIDE.x, INSIDE.y + 84, INSIDE.width, 56), self.entry)
        if self.view.refused:
            notice(canvas, Rect(INSIDE.x, INSIDE.y + 164, INSIDE.width, 72), self.words("check_in.refused"))
        self.forward(canvas, "buttons.continue", self.answering(self.entry.text) if self.entry.text.strip() else None)


class ConfirmIdScreen(Screen[views.ConfirmId]):
    rereadable = False

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        if view.last_here is None:
            text = words("check_in.first", subject=view.subject)
        else:
            date = format_date(view.last_here, "long", words.locale)
            text = words("check_in.again", subject=view.subject, day=view.day, date=date)
        self.card(canvas, words("check_in.confirm_title"), text, 100)
        canvas.paragraph(words("check_in.if_not"), Rect(INSIDE.x, INSIDE.y + 110, INSIDE.width, 60), colour=theme.MUTED)
        self.back(canvas, self.answering(False))
        self.forward(canvas, "check_in.yes", self.answering(True))


class WelcomeScreen(Screen[views.Welcome]):
    rereadable = False

    def draw(self, canvas: Canvas) -> None:
        view = self.view
        text = self.words("welcome.first" if view.day == 1 else "welcome.again", day=view.day, days=view.days)
        self.card(canvas, self.words("welcome.title"), text, 170)
        if view.commitment:
            _sealed(
                canvas, INSIDE._replace(y=INSIDE.y + 190, height=70), self.words("welcome.commitment"), view.commitment
            )
        self.forward(canvas, "buttons.continue", self.answering(None))


class QuizScreen(SheetScreen[views.QuizQuestion]):
    parts_from = 100

    def __init__(self, view: views.QuizQuestion, words: Words) -> None:
        title = words("quiz.title", number=view.number, count=view.count)
        super().__init__(view, words, Exhibit(title=title, text=view.text, table=view.table, picture=view.picture))
        self.entry = NumberEntry()

    def parts(self, typeface: Typeface, width: float) -> Sequence[Part]:
        question = self.view
        height = 144 if question.options else 72

        def draw(canvas: Canvas, x: float, top: float) -> None:
            if question.options:
                self._options(canvas, Rect(x, top, width, 138))
            else:
                field, value = Rect(x, top, 260, 56), self.entry.whole(self.words.locale)
                hint_at = Rect(field.right + 20, top, width - 280, 56)
                ask_number(canvas, field, self.entry, value, self.words("quiz.type"), hint_at)
            if question.explanation:
                text = self.words("quiz.wrong", explanation=question.explanation)
                notice(canvas, Rect(x, top + height, width, 76), text)

        return [Part(height + 76, draw)]

    def draw(self, canvas: Canvas) -> None:
        super().draw(canvas)
        value = self.entry.whole(self.words.locale)
        self.forward(canvas, "quiz.submit", None if value is None else self.answering(value), self.frame.forward)

    def watch(self) -> None:
        """A tracker is not set up before the task."""

    def _options(self, canvas: Canvas, area: Rect) -> None:
        columns = 1 if len(self.view.options) <= 3 else 2
        width, height = (area.width + 8) / columns, area.height / 3
        for place, option in enumerate(self.view.options):
            key = str(place + 1)
            rect = Rect(area.x + place % columns * width, area.y + place // columns * height, width - 8, height - 6)
            select = partial(setattr, self.entry, "text", key)
            canvas.button(rect, option, select, key=key, hint=key, primary=self.entry.text == key)


class FarewellScreen(Screen[views.Farewell]):
    """Stays until the experimenter, who has come to pay, presses Escape."""

    rereadable = False

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        key = "farewell.held" if view.held else "payment.aborted" if view.aborted else "farewell.text"
        card = SUM_CARD if view.drawn else CARD
        inside = INSIDE._replace(x=card.x + 48, width=card.width - 96)
        canvas.panel(card)
        canvas.text(words("farewell.title"), inside.x, card.y + 60, inside.width, size=28, bold=True)
        canvas.paragraph(words("farewell.sent_home" if view.sent_home else key), inside._replace(height=62))
        y = self._bill(canvas, view.lines, Rect(inside.x, inside.y + 70, inside.width, 170))
        canvas.box(Rect(inside.x, y + 6, inside.width, 2), theme.INK)
        used = canvas.text(words.money(view.total), inside.right, y + 36, 250, size=28, bold=True, align="right")
        canvas.text(words("payment.total"), inside.x, y + 36, inside.width - used - 20, size=24, bold=True)
        if view.secret:
            _sealed(canvas, inside._replace(y=FORWARD.y - 10, height=26), words("farewell.secret"), view.secret)
        if view.drawn:
            canvas.panel(DRAWN_CARD, words("payment.earned"))
            self._bill(
                canvas, view.drawn, Rect(DRAWN_CARD.x + 18, CARD.y + 48, DRAWN_CARD.width - 36, CARD.height - 64)
            )
        canvas.text(
            words("farewell.close"),
            CARD.centre[0],
            CARD.bottom + 30,
            CARD.width,
            size=14,
            colour=theme.MUTED,
            align="centre",
        )
        canvas.keys["escape"] = self.answering(None)

    def _bill(self, canvas: Canvas, lines: Sequence[tuple[str, Decimal]], area: Rect) -> float:
        """Returns where it ends."""
        height = min(36, area.height / len(lines))
        size = min(18, height * 0.7)
        for place, (label, amount) in enumerate(lines):
            y, colour = area.y + (place + 0.5) * height, theme.INK if amount else theme.MUTED
            used = canvas.text(self.words.money(amount), area.right, y, 180, size=size, colour=colour, align="right")
            canvas.text(label, area.x, y, area.width - used - 20, size=size, colour=colour)
        return area.y + len(lines) * height


def _sealed(canvas: Canvas, above: Rect, text: str, code: str) -> None:
    canvas.paragraph(text, above, size=15, colour=theme.MUTED)
    canvas.box(Rect(above.x, above.bottom + 2, above.width, 34), theme.STRIPE, radius=6)
    canvas.text(code, above.centre[0], above.bottom + 19, above.width - 24, size=15, colour=theme.MUTED, align="centre")
