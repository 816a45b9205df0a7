"""Sessions without a window, for tests."""

import asyncio
import csv
import os
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from analysis.core.pool import pools
from analysis.study.finding import find_sessions
from experiments.session.admission import admit, mark_carried, open_session
from experiments.session.design import build_design
from experiments.session.journal import Journal
from experiments.session.outputs import write_outputs
from experiments.session.players import Stopped
from experiments.session.record import Record
from experiments.session.runner import Runner, relay
from experiments.session.study import Study
from experiments.session.texts import load_texts
from experiments.tasks import TASKS, find_task

ROOT = Path(__file__).resolve().parents[2]
INVESTMENT = find_task("investment")
# For each task, a design with all of its screens and few of each.
SHORT = {name: {} for name in TASKS} | {
    "investment": {"max_practice_games": 1},
    "bandit": {"practice_trials": 2, "blocks": 2, "trials": 4},
    "dilemma": {"supergames": 3, "lengths": [2, 1, 3], "paid_supergames": 2},
    "matrix": {"periods": 2},
    "target": {"practice_trials": 2, "trials": 6, "reverse_every": 2, "paid_trials": 1},
    "urns": {"choice": {"rounds": 3}, "belief": {"rounds": 2, "marked": [3], "priors": [2, 8]}},
}


def unavailable(reason):
    """CI has everything, so there nothing may skip."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def events(folder, *kinds):
    with Journal.open(Path(folder)) as journal:
        return journal.events(*kinds)


def pool_of(folder):
    (pool,) = pools(*find_sessions([Path(folder)], include_simulated=True))
    return pool


def texts_for(task=INVESTMENT, **design):
    return load_texts(task.name, build_design(task.design, design, "the test"))


class Person:
    """Answers as a bot would, but counts as human. `meddle(view)` may raise, or return another answer."""

    human = True
    watched = True

    def __init__(self, runner, bot=None, meddle=lambda view: None):
        self._bot = relay(runner.task, runner.texts, bot or next(iter(runner.task.shares)), "person")
        self._meddle = meddle

    def brief(self, briefing):
        self._bot.brief(briefing)

    def recall(self, view, step):
        self._bot.recall(view, step)

    async def respond(self, view, step):
        other = self._meddle(view)
        reply = replace(await self._bot.respond(view, step), source="human", onset=time.time(), rt_s=0.5)
        return reply if other is None else replace(reply, answer=other)


def play(journal, task=INVESTMENT, **person):
    with journal:
        runner = Runner(task, Record(journal))
        mark_carried(runner.header, journal.folder)
        with suppress(Stopped):
            asyncio.run(runner.run(Person(runner, **person)))
        write_outputs(runner.record)
    return journal.folder


def attend(subject, folder, *, study="study", design=None, seed=1, task=INVESTMENT, **person):
    """One day of one person, as `typelab run` plays it."""
    register = Study(Path(study))
    admission = admit(task, register, subject, texts_for(task, **(design or {})), design is not None)
    return play(open_session(task, register, admission, Path(folder), seed), task, **person)


def carry_on(folder, **person):
    return play(Journal.open(Path(folder), write=True), **person)


def in_money_round(number, error):
    """A `meddle` that raises when this round of the game for money is shown."""

    def meddle(view):
        if hasattr(view, "payoffs") and not view.board.practice and len(view.board.history) == number - 1:
            raise error

    return meddle


def money_points(folder):
    return [int(row[f"payoff_{row['choice']}"]) for row in rows(Path(folder) / "choices.csv") if row["practice"] == "0"]
