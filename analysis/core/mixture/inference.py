"""Standard errors of any function of a fitted mixture: clustered, classical or by the bootstrap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from analysis.core.executor import spread
from analysis.core.mixture.component import Flags, Floats
from analysis.core.mixture.joint import Mixture
from analysis.core.mixture.request import Clusters

BATCH = 20  # replicates in one job
LEAST_INFORMATION = 1e-3  # in subjects. Along a direction with less, some share has gone to zero.
Z_95 = 1.959964


@dataclass(frozen=True)
class Uncertainty:
    """Of a point. Each matrix has a row for each of its coordinates."""

    root: Floats  # times its own transpose, it is the covariance
    scale: Floats  # in which the coordinates are comparable
    blind: Floats  # directions, in that scale, along which the data do not identify the fit
    endless: Floats  # directions in which the shares' coefficients have no finite limit
    faulty: Flags
    left_to_gain: float  # by one more Newton step
    lone: list[int]  # the types whose members all lie in one cluster


def uncertainty(
    mixture: Mixture, point: Floats, weights: Floats, sound: Sequence[bool], *, types_known: bool
) -> Uncertainty:
    """The sandwich, or without clusters the inverse information. EC takes the `types_known` (the paper's theorem).

    Parameters on a bound, and those of types that are not sound, are held fixed.
    """
    scores, slopes = mixture.fresh().scores(point, np.ones(len(weights)), weights if types_known else None)
    count, faulty = mixture.logits.start, mixture.free.copy()
    faulty[mixture.logits] = False
    for place in (place for place, good in zip(mixture.places, sound, strict=True) if good):
        faulty[place] = False
    free = ((mixture.low < point) & (point < mixture.high) & ~faulty)[:count]
    scale = np.append(np.sqrt(np.abs(np.diag(slopes.metric)[:count])), np.ones(len(point) - count))
    scale = np.where(np.isfinite(scale) & (scale > 0), scale, 1)
    amounts, directions = np.linalg.eigh(slopes.metric[mixture.logits, mixture.logits])
    informed = amounts > LEAST_INFORMATION
    basis = block_diag(np.diag(1 / scale[:count])[:, free], directions[:, informed] / np.sqrt(amounts[informed]))
    information = basis.T @ np.nan_to_num(slopes.information, posinf=0, neginf=0) @ basis
    curvatures, axes = np.linalg.eigh(information)
    identified = curvatures > (1e-7 if mixture.numerical or not all(sound) else 1e-11)
    classical = basis @ (axes[:, identified] / np.sqrt(curvatures[identified]))
    pulls = np.nan_to_num(scores, posinf=0, neginf=0) @ classical
    root, lone, clusters = classical, [], mixture.request.clusters
    if clusters:
        totals = np.zeros((clusters.count, pulls.shape[1]))
        np.add.at(totals, clusters.of_subject, pulls)
        rows, estimated = mixture.kinds[0].component.n_observations, pulls.shape[1]
        correction = clusters.count / (clusters.count - 1) * max(rows - 1, 1) / max(rows - estimated, 1)
        root = classical @ np.asarray(np.linalg.qr(totals, mode="r")).T * np.sqrt(correction)
        # One cluster's score is zero at its own estimates, so its type would seem to be known exactly.
        own = [place[(mixture.own & mixture.free)[place]] for place in mixture.places]
        lone = [k for k, n in enumerate(clusters_by_type(clusters, weights)) if n < 1.5 and sound[k] and len(own[k])]
        for k in lone:
            root = np.column_stack([root, classical * np.isin(np.arange(len(point)), own[k])[:, None]])
    blind = scale[:, None] * (basis @ axes[:, ~identified])
    endless = np.vstack([np.zeros((count, int((~informed).sum()))), directions[:, ~informed]])
    gain = float((pulls.sum(axis=0) ** 2).sum() / 2) * (not types_known)
    return Uncertainty(root, scale, blind / np.linalg.norm(blind, axis=0), endless, faulty, gain, lone)


def clusters_by_type(clusters: Clusters, weights: Floats) -> Floats:
    """Each cluster counts as far as it has a member of the type."""
    return np.array([np.bincount(clusters.of_subject, column).clip(max=1).sum() for column in weights.T])


def jacobian(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """By complex steps, which lose no digits to cancellation."""
    return np.column_stack([function(point + 1e-60j * axis).imag / 1e-60 for axis in np.eye(len(point))])


@dataclass(frozen=True)
class Errors:
    """Of some quantities. Those that have no error are NaN."""

    table: pd.DataFrame  # estimate, sd, low, high
    root: Floats
    unconverged: int = 0


def by_delta_method(values: Floats, slopes: Floats, found: Uncertainty) -> Errors:
    scaled = slopes / found.scale
    blind = np.linalg.norm(scaled @ found.blind, axis=1) > 1e-3 * np.linalg.norm(scaled, axis=1)
    root = np.column_stack([slopes @ found.root, np.zeros(len(values))])
    root[blind | (slopes[:, found.faulty] != 0).any(axis=1) | ~np.isfinite(values)] = np.nan
    sd = np.linalg.norm(root, axis=1)
    return Errors(
        pd.DataFrame({"estimate": values, "sd": sd, "low": values - Z_95 * sd, "high": values + Z_95 * sd}), root
    )


def by_bootstrap(
    mixture: Mixture, point: Floats, weights: Floats | None, function: Callable[[Floats], Floats], seed: int
) -> Errors:
    """Whole clusters are resampled. Each replicate climbs from the estimates, so that the types keep their labels."""
    count = mixture.request.bootstrap
    jobs = [(seed, start, min(BATCH, count - start)) for start in range(0, count, BATCH)]
    batches = spread(partial(_replicates, mixture, point, weights), jobs, "Bootstrap", work="python")
    values = np.array([function(found) for batch in batches for found, _ in batch])
    with np.errstate(invalid="ignore"):
        root = (values - values.mean(axis=0)).T / np.sqrt(count - 1)
    low, high = np.quantile(values, [0.025, 0.975], axis=0, method="inverted_cdf")
    table = pd.DataFrame({"estimate": function(point), "sd": np.linalg.norm(root, axis=1), "low": low, "high": high})
    return Errors(table, root, sum(not converged for batch in batches for _, converged in batch))


def resampled(clusters: Clusters, job: tuple[int, int, int]) -> Floats:
    """How often each subject counts in each replicate of a job, which is a seed, a first replicate and a count."""
    seed, start, count = job
    chances = np.full(clusters.count, 1 / clusters.count)
    drawn = np.random.default_rng([seed, start]).multinomial(len(chances), chances, count)
    return drawn[:, clusters.of_subject].astype(float)


def _replicates(
    mixture: Mixture, point: Floats, weights: Floats | None, job: tuple[int, int, int]
) -> list[tuple[Floats, bool]]:
    assert mixture.request.clusters
    # A share of zero could never grow in a replicate.
    start, shares = point.copy(), np.exp(mixture.log_priors(point))
    if shares.max(axis=0).min() < 1e-3 or (mixture.request.covariates and shares.min() < 1e-6):
        mixture.coefficients(start)[:] = np.linalg.lstsq(mixture.design, np.log(shares.clip(min=0.01)))[0].T
    samples = resampled(mixture.request.clusters, job)
    summits = [mixture.fresh().climb(start, 1e-5, counts=counts, weights=weights) for counts in samples]
    return [(summit.point, summit.converged) for summit in summits]
