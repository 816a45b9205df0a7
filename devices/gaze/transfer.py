"""Fetches a session's files from the EyeLink's Host PC, and checks them.

A transfer that hangs does so inside pylink, where Python cannot interrupt it. So each runs in a process of its own.
"""

import hashlib
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from devices.gaze.errors import GazeError
from devices.gaze.link import Link, checked_address
from devices.gaze.manifest import Entry, Manifest
from devices.gaze.recording import EDF_MARK
from devices.held import once_free

STALL_S = 60.0


def is_fetched(manifest: Manifest, entry: Entry) -> bool:
    path = manifest.folder / entry.file
    return path.is_file() and entry.sha256 == _digest(path)


def fetch(manifest: Manifest, entry: Entry, address: str, stall_s: float = STALL_S) -> Path:
    """The file gets its name only once it is whole. The Host keeps its copy, so this can be tried again."""
    path = manifest.folder.resolve() / entry.file
    draft = path.with_name(f"{path.stem}-part.edf")
    once_free(lambda: draft.unlink(missing_ok=True))  # pylink would write beside it
    try:
        announced = _receive_apart(checked_address(address), entry.file, draft, stall_s)
        size = draft.stat().st_size if draft.exists() else 0
        if announced <= 0 or size != announced:
            raise GazeError(f"The Host announced {announced:,} bytes, and {size:,} arrived.")
        with draft.open("r+b") as file:
            if file.read(len(EDF_MARK)) != EDF_MARK:
                raise GazeError("What arrived is not an EDF file.")
            os.fsync(file.fileno())
        once_free(lambda: draft.replace(path))
    finally:
        with suppress(OSError):  # on Windows, a killed transfer lets go of it only later
            draft.unlink()
    manifest.add(entry.model_copy(update={"size": size, "sha256": _digest(path)}))
    return path


def _receive_apart(address: str, file: str, draft: Path, stall_s: float) -> int:
    """Works in the draft's folder, because pylink may not take a path with accents."""
    command = [sys.executable, "-P", "-m", __name__, address, file, draft.name]
    with subprocess.Popen(command, cwd=draft.parent, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            size, grew_s = 0, time.monotonic()
            while True:
                try:
                    printed = process.communicate(timeout=0.2)[0].decode(errors="replace")
                    break
                except subprocess.TimeoutExpired:
                    if draft.exists() and draft.stat().st_size > size:
                        size, grew_s = draft.stat().st_size, time.monotonic()
                    if time.monotonic() - grew_s > stall_s:
                        raise GazeError(f"Nothing arrived for {stall_s:g} seconds.") from None
        finally:
            process.kill()
    # pylink prints too, and not always whole lines.
    _, found, outcome = printed.rpartition("\0")
    outcome = outcome.partition("\n")[0].strip()
    if not found or not outcome.lstrip("-").isdigit():
        raise GazeError(outcome if found else f"The transfer ended with status {process.returncode}.")
    return int(outcome)


def _receive(address: str, file: str, draft: str) -> int:
    link = Link(address)
    try:
        # After a crash the Host is still recording into the file.
        link.ask("setOfflineMode")
        time.sleep(0.5)
        with suppress(GazeError):  # usually it is closed already, and the transfer tells whether it is whole
            link.ask("closeDataFile")
        return int(link.ask("receiveDataFile", file, draft))
    finally:
        link.close()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


if __name__ == "__main__":
    try:
        print(f"\0{_receive(*sys.argv[1:])}")
    except GazeError as failure:
        print("\0" + " ".join(str(failure).split()))
