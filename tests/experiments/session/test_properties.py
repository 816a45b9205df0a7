"""Properties of the journal, of draws and money, of matching in larger groups, and of answers from the wire."""

import asyncio
import sqlite3
import tempfile
from contextlib import closing
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import chain
from pathlib import Path

import pytest
from helpers import SHORT
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.draws import committed_value
from devices.money import bare, round_up
from devices.stakes import Lottery, Pool, Stake, Wager, resolve
from experiments.session.design import GroupDesign, GroupRules, build_design
from experiments.session.journal import Journal, StorageError
from experiments.session.matching import matching
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.simulation import new_simulation
from experiments.session.views import answer_adapter
from experiments.station.rehearsal import screens_of
from experiments.tasks import TASKS, find_task

scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
data = st.dictionaries(st.text(max_size=3), scalars | st.lists(scalars, max_size=2), max_size=3)
entries = st.tuples(st.sampled_from(["row", "note"]), data, st.sampled_from(["007", "7", "Zoë", "x'--"]))


def found(journal, *kinds, **which):
    return [(event.kind, event.data, event.subject) for event in journal.events(*kinds, **which)]


@given(
    st.lists(entries | st.sampled_from(["commit", "commit", "refused", "discard", "crash"]), min_size=4, max_size=25)
)
def test_the_journal_holds_exactly_what_was_committed(steps):
    with tempfile.TemporaryDirectory() as folder:
        journal, saved, pending = Journal.create(Path(folder), {}), [("session", {}, "")], []
        for step in steps:
            journal._db.execute("PRAGMA synchronous = OFF")
            if step == "commit":
                journal.commit()
                saved, pending = saved + pending, []
            elif step == "refused" and pending:
                journal._db.execute("PRAGMA query_only = ON")
                with pytest.raises(StorageError):
                    journal.commit()
                journal._db.execute("PRAGMA query_only = OFF")
            elif step == "discard":
                journal.discard()
                pending = []
            elif step == "crash":
                journal.close()
                journal, pending = Journal.open(Path(folder), write=True), []
            elif step != "refused":
                journal.append(*step, 1)
                pending.append(step)
            assert found(journal) == saved
        with journal:
            assert found(journal, "row", subject="7", day=1) == [e for e in saved if (e[0], e[2]) == ("row", "7")]
            assert journal.first_altered() is None


@settings(max_examples=25)
@given(
    st.lists(entries, min_size=2, max_size=6), st.sampled_from(["time", "subject", "day", "kind", "data"]), st.data()
)
def test_any_edit_of_the_journal_is_found_at_its_event(appended, column, choose):
    with tempfile.TemporaryDirectory() as folder:
        with Journal.create(Path(folder), {}, lambda new: [new.append(*entry, 1) for entry in appended]):
            number = choose.draw(st.integers(2, len(appended) + 1))
        with closing(sqlite3.connect(Path(folder) / "session.db")) as db:
            db.executescript(
                f"DROP TRIGGER no_update; UPDATE events SET {column} = {column} || '0' WHERE id = {number}"
            )
        with Journal.open(Path(folder)) as journal:
            assert journal.first_altered() == number


money = st.decimals(-1000, 1000, places=8)
mechanisms = st.one_of(
    st.just({}),
    st.integers(0, 10).map(lambda tickets: {"lottery": Lottery(tickets=tickets, out_of=10)}),
    st.builds(Wager, percent=st.integers(0, 100), happened=st.booleans()).map(lambda wager: {"wager": wager}),
)
pools = [Pool(name="all"), Pool(name="one", paid=1), Pool(name="three", paid=3)]


@given(st.lists(st.tuples(money, st.sampled_from(pools), mechanisms), max_size=12), st.randoms(use_true_random=False))
def test_draws_pay_each_pools_number_of_stakes_in_whatever_order_they_are_made(staked, order):
    stakes = [Stake(label=str(n), amount=amount, pool=pool, **how) for n, (amount, pool, how) in enumerate(staked)]

    def settled(take):
        values, certain = {}, set()
        while True:
            resolution = resolve(stakes, values, "a|1")
            assert certain <= set(resolution.earnings)  # a later draw takes nothing back
            certain = set(resolution.earnings)
            if not resolution.pending:
                return resolution.earnings
            for draw in take(resolution.pending):
                values[draw.key] = committed_value("5e" * 32, draw)

    earnings = settled(list)
    assert earnings == settled(lambda pending: [order.choice(pending)])
    assert sorted(earning.stake.label for earning in earnings) == sorted(stake.label for stake in stakes)
    for pool in pools:
        own = [earning for earning in earnings if earning.stake.pool == pool]
        assert sum(earning.picked for earning in own) == min(len(own), pool.paid or len(own))
    for earning in earnings:
        stake, offer = earning.stake, earning.offer
        won = earning.picked
        if won and stake.lottery:
            won = earning.lottery.value < stake.lottery.tickets
        elif won and stake.wager:
            offered = Fraction(2 * offer.value + 1, 200)
            keeps_the_bet = Fraction(stake.wager.percent, 100) > offered
            won = stake.wager.happened if keeps_the_bet else Fraction(earning.lottery.value, 1000) < offered
        assert earning.amount == (stake.amount if won else 0)


@given(money, st.sampled_from(["USD", "JPY", "KWD"]), st.sampled_from(["0.01", "0.05", "0.25", "10"]).map(Decimal))
def test_writing_loses_nothing_and_rounding_adds_less_than_a_coin_once(amount, currency, coin):
    assert Decimal(bare(amount, currency)) == amount
    assert "E" not in bare(amount, currency)
    rounded = round_up(amount, coin)
    assert amount <= rounded < amount + coin
    assert (rounded % coin, round_up(rounded, coin)) == (0, rounded)


class Groups(GroupDesign, frozen=True):
    size: int = 2

    def group_size(self):
        return self.size

    def match_count(self):
        return 6


@given(
    st.integers(2, 5),
    st.sampled_from(["random", "partners"]),
    st.booleans(),
    st.integers(5, 24),
    st.lists(st.sets(st.integers(0, 23), max_size=2), min_size=6, max_size=6),
)
def test_groups_of_any_size_hold_only_who_is_there_once_while_people_leave(size, rule, fixed_roles, heads, leavers):
    design = Groups(size=size, room=GroupRules(matching=rule, fixed_roles=fixed_roles))
    roster, made, roles = [f"s{n}" for n in range(heads)], [], {}
    present = set(roster)
    for leaving in leavers:
        groups = matching(design, "1", roster, made, present, ())
        assert groups == matching(design, "1", roster, made, sorted(present, reverse=True), ())
        seated = list(chain(*groups))
        assert {len(group) for group in groups} <= {size}
        assert len(set(seated)) == len(seated)
        assert set(seated) <= present
        if rule == "partners":
            assert groups == [group for group in [*made, groups][0] if present >= set(group)]
        elif fixed_roles:
            assert all(roles.setdefault(s, role) == role for group in groups for role, s in enumerate(group))
        else:
            assert len(present) - len(seated) < size
        made.append(groups)
        present = present - {f"s{n}" for n in leaving}


@cache
def questions():
    """A view of each kind, from all tasks."""
    views = {}
    for name in TASKS:
        task = find_task(name)
        with (
            tempfile.TemporaryDirectory() as folder,
            new_simulation(task, build_design(task.design, SHORT[name], "test"), 2, 1, None, Path(folder)) as journal,
        ):
            asyncio.run((runner := Runner(task, Record(journal))).run(None))
            views |= {type(screen.view): screen.view for screen, _ in screens_of(runner)}
    return list(views.values())


keys = st.sampled_from(["deed", "action", "choice", "place", "hypothesis", "draft", "rate", "touched"])
words = st.sampled_from(["A", "B", "c", "d", "left", "finish", "visit", "choose", "calculate", "start"])
answers = st.recursive(
    scalars | words | st.integers(-1, 101), lambda x: st.lists(x, max_size=3) | st.dictionaries(keys, x)
)


@settings(max_examples=150)
@given(answers)
def test_a_view_refuses_an_answer_with_a_reason_or_takes_it_in_a_form_that_replays(answer):
    for view in questions():
        try:
            taken = view.accept(answer)
        except ValueError:
            continue
        assert view.accept(answer_adapter(type(view)).dump_python(taken, mode="json")) == taken
