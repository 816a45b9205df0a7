"""The likelihood of a whole mixture, whose types may differ in kind, share parameters, and depend on covariates."""

import re
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.core.mixture.ascent import Slopes, Summit, ascend
from analysis.core.mixture.component import Component, Derivatives, Flags, Floats
from analysis.core.mixture.hierarchy import TOLERANCE, Solution
from analysis.core.mixture.numerical import Numerical
from analysis.core.mixture.request import Request
from experiments.errors import InputError, suggestion

LOGIT_REACH = 2.0  # a share that one step threw close to zero would have too little slope to come back by
ROUGH_STEPS, STEPS = 20, 300


@dataclass(frozen=True)
class Kind:
    """One type's model. Without a name, the type is numbered."""

    component: Component
    name: str = ""
    # What is shown in place of the component's own parameters. It must take complex numbers, for its derivatives.
    report: Callable[[Floats], Mapping[str, float]] | None = None

    def reported(self, parameters: Floats) -> Mapping[str, float]:
        if self.report:
            return self.report(parameters)
        return dict(zip(self.component.names, self.component.reported @ parameters, strict=True))


class Mixture:
    """A point holds the types' parameters, each shared one once, and then each type's coefficients for its share.

    The shares are a multinomial logit of standardised covariates. No type is its base, so the search treats all alike.
    A fixed parameter is one whose bounds meet.
    """

    def __init__(self, kinds: Sequence[Kind], request: Request) -> None:
        self.kinds, self.request = list(kinds), request
        self.subjects = kinds[0].component.subjects
        self.names = [kind.name or f"type {k + 1}" for k, kind in enumerate(kinds)]
        self.numerical = any(isinstance(kind.component, Numerical) for kind in kinds)
        values = request.covariates.values if request.covariates else np.zeros((len(self.subjects), 0))
        self.centre, self.spread = values.mean(axis=0), values.std(axis=0)
        self.design = np.column_stack([np.ones(len(values)), (values - self.centre) / self.spread])

        keys = [[(None if n in request.shared else k, n) for n in kind.component.names] for k, kind in enumerate(kinds)]
        slots = {key: slot for slot, key in enumerate(dict.fromkeys(key for own in keys for key in own))}
        self.places = [np.array([slots[key] for key in own], dtype=int) for own in keys]
        self.logits = slice(len(slots), len(slots) + len(kinds) * self.design.shape[1])
        self.start = np.zeros(self.logits.stop)
        self.low, self.high = self.start - np.inf, self.start + np.inf
        self.own = np.append([k is not None for k, _ in slots], np.zeros(len(self.start) - len(slots))).astype(bool)
        for kind, place in zip(kinds[::-1], self.places[::-1], strict=True):
            self.start[place] = kind.component.start()
            self.low[place] = np.maximum(self.low[place], kind.component.bounds[0])
            self.high[place] = np.minimum(self.high[place], kind.component.bounds[1])
        known = list(dict.fromkeys(name for _, name in slots))
        for name in request.shared:
            if name not in known:
                raise InputError(f"--shared names no parameter {name!r}. {suggestion(name, known)}")
            if self.low[slots[None, name]] > self.high[slots[None, name]]:
                raise InputError(f"{name} cannot be shared, because its bounds in the types have no value in common.")
        self._fix(slots, known)
        self.start = self.start.clip(self.low, self.high)

    def _fix(self, slots: Mapping[tuple[int | None, str], int], known: Sequence[str]) -> None:
        """A value for one type overrides that for all."""
        low, high = self.low.copy(), self.high.copy()
        for text, value in sorted(self.request.fixed.items(), key=lambda item: item[0] not in known):
            name, which = split_type(text, known, self.names)
            if name not in known:
                raise InputError(f"--fixed names no parameter {name!r}. {suggestion(name, known)}")
            if which is not None and name in self.request.shared:
                raise InputError(f"{name} is shared, so it cannot be fixed in one type alone.")
            chosen = [slot for (k, each), slot in slots.items() if each == name and which in (None, k)]
            if not chosen:
                raise InputError(f"{text} cannot be fixed: a fit with {len(self.kinds)} type(s) has no such parameter.")
            if (value < low[chosen]).any() or (value > high[chosen]).any():
                limits = f"{low[chosen].max():.4g} to {high[chosen].min():.4g}"
                raise InputError(f"{text} is fixed at {value:g}, which is outside its bounds, {limits}.")
            self.low[chosen] = self.high[chosen] = value

    @property
    def free(self) -> Flags:
        return self.low < self.high

    @property
    def n_free(self) -> int:
        return int(self.free.sum()) - self.design.shape[1]

    def signature(self, k: int) -> tuple[int, bytes, bytes]:
        """Types with one signature are the same model."""
        return id(self.kinds[k].component), self.low[self.places[k]].tobytes(), self.high[self.places[k]].tobytes()

    def fresh(self) -> "Mixture":
        """For one job. Components remember their last points, and no result may depend on which job ran before."""
        own = copy(self)
        own.kinds = [replace(kind, component=copy(kind.component)) for kind in self.kinds]
        return own

    def point(self, parameters: Sequence[Floats] | Floats, shares: Floats) -> Floats:
        point = self.start.copy()
        for place, row in zip(self.places, parameters, strict=True):
            point[place] = row
        point[self.logits][:: self.design.shape[1]] = np.log(shares.clip(min=1e-300))
        return point.clip(self.low, self.high)

    def coefficients(self, point: Floats) -> Floats:
        return point[self.logits].reshape(len(self.kinds), -1)

    def log_priors(self, point: Floats) -> Floats:
        index = self.design @ self.coefficients(point).T
        return index - _log_total(index)

    def log_likelihoods(self, point: Floats) -> Floats:
        """Of each subject under each type."""
        columns = [kind.component.log_likelihood(point[at]) for kind, at in zip(self.kinds, self.places, strict=True)]
        return np.column_stack(columns)

    def posterior(self, point: Floats) -> Floats:
        joint = self.log_likelihoods(point) + self.log_priors(point)
        return np.exp(joint - _log_total(joint))

    def height(self, point: Floats, counts: Floats, weights: Floats | None = None) -> float:
        """The log-likelihood, with each subject counted so often. `weights` takes the types as known."""
        joint = self.log_likelihoods(point) + self.log_priors(point)
        return float(counts @ (_log_total(joint)[:, 0] if weights is None else (weights * joint).sum(axis=1)))

    def slopes(self, point: Floats, counts: Floats, weights: Floats | None = None, *, exact: bool = True) -> Slopes:
        return self.scores(point, counts, weights, exact=exact)[1]

    def scores(
        self, point: Floats, counts: Floats, weights: Floats | None = None, *, exact: bool = True
    ) -> tuple[Floats, Slopes]:
        """Each subject's gradient, and the observed information by Louis's (1982) identity."""
        prior, posterior = np.exp(self.log_priors(point)), self.posterior(point) if weights is None else weights
        size, width = len(point), self.design.shape[1]
        mean, metric, second = np.zeros((len(counts), size)), np.zeros((size, size)), np.zeros((size, size))
        for k, place in enumerate(self.places):
            mass, share = counts * posterior[:, k], self.logits.start + k * width + np.arange(width)
            found = self.derivatives(k, point, mass, exact=exact)
            metric[np.ix_(place, place)] -= found.hessian
            metric[np.ix_(share, share)] += (self.design.T * (counts * prior[:, k])) @ self.design
            # The part of the shares' score that is the same under every type drops out of its variance.
            score, columns = np.column_stack([found.scores, self.design]), np.append(place, share)
            mean[:, columns] += posterior[:, [k]] * score
            second[np.ix_(columns, columns)] += (score.T * mass) @ score
        expected = (prior[:, :, None] * self.design[:, None, :]).reshape(len(counts), -1)
        metric[self.logits, self.logits] -= (expected.T * counts) @ expected
        information = metric - (second - (mean.T * counts) @ mean if weights is None else 0)
        mean[:, self.logits] -= expected
        return mean, Slopes(counts @ mean, information, metric)

    def derivatives(self, k: int, point: Floats, weights: Floats, *, exact: bool) -> Derivatives:
        component, place = self.kinds[k].component, self.places[k]
        if isinstance(component, Numerical):
            return component.derivatives(point[place], weights, self.free[place], exact=exact)
        return component.derivatives(point[place], weights)

    def climb(
        self,
        point: Floats,
        tolerance: float = TOLERANCE,
        *,
        counts: Floats | None = None,
        weights: Floats | None = None,
        near: bool = False,
    ) -> Summit:
        """Numerical types go by cheap, rough derivatives until they are `near`, or until those prove a poor guide."""
        given = {"counts": np.ones(len(self.subjects)) if counts is None else counts, "weights": weights}
        reach = np.where(np.arange(len(point)) < self.logits.start, np.inf, LOGIT_REACH)
        height, slopes = partial(self.height, **given), partial(self.slopes, **given)  # type: ignore[arg-type]
        bounds = self.low, self.high
        if self.numerical and not near:
            rough = partial(slopes, exact=False)
            found = ascend(height, rough, point, bounds, max(tolerance, 1e-4), ROUGH_STEPS, reach=reach)
            if found.converged and tolerance >= 1e-4:
                return found
            point, near = found.point, True
        return ascend(height, slopes, point, bounds, tolerance, STEPS, reach=reach, damping=0.01 if near else 1)

    def solution(self, found: Summit) -> Solution:
        table, posterior = self.log_likelihoods(found.point), self.posterior(found.point)
        shares, best = posterior.mean(axis=0), float(table.max(axis=1).sum())
        return Solution(found.point, shares, posterior, posterior, found.height, best, found.converged)

    def largest_first(self, point: Floats) -> Floats:
        """Only types that are the same model change places."""
        shares, moved = self.posterior(point).mean(axis=0), point.copy()
        signatures = [self.signature(k) for k in range(len(self.kinds))]
        for signature in dict.fromkeys(signatures):
            alike = np.array([k for k, each in enumerate(signatures) if each == signature])
            for to, k in zip(alike, alike[np.argsort(-shares[alike], kind="stable")], strict=True):
                moved[self.places[to]] = point[self.places[k]]
                self.coefficients(moved)[to] = self.coefficients(point)[k]
        return moved


def split_type(text: str, parameters: Sequence[str], types: Sequence[str] = ()) -> tuple[str, int | None]:
    """Reads name, name[2] or name[a type's name]. The type is counted from 0."""
    match = None if text in parameters else re.fullmatch(r"(.+?)\s*\[([^][]+)\]", text)
    if match and match[2] in types:
        return match[1], list(types).index(match[2])
    return (match[1], int(match[2]) - 1) if match and re.fullmatch(r"[1-9]\d*", match[2]) else (text, None)


def _log_total(values: Floats) -> Floats:
    top = values.real.max(axis=1, keepdims=True)
    return top + np.log(np.exp(values - top).sum(axis=1, keepdims=True))
