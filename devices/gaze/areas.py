"""The interest areas of SR Research's Data Viewer: rectangles, ellipses, freehand outlines, and files of them."""

import math
import re
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from devices.gaze.samples import Area, Region, Samples

MOST_BYTES = 20 * 10**6  # of a file of areas
_NUMBER = r"[+-]?\d{1,9}(?:\.\d{0,20})?"
_SIDES = rf"[\s,]+({_NUMBER})" * 4
_BOX = re.compile(rf"(RECTANGLE|ELLIPSE)\s+(-?\d+){_SIDES}(?:\s+(.+))?", re.IGNORECASE)
_CORNER = rf"({_NUMBER})\s*+,\s*+({_NUMBER})"
_FREEHAND = re.compile(rf"FREEHAND\s+(?P<id>-?\d+)(?P<corners>(?:\s+{_CORNER}){{3,}}+)(?:\s+(?P<label>.+))?", re.I)
_PERIOD = re.compile(rf"({_NUMBER})\s+({_NUMBER})\s+(?=[A-Za-z])")


class Ellipse(NamedTuple):
    box: Area

    def holds(self, samples: Samples) -> NDArray[np.bool_]:
        x, y = (samples[:, 1:] - self.box.centre).T
        return (2 * x * self.box.height) ** 2 + (2 * y * self.box.width) ** 2 < (self.box.width * self.box.height) ** 2


class Outline(NamedTuple):
    corners: tuple[tuple[float, float], ...]

    def holds(self, samples: Samples) -> NDArray[np.bool_]:
        """A point is inside if a ray from it to the right crosses the outline an odd number of times."""
        x, y, inside = samples[:, 1], samples[:, 2], np.zeros(len(samples), bool)
        for (x1, y1), (x2, y2) in zip(self.corners, (*self.corners[1:], self.corners[0]), strict=True):
            if y1 != y2:
                inside ^= ((y1 <= y) != (y2 <= y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
        return inside


class Piece(NamedTuple):
    """One definition. A moving area has many, each for a while."""

    label: str
    number: str
    shape: Region
    from_s: float = -math.inf
    to_s: float = math.inf


class Together(NamedTuple):
    """The pieces that have one label. Where they overlap, a sample counts once."""

    pieces: list[Piece]

    def holds(self, samples: Samples) -> NDArray[np.bool_]:
        inside = np.zeros(len(samples), bool)
        for piece in dict.fromkeys(self.pieces):
            first, last = np.searchsorted(samples[:, 0], [piece.from_s - 1e-6, piece.to_s + 1e-6])
            inside[first:last] |= piece.shape.holds(samples[first:last])
        return inside


def piece_of(text: str, time_s: float) -> Piece | None:
    """From what follows `!V IAREA`, or a line of a file. Two offsets, in ms before `time_s`, limit its time."""
    period: tuple[float, ...] = ()
    if timed := _PERIOD.match(text):
        period, text = tuple(time_s - float(offset) / 1000 for offset in timed.groups()), text[timed.end() :]
    shape: Region
    if box := _BOX.fullmatch(text):
        (left, right), (top, bottom) = (sorted((float(box[n]), float(box[n + 2]))) for n in (3, 4))
        area = Area(left, top, right - left, bottom - top)
        shape = Ellipse(area) if box[1].upper() == "ELLIPSE" else area
        return Piece(unquote(box[7] or box[2]), box[2], shape, *period)
    if free := _FREEHAND.fullmatch(text):
        shape = Outline(tuple((float(x), float(y)) for x, y in re.findall(_CORNER, free["corners"])))
        return Piece(unquote(free["label"] or free["id"]), free["id"], shape, *period)
    return None


def lines_of(named: str, folder: Path) -> list[str] | None:
    """Of an .ias file: at its path from the recording's folder, or else by its name in that folder or in its aoi."""
    path = PureWindowsPath(named.strip('"'))
    relative = [] if path.anchor else [folder.joinpath(*path.parts)]  # an absolute one is of another computer
    for file in (*relative, folder / path.name, folder / "aoi" / path.name):
        try:
            if file.is_file() and file.stat().st_size <= MOST_BYTES:
                raw = file.read_bytes()
                text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
                return [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
        except (OSError, ValueError):
            continue
    return None
