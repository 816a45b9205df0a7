"""The real PsychoPy window under Xvfb, worked by real key and mouse events."""

import signal
import time
from decimal import ROUND_CEILING, Decimal
from pathlib import Path

import psutil
import pytest
from helpers import attend, events, money_points, rows

from experiments.station import theme
from experiments.station.screen import FORWARD
from experiments.tasks.investment.screens import CARDS, START

pytestmark = pytest.mark.window


def read_instructions(desk):
    desk.expect("ConfirmIdScreen")
    desk.key("Return")
    desk.expect("WelcomeScreen")
    desk.click(FORWARD)
    desk.expect("Reader")
    desk.key(*["Right"] * 5, "Return")


def offers_on_screen(desk):
    """The pixels of the two large numbers, once the cards are unlocked."""
    while desk.colour_at(60, 600) != theme.PANEL:
        time.sleep(0.05)
    numbers = desk.screenshot().crop((60, 550, 820, 610))
    assert numbers.convert("L").getextrema()[0] < 60
    return numbers.tobytes()


def test_two_days_from_check_in_to_payment_with_a_kill_on_the_way(desk, cli):
    Path("design.toml").write_text("delay_s = 0.3")
    desk.start("run", "investment", "--design", "design.toml", "--out", "one")
    desk.expect("CheckInScreen")
    desk.type("S-07x")
    desk.key("BackSpace", "Return")
    read_instructions(desk)
    for answer in ("12", "4,000", "0", "6", "3", "2"):
        desk.expect("QuizScreen")
        desk.type(answer)
        desk.key("Return")
    desk.expect("MenuScreen")
    desk.key("F5")
    for number in range(15):
        desk.expect("ChoiceScreen")
        desk.key("KP_1" if number % 2 else "2")
    desk.expect("GameOverScreen")
    desk.key("Return")
    desk.expect("MenuScreen")
    desk.key("F8", "Return")
    desk.expect("FarewellScreen")
    desk.key("Escape")
    assert desk.wait() == 0
    assert [row["choice"] for row in rows("one/choices.csv")] == list("212121212121212")
    assert [row["correct"] for row in rows("one/quiz.csv")] == list("011111")
    assert rows("one/payments.csv")[0]["status"] == "held"

    plan = [1, 1, 2, 1, 1, 1, 1, 1, 2, 1, 1, 1, 2, 2, 1]

    def choose(choices):
        for choice in choices:
            desk.expect("ChoiceScreen")
            time.sleep(0.4)
            desk.click(CARDS[choice])

    desk.start("run", "investment", "--subject", "s-07", "--out", "two")
    read_instructions(desk)
    desk.expect("MenuScreen")
    desk.key("F8")
    desk.click(START)
    choose(plan[:6])
    desk.expect("ChoiceScreen")
    time.sleep(0.4)
    before = offers_on_screen(desk)
    desk.kill()

    desk.start("resume", "two")
    desk.expect("ChoiceScreen")
    time.sleep(0.4)
    assert offers_on_screen(desk) == before
    desk.click(CARDS[plan[6]])
    choose(plan[7:])
    desk.expect("GameOverScreen")
    desk.key("Return")
    desk.expect("FarewellScreen")
    assert rows("two/payments.csv")[0]["status"] == "complete"  # on disk while the payment screen is up
    desk.key("Escape")
    assert desk.wait() == 0

    played, points = rows("two/choices.csv"), 0
    for number, (row, choice) in enumerate(zip(played, plan, strict=True)):
        bonus = 7500 * (6 <= plan[:number].count(1) <= 9)
        cost = 5000 * (plan[number - 1 : number] == [2])
        points += max(0, 3000 + bonus - cost + int(row["draw_1"]) if choice == 1 else 4000 + int(row["draw_2"]))
    assert [int(row["choice"]) for row in played] == plan
    assert [row["round"] for row in played if row["interrupted"] == "1"] == ["7"]
    assert all(float(row["rt_s"]) >= 0.3 for row in played)
    total = (10 + Decimal(points) / 10_000).quantize(Decimal("0.01"), ROUND_CEILING)
    assert Decimal(rows("two/payments.csv")[0]["total"]) == total
    assert f"${total}" in Path("two/receipts.html").read_text("utf-8")
    report = Path("two/report.html").read_text("utf-8")
    assert "too small to estimate" in report
    assert "2 sessions" in report
    cli("verify", "one")
    cli("verify", "two")


@pytest.mark.parametrize("desk", [(1920, 1080), (1024, 768)], indirect=True)
def test_held_keys_pausing_stopping_and_aborting_on_other_monitors(desk):
    Path("design.toml").write_text("days = 1\nquiz = false\ndelay_s = 0\nmax_practice_games = 0")
    attend("taken", "earlier", study="data/investment", design={"days": 1})
    desk.start("run", "investment", "--design", "design.toml", "--out", "s", "--no-analysis")
    for subject in ("taken", "new"):
        desk.expect("CheckInScreen")
        desk.type(subject)
        desk.key("Return")
    read_instructions(desk)
    desk.expect("ReadyScreen")
    desk.do("keydown", "2")
    desk.click(START)
    desk.expect("ChoiceScreen")
    desk.expect_nothing(1.2)  # long enough for the key to repeat
    desk.do("keyup", "2")
    assert (desk.colour_at(640, 5), desk.colour_at(60, 600)) == (theme.BAR, theme.PANEL)
    desk.do("keydown", "1")
    desk.expect("ChoiceScreen")
    desk.expect_nothing(1.2)
    desk.do("keyup", "1")
    desk.click(CARDS[2])
    desk.expect("ChoiceScreen")
    desk.key("Escape")
    desk.expect("PauseScreen")
    desk.key("F9", "Return")
    assert desk.wait() == 3

    for interrupt in (lambda: desk.process.send_signal(signal.SIGINT), desk.press_close_button):
        desk.start("resume", "s", "--no-analysis")
        desk.expect("ChoiceScreen")
        interrupt()
        assert desk.wait() == 3

    desk.start("resume", "s", "--no-analysis")
    desk.expect("ChoiceScreen")
    desk.key("Escape")
    desk.expect("PauseScreen")
    desk.key("F12")
    desk.type("END")
    desk.key("Return")
    desk.expect("FarewellScreen")
    desk.key("Escape")
    assert desk.wait() == 0
    assert [row["choice"] for row in rows("s/choices.csv")] == ["1", "2"]
    payment = rows("s/payments.csv")[0]
    assert (payment["status"], Decimal(payment["earned"])) == ("aborted", Decimal(sum(money_points("s"))) / 10_000)
    assert [note.data["what"] for note in events("s", "note")] == ["paused", "stopped", "stopped", "paused"]


def test_memory_stays_flat_while_the_text_changes(desk):
    Path("design.toml").write_text("quiz = false\n[game]\nrounds = 30")
    desk.start("run", "investment", "--subject", "a", "--design", "design.toml", "--windowed")
    desk.expect("ConfirmIdScreen")
    desk.do("mousemove", 640, 360)
    desk.key("Return")
    desk.expect("WelcomeScreen")
    desk.key("Return")
    desk.expect("Reader")
    desk.key(*["Right"] * 5, "Return")
    used = []
    for _ in range(10):
        desk.expect("MenuScreen")
        used.append(psutil.Process(desk.process.pid).memory_info().rss)
        desk.key("F5")
        for _ in range(30):
            desk.expect("ChoiceScreen")
            desk.key("1")
        desk.expect("GameOverScreen")
        desk.key("Return")
    assert used[-1] - used[5] < 4e6  # by the sixth game the cache of textures is full
