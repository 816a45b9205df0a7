"""Trackers for the commands that seat a person, and the fetching of their recordings."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from devices.gaze import transfer
from devices.gaze.calibration import load_graphics
from devices.gaze.errors import GazeError
from devices.gaze.eyelink import EyeLink
from devices.gaze.link import Link, checked_address
from devices.gaze.manifest import FOLDER, Manifest
from devices.gaze.mouse import MouseTracker
from devices.gaze.tracker import Tracker
from experiments.errors import InputError, suggestion
from experiments.lab import load_lab
from experiments.session.journal import FILE_NAME
from experiments.station.display import Viewport
from experiments.station.window import Window, require_psychopy

log = logging.getLogger("typelab")

KINDS = ("none", "mouse", "eyelink")


@dataclass(frozen=True)
class Tracking:
    """The flags --tracker and --tracker-address. A kind of None was not given."""

    kind: str | None = None
    address: str | None = None
    _folders: list[Path] = field(default_factory=list, init=False)  # with recordings to fetch

    @classmethod
    def given(cls, kind: str | None, address: str | None) -> "Tracking":
        """The flags, or else the lab file's settings."""
        lab = load_lab().tracker
        kind = kind or lab.kind
        return cls(kind, address or (lab.address if kind == "eyelink" else None))

    def __post_init__(self) -> None:
        if self.kind is not None and self.kind not in KINDS:
            raise InputError(f"There is no tracker {self.kind!r}. {suggestion(self.kind, KINDS)}")
        if self.kind == "eyelink" and self.address is None:
            raise InputError("--tracker eyelink needs --tracker-address, which the Host PC's settings give.")
        if self.kind != "eyelink" and self.address is not None:
            raise InputError("--tracker-address goes with --tracker eyelink.")

    @property
    def flags(self) -> str:
        return f" --tracker eyelink --tracker-address {self.address}" if self.address else ""

    @contextmanager
    def window(self, *, windowed: bool) -> Iterator[Window]:
        """A window, once it is certain that the tracker answers. When it closes, recordings are fetched."""
        require_psychopy()
        screen = load_lab().screen
        windowed = windowed or screen.windowed
        if self.address is not None:
            Link(self.address).close()
            if windowed:
                log.warning("In a window, an EyeLink's angles and velocities are wrong. Leave out --windowed.")
        try:
            with Window(windowed=windowed, screen=screen.number) as window:
                if self.address is not None:
                    load_graphics()
                yield window
        finally:
            self.collect()

    def collect(self) -> None:
        """Fetch the recordings of the trackers that have been closed."""
        while self._folders:
            self._collect(self._folders.pop(0))

    @contextmanager
    def tracker(self, window: Window, folder: Path, subject: str) -> Iterator[Tracker | None]:
        if self.address is not None:
            self._folders.append(folder)
            with closing(EyeLink(self.address, window, Manifest(folder / FOLDER), subject)) as eyelink:
                yield eyelink
        elif self.kind == "mouse":
            yield MouseTracker(lambda: Viewport(*window.size).to_pixels(*window.pointer))
        else:
            yield None

    def _collect(self, folder: Path) -> None:
        """A failure here must not look like the session's own."""
        try:
            if self.address is not None and Manifest(folder / FOLDER).entries():
                fetch_all(folder, self.address)
        except (GazeError, OSError) as error:
            log.warning("%s", error)


def fetch_all(folder: Path, address: str) -> None:
    checked_address(address)
    manifest = Manifest((folder.parent if folder.name == FILE_NAME else folder) / FOLDER)
    if not (entries := manifest.entries()):
        raise GazeError(f"{folder} has no EyeLink recordings.")
    failed = []
    for entry in entries:
        if transfer.is_fetched(manifest, entry):
            print(f"{entry.file} is here already, and whole.")
            continue
        print(f"Fetching {entry.file} from the EyeLink ...", flush=True)
        try:
            path = transfer.fetch(manifest, entry, address)
            print(f"Recording: {path} ({path.stat().st_size:,} bytes)")
        except GazeError as error:
            failed.append(f"{entry.file} was not fetched. {error}")
    if failed:
        raise GazeError(
            "\n".join(failed) + "\nChoices, dwell times and payments are saved, and the Host keeps its copy. "
            f'Try again with: typelab transfer "{folder}" --tracker-address {address}'
        )
