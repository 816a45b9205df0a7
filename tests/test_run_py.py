import os
import runpy
import subprocess
import sys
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


@pytest.mark.skipif(sys.platform == "win32", reason="& is a Unix shell's")
def test_programs_hear_ctrl_c_although_the_tests_were_started_in_the_background():
    child = "import signal; print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)"
    tests = f"import conftest, subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    env = os.environ | {"PYTHONPATH": f"{ROOT / 'tests'}:{ROOT / 'tests' / 'support'}"}
    command = ["sh", "-c", '"$0" -c "$1" & wait', sys.executable, tests]
    assert subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout == "True\n"


@pytest.fixture
def machine(monkeypatch):
    """Has the Pythons that are named. Returns what run.py's functions see."""
    names = RUN["set_up"].__globals__

    def having(*versions):
        monkeypatch.setitem(names, "VENV", Path.cwd() / ".venv")
        monkeypatch.setitem(names, "PYTHON", Path("absent"))
        monkeypatch.setitem(names, "succeeds", lambda command, *_: str(command).removeprefix("python") in versions)
        return names

    return having


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has `py -3.13`")
@pytest.mark.parametrize(
    ("versions", "chosen"), [(("3.14", "3.13", "3.12"), "3.12"), (("3.14", "3.13"), "3.13"), (("3.10", "3.14"), "3.14")]
)
def test_a_python_that_can_open_a_window_is_preferred(machine, versions, chosen):
    assert machine(*versions)["best_python"]() == [f"python{chosen}"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has `py -3.13`")
@pytest.mark.parametrize(
    ("there", "online", "ends_as"),
    [(("3.13",), True, "old"), (("3.11",), True, "new"), (("3.11",), False, "old"), (("3.11", "absent"), True, "old")],
    ids=["no better Python", "a better one", "a better one, offline", "a better one, while a room is served"],
)
def test_venv_changes_over_to_a_python_with_a_window_only_if_that_is_safe(machine, monkeypatch, there, online, ends_as):
    def install(_):
        if not Path(".venv").exists():
            Path(".venv").mkdir()
            Path(".venv/made").write_text("new")
            if not online:
                sys.exit("pip could not install typelab.")

    names = machine(*there)
    monkeypatch.setitem(names, "install", install)
    Path(".venv").mkdir()
    Path(".venv/made").write_text("old")
    Path(".venv", names["NO_WINDOW"]).touch()
    names["set_up"](set())
    assert Path(".venv/made").read_text() == ends_as
    assert [path.name for path in Path().iterdir()] == [".venv"]
