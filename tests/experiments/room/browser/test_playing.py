"""Headless Chromium plays each task and each example to its payment, through a reload and a kill of the server."""

import os
import signal
from decimal import ROUND_UP, Decimal

import pytest
from helpers import events, rows
from selenium.webdriver import Keys
from served import until
from tabs import Tab

from experiments.session.booking import pilot_company
from experiments.session.design import RoomDesign
from experiments.tasks import find_task
from typelab.cli.wiring import starters

# benchmarks/browser_examples.py plays them all.
EXAMPLES = starters.examples() if os.environ.get("TYPELAB_EVERY_EXAMPLE") else ["pictures", "public-goods"]


def play(room, browser, cli, task, design, bots=0, acts=4):
    """Returns the rows, the keys that were pressed on each kind of screen, and the total."""
    room.serve(task, 1 + bots, f"quiz = false\n{design}", "--bots", bots, "--auto", "--seed", 1)
    tab = Tab(browser, room).play("Zoë", until=0)

    def act():
        before = tab.played["acts"]
        tab.run("played.goOn(1)")
        until(lambda: tab.played["acts"] > before)

    while "Reader" not in tab.played["screens"] or until(lambda: tab.screen) == "Reader":
        act()
    for _ in range(acts):
        act()
    until(lambda: tab.screen)
    browser.refresh()
    if until(lambda: tab.screen) == "ReadyScreen":  # which holds a timed screen back
        act()
    until(lambda: tab.screen and tab.run("return document.querySelector('#stage button, #keys button')"))
    room.process.send_signal(signal.SIGSTOP)
    tab.run("played.goOn(); return new Promise((done) => setTimeout(done, 20))")  # its next act goes into the void
    room.kill()
    tab.sees(saying="waiting for the experimenter")
    room.start("resume", "s")
    tab.sees("FarewellScreen", seconds=90)
    room.closed()

    (payment,) = rows("s/payments.csv")
    assert payment["status"] == "complete"
    assert tab.text.split("Paid today")[0].split()[-1].endswith(payment["total"])
    answers = [event.data for event in events("s", "answered") if event.subject == "Zoë"]
    assert [answer["how"]["step"] for answer in answers] == list(range(1, len(answers) + 1))
    assert all(answer["browser"] and answer["how"]["source"] == "human" for answer in answers)
    cli("verify", "s")
    tables = dict.fromkeys(event.data["table"] for event in events("s", "row"))
    own = [
        row
        for table in ({"choices"} & tables.keys() or tables)
        for row in rows(f"s/{table}.csv")
        if row["subject"] == "Zoë"
    ]
    assert {row["seat_kind"] for row in own} == {"browser"}
    keys = tab.played["keys"]
    return own, lambda screen: [key for where, key in keys if where == screen], Decimal(payment["total"])


def test_the_investment_game(room, browser, cli):
    own, pressed, total = play(room, browser, cli, "investment", "days = 1\ndelay_s = 0\nmax_practice_games = 0")
    assert [row["choice"] for row in own] == pressed("ChoiceScreen")
    points = sum(int(row[f"payoff_{key}"]) for row, key in zip(own, pressed("ChoiceScreen"), strict=True))
    assert total == 5 + (Decimal(points) / 10_000).quantize(Decimal("0.01"), ROUND_UP)


def test_the_matrix_games(room, browser, cli):
    own, pressed, total = play(room, browser, cli, "matrix", "training_s = 0", bots=2)
    assert [row["choice"].lower() for row in own] == [key for key in pressed("BoardScreen") if key in "abc"]
    chances = [event.data["lottery"]["tickets"] for event in events("s", "stake") if event.subject == "Zoë"]
    drawn = [event.data["value"] for event in events("s", "draw") if event.subject == "Zoë"]
    assert len(chances) == len(own) == 15
    assert total == 5 + 2 * sum(value < tickets for value, tickets in zip(drawn, chances, strict=True))


def test_the_urns(room, browser, cli):
    design = (
        "practice_rounds = 0\n[choice]\nrounds = 6\n[belief]\nrounds = 2\nbatches = 1\nmarked = [3]\npriors = [2, 8]"
    )
    own, pressed, total = play(room, browser, cli, "urns", design)
    assert [row["choice"] for row in own[:6]] == ["AB"[k == "ArrowRight"] for k in pressed("ChoiceScreen")]
    assert all(row["belief"] for row in own[6:])
    paid = own[events("s", "draw")[0].data["value"]]
    assert total - 5 - 10 * (paid["choice"] == paid["urn"]) in (0, 10)  # and the belief's lottery


def test_the_bandit_without_gaze(room, browser, cli):
    design = (
        "practice_trials = 0\nblocks = 1\ntrials = 6\n[timing]\nfixation_s = 0.1\noutcome_s = 0.1\nreminder_s = 0.1"
    )
    own, pressed, total = play(room, browser, cli, "bandit", design)
    assert [f"Arrow{row['side'].title()}" for row in own] == pressed("MachinesScreen")
    assert {row["gaze"] for row in own} == {""}
    assert total == 20 + sum(Decimal("0.5") if row["win"] == "1" else Decimal("-0.5") for row in own)


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example(room, browser, cli, example):
    cli("new", "mine", "--example", example)
    task = find_task("mine")
    usual = task.design()
    shorter = {key: 2 for key, value in usual if key in ("rounds", "seconds") and value > 4}
    bots = pilot_company(task, usual) if isinstance(usual, RoomDesign) else 0
    own, _, total = play(room, browser, cli, "mine", "\n".join(f"{k} = {v}" for k, v in shorter.items()), bots, 0)
    assert own
    assert total >= usual.payment.show_up


@pytest.mark.window
def test_the_dilemma_beside_a_window(room, browser, desk, cli):
    room.serve("dilemma", 2, "quiz = false\nsupergames = 1\nlengths = [3]\npaid_supergames = 1", "--auto")
    desk.start("join", room.address, "--seat", 2, "--code", room.code)
    tab = Tab(browser, room).sees("CheckInScreen").keys("Ann", Keys.ENTER)
    tab.sees("ConfirmIdScreen").button("Yes").click()
    desk.reach("CheckInScreen")
    desk.type("Bob")
    desk.key("Return")
    desk.reach("ConfirmIdScreen")
    desk.key("Return")
    for screen, pages in (("WelcomeScreen", 0), ("Reader", 5), ("NewPairingScreen", 0)):
        tab.sees(screen).keys(*[Keys.RIGHT] * pages, Keys.ENTER)
        desk.reach(screen)
        desk.key(*["Right"] * pages, "Return")

    def bob_plays(key):
        desk.reach("MoveScreen")
        desk.key(key, "Return")

    tab.sees("MoveScreen").keys("1").sees("MoveScreen")
    browser.refresh()  # the row stays marked
    tab.sees("MoveScreen").keys(Keys.ENTER)
    bob_plays("2")
    until(lambda: room.seat(1)["decisions"] == 1)
    tab.sees("MoveScreen", "round 2").keys("2").sees("MoveScreen")
    room.kill()  # and here too
    tab.sees(saying="waiting for the experimenter")
    bob_plays("1")
    room.start("resume", "s")
    tab.sees("MoveScreen").keys(Keys.ENTER)
    tab.sees("MoveScreen", "round 3").keys("2", Keys.ENTER)
    bob_plays("1")
    tab.sees("PairingOverScreen").keys(Keys.ENTER)
    desk.reach("PairingOverScreen")
    desk.key("Return")
    tab.sees("FarewellScreen", "13.60")
    room.closed()
    found = [(row["subject"], row["choice"], row["seat_kind"], row["interrupted"]) for row in rows("s/choices.csv")]
    assert [row[1:] for row in found if row[0] == "Ann"] == [
        (c, "browser", i) for c, i in zip("cdd", "110", strict=True)
    ]
    assert [row[1:3] for row in found if row[0] == "Bob"] == [(c, "window") for c in "dcc"]
    assert {row["subject"]: row["total"] for row in rows("s/payments.csv")} == {"Ann": "13.60", "Bob": "11.80"}
    cli("verify", "s")
