"""Choices in the reversal bandit, in the order played."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.core.mixture.component import Integers
from analysis.models.shared.designs import design_of
from experiments.errors import InputError
from experiments.tables.table import Table
from experiments.tasks.bandit.model import Flags, Floats, drifted, next_belief
from experiments.tasks.bandit.rules import BanditDesign, Rules

COLOURS = {"green": 0, "1": 0, "blue": 1, "2": 1}
# The thesis's order: the choice, then the outcome. Each is (blue, win).
EVENTS = {"green_loss": (0, 0), "green_win": (0, 1), "blue_loss": (1, 0), "blue_win": (1, 1)}


@dataclass(frozen=True)
class Trials:
    """One entry for each choice that was made, ordered by subject, block and trial."""

    subjects: tuple[str, ...]
    subject: Integers
    block: Integers
    trial: Integers
    first: Flags  # a block's first choice
    missed: Integers  # how many trials of the block were missed just before this one
    blue: Flags
    win: Flags
    row: Integers  # the place in the table that was read

    def __len__(self) -> int:
        return len(self.subject)

    @cached_property
    def follows(self) -> Flags:
        """Whether the entry before is the very trial before, so that the two make a pair."""
        return ~self.first & (self.missed == 0)

    def per_subject(self, values: NDArray[np.generic]) -> Floats:
        return np.bincount(self.subject, values, len(self.subjects)).astype(float)

    def of(self, subject: int) -> "Trials":
        own = slice(*np.searchsorted(self.subject, [subject, subject + 1]))
        columns = {
            name: getattr(self, name)[own] for name in ("block", "trial", "first", "missed", "blue", "win", "row")
        }
        return replace(self, subjects=(self.subjects[subject],), subject=self.subject[own] - subject, **columns)


def steps(starts: Flags) -> Iterator[Integers]:
    """Where runs begin at `starts`: the second entries of all runs, then the third, and so on."""
    ends = np.append(starts, True)
    at = np.flatnonzero(starts)
    while len(at := at[~ends[at + 1]] + 1):
        yield at


def bayesian_beliefs(trials: Trials, rules: Rules) -> Floats:
    """The belief that blue is good, before each choice. The machines can swap in a missed trial too."""
    beliefs = np.full(len(trials), 0.5)
    for at in steps(trials.first):
        seen = next_belief(rules, beliefs[at - 1], trials.blue[at - 1], trials.win[at - 1])
        beliefs[at] = drifted(rules, seen, trials.missed[at])
    return beliefs


def read_trials(table: Table) -> tuple[Trials, list[str]]:
    """A row without a choice or reward is a missed trial, and so is a number that the table skips."""
    names, subject = table.subjects()
    trial = table.integers("trial", 0, 10**6)
    block = table.integers("block") if table.has("block") else np.ones(len(table), dtype=np.int64)
    keys = {"subject": subject}
    if table.has("session"):
        keys["session"] = table.codes("session")
    if table.has("practice"):
        keys["practice"] = -table.flags("practice").astype(np.int64)
    keys["block"] = block
    try:
        order = table.order(keys | {"trial": trial})
    except InputError as error:
        remedy = "Remove one of them." if table.has("block") else "If there were blocks, add a column named block."
        raise InputError(f"{error} {remedy}") from None
    played, notes = table.complete(["choice", "reward"])
    made = ~(table.missing("choice") | table.missing("reward"))
    blue, win = np.zeros((2, len(table)), dtype=bool)
    blue[made] = played.categories("choice", COLOURS, "green or blue, or 1 (green) or 2 (blue)")
    win[made] = _wins(played, notes)

    def history(rows: Integers) -> tuple[Flags, Integers]:
        first = np.any([np.diff(key[rows], prepend=key[rows[0]] - 1) != 0 for key in keys.values()], axis=0)
        skipped = np.diff(trial[rows], prepend=0) - 1
        # Some programs number the trials through all of a subject's blocks.
        runs_on = (np.diff(subject[rows], prepend=-1) == 0) & (skipped >= 0) & (trial[rows] > 1)
        return first, np.where(first & ~runs_on, trial[rows] - min(1, trial.min()), skipped)

    if (gaps := history(order)[1] > 0).any():
        notes.append(
            f"The trial numbers skip in {gaps.sum():,} place(s), the first before {table.unit} "
            f"{table.cells.index[order[gaps][0]]}. The trials that are absent are taken to be missed."
        )
    if not table.has("block"):
        notes.append("There is no block column, so each subject's trials are taken to be one block.")
    rows = order[made[order]]
    present, subject_of_row = np.unique(subject[rows], return_inverse=True)
    if len(present) < len(names):
        notes.append(f"Left out {len(names) - len(present)} subject(s) who made no choice.")
    subjects = tuple(names[n] for n in present)
    return Trials(
        subjects, subject_of_row, block[rows], trial[rows], *history(rows), blue[rows], win[rows], rows
    ), notes


def _wins(table: Table, notes: list[str]) -> Flags:
    reward = table.numbers("reward")
    amounts = np.unique(reward)
    if len(amounts) > 1 and amounts[0] > 0:
        raise table.error(
            int(reward.argmin()),
            f"the lowest reward is {amounts[0]:g}, so every trial would count as a win. Write a loss as 0 or less",
        )
    if len(amounts) > 2:
        rarest = int(np.argmax(reward == min(amounts, key=lambda amount: (reward == amount).sum())))
        notes.append(
            f"The rewards take {len(amounts):,} values, such as {reward[rarest]:g} at {table.unit} "
            f"{table.cells.index[rarest]}. Only their sign is used: above 0 is a win, and the rest are losses."
        )
    return reward > 0


def rules_of(table: Table, design: Path | None) -> tuple[Rules, list[str]]:
    """From --design, or from the session that the table lies in, or else the thesis's."""
    if own := design_of(table, design, "bandit", BanditDesign):
        return own.game, []
    rules = Rules()
    return rules, [
        f"No --design was given, so Bayesian beliefs assume the paper's design: wins at {rules.win_good:.0%} and "
        f"{rules.win_bad:.0%}, and reversals at {rules.reversal:.0%}."
    ]


def listed(subjects: list[str]) -> str:
    more = f" and {len(subjects) - 10:,} more" if len(subjects) > 10 else ""
    return f"subject{'s' * (len(subjects) > 1)} {', '.join(subjects[:10])}{more}"
