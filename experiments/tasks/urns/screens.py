"""The screens of the urn experiments."""

import re
from functools import partial

from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.entry import NumberEntry
from experiments.station.screen import Screen
from experiments.station.shapes import Rect
from experiments.tasks.urns.pictures import draw_batch, draw_cards, draw_urn
from experiments.tasks.urns.script import ChooseUrn, NewRound, PartStart, Round, StateBelief

URNS = {"A": Rect(24, 116, 290, 386), "B": Rect(966, 116, 290, 386)}
CARDS = Rect(330, 116, 620, 128)
DRAWS = Rect(330, 256, 620, 246)
ANSWER = Rect(24, 514, 1232, 186)
CHOICES = {"A": Rect(344, 604, 286, 64), "B": Rect(650, 604, 286, 64)}
SCALE = Rect(80, 596, 800, 8)
FIELD = Rect(950, 566, 110, 52)
CONFIRM = Rect(950, 632, 282, 52)  # nothing else is here, so a double click cannot answer the next screen


class PartStartScreen(Screen[PartStart]):
    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        kind = "practice" if view.practice else "flat" if view.flat else view.experiment
        self.card(canvas, words(f"{view.experiment}.title"), words(f"start.{kind}", rounds=view.rounds))
        self.forward(canvas, "start.button", self.answering(None))


class NewRoundScreen(Screen[NewRound]):
    def draw(self, canvas: Canvas) -> None:
        draw_round(canvas, self.words, self.view.round)
        _ask(canvas, self.words("round.new"))
        self.forward(canvas, "round.draw", self.answering(None), CONFIRM)


class ChoiceScreen(Screen[ChooseUrn]):
    def draw(self, canvas: Canvas) -> None:
        draw_round(canvas, self.words, self.view.round)
        _ask(canvas, self.words("choice.question"))
        for (urn, rect), key, hint in zip(CHOICES.items(), ("left", "right"), "←→", strict=True):
            canvas.button(rect, self.words("round.urn", urn=urn), self.answering(urn), key=key, hint=hint)


class PercentEntry(NumberEntry):
    @property
    def value(self) -> int | None:
        typed = re.fullmatch(r" *(\d+) *%? *", self.text)
        return int(typed[1]) if typed and int(typed[1]) <= 100 else None

    def set(self, percent: int) -> None:
        """Typing then replaces it."""
        self.replace(str(max(0, min(100, percent))))
        self.select_all()

    def move(self, step: int) -> None:
        self.set(50 if self.value is None else self.value + step)


class BeliefScreen(Screen[StateBelief]):
    """It starts without an answer, so that none can anchor the subject or be confirmed by accident."""

    def __init__(self, view: StateBelief, words: Words) -> None:
        super().__init__(view, words)
        self.entry = PercentEntry()

    def draw(self, canvas: Canvas) -> None:
        words, percent = self.words, self.entry.value
        draw_round(canvas, words, self.view.round)
        canvas.text(words("belief.question"), SCALE.x - 32, ANSWER.y + 30, 1180, size=21, bold=True)
        self._draw_scale(canvas, percent)
        canvas.text_field(FIELD, self.entry)
        if percent is None:
            hint = words("belief.invalid" if self.entry.text else "belief.how")
            colour = theme.CAUTION if self.entry.text else theme.MUTED
            canvas.text(hint, SCALE.centre[0], 672, SCALE.width + 60, size=17, colour=colour, align="centre")
        else:
            both = words("belief.both", a=percent, b=100 - percent)
            canvas.text(both, SCALE.centre[0], 672, SCALE.width, size=21, bold=True, align="centre")
        canvas.text(words("belief.unit"), FIELD.right + 10, FIELD.centre[1], 160, size=20)
        self.forward(canvas, "belief.confirm", None if percent is None else self.answering(percent), CONFIRM)

    def _draw_scale(self, canvas: Canvas, percent: int | None) -> None:
        canvas.box(SCALE, theme.LINE, radius=4)
        for tick in range(0, 101, 10):
            x = place_of(tick).centre[0]
            canvas.box(Rect(x - 1, SCALE.bottom + 4, 2, 8), theme.FAINT)
            canvas.text(self.words.number(tick), x, SCALE.bottom + 26, 60, size=15, colour=theme.MUTED, align="centre")
        if percent is not None:
            canvas.disc(place_of(percent).centre[0], SCALE.centre[1], 13, theme.ACCENT)
        for end, left in ((0, SCALE.x - 40), (100, SCALE.right)):
            canvas.bind(place_of(end)._replace(x=left, width=40), partial(self.entry.set, end))
        for value in range(101):
            canvas.bind(place_of(value), partial(self.entry.set, value))
        for key, step in (("left", -1), ("right", 1)):
            canvas.keys[key] = partial(self.entry.move, step)


def place_of(percent: int) -> Rect:
    """Where a click on the scale gives this answer."""
    step = SCALE.width / 100
    return Rect(SCALE.x + (percent - 0.5) * step, SCALE.y - 28, step, 76)


def draw_round(canvas: Canvas, words: Words, known: Round) -> None:
    urns = known.urns
    title = words("round.practice" if known.practice else "round.paid", round=known.number, rounds=known.rounds)
    canvas.text(words(f"{known.experiment}.title"), theme.MARGIN, 86, 560, size=22, bold=True)
    canvas.text(title, theme.WIDTH - theme.MARGIN, 86, 560, size=20, align="right")
    for (urn, panel), marked in zip(URNS.items(), (urns.marked_a, urns.marked_b), strict=True):
        middle, room = panel.centre[0], panel.width - 30
        canvas.panel(panel)
        canvas.text(words("round.urn", urn=urn), middle, panel.y + 34, room, size=26, bold=True, align="centre")
        draw_urn(canvas, Rect(panel.x + 25, panel.y + 106, 240, 216), urns.balls, marked)
        content = words("round.content", black=marked, white=urns.balls - marked)
        canvas.text(content, middle, panel.bottom - 32, room, size=20, align="centre")

    cards_b = urns.cards - urns.cards_a
    canvas.panel(CARDS, words("round.cards", cards=urns.cards, a=urns.cards_a, b=cards_b))
    letters = [(words("round.card", urn="A"), True)] * urns.cards_a + [(words("round.card", urn="B"), False)] * cards_b
    draw_cards(canvas, Rect(CARDS.x + 18, CARDS.y + 50, CARDS.width - 36, 60), letters)

    canvas.panel(DRAWS, words("round.draws"))
    height = (DRAWS.height - 56) / known.batches
    for place in range(known.batches):
        row = Rect(DRAWS.x + 12, DRAWS.y + 46 + place * height, DRAWS.width - 24, height)
        batch = known.seen[place] if place < len(known.seen) else None
        if known.batches > 1:
            name = words("round.batch", batch=place + 1)
            canvas.text(name, row.x + 6, row.centre[1], 96, size=16, colour=theme.MUTED)
            row = row._replace(x=row.x + 108, width=row.width - 216)
        draw_batch(canvas, row, batch, known.draws)
    canvas.panel(ANSWER)


def _ask(canvas: Canvas, text: str) -> None:
    canvas.text(text, ANSWER.centre[0], ANSWER.y + 48, ANSWER.width - 60, size=21, bold=True, align="centre")


SCREENS = {PartStart: PartStartScreen, NewRound: NewRoundScreen, ChooseUrn: ChoiceScreen, StateBelief: BeliefScreen}
