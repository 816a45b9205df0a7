"""Finds the sessions that were interrupted and can be resumed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from experiments.errors import InputError
from experiments.office.shelf import outside, sessions_of
from experiments.session.header import Header
from experiments.session.journal import FILE_NAME, Journal, is_idle
from experiments.session.record import Record

if TYPE_CHECKING:  # resuming at one PC should not wait for the server's libraries
    from experiments.room.server import Address


class Unfinished(NamedTuple):
    folder: Path
    header: Header
    room: dict[str, Any] | None  # its settings
    joined: bool  # whether a station has ever joined

    def __str__(self) -> str:
        header = self.header
        people = [booking.subject for booking in header.bookings if not booking.stand_in]
        who = f"subject {people[0]}" if len(people) == 1 else f"{len(people)} subjects"
        began = f"{header.created.astimezone():%Y-%m-%d %H:%M}"
        return f"{header.task}, begun {began}, {who}{', simulated' * header.simulated}"

    def command(self, address: "Address | None" = None) -> str:
        line = f'typelab resume "{self.folder}"'
        host, certificate, key = (address.host, address.certificate, address.key) if address else (None, None, None)
        if self.room and not self.room["local"]:
            line += f" --host {host or 'ADDRESS'}"
        if self.room and self.room["tls"]:
            line += f' --certificate "{certificate or "FILE"}" --key "{key or "FILE"}"'
        return line


def session_to_resume(folder: Path) -> Path:
    """The folder itself, or the one unfinished session of the study or studies in it."""
    if not folder.is_dir() or (folder / FILE_NAME).exists() or not (inside := _sessions_in(folder)):
        return folder
    found = list(_unfinished(inside))
    if not found:
        raise InputError(
            f"None of the {len(inside)} session(s) in {folder} is interrupted, so there is none to resume."
        )
    if len(found) > 1:
        lines = "".join(f"\n    {each.command()}    ({each})" for each in found)
        raise InputError(f"{folder} holds {len(found)} unfinished sessions. Choose one:{lines}")
    print(f"Resuming {found[0].folder} ({found[0]}).", flush=True)
    return found[0].folder


def session_to_close(study: Path) -> Path:
    found = list(_unfinished(sessions_of(study)))
    if not found:
        raise InputError(f"No session in {study} is interrupted, so there is none to close.")
    if len(found) > 1:
        lines = "".join(f'\n    typelab pay "{each.folder}" --close    ({each})' for each in found)
        raise InputError(f"{study} holds {len(found)} unfinished sessions. Choose one:{lines}")
    return found[0].folder


def check_none_stranded(study: Path, out: Path, address: "Address", code: str | None, *, simulated: bool) -> None:
    """Refuse a new room where the stations of an interrupted one are still knocking.

    A rehearsal that was broken off holds up only another rehearsal with its code.
    """
    for old in _unfinished(dict.fromkeys([out, *reversed(_sessions_in(study))])):
        if not old.room:
            continue
        same_code = code is not None and code.upper() == old.room["join_code"]
        in_the_way = simulated and same_code if old.header.simulated else same_code or address.port == old.room["port"]
        if old.folder == out or (old.joined and in_the_way):
            raise InputError(
                f"The session in {old.folder} is unfinished ({old}), and its stations wait for it. Continue it with:\n"
                f"    {old.command(address)}\n"
                f'If it cannot go on, end it with `typelab pay "{old.folder}" --close`. '
                "A second room beside it needs its own --out, --port and --code."
            )


def _sessions_in(folder: Path) -> list[Path]:
    inside = sorted(file.parent for depth in ("*", "*/*") for file in folder.glob(f"{depth}/{FILE_NAME}"))
    return [*inside, *outside(folder)]


def _unfinished(folders: Iterable[Path]) -> Iterator[Unfinished]:
    for folder in folders:
        with suppress(InputError, ValueError), Journal.open(folder) as journal:  # a damaged one must not stop the rest
            record = Record(journal)
            if not record.closed and is_idle(folder):
                room = next((event.data for event in journal.events("room")), None)
                yield Unfinished(folder, record.header, room, bool(journal.events("station", "booked")))
