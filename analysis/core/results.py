"""The shape that every model's result has, in Python and as JSON. docs/guide/python.md describes it."""

import html
import json
import logging
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.core.answer import Verdict
from experiments.errors import InputError
from experiments.files import write_bytes, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataTree

Draws = NDArray[np.float64]  # by chain, draw and, unless all types share the quantity, type


def parameter_table(rows: Mapping[str, Sequence[float]] = {}) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), list(rows), ["estimate", "sd", "low", "high"], dtype=float)


@dataclass(frozen=True, eq=False, kw_only=True)
class Type:
    """`parameters` has a row for each parameter: estimate, sd, and a 95% interval from low to high."""

    name: str
    share: float
    parameters: pd.DataFrame
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """One number of types, order or group. `membership` has a row for each subject and a column for each type."""

    name: str
    log_likelihood: float
    types: tuple[Type, ...]
    membership: pd.DataFrame
    diagnostics: Mapping[str, Any]
    log_evidence: float | None = None
    parameters: pd.DataFrame = field(default_factory=parameter_table)
    criteria: Mapping[str, float] = field(default_factory=dict)
    tests: pd.DataFrame = field(default_factory=pd.DataFrame)
    draws: Mapping[str, Draws] = field(default_factory=dict, repr=False)  # of a Bayesian fit

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each share and parameter. `type` is empty for those that all types have in common."""
        rows: list[Mapping[Any, Any]] = [
            {"type": "", "parameter": name, **row} for name, row in self.parameters.to_dict("index").items()
        ]
        for kind in self.types:
            error = {key: kind.details.get(f"share_{key}", np.nan) for key in ("sd", "low", "high")}
            if "share" not in kind.parameters.index:
                rows.append({"type": kind.name, "parameter": "share", "estimate": kind.share, **error})
            rows += [
                {"type": kind.name, "parameter": name, **row} for name, row in kind.parameters.to_dict("index").items()
            ]
        return pd.DataFrame(rows, columns=["type", "parameter", "estimate", "sd", "low", "high"])

    def plot(self) -> "Figure":
        """Each subject's type probabilities."""
        from analysis.core.display.plots import membership_plot

        if self.membership.empty:
            raise InputError(f"{self.name} has no types to plot.")
        return membership_plot(self.membership)

    def to_arviz(self) -> "DataTree":
        """The posterior draws, in the xarray DataTree that ArviZ works on."""
        import xarray

        if not self.draws:
            raise InputError(f"{self.name} has no posterior draws.")
        variables = {name: (("chain", "draw", "type")[: values.ndim], values) for name, values in self.draws.items()}
        chains, draws = next(iter(self.draws.values())).shape[:2]
        places = {"chain": np.arange(chains), "draw": np.arange(draws), "type": [kind.name for kind in self.types]}
        return xarray.DataTree.from_dict({"posterior": xarray.Dataset(variables, places)})

    def __repr__(self) -> str:
        return f"{self.name}\n{self.estimates.to_string(index=False, na_rep='')}"

    def _repr_html_(self) -> str:
        table = self.estimates.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return f"<b>{html.escape(self.name)}</b>{table}"

    def to_dict(self) -> dict[str, Any]:
        types = [
            {"name": kind.name, "share": kind.share, "parameters": kind.parameters.to_dict("index"), **kind.details}
            for kind in self.types
        ]
        evidence = {} if self.log_evidence is None else {"log_evidence": self.log_evidence}
        return _plain(
            {
                "name": self.name,
                "log_likelihood": self.log_likelihood,
                **evidence,
                "criteria": self.criteria,
                "parameters": self.parameters.to_dict("index"),
                "types": types,
                "tests": self.tests,
                "membership": dict(zip(self.membership.index, self.membership.to_numpy().tolist(), strict=True)),
                "diagnostics": self.diagnostics,
            }
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """With groups, `selected` and `verdict` are None, and each group has its own."""

    model: str
    n_subjects: int
    n_observations: int
    selected: str | None
    fits: tuple[Fit, ...]
    warnings: tuple[str, ...] = ()
    checks: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    selected_by_group: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
    provenance: Mapping[str, Any] = field(default_factory=dict)
    verdict: Verdict | None = None
    verdict_by_group: Mapping[str, Verdict] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Fit:
        return {fit.name: fit for fit in self.fits}[name]

    @property
    def best(self) -> Fit:
        if self.selected is None:
            raise ValueError("Each group has its own best fit: use result[result.selected_by_group[group]].")
        return self[self.selected]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each fit, with what it is judged by."""
        chosen = {self.selected, *self.selected_by_group.values()}
        rows = [
            {"fit": fit.name, "selected": fit.name in chosen, "log_likelihood": fit.log_likelihood}
            | ({} if fit.log_evidence is None else {"log_evidence": fit.log_evidence})
            | dict(fit.criteria)
            for fit in self.fits
        ]
        return pd.DataFrame(rows)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """The JSON; each table as LaTeX and CSV; and the selected fits' types as PDF and SVG, with any draws."""
        from analysis.core.display import publish

        write_text(Path(folder) / "result.json", self.to_json())
        tables = {"fits": self.summary, **self.checks}
        for name, fit in zip(publish.file_names(fit.name for fit in self.fits), self.fits, strict=True):
            tables[f"{name}-estimates"] = fit.estimates
            if fit in self._chosen and not fit.membership.empty:
                tables[f"{name}-membership"] = fit.membership.reset_index(names="subject")
                publish.save_figure(Path(folder) / f"{name}-membership", fit.plot())
            if fit in self._chosen and fit.draws and not find_spec("h5py"):
                logging.getLogger("typelab").warning("%s-draws.nc is not saved. For that: pip install h5py", name)
            elif fit in self._chosen and fit.draws:
                write_bytes(Path(folder) / f"{name}-draws.nc", bytes(fit.to_arviz().to_netcdf(engine="h5netcdf")))
        verdicts = self._verdicts
        for name, verdict in zip(publish.file_names(verdicts), verdicts.values(), strict=True):
            name = "verdict" if self.verdict else f"verdict-{name}"
            tables |= {f"{name}-{part}": table for part, table in verdict.tables.items()}
            publish.save_figure(Path(folder) / f"{name}-subjects", verdict.plot())
        for name, table in tables.items():
            publish.save_table(Path(folder) / name, publish.plain_grid(f"{self.model}: {name}", table))

    @property
    def _verdicts(self) -> dict[str, Verdict]:
        """By what goes in front of each one's headline."""
        return {"": self.verdict} if self.verdict else {f"{key}: ": own for key, own in self.verdict_by_group.items()}

    @property
    def _chosen(self) -> list[Fit]:
        return [fit for fit in self.fits if fit.name in (self.selected, *self.selected_by_group.values())]

    def __repr__(self) -> str:
        lines = [self._headline, *(f"{key}{own!r}" for key, own in self._verdicts.items())]
        lines += [self.summary.to_string(index=False), *map(repr, self._chosen)]
        return "\n\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        fits = self.summary.to_html(index=False, na_rep="", float_format="{:.2f}".format)
        warnings = "".join(f"<p>Warning: {html.escape(text)}</p>" for text in self.warnings)
        verdicts = "".join(f"<p>{html.escape(key + own.headline)}</p>" for key, own in self._verdicts.items())
        return f"<p><b>{html.escape(self._headline)}</b></p>{verdicts}{warnings}{fits}" + "".join(
            f._repr_html_() for f in self._chosen
        )

    @property
    def _headline(self) -> str:
        return f"{self.model}: {self.n_subjects:,} subjects, {self.n_observations:,} observations"

    def to_dict(self) -> dict[str, Any]:
        verdicts = {key: own.to_dict() for key, own in self.verdict_by_group.items()}
        groups = {"selected_by_group": dict(self.selected_by_group)} if self.selected_by_group else {}
        return {
            "model": self.model,
            "n_subjects": self.n_subjects,
            "n_observations": self.n_observations,
            "simulated": self.simulated,
            "verdict": _plain(self.verdict and self.verdict.to_dict()),
            **({"verdict_by_group": _plain(verdicts)} if verdicts else {}),
            "selected": self.selected,
            **groups,
            "warnings": list(self.warnings),
            "fits": [fit.to_dict() for fit in self.fits],
            "checks": _plain(self.checks),
            "provenance": _plain(self.provenance),
        }

    def to_json(self) -> str:
        """Strict JSON: a number that is missing or infinite is null."""
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    return None if isinstance(value, float) and not math.isfinite(value) else value
