"""A result as the terminal shows it."""

import math
import textwrap
from collections import Counter
from itertools import chain

import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.display.blocks import figure as _figure
from analysis.core.results import Fit, Result, Type
from analysis.models import MODELS
from typelab.cli.wiring.console import print_table

# The criteria and diagnostics that are printed, where a fit has them.
SCORES = {
    "r_hat_max": ("R-hat", ".3f"),
    "ess_min": ("ESS", ".0f"),
    "aic": ("AIC", ".2f"),
    "bic": ("BIC", ".2f"),
    "icl": ("ICL", ".2f"),
    "ic": ("IC", ".2f"),
    "ane": ("ANE", ".3f"),
}


def print_result(result: Result) -> None:
    chosen = list(result.selected_by_group.values()) or ([result.selected] if result.selected else [])
    print(f"{result.model}: {result.n_subjects:,} subjects, {result.n_observations:,} observations\n")
    for key, verdict in ({"": result.verdict} if result.verdict else result.verdict_by_group).items():
        _print_verdict(f" for {key}" * bool(key), verdict)
    if result.verdict or result.verdict_by_group:
        print("The paper's own answer, which takes all members of a type to be identical:\n")
    scores = [_scores(fit) for fit in result.fits]
    head = list(dict.fromkeys(name for row in scores for name in row))
    rows = [
        [fit.name + " *" * (fit.name in chosen), *(row.get(name, "") for name in head)]
        for fit, row in zip(result.fits, scores, strict=True)
    ]
    print_table(["fit (* selected)", *head], rows)
    for name in chosen:
        _print_types(result[name])
    for table in (result.checks[name] for name in MODELS[result.model].printed if name in result.checks):
        cells = table.map(lambda cell: f"{cell:.1f}" if isinstance(cell, float) else str(cell))
        print_table(list(table.columns), cells.to_numpy().tolist())
    for table in (result.checks[name] for name in ("shares", "share_tests") if name in result.checks):
        cells = table.map(lambda cell: f"{cell:.3f}".replace("nan", "") if isinstance(cell, float) else str(cell))
        print_table(list(table.columns), cells.to_numpy().tolist())


def _print_verdict(group: str, verdict: Verdict) -> None:
    print(f"Verdict{group}: {verdict.headline}")
    for reason in verdict.reasons:
        print(textwrap.fill(reason, 110, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False))
    print()
    if len(verdict.types) > 1:
        shares = [
            [kind.name, str(count), f"{kind.share:.0%}", f"{kind.share_low:.0%} to {kind.share_high:.0%}"]
            for kind, count in zip(verdict.types, verdict.counts, strict=True)
            if count or kind.share >= 0.01
        ]
        print_table(["type", "subjects", "share", "95% interval"], shares)
    elif len(table := verdict.types[0].parameters):
        rows = [[str(n), *(f"{row[key]:.3g}" for key in ("estimate", "sd", "spread"))] for n, row in table.iterrows()]
        print_table(["parameter", "mean", "its error", "SD between subjects"], rows)
    if len(table := verdict.covariates):
        rows = [
            [f"{r['type']}: {r['covariate']}", *(f"{r[k]:.3f}" for k in ("log_odds", "sd", "p"))]
            for r in table.to_dict("records")
        ]
        print_table([f"log odds against {table['against'].iloc[0]}", "estimate", "its error", "p"], rows)


def _scores(fit: Fit) -> dict[str, str]:
    scores = {"log-likelihood": f"{fit.log_likelihood:.2f}"}
    if fit.log_evidence is not None:
        error = fit.criteria.get("log_evidence_error")
        scores["log evidence"] = f"{fit.log_evidence:.2f}" + (f" ({error:.2f})" if error else "")
    figures = {**fit.criteria, **fit.diagnostics}
    return scores | {head: format(figures[key], form) for key, (head, form) in SCORES.items() if key in figures}


def _print_types(fit: Fit) -> None:
    def cell(estimate: float, sd: float) -> str:
        return _figure(estimate) + (f" ({_figure(sd)})" if math.isfinite(sd) else "")

    def cells(parameters: pd.DataFrame) -> dict[str, str]:
        return {str(name): cell(row["estimate"], row["sd"]) for name, row in parameters.iterrows()}

    if fit.types:
        own = [cells(kind.parameters) for kind in fit.types]
        shares = [each.pop("share", f"{kind.share:.3f}") for each, kind in zip(own, fit.types, strict=True)]
        assigned = Counter(fit.membership.to_numpy().argmax(axis=1))
        rows = [
            ["share", *shares],
            ["subjects", *(str(kind.details.get("n_assigned", assigned[k])) for k, kind in enumerate(fit.types))],
            *([name, *(each.get(name, "") for each in own)] for name in dict.fromkeys(chain(*own))),
        ]
        print_table([fit.name, *(kind.name for kind in fit.types)], rows)
    tables = [_transitions(kind) for kind in fit.types]
    if any(tables):
        rows = [[name, *(each.get(name, "") for each in tables)] for name in dict.fromkeys(chain(*tables))]
        print_table(["next state", *(kind.name for kind in fit.types)], rows)
    if len(fit.parameters):
        print_table([fit.name, "estimate"], cells(fit.parameters).items())
    asked = [test for test in fit.tests.to_dict("records") if test.get("asked")]
    if asked:
        rows = [[t["hypothesis"], cell(t["difference"], t["sd"]), f"{t['z']:.2f}", f"{t['p']:.3f}"] for t in asked]
        print_table(["test", "difference", "z", "p"], rows)


def _transitions(kind: Type) -> dict[str, str]:
    """Of a machine's likeliest cluster, in which X is a don't care."""
    if "clusters" not in kind.details:
        return {}
    cluster = kind.details["clusters"][0]
    return {"probability of this table": f"{cluster['probability']:.2f}"} | {
        f"from {state} after {' '.join(row)}": " ".join(str(to or "X") for to in row.values())
        for state, row in enumerate(cluster["transitions"], start=1)
    }
