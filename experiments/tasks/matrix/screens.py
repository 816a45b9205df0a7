"""The screens of the 3x3 games."""

import math
from functools import partial

from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Action, Canvas
from experiments.station.screen import INSIDE, Check, Screen, Watch, notice
from experiments.station.shapes import Rect
from experiments.tasks.matrix.games import MOVES, Move, Triple
from experiments.tasks.matrix.views import (
    Board,
    Calculate,
    Choose,
    Deed,
    Draft,
    End,
    Outcome,
    PeriodStart,
    Results,
    Screening,
    Step,
    Visit,
)
from experiments.tasks.matrix.widgets import CELLS, PANEL, Calculator, draw_matrix, fixed

ASIDE = Rect(940, PANEL.y, 316, PANEL.height)
NOTES = Rect(ASIDE.x + 18, ASIDE.y + 50, ASIDE.width - 36, ASIDE.height - 60)
PREVIOUS, NEXT, FINISH = Rect(24, 662, 220, 46), Rect(256, 662, 220, 46), Rect(ASIDE.x, 662, ASIDE.width, 46)
TITLE_Y = 87
LAST_MINUTE_S = 60
SECOND_PRESS_S = 0.5  # a double click does not finish the period
UNHURRIED_S = 1.0  # before which the results take no key, for Enter may have been meant for the calculator


def tile(place: int, games: int) -> Rect:
    width = min(82.5, 1238 / games)
    return Rect(24 + place * width, 598, width - 6, 54)


class PeriodStartScreen(Screen[PeriodStart]):
    def check(self) -> Check:
        return "drift"

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        kind = "paid" if view.period else "training"
        title = words(f"start.{kind}_title", period=view.period, periods=view.periods)
        self.card(canvas, title, words(f"start.{kind}", games=view.games, minutes=round(view.seconds / 60, 2)), 130)
        if view.period:
            key = "start.alone" if not view.others else "start.with_programs" if view.programs else "start.company"
            text = words(key, others=view.others, programs=view.programs)
            canvas.paragraph(text, Rect(INSIDE.x, INSIDE.y + 136, INSIDE.width, 96))
        if view.period > 1:
            canvas.paragraph(words("start.past"), Rect(INSIDE.x, INSIDE.y + 238, INSIDE.width, 64))
        self.forward(canvas, "start.go", self.answering(None))


class BoardScreen(Screen[Board]):
    def __init__(self, view: Board, words: Words) -> None:
        super().__init__(view, words)
        self.calculator = Calculator(view.draft)
        self.asked_s: float | None = None  # when the subject first pressed Finish

    @property
    def rereadable(self) -> bool:  # type: ignore[override]
        """Rereading stops the clock, so a paid period has the rules beside the matrix instead."""
        return self.view.period == 0

    def watch(self) -> Watch:
        areas = {f"{row}{column}".lower(): rect for (row, column), rect in CELLS.items()}
        return Watch(areas, {"period": self.view.period, "place": self.view.place + 1})

    def tick(self, elapsed_s: float) -> bool:
        if elapsed_s >= self.view.left_s:
            self._do(End(action="time-up"))
        return False

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        title = words("board.title" if view.period else "board.training", game=view.place + 1, games=len(view.choices))
        canvas.text(title, PANEL.x, TITLE_Y, PANEL.width, size=26, bold=True)
        left_s = max(0, math.ceil(view.left_s - canvas.elapsed_s))
        clock = words("board.clock", time=f"{left_s // 60}:{left_s % 60:02}")
        colour = theme.CAUTION if left_s <= LAST_MINUTE_S else theme.INK
        canvas.text(clock, ASIDE.x, TITLE_Y, ASIDE.width, size=26, bold=True, colour=colour)

        def choose(move: Move) -> Action:
            return partial(self._do, Choose(choice=move))

        draw_matrix(canvas, words, view.payoffs, view.choices[view.place], choose, view.past)
        self.calculator.draw(
            canvas, words, view.payoffs, view.hypothesis, lambda typed: self._do(Calculate(hypothesis=typed))
        )
        canvas.panel(ASIDE, words("rules.title"))
        for place, key in enumerate(("payoff", "tokens", "choose", "calculator")):
            canvas.paragraph(words(f"rules.{key}"), Rect(NOTES.x, NOTES.y + 104 * place, NOTES.width, 96), size=16)
        self._draw_games(canvas)
        self._draw_finish(canvas)

    def _draw_games(self, canvas: Canvas) -> None:
        view, games = self.view, len(self.view.choices)
        for place, choice in enumerate(view.choices):
            rect, here = tile(place, games), place == view.place
            hover = not here and canvas.bind(rect, partial(self._do, Visit(place=place)))
            fill = theme.BAR if here else theme.ACCENT_TINT if hover else theme.PANEL if choice else theme.CAUTION_TINT
            ink, x = theme.PANEL if here else theme.INK, rect.centre[0]
            canvas.box(rect, fill, radius=6, border=theme.LINE)
            canvas.text(str(place + 1), x, rect.y + 15, rect.width - 4, size=14, colour=ink, align="centre")
            canvas.text(choice or "–", x, rect.y + 37, rect.width - 4, bold=True, colour=ink, align="centre")
        for rect, label, key, hint, step in (
            (PREVIOUS, "board.previous", "left", "←", -1),
            (NEXT, "board.next", "right", "→", 1),
        ):
            action = partial(self._do, Visit(place=(view.place + step) % games)) if games > 1 else None
            canvas.button(rect, self.words(label), action, key=key, hint=hint, primary=False)

    def _draw_finish(self, canvas: Canvas) -> None:
        """Finishing early takes every answer, and a second press."""
        words, unanswered, confirming = self.words, self.view.choices.count(None), self.asked_s is not None
        key = "board.unanswered" if unanswered else "board.sure" if confirming else "board.all_answered"
        colour = theme.CAUTION if unanswered or confirming else theme.MUTED
        text = words(key, count=unanswered)
        canvas.text(text, FINISH.x - 16, FINISH.centre[1], 432, size=16, colour=colour, align="right")
        if self.asked_s is None:
            ask = None if unanswered else partial(setattr, self, "asked_s", canvas.elapsed_s)
            canvas.button(FINISH, words("board.finish"), ask, key="f5", hint="F5", primary=False)
        else:
            finish = (
                partial(self._do, End(action="finish")) if canvas.elapsed_s > self.asked_s + SECOND_PRESS_S else None
            )
            canvas.button(FINISH, words("board.confirm"), finish, key="f5", hint="F5")

    def _do(self, deed: Deed) -> None:
        self.answering(Step(deed=deed, draft=self.calculator.draft))()


class ScreeningScreen(Screen[Screening]):
    def __init__(self, view: Screening, words: Words) -> None:
        super().__init__(view, words)
        self.calculator = Calculator(Draft())
        self.hypothesis: Triple | None = None
        self.choice: Move | None = None

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        title = words("screening.title", number=view.passed + 1, count=view.needed)
        canvas.text(title, PANEL.x, TITLE_Y, PANEL.width, size=26, bold=True)
        draw_matrix(canvas, words, view.payoffs, self.choice, lambda move: partial(setattr, self, "choice", move))
        self.calculator.draw(canvas, words, view.payoffs, self.hypothesis, partial(setattr, self, "hypothesis"))
        canvas.panel(ASIDE, words("screening.heading"))
        a, b, c = view.others
        canvas.paragraph(words("screening.question", a=a, b=b, c=c), NOTES._replace(height=190))
        canvas.paragraph(words("screening.how"), Rect(NOTES.x, NOTES.y + 210, NOTES.width, 180), size=16)
        if view.after_mistake:
            notice(canvas, Rect(PANEL.x, 604, PANEL.width, 76), words("screening.wrong"))
        action = self.answering(self.choice) if self.choice else None
        canvas.button(FINISH, words("screening.submit"), action, key="f5", hint="F5")


class ResultsScreen(Screen[Results]):
    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        title = words("results.title", period=view.period, periods=view.periods)
        canvas.text(title, 24, TITLE_Y, 1232, size=26, bold=True)
        canvas.panel(Rect(24, 116, 1232, 500))
        per_block = math.ceil(len(view.outcomes) / 2)
        for block, first in enumerate(range(0, len(view.outcomes), per_block)):
            self._draw_block(canvas, Rect(44 + 616 * block, 126, 576, 480), first, per_block)
        text = words("results.time_up") + " " if view.time_ran_out else ""
        canvas.paragraph(text + words("results.text"), Rect(24, 630, 890, 78), size=17)
        action = self.answering(None) if canvas.elapsed_s >= UNHURRIED_S else None
        self.forward(canvas, "buttons.continue", action, FINISH)

    def _draw_block(self, canvas: Canvas, area: Rect, first: int, count: int) -> None:
        words, height = self.words, min(50, (area.height - 60) / count)
        centres = [area.x + offset for offset in (40, 145, 265, 330, 395, 510)]
        canvas.text(words("results.others"), centres[3], area.y + 16, 190, size=14, colour=theme.MUTED, align="centre")
        heads = [words("results.game"), words("results.choice"), *MOVES, words("results.tokens")]
        for x, head, room in zip(centres, heads, (76, 124, 50, 50, 50, 124), strict=True):
            canvas.text(head, x, area.y + 42, room, size=16, bold=True, align="centre")
        for line, outcome in enumerate(self.view.outcomes[first : first + count]):
            top = area.y + 60 + line * height
            canvas.box(Rect(area.x, top, area.width, 1), theme.LINE)
            for x, cell in zip(centres, self._cells(first + line, outcome), strict=True):
                canvas.text(cell, x, top + height / 2, 100, size=min(18, 0.7 * height), align="centre")

    def _cells(self, place: int, outcome: Outcome) -> list[str]:
        return [str(place + 1), outcome.choice or "–", *map(str, outcome.others), fixed(self.words, outcome.tokens, 1)]


SCREENS = {PeriodStart: PeriodStartScreen, Board: BoardScreen, Screening: ScreeningScreen, Results: ResultsScreen}
