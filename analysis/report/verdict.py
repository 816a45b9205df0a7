"""The sections of a report that give the verdict. They are the same for every task."""

from collections.abc import Sequence

import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.display.blocks import Block, Columns, Plot, Section, Text, figure, grid, probability
from analysis.core.results import Result


def verdict_sections(results: Sequence[Result], notes: Sequence[str]) -> list[Section]:
    """The first result's verdict leads. Each further one is summed up beside it, and has a section of its own."""
    judged = {result.model: result.verdict for result in results if result.verdict}
    if not judged:
        return []
    (_, main), *others = judged.items()
    lead = [Text(main.headline, "lead"), *(Text(f"By {model}: {own.headline}") for model, own in others)]
    return [
        Section("The answer", [*lead, *(Text(note, "notice") for note in notes), *_types(main, ""), _plot(main, "")]),
        Section("How sure", [Text(reason) for reason in main.reasons]),
        Section("Who is which", _subjects(main, "")),
        *(
            Section(
                f"The verdict by {model}",
                [
                    Text(own.headline, "lead"),
                    *map(Text, own.reasons),
                    *_types(own, f" By {model}."),
                    _plot(own, f" By {model}."),
                    *_subjects(own, f" By {model}."),
                ],
            )
            for model, own in others
        ),
    ]


def _types(verdict: Verdict, suffix: str) -> list[Block]:
    tables, blocks = verdict.tables, list[Block]()
    if len(verdict.types) > 1:
        columns: Columns = {"type": ("Type", ""), "subjects": ("Subjects", ",.0f"), "share": ("Share", ".0%")}
        columns |= {"low": ("95% from", ".0%"), "high": ("to", ".0%")}
        blocks.append(
            grid(f"The verdict's types. A subject counts under their likeliest.{suffix}", tables["types"], columns)
        )
    if "parameters" in tables and len(verdict.membership) > 1:
        columns = {"type": ("Type", ""), "parameter": ("Parameter", ""), "estimate": ("Mean", _short)}
        columns |= {"low": ("95% from", _short), "high": ("to", _short), "spread": ("SD between subjects", _short)}
        blocks.append(
            grid(
                f"The mean of each parameter, and how much people differ in it.{suffix}", tables["parameters"], columns
            )
        )
    return blocks


def _plot(verdict: Verdict, suffix: str) -> Plot:
    doubt = " A paler mark is a less certain type." * (len(verdict.types) > 1)
    return Plot(
        f"Each subject, placed by their own choices. Distinct types show as clumps.{doubt}{suffix}", verdict.plot()
    )


def _subjects(verdict: Verdict, suffix: str) -> list[Block]:
    membership, why = verdict.membership, pd.Series(verdict.why_unexplained, dtype=object)
    table = pd.DataFrame({"subject": membership.index}, membership.index)
    columns: Columns = {"subject": ("Subject", "")}
    if several := len(verdict.types) > 1:
        table["type"], columns["type"] = membership.idxmax(axis=1), ("Type", "")
        for k, name in enumerate(membership.columns):
            if membership[name].max() >= 0.005:
                table[f"p {k}"] = membership[name].drop(verdict.unexplained)
                columns[f"p {k}"] = f"P({name})", probability
    else:
        for k, (parameter, own) in enumerate(verdict.estimates.set_index("subject").groupby("parameter", sort=False)):
            cells = own[["estimate", "low", "high"]].map(_short)
            table[f"own {k}"] = cells["estimate"] + " (" + cells["low"] + " to " + cells["high"] + ")"
            columns[f"own {k}"] = str(parameter), str
    if len(why):
        table["type"] = ("none: " + why).reindex(table.index).fillna(table["type"] if several else "")
        columns["type"] = "Type", ""
    caption = (
        "Each subject's probability of each type, by the verdict."
        if several
        else "Each subject's own estimates with 95% intervals. Where choices say little, they lean on everybody's."
    )
    return [grid(caption + suffix, table.assign(aside=table.index.isin(why.index)), columns, mark="aside")]


def _short(value: float) -> str:
    return figure(float(f"{value:.3g}")).replace("-", "−")
