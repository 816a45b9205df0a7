"""The parts of a report: sentences, tables and plots."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Format = str | Callable[[Any], str]  # a format specification, or a function
Columns = dict[str, tuple[str, Format]]  # a frame's column -> its heading and format; text has the format ""


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # "lead", "notice" or "aside"


@dataclass(frozen=True)
class Grid:
    caption: str
    head: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    numeric: tuple[bool, ...]
    marked: tuple[bool, ...]
    frame: pd.DataFrame = field(compare=False, repr=False)  # the same, with numbers as numbers


@dataclass(frozen=True)
class Plot:
    caption: str
    figure: "Figure"

    def source(self) -> str:
        from matplotlib.backends.backend_svg import FigureCanvasSVG

        out, canvas, dpi = io.BytesIO(), self.figure.canvas, self.figure.dpi
        try:  # `savefig` would draw everything twice
            FigureCanvasSVG(self.figure).print_svg(out, metadata={"Date": None, "Creator": None})
        finally:
            self.figure.set_canvas(canvas)
            self.figure.set_dpi(dpi)
        return "data:image/svg+xml;base64," + base64.b64encode(out.getvalue()).decode()


Block = Text | Grid | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def grid(caption: str, frame: pd.DataFrame, columns: Columns, mark: str | None = None) -> Grid:
    """`mark` names a column of flags, for the rows to highlight."""

    def cell(value: Any, form: Format) -> str:
        if pd.isna(value):
            return "–"
        return form(value) if callable(form) else format(value, f"z{form}").replace("-", "−") if form else str(value)

    records = frame.to_dict("records")
    return Grid(
        caption,
        head=tuple(heading for heading, _ in columns.values()),
        rows=tuple(tuple(cell(record[name], form) for name, (_, form) in columns.items()) for record in records),
        numeric=tuple(form != "" for _, form in columns.values()),
        marked=tuple(bool(mark and record[mark]) for record in records),
        frame=frame.reindex(columns=list(columns)).set_axis([heading for heading, _ in columns.values()], axis=1),
    )


def figure(value: float) -> str:
    """An estimate, on the screen and in saved tables: four digits, and all those before the point."""
    return f"{value:z.0f}" if 1000 <= abs(value) < 1e9 else f"{value:z.4g}"


def probability(value: float) -> str:
    """Never rounds to certainty."""
    return ">99%" if value > 0.995 else "<1%" if value < 0.005 else f"{value:.0%}"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def p_is(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"
