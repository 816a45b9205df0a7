"""A plan as a page. The command prints the sentences and tables of its first two sections."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from babel.numbers import get_currency_precision

from analysis.core.display.blocks import Block, Columns, Grid, Plot, Section, Text, counted, grid
from analysis.report.page import Report
from analysis.study.plan import figures, payout
from analysis.study.plan.replicate import VERDICT
from analysis.study.plan.score import least_share
from analysis.study.plan.summary import BUDGET, Plan
from analysis.tasks import planning
from experiments.session.design import differences, flat
from experiments.tasks import own_folder

ENOUGH = 0.8  # the usual bar for power
ROUGH = 50  # replicates
LOW_COVERAGE = 0.9


def report(plan: Plan) -> Report:
    answer: list[Block] = [Text(_verdict(plan, model), "lead") for model in plan.shares]
    answer += [Text(text, "notice") for text in _cautions(plan)]
    answer += [
        Plot("How well the types are recovered. Bars are 95% Monte Carlo intervals.", figures.recovery(plan)),
        *(_recovery(plan, model) for model in plan.shares),
    ]
    cost: list[Block] = [
        Text(_cost(plan)),
        Plot("The payout of the whole study, with fees.", figures.payouts(plan)),
        _payouts(plan),
    ]
    sections = [
        Section("Types", answer),
        Section("Payout", cost),
        Section("Intervals", [block for model in plan.shares for block in _widths(plan, model)]),
        Section("What was assumed", list(_assumptions(plan))),
    ]
    origin = f"{plan.count} simulated studies of each size · seed {plan.provenance['seed']}"
    return Report(f"Planning a study: {plan.task}", f"{origin} · typelab {plan.provenance['version']}", True, sections)


def _verdict(plan: Plan, model: str) -> str:
    right, correct = (plan.measure(model, name)["value"] for name in ("right_number", "correct"))
    enough = [size for size in plan.sizes if right.loc[size:].min() >= ENOUGH]  # a lucky small size does not count
    own = "the plain" if own_folder(plan.task) else "the paper's own"
    who = f"{own} {model}" if model + VERDICT in plan.shares else model
    opening, size = ("With", enough[0]) if enough else ("Even with", plan.sizes[-1])
    return (
        f"{opening} {size:,} subjects, {who} finds the right number of types ({len(plan.shares[model])}) in "
        f"{right[size]:.0%} of studies, and classifies "
        f"{correct[size]:.0%} of subjects correctly."
    )


def _cautions(plan: Plan) -> Iterator[str]:
    if plan.count < ROUGH:
        yield f"With {plan.count} replicates these figures are rough. Before you decide, use --replicates 200."
    for model in plan.shares:
        fits = plan.replicates[plan.replicates["model"] == model]
        if failed := int((~fits["converged"]).sum()):
            yield f"{model}: {failed} of {len(fits)} selected fits did not converge. They are counted as they stand."
        coverage = plan.measure(model, "share_coverage")
        if sizes := [f"{size:,}" for size in coverage.index[coverage["high"] < LOW_COVERAGE]]:
            yield (
                f"{model}: with {', '.join(sizes)} subjects the 95% intervals often miss the true share, so their "
                "width overstates the precision."
            )


def _recovery(plan: Plan, model: str) -> Grid:
    def measure(name: str) -> pd.DataFrame:
        return plan.measure(model, name)

    width, given = figures.share_width(plan, model)
    right = measure("right_number")
    cells = {
        "Right number (95% interval)": [f"{v:.0%} ({a:.0%}–{b:.0%})" for v, _, a, b in right.to_numpy()],
        "Too few": [f"{value:.0%}" for value in measure("too_few")["value"]],
        "Too many": [f"{value:.0%}" for value in measure("too_many")["value"]],
        "Classified correctly": _with_errors(measure("correct"), ".1%"),
        "Share: RMSE": _with_errors(measure("share_rmse"), ".1%"),
        "Share: interval width" if given else "Share: implied width": _with_errors(width, ".1%"),
        **({"Share: coverage": _with_errors(measure("share_coverage"), ".0%")} if given else {}),
    }
    return _by_size(f"{model}, ± one Monte Carlo standard error", plan, cells)


def _cost(plan: Plan) -> str:
    rules = plan.design.payment
    if (amount := payout.most_paid(plan.task, plan.design)) is None:
        return "These amounts are what the task's bots earn. typelab cannot tell from a script how much people could."
    most = f"{amount:,.{get_currency_precision(rules.currency)}f} {rules.currency}"
    sentences = planning(plan.task).no_ceiling(plan.design)
    return (sentences or "Nobody can be paid more than {most}. In the worst case everybody is.").format(most=most)


def _payouts(plan: Plan) -> Grid:
    currency = plan.design.payment.currency
    headings = {
        "per_subject": "Expected for each subject",
        "expected": "Expected",
        "budget": f"Enough for {BUDGET:.0%} of studies",
        "highest_seen": "Highest simulated",
        "worst": "Worst case",
    }
    if plan.measure("", "payout_worst")["value"].isna().all():
        del headings["worst"]
    form = f",.{get_currency_precision(currency)}f"
    cells = {heading: _with_errors(plan.measure("", f"payout_{name}"), form) for name, heading in headings.items()}
    return _by_size(f"Payout in {currency}, ± one Monte Carlo standard error", plan, cells)


def _widths(plan: Plan, model: str) -> Iterator[Block]:
    _, given = figures.share_width(plan, model)
    rows = plan.widths[plan.widths["model"] == model]
    rows = rows.assign(value=rows["width" if given else "spread_width"]).dropna(subset="value")
    table = rows.pivot(index=["type", "parameter"], columns="subjects", values="value").reindex(columns=plan.sizes)
    order = {name: place for place, name in enumerate(dict.fromkeys([*plan.shares[model], "", *rows["parameter"]]))}
    table = table.sort_index(key=lambda names: names.map(order)).rename(columns=str).reset_index()
    columns: Columns = {"type": ("True type", ""), "parameter": ("Parameter", "")}
    columns |= {str(size): (f"{size:,} subjects", _figure) for size in plan.sizes}
    what = (
        "the median width of each 95% interval, in the studies that found the type"
        if given
        else "the width that a 95% interval needs, which is 3.92 times the SD of the estimates across studies"
    )
    yield grid(f"{model}: {what}", table.replace({"type": {"": "all"}}), columns)


def _assumptions(plan: Plan) -> Iterator[Block]:
    bots = pd.DataFrame(plan.population.items(), columns=["bot", "share"])
    yield grid("Each subject is drawn from these bots", bots, {"bot": ("Bot", ""), "share": ("Share", ".1%")})
    values = dict(flat(plan.design))
    changed = [
        f"{key} = {values[key]}" if len(str(values[key])) < 80 else key
        for key in differences(plan.design, type(plan.design)())
        if key != "varied_bots"
    ]
    yield Text(f"The design is the default one{', but for ' + '; '.join(changed) if changed else ''}.")
    for model, shares in plan.shares.items():
        listed = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
        meaning = (
            f"Its types are fixed, and one counts as found if its estimated share is at least {least_share(shares):.1%}"
            ". A subject is classified correctly if their likeliest type is their true one."
            if plan.named[model]
            else "It chooses the number of types. They are paired with the true ones so that most subjects agree, and "
            "the members of a type without a partner count as wrong."
        )
        yield Text(f"For {model} the population has {counted(len(shares), 'type')}: {listed}. {meaning}")
    bots_are = (
        "Bots of one type differ and sometimes lapse, and one in twenty follows no type and is not scored. But they"
        if plan.design.varied_bots
        else "Bots of one type are identical, and they"
    )
    if own_folder(plan.task):
        bots_are = "Bots of one type differ only as the task's code makes them. They"
    yield Text(
        f"{bots_are} keep to their type and never drop out, so people will be harder to classify. A share's RMSE, "
        "width and coverage are averages over the true types, in percentage points.",
        "aside",
    )


def _with_errors(rows: pd.DataFrame, form: str) -> list[str]:
    return [
        "–"
        if np.isnan(value)
        else format(value, form) + (f" ± {error:{form}}".removesuffix("%") * bool(np.isfinite(error)))
        for value, error in zip(rows["value"], rows["mc_error"], strict=True)
    ]


def _by_size(caption: str, plan: Plan, cells: dict[str, list[str]]) -> Grid:
    frame = pd.DataFrame({"Subjects": [f"{size:,}" for size in plan.sizes], **cells})
    return grid(caption, frame, {name: (name, str) for name in frame.columns})


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
