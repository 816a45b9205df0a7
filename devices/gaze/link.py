"""The connection to an EyeLink. Every call into SR Research's pylink passes through here.

pylink falls back on the tracker's factory address when it is given none, and also when a connection is used
after close(). So there is no default address here, and a closed link refuses every call.

In pylink 2.2.596 the calls that wait for the Host raise RuntimeError where their documentation promises a code, and
they raise it for the experimenter's Escape too. startRecording and isRecording do return codes.
"""

import ipaddress
from importlib import import_module
from types import ModuleType
from typing import Any

from devices.gaze.errors import GazeError

INSTALL = "Install SR Research's libraries with: pip install \".[eyelink]\" in typelab's folder."
LONGEST_MESSAGE = 130  # pylink does not enforce it
KEYS = ("Escape key pressed", "Terminate key pressed")  # pylink's words; the second is Ctrl+C in its graphics


class KeyPressed(GazeError):
    """The experimenter left a set-up or a drift check by a key. The link is sound."""


def load_pylink() -> ModuleType:
    try:
        pylink = import_module("pylink")
    except (ImportError, OSError) as error:
        raise GazeError(f"The EyeLink needs pylink, which did not load: {error}. {INSTALL}") from None
    if not hasattr(pylink, "EyeLink"):
        raise GazeError(f"The installed pylink is an unrelated package of that name. Uninstall it. {INSTALL}")
    return pylink


def checked_address(address: str) -> str:
    try:
        parsed = ipaddress.IPv4Address(address)
    except ValueError:
        parsed = None
    if parsed is None or parsed.is_unspecified or parsed.is_multicast or parsed.is_reserved:
        raise GazeError(f"{address!r} is not the address of an EyeLink Host PC, which is four numbers with dots.")
    return str(parsed)


class Link:
    def __init__(self, address: str) -> None:
        address = checked_address(address)
        self.pylink = load_pylink()
        try:
            self._connection: Any = self.pylink.EyeLink(address)
        except (RuntimeError, ValueError, IndexError) as error:  # it also parses the Host's version, unguarded
            raise GazeError(
                f"No EyeLink answers at {address}: {str(error).strip().rstrip('.')}. Check that the Host PC runs its "
                "tracker software, that the cable is in, and that this PC's network card is on the same subnet."
            ) from None

    def ask(self, method: str, *arguments: object) -> Any:
        if self._connection is None:
            raise GazeError("The link to the EyeLink is closed.")
        try:
            return getattr(self._connection, method)(*arguments)
        except RuntimeError as error:
            kind = KeyPressed if any(key in str(error) for key in KEYS) else GazeError
            raise kind(f"The EyeLink failed in {method}: {str(error).strip().rstrip('.')}.") from None

    def do(self, method: str, *arguments: object) -> None:
        """For calls that return 0 or nothing when all is well."""
        if code := self.ask(method, *arguments):
            raise GazeError(f"The EyeLink refused {method}({', '.join(map(repr, arguments))}) with code {code}.")

    def message(self, text: str) -> None:
        self.do("sendMessage", text[:LONGEST_MESSAGE])

    def check(self) -> None:
        if not self.ask("isConnected"):
            raise GazeError("The link to the EyeLink is down.")

    def close(self) -> None:
        connection, self._connection = self._connection, None
        try:
            if connection is not None:
                connection.close()
        except RuntimeError:  # it was down already
            return
