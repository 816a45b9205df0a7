"""The files beside the journals that may hold a subject's data: those that typelab can remove, and those it cannot."""

import json
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from devices.gaze.manifest import FOLDER, Manifest
from devices.held import once_free
from experiments.errors import InputError
from experiments.files import write_bytes
from experiments.office.shelf import Visit
from experiments.session.journal import APPLICATION_ID, FILE_NAME
from experiments.session.study import same_id

_DRAFT = re.compile(r"\..+\.(\d+\.tmp|erasing)")  # what a kill leaves of a file that was being written
_REPORT = re.compile(r"report( \(\d+\))?\.html")
_OUR_REPORT = re.compile(rb"<header>\s*<h1>[^<]*</h1>\s*<p>[^<]*typelab \d")
_OPAQUE = (".zip", ".7z", ".gz", ".tgz", ".tar", ".bz2", ".xz", ".rar", ".xlsx", ".ods", ".parquet", ".rds", ".nc")
_LARGEST_SEARCHED = 200 * 10**6


def files_in(folder: Path) -> Iterator[Path]:
    """Through links too, but each folder once."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders.sort()
        yield from (path for name in sorted(names) if (path := Path(parent, name)).is_file())


def journals_in(folder: Path) -> list[Path]:
    """Under any name, since people keep backups such as `session - Copy.db`."""
    found = (file for file in files_in(folder) if file.name == FILE_NAME or _is_journal(file))
    return list({file.resolve(): file for file in found}.values())


def _is_journal(file: Path) -> bool:
    start = _content(file, 72)
    ours = start.startswith(b"SQLite format 3\0") and start[68:] == APPLICATION_ID.to_bytes(4)
    return ours and not _DRAFT.fullmatch(file.name) and file.name != "session.new"


def _content(file: Path, size: int = _LARGEST_SEARCHED) -> bytes:
    with suppress(OSError), file.open("rb") as opened:
        return opened.read(size)
    return b""


@dataclass
class Traces:
    derived: list[Path] = field(default_factory=list)  # reports, fits and drafts, which can be made again
    beyond: dict[Path, str] = field(default_factory=dict)  # what is not typelab's to delete, and what it is


def traces(
    folders: Iterable[Path], found: Sequence[Visit], written: Collection[Path], texts: Collection[str]
) -> Traces:
    """`written` are the files that erasure writes anew, and `texts` what the subject typed."""
    sessions = re.compile(b"|".join(re.escape(visit.header.session.encode()) for visit in found))
    homes = {visit.folder.resolve() for visit in found if visit.journal.name == FILE_NAME}
    files, result = [file for folder in folders for file in files_in(folder)], Traces()
    for file in files:
        if file.name == "designs.json" and sessions.search(_content(file)):
            result.beyond[file.parent.parent if file.parent.name == "sourcedata" else file.parent] = "an export"
    files = [file for file in files if not any(export in file.parents for export in result.beyond)]
    reports = [file for file in files if _REPORT.fullmatch(file.name) and _OUR_REPORT.search(_content(file, 10**4))]
    ours = [file for file in reports if file.parent.resolve() in homes or sessions.search(_content(file))]
    overviews = [file for file in reports if b"<h1>Overview</h1>" in _content(file, 10**4)]
    result.derived += {*ours, *(file for file in overviews if any(file.parent == o.parent.parent for o in ours))}
    for report in ours:
        if (report.parent / "tables").is_dir():
            result.beyond[report.parent] = "tables and figures saved for a paper"
    for file in files:
        if file in result.derived or file.resolve() in written:
            continue
        content = _content(file)
        if _DRAFT.fullmatch(file.name):
            ours_too = file.parent.resolve() in homes or sessions.search(content) or "withdraw" in file.name
            result.derived += [file] * bool(ours_too)
        elif file.parent.name == "register":
            continue
        elif (inputs := _inputs_of_fit(file, content)) is not None and file.parent.name == "fits":
            result.derived += [file] * bool(file.parent.parent.resolve() in homes or sessions.search(inputs))
        elif any(saved in file.parents for saved in result.beyond) or _is_journal(file):
            continue
        elif inputs is not None and json.dumps(found[0].name).encode() in content:
            result.beyond[file] = "a fit that names this subject"
        elif any(
            text.encode(code, "replace") in content for text in texts for code in ("utf-8", "utf-16-le", "cp1252")
        ):
            result.beyond[file] = "holds a text that they typed"
        elif sessions.search(content) or sessions.search(content.replace(b"\0", b"")):
            result.beyond[file] = "mentions one of these sessions"
        elif file.suffix.lower() in _OPAQUE or len(content) == _LARGEST_SEARCHED:
            result.beyond[file] = "could not be searched"
        elif file.suffix.lower() in (".edf", ".asc") and not _is_listed(file):
            result.beyond[file] = "a recording of an unknown subject"
    return result


def _inputs_of_fit(file: Path, content: bytes) -> bytes | None:
    """None if this is no result of typelab's."""
    if file.suffix == ".json" and b'"fits"' in content:
        with suppress(ValueError, KeyError, TypeError):
            return json.dumps([json.loads(content)["model"], json.loads(content).get("provenance")]).encode()
    return None


def _is_listed(recording: Path) -> bool:
    return recording.stem.upper().removesuffix("-PART").encode() in _content(Manifest(recording.parent).path)


def manifests(visit: Visit, places: Iterable[Path]) -> list[Manifest]:
    """The session's own, and those that its subject's station has left in any of `places`."""
    station = f"{visit.header.session}-seat{visit.booking.seat}"
    folders = [visit.folder, *(found for place in places for found in place.rglob(station))]
    return [Manifest(folder / FOLDER) for folder in folders if Manifest(folder / FOLDER).path.is_file()]


def recordings(visit: Visit, manifest: Manifest) -> list[str]:
    """A station knows its recordings only by the seat. Whoever was sent home from that seat has none."""
    if not visit.seated:
        return []
    own = (visit.booking.subject, f"seat {visit.booking.seat}")
    return [entry.file for entry in manifest.entries() if any(same_id(entry.subject, each) for each in own)]


def files_of_recordings(names: Collection[str], places: Iterable[Path]) -> list[Path]:
    """With whatever was converted from them under their name, which is random."""
    stems = {name.partition(".")[0] for name in names}
    files = (file for place in places if stems for file in files_in(place))
    return [
        file for file in files if stems & {re.split(r"[. -]", name := file.name.upper())[0], name.partition("_")[0]}
    ]


def strike(manifest: Manifest, names: Collection[str]) -> None:
    """So that `typelab transfer` does not fetch them again."""
    lines = manifest.path.read_bytes().splitlines(keepends=True)
    kept = [line for line in lines if not any(name.encode() in line for name in names)]
    if kept != lines and write_bytes(manifest.path, b"".join(kept)) != manifest.path:
        raise InputError(f"{manifest.path} is open in another program. Close it.")


def remove(file: Path) -> None:
    try:
        once_free(lambda: file.unlink(missing_ok=True))
    except OSError as error:
        raise InputError(f"Cannot delete {file}: {error.strerror}. Close any program that has it open.") from None
