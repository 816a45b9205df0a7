"""A person at a window, as a player: shows views, times answers, and handles pauses and rereading."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from devices.gaze.mouse import MouseTracker
from devices.gaze.tracker import Tracker
from experiments.session import questionnaire, views
from experiments.session.clocks import Limit
from experiments.session.players import AWAITED, AWAY, BACK, Aborted, Briefing, Reply, Stopped
from experiments.session.texts import Words
from experiments.station import experimenter, prompts, screens, theme
from experiments.station.attendant import Attendant
from experiments.station.canvas import Action, Canvas
from experiments.station.countdown import Countdown, TimeUpScreen
from experiments.station.display import Display, Input
from experiments.station.experimenter import ReadyScreen
from experiments.station.hand import Hand
from experiments.station.questionnaire import QuestionPageScreen, QuestionScreen
from experiments.station.reader import Reader
from experiments.station.screen import Screen
from experiments.station.shapes import Rect, Typeface
from experiments.station.sheet import SheetScreen
from experiments.station.watcher import Watcher

log = logging.getLogger("typelab")

SHARED_SCREENS: dict[Any, Any] = {
    views.CheckIn: screens.CheckInScreen,
    views.ConfirmId: screens.ConfirmIdScreen,
    views.Welcome: screens.WelcomeScreen,
    views.Instructions: Reader,
    views.QuizQuestion: screens.QuizScreen,
    views.Farewell: screens.FarewellScreen,
    questionnaire.Ask: QuestionScreen,
    questionnaire.QuestionPage: QuestionPageScreen,
    **prompts.SCREENS,
    views.RollDice: experimenter.DiceScreen,
    views.CannotSave: experimenter.CannotSaveScreen,
}
NOTHING_TO_ABORT = (views.CheckIn, views.ConfirmId, views.RollDice, views.CannotSave)
REDRAW_S = 0.03  # without input; enough for clocks and for the pointer's highlight
CENTRING_S = 0.1  # the pointer's jump to the middle may be reported this late, and is no movement of the hand
MOST_LATE_S = 1.0  # a screen with a period that is later than this starts a new schedule
REFOCUS_S = 0.2  # a click this soon after the focus has returned is the one that brought it back


@dataclass
class _Showing:
    """One screen's time in front of the subject."""

    screen: Screen[Any]
    pausable: bool
    countdown: Countdown | None = None
    onset_s: float | None = None
    away_s: float = 0.0
    left_s: float | None = None  # since when the clock stands, while the window is in the background
    interrupted: bool = False
    dropped_frames: int = 0
    detour: Action | None = None
    pointer_x: float = 0.0
    centred_s: float = 0.0

    def elapsed_s(self, now_s: float) -> float:
        return (0.0 if self.onset_s is None else (self.left_s or now_s) - self.onset_s) - self.away_s

    def is_over(self, now_s: float) -> bool:
        return self.countdown is not None and self.countdown.is_over(self.elapsed_s(now_s))

    @property
    def timed(self) -> bool:
        return self.countdown is not None or _is_timed(self.screen)

    def keep_time(self, now_s: float) -> None:
        if self.countdown:
            self.countdown.keep(self.elapsed_s(now_s))

    def stop_clock(self, at_s: float) -> None:
        self.left_s, self.interrupted = self.left_s or max(at_s, self.onset_s or at_s), True
        self.keep_time(at_s)

    def start_clock(self, at_s: float) -> None:
        if self.left_s is not None:
            self.away_s, self.left_s = self.away_s + max(0.0, at_s - self.left_s), None


class Station:
    human: ClassVar[bool] = True
    watched = True
    canvas_kind: ClassVar[type[Canvas]] = Canvas
    refocus_s: ClassVar[float] = REFOCUS_S

    def __init__(
        self,
        display: Display,
        task_screens: Mapping[Any, Any],
        words: Words,
        typeface: Typeface,
        code: str | experimenter.CodeCheck | None,
        tracker: Tracker | None = None,
        heed: Callable[[], Screen[Any] | None] = lambda: None,
    ) -> None:
        """`heed` is asked between frames. It may raise, or return a screen that interrupts the present one."""
        self._heed = heed
        self._display = display
        self._screens = SHARED_SCREENS | dict(task_screens)
        self._typeface = typeface
        self._code = (lambda typed: typed == code) if isinstance(code, str) else code
        self._briefing = Briefing("", words, (), lambda _: None)
        self._abortable = False
        self._dice_unlocked = False
        self._due_s: float | None = None
        self._limited: tuple[Screen[Any], Countdown] | None = None
        self._attended = True  # as far as is known, somebody is at the keys and the mouse
        self._away = False
        self._back_s = -REFOCUS_S
        self._pointer_is_gaze = isinstance(tracker, MouseTracker)
        self._watcher = Watcher(tracker, display, lambda what: self._briefing.note(what))
        self._attendant = Attendant(self._watcher, lambda screen: self._run(screen).answer, self._unlock)

    def brief(self, briefing: Briefing) -> None:
        self._briefing = briefing
        briefing.words.pictures.items()  # read now, and not while a screen is due

    def recall(self, view: views.View[Any], step: str) -> None:
        """A person remembers for themselves."""

    async def respond(self, view: views.View[Any], step: str, limit: Limit | None = None) -> Reply:
        words = self._briefing.words
        self._abortable = not isinstance(view, NOTHING_TO_ABORT)
        if isinstance(view, views.RollDice) and not self._dice_unlocked:
            self._dice_unlocked = self._unlock()
        screen = self._screens[type(view)](view, words)
        self._watcher.step = step.rpartition("|")[2]
        self._attendant.check(screen.check(), words)
        if isinstance(screen, SheetScreen):
            screen.lay_out(self._typeface)  # from which it knows its areas of interest
        self._limited = (screen, Countdown(limit, step, self._briefing.note)) if limit else None
        reply = self._run_on_time(screen)
        if reply.ran_out and views.answer_type(type(view)) is not type(None):
            self._run(TimeUpScreen(None, words))
        return reply

    def interrupt(self) -> None:
        """The subject may have turned away, so no timed screen runs until they have answered something."""
        self._attended = False

    def rest(self) -> None:
        """End the tracker's open trial. From here on nothing is noted, for the journal is closed."""
        self._briefing = replace(self._briefing, note=lambda _: None)
        self._watcher.end()

    def _run_on_time(self, screen: Screen[Any]) -> Reply:
        """Periods are added to when a screen was due, not to when it came, so that delays do not add up."""
        due_s, self._due_s, period_s = self._due_s, None, screen.period_s()
        if period_s is None:
            return self._run(screen)
        if due_s is not None and time.perf_counter() > due_s + MOST_LATE_S:
            due_s = None
        if due_s is not None:
            time.sleep(max(0.0, due_s - time.perf_counter()))
        reply = self._run(screen)
        if due_s is None or reply.interrupted:
            due_s = time.perf_counter() - (reply.rt_s or 0)
        self._due_s = due_s + period_s
        return reply

    def _run(self, screen: Screen[Any], *, pausable: bool = True) -> Reply:
        showing = _Showing(screen, pausable)
        if self._limited and self._limited[0] is screen:
            showing.countdown = self._limited[1]
            showing.away_s = -showing.countdown.limit.used_s
        try:
            return self._until_it_ends(showing)
        except BaseException:
            showing.keep_time(time.perf_counter())
            raise

    def _until_it_ends(self, showing: _Showing) -> Reply:
        screen = showing.screen
        canvas, drawn_s = self._present(showing)
        showing.onset_s = polled_s = drawn_s
        onset = time.time() - (time.perf_counter() - drawn_s)
        hand = Hand(screen, drawn_s)
        if self._away:
            showing.stop_clock(drawn_s)

        def reply(at_s: float) -> Reply:
            gaze = self._watcher.answered(at_s)
            rt_s = showing.elapsed_s(at_s)
            return Reply(screen.answer, "human", onset, rt_s, showing.interrupted, showing.dropped_frames, gaze)

        def ran_out(at_s: float) -> Reply:
            showing.keep_time(at_s)
            return replace(reply(at_s), answer=None, rt_s=None, ran_out=True)

        def after(detour: Callable[[], object], left_s: float) -> tuple[Canvas, float, Hand]:
            showing.stop_clock(left_s)
            detour()
            canvas, shown_s = self._present(showing)
            return canvas, shown_s, Hand(screen, shown_s)

        while True:
            inputs = self._display.poll()
            now_s = time.perf_counter()
            showing.dropped_frames += max(0, round((now_s - polled_s) / self._display.frame_s) - 1)
            polled_s = now_s
            for item in inputs:
                if self._is_for_screen(item, showing) and not (showing.detour or screen.finished):
                    if showing.is_over(item.time_s):
                        return ran_out(item.time_s)
                    hand.act(canvas, item)
                    if screen.finished:
                        self._attended, now_s = True, item.time_s
                    elif showing.detour:
                        now_s = item.time_s
                    else:
                        canvas = self._compose(showing)
            if screen.finished:
                return reply(now_s)
            if showing.detour or (not self._attended and showing.timed):
                detour, showing.detour = showing.detour, None
                canvas, polled_s, hand = after(detour or (lambda: None), now_s)
            if interruption := self._heed():
                self.interrupt()
                canvas, polled_s, hand = after(partial(self._run, interruption), time.perf_counter())
            self._watcher.listen()
            now_s = time.perf_counter()
            if screen.steered:
                self._steer(showing, now_s)
            changed = screen.tick(showing.elapsed_s(now_s))
            if screen.finished:
                return reply(now_s)
            if showing.is_over(now_s):
                return ran_out(now_s)
            if showing.countdown and showing.countdown.tick(showing.elapsed_s(now_s)):
                changed = True
            if inputs or changed or self._is_stale(now_s - drawn_s):
                canvas = self._compose(showing)
                self._display.show(canvas.shapes, fresh=False)
                drawn_s = time.perf_counter()

    def _is_stale(self, age_s: float) -> bool:
        return age_s > REDRAW_S

    def _is_for_screen(self, item: Input, showing: _Showing) -> bool:
        """Deals with whatever concerns the window as a whole."""
        if item.kind == "close":
            if not self._code or isinstance(showing.screen, experimenter.PauseScreen):
                raise Stopped
            showing.detour = self._close if showing.pausable else None
            return False
        if self._away != (item.kind == "away"):  # any input shows that the window is within reach again
            self._away = not self._away
            self._briefing.note(AWAY if self._away else BACK)
            if self._away:
                self.interrupt()
                showing.stop_clock(item.time_s)
            else:
                self._back_s = item.time_s
                showing.start_clock(item.time_s)
        refocusing = item.kind == "click" and item.time_s < self._back_s + self.refocus_s
        return item.kind not in ("away", "back") and (not refocusing or isinstance(showing.screen, ReadyScreen))

    def _close(self) -> None:
        if self._unlock(may_return=True):
            raise Stopped

    def _present(self, showing: _Showing) -> tuple[Canvas, float]:
        """Bring a screen on, at first or after a detour. Returns when it appeared."""
        screen = showing.screen
        watch = screen.watch()
        self._attendant.set_up_if_due(watch, self._briefing.words)
        while not self._attended and showing.timed:
            self._briefing.note(AWAITED)
            self._run(ReadyScreen(None, self._briefing.words))
            self._briefing.note("continued")
            self._attended, showing.interrupted = not self._away, True
        fixated = self._attendant.lead_in(watch, self._briefing.words)
        self._display.show_pointer(self._pointer_is_gaze or not screen.bare)
        if screen.steered:
            self._display.centre_pointer()
        canvas = self._compose(showing)
        shown_s = self._appear(screen, canvas)
        showing.pointer_x, showing.centred_s = self._display.pointer[0], shown_s + CENTRING_S
        if not self._away:
            showing.start_clock(shown_s)
        self._watcher.shown(type(screen).__name__, watch, shown_s, fixated)
        return canvas, shown_s

    def _steer(self, showing: _Showing, now_s: float) -> None:
        before, showing.pointer_x = showing.pointer_x, self._display.pointer[0]
        if showing.pointer_x != before and now_s > showing.centred_s:
            showing.screen.steer(showing.pointer_x - before, showing.elapsed_s(now_s))

    def _unlock(self, *, may_return: bool = False) -> bool:
        """Whether the experimenter is here, as far as the design's code can tell."""
        if not self._code:
            return True
        gate = experimenter.Gate(self._code, self._briefing.words, may_return=may_return)
        return bool(self._run(gate, pausable=not may_return).answer)

    def _appear(self, screen: Screen[Any], canvas: Canvas) -> float:
        shown_s = self._display.show(canvas.shapes, fresh=True)
        log.debug("showing %s", type(screen).__name__)
        return shown_s

    def _compose(self, showing: _Showing) -> Canvas:
        canvas = self.canvas_kind(self._typeface, showing.elapsed_s(time.perf_counter()), self._display.pointer)
        canvas.words = self._briefing.words
        if showing.pausable:
            canvas.keys["escape"] = lambda: setattr(showing, "detour", self._pause)
        if not showing.screen.bare:
            # Rereading stops the clock, and would be time to think.
            can_reread = showing.screen.rereadable and self._briefing.pages and not showing.countdown
            reread = partial(setattr, showing, "detour", self._reread) if can_reread else None
            draw_header(canvas, self._briefing, reread)
        showing.screen.draw(canvas)
        if showing.countdown:
            showing.countdown.draw(canvas, self._briefing.words)
        return canvas

    def _reread(self) -> None:
        briefing = self._briefing
        briefing.note("rereading")
        self._run(Reader(views.Instructions(pages=briefing.pages), briefing.words, again=True))
        briefing.note("continued")

    def _pause(self) -> None:
        briefing = self._briefing
        briefing.note("paused")
        if self._unlock(may_return=True):
            menu = experimenter.PauseScreen(self._abortable, briefing.words, tracker=self._watcher.needs_calibration)
            decision = self._run(menu, pausable=False).answer
            if decision == "calibrate":
                self._attendant.calibrate(briefing.words)
            if decision == "stop":
                raise Stopped
            if decision == "abort":
                raise Aborted("ended by the experimenter at the station")
        briefing.note("continued")


def draw_header(canvas: Canvas, briefing: Briefing, reread: Action | None) -> None:
    words, y = briefing.words, theme.HEADER / 2
    canvas.box(Rect(0, 0, theme.WIDTH, theme.HEADER), theme.BAR)
    canvas.text(words("header.title"), theme.MARGIN, y, 480, size=19, colour=theme.PANEL, bold=True)
    right: float = theme.WIDTH - theme.MARGIN
    if reread:
        rect = Rect(right - 190, 10, 190, theme.HEADER - 20)
        canvas.button(rect, words("header.instructions"), reread, key="f1", hint="F1", primary=False)
        right = rect.x - theme.MARGIN
    if briefing.subject:
        who = words("header.subject", subject=briefing.subject)
        canvas.text(who, right, y, 480, size=16, colour=theme.BAR_TEXT, align="right")


def _is_timed(screen: Screen[Any]) -> bool:
    """Whether something is lost if nobody is there: it runs by the clock, or is a trial that times a reaction."""
    if not getattr(screen, "needs_subject", True):
        return False
    return screen.bare or screen.steered or type(screen).tick is not Screen.tick
