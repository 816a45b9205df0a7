import logging
import os
import subprocess
import sys
import threading
import time

import pytest

from analysis.core.executor import local, side_by_side, spread
from experiments.errors import InputError


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(local, "cores", lambda: 2)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(local, "LONG_ENOUGH_TO_TELL_S", 0)
    monkeypatch.setattr(local, "WORTH_PROCESSES_S", 0)


def test_a_little_python_work_stays_in_this_thread():
    assert spread(lambda _: threading.get_ident(), range(9), work="python") == [threading.get_ident()] * 9


def test_much_python_work_moves_to_processes_and_keeps_its_order(impatient):
    found = spread(lambda n: (sum(range(500_000)) * 0 + n, os.getpid()), range(6), work="python")
    assert [n for n, _ in found] == list(range(6))
    assert [pid == os.getpid() for _, pid in found] == [True] + [False] * 5


def test_work_that_cannot_be_sent_stays_here(impatient):
    lock = threading.Lock()
    found = spread(lambda _: (lock.locked(), sum(range(500_000)) and os.getpid()), range(3), work="python")
    assert found == [(False, os.getpid())] * 3


@pytest.mark.parametrize("work", ["compiled", "python", "long"])
def test_a_job_s_input_error_reaches_the_caller(work):
    def job(n):
        if n == 1:
            raise InputError("Job 1 is wrong.")
        time.sleep(600 * (work == "long"))  # the other process is ended, and not awaited

    with pytest.raises(InputError, match="Job 1 is wrong"):
        spread(job, range(2), work=work)


def test_a_script_without_a_main_guard_runs_once_and_hears_of_a_dead_process(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os\n"
        "from analysis.core.executor import local, spread\n"
        "local.cores = lambda: 2\n"
        "print('begun', flush=True)\n"
        "spread(os._exit, [1, 1], work='long')\n"
    )
    done = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True, timeout=120, check=False)
    assert done.stdout == "begun\n"
    assert "InputError: One of 2 worker processes died" in done.stderr


def test_only_the_outermost_work_reports_progress(monkeypatch, caplog):
    monkeypatch.setattr("analysis.core.executor.PROGRESS_EVERY_S", -1)

    def job(n):
        logging.getLogger("typelab").info("Inside")
        return sum(spread(abs, [-n, n], "Inner", work="long"))

    with caplog.at_level(logging.INFO, "typelab"):
        assert spread(job, range(3), "Outer") == [0, 2, 4]
    assert [text.partition(",")[0] for text in caplog.messages] == ["Outer: 1 of 3", "Outer: 2 of 3"]


def test_work_side_by_side_keeps_its_order_and_stops_when_another_part_fails():
    assert side_by_side(lambda n: sum(spread(abs, range(n))), [4, 2, 3]) == [6, 1, 3]

    def endless():
        while True:
            spread(abs, [1])

    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda work: work(), [lambda: 1 / 0, endless])
