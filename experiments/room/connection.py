"""A station's end of the wire. A thread keeps it up, so that no screen ever waits for the network."""

import logging
import ssl
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from websockets.exceptions import InvalidHandshake, WebSocketException
from websockets.sync.client import ClientConnection, connect

from experiments.errors import InputError
from experiments.room import wire
from experiments.room.line import Line
from experiments.session.views import Farewell

log = logging.getLogger("typelab")

RETRY_S = 0.5


def url_of(address: str, *, tls: bool) -> str:
    """From HOST, HOST:PORT, or either behind ws:// or wss://."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.scheme in ("", "ws", "wss") and parts.path in ("", "/") and not parts.username:
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
            host.encode("idna")
            scheme = "wss" if tls or parts.scheme == "wss" else "ws"
            return f"{scheme}://{host}:{parts.port or wire.DEFAULT_PORT}{wire.PATH}"
    except ValueError:
        pass
    raise InputError(f"{address!r} is not a server's address. Type it as `typelab serve` prints it: HOST:PORT.")


class Connection(Line):
    def __init__(self, address: str, hello: wire.Hello, trusted: Path | None = None, *, stays: bool = False) -> None:
        """One that `stays` knocks at the next session once its subject is done."""
        super().__init__()
        self._stays = stays
        self.done = False  # its subject's last screen has been put away
        self.superseded = False  # the server has offered it a seat in another session
        self._url = url_of(address, tls=trusted is not None)
        try:
            self._tls = ssl.create_default_context(cafile=trusted) if self._url.startswith("wss") else None
        except OSError as error:
            raise InputError(f"Cannot read the certificate {trusted}: {error}.") from None
        self._hello = hello
        self._socket: ClientConnection | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, daemon=True)

    @property
    def online(self) -> bool:
        return self._socket is not None

    def __enter__(self) -> Self:
        """Waits for the server, for as long as it takes, and raises if it refuses this station."""
        self.open()
        with self.changed:
            while not self.changed.wait_for(lambda: self.show or self.refusal, 0.2):  # a plain wait is deaf to Ctrl+C
                pass
        if self.refusal:
            raise InputError(self.refusal)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        """Does not wait for the server."""
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if socket := self._socket:
            socket.close()
        self._thread.join(5)

    def _send(self, message: wire.Message) -> bool:
        with suppress(WebSocketException, OSError):
            if socket := self._socket:
                socket.send(message.model_dump_json())
                return True
        return False

    def _take(self, message: wire.FromServer) -> None:
        if isinstance(message, wire.Brief) and self.brief and self.brief.session != message.session:
            self.superseded = True
        super()._take(message)

    @property
    def _moves_on(self) -> bool:
        show = self.show
        return self._stays and show is not None and (self.done or show.last or show.view == Farewell.__name__)

    def _keep_up(self) -> None:
        said = ""
        while not self._closing.is_set() and self.refusal is None:
            try:
                trouble = self._listen()
            except ssl.SSLCertVerificationError as error:
                self.refusal = f"The server's certificate is not trusted: {error.verify_message}. Give it with --trust."
            except wire.Malformed as error:
                self.refusal = f"This is no room of this version of typelab. {error}"
            except (InvalidHandshake, ssl.SSLError) as error:
                trouble = f"{self._url} is no room, or only one side uses TLS ({error})."
            except (WebSocketException, OSError):
                trouble = f"There is no link to {self._url}. Is the server running, with --host?"
            with self.changed:
                self._socket = None
                self.changed.notify_all()
            finished = self.refusal or self._closing.is_set() or (self.show and self.show.last)
            if not finished and trouble != said:
                log.warning("%s Trying again ...", said := trouble)
            self._closing.wait(RETRY_S)

    def _listen(self) -> str:
        """Returns why the server hung up."""
        with connect(
            self._url,
            ssl=self._tls,
            proxy=None,
            compression=None,
            open_timeout=5,
            close_timeout=1,
            ping_interval=wire.PING_S,
            ping_timeout=wire.PING_S,
            max_size=8 * wire.MAX_BYTES,
            logger=_QUIET,
        ) as socket:
            seated = {"session": self.brief.session} if self.brief and self.brief.subject and not self._moves_on else {}
            socket.send(self._hello.model_copy(update=seated).model_dump_json(exclude=None if seated else {"session"}))
            for text in socket:
                message = wire.from_server(text)
                if isinstance(message, wire.Refused):
                    self.refusal = message.reason if message.final or self.brief is None else None
                    return message.reason
                with self.changed:
                    self._socket = socket
                    self._take(message)
                    self.changed.notify_all()
                if self.refusal or self._closing.is_set():
                    break
        return "The server closed the link."


_QUIET = logging.getLogger("typelab-wire")  # a lost link is no news that needs a traceback
_QUIET.disabled = True
