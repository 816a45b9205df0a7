"""Reading text as people save it, and writing files without ever leaving half of one."""

import codecs
import logging
import os
import re
import tomllib
import unicodedata
from contextlib import suppress
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import Any

from devices.held import once_free
from experiments.errors import InputError

log = logging.getLogger("typelab")

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {
    "cp1250": "cs hr hu pl ro sk sl",
    "cp1251": "be bg mk ru sr uk",
    "cp1253": "el",
    "cp1254": "tr",
    "cp1257": "et lt lv",
    "cp932": "ja",
    "cp936": "zh",
    "cp949": "ko",
}


MAX_BYTES = 500 * 10**6
BACKSLASHES = "In double quotes a backslash is special. Write a Windows path as 'D:\\lab' or \"D:/lab\"."


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is too large: typelab reads files of up to {MAX_BYTES // 10**6} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_text(path: Path, language: str = "en") -> str:
    """The file's text. If it is not Unicode, it is taken to be in Windows's code page for the language."""
    page = next((name for name, languages in _CODE_PAGES.items() if language[:2] in languages.split()), "cp1252")
    text, doubt = decoded(read_bytes(path), path, fallback=page)
    if doubt:
        log.warning("%s If they are wrong, save it as UTF-8.", doubt)
    return text


def decoded(raw: bytes, path: Path, encoding: str | None = None, fallback: str = "cp1252") -> tuple[str, str]:
    """The text with Unix line ends, and a sentence if its encoding had to be assumed."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    unmarked = None if 0 not in raw[:2] else "utf-16-be" if raw[0] == 0 else "utf-16-le"
    known, doubt = marked or encoding or unmarked, ""
    try:
        text = raw.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Windows's are named like cp1250.") from None
    except UnicodeError as error:
        if known:
            raise InputError(f"{path} is damaged: it is not valid {known}. Save it as UTF-8.") from None
        _refuse_mixture(raw, path, getattr(error, "start", 0))
        text = raw.decode(fallback, errors="replace")
        doubt = f"{path} is not UTF-8, so it was read as Windows-{fallback[2:]}. Check its accented letters."
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text or CSV, in UTF-8.")
    return (re.sub("(?<!\r)\r++\n|\r", "\n", text) if "\r" in text else text).removesuffix("\x1a"), doubt


def _refuse_mixture(raw: bytes, path: Path, first_bad: int) -> None:
    """In a file that is UTF-8 but for a few bytes, a code page would garble all the letters that are right."""
    text = raw.decode(errors="replace")
    bad = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) - bad >= 2 * bad:
        line = raw.count(b"\n", 0, first_bad) + 1
        raise InputError(f"{path}, line {line}: a letter is not in UTF-8, as the rest is. Type it again, and save.")


def parse_toml(text: str, name: object) -> dict[str, Any]:
    """Decimals stay exact, because some of them are money."""
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}. {_toml_remedy(text, str(error))}") from None


def _toml_remedy(text: str, error: str) -> str:
    """By what stands at the place where the parser stopped."""
    place = re.search(r"at line (\d+), column (\d+)", error)
    lines = text.split("\n")
    rest = lines[int(place[1]) - 1][int(place[2]) - 1 :] if place else ""
    if re.search("Unescaped|hex value|Escaped character", error):
        return BACKSLASHES
    if rest and not rest[0].isascii() and (rest[0].isspace() or unicodedata.category(rest[0]) == "Cf"):
        kind = f"U+{ord(rest[0]):04X}, {unicodedata.name(rest[0], 'unnamed').lower()}"
        return f"There stands a non-breaking or invisible space ({kind}), as after pasting. Type it again."
    if rest[:1] in tuple("“”„‘’«»"):  # noqa: RUF001
        return 'There stands a curly quotation mark, as from a word processor. Write straight "quotes".'
    if rest[:1] in ("−", "–"):
        return "There stands a dash, as from a word processor. Write a plain - for minus."
    if re.match(r",\d", rest):
        return "Write decimals with a point, and no comma between thousands."
    return 'Write key = value, with text in straight "quotes" and a point in decimals.'


def checked_path(written: str, key: str) -> str:
    """TOML reads "D:\\texts" with one backslash as D:, a tab and exts."""
    if re.search(r"[\x00-\x1f]", written):
        raise InputError(f"{key} = {written!r} is no path. {BACKSLASHES}")
    return written


def write_text(path: Path, text: str) -> Path:
    return write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> Path:
    """Replace the file in one step and return where the content went.

    Windows cannot replace a file that Excel has open. The content then goes beside it.
    """
    if _replaced(path, content):
        return path
    beside = _write_beside(path, content)
    log.warning("%s is open in another program and is out of date. Use %s.", path, beside.name)
    return beside


def write_with_copies(path: Path, text: str, remedy: str) -> None:
    """For a file of which no old edition may stay: those that once went beside it are brought up to date too.

    They are not deleted, since somebody was told to use them.
    """
    content, files = text.encode(), [path, *copies_of(path, text)]
    current = [file for file in files if _replaced(file, content)] or [_write_beside(path, content)]
    for file in files:
        if file not in current:
            log.warning("%s is open in another program and is out of date. Use %s. %s", file, current[0].name, remedy)


def copies_of(path: Path, text: str) -> list[Path]:
    """NAME (2).csv and so on. One that does not begin as `text` does is somebody's own work."""
    name = re.compile(rf"{re.escape(path.stem)} \(\d+\){re.escape(path.suffix)}")
    heading, copies = text.encode().splitlines()[:1], []
    for file in sorted(file for file in path.parent.glob("* (*)*") if name.fullmatch(file.name)):
        try:
            with file.open("rb") as opened:
                ours = opened.readline(10**5).splitlines() == heading
        except OSError:  # held by another program
            ours = file.is_file()
        copies += [file] * ours
    return copies


def _write_beside(path: Path, content: bytes) -> Path:
    names = (path.with_stem(f"{path.stem} ({n})") for n in count(2))
    beside = next(name for name in names if not name.exists())
    if not _replaced(beside, content, patience_s=2):
        raise InputError(f"Cannot write {path}: it is in use, and nothing can be written beside it.")
    return beside


def _replaced(path: Path, content: bytes, patience_s: float = 0.1) -> bool:
    """False if another program holds the file, and it has another content. The wait is short: a room may be waiting."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        with suppress(PermissionError):
            once_free(lambda: draft.replace(path), patience_s)
            return True
        with suppress(OSError):
            return path.read_bytes() == content
        return False
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
