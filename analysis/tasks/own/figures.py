"""A table's columns by round, with a line for each treatment."""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import stdtrit

from analysis.core.display.plots import legend_above, new_figure, plain, type_style

ACROSS = 3
MOST_BARS = 21


def by_round(rows: pd.DataFrame, rounds: "pd.Series[float]", names: Sequence[str], average: str = "mean") -> Figure:
    """A band is the 95% interval of a mean over subjects, each of whom counts once in a round."""

    def draw(plot: Axes, name: str) -> None:
        for k, (treatment, own) in enumerate(rows.groupby("treatment")):
            values = own[name].astype(float).groupby([rounds[own.index].to_numpy(), own["subject"].to_numpy()])
            subjects = values.agg(average).dropna().groupby(level=0)
            middle, count, style = subjects.agg(average), subjects.count(), type_style(k)
            plot.plot(middle.index, middle.to_numpy(), label=plain(treatment), **style)
            if average == "mean" and len(middle):
                reach = (stdtrit(count - 1, 0.975) * subjects.std() / np.sqrt(count)).to_numpy()
                low, high = np.clip([middle - reach, middle + reach], rows[name].min(), rows[name].max())
                plot.fill_between(middle.index, low, high, color=style["color"], alpha=0.13, linewidth=0)
        plot.set_xlabel(plain(str(rounds.name).capitalize()))

    return _panels(rows, names, draw)


def distributions(rows: pd.DataFrame, names: Sequence[str]) -> Figure:
    def draw(plot: Axes, name: str) -> None:
        values = rows[name].astype(float).dropna()
        low, high = values.min(), values.max()
        whole = (values % 1 == 0).all() and high - low < MOST_BARS and abs(high) < 1e12
        if whole:
            edges = np.arange(low - 0.5, high + 1)
        elif high - low <= 1e-9 * abs(high):  # one value, but for rounding
            edges = high + abs(high) * np.array([-0.05, 0.05])
        else:
            edges = np.linspace(low, high, MOST_BARS)
        groups = rows.groupby("treatment")
        width = 0.85 * (edges[1] - edges[0]) / groups.ngroups
        for k, (treatment, own) in enumerate(groups):
            counts, _ = np.histogram(own[name].astype(float).dropna(), edges)
            places = (edges[:-1] + edges[1:]) / 2 + (k - (groups.ngroups - 1) / 2) * width
            look = {"color": type_style(k)["color"], "hatch": ("", "//", "..")[k % 3], "hatchcolor": "#ffffff70"}
            plot.bar(places, counts / max(1, counts.sum()), width, label=plain(treatment), **look)
        if len(edges) == 2:
            plot.set_xlim(2 * edges[0] - edges[1], 2 * edges[1] - edges[0])
        plot.yaxis.set_major_formatter(PercentFormatter(1, 0))
        plot.xaxis.set_major_locator(MaxNLocator(6, integer=bool(whole), min_n_ticks=1))

    return _panels(rows, names, draw)


def _panels(rows: pd.DataFrame, names: Sequence[str], draw: Callable[[Axes, str], None]) -> Figure:
    across = 2 if len(names) == 4 else max(1, min(ACROSS, len(names)))
    down = max(1, ceil(len(names) / across))
    figure, axes = new_figure(down, across, 0.4 + 2.5 * down)
    for plot, name in zip(axes.flat, names, strict=False):
        draw(plot, name)
        plot.set_title(plain(name), loc="left", fontsize=10)
    for plot in axes.flat[len(names) :]:
        plot.set_visible(False)
    if names and rows["treatment"].nunique() > 1:
        legend_above(figure, axes[0, 0])
    return figure
