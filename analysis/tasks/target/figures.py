"""The plots of the target task's report: Figures 3.2 to 3.4 of the thesis, with the subjects laid over them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from analysis.core.display.plots import COLOURS, GREY, INK, legend_above, new_figure, type_style
from analysis.models.outlier_learning.classify import CELLS, TYPES
from experiments.tasks.target.model import Floats, Process, from_known_state
from experiments.tasks.target.rules import TREATMENTS, Rules

EDGES = np.array([0, 0.8, 1.6, 2.4, 3.2, 4.4, 6.4, 10, np.inf])  # of the bins, in SDs of an ordinary move
WIDEST = 16  # of the axis, in the same unit
PANELS = 24  # subjects who get a plot of their own
ERROR, RATE = "Absolute prediction error (degrees)", "Learning rate"


def _unit(rules: Rules) -> float:
    return float(np.hypot(rules.gaussian_sd, rules.small_sd))


def _errors(rules: Rules) -> Floats:
    return np.linspace(0, min(180, WIDEST * _unit(rules)), 200)


def rate_curves(trials: pd.DataFrame, types: "pd.Series[str]", rules: Rules) -> Figure:
    """Each subject's mean rate by the size of the error, on trials that began with the robot on track."""
    used = trials[trials["on_track"] & trials["rate"].notna()]
    size, errors = used["error"].abs(), _errors(rules)
    used = used.assign(size=size.clip(upper=errors[-1]), bin=np.digitize(size, EDGES * _unit(rules)))
    figure, axes = new_figure(1, 2, 3.8, sharey=True)
    for plot, treatment in zip(axes[0], TREATMENTS, strict=True):
        own = used[used["treatment"] == treatment]
        for subject, curve in own.groupby(["subject", "bin"])[["size", "rate"]].mean().groupby("subject"):
            kind = types[subject]
            style = type_style(TYPES.index(kind)) if kind in TYPES else {"color": GREY}
            plot.plot(curve["size"], curve["rate"], linewidth=0.9, alpha=0.7, **style | {"markersize": 3})
        plot.plot(errors, from_known_state(Process.of(rules, treatment), errors)[0], color=INK, linewidth=2.4)
        if "optimal_rate" in own:
            best = own.groupby("bin")[["size", "optimal_rate"]].mean()
            plot.plot(best["size"], best["optimal_rate"], "--", color=INK, linewidth=1.6)
        plot.set(title=f"{treatment.title()} treatment", xlabel=ERROR, ylim=(-0.04, 1.04), xlim=(0, errors[-1] * 1.02))
    axes[0, 0].set_ylabel(RATE)
    keys = [Line2D([], [], label=name, **type_style(k)) for k, name in enumerate(TYPES)]
    keys.append(Line2D([], [], color=INK, linewidth=2.4, label="optimum, state known"))
    if "optimal_rate" in used:
        keys.append(Line2D([], [], color=INK, linestyle="--", label="optimum, these trials"))
    figure.legend(handles=keys, loc="outside upper center", ncols=6, frameon=False, columnspacing=1.2)
    return figure


def jump_map(subjects: pd.DataFrame) -> Figure:
    """Each subject's rate on fresh jumps in one treatment against the other, with standard errors."""
    fundamental, anomaly = CELLS[:2]
    figure, axes = new_figure(1, 1, 4.2)
    plot: Axes = axes[0, 0]
    plot.plot([0, 1], [0, 1], color=GREY, linewidth=1)
    for k, name in enumerate(TYPES):
        own = subjects[subjects["type"] == name]
        x, y, xerr, yerr = own[[fundamental, anomaly, f"{fundamental}_se", f"{anomaly}_se"]].to_numpy().T
        plot.errorbar(x, y, yerr, xerr, linestyle="none", elinewidth=0.7, label=name, **type_style(k))
    ticks = np.linspace(0, 1, 5)
    plot.set(xlabel="Rate on fresh jumps, fundamental", ylabel="Rate on fresh jumps, anomaly", xticks=ticks)
    plot.set(xlim=(-0.05, 1.05), ylim=(-0.05, 1.05), yticks=ticks, aspect=0.7)
    legend_above(figure, plot)
    return figure


def optimal_curves(rules: Rules) -> Figure:
    """Figures 3.3 and 3.4, from the closed form."""
    errors = _errors(rules)
    figure, axes = new_figure(1, 2, 3.2)
    for treatment, colour, dashes in zip(TREATMENTS, (INK, COLOURS[5]), ("-", "--"), strict=True):
        process = Process.of(rules, treatment)
        for plot, values in zip(axes[0], from_known_state(process, errors), strict=True):
            plot.plot(errors, values, dashes, color=colour, linewidth=2, label=treatment)
    axes[0, 0].set(xlabel=ERROR, ylabel="Optimal learning rate", ylim=(-0.04, 1.04))
    axes[0, 1].set(xlabel=ERROR, ylabel="Posterior SD (degrees)", ylim=(0, None))
    legend_above(figure, axes[0, 0])
    return figure


def subject_panels(trials: pd.DataFrame, types: "pd.Series[str]", rules: Rules) -> Figure:
    """Figure 3.2 for each of the first subjects: every trial, over the optimum."""
    shown, errors = types.head(PANELS), _errors(rules)
    columns = min(len(shown), 3)
    rows = -(-len(shown) // columns)
    height = 3.4 if columns == 1 else 0.8 + 1.5 * rows
    margins = {"left": 0.06, "right": 0.99, "bottom": 0.6 / height, "top": 1 - 0.35 / height, "hspace": 0.3}
    figure, axes = new_figure(rows, 2 * columns, height, gridspec_kw=margins | {"wspace": 0.08})
    figure.set_layout_engine("none")  # which would take seconds for so many plots
    groups = dict(list(trials.dropna(subset="rate").groupby(["subject", "treatment"])))
    panels = [(subject, kind, treatment) for subject, kind in shown.items() for treatment in TREATMENTS]
    last_row = len(panels) - 2 * columns
    for place, (plot, (subject, kind, treatment)) in enumerate(zip(axes.flat, panels, strict=False)):
        own = groups.get((subject, treatment), trials[:0])
        colour = COLOURS[TYPES.index(kind)] if kind in TYPES else GREY
        size = own["error"].abs().clip(upper=errors[-1])
        plot.plot(size, own["rate"], ".", color=colour, markersize=3, alpha=0.5, rasterized=True)
        plot.plot(errors, from_known_state(Process.of(rules, treatment), errors)[0], color=INK, linewidth=1.2)
        plot.set_title(f"{str(subject)[-12:]}: {treatment}", fontsize=9, y=1, parse_math=False)
        plot.set(xlim=(0, errors[-1] * 1.04), ylim=(-0.06, 1.06), yticks=[] if place % (2 * columns) else [0, 0.5, 1])
        plot.xaxis.set_major_locator(MaxNLocator(3, prune="upper") if place >= last_row else NullLocator())
    for plot in axes.flat[len(panels) :]:
        plot.set_visible(False)
    figure.supxlabel(ERROR, fontsize=10, y=0.08 / height)
    figure.supylabel(RATE, fontsize=10, x=0.005)
    return figure
