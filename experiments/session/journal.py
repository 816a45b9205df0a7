"""The session's only primary record: an append-only SQLite file. docs/reference/formats.md gives the format."""

import hashlib
import json
import os
import shutil
import sqlite3
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from json.encoder import encode_basestring_ascii as _quoted
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from devices.held import once_free
from experiments.errors import InputError
from experiments.session.values import from_json, to_json

FILE_NAME = "session.db"
_DRAFT = "session.new"
FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"tlab")
REMEMBERED = 200  # saved events that can be written again, to a drive that comes back without them
_HANDLE_IS_SOUND = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_BUSY, sqlite3.SQLITE_READONLY)

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    subject TEXT,
    day INTEGER,
    kind TEXT NOT NULL,
    data TEXT NOT NULL,
    digest TEXT NOT NULL
);
CREATE INDEX events_by_subject ON events (subject, day);
CREATE INDEX events_by_kind ON events (kind);
CREATE TRIGGER no_update BEFORE UPDATE ON events BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;
CREATE TRIGGER no_delete BEFORE DELETE ON events BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;
COMMIT;
"""

_INSERT = "INSERT INTO events (time, subject, day, kind, data, digest) VALUES (?, ?, ?, ?, ?, ?)"

_Entry = tuple[str, str | None, int | None, str, str]  # time, subject, day, kind, data


class StorageError(InputError):
    """The disk refused a commit. The events are still pending, so the commit can be tried again."""


@dataclass(slots=True)
class Event:
    id: int
    time: datetime
    subject: str
    day: int
    kind: str
    data: dict[str, Any]


class Journal:
    """Events are appended in memory and reach the disk together, or not at all, at `commit`."""

    def __init__(self, path: Path, lock: FileLock | None) -> None:
        self.path = path
        self._lock = lock
        self._pending: list[_Entry] = []
        self.commits = 0  # by this program
        self.fault = ""  # why the last commit failed
        self.on_append: Callable[[str, dict[str, Any], str], None] = lambda kind, data, subject: None
        self._head: str | None = None  # the digest of the last event that is known to be saved
        self._recent: deque[tuple[str, _Entry]] = deque(maxlen=REMEMBERED)  # each with the digest before it
        self._location = path.absolute()
        self._stale = False  # the handle and the lock may belong to a drive that has been away
        try:
            self._db = sqlite3.connect(path, timeout=30)
        except sqlite3.Error as error:
            raise InputError(f"Cannot read {path}: {error}.") from None
        self._file = self._identity()

    @property
    def folder(self) -> Path:
        return self.path.parent

    @classmethod
    def create(cls, folder: Path, header: dict[str, Any], begin: Callable[["Journal"], None] | None = None) -> Self:
        """The file gets its name only once it holds the header, so a crash leaves no half-made session.

        `begin` may append further events that must not be parted from the header.
        """
        path = folder / FILE_NAME
        draft = folder / _DRAFT
        lock = _acquire(folder)
        try:
            if path.exists():
                raise InputError(taken_message(folder))
            draft.unlink(missing_ok=True)
            with cls(draft, None) as journal:
                _make_durable(journal._db)
                journal._db.executescript(_SCHEMA)
                journal.append("session", header)
                if begin:
                    begin(journal)
                journal.commit()
            once_free(lambda: draft.rename(path))
            return cls(path, lock)._checked()
        except (OSError, sqlite3.Error) as error:
            lock.release()
            raise InputError(f"Cannot start a session in {folder}: {error}.") from None
        except InputError:
            lock.release()
            raise

    @classmethod
    def in_memory(cls, header: dict[str, Any]) -> Self:
        """For a simulation that nobody keeps."""
        journal = cls(Path(":memory:"), None)
        journal._db.executescript(_SCHEMA)
        journal.append("session", header)
        journal.commit()
        return journal

    @classmethod
    def open(cls, folder: Path, *, write: bool = False) -> Self:
        """Any number of programs may read a journal, and one may write to it."""
        path = folder if folder.name == FILE_NAME else folder / FILE_NAME
        if not path.is_file():
            raise InputError(f"{folder} is not a session's folder: it holds no {FILE_NAME}.")
        return cls(path, _acquire(path.parent) if write else None)._checked()

    @classmethod
    def open_copy(cls, path: Path, *, write: bool = False) -> Self:
        """A journal under any name, such as a backup's. Only one that has the usual name can be running."""
        return cls.open(path, write=write) if path.name == FILE_NAME else cls(path, None)._checked()

    def _checked(self) -> Self:
        try:
            with self._reading():
                _make_durable(self._db)
                (application,) = self._db.execute("PRAGMA application_id").fetchone()
                (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if application != APPLICATION_ID:
                raise InputError(f"{self.path} is not a typelab journal.")
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} has format version {version}, and this typelab reads up to "
                    f"{FORMAT_VERSION}. Upgrade typelab."
                )
        except InputError:
            self.close()
            raise
        return self

    def append(self, kind: str, data: dict[str, Any], subject: str | None = None, day: int | None = None) -> None:
        self._pending.append(_entry(datetime.now(UTC), subject, day, kind, data))
        self.on_append(kind, data, subject or "")

    def commit(self) -> None:
        """Can be tried again after any failure, and stores each event once however far the last try came."""
        if not self._pending:
            return
        try:
            self._store()
        except (sqlite3.Error, OSError, InputError) as error:
            code = getattr(error, "sqlite_errorcode", None)
            self._stale = self._stale or code not in _HANDLE_IS_SOUND
            outcome = (
                "The last entry was written, but the drive did not confirm it. Do not enter it again. Check the drive."
                if code == sqlite3.SQLITE_IOERR_DIR_FSYNC
                else "What was saved before is whole. Free some space or reconnect the drive."
            )
            self.fault = f"Cannot save to {self.path}: {str(error).rstrip('.')}. {outcome}"
            raise StorageError(self.fault) from None
        self.fault = ""
        self.commits += 1
        self._pending.clear()

    @contextmanager
    def unsynced(self) -> Iterator[None]:
        """For a simulation, which can be played again. A kill still leaves a whole file, but a power cut may not."""
        self._db.execute("PRAGMA synchronous = OFF")
        try:
            yield
        finally:
            with suppress(sqlite3.Error):  # a handle that has failed is opened again, and made durable then
                _make_durable(self._db)

    def _store(self) -> None:
        if self._stale or self._identity() != self._file:
            self._reopen()
        with self._db:
            last = self._db.execute("SELECT digest FROM events ORDER BY id DESC LIMIT 1").fetchone()
            stored = last[0] if last else ""
            head = self._head = stored if self._head is None else self._head
            new = []
            for entry in self._pending:
                new.append((head, entry))
                head = _chained(head, entry)
            # The file may be ahead, since SQLite can report a failure after it has committed. Or it may be behind.
            known = new if stored == self._head else [*self._recent, *new]
            digests = [*(before for before, _ in known), head]
            if stored not in digests:
                raise InputError("it is not the file that this program left, but an old or a changed copy")
            rows = [(*entry, digest) for (_, entry), digest in zip(known, digests[1:], strict=True)]
            if lacking := rows[digests.index(stored) :]:
                self._db.executemany(_INSERT, lacking)
            else:  # all is there, but only a write that succeeds shows that it would survive a power cut
                (version,) = self._db.execute("PRAGMA user_version").fetchone()
                self._db.execute(f"PRAGMA user_version = {version}")
        if self._identity() != self._file:
            raise InputError("the file went away while it was written")
        self._head = head
        self._recent.extend(new)

    def _identity(self) -> tuple[int, int] | None:
        try:
            found = self._location.stat()
        except OSError:
            return None
        return found.st_dev, found.st_ino

    def _reopen(self) -> None:
        """Creates nothing while the drive is away, for that would land on the disk beneath it."""
        self._stale = True
        if (file := self._identity()) is None:
            raise InputError("the file is not there")
        if self._lock:
            with suppress(OSError):
                self._lock.release()
            self._lock = _acquire(self._location.parent)
        old, self._db = self._db, sqlite3.connect(self._location, timeout=30)
        with suppress(sqlite3.Error):
            old.close()
        _make_durable(self._db)
        self._file, self._stale = file, False

    def discard(self) -> None:
        """Drop what was appended since the last commit."""
        self._pending.clear()
        if self.fault:  # some of it may be in the file all the same
            self._head = None
            self._recent.clear()

    def rewrite(self, events: Iterable[Event]) -> None:
        """Put a new file with only these events in the old one's place. Erasure alone may do this.

        A new file has no free pages with old content. Its chain is new too, because the digest of an erased event
        would let anybody try out what it held. A kill leaves the old file or the new one.
        """
        path = self._location.resolve()
        draft = path.with_name(f".{path.name}.erasing")
        try:
            draft.unlink(missing_ok=True)
            with closing(sqlite3.connect(draft)) as db:
                _make_durable(db)
                db.execute("PRAGMA journal_mode = MEMORY")
                db.executescript(_SCHEMA)
                with db:
                    db.executemany(_INSERT, _rechained(events))
            shutil.copymode(path, draft)
            self._db.close()
            path.with_name(f"{path.name}-journal").unlink(missing_ok=True)  # one that mattered was applied on opening
            once_free(lambda: draft.replace(path))
            _sync_folder(path.parent)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"Cannot rewrite {self.path}: {error}. Free some space, or close what has it open."
            ) from None
        finally:
            with suppress(OSError):
                draft.unlink()
            self._db.close()
            self._db = sqlite3.connect(self._location, timeout=30)
            self._file, self._head = self._identity(), None
            self._recent.clear()
        _make_durable(self._db)

    def events(
        self, *kinds: str, subject: str | None = None, day: int | None = None, having: str | None = None, after: int = 0
    ) -> list[Event]:
        """Committed events in order. A session-wide event has subject "" and day 0.

        `having` names a key of `data`, and `after` the id of the last event that is known already.
        """
        tests = [f"kind IN ({', '.join('?' * len(kinds))})"] if kinds else ["1"]
        values: list[str | int] = list(kinds)
        for column, value in (("subject", subject), ("day", day)):
            if value is not None:
                tests.append(f"{column} = ?")
                values.append(value)
        if after:
            tests.append("id > ?")
            values.append(after)
        if having:
            tests.append("instr(data, ?) AND json_type(data, ?) IS NOT NULL")  # the first spares most of the parsing
            values += [f'"{having}"', f"$.{having}"]
        index = "" if subject is None else "INDEXED BY events_by_subject"
        query = f"SELECT id, time, subject, day, kind, data FROM events {index} WHERE {' AND '.join(tests)} ORDER BY id"
        with self._reading():
            found = self._db.execute(query, values).fetchall()
            # As one document, in which events share their keys. That saves a quarter of a large session's memory.
            contents = from_json(f"[{','.join(str(row[-1]) for row in found)}]")
        if len(contents) != len(found):
            raise InputError(f"Cannot read {self.path}: an event's data are damaged.")
        return [
            Event(number, datetime.fromisoformat(time), who or "", when or 0, kind, data)
            for (number, time, who, when, kind, _), data in zip(found, contents, strict=True)
        ]

    def count(self) -> int:
        with self._reading():
            return self._db.execute("SELECT count(*) FROM events").fetchone()[0]

    def last_digest(self) -> str:
        with self._reading():
            return self._db.execute("SELECT digest FROM events ORDER BY id DESC LIMIT 1").fetchone()[0]

    def last_time(self) -> datetime:
        with self._reading():
            (time,) = self._db.execute("SELECT time FROM events ORDER BY id DESC LIMIT 1").fetchone()
        return datetime.fromisoformat(time)

    def first_altered(self) -> int | None:
        """The first event whose digest does not follow from those before it."""
        digest = ""
        with self._reading():
            rows = self._db.execute("SELECT id, digest, time, subject, day, kind, data FROM events ORDER BY id")
            for row in rows.fetchall():
                digest = _chained(digest, row[2:])
                if digest != row[1]:
                    return row[0]
        return None

    @contextmanager
    def _reading(self) -> Iterator[None]:
        if self._stale:
            with suppress(sqlite3.Error, InputError):  # the old handle may still read
                self._reopen()
        try:
            yield
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            self._stale = self._stale or getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_IOERR
            raise InputError(f"Cannot read {self.path}: {error}.") from None

    def close(self) -> None:
        self._db.close()
        self._stale = False
        if self._lock:
            with suppress(OSError):  # its drive is gone, and the lock with it
                self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def never_began(folder: Path) -> bool:
    """Whether the program that was creating a session here died over it."""
    return (folder / _DRAFT).exists() and is_idle(folder) and not (folder / FILE_NAME).exists()


def is_idle(folder: Path) -> bool:
    """Whether a program could now open the session here to write."""
    try:
        _acquire(folder).release()
    except InputError:
        return False
    return True


def taken_message(folder: Path) -> str:
    return (
        f"{folder} already holds a session, and a session is never overwritten. "
        f'Choose another --out, or continue it with: typelab resume "{folder}"'
    )


def _make_durable(db: sqlite3.Connection) -> None:
    # A rollback journal, unlike WAL, leaves every commit in the one file that people copy.
    # EXTRA also syncs the folder, which that mode needs to survive a power cut.
    db.execute("PRAGMA synchronous = EXTRA")
    db.execute("PRAGMA fullfsync = ON")  # on macOS, a plain sync stops at the drive's cache


def _sync_folder(folder: Path) -> None:
    """So that a power cut cannot undo a renaming. Windows and some drives offer no way."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _entry(time: datetime, subject: str | None, day: int | None, kind: str, data: dict[str, Any]) -> _Entry:
    return time.isoformat("T", "microseconds"), subject, day, kind, to_json(data)


def _rechained(events: Iterable[Event]) -> Iterator[tuple[str | int | None, ...]]:
    digest = ""
    for event in events:
        entry = _entry(event.time, event.subject or None, event.day or None, event.kind, event.data)
        digest = _chained(digest, entry)
        yield *entry, digest


def _chained(previous: str, entry: _Entry) -> str:
    """The hash of `json.dumps([previous, *entry])`. The usual entry is written out, which takes a third of the time."""
    time, subject, day, kind, data = entry
    if type(day) is int and type(time) is type(subject) is type(kind) is type(data) is type(previous) is str:
        text = f"[{_quoted(previous)}, {_quoted(time)}, {_quoted(subject)}, {day}, {_quoted(kind)}, {_quoted(data)}]"
    else:
        text = json.dumps([previous, *entry])
    return hashlib.sha256(text.encode()).hexdigest()


def _acquire(folder: Path) -> FileLock:
    """The operating system releases this lock when its process dies, so a kill leaves none behind."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"The session in {folder} is running in another program. End that first.") from None
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None
    return lock
