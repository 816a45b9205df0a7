"""The base of every screen."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Generic, Literal, TypeVar

from experiments.session.texts import Words
from experiments.station import theme
from experiments.station.canvas import Action, Canvas
from experiments.station.entry import NumberEntry
from experiments.station.fields import draw_field
from experiments.station.shapes import Rect

V = TypeVar("V")

CARD = Rect(260, 120, 760, 520)
INSIDE = Rect(CARD.x + 48, CARD.y + 104, CARD.width - 96, CARD.height - 200)
BACK = Rect(INSIDE.x, CARD.bottom - 84, 250, 52)
FORWARD = Rect(INSIDE.right - 340, BACK.y, 340, 52)


Check = Literal["drift", "calibrate"]


@dataclass(frozen=True)
class Fixation:
    """A cross before the screen, on which gaze must rest for `hold_s`. After `limit_s` the screen comes anyway."""

    hold_s: float
    limit_s: float


@dataclass(frozen=True)
class Watch:
    """What a tracker records during a screen. Each such screen is a trial in its file, unless it `continues` one."""

    areas: Mapping[str, Rect] = field(default_factory=dict)
    variables: Mapping[str, object] = field(default_factory=dict)
    fixation: Fixation | None = None
    continues: bool = False


class Screen(Generic[V]):
    """Draws a view. `draw` runs again after every input, so it only has to describe the present."""

    rereadable: ClassVar[bool] = True  # whether the instructions can be opened from here
    bare: ClassVar[bool] = False  # no header and no pointer, which would draw the eye
    steered: ClassVar[bool] = False  # whether `steer` is called; the pointer then starts in the middle

    def __init__(self, view: V, words: Words) -> None:
        self.view = view
        self.words = words
        self.finished = False
        self.answer: object = None

    def draw(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def tick(self, elapsed_s: float) -> bool:
        """Called about every millisecond, for screens that change or end by the clock. Returns whether to draw."""
        return False

    def steer(self, across: float, elapsed_s: float) -> None:
        """The mouse has moved this far to the right, in units of the page."""

    def period_s(self) -> float | None:
        """For a screen that ends by the clock: the time from its onset to that of the next, if that has a period too.

        The time after the screen's end is for saving its answer.
        """
        return None

    def watch(self) -> Watch | None:
        return None

    def check(self) -> Check | None:
        """What a tracker should do before this screen."""
        return None

    def answering(self, answer: object) -> Action:
        """An action that ends the screen with this answer."""

        def finish() -> None:
            self.finished, self.answer = True, answer

        return finish

    def card(self, canvas: Canvas, title: str, text: str = "", text_height: float = INSIDE.height) -> None:
        """The frame of a simple screen: a title, and text at the top of INSIDE."""
        canvas.panel(CARD)
        canvas.text(title, INSIDE.x, CARD.y + 60, INSIDE.width, size=28, bold=True)
        if text:
            canvas.paragraph(text, INSIDE._replace(height=text_height))

    def forward(self, canvas: Canvas, key: str, action: Action | None, rect: Rect = FORWARD) -> None:
        canvas.button(rect, self.words(key), action, key="enter", hint=self.words("keys.enter"))

    def back(self, canvas: Canvas, action: Action | None, rect: Rect = BACK) -> None:
        canvas.button(rect, self.words("buttons.back"), action, key="left", hint="←", primary=False)


def ask_number(canvas: Canvas, rect: Rect, entry: NumberEntry, value: int | None, hint: str, hint_at: Rect) -> None:
    """A field, and a hint that turns into a refusal while what is typed gives no `value`."""
    wrong = value is None and entry.text.strip() not in ("", "-")
    draw_field(canvas, rect, entry, wrong=wrong)
    colour = theme.CAUTION if wrong else theme.MUTED
    canvas.text(hint, hint_at.x, hint_at.centre[1], hint_at.width, size=16, colour=colour, bold=wrong)


def notice(canvas: Canvas, rect: Rect, text: str) -> None:
    canvas.box(rect, theme.CAUTION_TINT, radius=8)
    inside = Rect(rect.x + 16, rect.y + 10, rect.width - 32, rect.height - 20)
    canvas.paragraph(text, inside, size=17, colour=theme.CAUTION)
