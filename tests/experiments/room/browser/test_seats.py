"""What the server makes of a page's messages, without a browser."""

import json
import re
import shutil
import time
from pathlib import Path

import pytest
from helpers import events, rows
from own import write_task
from served import until
from tabs import Socket
from websockets.exceptions import ConnectionClosed

from experiments.room.browser import messages
from experiments.room.browser.seats import AT_ONCE, PER_SECOND

ASKS_TWICE = "for _ in range(2):\n    seat.record(Answer(value=await seat.ask(ASK)))"


def front_page(room):
    url, room.url = room.url, f"http://{room.address}/"
    found = room.request("", token="")
    room.url = url
    return found


def test_times_are_the_browsers_and_an_act_counts_once_and_only_on_its_own_screen(room, cli):
    write_task(ASKS_TWICE)
    room.serve("game", 2, "quiz = false")
    page, window = Socket(room).check_in("Ann"), room.join(2, "Bob")
    page.sees("WaitingScreen")
    room.order("start")
    page.read_instructions().sees("NumberScreen")
    page.send(**page.act("7", "text", 0.01))
    enter = page.act("enter", at_s=0.125)
    while page.frame["epoch"] == enter["epoch"]:
        page.next()
    page.sees("NumberScreen").act("9", "text", epoch=enter["epoch"])
    page.act("8", "text", 0.01)
    time.sleep(0.3)  # which the page says it has spent
    page.send(type="away", epoch=page.frame["epoch"], at_s=0.25)
    page.send(type="back")
    while page.frame["epoch"] == enter["epoch"] + 1:
        page.next()
    page.act("enter", at_s=0.5)
    for view, answer in (("Welcome", None), ("Instructions", None), ("AskNumber", 1), ("AskNumber", 2)):
        window.reply(view, answer)
    room.closed()
    columns = ("value", "rt_s", "interrupted", "dropped_frames", "seat_kind")
    assert [tuple(row[name] for name in columns) for row in rows("s/choices.csv")] == [
        ("7", "0.125", "0", "", "browser"),
        ("8", "0.75", "1", "", "browser"),
        ("1", "0.25", "0", "", "window"),
        ("2", "0.25", "0", "", "window"),
    ]
    assert "seat_kind" in {row["column"] for row in rows("s/codebook.csv")}
    assert "Escape" not in page.sees("FarewellScreen").text
    room.kill()
    cli("verify", "s")
    cli("withdraw", "s", "--subject", "Bob", "--yes")
    cli("export", "s", "--out", "all")
    assert [row["seat_kind"] for row in rows("all/choices.csv")] == ["browser"] * 2


def test_a_seat_in_use_is_refused_even_while_its_link_is_down_and_after_a_restart(room):
    ann = Socket(room.serve("dilemma", 3, "quiz = false")).check_in("Ann").sees("WaitingScreen")
    assert Socket(room, code="WRONG1").refusal()["kind"] == "wrong_code"
    assert Socket(room, 4).refusal()["kind"] == "no_seat"
    assert Socket(room, session="lab-00").refusal()["kind"] == "other_session"
    assert Socket(room).refusal()["kind"] == "in_use"
    assert Socket(room, browser=ann.hello["browser"]).refusal()["kind"] == "other_tab"
    room.join(2, "Bob").leave()
    ann.socket.close()
    until(lambda: not any(seat["link"] for seat in room.state()["seats"]))
    assert [Socket(room, seat).refusal()["kind"] for seat in (1, 2)] == ["in_use"] * 2

    room.kill()
    room.start("resume", "s")
    assert Socket(room).refusal()["kind"] == "in_use"
    assert ann.hello["browser"] not in json.dumps([event.data for event in events("s")])
    again = Socket(room, browser=ann.hello["browser"]).sees("WaitingScreen", "Participant Ann")
    room.order("free", seat=1)
    Socket(room).sees("WaitingScreen", "Participant Ann")
    assert Socket(room, browser=again.hello["browser"]).refusal()["kind"] == "moved"
    assert room.seat(2)["held"]
    room.order("free", seat=2)
    Socket(room, 2).sees("WaitingScreen", "Participant Bob")


def test_what_a_page_gets_does_not_depend_on_any_hidden_fact(room):
    """Two rooms differ in all that is hidden, and Ann's page cannot tell them apart."""
    transcripts = []
    for lengths, seed, code, partner, pending in (([2, 9], 1, "4711", "Bob", "c"), ([7, 1], 2, "zebra", "Cyril", "d")):
        shutil.rmtree("s", ignore_errors=True)
        design = f'quiz = false\nsupergames = 2\nlengths = {lengths}\nexperimenter_code = "{code}"'
        room.serve("dilemma", 2, design, "--seed", seed, "--study", code, "--auto")
        ann, other = Socket(room).check_in("Ann"), room.join(2, partner)
        ann.read_instructions()
        for view in ("Welcome", "Instructions", "NewPairing"):
            other.reply(view)
        other.reply("ChooseMove", pending)
        ann.sees("NewPairingScreen").act("enter")
        text = json.dumps(ann.sees("MoveScreen").heard) + front_page(room)[1]
        secrets = (events("s", "session")[0].data["secret"], room.token, room.code, f'"{code}"', partner)
        assert not any(secret in text for secret in secrets)
        transcripts.append(
            {key: value for key, value in ann.frame.items() if key not in ("epoch", "question", "elapsed_s")}
        )
        room.close()
    assert transcripts[0] == transcripts[1]


def test_bad_long_and_hasty_messages_disturb_nobody(room):
    room.serve("dilemma", 2, "quiz = false")
    bob = Socket(room, 2).sees("CheckInScreen")
    act = '{"type": "text", "number": 1, "epoch": 1, "at_s": %s, "value": "%s"}'
    for message, problem in (
        ("[", "Invalid JSON"),
        ('{"type": "answer", "step": "x", "answer": 1}', "'answer'"),
        (act % ("NaN", ""), "at_s"),
        (act % (0, "x" * (messages.MAX_TEXT + 1)), "at most 5000"),
        (act % (0, "x" * messages.MAX_BYTES), "longer than"),
    ):
        page = Socket(room).sees("CheckInScreen")
        page.socket.send(message)
        assert problem in page.refusal()["reason"]
        with pytest.raises(ConnectionClosed):
            page.refusal()
    began, page = time.monotonic(), Socket(room).sees("CheckInScreen")
    for _ in range(AT_ONCE + PER_SECOND // 2):
        page.act("left")
    page.act("last", "text")
    bob.check_in("Bob").sees("WaitingScreen")
    page.sees("CheckInScreen", "last")
    assert time.monotonic() - began > 0.45


@pytest.mark.parametrize(
    ("task", "reason"), [("consent+target", "timing of single frames"), ("game", "it needs <gaze>.")]
)
def test_a_task_may_refuse_browsers_before_the_start(room, task, reason):
    write_task(ASKS_TWICE, extra='no_browser="it needs <gaze>"')
    room.serve(task, 1)
    assert reason in room.output
    assert reason.replace("<", "&lt;").replace(">", "&gt;") in front_page(room)[1]
    assert reason in Socket(room).refusal()["reason"]
    assert (room.seat(1)["url"], room.seat(1)["ever_joined"]) == ("", False)
    assert room.request("/links.html")[0] == 404


def test_a_screen_that_fails_is_named_and_stops_only_its_seat(room):
    above = """
        class Odd(View[None], frozen=True):
            pass

        class OddScreen(Screen):
            def draw(self, canvas):
                canvas.keys["x"] = lambda: 1 / 0  # here
    """
    where = write_task("await seat.ask(Odd())", above=above, extra="screens=lambda: {Odd: OddScreen}")
    room.serve("game", 2, "quiz = false", "--auto")
    ann, bob = (Socket(room, seat).check_in(name) for seat, name in enumerate(("Ann", "Bob"), 1))
    ann.read_instructions().sees("OddScreen").act("x")
    assert ann.refusal()["kind"] == "failed"
    assert f"{where}: ZeroDivisionError" in room.seat(1)["problem"]
    bob.read_instructions().sees("OddScreen")
    Socket(room, browser=ann.hello["browser"]).sees("OddScreen")


def test_one_command_lets_an_experimenter_try_even_a_timed_task_and_needs_no_psychopy(room, monkeypatch):
    Path("absent").mkdir()
    for name in ("psychopy", "pyglet"):
        Path("absent", f"{name}.py").write_text("raise SystemError('not here')")
    monkeypatch.setenv("PYTHONPATH", str(Path("absent").resolve()))
    monkeypatch.setenv("BROWSER", "sh -c 'echo opened \"$0\"' %s")
    Path("d.toml").write_text("quiz = false")
    room.start("try", "target", "--design", "d.toml", "--out", "s")
    link = until(lambda: re.search(r"opened (\S+)", room.output))[1]
    assert link == room.seat(1)["url"] == f"http://{room.address}/?seat=1&code={room.code}"
    assert "subjects will need a window" in room.output
    page = Socket(room).check_in("me").read_instructions()
    until(lambda: room.seat(1)["screen"] not in ("", "Welcome", "Instructions"))
    assert room.state()["simulated"]
    room.kill()
    room.start("resume", "s")
    assert Socket(room, browser=page.hello["browser"]).next()["type"] != "refused"
    room.kill()
    room.start("try", "dilemma", "--no-open")
    assert {seat["status"] for seat in room.state()["seats"][1:]} == {"bot"}
    assert "opened" not in room.output


def test_a_latecomer_a_pause_and_the_experimenters_dice_work_as_at_a_window(room):
    stakes = 'for n in (1, 2):\n    seat.stake(Stake(label=str(n), amount=n, pool=Pool(name="one", paid=1)))'
    write_task(f"seat.record(Answer(value=await seat.ask(ASK)))\n{stakes}")
    room.serve("game", 2, 'quiz = false\nexperimenter_code = "4711"\n[payment]\nshow_up = 5\ndraws = "dice"')
    Socket(room).check_in("Ann").sees("WaitingScreen")
    room.order("start")
    late = Socket(room, 2).check_in("Bob").read_instructions()
    late.sees("NumberScreen").act("3", "text")
    late.sees("NumberScreen")
    room.order("pause")
    late.sees("HeldScreen").act("9", "text")
    late.sees("HeldScreen")
    room.order("continue")
    assert late.sees("NumberScreen").frame["field"]["text"] == "3"
    late.act("enter")
    late.sees("Gate").act("4711", "text")
    assert not late.sees("Gate").frame["question"]  # so the page keeps none of it
    late.act("enter")
    late.sees("DiceScreen").act("1", "text")
    late.act("enter")
    late.sees("FarewellScreen", "7.00")
    assert "4711" not in [shape for frame in late.heard for shape in json.dumps(frame).split('"')]
