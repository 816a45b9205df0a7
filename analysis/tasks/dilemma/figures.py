"""The dilemma's plots: cooperation over time, and state diagrams."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from analysis.core.display.blocks import counted, probability
from analysis.core.display.plots import COLOURS, GREY, INK, as_share, legend_above, new_figure, type_style
from analysis.core.results import Type

RADIUS = 0.36
# Positions are complex numbers. The first state is on the left.
LAYOUTS = {1: [0j], 2: [-0.85 + 0j, 0.85 + 0j], 3: [-0.95 + 0j, 0.75 + 0.95j, 0.75 - 0.95j]}
LABEL: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 9, "color": INK}
ARROW: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 12, "shrinkA": 0, "shrinkB": 0}


def cooperation(choices: pd.DataFrame, types: Mapping[str, str] | None = None, names: Sequence[str] = ()) -> Figure:
    """`choices` are subjects' own. `types` gives each subject's type, among `names`."""
    figure, axes = new_figure(1, 2, 3.2, sharey=True)
    by_round, by_supergame = axes[0]
    cooperated, first = choices["choice"] == "c", choices["round"] == 1
    everyone = {"color": INK, "marker": ".", "linewidth": 2, "zorder": 3}
    by_round.plot(cooperated.groupby(choices["round"]).mean(), label="everyone", **everyone)
    by_supergame.plot(cooperated.groupby(choices["supergame"]).mean(), label="all rounds", **everyone)
    openings = cooperated[first].groupby(choices["supergame"]).mean()
    by_supergame.plot(openings, label="first round", color=GREY, marker=".", linestyle="--")
    for k, name in enumerate(names):
        if (own := choices["subject"].map(types or {}) == name).any():
            by_round.plot(cooperated[own].groupby(choices["round"]).mean(), label=name, linewidth=1, **type_style(k))
    as_share(by_round)
    by_round.set(xlabel="Round of the supergame", ylabel="Cooperation")
    by_supergame.set(xlabel="Supergame")
    by_supergame.legend(frameon=False, fontsize=9)
    if names:
        legend_above(figure, by_round)
    return figure


def diagrams(types: Sequence[Type]) -> Figure:
    """The likeliest cluster of each type that has members."""
    shown = [(k, kind) for k, kind in enumerate(types) if kind.details["n_assigned"]]
    columns = 2 if len(shown) == 4 else min(3, len(shown))
    rows = math.ceil(len(shown) / columns)
    tall = any(len(kind.details["clusters"][0]["actions"]) > 2 for _, kind in shown)
    figure = Figure(figsize=(10, rows * (3.8 if tall else 2.1)), layout="constrained")
    for place, (k, kind) in enumerate(shown, start=1):
        plot, cluster = figure.add_subplot(rows, columns, place), kind.details["clusters"][0]
        bottom, top = (-2.0, 2.7) if tall else (-0.7, 1.8)
        plot.set(xlim=(-2.1, 2.1), ylim=(bottom, top), aspect="equal")
        plot.set_axis_off()
        title = f"{kind.name}: {counted(kind.details['n_assigned'], 'subject')}"
        plot.text(0, top - 0.2, title, ha="center", va="center", fontweight="bold", color=INK)
        plot.text(0, top - 0.5, f"this diagram has probability {probability(cluster['probability'])}", **LABEL)
        _diagram(plot, cluster, COLOURS[k % len(COLOURS)])
    return figure


def _diagram(plot: Axes, cluster: Mapping[str, Any], colour: str) -> None:
    places = LAYOUTS[len(cluster["actions"])]
    plot.add_patch(FancyArrowPatch(_xy(places[0] - RADIUS - 0.4), _xy(places[0] - RADIUS), color=INK, **ARROW))
    for state, (place, chances, row) in enumerate(zip(places, cluster["actions"], cluster["transitions"], strict=True)):
        plot.add_patch(Circle(_xy(place), RADIUS, facecolor=colour + "30", edgecolor=colour, linewidth=1.5))
        move = max(chances, key=chances.get)
        plot.text(*_xy(place), f"{move.upper()}\n{probability(chances[move])}", fontweight="bold", **LABEL)
        for successor in sorted({to - 1 for to in row.values() if to}):
            outcomes = [outcome for outcome, to in row.items() if to == successor + 1]
            label = "always" if len(outcomes) == len(row) else " ".join(outcomes)
            if successor == state:
                _loop(plot, place, -1j if place.imag < 0 else 1j, label)
            else:
                _edge(plot, place, places[successor], label)


def _loop(plot: Axes, place: complex, outwards: complex, label: str) -> None:
    curve = place + outwards * (RADIUS + 0.13 + 0.22 * np.exp(1j * np.linspace(-2.4, 2.4, 30)))
    plot.plot(curve.real[:-2], curve.imag[:-2], color=GREY, linewidth=1)
    plot.add_patch(FancyArrowPatch(_xy(curve[-5]), _xy(curve[-1]), color=GREY, **ARROW))
    plot.text(*_xy(place + outwards * (RADIUS + 0.5)), label, **LABEL)


def _edge(plot: Axes, start: complex, end: complex, label: str) -> None:
    """It keeps to its own left, so that the edge back does not cover it."""
    along = (end - start) / abs(end - start)
    ends = start + RADIUS * along * np.exp(0.3j), end - RADIUS * along * np.exp(-0.3j)
    plot.add_patch(FancyArrowPatch(_xy(ends[0]), _xy(ends[1]), color=GREY, **ARROW))
    angle = (math.degrees(np.angle(along)) + 90) % 180 - 90
    plot.text(*_xy((start + end) / 2 + 0.25j * along), label, rotation=angle, **LABEL)


def _xy(place: complex) -> tuple[float, float]:
    return place.real, place.imag
