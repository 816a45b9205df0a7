"""A station's end of the wire. A thread keeps it up, so that no screen ever waits for the network."""

import logging
import queue
import ssl
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import JsonValue
from websockets.exceptions import InvalidHandshake, WebSocketException
from websockets.sync.client import ClientConnection, connect

from experiments.errors import InputError
from experiments.room import wire
from experiments.session.players import Reply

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


class Connection:
    """Holds the server's latest word, and the answer to it until a new screen acknowledges that."""

    def __init__(self, address: str, hello: wire.Hello, trusted: Path | None = None) -> None:
        self._url = url_of(address, tls=trusted is not None)
        try:
            self._tls = ssl.create_default_context(cafile=trusted) if self._url.startswith("wss") else None
        except OSError as error:
            raise InputError(f"Cannot read the certificate {trusted}: {error}.") from None
        self._hello = hello
        self.brief: wire.Brief | None = None
        self.show: wire.Show | None = None
        self.briefed: wire.Brief | None = None  # the one that goes with `show`
        self.paused = False
        self.refusal: str | None = None  # final
        self.code = ""  # the experimenter's, once it has been typed here
        self.changed = threading.Condition()
        self._answered: tuple[wire.Show, JsonValue, Reply] | None = None
        self._socket: ClientConnection | None = None
        self._unsent: deque[wire.Message] = deque(maxlen=100)
        self._verdicts: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, daemon=True)

    @property
    def online(self) -> bool:
        return self._socket is not None

    @property
    def unacknowledged(self) -> bool:
        answered = self._answered
        return answered is not None and answered[0] == self.show

    def answer(self, show: wire.Show, value: JsonValue, reply: Reply) -> None:
        self._answered = show, value, reply
        self._send_answer()

    def tell(self, message: wire.Message) -> None:
        if not self._send(message):
            self._unsent.append(message)

    def unlocks(self, code: str) -> bool:
        while not self._verdicts.empty():
            self._verdicts.get()
        with suppress(queue.Empty):
            if self._send(wire.Unlock(code=code)) and self._verdicts.get(timeout=3):
                self.code = code
        return bool(code) and code == self.code

    def __enter__(self) -> Self:
        """Waits for the server, for as long as it takes, and raises if it refuses this station."""
        self._thread.start()
        with self.changed:
            while not self.changed.wait_for(lambda: self.show or self.refusal, 0.2):  # a plain wait is deaf to Ctrl+C
                pass
        if self.refusal:
            raise InputError(self.refusal)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if socket := self._socket:
            socket.close()
        self._thread.join(5)

    def _send_answer(self) -> None:
        if (answered := self._answered) is None or answered[0] != self.show:
            return
        show, value, reply = answered
        message = wire.Answer(
            step=show.step,
            answer=value,
            ago_s=None if reply.onset is None else max(0.0, time.time() - reply.onset),
            rt_s=None if reply.rt_s is None else max(0.0, reply.rt_s),
            interrupted=reply.interrupted,
            dropped_frames=reply.dropped_frames,
            gaze=reply.gaze,
            code=self.code,
        )
        if reply.gaze and len(message.model_dump_json()) >= wire.MAX_BYTES:
            message = message.model_copy(update={"gaze": reply.gaze.model_copy(update={"samples": ""})})
        self._send(message)

    def _send(self, message: wire.Message) -> bool:
        with suppress(WebSocketException, OSError):
            if socket := self._socket:
                socket.send(message.model_dump_json())
                return True
        return False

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
            seated = {"session": self.brief.session} if self.brief and self.brief.subject else {}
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

    def _take(self, message: wire.FromServer) -> None:
        match message:
            case wire.Brief() if self.brief and self.brief.session != message.session:
                self.refusal = "The server is now running another session. Join again."
            case wire.Brief():
                self.brief = message
                while self._unsent and self._send(self._unsent[0]):
                    self._unsent.popleft()
            case wire.Show():
                if message != self.show:
                    self.show = message
                self.briefed = self.brief
                self._send_answer()
            case wire.Pause():
                self.paused = message.paused
            case wire.Unlocked():
                self._verdicts.put(message.right)


_QUIET = logging.getLogger("typelab-wire")  # a lost link is no news that needs a traceback
_QUIET.disabled = True
