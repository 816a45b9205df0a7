"""Appendix A's parametric bootstraps. One set of replicates serves a variant's intervals and its tests."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.core.executor import spread
from analysis.models.level_k.estimation import RESTRICTED, Fits, Fitted
from analysis.models.level_k.identification import empty
from analysis.models.level_k.mixture import Choices, Mixture, indicators
from analysis.models.level_k.search import CHAIN, Search
from experiments.tasks.matrix.model import VARIANTS, Floats

TIE = 1e-4  # between two statistics


@dataclass(frozen=True, eq=False)
class Replicates:
    """Refits to samples that were drawn from one fitted variant."""

    parameters: Floats  # NaN for the parameters of a type that had no members
    ratios: Floats  # likelihood-ratio statistics against the encompassing model, or NaN
    chi_squares: Floats
    unconverged: int

    def summary(self) -> Floats:
        """Each parameter's standard deviation, and its 2.5th and 97.5th percentiles."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # NaN where a type never had members
            ends = np.nanpercentile(self.parameters, [2.5, 97.5], axis=0, method="weibull")
            return np.stack([np.nanstd(self.parameters, axis=0, ddof=1), *ends], axis=-1)


def bootstrap(fits: Fits, count: int, seed: int, label: str = "Bootstrap") -> dict[str, Replicates]:
    """Algorithm 2 for each variant, and algorithm 1 for those whose encompassing model is among `fits`."""
    found = {}
    for variant, fitted in fits.items():
        wider = fits["encompassing"].search if variant in RESTRICTED and "encompassing" in fits else None
        seeds = [(seed, len(VARIANTS) + VARIANTS.index(variant), number) for number in range(count)]
        results = spread(partial(replicate, fitted, wider), seeds, f"{label}, {variant}")
        parameters, ratios, chi_squares, converged = (np.array(column) for column in zip(*results, strict=True))
        found[variant] = Replicates(parameters, ratios, chi_squares, int((~converged).sum()))
    return found


def replicate(fitted: Fitted, wider: Search | None, seed: tuple[int, ...]) -> tuple[Floats, float, float, bool]:
    rng = np.random.default_rng(seed)
    choices = fitted.mixture.simulate(fitted.parameters, fitted.sample.answered, rng)
    own = fitted.search.chain(choices, (fitted.parameters,), CHAIN, rng)
    ratio, converged = np.nan, own.converged
    if wider:
        free = wider.chain(choices, (own.parameters,), CHAIN, rng)
        ratio, converged = 2 * (free.log_likelihood - own.log_likelihood), converged and free.converged
    parameters = np.where(empty(own.parameters, len(choices)), np.nan, own.parameters)
    return parameters, ratio, chi_square(fitted.mixture, own.parameters, choices), converged


def chi_square(mixture: Mixture, parameters: Floats, choices: Choices) -> float:
    """Section V.D's measure of fit."""
    counts = indicators(choices).sum(axis=0).reshape(-1, 3)
    expected = counts.sum(axis=1, keepdims=True) * mixture.predicted(parameters)
    return float(((counts - expected)[expected > 0] ** 2 / expected[expected > 0]).sum())


def tail(statistic: float, replicated: Floats) -> float:
    """The p-value. The sample counts as one of the replicates, so that it is never 0."""
    return float((1 + (replicated >= statistic - TIE).sum()) / (1 + len(replicated)))
