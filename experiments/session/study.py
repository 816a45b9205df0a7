"""A study: a folder of sessions with a register of its subjects."""

import hashlib
import json
import os
import re
import secrets
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, count, takewhile
from pathlib import Path

from devices.held import once_free
from experiments.errors import InputError
from experiments.files import read_text, write_text
from experiments.session.header import portable
from experiments.session.journal import FILE_NAME, Journal, never_began

MAX_ID_LENGTH = 40


def clean_id(typed: str) -> str:
    subject = unicodedata.normalize("NFC", typed).strip()
    if not 1 <= len(subject) <= MAX_ID_LENGTH or not subject.isprintable():
        raise InputError(f"A subject's id must be 1 to {MAX_ID_LENGTH} printable characters, not {typed!r}.")
    return subject


def same_id(first: str, second: str) -> bool:
    """Ids that differ only in case are one person's: s07 on day two is the S07 of day one."""
    return clean_id(first).casefold() == clean_id(second).casefold()


@dataclass(frozen=True)
class Study:
    """The register has one small file for each day of each subject, so two registers merge by copying."""

    folder: Path

    def sessions_of(self, subject: str) -> list[Path]:
        """The folder of each day on which this subject has checked in. A check-in that a crash cut short is undone."""
        folders = []
        for day in count(1):
            entry = self.entry(subject, day)
            if not entry.exists():
                break
            if never_began(folder := self._folder_of(entry)):
                entry.unlink(missing_ok=True)
                break
            folders.append(folder)
        return folders

    def latest_session(self) -> Path | None:
        entries = (self.folder / "register").glob("*-day*.json")
        latest = max(entries, key=lambda entry: entry.stat().st_mtime_ns, default=None)
        return self._folder_of(latest) if latest else None

    def registered(self) -> dict[str, Path]:
        """The id of each session in the register, with one of its entries."""
        return {self._read(entry)[1]: entry for entry in sorted((self.folder / "register").glob("*-day*.json"))}

    def outside(self) -> list[Path]:
        """The folders of its sessions that --out has put elsewhere."""
        found = []
        for entry in (self.folder / "register").glob("*-day*.json"):
            with suppress(InputError):  # `registered` reports a damaged one
                found.append(self._read(entry))
        home = self.folder.resolve()
        return sorted(f for f, session in set(found) if not f.is_relative_to(home) and _session_id(f) == session)

    def _read(self, entry: Path) -> tuple[Path, str]:
        try:
            content = json.loads(read_text(entry))
            return Path(os.path.normpath(self.folder.resolve() / content["folder"])), content["session"]
        except (json.JSONDecodeError, KeyError, TypeError):
            raise InputError(f"{entry} is damaged. Delete it if that day was never played.") from None

    def _folder_of(self, entry: Path) -> Path:
        """Where the register says, unless the session has been renamed or moved within the study."""
        folder, session = self._read(entry)
        candidates = chain([folder / FILE_NAME], self.folder.rglob(FILE_NAME))
        return next((path.parent for path in candidates if _session_id(path) == session), folder)

    def register(self, subject: str, day: int, session: str, session_folder: Path) -> None:
        entry = self.entry(subject, day)
        content = {"subject": subject, "day": day, "session": session, "folder": portable(session_folder, self.folder)}
        try:
            entry.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write the register in {self.folder}: {error.strerror}.") from None
        try:
            _write_new(entry, json.dumps(content, ensure_ascii=False))
        except FileExistsError:
            raise InputError(f"Subject {subject!r} has just checked in elsewhere.") from None
        except OSError as error:
            raise InputError(f"Cannot write {entry}: {error.strerror}.") from None

    def forget(self, subject: str, session: str) -> None:
        """Free the subject's last day, if it is registered for this session."""
        days = takewhile(Path.exists, (self.entry(subject, day) for day in count(1)))
        for entry in list(days)[-1:]:
            if f'"{session}"' in read_text(entry):
                entry.unlink()

    def note_withdrawal(self, subject: str, sessions: Iterable[str]) -> None:
        """So that the id is not used again, and a backup of these sessions is noticed if it is put back."""
        known = self.withdrawals().get(subject.casefold(), [])
        content = {"subject": subject, "sessions": sorted({*known, *sessions})}
        write_text(self.withdrawal_entry(subject), json.dumps(content))

    def withdrawal_entry(self, subject: str) -> Path:
        return self.folder / "register" / f"{file_stem(subject)}-withdrawn.json"

    def withdrawals(self) -> dict[str, list[str]]:
        """Each id that has withdrawn, in lower case, and the sessions from which it has."""
        found = {}
        for entry in (self.folder / "register").glob("*-withdrawn.json"):
            try:
                content = json.loads(read_text(entry))
                found[content["subject"].casefold()] = content["sessions"]
            except (json.JSONDecodeError, KeyError, TypeError, AttributeError):
                raise InputError(f"{entry} is damaged. Delete it, and withdraw that subject again.") from None
        return found

    def entry(self, subject: str, day: int) -> Path:
        return self.folder / "register" / f"{file_stem(subject)}-day{day}.json"

    def new_folder(self, subject: str, day: int) -> Path:
        return self.folder / f"{datetime.now():%Y-%m-%d-%H%M%S}-{file_stem(subject)}-day{day}"


def _write_new(path: Path, text: str) -> None:
    """Raises FileExistsError rather than overwrite. The file gets its name only once it is whole."""
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        try:
            path.hardlink_to(draft)
        except OSError:  # the name is taken, or the drive has no hard links, like most USB sticks
            if path.exists():
                raise FileExistsError from None
            once_free(lambda: draft.rename(path))
    finally:
        with suppress(OSError):
            draft.unlink()


def _session_id(path: Path) -> str | None:
    try:
        with Journal.open(path) as journal:
            return journal.events("session")[0].data["session"]
    except InputError:
        return None


def file_stem(subject: str) -> str:
    """Legal on every file system. The hash keeps ids apart that lose characters on the way."""
    folded = subject.casefold()
    safe = re.sub(r"[^a-z0-9_]", "_", folded)
    return safe if safe == folded else f"{safe[:20]}-{hashlib.sha256(folded.encode()).hexdigest()[:12]}"
