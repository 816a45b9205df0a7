"""Tables and figures as files for a paper."""

import io
import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from analysis.core.display.blocks import Format, Grid, figure, grid
from analysis.core.display.latex import NEEDS_UNICODE, latex
from experiments.files import write_bytes, write_text
from experiments.tables.formulas import guard

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("typelab")

_CRITERION = re.compile(r"(\w+_)?(log_likelihood|log_evidence(_error)?|aic|bic|icl|ic)")  # shown with two decimals


def file_names(captions: Iterable[str]) -> list[str]:
    """Safe on every system, and distinct."""
    return [f"{n:02}-{re.sub(r'[^a-z0-9]+', '-', text.lower())[:48].strip('-')}" for n, text in enumerate(captions, 1)]


def save_table(stem: Path, table: Grid) -> None:
    """The CSV file has the numbers in full, and the LaTeX as they are shown."""
    frame = table.frame.map(lambda cell: guard(cell) if isinstance(cell, str) else cell).rename(columns=guard)
    write_text(Path(f"{stem}.csv"), frame.to_csv(index=False, lineterminator="\n"))
    write_text(Path(f"{stem}.tex"), text := latex(table))
    if text.startswith(NEEDS_UNICODE):
        log.warning("%s.tex has letters that pdfLaTeX lacks. %s", stem, NEEDS_UNICODE.removeprefix("% "))


def save_figure(stem: Path, figure: "Figure") -> None:
    import matplotlib

    for kind, undated in (("pdf", {"CreationDate": None}), ("svg", {"Date": None})):
        out = io.BytesIO()
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
            figure.savefig(out, format=kind, metadata=undated)
        write_bytes(Path(f"{stem}.{kind}"), out.getvalue())


def plain_grid(caption: str, frame: pd.DataFrame) -> Grid:
    frame = frame.rename(columns=str)
    shown = frame.map(lambda cell: str(cell) if isinstance(cell, list | tuple | dict) else cell)

    def form(name: str) -> Format:
        if frame[name].dtype.kind != "f":
            return ".0f" if frame[name].dtype.kind == "i" else ""
        return ".2f" if _CRITERION.fullmatch(name) else lambda value: figure(value).replace("-", "−")

    return grid(caption, shown, {name: (name, form(name)) for name in frame.columns})
