"""The look that all plots share, and the plot of who is which type."""

import io
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

INK, GREY = "#1b2430", "#8a94a3"
# Okabe and Ito's colours, each with its own marker, so that no series is told by colour alone.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MARKERS = "os^DvP"


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """So that a notebook shows it without pyplot."""
        out = io.BytesIO()
        self.savefig(out, format="png")
        return out.getvalue()


def type_style(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[k % len(MARKERS)], "markersize": 4.5}


def plain(name: object) -> str:
    """A user's name is no formula, and a legend would drop one that begins with an underscore."""
    return f" {name}".replace("$", r"\$")


def new_figure(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, np.ndarray]:
    figure = _Figure(figsize=(10, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for plot in axes.flat:
        plot.spines[["top", "right"]].set_visible(False)
        plot.spines[["left", "bottom"]].set_color(GREY)
        plot.grid(axis="y", color="#e3e7ed")
        plot.set_axisbelow(True)
        plot.tick_params(color=GREY, labelsize=9)
        plot.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return figure, axes


def as_share(plot: Axes) -> None:
    plot.set_ylim(-0.03, 1.03)
    plot.yaxis.set_major_formatter(PercentFormatter(1))


def legend_above(figure: Figure, plot: Axes) -> None:
    handles, labels = plot.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=min(6, len(labels)), frameon=False)


def membership_plot(membership: pd.DataFrame) -> Figure:
    """One bar for each subject, grouped by likeliest type and ordered by certainty."""
    values = membership.to_numpy()
    values = values[np.lexsort((-values.max(axis=1), values.argmax(axis=1)))]
    figure, axes = new_figure(1, 1, 2.6)
    plot, bottom = axes[0, 0], np.zeros(len(values))
    for k, name in enumerate(membership.columns):
        style = {"facecolor": COLOURS[k % len(COLOURS)], "hatch": ("", "//", "..", "xx", "\\\\", "oo")[k % 6]}
        edges = np.arange(len(values) + 1)
        plot.stairs(
            bottom + values[:, k], edges, baseline=bottom, fill=True, label=name, hatchcolor="#ffffff70", **style
        )
        bottom = bottom + values[:, k]
    as_share(plot)
    plot.set(xlim=(0, len(values)), ylim=(0, 1), xlabel="Subjects, grouped by likeliest type", ylabel="Probability")
    legend_above(figure, plot)
    return figure
