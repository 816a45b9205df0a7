"""A plan's figures against the number of subjects."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from analysis.core.display.plots import as_share, legend_above, new_figure, type_style
from analysis.study.plan.summary import BUDGET, Plan


def share_width(plan: Plan, model: str) -> tuple[pd.DataFrame, bool]:
    """Of the model's own intervals if it has them at every size, and otherwise what its estimates' spread implies."""
    own = plan.measure(model, "share_width")
    given = bool(own["mc_error"].notna().all())
    return (own if given else plan.measure(model, "share_spread_width")), given


def recovery(plan: Plan) -> Figure:
    figure, axes = new_figure(1, 3, 3.2)
    number, correct, width = axes[0]
    for k, model in enumerate(plan.shares):
        nudge = (k - (len(plan.shares) - 1) / 2) * 0.015 * (plan.sizes[-1] - plan.sizes[0] or 1)
        style = {"label": model, **type_style(k)}
        _line(number, plan.measure(model, "right_number"), nudge, **style)
        _line(correct, plan.measure(model, "correct"), nudge, **style)
        _line(width, share_width(plan, model)[0], nudge, **style)
    titles = "Right number of types found", "Subjects classified correctly", "Width of a share's 95% interval"
    for plot, title in zip(axes[0], titles, strict=True):
        plot.set_title(title, fontsize=10)
        plot.set(xlabel="Subjects", xticks=plan.sizes)
    as_share(number)
    as_share(correct)
    width.set_ylim(bottom=0)
    width.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if len(plan.shares) > 1:
        legend_above(figure, number)
    return figure


def payouts(plan: Plan) -> Figure:
    figure, axes = new_figure(1, 1, 3.2)
    plot = axes[0, 0]
    labels = {"expected": "Expected", "budget": f"Enough for {BUDGET:.0%} of studies", "worst": "Worst case"}
    for k, (name, label) in enumerate(labels.items()):
        if (rows := plan.measure("", f"payout_{name}"))["value"].notna().any():
            _line(plot, rows, 0, label=label, **type_style(k))
    plot.set(xlabel="Subjects", xticks=plan.sizes, ylabel=f"Total, {plan.design.payment.currency}", ylim=(0, None))
    plot.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    legend_above(figure, plot)
    return figure


def _line(plot: Axes, rows: pd.DataFrame, nudge: float, **style: Any) -> None:
    reach = [(rows["value"] - rows["low"]).clip(lower=0), (rows["high"] - rows["value"]).clip(lower=0)]
    plot.errorbar(rows.index + nudge, rows["value"], reach, capsize=2.5, elinewidth=1, **style)
