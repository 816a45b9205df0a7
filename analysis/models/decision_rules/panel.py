"""Choices in the investment game, with the state in which each was made."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from analysis.core.mixture.component import Floats, Integers
from experiments.tables.table import Table
from experiments.tasks.investment.model import Rule, centres_1, optimal_rule
from experiments.tasks.investment.rules import Rules


@dataclass(frozen=True)
class Panel:
    """One entry for each choice, ordered by subject, game and round."""

    subjects: tuple[str, ...]
    subject: Integers
    game: Integers  # numbered through the whole panel
    ones: Integers
    twos: Integers
    payoffs: Floats  # (choices, 2)
    chose_1: NDArray[np.bool_]
    draws: Integers | None = None  # (choices, 2); outside data may lack them

    @cached_property
    def advantage(self) -> Floats:
        return self.payoffs[:, 0] - self.payoffs[:, 1]

    @property
    def points(self) -> Floats:
        return np.where(self.chose_1, self.payoffs[:, 0], self.payoffs[:, 1])

    @property
    def round(self) -> Integers:
        return self.ones + self.twos + 1

    def per_subject(self, values: NDArray[np.generic]) -> Floats:
        return np.bincount(self.subject, values.astype(float), len(self.subjects)).astype(float)

    def regret(self, rules: Rules) -> Floats:
        """How many points each choice lost in expectation, against the optimal one in its position."""
        margin = self.advantage + optimal_rule(rules).differential[self.ones, self.twos]
        return np.where(self.chose_1, -margin, margin).clip(min=0)

    def log_likelihood(self, rule: Rule) -> Floats:
        """Of each subject's choices, under a rule with noise."""
        index = (self.advantage + rule.differential[self.ones, self.twos]) / rule.sigma
        return self.per_subject(log_ndtr(np.where(self.chose_1, index, -index)))


def read_panel(table: Table, rules: Rules) -> Panel:
    """A game is told from the subject's others by whichever of session, day and game the table has."""
    subjects, subject = table.subjects()
    rounds = table.integers("round", 1, rules.rounds, "--design gives the number of rounds")
    choice = table.integers("choice", 1, 2)
    payoffs = np.column_stack([table.numbers(f"payoff_{n}", low=0) for n in (1, 2)])
    has_draws = table.has("draw_1") and table.has("draw_2")
    draws = np.column_stack([table.integers(f"draw_{n}") for n in (1, 2)]) if has_draws else None
    keys = [subject, *(table.codes(name) for name in ("session", "day", "game") if table.has(name))]
    game = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1]

    order = np.lexsort((rounds, game))
    game, rounds, chose_1 = game[order], rounds[order], choice[order] == 1
    first = np.searchsorted(game, game)
    played = np.arange(len(game)) - first
    if (wrong := np.flatnonzero(rounds != played + 1)).size:
        at = wrong[0]
        who = subjects[subject[order[at]]]
        if rounds[at] == played[at]:
            problem = (
                f"subject {who!r} has round {rounds[at]} twice. If they played several games, add a column named game"
            )
        else:
            problem = f"subject {who!r} has round {rounds[at]} but no round {played[at] + 1}, so their state is unknown"
        raise table.error(order[at], problem)
    before = np.cumsum(chose_1) - chose_1
    ones = before - before[first]
    ordered_draws = None if draws is None else draws[order]
    return Panel(subjects, subject[order], game, ones, played - ones, payoffs[order], chose_1, ordered_draws)


def count_impossible(panel: Panel, rules: Rules) -> int:
    """Choices whose offers the design cannot have made."""
    after_2 = np.roll(~panel.chose_1, 1) & (panel.round > 1)
    centre = np.column_stack([centres_1(rules)[panel.ones, after_2.astype(int)], np.full(len(after_2), rules.base_2)])
    if panel.draws is not None:
        return int((panel.payoffs != np.maximum(0, centre + panel.draws)).any(axis=1).sum())
    outside = (panel.payoffs > np.maximum(0, centre + rules.spread)) | (panel.payoffs < centre - rules.spread)
    return int(outside.any(axis=1).sum())
