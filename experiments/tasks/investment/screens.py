"""The investment game's screens: the menu, and the board with rules, summary, offers and history."""

from math import ceil

from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.screen import INSIDE, Screen, Watch
from experiments.station.shapes import Rect
from experiments.tasks.investment.script import Board, ChooseAlternative, GameOver, Menu, Ready

RULES = Rect(24, 72, 540, 356)
SUMMARY = Rect(580, 72, 260, 356)
OFFERS = Rect(24, 444, 816, 256)
HISTORY = Rect(856, 72, 400, 628)
CARDS = {1: Rect(42, 496, 382, 158), 2: Rect(440, 496, 382, 158)}
# Clear of the cards and of the menu's second button, so that a double click cannot make a paid choice.
START = Rect(INSIDE.x, INSIDE.y + 164, INSIDE.width, 60)


class MenuScreen(Screen[Menu]):
    def __init__(self, view: Menu, words: Words) -> None:
        super().__init__(view, words)
        self.confirming = False

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        onward = "money" if view.money_today else "leave"
        if self.confirming:
            text = words(f"menu.{onward}_check", delay=view.delay_s)
            self.card(canvas, words(f"menu.{onward}"), text, 150)
            self.back(canvas, self._toggle)
            self.forward(canvas, f"menu.{onward}_confirm", self.answering("move on"), START)
            return
        self.card(canvas, words("menu.title"), words(f"menu.{onward}_text"), 100)
        status = words("menu.practised", games=view.practised)
        canvas.text(status, INSIDE.x, INSIDE.y + 126, 310, size=17, colour=theme.MUTED)
        if view.last_points is not None:
            last = words("menu.last", points=view.last_points)
            canvas.text(last, INSIDE.right, INSIDE.y + 126, 340, size=17, colour=theme.MUTED, align="right")
        first, second = (Rect(INSIDE.x, INSIDE.y + 164 + 76 * n, INSIDE.width, 60) for n in range(2))
        canvas.button(first, words("menu.practise"), self.answering("practise"), key="f5", hint="F5")
        canvas.button(second, words(f"menu.{onward}"), self._toggle, key="f8", hint="F8", primary=False)

    def _toggle(self) -> None:
        self.confirming = not self.confirming


class ReadyScreen(Screen[Ready]):
    def draw(self, canvas: Canvas) -> None:
        self.card(canvas, self.words("menu.money"), self.words("menu.money_check", delay=self.view.delay_s), 150)
        self.forward(canvas, "menu.money_confirm", self.answering(None), START)


class ChoiceScreen(Screen[ChooseAlternative]):
    def watch(self) -> Watch:
        board = self.view.board
        return Watch(
            areas={"offer_1": CARDS[1], "offer_2": CARDS[2], "rules": RULES, "summary": SUMMARY, "history": HISTORY},
            variables={"practice": board.practice, "game": board.game, "round": len(board.history) + 1},
        )

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        draw_board(canvas, words, view.board, view.payoffs)
        canvas.panel(OFFERS, words("board.offers", round=len(view.board.history) + 1))
        wait_s = view.delay_s - canvas.elapsed_s
        for alternative, rect in CARDS.items():
            if wait_s <= 0:
                canvas.bind(rect, self.answering(alternative), [str(alternative)])
            # No highlight under the pointer: it would favour whichever offer was clicked last.
            fill = theme.STRIPE if wait_s > 0 else theme.PANEL
            canvas.box(rect, fill, radius=10, border=theme.LINE if wait_s > 0 else theme.ACCENT)
            x, room = rect.centre[0], rect.width - 32
            name = words("board.alternative", number=alternative)
            canvas.text(
                name,
                x,
                rect.y + 28,
                room,
                bold=True,
                colour=theme.MUTED if wait_s > 0 else theme.ACCENT,
                align="centre",
            )
            canvas.text(
                words.number(view.payoffs[alternative - 1]), x, rect.y + 80, room, size=50, bold=True, align="centre"
            )
            canvas.text(words("board.points"), x, rect.y + 128, room, size=16, colour=theme.MUTED, align="centre")
        hint = words("board.wait", seconds=ceil(wait_s)) if wait_s > 0 else words("board.choose")
        colour = theme.CAUTION if wait_s > 0 else theme.MUTED
        canvas.text(
            hint, OFFERS.centre[0], OFFERS.bottom - 23, OFFERS.width - 36, size=16, colour=colour, align="centre"
        )


class GameOverScreen(Screen[GameOver]):
    def draw(self, canvas: Canvas) -> None:
        board, words = self.view.board, self.words
        draw_board(canvas, words, board, None)
        canvas.panel(OFFERS)
        x, room = OFFERS.centre[0], OFFERS.width - 36
        text = words("board.practice_over" if board.practice else "board.money_over")
        canvas.text(text, x, OFFERS.y + 52, room, size=20, colour=theme.MUTED, align="centre")
        canvas.text(
            words("board.result", points=board.points), x, OFFERS.y + 118, room, size=44, bold=True, align="centre"
        )
        self.forward(canvas, "buttons.continue", self.answering(None), Rect(x - 130, CARDS[1].bottom - 20, 260, 48))


def draw_board(canvas: Canvas, words: Words, board: Board, offers: tuple[int, int] | None) -> None:
    _draw_rules(canvas, words, board)
    _draw_summary(canvas, words, board)
    _draw_history(canvas, words, board, offers)


def _draw_rules(canvas: Canvas, words: Words, board: Board) -> None:
    rules, none = board.rules, words("rules.none")
    draw = words("rules.draw_range", spread=rules.spread)
    bonus = words("rules.bonus_when", bonus=rules.bonus, first=rules.bonus_from, last=rules.bonus_to)
    rows = (
        (36, "rules.base", f"**{words.number(rules.base_1)}**", f"**{words.number(rules.base_2)}**"),
        (58, "rules.bonus", bonus if rules.bonus else none, none),
        (58, "rules.cost", words("rules.cost_when", cost=rules.switching_cost) if rules.switching_cost else none, none),
        (58, "rules.draw", draw, draw),
    )
    canvas.panel(RULES, words("rules.title"))
    left, width = RULES.x + 18, RULES.width - 36
    columns = ((left + 100, 216), (left + 336, 168))
    y = RULES.y + 44
    for number, (x, room) in enumerate(columns, 1):
        canvas.text(words("board.alternative", number=number), x, y + 15, room, size=15, bold=True, colour=theme.ACCENT)
    y += 32
    for height, key, *cells in rows:
        canvas.box(Rect(left, y, width, 1), theme.LINE)
        canvas.text(words(key), left, y + 18, 90, size=15, colour=theme.MUTED)
        for cell, (x, room) in zip(cells, columns, strict=True):
            canvas.paragraph(cell, Rect(x, y + 7, room, height - 9), size=15)
        y += height
    canvas.box(Rect(left, y, width, 1), theme.LINE)
    canvas.paragraph(words("rules.total"), Rect(left, y + 20, width, 44), size=15)


def _draw_summary(canvas: Canvas, words: Words, board: Board) -> None:
    canvas.panel(SUMMARY, words("summary.title"))
    left, right, width = SUMMARY.x + 18, SUMMARY.right - 18, SUMMARY.width - 36
    mode = words("summary.practice", game=board.game) if board.practice else words("summary.money")
    fill, ink = (theme.ACCENT_TINT, theme.ACCENT) if board.practice else (theme.CAUTION_TINT, theme.CAUTION)
    canvas.box(Rect(left, SUMMARY.y + 48, width, 38), fill, radius=19)
    canvas.text(mode, SUMMARY.centre[0], SUMMARY.y + 67, width - 24, size=16, bold=True, colour=ink, align="centre")
    rounds = board.rules.rounds
    rows = (
        (words("summary.round"), words("summary.of", round=min(len(board.history) + 1, rounds), rounds=rounds)),
        (words("summary.chosen", number=1), str(board.state.ones)),
        (words("summary.chosen", number=2), str(board.state.twos)),
        (words("summary.last"), str(board.history[-1].choice) if board.history else "–"),
        (words("summary.points"), words.number(board.points)),
    )
    for place, (label, value) in enumerate(rows):
        y = SUMMARY.y + 104 + 48 * place
        canvas.box(Rect(left, y, width, 1), theme.LINE)
        used = canvas.text(value, right, y + 24, 110, size=19, bold=True, align="right")
        canvas.text(label, left, y + 24, width - used - 10, size=15, colour=theme.MUTED)


def _draw_history(canvas: Canvas, words: Words, board: Board, offers: tuple[int, int] | None) -> None:
    canvas.panel(HISTORY, words("history.title"))
    left, width = HISTORY.x + 12, HISTORY.width - 24
    edges = (left + 58, left + 172, left + 286, left + 366)  # right edges of the four columns
    heads = (
        words("history.round"),
        words("history.offer", number=1),
        words("history.offer", number=2),
        words("history.choice"),
    )
    for head, edge, room in zip(heads, edges, (54, 104, 104, 70), strict=True):
        canvas.text(head, edge, HISTORY.y + 59, room, size=14, colour=theme.MUTED, align="right")
    canvas.box(Rect(left, HISTORY.y + 76, width, 1), theme.LINE)
    height = min(36, (HISTORY.height - 88) / board.rules.rounds)
    size = min(16, height * 0.7)
    for place in range(board.rules.rounds):
        top = HISTORY.y + 78 + place * height
        y = top + height / 2
        current = offers is not None and place == len(board.history)
        if current or place % 2:
            canvas.box(Rect(left, top, width, height), theme.ACCENT_TINT if current else theme.STRIPE)
        colour = theme.MUTED if place <= len(board.history) else theme.FAINT
        canvas.text(str(place + 1), edges[0], y, 54, size=size, colour=colour, align="right")
        if place < len(board.history):
            played = board.history[place]
            for number, payoff in enumerate(played.payoffs, 1):
                taken = number == played.choice
                colour = theme.INK if taken else theme.MUTED
                canvas.text(
                    words.number(payoff), edges[number], y, 104, size=size, bold=taken, colour=colour, align="right"
                )
            canvas.text(str(played.choice), edges[3], y, 70, size=size, bold=True, colour=theme.ACCENT, align="right")


SCREENS = {Menu: MenuScreen, Ready: ReadyScreen, ChooseAlternative: ChoiceScreen, GameOver: GameOverScreen}
