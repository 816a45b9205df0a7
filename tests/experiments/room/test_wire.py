"""What may cross the wire, and what a server makes of anything else."""

import json
import re
import shutil
import socket
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from helpers import events
from hypothesis import given
from hypothesis import strategies as st
from served import everyone, play_round, until
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from experiments.errors import InputError
from experiments.room import wire
from experiments.room.codes import Lock, TooManyTries
from experiments.room.connection import url_of

SHORT = "quiz = false\nsupergames = 1\nlengths = [2]\n"


def last_word(room, *messages):
    """Send these on a new connection, and return what the server said before it hung up."""
    heard = [{}]
    with connect(f"ws://{room.address}{wire.PATH}", proxy=None, compression=None) as link:
        try:
            for message in messages:
                link.send(message if isinstance(message, str | bytes) else message.model_dump_json())
            while True:
                heard.append(json.loads(link.recv(30)))
        except ConnectionClosed as closed:
            return heard[-1].get("reason") or str(closed)


def test_what_a_station_hears_does_not_depend_on_any_hidden_fact(room):
    """Two rooms differ in all that is hidden. Until Ann has chosen in round 2, her station cannot tell them apart."""
    transcripts = []
    for lengths, seed, code, partner, pending in (([2, 9], 1, "4711", "Bob", "c"), ([7, 1], 2, "zebra", "Cy", "d")):
        shutil.rmtree("s", ignore_errors=True)
        design = f'quiz = false\nsupergames = 2\nlengths = {lengths}\nexperimenter_code = "{code}"'
        ann, other = hands = room.serve("dilemma", 2, design, "--seed", seed, "--study", code).seat_all("Ann", partner)
        everyone(hands, "NewPairing")
        play_round(hands, "cd")
        other.reply("ChooseMove", pending)
        ann.sees("ChooseMove")
        until(lambda: room.seat(2)["waits_for"])
        heard = [m for m in ann.heard if getattr(m, "view", "") != "Waiting"]  # whether she waits is a matter of timing
        text = "\n".join(message.model_dump_json() for message in heard)
        header = events("s", "session")[0].data
        assert not any(secret in text for secret in (header["secret"], room.token, f'"{code}"', partner))
        # The session's id, the check-in's steps and the secret's hash are random, and tell nothing.
        transcripts.append(re.sub(r"[0-9a-f]{12,}", "", text))
        room.close()
    assert transcripts[0] == transcripts[1]
    assert '"other":"d"' in transcripts[0]


def test_bad_messages_are_refused_with_a_reason_and_disturb_nobody(room):
    ann, bob = room.serve("dilemma", 3, SHORT).seat_all("Ann", "Bob")
    answer = '{"type": "answer", "step": "x", "answer": %s, "rt_s": %s}'
    for messages, reason in [
        (["{"], "malformed"),
        ([b"\xff\x00"], "malformed"),
        (["[" * 100_000], "malformed"),
        ([wire.Note(what="x")], "hello first"),
        ([room.hello(9)], "no seat 9"),
        ([room.hello(3, bot=True)], "--rehearsal"),
        ([room.hello(3, version="0.0.1")], "The station has typelab 0.0.1"),
        (['{"protocol": 2, "version": "9.0", "novelty": 1}'], "protocol 2"),
        ([room.hello(3), room.hello(3)], "only once"),
        ([room.hello(3), answer % ("NaN", 1)], "malformed"),
        ([room.hello(3), answer % (1, -1)], "rt_s"),
        ([room.hello(3), "x" * (wire.MAX_BYTES + 1)], "1009|no close frame"),
    ]:
        assert re.search(reason, last_word(room, *messages))
        until(lambda: not room.seat(3)["link"])
    everyone([ann, bob], "NewPairing")
    for nonsense in ("x", None, ["c"]):
        ann.reply("ChooseMove", nonsense)
    assert "refused" in room.seat(1)["problem"]
    play_round([ann, bob], "cd")
    assert ann.sees("ChooseMove")["board"]["history"][0]["own"] == "c"


def test_wrong_codes_are_limited_and_the_monitor_needs_its_own_token(room):
    ann = room.serve("dilemma", 2, SHORT).join(1, "Ann", code=room.code.lower())
    for _ in range(5):
        assert "not this room's join code" in last_word(room, room.hello(2, code="WRONG"))
    assert "Too many wrong codes" in last_word(room, room.hello(2))
    ann._socket.close()
    until(lambda: sum(message.type == "pause" for message in ann.heard) == 2)  # she is let back in
    for path in ("", "/state", "/receipts.html", "/monitor.js"):
        assert room.request(path, token="")[0] == 403
    assert [room.request("/order", b'{"action": "end"}', token=room.code)[0] for _ in range(6)] == [403] * 5 + [429]
    assert room.request("/order", b'{"action": "end"}', kind="text/plain")[0] == 415
    assert room.request("/order", b"{")[0] == 400
    assert room.request("/order", b" " * 20_000)[0] == 413
    assert room.request("/session.db")[0] == 404
    assert room.state()["phase"] == "check-in"


def test_a_lock_opens_again_after_a_minute_and_for_others_meanwhile():
    now = [0.0]
    lock = Lock("RIGHT", lambda: now[0])
    assert not any(lock.opens("wröng", "a") for _ in range(5))
    with pytest.raises(TooManyTries):
        lock.opens("RIGHT", "a")
    assert lock.opens("RIGHT", "b")
    now[0] = 61
    assert lock.opens("RIGHT", "a")


def test_tls_and_a_certificate_that_is_not_trusted(room, cli):
    for name in ("ours", "theirs"):
        make = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN={name}"
        files = f"-addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
        subprocess.run(f"{make} {files}".split(), check=True, capture_output=True)
    room.serve("dilemma", 2, SHORT, "--certificate", "ours.pem", "--key", "ours.key")
    room.join(1, "Ann", trust=Path("ours.pem")).sees("Waiting", reason="start")
    with pytest.raises(InputError, match="not trusted"):
        room.join(2, trust=Path("theirs.pem"))
    room.kill()
    assert "--certificate" in cli("resume", "s", status=2)
    assert "Cannot use" in cli("resume", "s", "--certificate", "ours.pem", "--key", "theirs.key", status=2)


def test_the_server_listens_on_loopback_and_names_a_port_in_use(room, cli):
    room.serve("dilemma", 2)
    host, port = room.address.split(":")
    assert host == "127.0.0.1"
    with closing(socket.socket()) as elsewhere:
        elsewhere.bind(("127.0.0.2", int(port)))  # which would fail if the server had every address
    assert "no other program uses" in cli("serve", "dilemma", "--seats", 2, "--port", port, "--out", "t", status=2)
    assert not Path("t").exists()


@pytest.mark.parametrize(
    "address", ["", "http://localhost", "localhost:port", "localhost:99999", "a@localhost", "a..b"]
)
def test_an_address_that_is_none_is_refused(address):
    with pytest.raises(InputError, match="not a server's address"):
        url_of(address, tls=False)


scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3)
)


@given(values, st.text(max_size=200))
def test_any_answer_arrives_as_it_was_sent(value, step):
    message = wire.Answer(step=step, answer=value)
    assert wire.from_station(message.model_dump_json()) == message


@given(
    st.sampled_from(["hello", "answer", "note", "leave"]),
    st.dictionaries(st.sampled_from(["step", "answer", "gaze", "seat", "code", "what"]), values),
)
def test_anything_else_is_understood_or_called_malformed(kind, fields):
    try:
        message = wire.from_station(json.dumps({"type": kind, **fields}))
    except wire.Malformed:
        return
    assert message.type == kind


def test_a_dead_station_s_late_hello_does_not_shut_out_its_successor(room):
    room.serve("dilemma", 2, SHORT)
    successor, dead = room.hello(1), room.hello(1)
    for hello in (successor, dead, successor):
        assert "only once" in last_word(room, hello, hello)  # it was let in
        until(lambda: not room.seat(1)["link"])
    seated = dead.model_copy(update={"session": room.state()["session"]})
    assert "moved away" in last_word(room, seated)
