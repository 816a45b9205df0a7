"""Sessions stored by a release must open, whole, in every later one. Never regenerate these fixtures."""

import shutil
from hashlib import sha256
from pathlib import Path

import pytest
from helpers import ROOT, rows

from devices.gaze.manifest import Manifest
from experiments.tasks import TASKS

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.mark.parametrize("journal", sorted(FIXTURES.rglob("session.db")), ids=lambda path: path.parent.name)
def test_a_stored_session_gives_the_tables_and_payments_that_it_gave(cli, journal):
    Path("s").mkdir()
    shutil.copy(journal, "s")
    for script in journal.parent.glob("*/task.py"):
        shutil.copytree(script.parent, script.parent.name)
    cli("pay", "s")
    for stored in journal.parent.glob("*.csv"):
        now = rows(Path("s") / stored.name)
        assert [{name: row[name] for name in then} for row, then in zip(now, rows(stored), strict=True)] == rows(stored)
    cli("verify", "s", *["--stored-task"] * (journal.parent.name == "kept-task"))


def test_every_task_has_a_stored_session():
    assert set(TASKS) <= {folder.name for folder in FIXTURES.glob("format-*/*")}


def test_a_stored_manifest_still_names_its_recording():
    folder = FIXTURES / "format-1" / "bandit" / "gaze"
    (entry,) = Manifest(folder).entries()
    assert (entry.subject, entry.sha256) == ("simulated-1", sha256((folder / entry.file).read_bytes()).hexdigest())


def test_a_stored_study_still_knows_its_subjects_and_can_be_analysed(cli):
    shutil.copytree(FIXTURES / "format-1" / "investment", "study")
    assert "already taken part" in cli("run", "investment", "--subject", "SIMULATED-1", "--study", "study", status=2)
    assert "Subject simulated-1 is" in cli("analyze", "study/day2")
