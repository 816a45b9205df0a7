import runpy
from pathlib import Path

import pytest
from helpers import ROOT

RUN = runpy.run_path(str(ROOT / "run.py"))


@pytest.mark.parametrize(
    ("command", "lab", "extras"),
    [
        ("demo", None, set()),
        ("doctor --tracker-address=127.0.0.1", None, {"eyelink"}),
        ("run bandit --tracker eyelink", None, {"eyelink"}),
        ("fit logit x.csv --scheduler 127.0.0.1:1", None, {"cluster"}),
        ("analyze s --scheduler=127.0.0.1:1", b'[tracker]\r\nkind = "eyelink"', {"eyelink", "cluster"}),
        ("run bandit", "tracker = { kind='eyelink' }".encode("utf-16"), {"eyelink"}),
        ("doctor", b'[tracker]\naddress = "127.0.0.1"', {"eyelink"}),
        ("run bandit", b'[tracker]\n# kind = "eyelink"\nkind = "mouse"\naddress = "127.0.0.1"', set()),
    ],
)
def test_extras_follow_the_command_and_the_lab_file(command, lab, extras):
    if lab:
        Path("typelab.toml").write_bytes(lab)
    assert RUN["extras_for"](command.split()) == extras


def test_pip_runs_only_for_a_new_extra_and_keeps_the_earlier_ones(monkeypatch):
    names, installed = RUN["set_up"].__globals__, []
    for name, value in {"VENV": Path.cwd(), "PYTHON": Path.cwd(), "succeeds": lambda *_: True}.items():
        monkeypatch.setitem(names, name, value)
    monkeypatch.setattr("subprocess.call", lambda command, **_: installed.append(command[-1]))
    for extras in (set(), set(), {"eyelink"}, set(), {"cluster"}, {"eyelink", "cluster"}):
        RUN["set_up"](extras)
    assert installed == [".", ".[eyelink]", ".[cluster,eyelink]"]
