"""From the replicates to the plan's figures, each with its Monte Carlo error."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from analysis.study.plan import payout
from analysis.study.plan.score import Z
from experiments.session.design import LOCAL_KEYS, Design, RoomDesign

BUDGET = 0.99  # the chance that a study stays within its budget

Figure = tuple[float, float, float, float]  # value, Monte Carlo error, and a 95% interval for the value


@dataclass(frozen=True, eq=False)
class Plan:
    task: str
    design: Design
    population: Mapping[str, float]  # of bots
    shares: Mapping[str, Mapping[str, float]]  # of each model's true types
    named: Mapping[str, bool]  # whether each model has fixed types
    replicates: pd.DataFrame  # a row for each size, replicate and model
    estimates: pd.DataFrame  # and for each type and parameter
    provenance: Mapping[str, Any]

    @property
    def sizes(self) -> list[int]:
        return sorted(self.replicates["subjects"].unique().tolist())

    @property
    def count(self) -> int:
        return self.replicates["replicate"].nunique()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each size, model and measure. Payouts belong to no model."""
        rows = []
        for size in self.sizes:
            fits, estimates = (table[table["subjects"] == size] for table in (self.replicates, self.estimates))
            for model in self.shares:
                shares = estimates[(estimates["model"] == model) & (estimates["parameter"] == "share")]
                measures = _recovery(fits[fits["model"] == model], shares)
                rows += [(size, model, name, *figure) for name, figure in measures]
            measures = _payouts(fits.drop_duplicates("replicate"), size, self.task, self.design)
            rows += [(size, "", name, *figure) for name, figure in measures]
        return pd.DataFrame(rows, columns=["subjects", "model", "measure", "value", "mc_error", "low", "high"])

    def measure(self, model: str, name: str) -> pd.DataFrame:
        """A row for each size."""
        rows = self.summary[(self.summary["model"] == model) & (self.summary["measure"] == name)]
        return rows.set_index("subjects")[["value", "mc_error", "low", "high"]]

    @cached_property
    def widths(self) -> pd.DataFrame:
        """For each parameter, the median width of its intervals, and the width that its estimates' spread implies."""
        table = self.estimates.assign(width=self.estimates["high"] - self.estimates["low"])
        groups = table.groupby(["subjects", "model", "type", "parameter"], sort=False)
        parts = {
            "replicates": groups["estimate"].count(),
            "width": groups["width"].median(),
            "spread_width": 2 * Z * groups["estimate"].std(),
        }
        return pd.DataFrame(parts).reset_index()

    def to_json(self) -> str:
        """Strict JSON: a missing number is null."""
        design = self.design.model_dump(mode="json", exclude=set(LOCAL_KEYS))
        about = {"task": self.task, "simulated": True, "replicates": self.count, "design": design}
        tables = {
            name: table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None).to_dict("records")
            for name, table in (("summary", self.summary), ("widths", self.widths))
        }
        assumed = {"population": self.population, "true_shares": self.shares}
        return json.dumps(about | assumed | tables | {"provenance": self.provenance}, indent=1, allow_nan=False) + "\n"


def _recovery(fits: pd.DataFrame, shares: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    surplus = fits["types_found"] - fits["types_true"]
    yield "right_number", proportion(surplus == 0)
    yield "too_few", proportion(surplus < 0)
    yield "too_many", proportion(surplus > 0)
    yield "converged", proportion(fits["converged"])
    yield "correct", mean(fits["correct"], most=1)

    def by_replicate(values: "pd.Series[Any]") -> np.ndarray:
        return shares.assign(value=values).pivot(index="replicate", columns="type", values="value").to_numpy(float)

    errors = by_replicate(shares["estimate"] - shares["truth"])
    yield "share_rmse", jackknife(errors, lambda own: np.sqrt((own**2).mean()))
    yield (
        "share_spread_width",
        jackknife(errors, lambda own: 2 * Z * own.std(axis=0, ddof=1).mean().round(12) or np.nan),
    )
    # A fit without any intervals says nothing about them. In one with intervals, a missed type is not covered.
    given = shares[shares["low"].notna().groupby(shares["replicate"]).transform("any")]
    covered = (given["low"] <= given["truth"]) & (given["truth"] <= given["high"])
    widths = (given["high"] - given["low"]).where(given["high"] > given["low"])  # a lone type's share has none
    yield "share_width", mean(widths.groupby(given["replicate"]).mean().dropna(), most=1)
    yield "share_coverage", mean(covered.groupby(given["replicate"]).mean(), most=1)


def _payouts(studies: pd.DataFrame, size: int, task: str, design: Design) -> Iterator[tuple[str, Figure]]:
    totals = studies["payout"].to_numpy()
    yield "payout_expected", mean(studies["payout"])
    yield "payout_per_subject", mean(studies["payout"] / size)
    most, alone = payout.most_paid(task, design), not isinstance(design, RoomDesign)
    worst = np.inf if most is None else float(size * most)
    # The upper prediction limit for one more study, which allows for the error of the mean and of the SD.
    reach = stdtrit(len(totals) * (size - 1) if alone else len(totals) - 1, BUDGET) * np.sqrt(1 + 1 / len(totals))

    def budget(rows: np.ndarray) -> float:
        """Subjects who play alone are independent, and their SD is known far better than that of a few totals."""
        sd = np.sqrt(size * (rows[:, 1] ** 2).mean()) if alone else rows[:, 0].std(ddof=1)
        return min(worst, rows[:, 0].mean() + reach * sd)

    yield "payout_budget", jackknife(studies[["payout", "subject_pay_sd"]].to_numpy(), budget, worst)
    yield "payout_highest_seen", (totals.max(), np.nan, np.nan, np.nan)
    yield "payout_worst", (np.nan if most is None else worst, np.nan, np.nan, np.nan)


def proportion(flags: "pd.Series[bool]") -> Figure:
    """With Wilson's interval, and the error that its width implies, which is not 0 when all replicates agree."""
    count, share = len(flags), float(flags.mean())
    shrink = 1 + Z**2 / count
    centre = (share + Z**2 / 2 / count) / shrink
    error = np.sqrt(share * (1 - share) / count + (Z / 2 / count) ** 2) / shrink
    return share, error, max(0, min(share, centre - Z * error)), min(1, max(share, centre + Z * error))


def mean(values: "pd.Series[Any]", most: float = np.inf) -> Figure:
    return _with_interval(values.mean(), values.std() / np.sqrt(max(1, len(values))), len(values), most)


def jackknife(rows: np.ndarray, statistic: Callable[[np.ndarray], float], most: float = np.inf) -> Figure:
    without = [statistic(np.delete(rows, row, axis=0)) for row in range(len(rows))]
    return _with_interval(statistic(rows), np.sqrt((len(rows) - 1) * np.var(without)), len(rows), most)


def _with_interval(value: float, error: float, count: int, most: float) -> Figure:
    low, high = np.clip(value + np.array([-1, 1]) * stdtrit(count - 1, 0.975) * error, 0, most)
    return float(value), float(error), float(low), float(high)
