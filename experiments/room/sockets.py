"""The server's end of one WebSocket, to a station or to a page."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi import WebSocket, WebSocketDisconnect

from experiments.room import wire

HELLO_S = 10.0
MAX_BACKLOG = 200  # messages that the other end has not taken


class SocketLink:
    """Sends from a queue, so that a slow station holds nobody up."""

    def __init__(self, connection: WebSocket) -> None:
        self.address = connection.client.host if connection.client else "unknown"
        self._connection = connection
        self._outbox: asyncio.Queue[wire.Message | str | None] = asyncio.Queue()
        self.writer = asyncio.create_task(self._write())

    def send(self, message: wire.Message | str) -> None:
        if self._outbox.qsize() < MAX_BACKLOG:
            self._outbox.put_nowait(message)
        elif self._outbox.qsize() == MAX_BACKLOG:
            self.close()

    def close(self) -> None:
        self._outbox.put_nowait(None)

    async def read(self) -> str | bytes:
        message = await self._connection.receive()
        if message["type"] == "websocket.disconnect":
            raise WebSocketDisconnect
        return message.get("text") or message.get("bytes") or ""

    async def _write(self) -> None:
        with suppress(WebSocketDisconnect, RuntimeError, OSError):  # how each layer says that the peer is gone
            while message := await self._outbox.get():
                await self._connection.send_text(message if isinstance(message, str) else message.model_dump_json())
            await self._connection.close()


@asynccontextmanager
async def opened(connection: WebSocket) -> AsyncIterator[SocketLink]:
    """A peer that hangs up, or never says hello, ends the block. What is still queued is then sent."""
    await connection.accept()
    link = SocketLink(connection)
    try:
        with suppress(WebSocketDisconnect, TimeoutError):
            yield link
    finally:
        link.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(link.writer, HELLO_S)
