"""Two faults of a real drive, made without one: a sync that fails, and a folder that goes away and comes back."""

import _sqlite3
import ctypes
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_OpenDirectory = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.POINTER(ctypes.c_int))


class _FileSystem(ctypes.Structure):
    """SQLite's sqlite3_vfs, as far as xSetSystemCall."""

    _fields_ = (
        ("numbers", ctypes.c_int * 3),
        ("pointers", ctypes.c_void_p * 16),
        ("set_system_call", ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)),
    )


@contextmanager
def syncs_failing(now: Callable[[], bool]) -> Iterator[None]:
    """Whenever `now()`, SQLite is handed a folder that cannot be synced. It finds that out after it has committed."""
    find = ctypes.CDLL(getattr(_sqlite3, "__file__", None)).sqlite3_vfs_find
    find.restype = ctypes.POINTER(_FileSystem)
    system = find(None)

    def open_directory(file: bytes, descriptor: "ctypes._Pointer[ctypes.c_int]") -> int:
        try:
            descriptor[0] = os.open(os.devnull if now() else Path(os.fsdecode(file)).parent, os.O_RDONLY)
        except OSError:
            return _sqlite3.SQLITE_CANTOPEN
        return _sqlite3.SQLITE_OK

    replacement = _OpenDirectory(open_directory)
    if system.contents.set_system_call(system, b"openDirectory", ctypes.cast(replacement, ctypes.c_void_p)):
        raise RuntimeError("This SQLite does not let its syncs be replaced.")
    try:
        yield
    finally:
        system.contents.set_system_call(system, b"openDirectory", None)


def take_away(folder: Path) -> Callable[[], object]:
    """Returns what brings the folder back. It is a copy by then, so every handle and lock on it is dead."""
    away = folder.with_name(f"{folder.name}-away")
    shutil.copytree(folder, away)
    shutil.rmtree(folder)
    return lambda: away.rename(folder)
