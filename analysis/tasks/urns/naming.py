"""Names estimated types by the tests of El-Gamal and Grether (1996, sections 5 and 6)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from analysis.core.results import Fit, Type
from analysis.tasks.urns.answers import EARLIER, LATEST, PRIOR

CRITICAL = 2.576  # two-sided 1%: a report makes many of these tests
MATERIAL = 0.1  # of the larger weight; rounding to whole percent alone makes a precise type differ significantly
VAGUE = 2.0  # a standard error this large means choices that are almost separated, for which Wald tests fail

# Each test's two sides, and the names for a positive and for a negative difference.
TESTS = {
    "t_prior": (LATEST, PRIOR, "representativeness", "conservative"),
    "t_recency": (LATEST, EARLIER, "recency", "primacy"),
    "t_scale": (LATEST, "1", "over-reacting", "insensitive"),
}
MEANINGS = {
    "bayesian": "no departure from Bayes's rule was found",
    "representativeness": "weighs the draws more than the prior",
    "conservative": "weighs the prior more than the draws",
    "recency": "weighs the latest batch more than earlier ones",
    "primacy": "weighs earlier batches more than the latest",
    "over-reacting": "weighs all evidence alike, but more than Bayes's rule does",
    "insensitive": "weighs all evidence alike, but less than Bayes's rule does",
    "random": "no response to the prior or the draws was found",
    "contrary": "moves against the evidence",
    "untested": "the design allows none of the tests",
}


def hypotheses(names: Sequence[str]) -> dict[str, str]:
    """The tests that these parameters allow. Only the Tobit's sigma gives the weights a scale."""
    known = {*names, *(["1"] if "sigma" in names else [])}
    return {test: f"{left}={right}" for test, (left, right, _, _) in TESTS.items() if {left, right} <= known}


def named(fit: Fit, reference: pd.DataFrame) -> Fit:
    """A type that cannot be tested takes the name of the reference rule that its members favour."""
    z = fit.tests.set_index("hypothesis")["z"]
    types, used = [], Counter[str]()
    for k, kind in enumerate(fit.types):
        tests = {
            test: float(z[" = ".join(side if side == "1" else f"{side}[{k + 1}]" for side in text.split("="))])
            for test, text in hypotheses(list(kind.parameters.index)).items()
        }
        tested = bool((_slopes(kind)["sd"] < VAGUE).all() and kind.parameters["sd"].notna().all())
        findings = _findings(kind, tests) if tested else [str((fit.membership[kind.name] @ reference).idxmax())]
        used[rule := findings[0]] += 1
        details = {**kind.details, **tests, "rule": rule, "findings": findings, "tested": tested}
        types.append(replace(kind, name=rule + (f" {used[rule]}" if used[rule] > 1 else ""), details=details))
    return replace(fit, types=tuple(types), membership=fit.membership.set_axis([t.name for t in types], axis=1))


def _slopes(kind: Type) -> pd.DataFrame:
    return kind.parameters.drop(["constant", "sigma"], errors="ignore")


def _findings(kind: Type, tests: dict[str, float]) -> list[str]:
    """All that the tests show, the strongest first."""
    if not tests:
        return ["untested"]
    slopes = _slopes(kind)
    t = slopes["estimate"] / slopes["sd"]
    if t.max() < CRITICAL:
        return ["contrary" if t.min() < -CRITICAL else "random"]
    weights = {**slopes["estimate"].to_dict(), "1": 1.0}
    found = {}
    for test in sorted(tests, key=lambda test: -abs(tests[test])):
        left, right, above, below = TESTS[test]
        a, b = weights[left], weights[right]
        if abs(tests[test]) > CRITICAL and abs(a - b) > MATERIAL * max(abs(a), abs(b)):
            found[test] = above if a > b else below
    unequal = [name for test, name in found.items() if test != "t_scale"]
    return unequal or list(found.values()) or ["bayesian"]
