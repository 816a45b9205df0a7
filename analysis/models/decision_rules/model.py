"""`decision-rules`: from a table of choices to a result."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd

from analysis.core.convergence import ESS_LIMIT, R_HAT_LIMIT
from analysis.core.results import Fit, Result
from analysis.models.decision_rules import LEAST_SUBJECTS, play
from analysis.models.decision_rules.classify import Typing, best_of, estimate, published_typing
from analysis.models.decision_rules.naming import LEAST_MEMBERS
from analysis.models.decision_rules.panel import Panel, count_impossible, read_panel
from analysis.models.decision_rules.prior import PRIORS
from analysis.models.decision_rules.sensitivity import sensitivity_table, with_sensitivity
from analysis.models.decision_rules.verdict import judge
from analysis.models.shared.designs import design_of
from experiments.tables.table import Table
from experiments.tasks.investment.rules import InvestmentDesign, Rules

SMALL_SAMPLE = 100
DEFAULT_TYPES = (1, 2, 3, 4)
ASSUMED = "No --design was given, so optimal play and the names of types assume the paper's payoffs."


def fit_table(
    table: Table,
    seed: int,
    *,
    types: Sequence[int] | None,
    order: Sequence[int],
    prior: str,
    sensitivity: bool,
    starts: int | None,
    design: Path | None,
    verdict: bool,
) -> Result:
    own = design_of(table, design, "investment", InvestmentDesign)
    rules, notes = (own.game, []) if own else (Rules(), [ASSUMED])
    table, dropped = table.complete(["choice"])
    panel = read_panel(table, rules)
    if impossible := count_impossible(panel, rules):
        notes.append(
            f"{impossible:,} choice(s) have offers that the design cannot make. Give the right one with --design."
        )
    if types is None and len(panel.subjects) < LEAST_SUBJECTS:
        typings = [published_typing(panel, rules)]
    else:
        models = [(count, degree) for degree, count in product(order, types or DEFAULT_TYPES)]
        typings = estimate(panel, rules, models, PRIORS[prior], seed, attempts=3, starts=starts)
    result = assemble(panel, rules, typings)
    if sensitivity and result.selected != "published":
        result = with_sensitivity(result, sensitivity_table(panel, rules, typings, prior, seed))
    return replace(
        result, warnings=(*notes, *dropped, *result.warnings), verdict=judge(panel, rules, seed) if verdict else None
    )


def assemble(panel: Panel, rules: Rules, typings: Sequence[Typing], *, continued: bool = False) -> Result:
    """Chains that will be `continued` need not have converged yet."""
    best = best_of(typings)
    subjects = play.subject_table(panel, rules, best)
    checks = {
        "subjects": subjects,
        "types": play.type_table(subjects, best, rules),
        "benchmarks": play.benchmark_table(panel, rules),
        "rounds": play.round_table(panel, rules, best),
        "differentials": play.differential_table(panel, rules, best),
    }
    if best.fit.name == "published":
        warnings = _published_warnings(panel, rules)
    else:
        warnings = [*([] if continued else _unconverged(typings)), *_warnings(panel, typings)]
    if winner := winning_benchmark(checks["benchmarks"], best.fit):
        warnings.insert(
            0,
            f"Plain {winner} play describes the whole sample better than {best.fit.name} does. Do not read its types as"
            " different kinds of subject.",
        )
    for benchmark, own in subjects.groupby("closer_to")["subject"]:
        listed = ", ".join(own[:10]) + (", ..." if len(own) > 10 else "")
        warnings.append(
            f"{benchmark} play describes {len(own)} subject(s) better than any type does, ".capitalize()
            + f"so their type says little: {listed}."
        )
    return Result(
        model="decision-rules",
        n_subjects=len(panel.subjects),
        n_observations=len(panel.subject),
        selected=best.fit.name,
        fits=tuple(typing.fit for typing in typings),
        warnings=tuple(warnings),
        checks=checks,
    )


def winning_benchmark(benchmarks: pd.DataFrame, fit: Fit) -> str | None:
    """No polynomial follows optimal play exactly, so extra types can win by sharing out the misfit."""
    top = benchmarks.sort_values("log_evidence").iloc[-1]
    return top["play"] if fit.log_evidence is not None and top["log_evidence"] > fit.log_evidence else None


def _published_warnings(panel: Panel, rules: Rules) -> list[str]:
    warnings = [
        f"The sample is too small to estimate new rules ({len(panel.subjects)} of at least {LEAST_SUBJECTS} "
        "subjects), so subjects are classified against the three published rules."
    ]
    if not rules.is_the_paper_s:
        warnings.append(
            "The published rules were fitted to the paper's payoffs, and may not describe play under these."
        )
    return warnings


def _unconverged(typings: Sequence[Typing]) -> list[str]:
    best = best_of(typings)
    warnings = []
    for typing in typings:
        checks = typing.fit.diagnostics
        if not checks["converged"]:
            behind = best.log_evidence - typing.log_evidence
            warnings.append(
                f"{typing.fit.name} did not converge: R-hat is {checks['r_hat_max']:.3f} (wanted below {R_HAT_LIMIT}) "
                f"and the effective sample size {checks['ess_min']:.0f} (wanted {ESS_LIMIT}). "
                + ("Treat its estimates as rough." if typing is best else f"It is {behind:.1f} behind in log evidence.")
            )
    return warnings


def _warnings(panel: Panel, typings: Sequence[Typing]) -> list[str]:
    best = best_of(typings)
    warnings = []
    if len(typings) > 1:
        second = best_of([typing for typing in typings if typing is not best])
        lead = best.log_evidence - second.log_evidence
        error = sum(typing.fit.criteria["log_evidence_error"] ** 2 for typing in (best, second)) ** 0.5
        if lead < max(1, 3 * error):
            warnings.append(
                f"The data hardly tell {best.fit.name} from {second.fit.name}: the log evidence differs by {lead:.2f}."
            )
        if (
            len(best.rules)
            == max(len(typing.rules) for typing in typings)
            > min(len(typing.rules) for typing in typings)
        ):
            warnings.append("The most types that were tried fit best. More may fit better still: raise --types.")
        if len(panel.subjects) < SMALL_SAMPLE:
            warnings.append(f"With {len(panel.subjects)} subjects, similar types are often merged into one.")
    if sum(name.startswith("near-rational") for name in best.names) > 1:
        warnings.append(
            "Several types are near-rational. They may be one kind of play that the polynomial cannot follow."
        )
    for kind in best.fit.types:
        if kind.parameters["estimate"]["sigma"] > 1.5 * (median := kind.details["sigma_median"]):
            warnings.append(
                f"{best.fit.name}: the sigma of {kind.name} has a long tail, so its mean is unstable. Use its median,"
                f" {median:,.0f}, and its interval."
            )
    for name, members in best.fit.membership.sum().items():
        if members < LEAST_MEMBERS:
            warnings.append(f"{best.fit.name}: {name} has about {members:.1f} members, too few to identify its rule.")
    return warnings
