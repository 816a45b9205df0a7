"""The sockets of a room: stations at one address, browser seats and the monitor at others."""

import asyncio
import ipaddress
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import uvicorn
from fastapi import FastAPI, WebSocket

from experiments.errors import InputError
from experiments.room import wire
from experiments.room.browser.routes import routes as browser_routes
from experiments.room.browser.seats import BrowserSeats
from experiments.room.door import Barred, Door
from experiments.room.monitor.desk import Desk
from experiments.room.monitor.routes import routes
from experiments.room.place import Place
from experiments.room.sockets import HELLO_S, SocketLink, opened


@dataclass(frozen=True)
class Address:
    """Where a server listens. Without a host that is loopback, which no other PC can reach."""

    host: str | None
    port: int
    certificate: Path | None = None
    key: Path | None = None

    def listen(self) -> socket.socket:
        if bool(self.certificate) != bool(self.key):
            raise InputError("TLS needs both --certificate and --key.")
        if self.certificate:
            try:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(self.certificate, self.key, password="")
            except OSError as error:
                raise InputError(
                    f"Cannot use {self.certificate} and {self.key}, which must be PEM without a password: {error}."
                ) from None
        host = self.host or "127.0.0.1"
        try:
            listener = socket.create_server(
                (host, self.port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
            # Connections inherit this. Without it, a screen that follows another waits up to 40 ms for TCP's receipt.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
        except OSError as error:
            # Not os.strerror, which knows none of Winsock's codes.
            cause = str(error.strerror or error).partition(" (while")[0].rstrip(". ")
            raise InputError(
                f"Cannot listen on {host}, port {self.port}: {cause}. --host must be an address of this PC, and "
                "--port one that no other program uses."
            ) from None


def is_local(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


class Server(uvicorn.Server):
    def __init__(self, desk: Desk, door: Door, address: Address, *, any_task: bool = False) -> None:
        self.browsers = BrowserSeats(desk.room, door, any_task=any_task)
        app = FastAPI(openapi_url=None)
        app.include_router(routes(desk))
        app.include_router(browser_routes(self.browsers))

        @app.websocket(wire.PATH)
        async def station(connection: WebSocket) -> None:
            async with opened(connection) as link:
                await _talk(link, door)

        super().__init__(
            uvicorn.Config(
                app,
                ws="websockets-sansio",
                ws_max_size=wire.MAX_BYTES,
                ws_ping_interval=wire.PING_S,
                ws_ping_timeout=wire.PING_S,
                ws_per_message_deflate=False,
                ssl_certfile=address.certificate,
                ssl_keyfile=address.key,
                lifespan="off",
                proxy_headers=False,
                log_config=None,
                log_level="error",
                timeout_graceful_shutdown=2,
            )
        )

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await super().shutdown(sockets)
        self.browsers.close()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Ctrl+C is for the command that started the room."""
        yield


async def _talk(link: SocketLink, door: Door) -> None:
    place: Place | None = None
    try:
        first = await asyncio.wait_for(link.read(), HELLO_S)
        if problem := wire.mismatch(first):
            raise Barred(problem)
        hello = wire.from_station(first)
        if not isinstance(hello, wire.Hello):
            raise wire.Malformed("A station says hello first.")
        place = door.admit(hello, link)
        while True:
            message = wire.from_station(await link.read())
            if place.link is not link:
                break
            door.hear(place, message)
            if not isinstance(message, wire.Answer):
                await asyncio.sleep(0.02)  # each note is a write to the disk
    except Barred as refusal:
        link.send(wire.Refused(reason=str(refusal), final=refusal.final))
    except wire.Malformed as error:
        link.send(wire.Refused(reason=str(error), final=False))
        if place:
            place.problem = str(error)
    finally:
        if place and place.link is link:
            place.link = None
