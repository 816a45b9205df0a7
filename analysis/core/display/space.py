"""The subjects in parameter space."""

from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.core.display.plots import GREY, INK, legend_above, new_figure, plain, type_style


def space_plot(space: pd.DataFrame, explained: pd.DataFrame) -> Figure:
    """Each pair of the first three measures. With only one, subjects are stacked in its order.

    `explained` has the type probabilities of those who fit a type.
    """
    space = space.iloc[:, :3]
    if space.shape[1] == 1:
        space = space.assign(**{"subjects, in order": space.iloc[:, 0].rank(method="first")})
    pairs = list(combinations(space.columns, 2))
    figure, axes = new_figure(1, len(pairs), 3.6 if len(pairs) > 1 else 4.4)
    others = space.index.difference(explained.index)
    likeliest = explained.to_numpy().argmax(axis=1)
    for plot, (x, y) in zip(axes[0], pairs, strict=True):
        for k in np.unique(likeliest):
            own, style = space.loc[explained.index[likeliest == k]], type_style(k)
            sure = explained.max(axis=1)[own.index].to_numpy()
            label = plain(explained.columns[k])
            plot.scatter(
                own[x], own[y], 30, style["color"], marker=style["marker"], alpha=0.15 + 0.7 * sure, linewidths=0
            )
            plot.plot([], [], linestyle="", label=label, **style)
        if len(others):
            own = space.loc[others]
            plot.scatter(own[x], own[y], 36, INK, marker="x", linewidths=1.2, label="of no type")
        plot.set(xlabel=plain(x), ylabel=plain(y))
        plot.xaxis.set_major_locator(MaxNLocator(5))
        plot.grid(color="#e3e7ed")
        plot.tick_params(color=GREY)
        if len(pairs) == 1:
            plot.set_box_aspect(0.62)
    if explained.shape[1] > 1 or len(others):
        legend_above(figure, axes[0, 0])
    return figure
