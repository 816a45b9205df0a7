"""A lab's own task, sessions of several tasks, and the lab file."""

import asyncio
import json
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import attend, carry_on, events, rows, texts_for
from pages import blocks, commands
from scripted import ScriptedDisplay
from served import everyone, play_round

from experiments.session.players import Stopped
from experiments.session.prompts import AskChoice, AskNumber
from experiments.station.shapes import Typeface
from experiments.station.station import Station
from experiments.tasks import find_task

SMALL = """
[urns]
experiment = "choice"
practice_rounds = 0
[urns.choice]
rounds = 6
[dilemma]
supergames = 2
lengths = [2, 1]
"""


def test_the_manuals_trust_game_is_under_80_lines_and_its_commands_work(cli, room):
    (script, screen), (pages,) = blocks("own-tasks.md", "python"), blocks("own-tasks.md", "jinja")
    assert len((script + pages).splitlines()) < 80
    cli("new", "trust")
    for name in ("quiz.toml", "words.toml"):
        Path("trust", name).unlink()
    Path("trust/task.py").write_text(script)
    Path("trust/pages.txt").write_text(pages)
    for command in commands("own-tasks.md"):
        cli(*command)
    played = rows("pilot/choices.csv")
    assert len(played) == 30
    for row in played:
        sent, returned = int(row["sent"]), int(row["returned"])
        assert int(row["points"]) == (10 - sent + returned if row["sender"] == "1" else 3 * sent - returned)
    for payment in rows("pilot/payments.csv"):
        assert Decimal(payment["earned"]) * 2 in [
            int(r["points"]) for r in played if r["subject"] == payment["subject"]
        ]
    assert "30 rows of 6 subjects" in cli("analyze", "pilot")

    hands = room.serve("trust", 2, "rounds = 1").seat_all("Ann", "Bob")
    first = events("s", "met")[-1].data["groups"][0][0] == "Ann"
    sender, receiver = hands if first else hands[::-1]
    sender.reply("AskNumber", 4)
    assert receiver.reply("AskNumber", 5)["high"] == 12
    everyone(hands, "Say")
    room.closed()
    assert sorted(row["total"] for row in rows("s/payments.csv")) == ["10.50", "8.50"]

    Path("boxes").mkdir()
    play = "async def play(seat, design):\n    await seat.ask(PickBox(boxes=3))\n"
    task = "TASK = Task(name='boxes', design=Design, play=play, rows=(), screens=lambda: {PickBox: BoxScreen})"
    Path("boxes/task.py").write_text(f"from typelab.tasks import *\n{screen}\n{play}\n{task}")
    cli("check", "boxes")


def test_a_new_task_works_as_it_is_and_overwrites_nothing(cli):
    cli("new", "risk")
    assert "FAILED" not in cli("check", "risk")
    assert "exists already" in cli("new", "risk", status=2)
    assert "lower case" in cli("new", "../x", status=2)
    assert "uses the name" in cli("new", "bandit", status=2)


def test_check_finds_chance_from_elsewhere_and_a_column_without_a_description(cli):
    cli("new", "risk")
    script = (
        Path("risk/task.py")
        .read_text()
        .replace('seat.random("chance", number).integer', "__import__('random').randint")
    )
    Path("risk/task.py").write_text(script.replace(' = Field(description="The round, from 1")', ""))
    printed = cli("check", "risk", status=1)
    assert "FAILED The same seed" in printed
    assert "It lacks round" in printed


def test_a_script_that_fails_at_one_seat_leaves_the_room_running(cli, room):
    cli("new", "risk")
    script = (
        Path("risk/task.py")
        .read_text()
        .replace("        seat.record(", "        1 / (not gamble)\n        seat.record(")
    )
    Path("risk/task.py").write_text(script)
    ann, bob = room.serve("risk", 2, "quiz = false\nrounds = 1").seat_all("Ann", "Bob")
    ann.reply("AskChoice", ann.sees("AskChoice")["options"][1])
    bob.reply("AskChoice", bob.sees("AskChoice")["options"][0])
    assert "ZeroDivisionError" in room.seat(1)["problem"]
    room.order("remove", seat=1)
    room.closed()
    assert [row["total"] for row in rows("s/payments.csv")] == ["5.00", "7.00"]
    room.kill()
    room.process = None  # its output has the script's traceback, as it should


@pytest.mark.parametrize(
    ("view", "inputs", "answer"),
    [
        (AskNumber(title="t", text="x", low=-5, high=5), [("9",), "enter", "backspace", ("-3",), "enter"], -3),
        (AskChoice(title="t", text="x", options=tuple("abcde")), ["enter", "5", "enter"], "e"),
    ],
)
def test_the_ready_made_screens_take_only_what_they_offer(view, inputs, answer):
    station = Station(ScriptedDisplay(inputs), {}, texts_for().words, Typeface.load(None), None)
    assert asyncio.run(station.respond(view, "1")).answer == answer


def test_a_session_of_several_tasks_resumes_is_paid_once_and_analysed_by_task(cli):
    task = find_task("consent+urns+dilemma+questionnaire")

    def stop_in_the_dilemma(view):
        if type(view).__name__ == "PairingOver":
            raise Stopped

    attend("Ann", "s", task=task, design=tomllib.loads(SMALL), meddle=stop_in_the_dilemma)
    carry_on("s", task=task)
    assert [
        len([r for r in rows(f"s/{t}.csv") if r["subject"] == "Ann"])
        for t in ("consent-answers", "urns-choices", "dilemma-choices", "questionnaire")
    ] == [1, 6, 3, 6]
    assert {row["subject"] for row in rows("s/urns-choices.csv")} == {"Ann"}
    (payment,) = rows("s/payments.csv")
    points = sum(int(row["points"]) for row in rows("s/dilemma-choices.csv") if row["subject"] == "Ann")
    (pick,) = (event.data for event in events("s", "draw"))
    drawn = rows("s/urns-choices.csv")[pick["value"]]
    right = drawn["choice"] == drawn["urn"]
    assert (pick["key"].split("|")[2].startswith("urns-"), payment["show_up"]) == (True, "10.00")
    assert Decimal(payment["earned"]) == Decimal(points) / 100 + 10 * right
    cli("verify", "s")


def test_whoever_declines_gets_the_fee_and_the_others_go_on_in_the_room(room, cli):
    names = ["Ann", "Bob", "Cy"]
    design = 'quiz = false\n[room]\nodd = "sit-out"\n[dilemma]\nsupergames = 1\nlengths = [1]'
    *pair, cy = hands = room.serve("consent+dilemma", 3, design).seat_all(*names)
    for hand in hands:
        hand.reply("AskChoice", hand.sees("AskChoice")["options"][hand is cy])
    cy.sees("Farewell", total="10.00")
    everyone(pair, "Instructions")
    assert (pair[0].briefed.part, "board.title" in pair[0].briefed.words) == ("dilemma", True)
    everyone(pair, "NewPairing")
    play_round(pair, "cc")
    everyone(pair, "PairingOver")
    room.closed()
    assert [row["total"] for row in rows("s/payments.csv")] == ["10.90", "10.90", "10.00"]
    cli("verify", "s")


@pytest.mark.parametrize(
    ("task", "design", "cause"),
    [
        ("urns+urns", "", "twice"),
        ("investment+urns", "[investment]\ndays = 2", "needs days = 1"),
        ("dilemma+urns", "[dilemma]\nlengths = [1]", "[dilemma]: lengths has 1"),
        ("dilemma+urns", "[urns]\nprise = 1", "Did you mean 'urns.prize'"),
        ("dilemma+urns", "[urns]\nquiz = false", "above the first"),
    ],
)
def test_an_impossible_chain_is_refused(cli, task, design, cause):
    Path("d.toml").write_text(design)
    assert cause in cli("design", task, "--design", "d.toml", status=2)


def test_the_manuals_lab_file_and_chain_set_what_they_say(cli):
    lab, session = blocks("lab.md", "toml")
    Path("typelab.toml").write_text(lab)
    Path("session.toml").write_text(session)
    task = "consent+matrix+urns+questionnaire"
    Path("printed.toml").write_text(cli("design", task, "--design", "session.toml"), encoding="utf-8")
    cli("serve", task, "--seats", 2, "--bots", 2, "--port", 0, "--design", "printed.toml", "--no-analysis")
    (folder,) = Path("studies", task).iterdir()
    assert {(r["currency"], r["show_up"], r["total"][-1]) for r in rows(folder / "payments.csv")} == {
        ("EUR", "8.00", "0")
    }
    assert [row["question"] for row in rows(folder / "questionnaire.csv")][:4] == ["age", "gender", "sleep", "hand"]
    assert "Quittung" in (folder / "receipts.html").read_text(encoding="utf-8")
    assert json.dumps(events(folder, "session")[0].data["design"]).count('"4711"') == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[screen]\nnumbr = 2", "Did you mean 'number'"),
        ("langage = 'de'", "Did you mean 'language'"),
        ("screen = 2", "screen"),
    ],
)
def test_a_slip_in_the_lab_file_is_named(cli, text, cause):
    Path("typelab.toml").write_text(text)
    assert cause in cli("design", "urns", status=2)
