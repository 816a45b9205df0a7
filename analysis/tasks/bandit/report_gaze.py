"""The sections of the bandit's report that rest on gaze."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.core.display.blocks import Block, Columns, Grid, Plot, Section, Text, grid, p_value
from analysis.core.display.plots import COLOURS, INK, new_figure
from analysis.core.results import Fit, Result
from analysis.models.gaze_beliefs.estimates import LEVELS, Tables
from analysis.tasks.bandit.wording import AFTER, BELIEFS, with_error
from experiments.tasks.bandit.model import P_BLUE, P_GAZE, P_NEXT

GAZES = dict(zip(LEVELS, ("on green", "evenly split", "on blue"), strict=True))
LEAST_IN_A_POINT = 5


def quality_section(quality: pd.DataFrame) -> Section:
    if not len(quality):
        return Section("Gaze quality", [])
    columns: Columns = {
        "subject": ("Subject", ""),
        "tracker": ("Tracker", ""),
        "with_gaze": ("Trials with gaze", ".0%"),
        "valid": ("Valid samples", ".0%"),
        "fixated": ("Held the cross", ".0%"),
        "on_machines": ("Time on machines", ".0%"),
        "leftward": ("Lean to the left", ".2f"),
        "follows_choice": ("Correlation with choice", ".2f"),
        "dropped_frames": ("Dropped frames", ",.0f"),
        "problems": ("Problems", ""),
    }
    caption = (
        "Subjects with a problem come first; nobody is left out for one. A shifted calibration shows as missed "
        "crosses, little time on the machines, or a lean to one side. In the thesis the correlation was 0.76."
    )
    rows = quality.sort_values("problems", key=lambda problems: problems == "", kind="stable")
    return Section("Gaze quality", [grid(caption, rows, columns, mark="problems")])


def belief_section(result: Result, *, alike: bool) -> Section:
    blocks: list[Block] = [
        Text(
            "Gaze is taken as a noisy sign of a belief with three levels: that green is the good machine, unsure, or "
            "that blue is. Nothing else is assumed about how subjects learn, except that they all learn alike. Maximum "
            "likelihood is the estimator to use; the eigendecomposition is the thesis's own, and needs more data."
        ),
        *(Text(warning, "notice") for warning in result.warnings),
    ]
    if not alike:
        blocks.append(Text("These subjects learn in different ways, so the tables describe a blend of them.", "notice"))
    state, errors = result.best.diagnostics, ""
    if state["replicates"]:
        errors = f" Standard errors are from {state['replicates']} bootstrap samples of {state['resampled']}."
    measured = pd.DataFrame({"Probability of": ["choosing blue", *(f"gaze {gaze}" for gaze in GAZES.values())]})
    learnt = pd.DataFrame(list(product(AFTER.values(), BELIEFS.values())), columns=["After", "Next"])
    first = _by_belief(f"Choice and gaze, by the belief held (Table 2.3).{errors}", measured, result.fits, slice(4))
    caption = (
        "The probability of the next belief, by the belief held (Table 2.4). What follows a choice against a firm "
        "belief is barely identified. A dash marks a case that did not arise."
    )
    return Section("Beliefs from gaze", [*blocks, first, _by_belief(caption, learnt, result.fits, slice(4, None))])


def _by_belief(caption: str, labels: pd.DataFrame, fits: tuple[Fit, ...], rows: slice) -> Grid:
    """The parameters come in threes, one for each belief. `rows` picks among these."""
    cells: dict[str, np.ndarray] = {}
    for fit, label in zip(fits, ("Likelihood", "Eigen"), strict=False):
        threes = np.reshape(list(map(with_error, fit.parameters["estimate"], fit.parameters["sd"])), (-1, 3))
        cells |= {f"{label}: {belief}": threes[rows, k] for k, belief in enumerate(BELIEFS.values())}
    printed = Tables(P_BLUE, P_GAZE, P_NEXT).vector().reshape(-1, 3)[rows]
    cells["Thesis: green, unsure, blue"] = np.array([", ".join(f"{value:.2f}" for value in row) for row in printed])
    columns: Columns = {name: (name, "") for name in labels.columns}
    return grid(caption, labels.assign(**cells), columns | {name: (name, str) for name in cells})


def checks_section(result: Result) -> Section:
    def condition(value: float) -> str:
        return f"{value:,.1f}" if value < 1e8 else "singular"

    spans = {"condition": "Condition number", "p5": "5th percentile", "median": "Median", "p95": "95th percentile"}
    unsure = result.best.tests
    choice = unsure[unsure["next"] == "choice"].assign(p_belief=unsure["p"][unsure["next"] == "belief"].to_numpy())
    test = result.checks["serial_test"].iloc[0]
    return Section(
        "Does gaze measure beliefs?",
        [
            Plot(
                "Mean scaled gaze by the Bayesian belief, with 95% intervals (Figure 2.3). If gaze showed only the "
                f"choice, the last two panels would be flat. A point needs {LEAST_IN_A_POINT} trials.",
                gaze_plot(result.checks["gaze_by_belief"]),
            ),
            grid(
                "The matrix of gaze given earlier gaze, with bootstrap percentiles (Table A.1). Its condition number "
                "should jump after three levels.",
                result.checks["condition_numbers"],
                {"levels": ("Levels of gaze", ""), **{name: (head, condition) for name, head in spans.items()}},
            ),
            grid(
                "Whether being unsure differs from believing in the machine chosen (Tables A.4 and A.5). Small "
                "p-values mean that gaze holds more than the choice does.",
                choice.assign(after=choice["after"].map(AFTER)),
                {
                    "after": ("After", ""),
                    "p_belief": ("p: same next belief", p_value),
                    "p_blue_if_sure": ("Blue next, if sure", ".2f"),
                    "p_blue_if_unsure": ("Blue next, if unsure", ".2f"),
                    "p": ("p: same next choice", p_value),
                },
            ),
            Text(
                "Given the belief, gaze should not depend on the gaze before it. The likelihood ratio against a model "
                f"in which it does is {test['statistic']:.1f} on {test['df']:.0f} degrees of freedom (p-value "
                f"{p_value(test['p'])})."
            ),
            *_serial(result.checks["serial_gaze"]),
        ],
    )


def _serial(table: pd.DataFrame) -> list[Block]:
    cells = table.assign(cell=list(map(with_error, table["estimate"], table["sd"])))[table["reason"].isna()]
    blocks: list[Block] = []
    if len(cells):
        wide = cells.pivot(index=["gaze_before", "gaze"], columns="belief", values="cell").rename(columns=BELIEFS)
        wide = wide.rename(index=GAZES).reset_index()
        columns: Columns = {"gaze_before": ("Gaze before", ""), "gaze": ("Gaze", "")}
        columns |= {name: (f"Belief: {name}", str) for name in BELIEFS.values()}
        caption = "Gaze given belief, by eigendecomposition (Table A.3). The gaze before should make no difference."
        if weak := [GAZES[level] for level in cells["gaze_before"][cells["p_singular"] >= 0.05].unique()]:
            caption += (
                f" After gaze {' or '.join(weak)} the matrix is singular within sampling error: do not rely on it."
            )
        blocks.append(grid(caption, wide, columns))
    for reason, rows in table.groupby("reason"):
        levels = " or ".join(GAZES[level] for level in rows["gaze_before"].unique())
        blocks.append(Text(f"Table A.3 has no estimate after gaze {levels}: {reason}.", "aside"))
    return blocks


def gaze_plot(means: pd.DataFrame) -> Figure:
    figure, axes = new_figure(1, 3, 3.0, sharex=True, sharey=True)
    panels = (("any", "All trials", INK), ("blue", "Blue chosen", COLOURS[0]), ("green", "Green chosen", COLOURS[2]))
    for plot, (choice, title, colour) in zip(axes[0], panels, strict=True):
        own = means[(means["choice"] == choice) & (means["trials"] >= LEAST_IN_A_POINT)]
        plot.errorbar(own["belief"], own["gaze"], 1.96 * own["sd"].to_numpy(), color=colour, marker="o", markersize=4)
        plot.set(title=title, xlabel="Belief that blue is good", xlim=(0, 1), xticks=[0, 0.25, 0.5, 0.75, 1])
    axes[0, 0].set_ylabel("Gaze towards blue (SD)")
    return figure
