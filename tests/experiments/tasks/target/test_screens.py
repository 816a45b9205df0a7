"""The trial's screen, the station's schedule and the questionnaire, on a display that needs no window."""

import asyncio
import time

import numpy as np
import pytest
from helpers import texts_for
from scripted import ScriptedDisplay, assert_no_text_overlaps_or_leaves_the_page

from experiments.session.players import Briefing
from experiments.session.questionnaire import MAX_TEXT, Ask, Question, worded
from experiments.station import station as station_module
from experiments.station.arcs import mesh
from experiments.station.canvas import Canvas
from experiments.station.shapes import Arc, Rect, Typeface
from experiments.station.station import Station
from experiments.tasks.target import screens
from experiments.tasks.target.rules import STOCK_QUESTIONS
from experiments.tasks.target.script import Adjust, RunStart, Setting
from experiments.tasks.target.task import TASK

TEXTS = texts_for(TASK)
TYPEFACE = Typeface.load(None)
TIMES = {"ready_s": 0, "move_s": 0.3, "adjust_s": 2.25, "gap_s": 0.15}
VIEW = Adjust(previous=355, target=15, robot=345, rate=0.5, mirrored=False, turned=False, **TIMES)


class Bench:
    """A display and a clock in one. Time passes only in polls and sleeps, and `hand` maps times to what happens."""

    size, frame_s = (1280, 720), 1 / 60

    def __init__(self, monkeypatch, hand=()):
        self.now, self.pointer, self.hand, self.frames = 0.0, (5, 5), dict(hand), []
        monkeypatch.setattr(station_module, "time", self)
        self.station = station(self)

    def perf_counter(self):
        return self.now

    time = perf_counter

    def sleep(self, seconds):
        self.now += seconds

    def show(self, shapes, *, fresh):
        self.frames.append(shapes)
        self.now += 0.004
        return self.now

    def show_pointer(self, visible):
        pass

    def centre_pointer(self):
        self.pointer = 640, 360

    def poll(self):
        self.now += 0.013
        if not self.hand or min(self.hand) > self.now:
            return []
        what = self.hand.pop(min(self.hand))
        if isinstance(what, str):
            return [station_module.Input("key", self.now, what)]
        self.pointer = self.pointer[0] + what, 360
        return []

    def respond(self, view=VIEW, **changes):
        return asyncio.run(self.station.respond(view.model_copy(update=changes), "step"))


def station(display):
    seated = Station(display, TASK.screens(), TEXTS.words, TYPEFACE, None)
    seated.brief(Briefing("1", TEXTS.words, TEXTS.pages, lambda _: None))
    return seated


@pytest.mark.parametrize(
    ("hand", "mirrored", "rate", "touched"),
    [
        ({}, False, 0.5, False),
        ({0.25: 100, 2.6: 100}, False, 0.5, False),  # before it opens, and after it locks
        ({0.35: 100, 2.5: 40}, False, 0.85, True),
        ({1: 100}, True, 0.25, True),
        ({1: 600, 2: -40}, False, 0.9, True),  # pushing past the end stores nothing up
        ({1: 40, 2: -40}, False, 0.5, True),
        ({1: 40, 1.5: "escape", 3: 300, 9: "enter", 9.5: 40, 10.3: 40}, False, 0.7, True),  # a pause stops the clock
    ],
)
def test_the_slider_follows_the_hand_only_while_it_is_open(monkeypatch, hand, mirrored, rate, touched):
    assert Bench(monkeypatch, hand).respond(mirrored=mirrored).answer == Setting(rate=rate, touched=touched)


def test_trials_keep_to_their_schedule_however_long_saving_takes(monkeypatch):
    bench, replies = Bench(monkeypatch), []
    for saving_s in (0.01, 0.1, 0.05, 0.4, 0.01, 0.01, 0.01, 0.08, 5.0, 0.03, 0):
        replies.append(bench.respond())
        bench.sleep(saving_s)
    late = np.array([reply.onset for reply in replies]) - 3.0 * np.arange(len(replies))
    assert late[[1, 2, 3, 7, 8]] == pytest.approx(late[1], abs=1e-6)  # it has caught up after the slow commit
    assert late[4] > 0.25
    assert late[10] == pytest.approx(late[9], abs=0.005)  # after a long hold-up it does not hurry
    assert min(reply.rt_s for reply in replies) >= 2.85


def test_moves_are_smooth_across_the_seam_and_need_no_new_textures(monkeypatch):
    bench = Bench(monkeypatch, {1: 100})
    bench.respond()
    robot, target = (
        np.array(
            [(x + s.radius, y + s.radius) for f in bench.frames for s, x, y in f if getattr(s, "fill", "") == fill]
        )
        for fill in (screens.BLUE, screens.RED)
    )
    assert target[[0, -1]] == pytest.approx(np.array([screens.place(355), screens.place(15)]))
    assert robot[[0, -1]] == pytest.approx(np.array([screens.place(345), screens.place(7.5)]))
    assert max(np.hypot(*np.diff(path, axis=0).T).max() for path in (robot, target)) < 12
    bench.respond(target=200, robot=77, mirrored=True, turned=True)
    assert len({shape for frame in bench.frames for shape, _, _ in frame if not isinstance(shape, Arc)}) <= 8


def test_the_arc_and_the_warning_show_when_they_should():
    def colours(at_s):
        canvas = Canvas(TYPEFACE, at_s)
        screens.TrialScreen(VIEW.model_copy(update={"turned": True}), TEXTS.words).draw(canvas)
        return {getattr(shape, "fill", None) or shape.colour for shape, _, _ in canvas.shapes}

    assert [screens.YELLOW in colours(at_s) for at_s in (0.29, 0.31, 2.54, 2.56)] == [False, True, True, False]
    assert [screens.GREY in colours(at_s) for at_s in (0, 2.54, 2.56)] == [True, True, False]
    points, _ = mesh(Arc(100, 0, -90, 11, "#000000"), 500, 500, 2)
    assert points[1, [0, 1, -2, -1]] == pytest.approx(
        np.array([(500, 310.5), (500, 289.5), (310.5, 500), (289.5, 500)])
    )


def test_a_rest_cannot_be_skipped(monkeypatch):
    bench = Bench(monkeypatch, {1: "enter", 3.5: "enter"})
    assert bench.respond(RunStart(block=2, run=3, runs=4, trials=200, new_block=True, rest_s=3)).rt_s > 3
    assert_no_text_overlaps_or_leaves_the_page(bench.frames[:1])


def answer(question, inputs):
    display = ScriptedDisplay(inputs)
    view = Ask(number=1, count=2, question=question)
    reply = asyncio.run(station(display).respond(view, str(time.time())))
    assert_no_text_overlaps_or_leaves_the_page(display.frames)
    return view.accept(reply.answer)


STOCK = {question.name: question for question in worded(tuple(STOCK_QUESTIONS), STOCK_QUESTIONS, TEXTS.words)}


@pytest.mark.parametrize(
    ("name", "inputs", "given"),
    [
        ("noticed", ["enter", "7", "enter", "1", "3", "enter"], 3),
        ("education", ["5", "enter"], 5),
        ("risk", [Rect(308, 334, 20, 20), "enter"], 0),
        ("risk", ["1", "0", "enter", *["right"] * 8, "enter"], 10),
        ("difficulty", ["7", "enter"], 7),
        ("difficulty", ["left", "left", "enter"], 3),
        ("age", [("7",), "enter", "backspace", ("2x3",), "enter", "left", "backspace", "enter"], 23),
        ("strategy", [("  ",), "enter", ("2**3**4 é ",), "enter"], "2**3**4 é"),
        ("strategy", [("W" * 500,), "enter"], "W" * MAX_TEXT),
        ("field", ["tab"], None),
        ("field", [("law",), "tab", "enter"], "law"),
    ],
)
def test_each_kind_of_question_takes_only_a_valid_answer(name, inputs, given):
    assert answer(STOCK[name], inputs) == given


def test_a_required_question_cannot_be_skipped():
    question = Question(name="q", kind="choice", text="?", options=("Long words " * 4,) * 9, required=True)
    assert answer(question, ["tab", "9", "enter"]) == 9
