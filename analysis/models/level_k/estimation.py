"""Fits the three accounts of diversity to one sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.models.level_k.mixture import Mixture, Optimum
from analysis.models.level_k.sample import Sample
from analysis.models.level_k.search import Search
from experiments.tasks.matrix.model import VARIANTS, Floats

RESTRICTED = ("errors", "priors")


@dataclass(frozen=True, eq=False)
class Fitted:
    search: Search
    sample: Sample
    optimum: Optimum

    @property
    def mixture(self) -> Mixture:
        return self.search.mixture

    @property
    def parameters(self) -> Floats:
        return self.optimum.parameters

    @property
    def log_likelihood(self) -> float:
        return self.optimum.log_likelihood


Fits = Mapping[str, Fitted]  # by variant


def searches_for(mixture: Mixture, variants: Sequence[str]) -> dict[str, Search]:
    """The encompassing model brings the two that it nests."""
    needed = VARIANTS if "encompassing" in variants else variants
    return {variant: Search.over(mixture.under(variant)) for variant in needed}


def estimate(
    searches: Mapping[str, Search], sample: Sample, starts: int, seed: int, known: Sequence[Fits] = ()
) -> dict[str, Fitted]:
    """No fit is worse on this sample than the `known` ones, and the encompassing one no worse than those it nests."""
    fits: dict[str, Fitted] = {}
    for variant, search in searches.items():
        nested = list(fits.values()) if variant == "encompassing" else []
        points = tuple(fitted.parameters for fitted in (*nested, *(other[variant] for other in known)))
        optimum = search.best(sample.choices, starts, (seed, VARIANTS.index(variant)), points)
        fits[variant] = Fitted(search, sample, optimum)
    return fits
