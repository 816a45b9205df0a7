"""No double click, lost focus, resume or layout gives or takes an answer. In the real window, with real events."""

import subprocess
import sys
from pathlib import Path

import pytest
from helpers import events, rows
from served import until

from experiments.station import theme
from experiments.station.screen import BACK, FORWARD
from experiments.tasks.investment.screens import CARDS

pytestmark = pytest.mark.window

# X11's codes, which name a key by its place.
ONE, TWO, FIVE, CIRCUMFLEX, ACUTE, KEYPAD_1, KEY_S = "10", "11", "14", "49", "21", "87", "39"
QUESTIONS = """
questions = [
    {name = "skipped", kind = "text", text = "?"},
    {name = "comma", kind = "number", text = "?", low = 0, high = 200},
    {name = "point", kind = "number", text = "?", low = 0, high = 200},
    {name = "edited", kind = "text", text = "?"},
    {name = "accents", kind = "text", text = "?"},
    {name = "french", kind = "number", text = "?", low = 0, high = 200},
]
"""
TARGET = """
quiz = false
practice_trials = 0
runs_per_block = 1
trials = 50
paid_trials = 1
questions = []
experimenter_code = "4711"
timing = {ready_s = 0.0, move_s = 0.1, adjust_s = 1.2, gap_s = 0.1, rest_s = 0.0}
"""


def begin(desk, *arguments):
    desk.start("run", *arguments, "--design", "design.toml", "--out", "s", "--no-analysis")


def to_the_task(desk):
    for screen in ("ConfirmIdScreen", "WelcomeScreen"):
        desk.expect(screen)
        desk.key("Return")
    desk.expect("Reader")
    desk.key(*["Right"] * 8, "Return")


def test_double_clicks_and_the_digits_of_other_layouts(desk):
    Path("design.toml").write_text("quiz = false")
    begin(desk, "investment")
    desk.expect("CheckInScreen")
    desk.type("a")
    desk.double_click(FORWARD)
    desk.expect("ConfirmIdScreen")
    desk.expect_nothing(0.6)
    desk.double_click(FORWARD)
    desk.expect("WelcomeScreen")
    desk.expect_nothing(0.6)
    desk.click(FORWARD)
    desk.expect("Reader")
    desk.key(*["Right"] * 8, "Return")
    desk.expect("MenuScreen")
    desk.key("F5")
    desk.expect("ChoiceScreen")
    desk.double_click(CARDS[2])
    desk.expect("ChoiceScreen")
    desk.expect_nothing(0.6)
    for layout, key in (("fr", ONE), ("fr", TWO), ("cz", ONE), ("cz", TWO), ("us", KEYPAD_1), ("us", TWO)):
        desk.layout(layout)
        desk.key(key)  # at once, for a fast key does count
        desk.expect("ChoiceScreen")
    with desk.other_window(covers=False):
        until(lambda: events("s", "note"))
        desk.click(CARDS[2])  # which only brings the window back
        desk.expect_nothing(0.6)
    desk.click(CARDS[1])
    desk.expect("ChoiceScreen")
    played = [event.data["values"] for event in events("s", "row")]
    assert [row["choice"] for row in played] == [2, 1, 2, 1, 2, 1, 2, 1]
    assert [row["interrupted"] for row in played] == [False] * 7 + [True]


def test_text_fields_keep_what_is_typed_and_refuse_in_the_open(desk):
    Path("design.toml").write_text(QUESTIONS)
    begin(desk, "questionnaire", "--subject", "a")
    for screen in ("ConfirmIdScreen", "WelcomeScreen"):
        desk.expect(screen)
        desk.key("Return")
    desk.expect("QuestionScreen")
    desk.key("alt+Tab")
    desk.expect_nothing(0.3)
    desk.double_click(BACK)
    for typed, mended in (("1,5", ["BackSpace"] * 2), ("12.5", ["Home", "Right", "Right", "Delete", "Delete"])):
        desk.expect("QuestionScreen")
        desk.type(typed)
        desk.key("Return")
        desk.expect_nothing(0.4)
        until(lambda: desk.colour_at(435, 345) == theme.CAUTION_TINT)
        desk.key(*mended, "Return")
    desk.expect("QuestionScreen")
    desk.type("one 3 four")
    desk.key("Tab", "ctrl+Left", "Left", "shift+Left")
    desk.type("two three")
    desk.key("Home", "Delete", "O", "End", "period", "Return")
    desk.expect("QuestionScreen")
    desk.layout("de")
    desk.do("key", "--delay", 0, ACUTE, "e", CIRCUMFLEX, "a", KEY_S, "Return")
    desk.expect("QuestionScreen")
    desk.layout("fr")
    desk.key(KEYPAD_1, FIVE, f"shift+{TWO}", "Return")
    desk.expect("FarewellScreen")
    given = [row["value"] or row["text"] for row in rows("s/questionnaire.csv")]
    assert given == ["", "1", "12", "One two three four.", "éâs", "152"]


def test_timed_trials_wait_for_the_subject_and_closing_asks_for_the_code(desk):
    Path("design.toml").write_text(TARGET)
    begin(desk, "target", "--subject", "a")
    to_the_task(desk)
    desk.expect("RunStartScreen")
    desk.key("Return")
    for takes_focus in (True, False):
        desk.expect("TrialScreen")
        with desk.other_window(takes_focus=takes_focus):
            desk.reach("ReadyScreen", past=["TrialScreen"])
        saved = len(events("s", "row"))
        desk.expect_nothing(1.6)
        assert len(events("s", "row")) == saved
        desk.click(FORWARD)
    desk.expect("TrialScreen")
    desk.expect("TrialScreen")
    desk.kill()
    assert events("s", "row")[saved].data["values"]["interrupted"]
    assert [note.data["what"] for note in events("s", "note")].count("window in the background") == 2

    desk.start("resume", "s", "--no-analysis")
    desk.expect("ReadyScreen")
    desk.expect_nothing(1.6)
    desk.key("Return")
    desk.expect("TrialScreen")
    desk.press_close_button()
    desk.reach("Gate", past=["TrialScreen"])
    desk.press_close_button()
    desk.key("1", "2", "3", "4", "Return")
    desk.expect_nothing(0.5)
    desk.key("4", "7", "1", "1", "Return")
    assert desk.wait() == 3


def test_the_monitor_is_told_of_a_covered_window_and_a_pause_ends_with_the_subject(desk, room):
    room.serve("target", 1, TARGET.replace("1.2", "30.0"), "--auto")
    desk.start("join", room.address, "--seat", 1, "--code", room.code)
    desk.reach("CheckInScreen")
    desk.key("a", "Return")
    for screen in ("ConfirmIdScreen", "WelcomeScreen", "Reader", "RunStartScreen"):
        desk.reach(screen)
        desk.key(*["Right"] * 8, "Return")
    desk.reach("TrialScreen")
    with desk.other_window():
        desk.expect("ReadyScreen")
        until(lambda: "in the background" in room.seat(1)["problem"])
    until(lambda: room.seat(1)["problem"] == "It is paused until the subject presses Continue.")
    desk.key("Return")
    desk.expect("TrialScreen")
    until(lambda: not room.seat(1)["problem"])
    room.order("pause")
    desk.expect("HeldScreen")
    room.order("continue")
    desk.expect("ReadyScreen")


def test_a_window_that_waits_keeps_the_pc_awake(desk):
    program = """
import time
from unittest.mock import patch
from experiments.station import window
window.WAKE_EVERY_S = 0.01
with window.Window(windowed=True) as shown, patch("psychopy.platform_specific.sendStayAwake") as wake:
    for _ in range(3):
        time.sleep(0.02)
        shown.poll()
    assert wake.call_count == 3
"""
    subprocess.run([sys.executable, "-c", program], env=desk.env, check=True)
