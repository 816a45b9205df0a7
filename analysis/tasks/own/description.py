"""What any task's journal shows without its code: each column by round and treatment, and response times."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.core.display.blocks import Block, Columns, Grid, Plot, Section, Text, counted, figure, grid
from analysis.core.pool import Pool
from analysis.tasks.own import figures
from analysis.tasks.own.rows import ADDED, EVERYBODY, declared, ran_out, rounds_of, table_of
from experiments.session.columns import Column

MOST_ROUNDS = 40  # beyond these, rounds are joined into blocks
MOST_COLUMNS = 9  # side by side, in a table or a figure
MOST_VALUES = 8  # of a column of text; the rarer ones are joined
_BANDS = "A band is a 95% interval that takes subjects as independent, which those who play together are not."


def described(pool: Pool) -> tuple[str, list[Section]]:
    """A sentence on what there is, and a section for each table and for the response times."""
    sections, times, kept = [], list[Block](), []
    for name, columns in declared(pool).items():
        rows = table_of(pool, name)
        if name == "quiz" or rows.empty:
            continue
        rounds = blocked(rounds_of(rows))
        own, notes = counting(rows)
        blocks = [*(Text(note, "aside") for note in notes), *(_columns(name, own, rounds, columns) if len(own) else ())]
        sections.append(Section(f"The table {name}", blocks))
        times += _times(name, own, rounds)
        kept.append(own[["subject", "treatment"]])
    if not sum(map(len, kept)):
        return "No subject's answer has been recorded.", sections
    everything = pd.concat(kept)
    treatments = len(set(everything["treatment"]) - {EVERYBODY})
    sentence = f"{counted(len(everything), 'row')} of {counted(everything['subject'].nunique(), 'subject')}"
    sentence += f" in {treatments} treatments" * (treatments > 1) + (" are" if len(everything) > 1 else " is")
    absent = Text("No row has a response time." + " Bots answer at once." * pool.simulated)
    return f"{sentence} described below.", [*sections, Section("Response times", times or [absent])]


def counting(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows that hold a subject's own paid answer, and a sentence on each kind of the others."""
    reasons = {
        "in which a program answered for a subject": ~rows["source"].isin(["human", "bot"]),
        "of practice": rows["practice"].eq(1) if "practice" in rows else False,
        "in which the time ran out": ran_out(rows),
    }
    keep, notes = pd.Series(True, rows.index), []
    for reason, marked in reasons.items():
        if count := int((keep & marked).sum()):
            notes.append(f"Left out {counted(count, 'row')} {reason}.")
        keep &= ~(keep & marked)
    return rows[keep], notes


def blocked(rounds: "pd.Series[float]") -> "pd.Series[float]":
    """Too many rounds are joined into blocks, each of which goes by its first."""
    known = np.sort(rounds.unique())
    size = -(-len(known) // MOST_ROUNDS)
    if size < 2:
        return rounds
    first = known[np.searchsorted(known, rounds) // size * size]
    return pd.Series(first, rounds.index, name=f"{rounds.name} (first of {size})")


def numbers_in(rows: pd.DataFrame, rounds: "pd.Series[float]") -> list[str]:
    skipped = {*ADDED, "practice", "group", str(rounds.name).partition(" (")[0]}
    numeric = [name for name in rows if name not in skipped and pd.api.types.is_numeric_dtype(rows[name])]
    return [str(name) for name in numeric if rows[name].notna().any()]


def _columns(
    table: str, rows: pd.DataFrame, rounds: "pd.Series[float]", columns: Mapping[str, Column]
) -> Iterator[Block]:
    rounds, numbers = rounds[rows.index], numbers_in(rows, rounds)
    if numbers:
        yield _summary(table, rows, [columns[name] for name in numbers])
    for start in range(0, len(numbers), MOST_COLUMNS):
        names = numbers[start : start + MOST_COLUMNS]
        part = f", from {names[0]} on" * bool(start)
        if rounds.nunique() > 1:
            yield Plot(f"Means in {table} by {rounds.name}{part}. {_BANDS}", figures.by_round(rows, rounds, names))
            yield _by_round(f"Means in {table} by {rounds.name}{part}", rows, rounds, rows[names].astype(float))
        if (steps := _steps(rows, rounds, numbers)) is not None and (rest := [n for n in names if n != steps.name]):
            yield Plot(f"Means in {table} by {steps.name}{part}", figures.by_round(rows, steps, rest))
            yield _by_round(f"Means in {table} by {steps.name}{part}", rows, steps, rows[rest].astype(float))
        yield Plot(f"How often each value occurs in {table}{part}", figures.distributions(rows, names))
    for name, column in columns.items():
        if name in ADDED or name in (*numbers, "practice") or str(rounds.name).partition(" (")[0] == name:
            continue
        if rows[name].isna().all():
            yield Text(f"{name} is empty in every row.")
        elif name == "group" and column.type != "string":
            yield Text(f"The column group tells of {counted(rows.groupby(['session', name]).ngroups, 'group')}.")
        else:
            yield _text(rows, rounds, column)


def _steps(rows: pd.DataFrame, rounds: "pd.Series[float]", numbers: Sequence[str]) -> "pd.Series[float] | None":
    """The column that tells a round's rows apart, such as the offer in the strategy method."""
    keys = rows[["subject", "day"]].assign(round=rounds)
    if keys.duplicated().any():
        for name in numbers:
            steps = rows[name].astype(float)
            if 1 < steps.nunique() <= MOST_ROUNDS and not steps.hasnans and not keys.assign(n=steps).duplicated().any():
                return steps
    return None


def _summary(table: str, rows: pd.DataFrame, columns: Sequence[Column]) -> Grid:
    measures = {"mean": "Mean", "std": "SD", "min": "Lowest", "median": "Median", "max": "Highest"}
    lines = []
    for column in columns:
        own = rows[column.name].astype(float).groupby(rows["treatment"]).agg(["count", *measures]).reset_index()
        lines.append(own.assign(column=column.name, meaning=[column.description, *[""] * (len(own) - 1)]))
    shown: Columns = {"column": ("Column", ""), **_treatment(rows), "count": ("Rows", ",.0f")}
    shown |= {key: (heading, _figure) for key, heading in measures.items()} | {"meaning": ("Meaning", "")}
    return grid(f"The numbers in {table}. The mean of a flag is the share of 1s.", pd.concat(lines), shown)


def _text(rows: pd.DataFrame, rounds: "pd.Series[float]", column: Column) -> Block:
    rows = rows[rows[column.name].notna()]
    values = rows[column.name].astype(str)
    counts = values.value_counts()
    about = f"{column.name} ({column.description})" if column.description else column.name
    if len(counts) > MOST_VALUES and counts.iloc[0] <= max(2, len(values) / 100):
        return Text(f"{about} has {len(counts):,} different texts in {len(values):,} rows. Read them in the table.")
    common = sorted(counts.index[: MOST_VALUES - (len(counts) > MOST_VALUES)])
    shares = pd.DataFrame({f"“{value}”": values == value for value in common})
    if len(counts) > len(common):
        shares["any other"] = ~values.isin(common)
    return _by_round(f"Shares of each value of {about}", rows, rounds[rows.index], shares.astype(float), ".0%")


def _times(table: str, rows: pd.DataFrame, rounds: "pd.Series[float]") -> list[Block]:
    """Several rows may come from one screen."""
    rows = rows[rows["rt_s"].notna()].drop_duplicates(["subject", "day", "step"])
    whole = rows[~rows["interrupted"].astype(bool)]
    if whole.empty:
        return []
    rounds, seconds = rounds[whole.index], whole[["rt_s"]].set_axis(["Median"], axis=1)
    caption = f"Median seconds to answer in {table}"
    blocks: list[Block] = [
        Plot(caption, figures.by_round(whole, rounds, ["rt_s"], "median"))
        if rounds.nunique() > 1
        else Plot(f"Seconds to answer in {table}", figures.distributions(whole, ["rt_s"])),
        _by_round(caption, whole, rounds, seconds, ".2f", "median"),
    ]
    left_out = f"Left out {counted(len(rows) - len(whole), 'screen')} with a pause or a rereading."
    return blocks + [Text(left_out, "aside")] * (len(rows) > len(whole))


def _by_round(
    caption: str,
    rows: pd.DataFrame,
    rounds: "pd.Series[float]",
    values: pd.DataFrame,
    form: str = "",
    average: str = "mean",
) -> Grid:
    """Each treatment's rounds, and then all of them together."""
    lines = []
    for treatment, own in values.groupby(rows["treatment"]):
        parts = [(f"{number:g}", part) for number, part in own.groupby(rounds)] if rounds.nunique() > 1 else []
        for label, part in [*parts, ("all", own)]:
            averages = dict(enumerate(part.agg(average)))
            whole = part is own and bool(parts)
            lines.append({"treatment": treatment, "round": label, "rows": len(part), "whole": whole} | averages)
    shown: Columns = {**_treatment(rows), "round": (str(rounds.name).capitalize(), ""), "rows": ("Rows", ",.0f")}
    shown |= {str(place): (str(name), form or _figure) for place, name in enumerate(values.columns)}
    return grid(caption, pd.DataFrame(lines).rename(columns=str), shown, mark="whole")


def _treatment(rows: pd.DataFrame) -> Columns:
    return {"treatment": ("Treatment", "")} if rows["treatment"].nunique() > 1 else {}


def _figure(value: float) -> str:
    return figure(value if abs(value) >= 100 else float(f"{value:.3g}")).replace("-", "−")
