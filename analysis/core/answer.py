"""The verdict as users get it, in Python and as JSON. docs/guide/python.md describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from analysis.core.display.blocks import counted, probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Finding = Literal["types", "one-type", "continuum", "undecided"]
EVERYONE = "all subjects"  # the one group of a population without types


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    """A type, or the whole population. `parameters` has its mean, with the `spread` (SD) among its members."""

    name: str
    share: float
    share_low: float
    share_high: float
    parameters: pd.DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    finding: Finding
    types: tuple[Group, ...]
    membership: pd.DataFrame  # subjects by types. For an unexplained subject: if they had to be of one of them.
    why_unexplained: Mapping[str, str]  # by subject, each in words that go on from their id
    reasons: tuple[str, ...]
    estimates: pd.DataFrame  # subject, parameter, estimate, low, high
    space: pd.DataFrame = field(repr=False)  # subjects by a few measures that owe nothing to their types
    checks: Mapping[str, float] = field(default_factory=dict)
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)  # what predicts a type, if that was asked

    @property
    def unexplained(self) -> list[str]:
        return list(self.why_unexplained)

    @property
    def explained(self) -> pd.DataFrame:
        """The membership of the others."""
        return self.membership.drop(index=self.unexplained)

    @property
    def counts(self) -> "pd.Series[int]":
        """How many subjects have each type as their likeliest."""
        likeliest = self.explained.to_numpy().argmax(axis=1)
        return pd.Series(np.bincount(likeliest, minlength=len(self.types)), self.membership.columns)

    @property
    def headline(self) -> str:
        everyone, counts = len(self.membership), self.counts.sort_values(ascending=False, kind="stable")
        if everyone == 1:
            return self._of_one(str(self.membership.index[0]))
        if not counts.any():
            return f"No type describes any of the {everyone:,} subjects."
        who = (
            f"the {everyone:,} subjects"
            if counts.sum() == everyone
            else f"{counts.sum():,} of the {everyone:,} subjects"
        )
        listed = ", ".join(
            f"{count:,} {'of ' * str(name).startswith('type ')}{name}" for name, count in counts.items() if count
        )
        named = len(self.types) > 1 or self.types[0].name != EVERYONE
        sentence = {
            "types": f"{who} fall into {counted(int((counts > 0).sum()), 'type')}: {listed}.",
            "one-type": f"nothing tells {who} apart: they are of one type.",
            "continuum": f"{who} differ by degree, and form no distinct types.",
            "undecided": f"the data do not tell whether {who} form distinct types."
            + f" They are closest to: {listed}." * named,
        }[self.finding]
        if self.finding == "one-type" and named:
            alone = counts.iloc[0] == counts.sum()
            sentence = (
                f"{who} are of one type: {counts.index[0]}." if alone else f"{who} are mostly of one type: {listed}."
            )
        aside = len(self.unexplained)
        return (
            sentence[0].upper()
            + sentence[1:]
            + f" The other {f'{aside:,} fit' if aside > 1 else 'fits'} no type." * bool(aside)
        )

    def _of_one(self, subject: str) -> str:
        if self.unexplained:
            return f"No type describes subject {subject}, who {self.why_unexplained[subject]}."
        if len(self.types) == 1:
            return "One subject cannot show whether there are types."
        own = self.membership.iloc[0]
        return f"Subject {subject} is closest to the type {own.idxmax()}, with probability {probability(own.max())}."

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        shares = [(kind.name, kind.share, kind.share_low, kind.share_high) for kind in self.types]
        tables = {
            "types": pd.DataFrame(shares, columns=["type", "share", "low", "high"]).assign(
                subjects=self.counts.to_numpy()
            ),
            "parameters": pd.concat(
                {kind.name: kind.parameters for kind in self.types}, names=["type", "parameter"]
            ).reset_index(),
            "membership": self.membership.assign(unexplained=pd.Series(self.why_unexplained, dtype=object)).reset_index(
                names="subject"
            ),
            "estimates": self.estimates,
            "covariates": self.covariates,
        }
        return {name: table for name, table in tables.items() if len(table)}

    def plot(self) -> "Figure":
        """The subjects in parameter space, where one sees clumps or none."""
        from analysis.core.display.space import space_plot

        return space_plot(self.space, self.explained)

    def __repr__(self) -> str:
        return "\n".join([self.headline, *(f"- {reason}" for reason in self.reasons)])

    def to_dict(self) -> dict[str, Any]:
        return {
            "finding": self.finding,
            "headline": self.headline,
            "types": [
                vars(kind) | {"n_assigned": count, "parameters": kind.parameters.to_dict("index")}
                for kind, count in zip(self.types, self.counts, strict=True)
            ],
            "membership": dict(zip(self.membership.index, self.membership.to_numpy().tolist(), strict=True)),
            "unexplained": self.unexplained,
            "why_unexplained": self.why_unexplained,
            "reasons": self.reasons,
            "estimates": self.estimates,
            "checks": self.checks,
            "covariates": self.covariates,
        }
