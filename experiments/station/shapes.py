"""The things that screens are made of, and their pixels.

PsychoPy's text stimuli leak memory with every new text, round font sizes, and depend on the PC's
fonts. So text is measured and rasterised here, and is the same on every PC.
"""

from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from math import ceil
from pathlib import Path, PureWindowsPath
from typing import Literal, NamedTuple

from PIL import Image, ImageDraw, ImageFont

from experiments.errors import InputError
from experiments.session.pictures import Picture

Align = Literal["left", "centre", "right"]
Run = tuple[str, bool]  # text, and whether it is bold

_OVERSAMPLE = 3  # smooths edges, and keeps a text's width proportional to its size
_LINE_HEIGHT = 1.5


class Rect(NamedTuple):
    """Measured from the top left."""

    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2

    def contains(self, x: float, y: float) -> bool:
        return self.x <= x < self.right and self.y <= y < self.bottom


class Slab(NamedTuple):
    """A rectangle of one colour, in pixels from a shape's top left."""

    x: int
    y: int
    width: int
    height: int
    colour: str


class Tile(NamedTuple):
    x: int
    y: int
    image: Image.Image


@dataclass(frozen=True)
class Typeface:
    regular: str
    bold: str

    @classmethod
    def load(cls, own_file: str | None) -> "Typeface":
        """DejaVu Sans as matplotlib ships it, or the lab's own font for both weights."""
        if own_file:
            # A session stores the font's full path, which a move to another folder or PC breaks.
            name = PureWindowsPath(own_file).name
            own_file = name if Path(name).is_file() and not Path(own_file).is_file() else own_file
            try:
                _font(own_file, 20)
            except OSError:
                raise InputError(
                    f"The design's font {own_file} is missing or is not a font. Put {name} there, or in the current"
                    " folder."
                ) from None
            return cls(own_file, own_file)
        spec = find_spec("matplotlib")
        assert spec is not None
        folder = Path(str(spec.origin)).parent / "mpl-data" / "fonts" / "ttf"
        return cls(str(folder / "DejaVuSans.ttf"), str(folder / "DejaVuSans-Bold.ttf"))

    def width(self, runs: tuple[Run, ...], size: float) -> float:
        return size * sum(_width_per_size(self.bold if bold else self.regular, text) for text, bold in runs)


@dataclass(frozen=True)
class Box:
    width: float
    height: float
    fill: str
    radius: float = 0
    border: str | None = None

    def image(self, scale: float) -> Image.Image:
        return self._image(*self._pixels(scale))

    def slices(self, scale: float) -> tuple[list[Slab], list[Tile]]:
        """The same pixels as `image`, with all but the corners as plain colour, which costs far less to draw."""
        (width, height), radius, edge = self._pixels(scale)
        side = max(radius, edge)
        if min(width, height) <= 2 * side:
            return [], [Tile(0, 0, self.image(scale))]
        across, down, right, bottom = width - 2 * side, height - 2 * side, width - side, height - side
        slabs = [Slab(edge, side, width - 2 * edge, down, self.fill)]
        slabs += [Slab(side, y, across, side - edge, self.fill) for y in (edge, bottom) if side > edge]
        if self.border:
            slabs += [Slab(side, y, across, edge, self.border) for y in (0, height - edge)]
            slabs += [Slab(x, side, edge, down, self.border) for x in (0, width - edge)]
        if not side:
            return slabs, []
        small = self._image((2 * side + 1, 2 * side + 1), radius, edge)
        return slabs, [
            Tile(x, y, small.crop((left, top, left + side, top + side)))
            for left, x in ((0, 0), (side + 1, right))
            for top, y in ((0, 0), (side + 1, bottom))
        ]

    def _pixels(self, scale: float) -> tuple[tuple[int, int], int, int]:
        """Its size, its radius and its border's thickness."""
        size = max(1, round(self.width * scale)), max(1, round(self.height * scale))
        return size, round(self.radius * scale), max(1, round(scale)) if self.border else 0

    def _image(self, size: tuple[int, int], radius: int, edge: int) -> Image.Image:
        image = Image.new("RGBA", size, self.border or self.fill)
        inner = size[0] - 2 * edge, size[1] - 2 * edge
        if self.border and min(inner) > 0:
            image.paste(self.fill, (edge, edge), _rounded(inner, radius - edge))
        image.putalpha(_rounded(size, radius))
        return image


@dataclass(frozen=True)
class Label:
    """One line of text."""

    runs: tuple[Run, ...]
    size: float
    colour: str
    typeface: Typeface

    @property
    def width(self) -> float:
        return self.typeface.width(self.runs, self.size)

    @property
    def height(self) -> float:
        return self.size * _LINE_HEIGHT

    def image(self, scale: float) -> Image.Image:
        size = ceil(self.width * scale) + 2, ceil(self.height * scale)
        mask = Image.new("L", (size[0] * _OVERSAMPLE, size[1] * _OVERSAMPLE))
        pen = ImageDraw.Draw(mask)
        pixels = self.size * scale * _OVERSAMPLE
        baseline = round(self.size * 1.11 * scale) * _OVERSAMPLE  # centres capitals, on a whole pixel
        x = 0.0
        for text, bold in self.runs:
            file = self.typeface.bold if bold else self.typeface.regular
            pen.text((x, baseline), text, fill=255, font=_font(file, pixels), anchor="ls")
            x += pixels * _width_per_size(file, text)
        image = Image.new("RGBA", size, self.colour)
        image.putalpha(mask.reduce(_OVERSAMPLE))
        return image


@dataclass(frozen=True)
class Stroke:
    """A line with round ends through points that are measured from its own top left."""

    points: tuple[tuple[float, float], ...]
    thickness: float
    colour: str

    def image(self, scale: float) -> Image.Image:
        size = [ceil((max(axis) + self.thickness) * scale) for axis in zip(*self.points, strict=True)]
        mask = Image.new("L", (size[0] * _OVERSAMPLE, size[1] * _OVERSAMPLE))
        pen, fine = ImageDraw.Draw(mask), scale * _OVERSAMPLE
        points = [(x * fine, y * fine) for x, y in self.points]
        pen.line(points, fill=255, width=round(self.thickness * fine))
        for point in points:
            pen.circle(point, self.thickness * fine / 2, fill=255)
        image = Image.new("RGBA", (size[0], size[1]), self.colour)
        image.putalpha(mask.reduce(_OVERSAMPLE))
        return image


@dataclass(frozen=True)
class Photo:
    """One of a task's pictures, at this size."""

    picture: Picture
    width: float
    height: float

    def image(self, scale: float) -> Image.Image:
        return self.picture.pixels((max(1, round(self.width * scale)), max(1, round(self.height * scale))))


Shape = Box | Label | Stroke | Photo


@dataclass(frozen=True)
class Arc:
    """Part of a ring, placed by its centre. It has no image, so it may differ in every frame at no cost in textures."""

    radius: float
    start: float  # degrees clockwise from the top
    sweep: float
    thickness: float
    colour: str


class Placed(NamedTuple):
    shape: Shape | Arc
    x: float
    y: float


@lru_cache(maxsize=64)
def _font(file: str, pixels: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(file, max(pixels, 1))


@lru_cache(maxsize=4096)
def _width_per_size(file: str, text: str) -> float:
    return _font(file, 200).getlength(text) / 200


def _rounded(size: tuple[int, int], radius: int) -> Image.Image:
    mask = Image.new("L", size, 255)
    radius = min(radius, size[0] // 2, size[1] // 2)
    if radius > 0:
        disc = Image.new("L", (8 * radius, 8 * radius))
        ImageDraw.Draw(disc).ellipse((0, 0, 8 * radius - 1, 8 * radius - 1), fill=255)
        disc = disc.reduce(4)
        for left, x in ((0, 0), (radius, size[0] - radius)):
            for top, y in ((0, 0), (radius, size[1] - radius)):
                mask.paste(disc.crop((left, top, left + radius, top + radius)), (x, y))
    return mask
