"""A matching that a task makes itself, and the groups' numbers."""

import asyncio
from pathlib import Path

import pytest
from helpers import events, rows
from own import simulate, write_task

from experiments.session.company import Heard, Meeting
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.simulation import new_simulation
from experiments.tasks import find_task

RANKED = """
def make_groups(self, number, told, stream):
    if number == 1:
        return None
    ranked = sorted(told, key=told.get)
    return {groups}
"""
SCRIPT = """
score = await seat.ask(ASK)
match = await seat.match(2, Decimal(score))  # here
seat.record(Answer(value=score, guess=match and 10 * match.group + match.place))
if match:
    assert len(await seat.exchange()) == len(match.members) - 1
"""


def test_subjects_are_grouped_by_what_they_tell_and_verify_makes_the_groups_again(cli):
    write_task(SCRIPT, "GroupDesign", RANKED.format(groups="[ranked[:3], ranked[3:5]]"))
    simulate(cli, subjects=6)
    ranked = sorted(rows("s/choices.csv"), key=lambda row: int(row["value"]))
    assert [row["guess"] for row in ranked] == ["10", "11", "12", "20", "21", ""]
    assert [len(group) for group in events("s", "met")[1].data["groups"]] == [2, 2, 2]
    cli("verify", "s")
    script = Path("game/task.py")
    script.write_text(script.read_text().replace("key=told.get", "key=told.get, reverse=True"))
    assert "Matching 2 does not follow" in cli("verify", "s", status=1)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("ranked", "a list of groups, each a list of subjects"),
        ("[ranked, ranked[:1]]", "two places in match 2"),
        ("[[0, 1]]", "puts 0 into a group"),
        ("[[ranked[9]]]", "IndexError"),
    ],
)
def test_a_matching_that_cannot_be_played_is_named(cli, groups, message):
    write_task(SCRIPT, "GroupDesign", RANKED.format(groups=groups))
    printed = simulate(cli, status=2)
    assert message in printed
    assert "task.py, line" in printed


def test_a_value_that_no_matching_uses_is_refused(cli):
    place = write_task(SCRIPT, "GroupDesign")
    assert f"{place}: seat.match is given a value" in simulate(cli, status=2)


def test_fixed_partners_keep_their_number_when_an_earlier_group_has_ended(cli):
    body = "first = match.group\nif first > 1:\n    seat.record(Answer(value=first, guess=(await seat.match(2)).group))"
    write_task(body, "GroupDesign")
    Path("d.toml").write_text('[room]\nmatching = "partners"\n')
    simulate(cli, "--design", "d.toml", subjects=6)
    assert sorted(row["value"] + row["guess"] for row in rows("s/choices.csv")) == ["22", "22", "33", "33"]


def test_a_matching_that_fails_as_somebody_leaves_stops_only_those_who_wait_for_it():
    write_task("pass", "GroupDesign", "def make_groups(self, number, told, stream):\n    return 1 / 0\n")
    task = find_task("game")

    async def play(journal):
        company = Runner(task, Record(journal)).company
        company.present |= {"1", "2"}
        company.tell("match|1", Heard("1", None, "bot"))
        waiting = asyncio.create_task(company.wait("1", Meeting("match", (1,)), None, None))
        await asyncio.sleep(0)
        company.leave("2")
        with pytest.raises(ZeroDivisionError):
            await waiting

    with new_simulation(task, task.design(), 2, 1, None, Path("s")) as journal:
        asyncio.run(play(journal))
