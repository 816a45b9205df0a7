"""What must survive in a room, for every task, and the wire protocol under any order of mishaps. No sockets."""

import asyncio
import tempfile
from contextlib import asynccontextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path

import pytest
from helpers import SHORT, texts_for
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.room import place as places
from experiments.room import wire
from experiments.room.door import Door
from experiments.room.monitor.desk import Desk, Order
from experiments.room.room import Room, Settings
from experiments.session import views
from experiments.session.audit import audit
from experiments.session.booking import new_header
from experiments.session.journal import Journal
from experiments.session.outputs import write_outputs
from experiments.session.record import Record
from experiments.session.runner import Runner, relay
from experiments.session.seat import GATHERING_TURNS
from experiments.station.station import SHARED_SCREENS
from experiments.tasks import TASKS, find_task

BRIEFER = {"investment": {"days": 1, "max_practice_games": 0}, "matrix": {"periods": 1, "training_s": 0}}
every_task = pytest.mark.parametrize("name", TASKS)
serial = count(1)


class Pc:
    """A station's end of a link. Each of its answers carries a number of its own."""

    address = "127.0.0.1"

    def __init__(self):
        self.station = f"{next(serial):016}"
        self.show = self.open = None
        self.sent, self.acknowledged = [], []

    def send(self, message):
        message = wire.from_server(message.model_dump_json())
        if isinstance(message, wire.Show):
            self.show = message
            if self.open and self.open.step != message.step:
                self.acknowledged.append(self.open)
                self.open = None

    def close(self):
        pass


class Lab:
    def __init__(self, name, folder, seats):
        self.task, self.folder = find_task(name), folder
        self.texts = texts_for(self.task, **SHORT[name] | BRIEFER.get(name, {}))
        self.views = {view.__name__: view for view in (*SHARED_SCREENS, *self.task.screens())}
        self.settings = Settings(seats=seats, join_code="ABCDEF", token="t", port=0, local=True, tls=False, auto=True)
        self.pcs = {seat: Pc() for seat in range(1, seats + 1)}
        self.gone = []
        header = new_header(self.task, self.texts, [], 1, simulated=True)
        Journal.create(folder, header.model_dump(mode="json")).close()

    async def start(self):
        self.journal = Journal.open(self.folder, write=True)
        self.journal._db.execute("PRAGMA synchronous = OFF")
        self.room = Room(Runner(self.task, Record(self.journal)), self.settings)
        self.door = Door(self.room)
        self.desk = Desk(self.room, self.door)
        self.running = asyncio.create_task(self.room.run())
        for seat in self.pcs:
            self.reconnect(seat)
        await self.settle()

    async def kill(self):
        for place in self.room.places.values():
            place.link = None
        self.journal.commit = self.journal.discard
        self.running.cancel()
        with suppress(asyncio.CancelledError):
            await self.running
        self.journal.close()

    async def settle(self, turns=5 * GATHERING_TURNS):
        for _ in range(turns):
            await asyncio.sleep(0)

    def reconnect(self, seat):
        pc = self.pcs[seat]
        self.door.admit(wire.Hello(seat=seat, code="ABCDEF", station=pc.station), pc)

    def move(self, seat):
        self.room.places[seat].link = None
        self.gone.append(self.pcs[seat])
        self.pcs[seat] = Pc()
        self.reconnect(seat)

    def deliver(self, seat, message):
        self.door.hear(self.room.places[seat], wire.from_station(message.model_dump_json()))

    async def answer(self, seat):
        """Or send the answer again that is not acknowledged yet."""
        pc = self.pcs[seat]
        if pc.open is None and pc.show and pc.show.step:
            view = self.views[pc.show.view].model_validate(pc.show.content)
            if isinstance(view, views.CheckIn | views.ConfirmId):
                value = f"s{seat}" if isinstance(view, views.CheckIn) else True
            else:
                bot = relay(self.task, self.texts, list(self.task.shares)[-1], "person")
                value = view.accept((await bot.respond(view, pc.show.step)).answer)
            value = views.answer_adapter(type(view)).dump_python(value, mode="json")
            pc.open = wire.Answer(step=pc.show.step, answer=value, dropped_frames=next(serial))
            pc.sent.append(pc.open)
        if pc.open:
            self.deliver(seat, pc.open)

    async def rounds(self, number, seats=None):
        for _ in range(number):
            for seat in seats or self.pcs:
                await self.answer(seat)
                await self.settle()
            if self.room.closed:
                return

    async def finish(self):
        """Checks all that holds of any session, and returns its answers and payments."""
        await self.rounds(200)
        assert self.room.closed
        record = Record(self.journal)
        payments = write_outputs(record)
        assert [finding.text for finding in await audit(record, self.task) if not finding.passed] == []
        saved = sorted(self.journal.events("answered"), key=lambda event: event.subject)
        marks = [event.data["how"]["dropped_frames"] for event in saved]
        for pc in (*self.pcs.values(), *self.gone):
            assert {marks.count(answer.dropped_frames) for answer in pc.acknowledged if "|" in answer.step} <= {1}
        return [event.data["answer"] for event in saved], {p.subject: (p.status, p.total) for p in payments}


@asynccontextmanager
async def started(name, seats=2):
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(name, Path(folder), seats)
        await lab.start()
        try:
            await lab.rounds(2)
            yield lab
        finally:
            await lab.kill()


async def played(name, mishaps=()):
    async with started(name) as lab:
        for what, seat, number in mishaps:
            if lab.room.closed:
                break
            if what == "play":
                await lab.rounds(number)
            elif what == "repeat":
                for old in lab.pcs[seat].sent[-1 - number :]:
                    lab.deliver(seat, old)
            else:  # while an answer is on its way to the disk
                await lab.answer(seat)
                await lab.settle(number * GATHERING_TURNS // 2)
                if what == "restart" and not lab.room.closed:
                    await lab.kill()
                    await lab.start()
                elif what != "restart":
                    getattr(lab, what)(seat)
        return await lab.finish()


@cache
def undisturbed(name):
    return asyncio.run(played(name))


@every_task
def test_the_server_restarts_a_seat_moves_and_answers_come_twice(name):
    mishaps = [
        step
        for turns, what in enumerate(["restart", "move", "reconnect", "restart"])
        for step in (("play", 1, 3), (what, 1 + turns % 2, turns), ("repeat", 1, turns))
    ]
    assert asyncio.run(played(name, mishaps)) == undisturbed(name)


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["play", "play", "repeat", "restart", "move", "reconnect"]),
            st.integers(1, 2),
            st.integers(0, 4),
        ),
        min_size=6,
        max_size=20,
    )
)
def test_no_order_of_mishaps_changes_an_answer_or_a_payment(mishaps):
    assert asyncio.run(played("dilemma", mishaps)) == undisturbed("dilemma")


@every_task
def test_three_turn_up_and_one_falls_silent_and_is_removed(name):
    async def session():
        async with started(name, seats=3) as lab:
            silent, *others = [seat for seat, pc in lab.pcs.items() if pc.show.step]
            await lab.rounds(12)
            await lab.rounds(60, others)
            waits = [lab.desk.state()["seats"][seat - 1]["waits_for"] for seat in others]
            assert waits == [[str(silent)] * (name in ("dilemma", "matrix"))] * len(others)
            lab.desk.carry_out(Order(action="remove", seat=silent))
            await lab.settle()
            return silent, (await lab.finish())[1]

    silent, payments = asyncio.run(session())
    assert payments.pop(f"s{silent}")[0] == "aborted"
    statuses = sorted(status for status, _ in payments.values())
    assert statuses == ["complete", "sent-home" if name == "dilemma" else "complete"]


def test_a_new_pc_is_not_asked_what_the_old_one_answered_while_the_disk_was_full(monkeypatch):
    monkeypatch.setattr(places, "RETRY_SAVING_S", 0)

    async def session():
        async with started("urns") as lab:
            lab.journal._db.execute("PRAGMA query_only = ON")
            await lab.rounds(1, [1])
            lab.reconnect(1)
            assert (lab.pcs[1].show.view, bool(lab.pcs[1].open)) == ("Welcome", True)
            lab.move(1)
            lab.reconnect(1)
            assert lab.pcs[1].show.content == {"reason": "connection"}
            lab.journal._db.execute("PRAGMA query_only = OFF")
            await lab.settle()
            assert lab.pcs[1].show.view == "Instructions"
            return await lab.finish()

    assert asyncio.run(session()) == undisturbed("urns")
