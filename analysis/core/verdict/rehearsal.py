"""How often a design gets the verdict right: samples of its size, measured as precisely as the real one."""

from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from analysis.core.executor import spread
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import partition
from analysis.core.verdict.clumps import COMPONENTS
from analysis.core.verdict.partition import Partitions
from analysis.core.verdict.sites import Rows, Sites, population

SAMPLES, SAMPLED_SUBJECTS = (
    10,
    600,
)  # so many samples of each kind, or as many as hold so many subjects, but two at least
WITHIN = 0.2  # the SD within each of two distinct types, as a part of everybody's


def without_types(sites: Sites, seed: int) -> dict[str, float]:
    """From one population, and from two types that lie apart along the axis that is measured best."""
    sites = sites.in_units_of(population(sites, 10))
    rng, count = np.random.default_rng([seed, 5]), _count(len(sites.shift))
    axis = np.linalg.eigh(np.median(sites.precision, axis=0))[1][:, -1]
    one, two = rng.normal(size=(2, count, *sites.shift.shape))
    side = np.where(np.arange(len(sites.shift)) % 2, 1.0, -1.0) * np.sqrt(1 - WITHIN**2)
    two += (side - (1 - WITHIN) * two @ axis)[..., None] * axis
    found = spread(partial(_judged, sites.precision, seed), enumerate([*one, *two]), "Simulating the verdict")
    alarms, power = np.reshape([each.types > 1 for each in found], (2, count)).mean(axis=1)
    return {"simulated_false_alarms": float(alarms), "simulated_power": float(power)}


def with_types(
    sites: Sites, found: Partitions, drawn: Floats, explained: Rows, seed: int
) -> tuple[dict[str, float], str]:
    """Each sample is a posterior draw of the subjects' types and parameters, measured afresh."""
    types, likeliest = drawn.shape[2], drawn.mean(axis=0).argmax(axis=1)
    draws = np.flatnonzero(found.large.sum(axis=1) >= types)
    draws = np.random.default_rng([seed, 6]).choice(draws, _count(len(explained)))
    samples = found.own[draws][:, explained]
    true = drawn[draws].argmax(axis=2)[:, explained]
    for k in range(types):  # those who follow a simple rule have no parameters, and are as distinct as they were found
        own = (likeliest == k)[explained]
        if own.any() and (found.group[:, explained][:, own] >= COMPONENTS).mean() > 0.5:
            samples[:, own] = sites.posteriors()[0][explained][own]
    again = spread(partial(_judged, sites.precision[explained], seed), enumerate(samples), "Simulating the verdict")
    same, right = float(np.mean([each.types == types for each in again])), []
    for each, truth in zip(again, true, strict=True):
        membership = each.labelled(types).mean(axis=0)
        right.append((membership[:, _paired(np.eye(types)[truth], membership)].argmax(axis=1) == truth).mean())
    return {"simulated_right": float(np.mean(right)), "simulated_same_finding": same}, (
        f"In {len(again)} simulated samples of this size from the estimated population, with each subject measured as "
        f"precisely as here, {np.mean(right):.0%} of subjects were classified rightly, and {same:.0%} of samples led "
        "to the same number of types."
    )


def _paired(first: Floats, second: Floats) -> Integers:
    """The order of the second table's types in which they best match the first's."""
    return linear_sum_assignment(first.T @ second, maximize=True)[1]


def _count(subjects: int) -> int:
    return int(np.clip(SAMPLED_SUBJECTS // subjects, 2, SAMPLES))


def _judged(precision: Floats, seed: int, job: tuple[int, Floats]) -> Partitions:
    number, truth = job
    values, axes = np.linalg.eigh(precision)
    noise = np.sqrt(values.clip(min=0)) * np.random.default_rng([seed, 7, number]).normal(size=truth.shape)
    sites = Sites(precision, (precision @ truth[..., None] + axes @ noise[..., None])[..., 0], np.zeros(len(truth)))
    sites = sites.in_units_of(population(sites, 10))
    return partition.joined(
        [partition.chain(sites, np.empty((len(truth), 0)), 240, 40, (seed, 8, number, n)) for n in (0, 2)]
    )
