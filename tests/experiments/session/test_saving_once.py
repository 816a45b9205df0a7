"""Failing syncs, a drive that comes back, and sheets that are open in another program."""

import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from faults_disk import syncs_failing, take_away
from helpers import INVESTMENT, attend, events, play, rows, texts_for

from experiments.errors import InputError
from experiments.files import write_text
from experiments.session.admission import admit, open_session
from experiments.session.journal import REMEMBERED, Journal, StorageError
from experiments.session.outputs import write_outputs
from experiments.session.record import Record
from experiments.session.study import Study
from experiments.session.views import CannotSave

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these faults are made with Linux's means")
ONE_DAY = {"days": 1, "max_practice_games": 0}
S = Path("s")


def opened():
    study = Study(Path("study"))
    return open_session(INVESTMENT, study, admit(INVESTMENT, study, "a", texts_for(**ONE_DAY), True), S, 1)


def numbers():
    with Journal.open(S) as journal:
        assert journal.first_altered() is None
        return [event.data["n"] for event in journal.events("stake")]


def save(journal, n):
    journal.append("stake", {"n": n})
    journal.commit()


def test_a_commit_whose_sync_fails_is_stored_once_and_counts_only_when_a_sync_succeeds():
    with Journal.create(S, {}) as journal:
        with syncs_failing(lambda: True):
            for attempt in (lambda: save(journal, 1), journal.commit, lambda: save(journal, 2), journal.commit):
                with pytest.raises(StorageError, match="Do not enter it again"):
                    attempt()
        save(journal, 3)
        with syncs_failing(lambda: True), pytest.raises(StorageError):
            save(journal, 4)
        journal.discard()
        save(journal, 5)
    assert numbers() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("fault", ["sync", "drive"])
def test_a_session_whose_every_save_fails_twice_pays_the_same(cli, fault):
    attend("a", "calm", study="other", design=ONE_DAY)
    journal, refusals, away = opened(), [], []

    def meddle(view):
        if not isinstance(view, CannotSave):
            away.append(take_away(S) if fault == "drive" else lambda: None)
            return None
        refusals.append(view.reason)
        if len(refusals) % 2 == 0:
            away.pop()()
        return "retry"

    with syncs_failing(lambda: fault == "sync" and bool(away)):
        play(journal, meddle=meddle)
    assert len(refusals) == 2 * len(events(S, "answered")) > 30
    assert [e.data for e in events(S, "stake")] == [e.data for e in events("calm", "stake")]
    assert rows("s/payments.csv") == rows("calm/payments.csv")
    cli("verify", S)


def test_a_drive_that_comes_back_is_locked_again_and_nothing_is_made_in_its_absence():
    with opened() as journal:
        bring_back = take_away(S)
        with pytest.raises(StorageError, match="reconnect the drive"):
            save(journal, 1)
        with pytest.raises(InputError, match="the folder is gone"):
            write_outputs(Record(journal))
        assert not S.exists()
        bring_back()
        with Journal.open(S, write=True), pytest.raises(StorageError, match="running in another program"):
            journal.commit()
        journal.commit()
        with pytest.raises(InputError, match="running in another program"):
            Journal.open(S, write=True)
        for pragma, value in (("synchronous", 3), ("fullfsync", 1)):
            assert journal._db.execute(f"PRAGMA {pragma}").fetchone() == (value,)
    assert numbers() == [1]


def test_a_commit_reaches_past_the_drives_cache_on_macos():
    with Journal.create(S, {}) as journal:
        assert journal._db.execute("PRAGMA fullfsync").fetchone() == (1,)


@pytest.mark.parametrize("lost", [2, REMEMBERED + 1])
def test_a_drive_that_comes_back_without_the_last_events_gets_them_again_or_is_refused(lost):
    with Journal.create(S, {}) as journal:
        shutil.copytree(S, "older")
        for n in range(lost):
            journal.append("stake", {"n": n})
        journal.commit()
        shutil.rmtree(S)
        Path("older").rename(S)
        if lost > REMEMBERED:
            with pytest.raises(StorageError, match="an old or a changed copy"):
                save(journal, lost)
        else:
            save(journal, lost)
    assert numbers() == ([] if lost > REMEMBERED else [0, 1, 2])


@contextmanager
def open_in_excel(monkeypatch, *names):
    move = Path.replace

    def held(source, target):
        if target.name in names:
            raise PermissionError(13, "in use")
        return move(source, target)

    with monkeypatch.context() as excel:
        excel.setattr(Path, "replace", held)
        yield


def test_no_stale_sheet_is_left_to_pay_from(cli, monkeypatch):
    def adjust():
        return cli("pay", S, "--adjust", "a", "1", "--reason", "x")

    def sheets():
        return {file.name: rows(file)[0]["adjustments"] for file in S.glob("payments*.csv")}

    attend("a", S, design=ONE_DAY)
    with open_in_excel(monkeypatch, "payments.csv", "choices.csv"):
        assert all("Use payments (2).csv" in adjust() for _ in range(2))
    assert sheets() == {"payments.csv": "0.00", "payments (2).csv": "2.00"}
    assert not (S / "choices (2).csv").exists()  # the one that is open is still right
    with open_in_excel(monkeypatch, "payments (2).csv"):
        assert "payments (2).csv is open in another program and is out of date. Use payments.csv" in adjust()
    assert "payments (2).csv is out of date" in cli("verify", S, status=1)
    cli("pay", S)
    assert sheets() == {"payments.csv": "3.00", "payments (2).csv": "3.00"}
    cli("verify", S)


def test_somebodys_own_file_with_such_a_name_is_left_alone(cli):
    attend("a", S, design=ONE_DAY)
    own = [S / "payments (2).csv", Path("result (2).json")]
    for file in own:
        file.write_text("my notes")
    cli("pay", S)
    write_text(Path("result.json"), "my notes\nand more")
    assert [file.read_text() for file in own] == ["my notes"] * 2
