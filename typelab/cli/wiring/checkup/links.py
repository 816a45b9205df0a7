"""The tracker and the server. Neither has a default address, and neither is left with any trace of the check."""

import json
import ssl
import time
from collections.abc import Iterator
from contextlib import closing
from importlib import metadata
from pathlib import Path

from websockets.exceptions import InvalidHandshake, WebSocketException
from websockets.sync.client import connect

from devices.gaze.errors import GazeError
from devices.gaze.link import Link
from experiments.room import wire
from typelab.cli.wiring.checkup import Finding

PATIENCE_S = 5.0
PINGS, SLOW_S = 10, 0.1


def check_tracker(address: str | None) -> Iterator[Finding]:
    if address is None:
        text = (
            "The lab file asks for an EyeLink but gives no address. Add tracker.address, from the Host PC's settings."
        )
        yield Finding("PROBLEM", "tracker", text)
        return
    try:
        with closing(Link(address)) as link:
            link.check()
            version = str(link.ask("getTrackerVersionString")).strip()
    except GazeError as error:
        remedy = "" if "Check" in str(error) or "Install" in str(error) else " Restart the Host PC's tracker software."
        yield Finding("PROBLEM", "tracker", f"{error}{remedy}")
    else:
        yield Finding("ok", "tracker", f"{version} answers at {address}.")


def check_server(url: str, trust: Path | None) -> Iterator[Finding]:
    try:
        tls = ssl.create_default_context(cafile=trust) if url.startswith("wss") else None
    except OSError as error:
        yield Finding("PROBLEM", "server", f"Cannot read the certificate {trust}: {error}. Copy the server's here.")
        return
    try:
        yield _greet(url, tls)
    except ssl.SSLCertVerificationError as error:
        text = f"Its certificate is not trusted: {error.verify_message}. Give it with --trust."
        yield Finding("PROBLEM", "server", text)
    except (InvalidHandshake, ssl.SSLError, wire.Malformed):
        text = f"{url} is no room, or only one side uses TLS. Take the address that `typelab serve` prints."
        yield Finding("PROBLEM", "server", text)
    except (WebSocketException, OSError):
        remedy = "Start `typelab serve` with --host, and let its port through the server's firewall."
        yield Finding("PROBLEM", "server", f"Nothing answers at {url}. {remedy}")


def _greet(url: str, tls: ssl.SSLContext | None) -> Finding:
    """Says the half of a Hello that has no seat or code. A room refuses that for good only if versions differ."""
    version, seconds = metadata.version("typelab"), []
    with connect(url, ssl=tls, proxy=None, compression=None, open_timeout=PATIENCE_S, close_timeout=1) as socket:
        for _ in range(PINGS):
            began_s = time.perf_counter()
            if not socket.ping().wait(PATIENCE_S):
                raise TimeoutError
            seconds.append(time.perf_counter() - began_s)
        socket.send(json.dumps({"type": "hello", "protocol": wire.PROTOCOL, "version": version}))
        answer = wire.from_server(socket.recv(PATIENCE_S))
    if isinstance(answer, wire.Refused) and answer.final:
        return Finding("PROBLEM", "server", answer.reason)
    text = f"A room of typelab {version} answers at {url}, in {1000 * max(seconds):.1f} ms at worst."
    if max(seconds) > SLOW_S:
        return Finding("warning", "server", f"{text} Each screen waits for that. Use a cable and not Wi-Fi.")
    return Finding("ok", "server", text)
