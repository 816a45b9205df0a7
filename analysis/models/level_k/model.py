"""`level-k`: from a table of choices to a result."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import mode

import numpy as np
import pandas as pd

from analysis.core.display.blocks import p_value
from analysis.core.results import Fit, Result
from analysis.models.level_k import checks, describe
from analysis.models.level_k.bootstrap import bootstrap as run_bootstrap
from analysis.models.level_k.calculator import calculator_use, fits_by_group
from analysis.models.level_k.checks import Bootstraps
from analysis.models.level_k.estimation import Fits, Fitted, estimate, searches_for
from analysis.models.level_k.identification import twins
from analysis.models.level_k.mixture import BOUNDS, Bounds, Mixture, Optimum, chosen_bounds, chosen_types
from analysis.models.level_k.sample import Sample, games_of, read_sample
from analysis.models.level_k.search import CHAIN, Search
from analysis.models.level_k.verdict import judge
from experiments.tables.table import Table
from experiments.tasks.matrix.model import TYPES, VARIANTS
from experiments.tasks.matrix.rules import PAPER_GAMES

log = logging.getLogger("typelab")

LEAST_SUBJECTS = 15  # below this, subjects are classified against the published types
PAPER_REPLICATES = 1000
MANY_RETYPED = 0.2  # of the subjects


@dataclass(frozen=True)
class Estimates:
    """All that has been estimated so far. `fits` may hold nested variants that were not asked for."""

    fits: Fits
    variants: tuple[str, ...]
    groups: Mapping[str, Fits] = field(default_factory=dict)
    out_of_sample: pd.DataFrame | None = None
    bootstraps: Bootstraps = field(default_factory=dict)
    group_bootstraps: Mapping[str, Bootstraps] = field(default_factory=dict)

    def asked(self, fits: Fits | None = None) -> Fits:
        return {variant: (fits or self.fits)[variant] for variant in self.variants}


def fit_table(
    table: Table,
    seed: int,
    *,
    games: Path | pd.DataFrame | None,
    design: Path | None,
    variant: str | None,
    archetypes: Sequence[str] | None,
    bounds: Bounds | None,
    starts: int,
    bootstrap: int,
    verdict: bool,
) -> Result:
    types, limits = chosen_types(TYPES if archetypes is None else archetypes), chosen_bounds(bounds or {})
    played, notes = games_of(table, games, design)
    sample, dropped = read_sample(table, played)
    judged = judge(sample, seed, types) if verdict else None
    if len(sample.subjects) < LEAST_SUBJECTS and not (variant or archetypes or bounds or bootstrap):
        result = published_result(sample)
        return replace(result, warnings=(*notes, *dropped, *result.warnings), verdict=judged)

    variants = (variant,) if variant else VARIANTS
    fits = estimate(searches_for(Mixture(sample.games, types, bounds=limits), variants), sample, starts, seed)
    findings = with_checks(Estimates(fits, variants), starts, seed)
    if bootstrap:
        by_group = {
            group: run_bootstrap(findings.asked(own), bootstrap, seed, f"Bootstrap of {group}s")
            for group, own in findings.groups.items()
        }
        findings = replace(
            findings, bootstraps=run_bootstrap(findings.asked(), bootstrap, seed), group_bootstraps=by_group
        )
    else:
        dropped.append(f"There are no intervals or bootstrap tests without --bootstrap {PAPER_REPLICATES}.")
    result = assemble(findings)
    for name, heading in (("variants", "against encompassing"), ("goodness_of_fit", "goodness of fit")):
        for test in result.checks[name].to_dict("records") if name in result.checks else []:
            p = f"p {p_value(test['p'])}" + (f", by bootstrap {p_value(test['p_bootstrap'])}" if bootstrap else "")
            log.info("%s, %s: chi-square(%d) = %.2f, %s", test["variant"], heading, test["df"], test["statistic"], p)
    return replace(result, warnings=(*notes, *dropped, *result.warnings), verdict=judged)


def with_checks(findings: Estimates, starts: int, seed: int) -> Estimates:
    """Add the fits to parts of the sample. Those to subsets of the games serve only a test, and get fewer starts."""
    fits, fewer = findings.fits, max(starts // 4, min(starts, 2 * CHAIN))
    splits = len(next(iter(fits.values())).sample.games) >= checks.LEAST_GAMES_TO_SPLIT
    across = checks.out_of_sample(fits, fewer, seed) if splits else None
    return replace(findings, groups=fits_by_group(fits, starts, seed), out_of_sample=across)


def assemble(findings: Estimates) -> Result:
    fits, bootstraps = findings.asked(), findings.bootstraps
    selected = checks.selected_variant(fits)
    sample = fits[selected].sample
    estimates = {name: describe.estimate_table(fitted, bootstraps.get(name)) for name, fitted in fits.items()}
    described = {name: describe.as_fit(fitted, estimates[name], bootstraps.get(name)) for name, fitted in fits.items()}
    tables = {
        "subjects": _subject_table(sample, described[selected]),
        "estimates": pd.concat(estimates.values(), ignore_index=True),
        "choices": checks.choice_table(fits),
        "goodness_of_fit": checks.goodness_of_fit(fits, bootstraps),
        **({"variants": checks.variant_tests(fits, bootstraps)} if len(fits) > 1 else {}),
        **_group_tables(findings),
    }
    if findings.out_of_sample is not None:
        tables["out_of_sample"] = findings.out_of_sample[findings.out_of_sample["variant"].isin(fits)]
    count = described[selected].diagnostics["replicates"]
    warnings = [
        *_design_warnings(fits[selected]),
        *(text for name, fitted in fits.items() for text in describe.search_problems(fitted, bootstraps.get(name))),
        *(
            f"Among {group}s, {text}"
            for group, own in findings.groups.items()
            for fitted in findings.asked(own).values()
            for text in describe.search_problems(fitted)
        ),
        *describe.marked(estimates[selected]),
        *_test_warnings(tables, selected, count),
        *_retyped_warnings(described, selected),
    ]
    if 0 < count < PAPER_REPLICATES // 5:
        warnings.append(
            f"Intervals and bootstrap tests from {count} replicates are rough. To publish them, use "
            f"`typelab fit level-k` with --bootstrap {PAPER_REPLICATES}."
        )
    return _result(sample, selected, tuple(described.values()), warnings, tables)


def published_result(sample: Sample) -> Result:
    fit, estimates = describe.published_fit(sample)
    mixture = Mixture(sample.games)
    fitted = Fitted(Search(mixture, ()), sample, Optimum(mixture.published(), fit.log_likelihood, converged=True))
    warnings = [
        f"The sample is too small to estimate the types ({len(sample.subjects)} of at least {LEAST_SUBJECTS} "
        "subjects), so subjects are classified against the paper's encompassing model and its shares.",
        *_twin_warnings(mixture),
    ]
    if not {game.payoffs for game in sample.games} <= {game.payoffs for game in PAPER_GAMES}:
        warnings.append("The published types were fitted to the paper's games, and may not describe play in these.")
    tables = {
        "subjects": _subject_table(sample, fit),
        "estimates": estimates,
        "choices": checks.choice_table({"published": fitted}),
    }
    return _result(sample, "published", (fit,), warnings, tables)


def _result(
    sample: Sample, selected: str, fits: tuple[Fit, ...], warnings: list[str], tables: dict[str, pd.DataFrame]
) -> Result:
    return Result(
        model="level-k",
        n_subjects=len(sample.subjects),
        n_observations=int(sample.answered.sum()),
        selected=selected,
        fits=fits,
        warnings=tuple(warnings),
        checks=tables,
    )


def _subject_table(sample: Sample, fit: Fit) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "subject": sample.subjects,
            "type": fit.membership.idxmax(axis=1).to_numpy(),
            "probability": fit.membership.max(axis=1).to_numpy(),
            "games": sample.answered.sum(axis=1),
        }
    )
    return table if sample.best_response is None else table.join(calculator_use(sample))


def _group_tables(findings: Estimates) -> dict[str, pd.DataFrame]:
    """Table 3, and the tests of section VI.B."""
    estimates, tests = [], []
    for group, own in findings.groups.items():
        fits, bootstraps = findings.asked(own), findings.group_bootstraps.get(group, {})
        for variant, fitted in fits.items():
            estimates.append(
                describe.estimate_table(fitted, bootstraps.get(variant)).assign(
                    calculator=group,
                    subjects=len(fitted.sample.subjects),
                    log_likelihood=fitted.log_likelihood,
                )
            )
        if len(fits) > 1:
            tests.append(checks.variant_tests(fits, bootstraps).assign(calculator=group))
    tables = {"calculator_estimates": estimates, "calculator_variants": tests}
    return {name: pd.concat(frames, ignore_index=True) for name, frames in tables.items() if frames}


def _design_warnings(fitted: Fitted) -> list[str]:
    mixture, subjects = fitted.mixture, len(fitted.sample.subjects)
    warnings = _twin_warnings(mixture)
    if subjects < LEAST_SUBJECTS:
        warnings.append(f"With {subjects} subject(s), the estimates and types are far less certain than they look.")
    if 3 ** min(len(mixture.games), 10) <= mixture.n_parameters:
        warnings.append(f"{len(mixture.games)} game(s) cannot identify {mixture.n_parameters} parameters.")
    if mixture.bounds in (None, BOUNDS) and not 1 / 3 <= mixture.payoff_unit <= 3:
        warnings.append(
            f"The payoffs span {100 / mixture.payoff_unit:g}, but the default bounds of gamma and mu suit a span of "
            "100. Rescale the payoffs, or set the bounds with --bound."
        )
    return warnings


def _twin_warnings(mixture: Mixture) -> list[str]:
    pairs = "; ".join(f"{first} from {second}" for first, second in twins(mixture))
    return [f"These games can hardly tell some types apart, whose precise play is the same: {pairs}."] if pairs else []


def _retyped_warnings(fits: Mapping[str, Fit], selected: str) -> list[str]:
    """A restricted variant can escape rejection by giving one type's members to another."""
    own, wider = (fit.membership.idxmax(axis=1) for fit in (fits[selected], fits.get("encompassing", fits[selected])))
    moved = own != wider
    if moved.mean() < MANY_RETYPED:
        return []
    before, after = mode(zip(own[moved], wider[moved], strict=True))
    return [
        f"The types depend on the variant: {moved.sum()} of {len(own)} subjects have another under encompassing, "
        f"which fits at least as well as {selected}. Most often, {before} becomes {after}."
    ]


def _test_warnings(tables: Mapping[str, pd.DataFrame], selected: str, replicates: int) -> list[str]:
    warnings = []
    fit = tables["goodness_of_fit"].set_index("variant").loc[selected]
    if np.fmin(fit["p"], fit["p_bootstrap"]) < 0.01:
        warnings.append(f"{selected}: the choice frequencies fit badly (p < 0.01), so these types miss something.")
    can_reject = "variants" in tables and (replicates + 1) * checks.LEVEL >= 1
    for test in tables["variants"].to_dict("records") if can_reject else []:
        if (test["p"] < checks.LEVEL) != (test["p_bootstrap"] <= checks.LEVEL):
            warnings.append(
                f"The tests of {test['variant']} against encompassing disagree: p is {test['p']:.3f} by chi-square, "
                f"which selects the variant, and {test['p_bootstrap']:.3f} by bootstrap."
            )
    return warnings
