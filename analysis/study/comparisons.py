"""Types across treatments, and across tasks. Both tests shuffle subjects, so they need no large sample."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis.core.display.blocks import Block, Columns, Text, counted, grid, p_is, p_value
from analysis.core.mixture.component import Floats

SHUFFLES = 1999


def crossed(first: pd.DataFrame, second: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, float]:
    """The expected number of subjects in each pair of columns, and the p-value of their being unrelated.

    Both tables hold probabilities for the same subjects. Types are estimated without the other table, so if the two
    are unrelated then any pairing of their rows is as likely as the true one.
    """
    left, right = first.to_numpy(float), second.loc[first.index].to_numpy(float)
    expected = np.outer(left.sum(axis=0), right.sum(axis=0)) / len(left)

    def distance(rows: Floats) -> float:
        return float(((left.T @ rows - expected) ** 2 / np.maximum(expected, 1e-9)).sum())

    counts = pd.DataFrame(left.T @ right, index=first.columns, columns=second.columns)
    return counts, _shuffled(distance, right, seed)


def by_treatment(membership: pd.DataFrame, treatments: "pd.Series[str]", seed: int) -> pd.DataFrame:
    counts, p = crossed(pd.get_dummies(treatments.loc[membership.index]), membership, seed)
    sizes = counts.sum(axis=1)
    shares = counts.div(sizes, axis=0).add_prefix("share of ")
    return (
        pd.concat([sizes.round().astype(int).rename("subjects"), shares], axis=1)
        .assign(p=p)
        .reset_index(names="treatment")
    )


def by_degree(space: pd.DataFrame, treatments: "pd.Series[str]", seed: int) -> pd.DataFrame:
    """Where there are no types: each measure's median in each treatment, with Kruskal and Wallis's test by shuffles."""
    groups = treatments.loc[space.index]
    member = pd.get_dummies(groups).to_numpy(float)

    def distance(ranks: Floats) -> float:
        return float(((ranks @ member) ** 2 / member.sum(axis=0)).sum())

    p = [
        _shuffled(distance, (own.rank() - own.rank().mean()).fillna(0).to_numpy().astype(float), seed)
        for _, own in space.items()
    ]
    return space.groupby(groups).median().T.add_prefix("median in ").assign(p=p).reset_index(names="measure")


def degree_blocks(table: pd.DataFrame) -> list[Block]:
    columns: Columns = {name: (name.capitalize(), "" if name == "measure" else ".3g") for name in table.columns[:-1]}
    caption = f"The subjects' own estimates. Each p-value is from {SHUFFLES:,} shuffles of subjects among treatments."
    return [grid(caption, table, columns | {"p": ("p", p_value)})]


def treatment_blocks(table: pd.DataFrame, *, interactive: bool, whose: str = "") -> list[Block]:
    names = [name for name in table.columns if name.startswith("share of ")]
    shares: Columns = {name: (name.removeprefix("share of "), ".0%") for name in names}
    caution = (
        " Subjects of one session influence each other, which this test ignores; it overstates the evidence."
        if interactive
        else ""
    )
    return [
        grid(
            f"Mean probability of each type{whose}",
            table,
            {"treatment": ("Treatment", ""), "subjects": ("Subjects", ",.0f")} | shares,
        ),
        Text(f"Test of equal shares in all treatments: {p_is(table['p'].iloc[0])}."),
        Text(
            f"The test shuffles subjects among treatments {SHUFFLES:,} times. The types were estimated from all "
            f"treatments together, which makes the shares look more alike than they are.{caution}",
            "aside",
        ),
    ]


def crossing_blocks(tasks: tuple[str, str], counts: pd.DataFrame, p: float) -> list[Block]:
    subjects = counted(round(counts.to_numpy().sum()), "subject")
    frame = counts.set_axis([str(n) for n in range(counts.shape[1])], axis=1).reset_index(names="type")
    columns: Columns = {"type": (f"{tasks[0]} \\ {tasks[1]}", "")}
    columns |= {str(n): (name, ".1f") for n, name in enumerate(counts.columns)}
    return [
        grid(f"Expected numbers of the {subjects} who did both {tasks[0]} and {tasks[1]}", frame, columns),
        Text(f"Test of no relation between their types: {p_is(p)}, from {SHUFFLES:,} shuffles."),
    ]


def _shuffled(statistic: Callable[[Floats], float], rows: Floats, seed: int) -> float:
    rng, observed = np.random.default_rng(seed), statistic(rows) * (1 - 1e-9)
    return (1 + sum(statistic(rng.permutation(rows)) >= observed for _ in range(SHUFFLES))) / (1 + SHUFFLES)
