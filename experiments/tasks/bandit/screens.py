"""The reversal bandit's screens."""

from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.screen import INSIDE, Check, Fixation, Screen, Watch
from experiments.station.shapes import Rect
from experiments.tasks.bandit import layout
from experiments.tasks.bandit.pictures import PAINTS, RED, draw_coins, draw_machine
from experiments.tasks.bandit.script import BlockStart, Break, ChooseMachine, Outcome, PracticeOver


class BlockStartScreen(Screen[BlockStart]):
    def check(self) -> Check:
        return "calibrate" if self.view.recalibrate else "drift"

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        kind = "practice" if view.block.practice else "paid"
        title = words(f"block.{kind}_title", block=view.block.number, blocks=view.blocks)
        self.card(canvas, title, words(f"block.{kind}", trials=view.trials), 130)
        canvas.paragraph(words("block.fingers"), Rect(INSIDE.x, INSIDE.y + 140, INSIDE.width, 100))
        self.forward(canvas, "block.start", self.answering(None))
        canvas.keys["space"] = self.answering(None)


class MachinesScreen(Screen[ChooseMachine]):
    bare = True

    def check(self) -> Check | None:
        return "drift" if self.view.check_drift else None

    def watch(self) -> Watch:
        view = self.view
        return Watch(
            areas={colour: Rect(*area) for colour, area in layout.areas(view.blue_side).items()},
            variables={
                "practice": view.block.practice,
                "block": view.block.number,
                "trial": view.trial,
                "blue_side": view.blue_side,
            },
            fixation=Fixation(view.fixation_s, view.fixation_limit_s),
        )

    def draw(self, canvas: Canvas) -> None:
        for colour, area in layout.areas(self.view.blue_side).items():
            draw_machine(canvas, *area.centre, colour, self.words(f"machine.{colour}"))
        for side in layout.PLACES:
            canvas.keys[side] = self.answering(side)


class OutcomeScreen(Screen[Outcome]):
    bare = True
    reminding = False

    def watch(self) -> Watch:
        return Watch(variables={"choice": self.view.choice, "reward": self.view.reward}, continues=True)

    def tick(self, elapsed_s: float) -> bool:
        view = self.view
        if elapsed_s >= view.outcome_s + view.reminder_s:
            self.answering(None)()
        before, self.reminding = self.reminding, elapsed_s >= view.outcome_s
        return before != self.reminding

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        x, y = layout.CROSS
        if self.reminding:
            reminder = words("outcome.reminder", percent=round(100 * view.reversal, 6))
            canvas.paragraph(reminder, Rect(x - 400, y - 52, 800, 76), size=24, centred=True)
            canvas.text(words("outcome.fingers"), x, y + 44, 800, colour=theme.MUTED, align="centre")
            return
        place, won = layout.PLACES[view.side], view.reward > 0
        canvas.box(Rect(*place), PAINTS[view.choice].tint, radius=24)
        draw_machine(canvas, *place.centre, view.choice, words(f"machine.{view.choice}"), won)
        draw_coins(canvas, x, y - 20, crossed=not won)
        text = words("outcome.won" if won else "outcome.lost", amount=abs(view.reward))
        canvas.text(text, x, y + 84, 240, size=30, bold=True, colour=theme.INK if won else RED, align="centre")


class PracticeOverScreen(Screen[PracticeOver]):
    def draw(self, canvas: Canvas) -> None:
        words = self.words
        self.card(canvas, words("practice.title"), words("practice.text"), 140)
        first, second = (Rect(INSIDE.x, INSIDE.y + 164 + 76 * n, INSIDE.width, 60) for n in range(2))
        canvas.button(first, words("practice.start"), self.answering("start"), key="0", hint="0")
        canvas.button(second, words("practice.again"), self.answering("again"), key="1", hint="1", primary=False)


class BreakScreen(Screen[Break]):
    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        self.card(canvas, words("break.title"), words("break.text", done=view.done, blocks=view.blocks), 130)
        width = INSIDE.width / view.blocks
        for place in range(view.blocks):
            rect = Rect(INSIDE.x + place * width, INSIDE.y + 160, width - min(6, width / 3), 14)
            canvas.box(rect, theme.ACCENT if place < view.done else theme.LINE, radius=4)
        self.forward(canvas, "buttons.continue", self.answering(None))
        canvas.keys["space"] = self.answering(None)


SCREENS = {
    BlockStart: BlockStartScreen,
    ChooseMachine: MachinesScreen,
    Outcome: OutcomeScreen,
    PracticeOver: PracticeOverScreen,
    Break: BreakScreen,
}
