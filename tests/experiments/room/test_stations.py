"""Real PsychoPy windows in a room."""

import time
from decimal import Decimal

import pytest
from helpers import events, rows
from served import until

from experiments.tasks.dilemma import screens

pytestmark = pytest.mark.window

DESIGN = "quiz = false\nsupergames = 2\nlengths = [2, 1]\npaid_supergames = 1"
MOVES = {"ann": "cdc", "bob": "ddc", "cy": "ccd", "di": "dcd"}


def test_four_stations_finish_although_one_and_then_the_server_are_killed(room, new_desk, cli):
    room.serve("dilemma", 4, DESIGN)
    desks = {name: new_desk() for name in MOVES}

    def join(name, *flags):
        desks[name].start("join", room.address, "--seat", list(MOVES).index(name) + 1, "--code", room.code, *flags)

    def everyone(screen, *keys):
        for desk in desks.values():
            desk.reach(screen)
            desk.key(*keys)

    def choose(name, round_):
        desks[name].click(screens.ROWS[MOVES[name][round_]])
        desks[name].key("Return")

    for name in desks:
        join(name, *(["--tracker", "mouse"] if name == "di" else []))
    for name, desk in desks.items():
        desk.reach("CheckInScreen")
        desk.type(name)
        desk.key("Return")
    everyone("ConfirmIdScreen", "Return")
    until(lambda: all(seat["subject"] for seat in room.state()["seats"]))
    room.order("start")
    everyone("WelcomeScreen", "Return")
    everyone("Reader", *["Right"] * 5, "Return")
    everyone("NewPairingScreen", "Return")
    for name in ("ann", "bob", "cy"):
        desks[name].reach("MoveScreen")
        choose(name, 0)
    desks["di"].reach("MoveScreen")
    until(lambda: len(events("s", "told")) == 4 + 4 + 3)
    desks["ann"].kill()
    choose("di", 0)
    until(lambda: not room.seat(1)["link"])
    join("ann")

    for desk in desks.values():
        desk.reach("MoveScreen")
    room.order("pause")
    for desk in desks.values():
        desk.expect("HeldScreen")
    time.sleep(0.3)
    room.order("continue")
    for desk in desks.values():
        desk.expect("MoveScreen")
    choose("ann", 1)
    desks["ann"].reach("AwaitOtherScreen")
    room.kill()
    choose("bob", 1)  # into the void
    desks["bob"].expect("WaitingScreen")
    room.start("resume", "s")
    choose("cy", 1)
    choose("di", 1)
    everyone("PairingOverScreen", "Return")
    everyone("NewPairingScreen", "Return")
    for name, desk in desks.items():
        desk.reach("MoveScreen")
        choose(name, 2)
    everyone("PairingOverScreen", "Return")
    room.closed()
    for desk in desks.values():
        desk.reach("FarewellScreen")
        until(lambda desk=desk: desk.key("Escape") or desk.process.poll() is not None)
        assert desk.wait() == 0

    choices = rows("s/choices.csv")
    picks = {event.subject: event.data["value"] for event in events("s", "draw")}
    table = {"cc": 90, "cd": 0, "dc": 180, "dd": 60}
    for name, payment in zip(
        sorted(MOVES), sorted(rows("s/payments.csv"), key=lambda row: row["subject"]), strict=True
    ):
        own = [row for row in choices if row["subject"] == name]
        assert "".join(row["choice"] for row in own) == MOVES[name]
        assert [row["interrupted"] for row in own] == ["0", "1", "0"]
        assert all(row["source"] == "human" and float(row["rt_s"]) > 0 for row in own)
        points = [table[MOVES[name][n] + MOVES[row["partner"]][n]] for n, row in enumerate(own)]
        assert Decimal(payment["total"]) == 10 + Decimal(points[2] if picks[name] else sum(points[:2])) / 100
    assert {row["subject"] for row in rows("s/gaze.csv")} == {"di"}
    cli("verify", "s")
