"""What a lab's own task says is used, or refused in one line that gives the place and the remedy."""

import json
import shutil
import sqlite3
from contextlib import closing
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, events, rows
from hypothesis import given
from hypothesis import strategies as st
from own import paid, simulate, write_task
from served import until

from experiments.errors import InputError
from experiments.session import sources
from experiments.session.values import packed, unpacked

GROUP = {"base": "GroupDesign"}
FIXTURES = ROOT / "tests" / "fixtures"


def cut(folder, kind, kept):
    """As after a kill: nothing is left after that many events of this kind."""
    last = events(folder, kind)[kept - 1].id
    with closing(sqlite3.connect(Path(folder, "session.db"))) as db:
        db.executescript(f"DROP TRIGGER no_delete; DELETE FROM events WHERE id > {last};")


@pytest.mark.parametrize(
    ("body", "parts", "remedy"),
    [
        ("Pool(name='a', payd=2)  # here", {}, "Pool has no keyword 'payd'. Did you mean 'paid'?"),
        ("pass", {"above": "ONE = Pool(name='a', pay=2)  # here"}, "Did you mean 'paid'?"),
        ("Stake(label='a', amount=1, pool=ALL, chance=0.1)  # here", {}, "It takes label, amount, pool"),
        ("if False:\n  Answer(valeu=1)  # here", {}, "Did you mean 'value'?"),
        ("Pool(**{'name': 'a', 'payd': 2})  # here", {}, "Did you mean 'paid'?"),
        ("Lottery(tickets=1, out_of=2, prize=3)  # here", {}, "no keyword 'prize'"),
        ("seat.record(Answer(value=1, gues=2))  # here", {}, "Did you mean 'guess'?"),
        ("await seat.ask(Say(title='a', text='b', button='Go'))  # here", {}, "Say has no keyword 'button'"),
        ("ASK.model_copy(update={'hihg': 3})  # here", {}, "Did you mean 'high'?"),
        ("pass", {"keys": "n: int = Field(1, descripton='x')  # here"}, "Did you mean 'description'?"),
        ("pass", {"extra": "screen=dict,  # here\n"}, "Task has no keyword 'screen'. Did you mean 'screens'?"),
        ("seat.stake(Stake(label='a', amount=1, pool=ALL), adds=True)  # here", {}, "Did you mean 'add'?"),
        ("Stake(label='a', pool=ALL)  # here", {}, "Stake needs amount="),
        ("seat.record(Answer(value=0.5))  # here", {}, "Answer cannot take value=0.5"),
        ("Decimal(1) * 0.4  # here", {}, "Keep floats out of money"),
        ("seat.stake(Stake(label='a', amount=10**12, pool=ALL))  # here", {}, "too large"),
        ("Pool(name='a', shared='room')  # here", {}, "shared needs paid"),
        (
            "for n in (1, 2):\n  seat.stake(Stake(label='a', amount=1, pool=Pool(name='p', paid=n)))  # here",
            {},
            "paid=1",
        ),
        (
            "for n in (1, 2):\n  seat.stake(Stake(label='a', amount=1, pool=ALL, lottery=odds(n)), add=True)  # here",
            {"above": "odds = lambda n: Lottery(tickets=n, out_of=3)"},
            "different chances",
        ),
        ("seat.record(More(value=1, more=2))  # here", {"above": "class More(Answer):\n  more: int"}, "under rows"),
        ("yes = seat.ask(ASK) == 3  # here", {}, "Write: await seat.ask(...)"),
        ("if False:\n  seat.exchange(1)  # here", GROUP, "Write: await seat.exchange(...)"),
        ("yes = bool(seat.ask(ASK))  # here\nseat.record(Answer(value=yes))", {}, "lacks its `await`"),
        ("[seat.ask(ASK)]  # here", {}, "lacks its `await`"),
        ("one_round(seat)  # here", {"above": "async def one_round(seat): ..."}, "Write: await one_round(...)"),
        ("await seat.match(1)  # here", GROUP, "call seat.match once, before the loop"),
        ("await seat.everyone(1)  # here", {}, "seat.everyone needs a RoomDesign"),
        ("await seat.match(1)  # here", {"base": "RoomDesign"}, "seat.match needs a GroupDesign"),
        ("await seat.exchange(1)  # here", {"base": "RoomDesign"}, "Call seat.match first"),
        ("await seat.exchange([Answer(value=1)])  # here", GROUP, "Tell its .model_dump() instead"),
        ("await seat.exchange(float('nan'))  # here", GROUP, "Tell None"),
        ("seat.words('buttons.contineu')  # here", {}, "Did you mean 'buttons.continue'?"),
        ("seat.words('header.subject', subjcet=1)  # here", {}, "'subject' is undefined"),
        ("await seat.ask(Own())  # here", {"above": "class Own(View[int], frozen=True): ..."}, "any_answer"),
        ("await seat.ask('Hello')  # here", {}, "takes a view"),
        ("seat.record({'value': 1})  # here", {}, "takes one of the task's rows"),
        ("pass", {"above": "Task(name='a', design=Design, play=print, rows=(Answer))  # here"}, "Mind the comma"),
        ("if True  # here", {}, "not valid Python"),
        ("{}['key']  # here", {}, "KeyError: 'key'. Put `typelab --verbose`"),
    ],
)
def test_a_mistake_gets_one_line_with_its_place_and_remedy(cli, body, parts, remedy):
    place = write_task(body, **parts)
    printed = simulate(cli, status=2).splitlines()[-1]
    assert printed.startswith("Error: game")
    assert remedy in printed
    assert f"{place}:" in printed


def test_verbose_gives_the_traceback(cli):
    write_task("1 / 0")
    assert "Traceback" not in simulate(cli, status=2)
    assert "Traceback" in cli("--verbose", "simulate", "game", "--subjects", 1, "--seed", 1, "--out", "t", status=2)


@pytest.mark.parametrize("table", ["payments", "choices", "../up"])
def test_rows_cannot_go_where_they_would_be_lost(cli, table):
    write_task("pass", above=f"class Other(Row):\n  table = {table!r}\n  x: int")
    script = Path("game/task.py")
    script.write_text(script.read_text().replace("(Answer,)", "(Answer, Other)"))
    assert f"Other cannot go into the table {table!r}" in simulate(cli, status=2)


def test_an_await_may_come_later_or_further_out(cli):
    body = "later = seat.ask(ASK)\nseat.record(Answer(value=await later, guess=await again(seat)))"
    body += "\nturns = each()\nasync for _ in turns:\n  with suppress(KeyError):\n    seat.words('not.there')"
    above = "from contextlib import suppress\ndef again(seat):\n  return seat.ask(ASK)\nasync def each():\n  yield 1"
    write_task(body, above=above)
    simulate(cli)
    assert all(row["guess"] for row in rows("s/choices.csv"))


@pytest.mark.parametrize(
    ("amounts", "total"),
    [
        ("[7 * 0.1]", "5.70"),
        ("[1000.1 - 1000]", "5.10"),
        ("[Decimal(0.1)] * 3", "5.30"),
        ("[np.float32(0.3), np.int64(2), np.float64(3) * 0.1]", "7.60"),
        ("[Fraction(2, 3)] * 3", "7.00"),
        ("[Decimal(20) / 3] * 3", "25.00"),
    ],
)
def test_no_float_and_no_third_adds_a_cent(cli, amounts, total):
    above = "import numpy as np\nfrom fractions import Fraction"
    place = write_task(f"for a in {amounts}:\n  seat.stake(Stake(label='a', amount=a, pool=ALL))  # here", above=above)
    assert simulate(cli).count(f"Warning: {place}: the amount") == 1
    assert paid() == [total, total]
    assert "0000" not in Path("s/receipts.html").read_text(encoding="utf-8").partition("<section>")[2]


scalars = st.none() | st.booleans() | st.integers() | st.text("$of") | st.floats(-9, 9) | st.fractions()
hashable = st.recursive(
    scalars | st.decimals(-9, 9), lambda each: st.tuples(each, each) | st.frozensets(each), max_leaves=4
)


@given(
    st.recursive(
        hashable, lambda each: st.lists(each) | st.dictionaries(hashable, each) | st.sets(hashable), max_leaves=6
    )
)
def test_what_is_told_comes_out_equal_and_of_its_type(value):
    heard = unpacked(json.loads(json.dumps(packed(value))))
    assert (heard, type(heard)) == (value, type(value))


@pytest.mark.parametrize("value", [np.arange(2), Enum("Side", "left").left, object(), [Decimal("Infinity")]])
def test_what_would_not_come_out_equal_is_refused(value):
    with pytest.raises(InputError, match="cannot be told"):
        packed(value)


def test_seats_hear_each_other_unchanged_also_after_a_resume(cli):
    body = """
    mine = {0: (1, 2), 1: Decimal("0.35"), "n": [np.int64(4), np.float32(0.5), np.True_]}
    for _ in range(3):
        await seat.ask(ASK)
        (other,) = await seat.exchange(mine)
        seat.record(Answer(value=np.int64(other.value == mine)))
        seat.stake(Stake(label="a", amount=other.value.pop(1), pool=ALL))
    """
    write_task(body, above="import numpy as np", **GROUP)
    simulate(cli)
    cut("s", "row", 3)
    cli("resume", "s", "--no-analysis")
    assert ([row["value"] for row in rows("s/choices.csv")], paid()) == (["1"] * 6, ["6.05", "6.05"])
    cli("verify", "s")


def test_design_keys_keep_their_types_from_default_file_and_journal(cli):
    keys = """
    rate: Decimal = Field(Decimal("0.4"), description="a")
    prizes: tuple[tuple[int, Decimal], ...] = ((1, Decimal("0.10")),)
    by_role: dict[int, Decimal] = {0: Decimal("1.5")}
    cap: Decimal | None = None
    share: Fraction = Fraction(1, 3)
    count: int = np.int64(3)
    scale: np.float64 = Field(np.float64(0.5))
    """
    body = "Path('seen').write_text(repr([getattr(design, key) for key in list(Settings.model_fields)[-7:]]))"
    write_task(body, keys=keys)
    script = Path("game/task.py")
    script.write_text(
        "import numpy as np\nfrom fractions import Fraction\nfrom pathlib import Path\n" + script.read_text()
    )
    Path("printed.toml").write_text(cli("design", "game"))
    simulate(cli, "--design", "printed.toml", out="t")
    defaults = [Decimal("0.4"), ((1, Decimal("0.10")),), {0: Decimal("1.5")}, None, Fraction(1, 3), 3, 0.5]
    assert Path("seen").read_text() == repr(defaults)
    Path("d.toml").write_text("rate = 2\nprizes = [[5, 0.30], [6, 1]]\ncap = 9.50\n[by_role]\n1 = 0.25")
    simulate(cli, "--design", "d.toml")
    given = [
        Decimal(2),
        ((5, Decimal("0.30")), (6, Decimal(1))),
        {0: Decimal("1.5"), 1: Decimal("0.25")},
        Decimal("9.50"),
    ]
    assert Path("seen").read_text() == repr(given + defaults[4:])
    Path("d.toml").write_text("prizes = [[true, 1]]")
    assert "prizes.0.0 = True" in simulate(cli, "--design", "d.toml", out="u", status=2)


def test_a_stream_that_is_opened_twice_gets_one_warning(cli):
    place = write_task("for n in range(3):\n  seat.random('fine', n)\n  seat.common_random('twice')  # here")
    printed = simulate(cli)
    assert (printed.count("Warning"), f"{place}: this stream was opened before" in printed) == (1, True)


def test_the_fee_is_safe_unless_design_and_instructions_say_otherwise(cli):
    write_task("seat.stake(Stake(label='Loss', amount=Decimal('-3.25'), pool=ALL))")
    simulate(cli)
    assert (paid(), paid("earned"), paid("top_up")) == (["5.00"] * 2, ["-3.25"] * 2, ["3.25"] * 2)
    assert "Losses that you do not have to pay" in Path("s/receipts.html").read_text(encoding="utf-8")
    assert "taken from your fee" not in str(events("s", "shown"))
    Path("d.toml").write_text("[payment]\nlosses_from_fee = true")
    Path("game/pages.txt").unlink()
    simulate(cli, "--design", "d.toml", out="t")
    assert paid(folder="t") == ["1.75"] * 2
    assert "taken from your fee" in str(events("t", "shown"))

    Path("texts/en/common").mkdir(parents=True)
    Path("texts/en/common/payment.txt").write_text("# Pay\n\nYou get the fee.")
    Path("d.toml").write_text("instructions = 'texts'\n[payment]\nlosses_from_fee = true")
    assert "the instructions must say so" in simulate(cli, "--design", "d.toml", out="u", status=2)


ROUNDS = """
for n in range(1, 21):
    seat.stake(Stake(label=f"Round {n}", amount=n, pool=Pool(name="rounds", paid=1, shared=%r)))
"""


@pytest.mark.parametrize("draws", ["committed", "dice"])
@pytest.mark.parametrize(("shared", "different"), [("match", range(2, 5)), ("room", [1])])
def test_a_shared_pool_pays_partners_for_the_same_round(cli, shared, different, draws):
    write_task(ROUNDS % shared, **GROUP)
    Path("d.toml").write_text(f"[payment]\ndraws = '{draws}'")
    simulate(cli, "--design", "d.toml", subjects=8)
    earned = dict(zip(paid("subject"), paid("earned"), strict=True))
    assert all(earned[one] == earned[other] for one, other in events("s", "met")[-1].data["groups"])
    assert len(set(earned.values())) in different
    cli("verify", "s")


def test_a_shared_pool_is_not_quietly_drawn_apart(cli):
    body = """
    for n in range(2, 9):
        if await seat.match(n):
            seat.stake(Stake(label="a", amount=n, pool=Pool(name="rounds", paid=1, shared=%r)))
    """
    write_task(body % "match", **GROUP)
    assert "the partners have changed" in simulate(cli, subjects=6, status=2)
    write_task("\n    if seat.subject == '1':\n        return" + body % "room", **GROUP)
    Path("d.toml").write_text("[room]\nodd = 'sit-out'")
    assert "Stake 0 for a round that is sat out" in simulate(cli, "--design", "d.toml", subjects=6, out="t")


def test_a_deadlock_names_who_waits_at_which_line(cli):
    place = write_task("if match.place:\n  await seat.exchange()  # here", **GROUP)
    printed = simulate(cli, status=2)
    first, second = ("1", "2") if "subject 1 waits" in printed else ("2", "1")
    assert f"subject {first} waits in seat.exchange ({place}) for subject {second}, whose script has ended" in printed
    other = write_task("if match.place:\n  await seat.exchange()\nawait seat.match(2)  # here", **GROUP)
    assert f"who waits in seat.match ({other})" in simulate(cli, out="t", subjects=6, status=2)
    assert "Deadlock" in cli("serve", "game", "--seats", 2, "--bots", 2, "--port", 0, "--no-analysis", status=2)


def test_in_a_room_a_deadlock_is_named_and_patience_ends_it(room, cli):
    body = "seat.stake(Stake(label='a', amount=2, pool=ALL))\nif match.place:\n  await seat.exchange()  # here"
    place = write_task(body + "\nawait seat.match(2)", **GROUP)
    room.serve("game", 2, "[room]\npatience_s = 0.5").seat_all("Ann", "Bob")
    room.closed()
    assert f"waits in seat.exchange ({place})" in until(lambda: "Deadlock" in room.output and room.output)
    assert (paid(), sorted(paid("status"))) == (["7.00", "7.00"], ["aborted", "complete"])
    cli("verify", "s")


def test_a_row_is_flagged_if_a_program_gave_any_of_its_answers(room, cli):
    body = """
    for _ in range(2):
        first = await seat.ask(ASK)
        await seat.exchange()
        second = await seat.ask(AskChoice(title="Sure?", text="", options=("yes", "no")))
        seat.record(Answer(value=first))
        seat.record(Answer(value=first, guess=second == "yes"))
    """
    write_task(body, **GROUP)
    ann, bob = room.serve("game", 2, "[room]\npatience_s = 2").seat_all("Ann", "Bob")
    ann.reply("AskNumber", 1)
    bob.sees("AskChoice")
    for view, answer in (("AskChoice", "yes"), ("AskNumber", 2), ("AskChoice", "no")):
        bob.reply(view, answer)
        ann.reply(view, answer)
    room.closed()
    assert [row["source"] for row in rows("s/choices.csv")] == ["human"] * 4 + ["timeout"] * 2 + ["human"] * 2
    cli("verify", "s")


def two_files(cli):
    body = "for _ in range(4):\n  seat.stake(Stake(label='a', amount=RATE * PRIZE, pool=ALL))\n  await seat.ask(ASK)"
    write_task(
        body,
        above="import pathlib\nfrom .parts.rates import RATE\nPRIZE = int(pathlib.Path('game/prize.txt').read_text())",
    )
    Path("game/parts").mkdir()
    Path("game/parts/rates.py").write_text("RATE = 1\n")
    Path("game/prize.txt").write_text("3\n")
    Path("game/logo.png").write_bytes(bytes(range(256)))
    simulate(cli)


@pytest.mark.parametrize("file", ["parts/rates.py", "prize.txt", "logo.png", "pages.txt"])
def test_a_change_to_any_file_stops_a_resume(cli, file):
    two_files(cli)
    cut("s", "answered", 2)
    path = Path("game", file)
    before = path.read_bytes()
    path.write_bytes(before.replace(b"1", b"2").replace(b"3", b"4").replace(b"Answer", b"Reply"))
    assert f"game/{file} has changed" in cli("resume", "s", status=2)
    path.write_bytes(before)
    Path("game/parts/rates.py").write_bytes(b"# For each point.\r\nRATE = 1\r\n")
    Path("game/figures.py").write_text("added = 'since'")
    cli("resume", "s", "--no-analysis")
    assert paid() == ["17.00", "17.00"]


def test_the_stored_task_verifies_when_told_to_and_runs_at_no_other_time(cli):
    two_files(cli)
    Path("game/prize.txt").write_text("4")
    assert "game/prize.txt has changed since. To run the copy" in cli("verify", "s", status=1)
    cli("verify", "s", "--stored-task")

    write_task("pass", above=f"open({str(Path('ran').resolve())!r}, 'w').close()")
    simulate(cli, out="t")
    shutil.rmtree("game")
    Path("ran").unlink()
    cli("pay", "t")
    cli("export", "t", "--out", "exported")
    cli("analyze", "t")
    assert "add --stored-task" in cli("verify", "t", status=2)
    assert not Path("ran").exists()
    cli("verify", "t", "--stored-task")
    assert Path("ran").exists()


def test_the_journal_keeps_the_task_and_neither_its_data_nor_more_than_its_limit(cli, monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 5000)
    write_task("pass")
    Path("game/film.bin").write_bytes(b"\xff" * 6000)
    Path("game/.task.py.swp").touch()
    simulate(cli, out="game/pilot")
    assert "only a checksum of film.bin" in simulate(cli)
    assert list(events("s", "session")[0].data["sources"]["game"]) == ["film.bin", "pages.txt", "task.py"]
    for name in ("../x.py", "C:x.py", "/x.py", r"a\..\..\x.py"):
        with pytest.raises(InputError, match="outside the task's folder"):
            sources.restore({name: sources.Source(digest="", text="")}, Path("game"))


def test_an_old_session_resumes_with_its_slips_and_a_new_one_does_not_start(cli):
    stored = FIXTURES / "format-1" / "own-task"
    shutil.copytree(stored / "slips", "slips")
    Path("s").mkdir()
    shutil.copy(stored / "stopped.db", "s/session.db")
    cli("resume", "s", "--no-analysis")
    assert paid() == ["0.00", "2.91"]
    assert [rows(f"s/{name}") for name in ("choices.csv", "payments.csv")] == [
        rows(stored / name) for name in ("choices.csv", "payments.csv")
    ]
    cli("verify", "s")
    assert "holds no copy" in cli("verify", "s", "--stored-task", status=2)
    assert "Did you mean 'paid'?" in cli("check", "slips", status=2)
