"""The report's tables. That of the estimates follows the paper's appendices."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from analysis.core.display.blocks import Columns, Grid, grid, p_value, probability
from analysis.core.results import Fit, Result
from analysis.tasks.urns import reference
from analysis.tasks.urns.answers import EARLIER, LATEST, PRIOR
from analysis.tasks.urns.naming import MEANINGS

HEADINGS = {"constant": "Constant", PRIOR: "Log(PO)", LATEST: "Log(LR)", EARLIER: "Log(LR)₋₁", "sigma": "σ"}
T_HEADINGS = {"t_prior": "t prior", "t_recency": "t recency"}
T_MEANINGS = {"t_prior": "the weight of LR less that of PO", "t_recency": "that of LR less that of LR₋₁"}


def types_grid(result: Result) -> Grid:
    errors = result.checks["subjects"].groupby("type")[["error", "forgone"]].mean()
    rows = [
        {"type": kind.name, "n": kind.details["n_assigned"], "share": kind.share, "meaning": _meaning(kind.details)}
        for kind in result.best.types
    ]
    columns: Columns = {"type": ("Type", ""), "n": ("Subjects", ".0f"), "share": ("Share", ".0%")}
    columns |= _accuracy(result) | {"meaning": ("What it does", "")}
    caption = "Stated chances (Tobit types)." if result.model == "tobit" else "Named urns (probit types)."
    return grid(caption, pd.DataFrame(rows).join(errors, on="type"), columns)


def _meaning(details: Mapping[str, Any]) -> str:
    if not details.get("tested", True):
        return f"cannot be tested; its members are nearest to the {details['rule']} reference rule"
    if "findings" not in details:
        return "fixed weights: " + ", ".join(f"{weight:g}" for weight in reference.REFERENCE[details["rule"]])
    return "; ".join(MEANINGS[finding] for finding in details["findings"])


def subjects_grid(result: Result) -> Grid:
    columns: Columns = {"subject": ("Subject", ""), "type": ("Type", ""), "probability": ("Probability", probability)}
    if result.selected != reference.NAME:
        columns["reference"] = ("Nearest reference rule", "")
    columns |= {"answers": ("Answers", ".0f")} | _accuracy(result)
    caption = "Chance forgone is how much likelier the prize would be under Bayes's rule, if the answer is paid."
    return grid(caption, result.checks["subjects"], columns)


def _accuracy(result: Result) -> Columns:
    heading = "Mean gap to Bayes's rule" if result.model == "tobit" else "Answers against Bayes's rule"
    return {"error": (heading, ".1%"), "forgone": ("Chance forgone", ".1%")}


def estimates_grid(fits: Sequence[Fit], selected: str | None) -> Grid:
    def cell(row: "pd.Series[float]") -> str:
        error = f"{row['sd']:.2f}" if pd.notna(row["sd"]) else "none"
        return f"{row['estimate']:z.2f} ({error})".replace("-", "−")

    rows = [
        {"k": str(len(fit.types)) if kind is fit.types[0] else "", "type": kind.name, "chosen": fit.name == selected}
        | {str(name): cell(row) for name, row in kind.parameters.iterrows()}
        | dict(kind.details)
        for fit in fits
        for kind in fit.types
    ]
    columns: Columns = {"k": ("k", ""), "n_assigned": ("N", ".0f"), "type": ("Type", "")}
    columns |= {name: (heading, str) for name, heading in HEADINGS.items() if name in rows[0]}
    columns |= {name: (heading, ".2f") for name, heading in T_HEADINGS.items() if name in rows[0]}
    caption = "For each number of types k: the subjects N of each type, and its estimates with standard errors."
    caption += "".join(f" {T_HEADINGS[name]} is for {text}." for name, text in T_MEANINGS.items() if name in rows[0])
    return grid(caption, pd.DataFrame(rows), columns, mark="chosen")


def selection_grid(fits: Sequence[Fit], selected: str | None) -> Grid:
    rows = [
        {"k": len(fit.types), "log_likelihood": fit.log_likelihood, "chosen": fit.name == selected}
        | {**fit.criteria, **fit.diagnostics}
        | {"sound": "yes" if fit.diagnostics["converged"] and fit.diagnostics["identified"] else "no"}
        for fit in fits
    ]
    columns: Columns = {"k": ("k", ".0f"), "log_likelihood": ("Log lik.", ".2f")}
    if by_paper := "ic" in rows[0]:
        columns["ic"] = ("Info. cr.", ".2f")
    columns |= {"bic": ("BIC", ".2f"), "ane": ("ANE", ".3f"), "starts_at_best": ("Starts at best", ".0f")}
    columns["sound"] = ("Converged and identified", "")
    rule = "The paper's information criterion chooses: highest is best." if by_paper else "The lowest BIC chooses."
    caption = f"{rule} ANE runs from 0, if every subject's type is certain, to 1."
    return grid(caption, pd.DataFrame(rows), columns, mark="chosen")


def homogeneity_grid(tests: pd.DataFrame, title: str) -> Grid:
    columns: Columns = {
        "across": ("Across", ""),
        "groups": ("Groups", ".0f"),
        "subjects": ("Subjects", ".0f"),
        "types": ("Types", ".0f"),
        "chi_square": ("χ²", ".2f"),
        "df": ("d.f.", ".0f"),
        "p": ("p by χ²", p_value),
    }
    if "p_shuffled" in tests:
        columns["p_shuffled"] = ("p by shuffling", p_value)
    return grid(f"{title}: do the groups share their types and shares?", tests, columns)


def counts_grid(caption: str, counts: pd.DataFrame, heading: str) -> Grid:
    first, *types = counts.columns
    return grid(caption, counts, {first: (heading, "")} | {name: (name, ".0f") for name in types})
