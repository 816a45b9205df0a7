"""The target task's screens."""

from math import ceil, cos, pi, radians, sin

from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.screen import INSIDE, Screen
from experiments.station.shapes import Rect
from experiments.tasks.target.rules import FIRST_RATE, around, moved
from experiments.tasks.target.script import Adjust, RunStart, Setting

CENTRE, RADIUS = (640.0, 322.0), 286.0
SLIDER = Rect(440, 664, 400, 12)
RED, BLUE, YELLOW, GREY = "#d7261e", "#1558d6", "#ffd21f", "#b4b4b4"
SLIDER_COLOUR = "#0c5c46"


class RunStartScreen(Screen[RunStart]):
    """The rest before a run, and a picture of what is about to appear."""

    def draw(self, canvas: Canvas) -> None:
        view, words = self.view, self.words
        if view.run == 0:
            title, text = words("run.practice_title"), words("run.practice", trials=view.trials)
        else:
            title = words("run.title", block=view.block, run=view.run, runs=view.runs)
            kind = "first" if view.run == 1 else "new_block" if view.new_block else "same_block"
            text = words(f"run.{kind}", trials=view.trials)
        self.card(canvas, title, text, 120)
        canvas.paragraph(words("run.hand"), Rect(INSIDE.x, INSIDE.y + 124, INSIDE.width, 60))
        for left, radius, colour, key in ((150, 9, RED, "run.target"), (380, 13, BLUE, "run.robot")):
            canvas.disc(INSIDE.x + left, INSIDE.y + 218, radius, colour)
            canvas.text(words(key), INSIDE.x + left + 24, INSIDE.y + 218, 170)
        draw_slider(canvas, words, SLIDER._replace(y=INSIDE.y + 268), FIRST_RATE)
        left_s = ceil(view.rest_s - canvas.elapsed_s)
        if left_s > 0:
            canvas.text(words("run.rest", seconds=left_s), INSIDE.x, INSIDE.bottom + 38, 310, colour=theme.MUTED)
        self.forward(canvas, "run.start", None if left_s > 0 else self.answering(None))


class TrialScreen(Screen[Adjust]):
    """Only positions change from frame to frame, so a whole run needs the same few textures."""

    bare = True
    steered = True

    def __init__(self, view: Adjust, words: Words) -> None:
        super().__init__(view, words)
        self.level = view.rate
        self.touched = False
        self.opens_s = view.ready_s + view.move_s
        self.locks_s = self.opens_s + view.adjust_s
        self.ends_s = self.locks_s + view.move_s
        self._ticked: tuple[float, ...] = ()

    @property
    def rate(self) -> float:
        return round(self.level, 2) if self.touched else self.view.rate

    def period_s(self) -> float:
        return self.ends_s + self.view.gap_s

    def steer(self, across: float, elapsed_s: float) -> None:
        if self.opens_s <= elapsed_s < self.locks_s:
            self.touched = True
            self.level = min(1.0, max(0.0, self.level + across / SLIDER.width * (-1 if self.view.mirrored else 1)))

    def tick(self, elapsed_s: float) -> bool:
        before, self._ticked = self._ticked, (*self._progress(elapsed_s), self.level)
        # Only once the robot has been drawn at its place, where it stays while the answer is saved.
        if before and before[1] == 1:
            self.answering(Setting(rate=self.rate, touched=self.touched))()
        return before != self._ticked

    def draw(self, canvas: Canvas) -> None:
        view, now_s = self.view, canvas.elapsed_s
        target_gone, robot_gone = self._progress(now_s)
        target = view.previous + target_gone * around(view.target - view.previous)
        robot = moved(view.robot, view.target, robot_gone * self.rate)
        is_open = self.opens_s <= now_s < self.locks_s
        if is_open:
            canvas.arc(*CENTRE, RADIUS, view.robot, around(view.target - view.robot), 44, YELLOW)
        canvas.arc(*CENTRE, RADIUS, 0, 360, 2.5, theme.MUTED)
        canvas.disc(*place(robot), 11, BLUE)
        canvas.disc(*place(target), 7.5, RED, border=theme.PANEL)
        grey = view.turned and now_s < self.locks_s
        draw_slider(canvas, self.words, SLIDER, self.rate, mirrored=view.mirrored, grey=grey, is_open=is_open)

    def _progress(self, elapsed_s: float) -> tuple[float, float]:
        """How much of its move each of target and robot has made. Both start and stop gently."""

        def since(start_s: float) -> float:
            return (1 - cos(pi * min(1, max(0, (elapsed_s - start_s) / self.view.move_s)))) / 2

        return since(self.view.ready_s), since(self.locks_s)


def place(angle: float) -> tuple[float, float]:
    """Degrees run clockwise from the top."""
    return CENTRE[0] + RADIUS * sin(radians(angle)), CENTRE[1] - RADIUS * cos(radians(angle))


def draw_slider(
    canvas: Canvas,
    words: Words,
    track: Rect,
    rate: float,
    *,
    mirrored: bool = False,
    grey: bool = False,
    is_open: bool = True,
) -> None:
    """The cursor is hollow while it is locked."""
    colour, y = GREY if grey else SLIDER_COLOUR, track.centre[1]
    canvas.box(track, colour, radius=6)
    ends = ("slider.one", "slider.zero") if mirrored else ("slider.zero", "slider.one")
    for key, x in zip(ends, (track.x - 44, track.right + 44), strict=True):
        canvas.text(words(key), x, y, 56, size=28, bold=True, align="centre")
    x = track.x + track.width * (1 - rate if mirrored else rate)
    canvas.box(Rect(x - 8, y - 20, 16, 40), theme.INK if is_open else theme.PANEL, radius=5, border=theme.INK)


SCREENS = {RunStart: RunStartScreen, Adjust: TrialScreen}
