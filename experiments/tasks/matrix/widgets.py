"""The payoff matrix and its calculator, as the board and the screening test both draw them."""

import re
from collections.abc import Callable
from functools import partial

from babel.numbers import format_decimal

from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Action, Canvas
from experiments.station.entry import NumberEntry
from experiments.station.fields import draw_field
from experiments.station.shapes import Rect
from experiments.tasks.matrix.games import MOVES, Matrix, Move, Triple, triple
from experiments.tasks.matrix.rules import expected_payoffs, shares
from experiments.tasks.matrix.views import FIELD_LENGTH, Counts, Draft

PANEL = Rect(24, 116, 900, 472)
LABELS = Rect(44, 222, 180, 234)
CELLS = {
    (row, column): Rect(224 + 150 * k, LABELS.y + 78 * j, 150, 78)
    for j, row in enumerate(MOVES)
    for k, column in enumerate(MOVES)
}
ROWS = {row: Rect(LABELS.x, CELLS[row, "A"].y, 630, 78) for row in MOVES}
FIELDS = [Rect(CELLS["A", column].x + 14, 480, 122, 48) for column in MOVES]
CALCULATE = Rect(694, 480, 210, 48)
NO_LETTER = r"[\W\d]"  # letters choose rows. Any other mark shows, so that 1/3 cannot pass for 13.


def fixed(words: Words, value: float, places: int) -> str:
    return format_decimal(value, "0." + "0" * places, locale=words.locale)


def draw_matrix(
    canvas: Canvas,
    words: Words,
    payoffs: Matrix,
    chosen: Move | None,
    choose: Callable[[Move], Action],
    past: Counts | None = None,
) -> None:
    canvas.panel(PANEL)
    middle = CELLS["A", "B"].centre[0]
    canvas.text(words("board.others"), middle, 140, 440, size=16, colour=theme.MUTED, align="centre")
    canvas.text(words("board.yours"), LABELS.x + 16, 202, 160, size=16, colour=theme.MUTED)
    for k, column in enumerate(MOVES):
        x = CELLS["A", column].centre[0]
        canvas.text(column, x, 172 if past else 196, 60, size=24, bold=True, align="centre")
        if past:
            canvas.text(words("board.past", count=past[k]), x, 203, 142, size=16, colour=theme.CAUTION, align="centre")
    for row, values in zip(MOVES, payoffs, strict=True):
        rect, mine = ROWS[row], row == chosen
        hover = not mine and canvas.bind(rect, choose(row), [row.lower()])
        fill = theme.ACCENT if mine else theme.ACCENT_TINT if hover else theme.STRIPE
        ink, y = theme.PANEL if mine else theme.INK, rect.centre[1]
        canvas.box(Rect(rect.x, rect.y + 3, rect.width, rect.height - 6), fill, radius=8, border=theme.LINE)
        canvas.text(row, rect.x + 18, y, 40, size=24, bold=True, colour=ink)
        if mine:
            canvas.text(words("board.chosen"), rect.x + 56, y, 116, size=16, colour=ink)
        for column, value in zip(MOVES, values, strict=True):
            cell = CELLS[row, column]
            canvas.box(Rect(cell.x, cell.y + 4, 1, cell.height - 8), theme.LINE)
            canvas.text(words.number(int(value)), *cell.centre, 120, size=30, colour=ink, align="centre")


class Calculator:
    def __init__(self, draft: Draft) -> None:
        self._fields = [NumberEntry(text, NO_LETTER, FIELD_LENGTH) for text in draft.texts]
        self._focus = draft.focus
        if draft.selected:
            self.focus(draft.focus)

    @property
    def draft(self) -> Draft:
        first, second, third = (field.text for field in self._fields)
        field = self._fields[self._focus]
        return Draft(texts=(first, second, third), focus=self._focus, selected=field.selection == (0, len(field.text)))

    @property
    def typed(self) -> Triple | None:
        """The hypothesis in the fields, if they hold one. An empty field counts as 0."""
        if not all(re.fullmatch(r" *[\d.,]* *", field.text) for field in self._fields):
            return None
        try:
            weights = triple([float(field.text.strip().replace(",", ".") or 0) for field in self._fields])
        except ValueError:
            return None
        return weights if any(weights) else None

    def focus(self, place: int) -> None:
        """Typing then replaces the field's text, as in a spreadsheet."""
        self._focus = place
        self._fields[place].select_all()

    def draw(
        self, canvas: Canvas, words: Words, payoffs: Matrix, last: Triple | None, calculate: Callable[[Triple], None]
    ) -> None:
        """The results of the `last` hypothesis show for as long as the fields hold it."""
        typed = self.typed
        canvas.paragraph(words("calculator.guess"), Rect(LABELS.x + 16, 480, 164, 52), size=16, colour=theme.MUTED)
        for place, (rect, field) in enumerate(zip(FIELDS, self._fields, strict=True)):
            draw_field(canvas, rect, field, focused=place == self._focus)
            canvas.bind(rect, partial(self.focus, place))
        canvas.keys["tab"] = partial(self.focus, (self._focus + 1) % 3)

        def submit(hypothesis: Triple) -> None:
            self.focus(0)
            calculate(hypothesis)

        action = partial(submit, typed) if typed and typed != last else None
        canvas.button(CALCULATE, words("calculator.calculate"), action, key="enter", hint=words("keys.enter"))
        x = CALCULATE.centre[0]
        canvas.text(words("calculator.expected"), x, 202, CALCULATE.width, size=16, colour=theme.MUTED, align="centre")
        if typed and typed == last:
            for row, value in zip(MOVES, expected_payoffs(payoffs, typed), strict=True):
                canvas.text(fixed(words, value, 2), x, ROWS[row].centre[1], 180, size=26, bold=True, align="centre")
        if typed:
            canvas.text(words("calculator.shares"), LABELS.x + 16, 556, 164, size=16, colour=theme.MUTED)
            for rect, share in zip(FIELDS, shares(typed), strict=True):
                canvas.text(fixed(words, share, 3), rect.centre[0], 556, 120, colour=theme.MUTED, align="centre")
        else:
            canvas.text(words("calculator.hint"), FIELDS[0].x, 556, 660, size=16, colour=theme.MUTED)
