"""Counterparts of the paper's Figures 1 to 5, drawn from a result's tables."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from analysis.core.display.plots import GREY, INK, as_share, legend_above, new_figure, type_style

OPTIMAL: dict[str, Any] = {"color": INK, "linestyle": "--"}
FITTED: dict[str, Any] = {"color": GREY, "linewidth": 2.5}


def overall_play(rounds: pd.DataFrame) -> Figure:
    figure, plot = _round_plot()
    _line(plot, rounds, "all", "fitted", label="by the subjects' types", **FITTED)
    _line(plot, rounds, "all", "optimal", label="optimal", **OPTIMAL)
    _line(plot, rounds, "all", "actual", label="actual", color="#D55E00", marker="o")
    legend_above(figure, plot)
    return figure


def play_so_far(rounds: np.ndarray, chose_1: np.ndarray) -> Figure:
    figure, plot = _round_plot()
    plot.plot(pd.Series(chose_1).groupby(rounds).mean(), **type_style(0))
    return figure


def play_by_type(rounds: pd.DataFrame, names: list[str]) -> Figure:
    present = [name for name in names if (rounds["subjects"] == name).any()]
    figure, axes = new_figure(1, len(present), 3.2, sharey=True)
    for plot, name in zip(axes[0], present, strict=True):
        _line(plot, rounds, name, "fitted", **FITTED)
        _line(plot, rounds, name, "actual", **type_style(names.index(name)))
        as_share(plot)
        plot.set(title=name, xlabel="Round")
    axes[0, 0].set_ylabel("Choosing 1")
    return figure


def rules_compared(rounds: pd.DataFrame, names: list[str]) -> Figure:
    figure, plot = _round_plot()
    for k, name in enumerate(names):
        _line(plot, rounds, "all", name, label=name, **type_style(k))
    _line(plot, rounds, "all", "optimal", label="optimal", **OPTIMAL)
    _line(plot, rounds, "all", "myopic play", label="myopic play", color=GREY, linestyle=":", linewidth=2)
    legend_above(figure, plot)
    return figure


def differentials(table: pd.DataFrame, names: list[str], *, estimated: bool) -> Figure:
    """A polynomial runs wild in states that nobody reached, so the scale follows those that were."""
    numbers = sorted(table["round"].unique())
    widths = [2 + number for number in numbers]
    figure, axes = new_figure(
        len(names), len(numbers), 0.8 + 1.9 * len(names), sharex="col", sharey=True, width_ratios=widths
    )
    for k, name in enumerate(names):
        style = type_style(k)
        for plot, number in zip(axes[k], numbers, strict=True):
            own = table[(table["type"] == name) & (table["round"] == number)]
            seen = own[own["visits"] > 0] if estimated else own
            plot.axhline(0, color=GREY, linewidth=0.8)
            plot.plot(own["ones"], own["optimal"], marker="x", markersize=5, **OPTIMAL)
            plot.plot(own["ones"], own["estimate"], markerfacecolor="white", alpha=0.45, **style)
            plot.vlines(seen["ones"], seen["low"], seen["high"], color=style["color"], linewidth=2)
            plot.plot(seen["ones"], seen["estimate"], linestyle="", **style)
            plot.set_xlim(-0.6, number - 0.4)
            if k == 0:
                plot.set_title(f"Round {number}", fontsize=11)
        axes[k, 0].set_ylabel(name)
    shown = pd.concat([table["optimal"], table[table["visits"] > 2]["estimate"]])
    margin = 0.25 * (shown.max() - shown.min()) + 100
    axes[0, 0].set_ylim(shown.min() - margin, shown.max() + margin)
    axes[0, 0].yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    figure.supxlabel("Earlier choices of 1", fontsize=10)
    return figure


def practice_earnings(table: pd.DataFrame, names: list[str]) -> Figure:
    days = sorted(table["day"].unique())
    figure, axes = new_figure(1, len(days), 3.0, sharey=True)
    for plot, day in zip(axes[0], days, strict=True):
        for k, name in enumerate(names):
            own = table[(table["type"] == name) & (table["day"] == day)]
            if (table["type"] == name).any():
                plot.plot(own["game"], own["points"], label=name, **type_style(k))
        plot.set(title=f"Day {day}", xlabel="Practice game")
    axes[0, 0].set_ylabel("Mean points")
    axes[0, 0].yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    legend_above(figure, axes[0, 0])
    return figure


def _round_plot() -> tuple[Figure, Axes]:
    figure, axes = new_figure(1, 1, 3.4)
    as_share(axes[0, 0])
    axes[0, 0].set(xlabel="Round", ylabel="Choosing 1")
    return figure, axes[0, 0]


def _line(plot: Axes, rounds: pd.DataFrame, subjects: str, series: str, **style: Any) -> None:
    own = rounds[(rounds["subjects"] == subjects) & (rounds["series"] == series)]
    plot.plot(own["round"], own["share_of_1"], **style)
