"""The door of a room: latecomers, people who are turned away, and stations that stay up."""

import subprocess
import sys
from pathlib import Path

import pytest
from helpers import rows
from served import everyone, play_round, until

from experiments.room.latecomers import Seating, seating
from experiments.session.design import GroupDesign, GroupRules

SHORT = "quiz = false\nsupergames = 1\nlengths = [1]\npaid_supergames = 1\n"


def paid():
    return {row["subject"]: row["status"] for row in rows("s/payments.csv")}


def read(*hands):
    everyone(hands, "Welcome")
    everyone(hands, "Instructions")


def finish(room, hands):
    everyone(hands, "NewPairing")
    play_round(hands, "c" * len(hands))
    everyone(hands, "PairingOver")
    room.closed()


@pytest.mark.parametrize(
    ("odd", "heads", "stand_ins", "waiting", "plan"),
    [
        ("send-home", 8, 0, 3, (0, 0, 0)),
        ("send-home", 8, 0, 5, (4, 0, 0)),
        ("send-home", 7, 0, 1, (1, 0, 0)),
        ("send-home", 8, 2, 3, (2, 2, 0)),
        ("stand-in", 8, 3, 1, (1, 1, 0)),
        ("stand-in", 8, 0, 1, (1, 0, 3)),
        ("sit-out", 8, 0, 3, (3, 0, 0)),
    ],
)
def test_latecomers_are_seated_only_into_whole_groups(odd, heads, stand_ins, waiting, plan):
    class Fours(GroupDesign, frozen=True):
        def group_size(self):
            return 4

    assert seating(Fours(room=GroupRules(odd=odd)), heads, stand_ins, waiting) == Seating(*plan)


def test_two_latecomers_play_and_a_third_goes_home_with_the_fee(room, cli):
    room.serve("dilemma", 6, SHORT)
    early = [room.join(1, "A1"), room.join(2, "B2")]
    room.order("start")
    assert "gets 10.00" in room.order("turn-away", value="T9")
    room.order("turn-away", 409, value="t9")
    read(early[0])
    late = [room.join(3, "C3")]
    assert "C3 came late" in room.seat(3)["problem"]
    room.kill()  # nothing of theirs is written yet, so they check in again
    room.start("resume", "s")
    late[0].reply("CheckIn", "C3")
    late[0].reply("ConfirmId", True)
    late.append(room.join(4, "D4"))
    odd, too_late = room.join(5, "E5"), room.join(6)
    too_late.reply("CheckIn", "e5")
    too_late.sees("CheckIn", refused=True)
    read(early[1], *late)
    too_late.sees("Waiting", reason="unused")
    odd.sees("Farewell", sent_home=True, total="10.00")
    finish(room, early + late)
    assert paid() == dict.fromkeys(["A1", "B2", "C3", "D4"], "complete") | {"E5": "sent-home", "T9": "sent-home"}
    assert len(list(Path("data/dilemma/register").iterdir())) == 4
    cli("verify", "s")


def test_a_latecomer_takes_a_stand_ins_place_even_across_a_restart(room, cli):
    room.serve("dilemma", 2, SHORT + '[room]\nodd = "stand-in"\n')
    first = room.join(1, "A1")
    room.order("start")
    first.reply("Welcome")
    late = room.join(2, "B2")
    late.reply("Welcome")
    room.kill()
    room.start("resume", "s")
    everyone([first, late], "Instructions")
    finish(room, [first, late])
    assert {(row["subject"], row["partner"]) for row in rows("s/choices.csv")} == {("A1", "B2"), ("B2", "A1")}
    cli("verify", "s")


def test_a_station_that_stays_plays_one_session_after_another(room):
    Path("design.toml").write_text(SHORT)
    flags = "dilemma", "--seats", 2, "--bots", 1, "--rehearsal", "--auto", "--code", "LAB123", "--design", "design.toml"
    room.start("serve", *flags, "--port", 0, "--out", "one")
    join = "join", room.address, "--seat", "1", "--code", "LAB123", "--bot", "tft", "--design", "design.toml", "--stay"
    with subprocess.Popen([sys.executable, "-m", "typelab", *join], stdout=subprocess.DEVNULL) as station:
        try:
            until(lambda: room.process.poll() is not None or station.poll() is not None)
            room.start("serve", *flags, "--port", room.address.partition(":")[2], "--out", "two")
            until(lambda: room.process.poll() is not None or station.poll() is not None)
            assert station.poll() is None
        finally:
            station.kill()
    assert [row["status"] for folder in ("one", "two") for row in rows(f"{folder}/payments.csv")] == ["complete"] * 4
