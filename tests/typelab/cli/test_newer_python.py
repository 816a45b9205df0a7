"""A Python that PsychoPy does not support. On an older one, the tests pretend."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import attend, events

from experiments.lab import ScreenSettings
from experiments.session.sources import code_of
from experiments.station import window
from typelab.cli.wiring.checkup.screen import check_screen

REMEDY = "A window needs Python 3.11"


@pytest.fixture(autouse=True)
def _newer_python(monkeypatch):
    if sys.version_info < (3, 13):
        monkeypatch.setattr(window, "sys", SimpleNamespace(version_info=(3, 13), platform=sys.platform))
        monkeypatch.setattr(window, "find_spec", lambda _: None)


@pytest.mark.parametrize("command", ["run bandit --subject S1 --out new", "join 127.0.0.1:1 --seat 1 --code K7MPQ2"])
def test_asking_for_a_window_gets_one_line_and_leaves_nothing(cli, command, tmp_path):
    (line,) = cli(*command.split(), status=2).splitlines()
    assert REMEDY in line
    assert not list(tmp_path.iterdir())


def test_a_person_s_session_is_left_as_it_was(cli):
    folder = Path("session")
    with pytest.raises(ZeroDivisionError):
        attend("S1", folder, meddle=lambda view: 1 / 0)
    before = events(folder)
    assert REMEDY in cli("resume", folder, status=2)
    assert events(folder) == before


def test_the_doctor_gives_the_same_remedy():
    (finding,) = check_screen(ScreenSettings(), eyelink=False, timed=False)
    assert (finding.level, finding.topic) == ("PROBLEM", "display")
    assert finding.text.startswith(REMEDY)


@pytest.mark.parametrize("text", ["f'{a + 1:>{b}} {{é}} {f\"{c }\"}'", 'f"""é\n# {a !r} ü\nö"""'])
def test_every_python_gives_a_script_the_same_fingerprint(text):
    """Or else a room that began on one PC could not be resumed on another."""
    assert code_of(f"if é:\n    x = {text}  # why\n") == f"ifé:\n    x={text}\n\0".encode()
