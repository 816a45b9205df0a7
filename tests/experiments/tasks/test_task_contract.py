"""What every registered task must do. `typelab check` holds a lab's own task to the same contract."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import SHORT, events, rows

from experiments.session.design import RoomDesign, build_design
from experiments.tasks import TASKS, find_task
from typelab.cli.wiring.contract import contract

pytestmark = pytest.mark.parametrize("name", TASKS)

# typelab, frozen at the answer whose number is the first argument.
STOPS_ITSELF = """
import itertools, signal, sys
from experiments.session.players import Bot
from typelab.cli import main

respond, left = Bot.respond, itertools.count(int(sys.argv.pop(1)), -1)
def counted(*arguments):
    if not next(left):
        signal.raise_signal(signal.SIGSTOP)
    return respond(*arguments)
Bot.respond = counted
main()
"""


def simulate(cli, name, out, seed=3, subjects=2):
    cli("simulate", name, "--subjects", subjects, "--seed", seed, "--out", out, "--no-analysis")


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


@pytest.mark.parametrize("language", ["en", "de"])
def test_the_contract(name, language, tmp_path):
    task = find_task(name)
    findings = list(contract(task, build_design(task.design, SHORT[name] | {"language": language}, "test"), tmp_path))
    assert [finding.text for finding in findings if not finding.passed] == []
    assert len(findings) == len(task.bots) + 7 + issubclass(task.design, RoomDesign)


def test_the_papers_design_survives_kills_and_depends_on_the_seed_alone(cli, name):
    simulate(cli, name, "whole")
    arguments = ["simulate", name, "--subjects", "2", "--seed", "3", "--out", "s", "--pace", "0.002", "--no-analysis"]
    for _ in range(2):
        stopping = [sys.executable, "-c", STOPS_ITSELF, str(len(events("whole", "answered")) // 5), *arguments]
        with subprocess.Popen(stopping, stderr=subprocess.DEVNULL) as process:
            try:
                assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
                assert "running in another program" in cli("resume", "s", status=2)
            finally:
                process.kill()
        arguments = ["resume", "s", "--no-analysis"]
    cli(*arguments)
    assert tables("s") == tables("whole")
    assert [event.data["gap_s"] > 0 for event in events("s", "resumed")] == [True, True]
    assert {(row["simulated"], row["source"]) for row in rows("s/choices.csv")} == {("1", "bot")}
    cli("verify", "s")
    simulate(cli, name, "other", seed=4)
    assert rows("other/choices.csv")[-1] != rows("s/choices.csv")[-1]
    if not issubclass(find_task(name).design, RoomDesign):
        simulate(cli, name, "alone", subjects=1)
        assert rows("alone/payments.csv") == rows("s/payments.csv")[:1]
