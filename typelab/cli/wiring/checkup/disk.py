"""The data folder: where it is, how much room it has, and whether a journal can be kept in it."""

import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from experiments.drives import unsafe_place
from experiments.errors import InputError
from experiments.session.journal import Journal
from typelab.cli.wiring.checkup import Finding

LEAST_BYTES, AMPLE_BYTES = 2 * 10**8, 2 * 10**9
SAVES, SLOW_S = 15, 0.1
LONGEST_PATH = 100  # Windows allows 259 characters, of which a study, a session and its files need the rest
MOVE = "Set folders.data in the lab file to"


def check_disk(data: Path) -> Iterator[Finding]:
    """Leaves nothing behind, not even the folder."""
    try:
        data = data.resolve()
        if place := unsafe_place(data):
            text = f"{data} is {place}, which can damage a running session."
            yield Finding("PROBLEM", "drive", f"{text} {MOVE} a local folder, and copy sessions once they are over.")
        elif sys.platform == "win32" and len(str(data)) > LONGEST_PATH:
            yield Finding("warning", "drive", f"Paths below {data} may be too long for Windows. {MOVE} a short one.")
        else:
            yield Finding("ok", "drive", f"{data} shows no sign of being on a network or synced drive.")
        nearest = next((folder for folder in (data, *data.parents) if folder.exists()), data)
        yield _space(shutil.disk_usage(nearest).free)
        yield _saving(nearest)
    except (OSError, InputError) as error:
        cause = getattr(error, "strerror", None) or str(error).rstrip(".")
        yield Finding("PROBLEM", "saving", f"Cannot save in {data}: {cause}. {MOVE} a folder that this user may write.")


def _space(free: int) -> Finding:
    text = f"{free / 10**9:,.2f} GB free."
    if free >= AMPLE_BYTES:
        return Finding("ok", "space", text)
    remedy = f"Free at least {AMPLE_BYTES // 10**9} GB, since a full disk halts a session."
    return Finding("PROBLEM" if free < LEAST_BYTES else "warning", "space", f"{text} {remedy}")


def _saving(folder: Path) -> Finding:
    # Not tempfile, which on Windows takes a refusal for a clash of names and goes on trying.
    scratch = folder / f".doctor-{secrets.token_hex(4)}"
    scratch.mkdir()
    seconds = []
    try:
        with Journal.create(scratch, {}) as journal:
            for _ in range(SAVES):
                journal.append("note", {})
                began_s = time.perf_counter()
                journal.commit()
                seconds.append(time.perf_counter() - began_s)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    text = f"An answer reaches the disk in {1000 * median(seconds):.1f} ms."
    if median(seconds) > SLOW_S:
        remedy = "Each screen waits for that. Use an SSD, and exempt the data folder from the virus scanner."
        return Finding("warning", "saving", f"{text} {remedy}")
    return Finding("ok", "saving", text)
