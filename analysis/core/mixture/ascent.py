"""Newton's method with Marquardt's damping, within bounds, and blind to the units of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.core.mixture.component import Floats

TRIALS = 20  # of ever shorter steps from one point


@dataclass(frozen=True)
class Slopes:
    gradient: Floats
    information: Floats  # minus the Hessian, or an estimate of that
    metric: Floats  # what damps a step. A mixture gives its information with the types known, so it damps towards EM.


@dataclass(frozen=True)
class Summit:
    point: Floats
    height: float
    converged: bool


def ascend(
    height_at: Callable[[Floats], float],
    slopes_at: Callable[[Floats], Slopes],
    point: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
    steps: int,
    *,
    reach: Floats | float = np.inf,
    damping: float = 0.3,
) -> Summit:
    """Climbs until less than `tolerance` is left to gain. No step moves a parameter further than its `reach`."""
    height, (low, high) = height_at(point), bounds
    if not (low < high).any():
        return Summit(point, height, True)
    for _ in range(steps):
        found = slopes_at(point)
        scale = np.sqrt(np.maximum(np.abs(np.diag(found.metric)), np.abs(np.diag(found.information))))
        pressed = np.where(found.gradient < 0, point <= low, point >= high)
        free = (low < high) & ~pressed & (scale > 1e-100) & np.isfinite(scale) & np.isfinite(found.gradient)
        if not free.any():
            return Summit(point, height, True)
        scale, block = scale[free], np.ix_(free, free)
        gradient = found.gradient[free] / scale
        information = _positive(found.information[block] / np.outer(scale, scale))
        metric = _positive(found.metric[block] / np.outer(scale, scale)) + 0.01 * np.eye(len(scale))
        least, most = np.maximum(low, point - reach), np.minimum(high, point + reach)
        room = (least - point)[free] * scale, (most - point)[free] * scale
        last = gradient @ np.linalg.solve(information + 1e-8 * metric, gradient) / 2 < tolerance
        for _ in range(1 if last else TRIALS):
            step, move = _best_step(gradient, information + damping * metric, *room), np.zeros(len(point))
            move[free] = step / scale
            trial = _inside(point, move, least, most)
            if (gain := height_at(trial) - height) > 0:
                break
            if gradient @ step < tolerance:
                return Summit(point, height, True)
            damping = max(8 * damping, 0.01)
        else:
            return Summit(point, height, True)  # as on a kink
        achieved = gain / max(gradient @ step, 1e-300)  # a half, on a parabola whose curvature was judged rightly
        damping = max(damping / 5, 1e-8) if achieved > 0.25 else max(3 * damping, 0.01)
        for _ in range(TRIALS if achieved > 0.8 and not last else 0):
            move *= 2
            further = _inside(point, move, least, most)
            if not (more := height_at(further) - height) > gain:
                break
            trial, gain = further, more
        point, height = trial, height + gain
        if last or (gain < tolerance and (damping < 1e-4 or achieved < 0.25)):
            return Summit(point, height, True)
    return Summit(point, height, False)


def _positive(matrix: Floats) -> Floats:
    """With the signs of negative curvatures turned, a step leads away from a saddle."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrix, posinf=0, neginf=0))
    return (vectors * np.abs(values)) @ vectors.T


def _best_step(gradient: Floats, curvature: Floats, least: Floats, most: Floats) -> Floats:
    step: Floats = np.linalg.solve(curvature, gradient).astype(float)
    if ((least <= step) & (step <= most)).all():
        return step
    from scipy.optimize import lsq_linear

    root = np.linalg.cholesky(curvature + 1e-12 * np.trace(curvature) * np.eye(len(step)))
    return lsq_linear(root.T, np.linalg.solve(root, gradient), (least, most + 1e-300), "bvls").x


def _inside(point: Floats, move: Floats, least: Floats, most: Floats) -> Floats:
    """A move that was meant to end on a bound does so exactly, whatever the rounding."""
    trial, slack = point + move, 1e-12 * np.abs(move)
    return np.where(trial <= least + slack, least, np.where(trial >= most - slack, most, trial))
