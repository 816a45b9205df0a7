"""From a mixture's solution to a `Fit`, with its errors, its tests and what is wrong with it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from analysis.core.mixture import criteria, inference, shares
from analysis.core.mixture.component import Floats
from analysis.core.mixture.expressions import Key, parse_named
from analysis.core.mixture.hierarchy import Method, Solution
from analysis.core.mixture.hypotheses import Contrast, between_types, parse_hypothesis, sides, wald_tests
from analysis.core.mixture.joint import Mixture
from analysis.core.mixture.request import Clusters
from analysis.core.results import Fit, Type

FEW_CLUSTERS, FEW_IN_A_TYPE = 30, 10
LEAST_LOG_SHARE = -12.0  # a type that is rarer for some subjects cannot be the base of the log odds


@dataclass(frozen=True)
class Described:
    fit: Fit
    problems: list[str]
    cautions: list[str]  # which matter only if the fit is selected.
    checks: Mapping[str, pd.DataFrame]
    shares: pd.DataFrame  # a row for each type, with its error and interval


class Quantities:
    """All that a fit reports, as a function of its point. Making one checks the user's expressions."""

    def __init__(self, mixture: Mixture, tests: Sequence[str] = ()) -> None:
        self.mixture, self.base = mixture, 0
        self.parameters = list(dict.fromkeys(name for _, name in self._own(mixture.start)))
        names = [*self.parameters, *shares.coefficient_names(mixture)]
        self.derived = parse_named(mixture.request.derived, names, mixture.names)
        self.hypotheses = [parse_hypothesis(text, [*names, *self.derived], mixture.names) for text in tests]

    def _own(self, point: Floats) -> dict[Key, float]:
        both = enumerate(zip(self.mixture.kinds, self.mixture.places, strict=True))
        return {(k, name): value for k, (kind, place) in both for name, value in kind.reported(point[place]).items()}

    def shown(self, point: Floats) -> dict[Key, float]:
        known = self._own(point) | shares.share_quantities(self.mixture, point, self.base)
        common: dict[Key, float] = {}
        types = range(len(self.mixture.kinds))
        for name, expression in self.derived.items():
            each: dict[Key, float] = {(k, name): expression.value(known, k) for k in types}
            values = {key: value for key, value in each.items() if value is not None}
            known |= values
            if values and not expression.in_each_type:
                common[None, name] = values[0, name]
        return known | common

    def tested(self, known: Mapping[Key, float]) -> list[dict[Key, float]]:
        return list(sides(self.hypotheses, known, len(self.mixture.kinds)))

    def unanswered(self, known: Mapping[Key, float]) -> list[str]:
        """What was asked about a type or a parameter that this fit lacks."""
        types, answered = len(self.mixture.kinds), {name for _, name in known}
        tests = [f"{a.text}={b.text}" for a, b in self.hypotheses if not list(sides([(a, b)], known, types))]
        return [*(name for name in self.derived if name not in answered), *tests]

    def at(self, point: Floats) -> dict[Key, float]:
        known = self.shown(point)
        return known | {key: value for both in self.tested(known) for key, value in both.items()}

    def values(self, point: Floats) -> Floats:
        return np.array(list(self.at(point).values()))


def describe(
    name: str, mixture: Mixture, solution: Solution, method: Method, tests: Sequence[str], seed: int
) -> Described:
    point, weights, request = solution.parameters, solution.weights, mixture.request
    faults = _faults(mixture, solution)
    quantities = Quantities(mixture, tests)
    everywhere = (mixture.log_priors(point).min(axis=0) > LEAST_LOG_SHARE) & (weights.sum(axis=0) >= 0.5)
    quantities.base = int(np.argmax(everywhere if everywhere.any() else weights.sum(axis=0)))
    found = inference.uncertainty(mixture, point, weights, [not each for each in faults], types_known=method == "ec")
    keys, errors, endless = _errors(quantities, solution, method, found, seed)
    table = errors.table.copy()
    is_share = np.array([label.startswith(shares.SHARE) for _, label in keys])
    table.loc[(table["sd"] == 0) & ~is_share, ["sd", "low", "high"]] = np.nan  # fixed, or on a bound
    rows: dict[int | None, dict[str, int]] = {k: {} for k in (None, *range(len(faults)))}
    for row, (k, label) in enumerate(keys):
        expression = quantities.derived.get(label)
        if not is_share[row] and (k is None) == bool(expression and not expression.in_each_type):
            rows[k][label] = row
            if label in request.shared:
                rows[None].setdefault(label, row)
    frames = {k: table.iloc[list(own.values())].set_axis(list(own)) for k, own in rows.items()}

    assigned = np.bincount(weights.argmax(axis=1), minlength=len(faults))
    bounded = [_on_bounds(mixture, point, k) for k in range(len(faults))]
    overall = table.iloc[[keys.index((k, shares.SHARE)) for k in range(len(faults))]]
    types = tuple(
        Type(
            name=kind,
            share=float(weights[:, k].mean()),
            parameters=frames[k],
            details={
                "share_sd": overall["sd"].iloc[k],
                "n_assigned": int(assigned[k]),
                "fault": faults[k] or bounded[k],
            },
        )
        for k, kind in enumerate(mixture.names)
    )
    compared = [label for label in (*quantities.parameters, *quantities.derived) if label not in rows[None]]
    asked = [tuple(both) for both in quantities.tested(quantities.shown(point))]
    contrasts = [*between_types(keys, compared), *shares.between_groups(mixture)]
    contrasts += [Contrast(f"{first[1]} = {second[1]}", True, first, second) for first, second in asked]
    bic = criteria.bic(solution.log_likelihood, mixture.n_free, mixture.kinds[0].component.n_observations)
    clusters = request.clusters
    fit = Fit(
        name=name,
        log_likelihood=solution.objective(method),
        types=types,
        membership=pd.DataFrame(solution.posterior, pd.Index(mixture.subjects, name="subject"), mixture.names),
        parameters=frames[None],
        criteria={"bic": bic, "icl": criteria.icl(bic, solution.posterior)},
        tests=wald_tests(contrasts, keys, errors),
        diagnostics={
            "method": method,
            "converged": solution.converged and found.left_to_gain < 0.005,
            "identified": not (any(faults) or any(bounded) or found.blind.size),
            "ane": criteria.average_normalised_entropy(solution.posterior),
            "mixture_log_likelihood": solution.log_likelihood,
            "errors": "classical" if not clusters else "bootstrap" if request.bootstrap else "clustered",
            **({"cluster": clusters.column, "clusters": clusters.count} if clusters else {}),
            **(
                {"bootstrap": request.bootstrap, "bootstrap_unconverged": errors.unconverged}
                if request.bootstrap
                else {}
            ),
            **({"base_type": mixture.names[quantities.base]} if request.covariates else {}),
        },
    )
    problems = list(_problems(fit, faults, bounded, bool(found.blind.size)))
    if endless:
        problems.append(
            f"{', '.join(mixture.names[k] for k in endless)}: some log odds have no finite limit and no standard error,"
            " because a share is zero for some values of the covariates"
        )
    cautions = list(_cautions(mixture, weights, faults, found.lone)) if clusters else []
    if unanswered := quantities.unanswered(quantities.shown(point)):
        cautions.append(f"{name} lacks a type or a parameter for {', '.join(unanswered)}, so that is left out.")
    return Described(fit, problems, cautions, shares.share_checks(mixture, point, keys, errors), overall)


def _errors(
    quantities: Quantities, solution: Solution, method: Method, found: inference.Uncertainty, seed: int
) -> tuple[list[Key], inference.Errors, list[int]]:
    """Also the types whose log odds grow without end."""
    mixture, point = quantities.mixture, solution.parameters
    keys, slopes = list(quantities.at(point)), np.nan_to_num(inference.jacobian(quantities.values, point))
    errors = inference.by_delta_method(quantities.values(point), slopes, found)
    endless = np.linalg.norm(slopes @ found.endless, axis=1) > 1e-2 * np.linalg.norm(slopes, axis=1)
    endless &= [not label.startswith(shares.SHARE) for _, label in keys]
    lacking, still = endless | errors.table["sd"].isna().to_numpy(), (errors.table["sd"] == 0).to_numpy()
    if mixture.request.bootstrap:
        known = solution.weights if method == "ec" else None
        errors = inference.by_bootstrap(mixture, point, known, quantities.values, seed)
        still = still & (errors.table["low"] == errors.table["high"]).to_numpy()
    for rows, value in ((still, 0), (lacking, np.nan)):
        errors.root[rows] = errors.table.loc[rows, "sd"] = value
    errors.table.loc[lacking, ["low", "high"]] = np.nan
    members = solution.weights.sum(axis=0)
    types = {k for (k, _), far in zip(keys, endless, strict=True) if far and k is not None and members[k] >= 0.5}
    return keys, errors, sorted(types)


def _faults(mixture: Mixture, solution: Solution) -> list[str | None]:
    point, estimated = solution.parameters, mixture.free & mixture.own
    faults: list[str | None] = []
    for kind, place, weights in zip(mixture.kinds, mixture.places, solution.weights.T, strict=True):
        if weights.sum() < 0.5:
            faults.append("it is empty")
        else:
            faults.append(
                kind.component.fault(point[place], weights, estimated[place]) if estimated[place].any() else None
            )
    table = mixture.log_likelihoods(point)
    for j, k in combinations(range(len(faults)), 2):
        if faults[k] is None and np.abs(table[:, j] - table[:, k]).max() < 1e-2:
            faults[k] = f"it is a copy of {mixture.names[j]}"
    return faults


def _on_bounds(mixture: Mixture, point: Floats, k: int) -> str | None:
    touching = (mixture.free & ((point <= mixture.low) | (point >= mixture.high)))[mixture.places[k]]
    names = [name for name, on in zip(mixture.kinds[k].component.names, touching, strict=True) if on]
    return f"{', '.join(names)} is on a bound" if names else None


def _problems(fit: Fit, faults: Sequence[str | None], bounded: Sequence[str | None], blind: bool) -> Iterator[str]:
    for kind, fault, bound in zip(fit.types, faults, bounded, strict=True):
        if fault:
            yield f"{kind.name} has no standard errors ({fault})"
        elif bound:
            yield f"in {kind.name}, {bound}, and the other standard errors take that value as known"
        if not fault and not kind.details["n_assigned"]:
            yield f"{kind.name} is nobody's likeliest type"
    if blind:
        yield "the data do not identify this fit: its information matrix is singular"
    if not fit.diagnostics["converged"]:
        yield "the search did not converge"
    if failed := fit.diagnostics.get("bootstrap_unconverged"):
        yield f"{failed} of {fit.diagnostics['bootstrap']:,} bootstrap replicates did not converge, and were kept"


def few_clusters(clusters: Clusters) -> list[str]:
    return [
        f"The standard errors rest on only {clusters.count} clusters (by {clusters.column}). With fewer than"
        f" {FEW_CLUSTERS} they tend to be too small, and tests reject too often."
    ] * (clusters.count < FEW_CLUSTERS)


def _cautions(mixture: Mixture, weights: Floats, faults: Sequence[str | None], lone: Sequence[int]) -> Iterator[str]:
    clusters = mixture.request.clusters
    assert clusters
    yield from few_clusters(clusters)
    for k, count in enumerate(inference.clusters_by_type(clusters, weights)):
        estimated = (mixture.free & mixture.own)[mixture.places[k]].any() and not faults[k]
        if k in lone:
            how = "mean little" if mixture.request.bootstrap else "take the choices as independent"
            yield f"The members of {mixture.names[k]} lie in one cluster, so its standard errors {how}."
        elif estimated and round(count) < FEW_IN_A_TYPE and clusters.count >= FEW_CLUSTERS:
            yield f"{mixture.names[k]} has members in only {count:.0f} clusters, so its errors may be too small."
