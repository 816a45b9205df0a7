"""The thesis's estimator: an eigendecomposition (2.7) and an inversion (2.9), constrained where they leave [0, 1]."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.special import chdtrc

from analysis.core.mixture.component import Integers
from analysis.models.gaze_beliefs.estimates import Tables, Unidentified, by_gaze
from analysis.models.gaze_beliefs.measure import UNSEEN
from analysis.models.shared.bandit_trials import Trials
from experiments.tasks.bandit.model import Flags, Floats

SINGULAR = 1e8  # a condition number
ROUNDING = 1e-9
LEAST_CASES = 0.5  # with fewer expected, a column of the learning rule is unknown


def pairs(trials: Trials, level: Integers) -> Flags:
    """The trials that have gaze and directly follow another that has."""
    return trials.follows & (level != UNSEEN) & (np.roll(level, 1) != UNSEEN)


def tally(cluster: Integers, rows: Flags, columns: Sequence[np.ndarray], shape: tuple[int, ...]) -> Floats:
    """For each cluster, how many of these rows have each combination of values."""
    whole = (int(cluster[-1]) + 1, *shape)
    cells = np.ravel_multi_index([column[rows].astype(np.intp) for column in (cluster, *columns)], whole)
    return np.bincount(cells, minlength=np.prod(whole)).reshape(whole).astype(float)


def pair_counts(trials: Trials, level: Integers, cluster: Integers) -> Floats:
    """Indexed by cluster, the earlier choice and outcome, and then the choice, the gaze and the earlier gaze."""
    columns = [np.roll(trials.blue, 1), np.roll(trials.win, 1), trials.blue, level, np.roll(level, 1)]
    return tally(cluster, pairs(trials, level), columns, (2, 2, 2, 3, 3))


def estimate(counts: Floats) -> tuple[Tables, list[str]]:
    """From one sample's `pair_counts`: the tables, and the names of those that had to be constrained."""
    p_blue, p_gaze, forced = decompose(counts.sum(axis=(0, 1)))
    constrained = ["choice and gaze"] * forced
    # H = B L B' is linear in L, and its non-negative least squares are equation 2.9 wherever that is in range.
    design, cases = np.kron(p_gaze, p_gaze), counts.sum(axis=2).reshape(4, 9)
    if (np.linalg.solve(design, cases.T) < -ROUNDING).any():
        constrained.append("learning rule")
    joint = np.array([nnls(design, observed)[0] for observed in cases]).reshape(2, 2, 3, 3)
    totals = joint.sum(axis=2, keepdims=True)
    return Tables(p_blue, p_gaze, joint / np.where(totals < LEAST_CASES, np.nan, totals)), constrained


def decompose(counts: Floats) -> tuple[Floats, Floats, bool]:
    """Step one, from counts by choice, gaze and an earlier gaze: D, B, and whether they were constrained."""
    both = counts.sum(axis=0)
    if not condition_number(both) < SINGULAR:
        raise Unidentified("the matrix of gaze given earlier gaze is singular, so gaze does not show three beliefs")
    ratio = counts[1] @ np.linalg.inv(both)  # A G^-1: the frequencies of the earlier gaze cancel
    values, vectors = np.linalg.eig(ratio)
    if np.iscomplexobj(values):
        raise Unidentified("the eigenvalues are complex, so two beliefs lead to choices too alike for this sample")
    sums = vectors.sum(axis=0)
    if np.diff(np.sort(values)).min() < 1e-6 or np.abs(sums).min() < ROUNDING:
        raise Unidentified("two eigenvalues are equal, so choices do not tell three beliefs apart")
    point = np.append(values, vectors / sums)
    if forced := bool(((point < -ROUNDING) | (point > 1 + ROUNDING)).any()):
        point = _constrained(ratio, point)
    p_blue, p_gaze = point[:3].clip(0, 1), point[3:].clip(0, 1).reshape(3, 3)
    if not np.linalg.cond(p_gaze) < 1e3:
        raise Unidentified("two beliefs come out with the same gaze, so the matrix of gaze given belief is singular")
    order = by_gaze(p_gaze)
    return p_blue[order], p_gaze[:, order], forced


def _constrained(ratio: Floats, outside: Floats) -> Floats:
    """Section 2.4: least squares on equation 2.7, over probabilities."""

    def loss(point: Floats) -> tuple[float, Floats]:
        values, vectors = point[:3], point[3:].reshape(3, 3)
        inverse = np.linalg.inv(vectors + 1e-12 * np.eye(3))  # a trial step may land on a singular corner
        fitted = vectors * values @ inverse
        pull = 2 * (fitted - ratio) @ inverse.T
        return ((fitted - ratio) ** 2).sum(), np.append((vectors * pull).sum(axis=0), pull * values - fitted.T @ pull)

    sums = np.hstack([np.zeros((3, 3)), *[np.eye(3)] * 3])
    to_one = {"type": "eq", "fun": lambda point: sums @ point - 1, "jac": lambda _: sums}
    clipped = outside[3:].reshape(3, 3).clip(0.01, 1)
    start, options = np.append(outside[:3].clip(0, 1), clipped / clipped.sum(axis=0)), {"ftol": 1e-13, "maxiter": 120}
    found = minimize(loss, start, method="SLSQP", jac=True, bounds=[(0, 1)] * 12, constraints=to_one, options=options)
    if not found.success:
        raise Unidentified("the search within 0 to 1 does not converge, as happens when two beliefs merge into one")
    return found.x


def condition_number(counts: Floats) -> float:
    """Of G, from counts by gaze and earlier gaze. Infinite if it is singular."""
    totals = counts.sum(axis=0)
    values = np.linalg.svd(counts / np.where(totals > 0, totals, 1), compute_uv=False)
    return float(values[0] / values[-1]) if values[-1] > 1e-14 else np.inf


def rank_p_value(counts: Floats) -> float:
    """Of the hypothesis that G is singular, which sampling error would hide.

    The statistic is the number of pairs times the square of the smallest canonical correlation.
    """
    margins = np.outer(counts.sum(axis=1), counts.sum(axis=0))
    if not margins.all():
        return 1.0
    return float(chdtrc(1, counts.sum() * np.linalg.svd(counts / np.sqrt(margins), compute_uv=False)[-1] ** 2))
