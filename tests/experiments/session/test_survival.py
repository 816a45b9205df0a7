"""Faults that must not cost data."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import INVESTMENT, attend, carry_on, events, in_money_round, money_points, play, rows, texts_for

from experiments.errors import InputError
from experiments.session.admission import admit, open_session
from experiments.session.journal import Journal
from experiments.session.players import Stopped
from experiments.session.study import Study
from experiments.session.task import Task
from experiments.session.views import CannotSave, QuizQuestion
from experiments.tasks.investment.rules import Rules

ONE_DAY = {"days": 1}


def test_each_answer_is_on_disk_before_the_next_screen():
    behind = []

    def look(view):
        kinds = [event.kind for event in events("s", "shown", "answered")]
        behind.append(
            (kinds[-1], kinds.count("shown") - kinds.count("answered"), kinds.count("answered") - len(behind))
        )

    attend("a", "s", design={"days": 1, "max_practice_games": 0}, meddle=look)
    assert set(behind) == {("shown", 1, 0)}


def test_a_resume_shows_the_same_offer_and_flags_that_row():
    attend("a", "whole", study="other", design=ONE_DAY)
    attend("a", "s", design=ONE_DAY, meddle=in_money_round(4, Stopped()))
    carry_on("s")
    assert money_points("s") == money_points("whole")
    assert [(r["round"], r["practice"]) for r in rows("s/choices.csv") if r["interrupted"] == "1"] == [("4", "0")]


def test_a_crash_of_the_script_loses_no_acknowledged_answer(cli):
    with pytest.raises(ZeroDivisionError):
        attend("a", "s", design=ONE_DAY, meddle=in_money_round(9, ZeroDivisionError()))
    cli("pay", "s")
    assert len(money_points("s")) == 8


def test_an_answer_that_was_not_offered_is_never_recorded():
    with pytest.raises(ValueError, match="1 or 2"):
        attend("a", "s", meddle=lambda view: 3 if hasattr(view, "payoffs") else None)
    assert 3 not in [event.data["values"].get("choice") for event in events("s", "row")]


def test_quiz_attempts_are_recorded_and_explained():
    explanations = []

    def blunder(view):
        if isinstance(view, QuizQuestion) and view.number == 1:
            explanations.append(view.explanation)
            return 17 if view.attempt < 3 else None
        return None

    attend("a", "s", meddle=blunder)
    attempts = [(r["attempt"], r["answer"], r["correct"]) for r in rows("s/quiz.csv") if r["question"] == "first_round"]
    assert attempts == [("1", "17", "0"), ("2", "17", "0"), ("3", "4000", "1")]
    assert explanations[0] is None
    assert "4,000" in explanations[1]


def test_a_full_disk_pauses_the_session_until_there_is_room(cli):
    attend("a", "whole", study="other", design=ONE_DAY)
    study = Study(Path("study"))
    journal = open_session(INVESTMENT, study, admit(INVESTMENT, study, "a", texts_for(days=1), True), Path("s"), 1)
    journal._db.execute("PRAGMA max_page_count = 20")  # SQLite's own "database or disk is full"
    reasons = []

    def free_space(view):
        if not isinstance(view, CannotSave):
            return None
        reasons.append(view.reason)
        if len(reasons) == 2:
            journal._db.execute("PRAGMA max_page_count = 100000")
        return "retry"

    play(journal, meddle=free_space)
    assert ["full" in reason for reason in reasons] == [True, True]
    assert money_points("s") == money_points("whole")
    cli("verify", "s")


def test_a_table_that_is_open_in_excel_is_written_beside_it(cli, monkeypatch):
    attend("a", "s", design=ONE_DAY)
    move = Path.replace

    def locked(source, target):
        if target.name == "payments.csv":
            raise PermissionError(13, "in use")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    assert "Use payments (2).csv" in cli("pay", "s", "--adjust", "a", "1", "--reason", "x")
    assert rows("s/payments (2).csv")[0]["adjustments"] == "1.00"


def test_a_changed_script_is_refused(cli, monkeypatch):
    attend("a", "s", design=ONE_DAY, meddle=in_money_round(4, Stopped()))
    before = len(events("s"))
    monkeypatch.setattr(Task, "fingerprint", lambda self: "another")
    assert "has changed" in cli("resume", "s", status=2)
    monkeypatch.setattr(Rules, "payoffs", lambda self, state, first, second: (1, 2))
    assert "departs from event" in cli("resume", "s", "--changed-script", status=2)
    assert len(events("s")) == before
    cli("pay", "s")  # tables and payments need no script
    assert len(money_points("s")) == 3


def test_the_fingerprint_follows_code_but_not_comments(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    prints = []
    for number, body in enumerate(["return 1", "return 1  # why\n", "return 2"]):
        Path(f"script_{number}.py").write_text(f"async def play(seat, design):\n    {body}\n")
        monkeypatch.syspath_prepend(tmp_path)
        prints.append(replace(INVESTMENT, play=__import__(f"script_{number}").play).fingerprint())
    assert prints[0] == prints[1] != prints[2]


def test_a_session_is_never_overwritten(cli):
    attend("a", "s")
    before = Path("s/session.db").read_bytes()
    assert "never overwritten" in cli("simulate", "investment", "--subjects", 1, "--seed", 1, "--out", "s", status=2)
    assert "never overwritten" in cli("run", "investment", "--subject", "b", "--out", "s", status=2)
    assert Path("s/session.db").read_bytes() == before


@pytest.mark.parametrize("statement", ["DELETE FROM events", "UPDATE events SET data = '{}'"])
def test_the_journal_is_append_only(statement):
    attend("a", "s")
    with closing(sqlite3.connect("s/session.db")) as db, pytest.raises(sqlite3.IntegrityError, match="append-only"):
        db.execute(statement)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("DROP TRIGGER no_update; UPDATE events SET data = '{\"fee\":\"50\"}' WHERE kind = 'check_in'", "event 2"),
        ("DROP TRIGGER no_delete; DELETE FROM events WHERE id = 30", "event 31"),
        ("DROP TRIGGER no_delete; DELETE FROM events WHERE id > 200", "payments.csv differs"),
    ],
)
def test_verify_notices_an_edited_journal(cli, change, message):
    attend("a", "s", design={"days": 1, "max_practice_games": 3, "game": {"rounds": 30}})
    with closing(sqlite3.connect("s/session.db")) as db:
        db.executescript(change)
    assert message in cli("verify", "s", status=1)


def test_verify_notices_edited_and_missing_files(cli):
    attend("a", "s", design=ONE_DAY)
    payments = Path("s/payments.csv")
    payments.write_text(payments.read_text().replace("5.00", "6.00"))
    Path("s/choices.csv").unlink()
    printed = cli("verify", "s", status=1)
    assert "payments.csv differs from the journal at line 2" in printed
    assert "choices.csv is missing" in printed
    cli("pay", "s")
    cli("verify", "s")


def test_verify_notices_a_rigged_draw(cli, monkeypatch):
    with monkeypatch.context() as rigged:
        rigged.setattr("experiments.session.runner.committed_value", lambda secret, draw: 0)
        attend("a", "s", design={"days": 1, "lottery_prize": 1})
    assert "is recorded as 0" in cli("verify", "s", status=1)


def test_foreign_and_future_files_are_explained():
    attend("a", "s")
    with closing(sqlite3.connect("s/session.db")) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="Upgrade typelab"):
        Journal.open(Path("s"))
    Path("s/session.db").write_text("not a database, but long enough to have a header of its own" * 9)
    with pytest.raises(InputError, match="Cannot read"):
        Journal.open(Path("s"))
