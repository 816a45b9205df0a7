"""The lab file, typelab.toml: what is the same in all of a lab's sessions. Flags and design files override it."""

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from experiments.errors import InputError, suggestion
from experiments.files import checked_path, parse_toml, read_text
from experiments.session.design import D, Design, build_design, load_design, with_full_paths

FILE_NAME = "typelab.toml"


class _Section(BaseModel, frozen=True, extra="forbid", strict=True):
    pass


class ScreenSettings(_Section, frozen=True):
    number: int = Field(1, ge=1, description="The monitor that the subject looks at, counted from 1")
    windowed: bool = Field(False, description="Use a window instead of the full screen, as `--windowed` does")


class TrackerSettings(_Section, frozen=True):
    kind: Literal["none", "mouse", "eyelink"] | None = Field(None, description="What measures gaze")
    address: str | None = Field(None, description="The address of the EyeLink's Host PC")


class Folders(_Section, frozen=True):
    data: str = Field("data", description="The folder that holds the studies, relative to the lab file")


class Lab(_Section, frozen=True):
    screen: ScreenSettings = ScreenSettings()
    tracker: TrackerSettings = TrackerSettings()
    folders: Folders = Folders()
    design: dict[str, Any] = {}  # the keys that every task's design has
    path: Path | None = None

    @property
    def data(self) -> Path:
        folder = Path(checked_path(self.folders.data, "folders.data")).expanduser()
        return self.path.parent / folder if self.path else folder

    def design_of(self, kind: type[D], file: Path | None, **defaults: Any) -> D:
        """`defaults` are a command's own, which the lab file and the design file can both override."""
        return load_design(kind, file, defaults | self.design)


def load_lab() -> Lab:
    """From the file that TYPELAB_LAB names, or else from the current folder."""
    path = Path(os.environ.get("TYPELAB_LAB") or FILE_NAME)
    if not path.exists() and not os.environ.get("TYPELAB_LAB"):
        return Lab()
    values = parse_toml(read_text(path), path)
    sections = {name: values.pop(name) for name in ("screen", "tracker", "folders") if name in values}
    build_design(Design, values, path)
    try:
        return Lab(**sections, design=with_full_paths(values, path.parent), path=path)
    except ValidationError as error:
        detail = error.errors()[0]
        key = ".".join(map(str, detail["loc"]))
        known = type(getattr(Lab(), str(detail["loc"][0]))).model_fields
        if detail["type"] == "extra_forbidden":
            raise InputError(f"{path}: unknown key {key!r}. {suggestion(str(detail['loc'][-1]), known)}") from None
        raise InputError(f"{path}: {key}: {detail['msg']}.") from None
