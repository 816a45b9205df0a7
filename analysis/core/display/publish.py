"""Tables and figures as files for a paper."""

import io
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from analysis.core.display.blocks import Grid, grid
from experiments.files import write_bytes, write_text
from experiments.tables.formulas import guard

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GREEK = ("alpha", "beta", "gamma", "delta", "epsilon", "mu", "nu", "pi", "sigma", "tau", "chi")
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
    **{sign: f"${name}$" for sign, name in zip("<>−", "<>-", strict=True)},
    **{unicodedata.lookup(f"GREEK SMALL LETTER {name}"): f"$\\{name}$" for name in _GREEK},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "→": r"$\to$", "∞": r"$\infty$"},
}


def file_names(captions: Iterable[str]) -> list[str]:
    """Safe on every system, and distinct."""
    return [f"{n:02}-{re.sub(r'[^a-z0-9]+', '-', text.lower())[:48].strip('-')}" for n, text in enumerate(captions, 1)]


def save_table(stem: Path, table: Grid) -> None:
    """The CSV file has the numbers in full, and the LaTeX as they are shown."""
    frame = table.frame.map(lambda cell: guard(cell) if isinstance(cell, str) else cell).rename(columns=guard)
    write_text(Path(f"{stem}.csv"), frame.to_csv(index=False, lineterminator="\n"))
    write_text(Path(f"{stem}.tex"), latex(table))


def latex(table: Grid) -> str:
    """For \\input, with the package booktabs."""

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    columns = "".join("r" if numeric else "l" for numeric in table.numeric)
    top = [f"% {' '.join(table.caption.split())}", f"\\begin{{tabular}}{{{columns}}}", r"\toprule", line(table.head)]
    return "\n".join([*top, r"\midrule", *map(line, table.rows), r"\bottomrule", r"\end{tabular}", ""])


def save_figure(stem: Path, figure: "Figure") -> None:
    import matplotlib

    for kind, undated in (("pdf", {"CreationDate": None}), ("svg", {"Date": None})):
        out = io.BytesIO()
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
            figure.savefig(out, format=kind, metadata=undated)
        write_bytes(Path(f"{stem}.{kind}"), out.getvalue())


def plain_grid(caption: str, frame: pd.DataFrame) -> Grid:
    frame = frame.rename(columns=str)
    forms = {"f": ".4g", "i": ".0f"}
    shown = frame.map(lambda cell: str(cell) if isinstance(cell, list | tuple | dict) else cell)
    return grid(caption, shown, {name: (name, forms.get(frame[name].dtype.kind, "")) for name in frame.columns})
