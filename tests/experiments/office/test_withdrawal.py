"""Erasure is checked on the bytes of every file, for texts and numbers that were planted as answers."""

import io
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from helpers import ROOT, SHORT, attend, events, rows
from own import write_task

import typelab
from experiments.errors import InputError
from experiments.session.journal import Journal
from experiments.tasks import find_task

FIXTURES = ROOT / "tests" / "fixtures"
PLANTED = "Zoë lives in Quokka Lane", 918273645
DIARY = """
class Write(View[str], frozen=True):
    def any_answer(self, stream):
        return f"secret{stream.integer(10**9, 10**10)}"

class Note(Row, frozen=True):
    table = "notes"
    text: str = Field(description="What was written")
"""


def holding(folder, *planted):
    """The files with any of these in them, in any of the forms in which typelab writes text."""
    forms = [form for p in map(str, planted) for form in (p.encode(), json.dumps(p)[1:-1].encode())]
    files = (file for file in Path(folder).rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix() for file in files if any(f in file.read_bytes() for f in forms)}


def snapshot(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file() and file.name != ".lock"}


def diary(body, base="Design"):
    write_task(body, base=base, above=DIARY)
    path = Path("game/task.py")
    path.write_text(path.read_text().replace("rows=(Answer,)", "rows=(Answer, Note)"))


@pytest.fixture
def study():
    """Two subjects on two days. The first's answers are planted, and reach rows, stakes and the second day's header."""
    diary("""
        text = await seat.ask(Write())
        number = await seat.ask(AskNumber(title="Q", text="Pick.", low=0, high=999_999_999))
        seat.record(Answer(value=number))
        seat.record(Note(text=text))
        seat.stake(Stake(label=f"{text} {number}", amount=Decimal("1.255"), pool=ALL))
        seat.stake(Stake(label="luck", amount=3, pool=Pool(name="luck"), lottery=Lottery(tickets=1, out_of=2)))
    """)
    path = Path("game/task.py")
    path.write_text(path.read_text().replace("def match_count", "def day_count"))

    def plant(view):
        return {"Write": PLANTED[0], "AskNumber": PLANTED[1]}.get(type(view).__name__)

    for day in (1, 2):
        attend("S1", f"study/a{day}", task=find_task("game"), meddle=plant)
        attend("S2", f"study/b{day}", task=find_task("game"))
    assert {"a1/session.db", "a1/notes.csv", "a2/receipts.html"} <= holding("study", *PLANTED)
    return Path("study")


def test_every_trace_goes_and_the_money_and_the_others_stay(cli, study):
    cli("pay", study, "--adjust", "s1", "0.50", "--reason", "Quokka bus fare")
    shutil.copytree("study/a1", "study/old/a1")
    shutil.copy("study/a2/session.db", "study/a2/session - Copy.bak")
    shutil.copy("study/a1/notes.csv", "study/a1/notes (2).csv")
    shutil.copy("study/a1/notes.csv", "study/a1/.notes.csv.77.tmp")
    with closing(sqlite3.connect("study/a1/session.db")) as db:  # leaves the text on free pages
        db.executescript(f"PRAGMA secure_delete = OFF; CREATE TABLE t AS SELECT '{PLANTED[0] * 900}'; DROP TABLE t")
    Path("study/mine.txt").write_text(f"One wrote: {PLANTED[0]}", encoding="utf-8")
    cli("export", study)
    money, others = [rows(f"study/a{day}/payments.csv") for day in (1, 2)], snapshot("study/b2")
    with closing(sqlite3.connect("study/a1/session.db")) as db:
        digests = [digest for (digest,) in db.execute("SELECT digest FROM events WHERE kind = 'answered'")]

    said = cli("withdraw", study, "--subject", "s1", "--yes").partition("NOT erased")[2]

    assert holding(study, *PLANTED, "Quokka", *digests) == {
        "mine.txt",
        "export-csv/notes.csv",
        "export-csv/choices.csv",
    }
    assert "mine.txt: holds a text" in said
    assert "export-csv: an export" in said
    assert [rows(f"study/a{day}/payments.csv") for day in (1, 2)] == money
    assert snapshot("study/b2") == others
    assert "Subject S1 withdrew on" in cli("verify", study)
    loaded = typelab.load(study)
    assert set(loaded.choices["subject"]) == {"S2"}
    assert set(loaded.tables["subjects"].query("withdrawn")["subject"]) == {"S1"}
    with pytest.raises(InputError, match="has withdrawn"):
        attend("S1", "study/again", task=find_task("game"))


@pytest.mark.parametrize("typed", ["", "no\n", "\n"])
def test_it_asks_first(cli, study, monkeypatch, typed):
    before = snapshot(study)
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    assert "Nothing was erased" in cli("withdraw", study, "--subject", "S1", status=2)
    assert "no subject 'S3'" in cli("withdraw", study, "--subject", "S3", "--yes", status=2)
    with Journal.open(study / "a2", write=True):
        assert "running in another program" in cli("withdraw", study, "--subject", "S1", "--yes", status=2)
    assert snapshot(study) == before
    monkeypatch.setattr(sys, "stdin", io.StringIO("Yes\n"))
    cli("withdraw", study, "--subject", "S1")
    assert holding(study, *PLANTED) == set()


def test_one_session_is_erased_alone_and_names_the_other_day(cli, study):
    said = cli("withdraw", "study/a2", "--subject", "S1", "--yes")
    assert holding("study/a2", *PLANTED) == set()  # not even the first day's stakes, which it had brought forward
    assert "session.db" in holding("study/a1", *PLANTED)
    assert 'their day 1. Erase it with: typelab withdraw "study"' in said
    assert set(typelab.load(study).choices["subject"]) == {"S2"}


def test_an_erased_first_day_leaves_no_stakes_in_the_second(cli, study):
    money = rows("study/a2/payments.csv")
    cli("withdraw", "study/a1", "--subject", "S1", "--yes")
    assert PLANTED[0] not in str(events("study/a2", "session"))
    assert rows("study/a2/notes.csv")[0]["text"] == PLANTED[0]  # the second day's own answer
    assert rows("study/a2/payments.csv") == money
    assert "withdrew from an earlier day" in cli("verify", study)


def test_a_backup_that_is_put_back_is_noticed_and_not_analysed(cli, study):
    shutil.copytree("study/a1", "backup")
    cli("withdraw", study, "--subject", "S1", "--yes")
    shutil.copytree("backup", "study/a1", dirs_exist_ok=True)
    assert "still holds their answers" in cli("verify", study, status=1)
    assert "still holds the answers of S1" in cli("status", study)
    assert set(typelab.load(study).choices["subject"]) == {"S2"}
    cli("withdraw", study, "--subject", "S1", "--yes")
    assert holding(study, *PLANTED) == set()
    assert len(events("study/a2", "withdrawn")) == 1
    cli("verify", study)


def test_a_withdrawal_does_not_launder_a_changed_journal(cli, study):
    with closing(sqlite3.connect("study/a1/session.db")) as db:
        db.executescript("""DROP TRIGGER no_update; UPDATE events SET data = '{"fee":"50"}' WHERE kind = 'check_in'""")
    cli("withdraw", study, "--subject", "S1", "--yes")
    assert holding(study, *PLANTED) == set()
    assert "had been altered at event 2" in cli("verify", "study/a1", status=1)


def test_a_file_that_excel_holds_is_not_passed_over(cli, study, monkeypatch):
    replace = Path.replace

    def held(draft, target):
        if Path(target).name == "notes.csv":
            raise PermissionError
        return replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held)
        assert "run this command again" in cli("withdraw", study, "--subject", "S1", "--yes", status=2)
    assert "cut short" in cli("status", study)
    cli("withdraw", study, "--subject", "S1", "--yes")
    assert holding(study, *PLANTED) == set()


KILLER = """
import os, shutil, sys
from pathlib import Path
from experiments.office import withdrawal
from experiments.tasks import task_of

def die_at(step):
    count = iter(range(10**6))
    def hook(event, arguments):
        if event in ("os.rename", "os.remove", "os.chmod") and next(count) == step:
            os._exit(9)
    sys.addaudithook(hook)

for step in range(0, 10**3, 7):
    folder = Path(shutil.copytree("study", f"killed/{step}"))
    plan = withdrawal.prepare(folder, "S1", Path("none"))
    if not os.fork():
        die_at(step)
        withdrawal.carry_out(plan, task_of)
        os._exit(0)
    if os.waitstatus_to_exitcode(os.wait()[1]) != 9:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_step_loses_no_money_and_the_same_command_finishes(cli, study):
    money = cli("status", study).partition("Money")[2].split()
    subprocess.run([sys.executable, "-c", KILLER], check=True)
    killed = list(Path("killed").iterdir())
    assert len(killed) > 5
    for folder in killed:
        said = cli("status", folder)
        assert said.partition("Money")[2].split()[: len(money)] == money
        assert "cut short" in said or holding(folder, *PLANTED) in (set(), holding(study, *PLANTED))
        cli("withdraw", folder, "--subject", "S1", "--yes")
        assert holding(folder, *PLANTED) == set()
        assert [file for file in folder.rglob(".*") if file.name != ".lock"] == []
        cli("verify", folder)


def test_partners_keep_what_they_saw_and_no_more_until_they_withdraw_too(cli):
    diary(
        """
        seen, unseen = await seat.ask(Write()), await seat.ask(Write())
        seat.record(Note(text=seen))
        seat.record(Note(text=unseen))
        (other,) = await seat.exchange({"message": seen, "private": (unseen, int(unseen[6:]) + 1)})
        await seat.ask(Say(title="They wrote", text=other.value["message"]))
        """,
        "GroupDesign",
    )
    cli("simulate", "game", "--subjects", 4, "--seed", 1, "--out", "s", "--no-analysis")
    seen, unseen = (row["text"] for row in rows("s/notes.csv") if row["subject"] == "1")
    (pair,) = (group for event in events("s", "met") for group in event.data.get("groups", ()) if "1" in group)
    cli("withdraw", "s", "--subject", "1", "--yes")
    assert holding("s", seen) == {"session.db"}
    assert holding("s", unseen, int(unseen[6:]) + 1) == set()
    cli("verify", "s")
    cli("withdraw", "s", "--subject", next(subject for subject in pair if subject != "1"), "--yes")
    assert holding("s", seen) == set()
    cli("verify", "s")


def test_of_a_strategy_only_the_entry_that_was_played_stays(cli):
    write_task(
        """
        for number in range(3):
            (other,) = await seat.exchange([10 * number + entry for entry in range(3)])
            seat.record(Answer(value=other.value[number]))
        """,
        "GroupDesign",
    )
    cli("simulate", "game", "--subjects", 2, "--seed", 1, "--out", "s", "--no-analysis")
    cli("withdraw", "s", "--subject", "1", "--yes")
    told = [event.data["value"] for event in events("s", "told") if event.subject == "1"]
    assert told == [[0, None, None], [None, 11, None], [None, None, 22]]
    cli("verify", "s")


def test_a_program_that_played_with_nobody_else_keeps_no_mirror_of_the_moves(cli):
    attend("S1", "s", task=find_task("dilemma"), design=SHORT["dilemma"])
    cli("withdraw", "s", "--subject", "S1", "--yes")
    assert [row for row in rows("s/choices.csv") if "S1" in (row["subject"], row["partner"])] == []
    assert "S1" not in {event.subject for event in events("s", "told")}
    cli("verify", "s")


@pytest.mark.parametrize("name", ["bandit", "dilemma", "investment", "several-tasks"])
def test_sessions_of_the_first_release(cli, name):
    shutil.copytree(FIXTURES / "format-1" / name, "s")
    cli("pay", "s")
    tables = {path: rows(path) for path in Path("s").rglob("*.csv") if path.stem not in ("codebook", "subjects")}
    said = cli("withdraw", "s", "--subject", "simulated-1", "--yes")
    for path, before in tables.items():
        kept = [row for row in before if row["subject"] != "simulated-1" or path.stem == "payments"]
        assert (rows(path) if path.exists() else []) == kept
    for journal in Path("s").rglob("session.db"):
        kinds = {event.kind for event in events(journal) if event.subject == "simulated-1"}
        assert not kinds & {"shown", "answered", "row", "draw", "note"}
    assert "Subject simulated-1 withdrew" in cli("verify", "s")
    if name == "bandit":
        assert [(file.name, file.stat().st_size) for file in Path("s/gaze").iterdir()] == [("manifest.jsonl", 0)]
        assert "Host PC: RLW4TWR5.EDF" in said
        assert "Host PC: RLW4TWR5.EDF" in cli("withdraw", "s", "--subject", "simulated-1", "--yes")


def test_a_stations_recordings_go_too_and_a_neighbours_stay(cli):
    shutil.copytree(FIXTURES / "format-1" / "dilemma", "s")
    session = events("s", "session")[0].data["session"]
    for seat, file in ((1, "AAAA1111"), (2, "BBBB2222")):
        (folder := Path(f"data/stations/{session}-seat{seat}/gaze")).mkdir(parents=True)
        entry = {"file": f"{file}.EDF", "subject": f"seat {seat}", "opened": "2027-01-01T10:00:00Z"}
        (folder / "manifest.jsonl").write_text(json.dumps(entry) + "\n")
        for name in (f"{file}.EDF", f"{file.lower()}.asc"):
            (folder / name).write_text(f"gaze of seat {seat}")
    cli("withdraw", "s", "--subject", "simulated-1", "--yes")
    assert (len(holding("data", "seat 1")), len(holding("data", "seat 2"))) == (0, 3)


def test_an_unfinished_session_is_closed_first(cli):
    shutil.copytree(FIXTURES / "format-1" / "unfinished", "s")
    subject = rows("s/payments.csv")[0]["subject"]
    assert "--close" in cli("withdraw", "s", "--subject", subject, "--yes", status=2)
    cli("pay", "s", "--close")
    before = rows("s/payments.csv")
    cli("withdraw", "s", "--subject", subject, "--yes")
    assert rows("s/payments.csv") == before
    cli("verify", "s")


def test_reports_made_from_the_session_are_deleted_and_others_stay(cli):
    Path("d.toml").write_text('experiment = "choice"\n[choice]\nrounds = 6\n')
    for seed, out in ((1, "study/one"), (2, "study/two")):
        cli("simulate", "urns", "--subjects", 3, "--seed", seed, "--design", "d.toml", "--out", out, "--no-analysis")
    cli("analyze", "study", "--no-verdict")
    cli("analyze", "study/two", "--no-verdict")
    cli("withdraw", "study/one", "--subject", "2", "--yes")
    assert {file.parts[1] for file in Path("study").rglob("*") if file.suffix == ".json" or file.stem == "report"} == {
        "two"
    }
