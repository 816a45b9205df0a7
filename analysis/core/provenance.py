"""What a result was made from, so that it can be made again. It names files without their folders."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

Input = dict[str, str]


def of_file(path: Path) -> Input:
    with path.open("rb") as file:
        return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def of_frame(frame: pd.DataFrame) -> Input:
    """The hash is that of the DataFrame as CSV, without its index."""
    text = frame.to_csv(index=False, lineterminator="\n")
    return {"name": "DataFrame", "sha256": hashlib.sha256(text.encode(errors="replace")).hexdigest()}


def record(inputs: Sequence[Input], seed: int, options: Mapping[str, Any], files: Sequence[str] = ()) -> dict[str, Any]:
    """`files` names the options whose values are files."""
    inputs, plain = list(inputs), {}
    for name, value in options.items():
        if isinstance(value, pd.DataFrame):
            inputs.append(of_frame(value))
            value = inputs[-1]["name"]
        elif name in files and isinstance(value, str | os.PathLike):
            inputs.append(of_file(Path(value)))
            value = inputs[-1]["name"]
        plain[name] = list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else value
    versions = {name: metadata.version(name) for name in ("typelab", "numpy", "scipy", "numba")}
    return {"version": versions.pop("typelab"), "libraries": versions, "seed": seed, "options": plain, "inputs": inputs}
