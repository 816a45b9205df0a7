"""The pictures that a task can show, by their names within its folder."""

import hashlib
import io
import logging
import re
from collections.abc import Callable, ItemsView, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

from experiments.errors import suggestion
from experiments.session.mistakes import Mistake

if TYPE_CHECKING:
    from PIL.Image import Image

FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".gif": "GIF", ".webp": "WEBP", ".bmp": "BMP"}
MOST_BYTES = 8 * 2**20
MOST_IN_ALL = 200 * 2**20
MOST_PIXELS = 25_000_000
IN_A_PAGE = re.compile(r"^[^\S\n]*!\[(.*)\]\((.+)\)[^\S\n]*$", re.MULTILINE)  # its caption and its name
_ORIENTATION = 0x0112  # the EXIF tag, whose values from 5 on lay a photograph on its side


def is_picture(name: str) -> bool:
    return PurePosixPath(name).suffix.lower() in FORMATS


@dataclass(frozen=True)
class Picture:
    digest: str
    width: int
    height: int
    mime: str
    data: bytes = field(compare=False, repr=False)

    def pixels(self, size: tuple[int, int]) -> "Image":
        from PIL import Image, ImageOps

        with Image.open(io.BytesIO(self.data)) as stored:
            stored.draft(None, (max(size), max(size)))
            image = ImageOps.exif_transpose(stored)
        if image.mode.startswith("I"):  # 16 bits of grey, which a conversion would clip
            image = image.point(lambda level: level / 257)
        return image.convert("RGBA").resize(size, Image.Resampling.LANCZOS)


class Album:
    """Reads its files when the first is wanted, and then keeps them as they were."""

    def __init__(self, read: Callable[[], Mapping[str, bytes]] = dict) -> None:
        self._read = read
        self._files: Mapping[str, bytes] | None = None
        self._usable: dict[str, Picture] | None = None

    @property
    def files(self) -> Mapping[str, bytes]:
        if self._files is None:
            self._files = self._read()
        return self._files

    def __contains__(self, name: str) -> bool:
        return name in self.files

    def __getitem__(self, name: str) -> Picture:
        if not is_picture(str(name)):
            raise Mistake(f"{name!r} is no name of a picture, which ends in one of {', '.join(FORMATS)}.")
        if name not in self.files:
            remedy = suggestion(name, list(self.files)) if self.files else ""
            remedy = remedy if remedy.startswith("Did") else "Give its path from that folder, with / between names."
            raise Mistake(f"The task's folder has no picture {name!r}. {remedy}")
        found = _opened(self.files[name])
        if isinstance(found, str):
            raise Mistake(f"The picture {name} {found}")
        return found

    def items(self) -> ItemsView[str, Picture]:
        """Those that can be shown. Any other gets a warning, and is no fault until it is asked for."""
        if self._usable is None:
            opened = {name: _opened(data) for name, data in self.files.items()}
            self._usable = {name: found for name, found in opened.items() if isinstance(found, Picture)}
            for name in sorted(opened.keys() - self._usable.keys()):
                logging.getLogger("typelab").warning("The picture %s cannot be shown: it %s", name, opened[name])
        return self._usable.items()


@lru_cache(maxsize=4096)
def _opened(data: bytes) -> Picture | str:
    """The picture, or what is wrong with it."""
    from PIL import Image

    smaller = "Save it smaller: a screen seldom has more than 1920 by 1080 pixels."
    if not data:
        return f"is empty, or is past the {MOST_IN_ALL // 2**20} MB of pictures that a task may have. {smaller}"
    if len(data) > MOST_BYTES:
        return f"has more than {MOST_BYTES // 2**20} MB. {smaller}"
    try:
        with Image.open(io.BytesIO(data), formats=list(dict.fromkeys(FORMATS.values()))) as image:
            size, mime = image.size, "image/jpeg" if image.format == "MPO" else f"image/{image.format}".lower()
            if size[0] * size[1] > MOST_PIXELS:
                raise Image.DecompressionBombError
            image.draft(None, (64, 64))
            image.load()
            width, height = size[::-1] if image.getexif().get(_ORIENTATION) in (5, 6, 7, 8) else size
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        return f"has more than {MOST_PIXELS // 10**6} million pixels. {smaller}"
    except (OSError, SyntaxError, ValueError):
        return "is damaged, or is no picture. Save it again as PNG or JPEG."
    return Picture(hashlib.sha256(data).hexdigest(), width, height, mime, data)
