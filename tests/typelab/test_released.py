"""A program written against a release keeps working. The fixtures were made by commit b262767, and only ever grow."""

import json
import shutil
from hashlib import sha256
from pathlib import Path

import pytest
from helpers import ROOT
from surface import surface

import typelab
from analysis.models import MODELS

RELEASED = ROOT / "tests" / "fixtures" / "released"
STOPPED = ROOT / "tests" / "fixtures" / "format-1" / "stopped"
SIMULATED, FINISHED = (
    json.loads(path.read_text()) for path in (RELEASED / "simulations.json", STOPPED / "finished.json")
)


def digests(folder):
    return {path.name: sha256(path.read_bytes()).hexdigest() for path in Path(folder).glob("*.csv")}


def test_every_released_command_flag_route_key_and_name_is_still_there():
    options = {f"option {name} {option.name}" for name, model in MODELS.items() for option in model.options}
    assert set((RELEASED / "names.txt").read_text("utf-8").splitlines()) - options - set(surface()) == set()


@pytest.mark.parametrize("task", SIMULATED)
def test_a_seed_gives_the_files_that_it_gave_byte_for_byte(task):
    typelab.simulate(task, 4, seed=7, out="s")
    assert digests("s") == SIMULATED[task]


@pytest.mark.parametrize("task", FINISHED)
def test_a_stopped_session_resumes_with_no_flag_and_ends_as_it_would_have(cli, task):
    shutil.copytree(STOPPED / "coin", "coin")
    Path("s").mkdir()
    shutil.copy(STOPPED / f"{task}.db", "s/session.db")
    cli("resume", "s", "--no-analysis")
    assert digests("s") == FINISHED[task]
    cli("verify", "s")


def test_an_own_task_that_has_changed_what_it_showed_does_not_resume(cli):
    script = Path(shutil.copytree(STOPPED / "coin", "coin")) / "task.py"
    script.write_text(script.read_text().replace("Which side?", "Which?"))
    Path("s").mkdir()
    shutil.copy(STOPPED / "coin.db", "s/session.db")
    assert "departs from event" in cli("resume", "s", status=2)
