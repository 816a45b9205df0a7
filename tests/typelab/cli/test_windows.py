"""What differs on Windows, as far as it can be brought about elsewhere."""

import logging
import threading
from pathlib import Path

import pytest
from helpers import rows

from typelab.cli.wiring.console import logging_apart


def test_a_file_that_a_virus_scanner_holds_for_a_moment_gets_its_own_name(cli, monkeypatch):
    scanned = set()

    def held_once(move):
        def moved(source, target):
            if source not in scanned:
                scanned.add(source)
                raise PermissionError(13, "in use")
            return move(source, target)

        return moved

    monkeypatch.setattr(Path, "replace", held_once(Path.replace))
    monkeypatch.setattr(Path, "rename", held_once(Path.rename))
    monkeypatch.setattr("time.sleep", lambda _: None)
    cli("simulate", "urns", "--subjects", 1, "--seed", 1, "--out", "s", "--no-analysis")
    assert Path("s/session.new") in scanned
    assert len(rows("s/payments.csv")) == 1
    assert not list(Path("s").glob("*(2)*"))


@pytest.mark.parametrize(
    "line",
    [r'folders.data = "C:\Users\lab"', r'folders.data = "D:\data"', r'folders.data = "D:\new"', r'font = "D:\f.ttf"'],
)
def test_backslashes_in_a_path_are_explained(cli, line):
    Path("typelab.toml").write_text(line)
    assert r"as 'D:\lab'" in cli("run", "urns", status=2)


def test_a_task_cannot_have_the_name_of_a_device(cli):
    assert "Windows keeps the name" in cli("new", "aux", status=2)


def test_a_console_that_is_held_does_not_hold_the_room():
    released, written = threading.Event(), []

    class Console(logging.Handler):
        def emit(self, record):
            written.append((released.wait(5), record.getMessage()))

    log = logging.getLogger("typelab")
    log.handlers = [Console()]
    with logging_apart():
        log.warning("seat %d", 3)
        released.set()
    assert written == [(True, "seat 3")]
