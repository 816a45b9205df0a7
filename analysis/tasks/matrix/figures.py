"""The plots of the 3x3 games' report."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator, PercentFormatter

from analysis.core.display.plots import COLOURS, GREY, INK, as_share, legend_above, new_figure, type_style
from analysis.models.level_k.calculator import cutoffs
from experiments.tasks.matrix.games import MOVES, Game
from experiments.tasks.matrix.model import Behaviour, Floats, choice_probabilities

CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])
TINTS = ("#d6e8f4", "#fbeed0", "#d2eee5")
HATCHES = ("", "//", "..")
LABEL_ROOM = 0.06  # of the triangle's side


def paths(games: tuple[Game, ...]) -> Figure:
    """Figure 1, for the three games in which the two accounts end up furthest apart."""
    ends = [choice_probabilities("level-1", game, Behaviour(_precise(game), sigma=100)) for game in games]
    places = sorted(np.argsort([-np.linalg.norm(end - 1 / 3) for end in ends], kind="stable")[:3])
    figure, axes = new_figure(1, len(places), 3.6)
    for plot, game in zip(axes[0], (games[place] for place in places), strict=True):
        precise, drawn = _precise(game), []
        accounts = {
            "Computational errors: precision falls": [Behaviour(g) for g in precise * np.geomspace(1, 1e-5, 60)],
            "Diverse priors: their spread grows": [Behaviour(precise, s) for s in np.geomspace(0.005, 20, 60)],
        }
        for (label, behaviours), colour, line, end in zip(
            accounts.items(), (INK, COLOURS[5]), ("--", "-"), "os", strict=True
        ):
            path = np.array([choice_probabilities("level-1", game, behaviour) for behaviour in behaviours]) @ CORNERS
            plot.plot(*path.T, line, color=colour, marker=end, markevery=[-1], label=label, clip_on=False)
            drawn.append(np.linspace(path[:-1], path[1:], 8).reshape(-1, 2))
        _best_responses(plot, game, np.vstack(drawn))
    legend_above(figure, axes[0, 0])
    return figure


def predicted_and_observed(choices: pd.DataFrame, titles: dict[str, str]) -> Figure:
    """Figure 3."""
    figure, axes = new_figure(1, len(titles), 3.9, sharey=True)
    for plot, (variant, title) in zip(axes[0], titles.items(), strict=True):
        plot.plot([0, 1], [0, 1], color=GREY, linewidth=1)
        for k, move in enumerate(MOVES):
            own = choices[choices["row"] == move]
            plot.plot(own[variant], own["observed"], linestyle="", label=f"Row {move}", **type_style(k))
        as_share(plot)
        plot.set(xlim=(-0.03, 1.03), xlabel="Predicted")
        plot.set_title(title, fontsize=10)
        plot.xaxis.set(major_locator=MultipleLocator(0.25), major_formatter=PercentFormatter(1))
        plot.yaxis.set_major_locator(MultipleLocator(0.25))
    axes[0, 0].set_ylabel("Observed")
    legend_above(figure, axes[0, 0])
    return figure


def calculator_histogram(subjects: pd.DataFrame, games: int) -> Figure:
    """Figure 4."""
    figure, axes = new_figure(1, 1, 2.8)
    plot = axes[0, 0]
    for k, group in enumerate(("nonuser", "undetermined", "user")):
        counts = subjects["difference"][subjects["calculator"] == group].value_counts()
        if len(counts):
            plot.bar(counts.index, counts, label=f"{group} ({counts.sum()})", **_bar_style(k))
    for cutoff in cutoffs(games):
        plot.axvline(cutoff - 0.5, color=GREY, linestyle="--", linewidth=1)
    plot.set(xlabel="Best responses to the last hypothesis, less other responses", ylabel="Subjects")
    plot.set_xlim(min(0, subjects["difference"].min()) - 1, games + 1)
    plot.locator_params(axis="y", integer=True)
    legend_above(figure, plot)
    return figure


def choices_by_game(games: tuple[Game, ...], counts: Floats) -> Figure:
    figure, axes = new_figure(1, 1, 3.2)
    plot, places = axes[0, 0], np.arange(len(games))
    for k, move in enumerate(MOVES):
        plot.bar(places, counts[:, k], bottom=counts[:, :k].sum(axis=1), label=f"Row {move}", **_bar_style(k))
    plot.set_xticks(places, [_literal(game.name) for game in games])
    plot.set(xlabel="Game", ylabel="Subjects")
    plot.locator_params(axis="y", integer=True)
    legend_above(figure, plot)
    return figure


def _bar_style(k: int) -> dict[str, str]:
    return {"color": COLOURS[k], "hatch": HATCHES[k], "hatchcolor": "#ffffff70"}


def _precise(game: Game) -> float:
    return 500 / (float(np.ptp(game.payoffs)) or 1)


def _best_responses(plot: Axes, game: Game, taken: Floats) -> None:
    """Shade the beliefs to which each row is best, by cutting from the triangle what each other row wins."""
    payoffs = np.array(game.payoffs)
    for row, move in enumerate(MOVES):
        area = list(np.eye(3))
        for lead in payoffs[row] - payoffs:
            kept = []
            for here, after in zip(area, area[1:] + area[:1], strict=True):
                if here @ lead >= 0:
                    kept.append(here)
                if (here @ lead) * (after @ lead) < 0:
                    kept.append(here + (after - here) * (here @ lead) / ((here - after) @ lead))
            area = kept
        if len(area) > 2:
            outline = np.array(area) @ CORNERS
            plot.fill(*outline.T, facecolor=TINTS[row], edgecolor=GREY, linewidth=0.6)
            x, y = _clear_spot(outline, taken)
            plot.text(x, y, move.lower(), color="#566171", style="italic", ha="center", va="center")
        x, y = CORNERS[row] + 0.09 * (CORNERS[row] - CORNERS.mean(axis=0))
        plot.text(x, y, move, ha="center", va="center", weight="bold")
    plot.set(xlim=(-0.1, 1.1), ylim=(-0.08, 0.98), aspect="equal")
    plot.set_title(f"Game {_literal(game.name)}", fontsize=10)
    plot.set_axis_off()


def _clear_spot(outline: Floats, taken: Floats) -> Floats:
    """The middle of an area, or if a line passes there, the clearest point halfway to its outline."""
    middle = outline.mean(axis=0)
    spots = (middle + np.vstack([middle, outline, (outline + np.roll(outline, 1, axis=0)) / 2])) / 2
    room = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1)
    return spots[np.minimum(room, LABEL_ROOM).argmax()]


def _literal(name: str) -> str:
    """Matplotlib would read what is between dollar signs as mathematics."""
    return name.replace("$", r"\$")
