"""What keeps a room's acknowledgements quick. benchmarks/room_load.py times them."""

import asyncio
import socket

from experiments.room.server import Address
from experiments.session.journal import Journal
from experiments.session.seat import save


def test_seats_that_answer_at_about_the_same_time_share_writes_and_none_goes_on_unsaved(tmp_path):
    async def answer(journal, reader, seat):
        for _ in range(seat):
            await asyncio.sleep(0)
        journal.append("answered", {}, str(seat), 1)
        await save(journal, None)
        assert len(reader.events("answered", subject=str(seat))) == 1

    async def room(journal, reader):
        await asyncio.gather(*(answer(journal, reader, seat) for seat in range(24)))

    with Journal.create(tmp_path / "s", {}) as journal, Journal.open(tmp_path / "s") as reader:
        asyncio.run(room(journal, reader))
        assert 1 < journal.commits <= 4


def test_a_screen_is_sent_without_waiting_for_the_receipt_of_the_last():
    with (
        Address(None, 0).listen() as listener,
        socket.create_connection(listener.getsockname()),
        listener.accept()[0] as connection,
    ):
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
