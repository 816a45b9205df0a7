"""The plots of play in the reversal bandit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.core.display.plots import COLOURS, GREY, INK, as_share, new_figure


def play_plot(after: pd.DataFrame, reversals: pd.DataFrame) -> Figure:
    """Each subject's staying after wins and losses, and how fast the good machine is found after a reversal."""
    figure, axes = new_figure(1, 2, 3.3)
    staying, finding = axes[0]
    win, loss = (_stays(after, outcome) for outcome in ("win", "loss"))
    staying.plot(loss[1:], win[1:], "o", color=COLOURS[0], alpha=0.7, label="a subject")
    staying.plot(loss[:1], win[:1], "D", color=INK, label="all")
    staying.set(xlim=(-0.03, 1.03), xlabel="Stays after a loss", ylabel="Stays after a win")
    staying.set_xticks(np.linspace(0, 1, 6), [f"{share:.0%}" for share in np.linspace(0, 1, 6)])
    staying.legend(frameon=False, loc="lower right")
    share = reversals["share"].to_numpy(dtype=float)
    doubt = 1.96**2 / reversals["choices"].to_numpy()  # Wilson's intervals, which keep a width at 0 and 1
    centre, reach = (share + doubt / 2) / (1 + doubt), np.sqrt(doubt * (share - share**2 + doubt / 4)) / (1 + doubt)
    finding.axhline(0.5, color=GREY, linestyle="--", linewidth=1)
    finding.vlines(reversals["trial"], centre - reach, centre + reach, color=COLOURS[0])
    finding.plot(reversals["trial"], share, color=COLOURS[0], marker="o", markersize=4.5)
    finding.set(xlabel="Trial since the reversal", ylabel="Chooses the good machine")
    for plot in axes[0]:
        as_share(plot)
    return figure


def _stays(after: pd.DataFrame, outcome: str) -> np.ndarray:
    on_green, on_blue = after[f"green_{outcome}_n"], after[f"blue_{outcome}_n"]
    stayed = (after[f"green_{outcome}"] * on_green).fillna(0) + ((1 - after[f"blue_{outcome}"]) * on_blue).fillna(0)
    return (stayed / (on_green + on_blue)).to_numpy()
