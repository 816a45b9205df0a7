"""A lab's own task as the journal keeps it: every file of its folder."""

import base64
import hashlib
import io
import logging
import os
import re
import sys
import tokenize
from collections.abc import Iterator, Mapping
from itertools import accumulate
from pathlib import Path, PureWindowsPath

from pydantic import BaseModel

from experiments.errors import InputError
from experiments.session.journal import FILE_NAME, Journal
from experiments.session.pictures import MOST_IN_ALL, Album, is_picture

MOST_BYTES = 20 * 2**20  # kept of one task; every program that opens the session reads them
_LITTER = re.compile(r"\..*|~\$.*|.*~|__pycache__|.*\.pyc|thumbs\.db|desktop\.ini|nohup\.out", re.IGNORECASE)
_NOT_THE_TASKS = (FILE_NAME, "register", "pyvenv.cfg")  # mark a session, a study and a Python environment


class Source(BaseModel, frozen=True):
    """`digest` is blind to line ends, and in Python to comments. A file past the limit has only that."""

    digest: str
    text: str | None = None
    base64: str | None = None

    @property
    def content(self) -> bytes | None:
        if self.text is not None:
            return self.text.encode()
        return None if self.base64 is None else base64.b64decode(self.base64)


Sources = Mapping[str, Source]  # by path within the task's folder


def read_sources(folder: Path) -> dict[str, Source]:
    sources, room = {}, MOST_BYTES
    for path in sorted(_files(folder), key=lambda path: (path.suffix != ".py", path.stat().st_size, path)):
        name, size = path.relative_to(folder).as_posix(), path.stat().st_size
        if size > room:
            with path.open("rb") as file:
                sources[name] = Source(digest=hashlib.file_digest(file, "sha256").hexdigest())
        else:
            room -= size
            sources[name] = _source(name, path.read_bytes())
    return dict(sorted(sources.items()))


def pictures_in(folder: Path) -> dict[str, bytes]:
    """One that is past a limit is not read, and is given as empty."""
    files, room = {}, MOST_IN_ALL
    sizes = {path: path.stat().st_size for path in _files(folder) if is_picture(path.name)}
    for path in sorted(sizes, key=lambda path: (sizes[path], path)):
        room -= sizes[path]
        files[path.relative_to(folder).as_posix()] = path.read_bytes() if room >= 0 else b""
    return dict(sorted(files.items()))


def keep_pictures(journal: Journal, task: str, sources: Sources, album: Album) -> None:
    """Those for which the header had no room get events of their own, which only `verify` ever reads."""
    wanted = {name for name, source in sources.items() if is_picture(name) and source.text is source.base64 is None}
    kept = {event.data["name"] for event in journal.events("picture") if event.data["task"] == task} if wanted else ()
    for name in sorted(wanted.difference(kept)):
        if data := album.files.get(name):
            journal.append("picture", {"task": task, "name": name, "base64": base64.b64encode(data).decode()})


def changed(then: Sources, now: Sources) -> list[str]:
    """A file that has come since cannot have been part of the session, unless one that was there has changed too."""
    return [name for name, source in then.items() if name not in now or now[name].digest != source.digest]


def warn_of_unkept(sources: Sources) -> None:
    bare = [name for name, source in sources.items() if source.text is None and source.base64 is None]
    if unkept := [name for name in bare if not is_picture(name)]:
        logging.getLogger("typelab").warning(
            "The journal keeps %d MB of a task's files, so it has only a checksum of %s. Keep a copy yourself.",
            MOST_BYTES // 2**20,
            ", ".join(unkept[:5]) + " and others" * (len(unkept) > 5),
        )


def restore(sources: Sources, folder: Path) -> None:
    for name, source in sources.items():
        parts = PureWindowsPath(name)  # which knows both kinds of slash, and drives
        if parts.anchor or ".." in parts.parts:
            raise InputError(f"The journal is damaged: it names the file {name!r}, outside the task's folder.")
        if (content := source.content) is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


def may_draw(sources: Sources) -> bool:
    """False only for code that has no word for a draw, and takes nothing from a module that might."""
    code = "\n".join((s.content or b"").decode(errors="replace") for n, s in sources.items() if n.endswith(".py"))
    imported = set(re.findall(r"^\s*(?:from|import)\s+(\w+)", code, re.MULTILINE))
    foreign = imported - sys.stdlib_module_names - {"typelab", "numpy", "pydantic"}
    return bool(
        foreign or re.search(r"""\b(paid|lottery|wager|prizes)(\s*=|["'])|Lottery\(|\(\*\*|, \*\*\w+\)""", code)
    )


def code_of(source: str) -> bytes:
    """Without comments and blank lines. An f-string stays whole, as in Python 3.11, so that every Python agrees."""
    lines = io.StringIO(source).readlines()
    line_starts = [0, 0, *accumulate(map(len, lines))]  # rows count from 1
    kept: list[str] = []
    opened: list[int] = []
    for token in tokenize.generate_tokens(iter(lines).__next__):
        kind, place = tokenize.tok_name[token.type], line_starts[token.start[0]] + token.start[1]
        if kind == "FSTRING_START":
            opened.append(place)
        elif kind == "FSTRING_END":
            start = opened.pop()
            kept += [] if opened else [source[start:place] + token.string]
        elif not opened and kind not in ("COMMENT", "NL"):
            kept.append("\0" if kind == "DEDENT" else token.string)
    return "".join(kept).encode()


def _source(name: str, raw: bytes) -> Source:
    try:
        text = raw.decode()
    except UnicodeError:
        return Source(digest=hashlib.sha256(raw).hexdigest(), base64=base64.b64encode(raw).decode())
    same = text.removeprefix("\ufeff").replace("\r\n", "\n")
    return Source(
        digest=hashlib.sha256(_statements(same) if name.endswith(".py") else same.encode()).hexdigest(), text=text
    )


def _statements(source: str) -> bytes:
    """The lines without their comments. Tokens would not do, since Python 3.12 cuts f-strings into other ones."""
    lines = source.split("\n")
    try:
        for token in tokenize.generate_tokens(io.StringIO(source).readline):
            if token.type == tokenize.COMMENT:
                lines[token.start[0] - 1] = lines[token.start[0] - 1][: token.start[1]]
    except (SyntaxError, tokenize.TokenError):
        return source.encode()
    return "\n".join(line.rstrip() for line in lines if line.strip()).encode()


def _files(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        folders[:] = [
            name
            for name in folders
            if not _LITTER.fullmatch(name) and not any(Path(root, name, mark).exists() for mark in _NOT_THE_TASKS)
        ]
        yield from (path for name in names if not _LITTER.fullmatch(name) and (path := Path(root, name)).is_file())
