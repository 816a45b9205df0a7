"""The dilemma's screens. Everybody sees themselves as the row player."""

import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.screen import INSIDE, Screen, Watch, notice
from experiments.station.shapes import Rect
from experiments.tasks.dilemma.rules import Move
from experiments.tasks.dilemma.script import AwaitOther, Board, ChooseMove, NewPairing, PairingOver

V = TypeVar("V", ChooseMove, AwaitOther, PairingOver)

MOVES: tuple[Move, ...] = ("c", "d")
TABLE = Rect(24, 76, 780, 400)
STATUS = Rect(24, 492, 780, 208)
HISTORY = Rect(824, 76, 432, 624)
ROWS = {move: Rect(48, 196 + 132 * place, 732, 120) for place, move in enumerate(MOVES)}
CELLS = {a + b: Rect(252 + 264 * n, ROWS[a].y + 10, 252, 100) for a in MOVES for n, b in enumerate(MOVES)}
CONFIRM = Rect(STATUS.right - 324, STATUS.bottom - 72, 300, 52)
LINES, LINE_HEIGHT = 16, 30
COLUMNS = (("pairing", 46), ("round", 124), ("own", 200), ("other", 280), ("points", 366))


class NewPairingScreen(Screen[NewPairing]):
    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        title = words("pairing.title", number=view.supergame, count=view.supergames)
        self.card(canvas, title, words("pairing.same" if view.same_partner else "pairing.new"), 120)
        if view.program:
            notice(canvas, Rect(INSIDE.x, INSIDE.y + 140, INSIDE.width, 72), words("pairing.program"))
        self.forward(canvas, "buttons.continue", self.answering(None))


class BoardScreen(Screen[V]):
    scrolled = 0  # lines back from the latest

    def draw_board(self, canvas: Canvas, marked: Move | None, choose: Callable[[Move], None] | None = None) -> None:
        board = self.view.board
        self._table(canvas, board, marked, choose)
        self._history(canvas, board)
        canvas.panel(STATUS)
        if board.program:
            notice(canvas, Rect(STATUS.x + 24, CONFIRM.y - 6, 412, 64), self.words("board.program"))

    def say(self, canvas: Canvas, text: str) -> None:
        canvas.paragraph(text, Rect(STATUS.x + 24, STATUS.y + 20, STATUS.width - 48, 100))

    def last_round(self) -> str:
        board = self.view.board
        if not (rounds := board.history[-1].rounds):
            return ""
        own, other = rounds[-1]
        names = {"own": self.words(f"move.{own}"), "other": self.words(f"move.{other}")}
        now, key = board.history[-1], "board.last"
        if now.was_reversed(len(rounds)):
            key, names = "noise.reversed", names | {"meant": self.words(f"move.{now.meant[-1]}")}
        elif now.meant:
            key = "noise.kept"
        return self.words(key, round=len(rounds), points=board.rules.points(own, other), **names) + " "

    def _table(self, canvas: Canvas, board: Board, marked: Move | None, choose: Callable[[Move], None] | None) -> None:
        words, now = self.words, board.history[-1]
        round_ = len(now.own) + (not isinstance(self.view, PairingOver))
        canvas.panel(TABLE, words("board.title", number=now.supergame, count=board.supergames, round=round_))
        for place, own in enumerate(MOVES):
            name: str = words(f"move.{own}")
            row, chosen = ROWS[own], own == marked
            canvas.text(words("board.other_plays", move=name), CELLS["c" + own].centre[0], 168, 240, align="centre")
            canvas.box(row, theme.ACCENT if chosen else theme.STRIPE, radius=10, border=None if chosen else theme.LINE)
            ink, soft = (theme.PANEL, theme.ACCENT_TINT) if chosen else (theme.INK, theme.MUTED)
            canvas.text(words("board.you_play", move=name), row.x + 20, row.y + 48, 170, size=20, bold=True, colour=ink)
            if choose:
                keys = [str(place + 1), *re.findall("^[a-z]$", name.lower())]  # a lab may give the rows other names
                canvas.bind(row, partial(choose, own), keys)
                canvas.text(words("board.key", key=keys[-1].upper()), row.x + 20, row.y + 80, 170, size=15, colour=soft)
            for other in MOVES:
                cell = CELLS[own + other]
                canvas.box(cell, theme.PANEL, radius=8, border=theme.LINE)
                mine, theirs = board.rules.points(own, other), board.rules.points(other, own)
                x = cell.centre[0]
                canvas.text(
                    words("board.you_get", points=mine), x, cell.y + 34, 230, size=22, bold=True, align="centre"
                )
                canvas.text(
                    words("board.other_gets", points=theirs), x, cell.y + 70, 230, colour=theme.MUTED, align="centre"
                )

    def _history(self, canvas: Canvas, board: Board) -> None:
        words = self.words
        lines = [(p.supergame, n, a, b) for p in board.history for n, (a, b) in enumerate(p.rounds, 1)]
        marked = {(p.supergame, n) for p in board.history for n in range(1, len(p.own) + 1) if p.was_reversed(n)}
        canvas.panel(HISTORY, words("noise.history" if marked else "history.title"))
        for key, x in COLUMNS:
            canvas.text(
                words(f"history.{key}"), HISTORY.x + 8 + x, 134, 72, size=15, colour=theme.MUTED, align="centre"
            )
        end = len(lines) - self.scrolled
        for place, (supergame, round_, own, other) in enumerate(lines[max(0, end - LINES) : end]):
            top = 152 + place * LINE_HEIGHT
            if supergame % 2:
                canvas.box(Rect(HISTORY.x + 12, top, HISTORY.width - 24, LINE_HEIGHT), theme.BACKGROUND)
            points = words.number(board.rules.points(own, other))
            move = words(f"move.{own}") + "*" * ((supergame, round_) in marked)
            cells = str(supergame), str(round_), move, words(f"move.{other}"), points
            now = supergame == board.history[-1].supergame
            for text, (_, x) in zip(cells, COLUMNS, strict=True):
                canvas.text(text, HISTORY.x + 8 + x, top + LINE_HEIGHT / 2, 72, size=16, bold=now, align="centre")
        furthest = max(0, len(lines) - LINES)

        def scroll(by: int) -> None:
            self.scrolled = min(furthest, max(0, self.scrolled + by))

        for place, (name, key, hint, sign) in enumerate((("earlier", "up", "↑", 1), ("later", "down", "↓", -1))):
            possible = self.scrolled < furthest if sign > 0 else self.scrolled > 0
            rect = Rect(HISTORY.x + 12 + 210 * place, HISTORY.bottom - 54, 198, 42)
            action = partial(scroll, sign * LINES // 2) if possible else None
            canvas.button(rect, words(f"history.{name}"), action, key=key, hint=hint, primary=False)
            canvas.keys[f"wheel{key}"] = partial(scroll, sign * 2)


class MoveScreen(BoardScreen[ChooseMove]):
    marked: Move | None = None

    def watch(self) -> Watch:
        now = self.view.board.history[-1]
        return Watch({**CELLS, "history": HISTORY}, {"supergame": now.supergame, "round": len(now.own) + 1})

    def draw(self, canvas: Canvas) -> None:
        self.draw_board(canvas, self.marked, partial(setattr, self, "marked"))
        last = self.last_round()
        self.say(canvas, last + self.words("board.goes_on" if last else "board.choose"))
        self.forward(canvas, "board.confirm", self.answering(self.marked) if self.marked else None, CONFIRM)


class AwaitOtherScreen(BoardScreen[AwaitOther]):
    def draw(self, canvas: Canvas) -> None:
        self.draw_board(canvas, self.view.choice)
        self.say(canvas, self.words("board.waiting", own=self.words(f"move.{self.view.choice}")))


class PairingOverScreen(BoardScreen[PairingOver]):
    def draw(self, canvas: Canvas) -> None:
        board = self.view.board
        self.draw_board(canvas, None)
        total = sum(board.rules.points(*moves) for moves in board.history[-1].rounds)
        self.say(canvas, self.last_round() + self.words("board.over", points=total))
        self.forward(canvas, "buttons.continue", self.answering(None), CONFIRM)


SCREENS = {
    NewPairing: NewPairingScreen,
    ChooseMove: MoveScreen,
    AwaitOther: AwaitOtherScreen,
    PairingOver: PairingOverScreen,
}
