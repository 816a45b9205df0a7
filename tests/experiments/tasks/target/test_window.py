"""The target task in the real window, with a real pointer."""

import time
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import rows

from experiments.tasks.target import screens
from experiments.tasks.target.rules import around

pytestmark = pytest.mark.window

DESIGN = """
quiz = false
practice_trials = 0
runs_per_block = 1
trials = 2
reverse_every = 1
questions = ["noticed", "strategy"]
[game]
gaussian_sd = 30.0
[timing]
ready_s = 0.0
move_s = 0.2
adjust_s = 1.8
gap_s = 0.3
rest_s = 0.0
"""


def trial(desk, *xdotool):
    """Returns the screen as it was while the slider was open, after the hand has moved."""
    desk.expect("TrialScreen")
    time.sleep(0.45)
    if xdotool:
        desk.do(*xdotool)
    return desk.screenshot()


def colour(desk, picture, x, y):
    return "#" + bytes(picture.getpixel(tuple(map(round, desk.viewport.to_pixels(x, y))))).hex()


@pytest.mark.parametrize("desk", [(1024, 768)], indirect=True)
def test_the_mouse_sets_the_slider_without_a_click_and_the_subject_is_paid(desk, cli):
    Path("design.toml").write_text(DESIGN)
    desk.start(
        "run", "target", "--subject", "P2", "--design", "design.toml", "--out", "s", "--seed", 3, "--no-analysis"
    )
    for screen in ("ConfirmIdScreen", "WelcomeScreen"):
        desk.expect(screen)
        desk.key("Return")
    desk.expect("Reader")
    desk.key(*["Right"] * 8, "Return")
    quarter = round(screens.SLIDER.width * desk.viewport.scale / 4)
    desk.expect("RunStartScreen")
    desk.point(5, 700)  # where the pointer was must not matter
    desk.key("Return")
    pictures = [trial(desk, "mousemove_relative", quarter, 30), trial(desk)]
    desk.expect("RunStartScreen")
    desk.key("Return")
    pictures += [
        trial(desk, "mousedown", 1, "mousemove_relative", "--", -5 * quarter, 0, "mouseup", 1),
        trial(desk, "mousemove_relative", "--", -quarter, 0),
    ]
    desk.expect("QuestionScreen")
    desk.key("2", "Return")
    desk.expect("QuestionScreen")
    desk.type('=1, "b"')
    desk.key("Return")
    desk.expect("FarewellScreen")
    desk.key("Escape")
    assert desk.wait() == 0

    played = rows("s/choices.csv")
    assert [row["treatment"] for row in played] == ["anomaly"] * 2 + ["fundamental"] * 2
    assert played[3]["mirrored"] == "1"  # by this seed, so a move to the left raises the rate
    assert [(row["rate"], row["touched"]) for row in played] == [
        ("0.75", "1"),
        ("0.75", "0"),
        ("0.0", "1"),
        ("0.25", "1"),
    ]
    for row, picture in zip(played, pictures, strict=True):
        robot, target, error = (float(row[name]) for name in ("robot", "target", "error"))
        assert around(float(row["moved_to"]) - robot) == pytest.approx(float(row["rate"]) * error, abs=1e-3)
        assert colour(desk, picture, *screens.place(target)) == screens.RED
        assert abs(error) < 5 or colour(desk, picture, *screens.place(robot)) == screens.BLUE
        for angle, lit in ((robot + error / 2, True), (robot - error / 2, False)):
            x, y = (c + 1.06 * (p - c) for p, c in zip(screens.place(angle), screens.CENTRE, strict=True))
            assert abs(error) < 2 or (colour(desk, picture, x, y) == screens.YELLOW) == lit
        track = colour(desk, picture, screens.SLIDER.x + 160, screens.SLIDER.centre[1])
        assert track == (screens.GREY if row["mirrored"] == "1" else screens.SLIDER_COLOUR)
    assert [(row["value"], row["text"]) for row in rows("s/questionnaire.csv")] == [
        ("2", "In the second block"),
        ("", '\'=1, "b"'),
    ]
    assert Decimal(rows("s/payments.csv")[0]["total"]) in range(14, 23, 2)
    cli("verify", "s")
