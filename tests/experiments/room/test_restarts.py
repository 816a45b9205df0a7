"""A server that is started again, and what the monitor says at a session's two ends."""

import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT, attend, in_money_round, rows
from served import everyone, play_round, until
from websockets.client import ClientProtocol
from websockets.frames import Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

from experiments.session.players import Stopped

SHORT = "quiz = false\nsupergames = 2\nlengths = [1, 1]\npaid_supergames = 1\n"
SERVE = ("serve", "dilemma", "--seats", 2, "--design", "design.toml")


def test_the_same_serve_line_names_the_unfinished_session_and_its_stations_wait(room, cli):
    Path("design.toml").write_text(SHORT)
    ann, bob = hands = room.start(*SERVE, "--port", 0, "--code", "LAB123").seat_all("Ann", "Bob")
    everyone(hands, "NewPairing")
    (folder,), port = Path("data/dilemma").glob("*-room"), room.address.partition(":")[2]
    room.kill()
    for flags in (("--port", 0, "--code", "lab123"), ("--port", port), ("--port", 0, "--out", folder)):
        assert f'typelab resume "{folder}"' in cli(*SERVE, *flags, status=2)

    room.start(*SERVE, "--port", port, "--code", "LAB123", "--study", "elsewhere")
    knocks, listen = [], ann._listen
    ann._listen = lambda: knocks.append(listen()) or knocks[-1]
    assert "waits until its own is resumed" in until(lambda: knocks)[0]
    assert (ann.refusal, bob.refusal, room.seat(1)["ever_joined"]) == (None, None, False)
    room.kill()

    room.start("resume", "data/dilemma")
    play_round(hands, "cc")
    everyone(hands, "PairingOver")
    everyone(hands, "NewPairing")
    play_round(hands, "dd")
    everyone(hands, "PairingOver")
    room.closed()
    earned = [row["earned"] for row in rows(folder / "payments.csv")]
    assert [seat["expected"] for seat in room.state()["seats"]] == earned  # of the one drawn, and not their mean
    assert "none to resume" in cli("resume", "data", status=2)


def test_resume_lists_several_unfinished_sessions_and_one_that_is_closed_is_out_of_the_way(room, cli):
    for subject in "ab":
        attend(subject, f"study/{subject}", design={"days": 1}, meddle=in_money_round(2, Stopped()))
    listed = cli("resume", "study", status=2)
    assert all(f'typelab resume "{Path("study", subject)}"' in listed for subject in "ab")
    Path("design.toml").write_text(SHORT)
    line = (*SERVE, "--port", 0, "--code", "LAB123")
    room.start(*line).join(1).leave()
    room.kill()
    assert "--close" in cli(*line, status=2)
    cli("pay", *Path("data/dilemma").glob("*-room"), "--close")
    assert room.start(*line, "--out", "next").state()["phase"] == "check-in"


@pytest.mark.parametrize(
    ("odd", "outcome"),
    [
        ("send-home", "1 subject(s), drawn at random, will be sent home"),
        ("sit-out", "1 subject(s) will sit out each match"),
        ("stand-in", "1 program(s) will stand in"),
    ],
)
def test_the_question_before_the_start_says_what_will_happen(room, odd, outcome):
    room.serve("dilemma", 4, f'{SHORT}[room]\nodd = "{odd}"')
    for seat in (1, 2, 3):
        room.join(seat, f"s{seat}")
    assert "1 seat(s) are empty" in room.state()["if_started"]
    assert outcome in room.state()["if_started"]
    room.join(4, "s4")
    assert room.state()["if_started"] == ""


@pytest.mark.parametrize("sent", ["", '{"task": "cons', '{"task": "consent", "design": {}}\n[["", {}]]\n'])
def test_the_live_analysis_ends_quietly_when_its_server_is_killed(sent):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-m", "typelab.cli.wiring.watch"], text=True, **pipes) as watch:
        watch.stdout.close()
        watch.stdin.write(sent)
        watch.stdin.close()
        assert (watch.stderr.read(), watch.wait()) == ("", 0)


def test_the_server_pings_a_station_that_says_nothing(room):
    """uvicorn did not before 0.44, and a dead PC then kept its seat."""
    room.serve("dilemma", 2, SHORT)
    client = ClientProtocol(parse_uri(f"ws://{room.address}/station"))
    with socket.create_connection(room.address.split(":"), timeout=60) as link:
        client.send_request(client.connect())
        heard = []
        while not any(getattr(each, "opcode", None) is Opcode.PING for each in heard):
            link.sendall(b"".join(client.data_to_send()))
            client.receive_data(received := link.recv(2**16))
            assert received, "the server hung up"
            if not heard and client.state is State.OPEN:
                client.send_text(room.hello(1).model_dump_json().encode())
            heard += client.events_received()
    assert "uvicorn>=0.44" in tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
