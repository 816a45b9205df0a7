"""Answers against the evidence, and each type's weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator, PercentFormatter

from analysis.core.display.plots import GREY, as_share, new_figure, type_style
from analysis.core.results import Fit
from analysis.tasks.urns.answers import EARLIER, LATEST, PRIOR, Answers

LEANINGS = {-1: "Prior favours B", 0: "Even prior", 1: "Prior favours A"}
WEIGHTS = {PRIOR: "Prior", LATEST: "Latest batch", EARLIER: "Earlier batches"}
ACROSS = 4


def by_type(answers: Answers, fit: Fit) -> Figure:
    likeliest = answers.rows["subject"].map(fit.membership.idxmax(axis=1))
    kinds = [kind.name for kind in fit.types if (likeliest == kind.name).any()]
    down = -(-len(kinds) // ACROSS)
    figure, axes = new_figure(down, -(-len(kinds) // down), 0.6 + 2.8 * down, sharex=True, sharey=True)
    for place, plot in enumerate(axes.flat):
        if place >= len(kinds):
            plot.set_visible(False)
            continue
        rows = answers.rows[likeliest == kinds[place]]
        _draw(plot, answers.experiment, rows)
        plot.set_title(f"{kinds[place]} ({rows['subject'].nunique()})", fontsize=11)
        plot.label_outer()
    return _with_legend(figure)


def so_far(experiments: Sequence[Answers]) -> Figure:
    figure, axes = new_figure(1, len(experiments), 3.4)
    for plot, answers in zip(axes.flat, reversed(experiments), strict=True):
        _draw(plot, answers.experiment, answers.rows)
    return _with_legend(figure)


def weights(fit: Fit, experiment: str) -> Figure:
    figure, axes = new_figure(1, 1, 2.9)
    plot = axes[0, 0]
    for k, (name, label) in enumerate(WEIGHTS.items()):
        if name in fit.types[0].parameters.index:
            found = pd.DataFrame([kind.parameters.loc[name] for kind in fit.types])
            places = np.arange(len(found)) + 0.16 * (k - 1)
            shown = found["estimate"].where(found["sd"].notna())  # one without a limit would flatten the rest
            label = "Draws" if (name, experiment) == (LATEST, "choice") else label
            plot.errorbar(places, shown, found["high"] - shown, linestyle="", label=label, **type_style(k))
    plot.axhline(0, color=GREY, linewidth=0.8)
    if experiment == "belief":
        plot.axhline(1, color=GREY, linestyle="--", linewidth=1, label="Bayes's rule")
    plot.set_xticks(range(len(fit.types)), [kind.name for kind in fit.types])
    plot.set(xlim=(-0.5, len(fit.types) - 0.5), ylabel="Weight")
    return _with_legend(figure)


def _draw(plot: Axes, experiment: str, rows: pd.DataFrame) -> None:
    leaning = np.sign(rows[PRIOR].astype(float))
    for k, (sign, label) in enumerate(LEANINGS.items()):
        some = rows[leaning == sign]
        if some.empty:
            continue
        if experiment == "choice":
            share = some.groupby(some[LATEST].astype(float).round(3))["answer"].mean()
            plot.plot(share.index, share, label=label, **type_style(k))
        else:
            style: dict[str, Any] = type_style(k) | {
                "markersize": 3 if len(rows) > 150 else 6,
                "alpha": 0.6,
                "markeredgewidth": 0,
                "linestyle": "",
            }
            plot.plot(some["bayes"], some["answer"], label=label, rasterized=len(rows) > 2000, **style)
    as_share(plot)
    if experiment == "choice":
        plot.set(xlabel="Log likelihood ratio", ylabel="Named urn A")
        return
    plot.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1, label="Bayes's rule")
    plot.set(xlabel="By Bayes's rule", ylabel="Stated chance of urn A", xlim=(-0.03, 1.03))
    plot.xaxis.set_major_locator(MultipleLocator(0.5))
    plot.xaxis.set_major_formatter(PercentFormatter(1))


def _with_legend(figure: Figure) -> Figure:
    """One for all plots, since any one of them may lack a series."""
    entries = {
        label: handle for plot in figure.axes for handle, label in zip(*plot.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=len(entries), frameon=False)
    return figure
