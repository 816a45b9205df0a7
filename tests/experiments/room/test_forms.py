"""Forms, pictures and clocks across the wire, and in the real window."""

import shutil
from pathlib import Path

import pytest
from helpers import events, rows
from own import write_task
from seated import picture_file
from served import until

from experiments.room import wire
from experiments.session.clocks import progress_note
from experiments.session.players import Reply

SCRIPT = """
fields = {"a": NumberField(label="a", low=0, high=9), "b": Slider(label="b", low=0, high=10)}
form = Form(title="T", picture="red.png", fields=fields, check=lambda given: "No." if given["a"] == 9 else None)
given = await seat.ask(form, within=600)
seat.record(Answer(value=given["a"] if given else -1, guess=given and given["b"]))
await seat.ask(ASK, within=1)
seat.record(Answer(value=0))
"""


def write():
    write_task(SCRIPT)
    return picture_file("game/red.png", (600, 150))


def test_a_station_has_the_pictures_first_and_the_next_one_gets_the_time_that_is_left(room):
    data = write()
    room.serve("game", 1, "", "--auto")
    hand = room.join(1, "a")
    assert isinstance(hand.heard[0], wire.Pictures)
    assert hand.pictures == {"game": {"red.png": data}}
    hand.reply("Welcome")
    hand.reply("Instructions")
    hand.sees("Form")
    hand.tell(wire.Note(what=progress_note(hand.show.step, 123)))
    until(lambda: events("s", "note"))
    hand.leave()
    room.order("free", seat=1)
    other = room.join(1)
    other.sees("Form")
    assert (other.show.limit.seconds, other.show.limit.used_s, other.pictures) == (600, 123, hand.pictures)
    other.answer(other.show, None, Reply(None, "human", ran_out=True))
    other.sees("AskNumber")
    other.answer(other.show, 5, Reply(5, "human", rt_s=1.5))  # after the limit, whatever the station says
    room.closed()
    assert [(row["value"], row["rt_s"], row["ran_out"]) for row in rows("s/choices.csv")] == [
        ("-1", "", "1"),
        ("0", "", "1"),
    ]


@pytest.mark.window
def test_a_real_station_without_the_picture_file_plays_a_form_against_the_clock(room, desk):
    write()
    room.serve("game", 1, "", "--auto")
    shutil.move("game/red.png", "elsewhere.png")
    desk.start("join", room.address, "--seat", 1, "--code", room.code)
    desk.reach("CheckInScreen")
    desk.key("a", "Return")
    for screen in ("ConfirmIdScreen", "WelcomeScreen", "Reader"):
        desk.reach(screen)
        desk.key(*["Right"] * 4, "Return")
    desk.reach("FormScreen")
    until(lambda: desk.colour_at(640, 260) == "#ff0000")
    desk.key("Tab", "shift+Tab", "9")
    desk.point(300, 402)
    desk.do("mousedown", 1, "mousemove_relative", 800, 50, "mouseup", 1)
    desk.key("Left", "Return")
    desk.reach("FormScreen")
    desk.key("BackSpace", "4", "Return")
    desk.reach("FarewellScreen", past=["WaitingScreen", "NumberScreen", "TimeUpScreen"])
    room.closed()
    assert [(row["value"], row["guess"], row["ran_out"]) for row in rows("s/choices.csv")] == [
        ("4", "9", "0"),
        ("0", "", "1"),
    ]
    assert not Path("game/red.png").exists()


def test_a_station_that_outlives_its_server_keeps_its_screen_and_its_own_clock(room):
    write()
    room.serve("game", 1, "", "--auto")
    hand = room.join(1, "a")
    hand.reply("Welcome")
    hand.reply("Instructions")
    hand.sees("Form")
    shown = hand.show
    hand.tell(wire.Note(what=progress_note(shown.step, 50)))
    until(lambda: events("s", "note"))
    room.kill()
    room.start("resume", "s")
    until(lambda: any(isinstance(each, wire.Show) and each.limit and each.limit.used_s == 50 for each in hand.heard))
    assert hand.show is shown
