"""Compiled choice probabilities and their derivatives. experiments/matrix/model.py says the same in plain NumPy."""

import math
from typing import NamedTuple

import numpy as np

from analysis.core.compiling import decorators
from analysis.core.vector import exp
from experiments.tasks.matrix.model import EXTRA_WEIGHT, SHARPEST, STEPS, Floats

GAMMA, SIGMA, MU, EPSILON, SHARE = range(5)  # the columns of a table of parameters, which has a row for each type
POINTS = 256  # the grid's 253, and three without weight, so that the loop over them fills whole vectors

compiled, inner = decorators("reassoc", "contract", "arcp", "nsz", "nnan", "ninf")


class Tables(NamedTuple):
    """What the games fix, whatever the parameters."""

    payoffs: Floats  # (types, games, rows, columns), as each type perceives them
    means: Floats  # (games, rows): payoffs against a uniform prior
    nash: Floats  # (games, rows)
    grid: Floats  # (columns, points)
    weights: Floats  # (points,)
    regrets: Floats  # (games, rows, points): a row's payoff less the best row's


@inner
def _logit(precision: float, a: float, b: float, c: float) -> tuple[float, float, float]:
    top = max(a, b, c)
    a, b, c = exp(precision * (a - top)), exp(precision * (b - top)), exp(precision * (c - top))
    scale = 1 / (a + b + c)
    return a * scale, b * scale, c * scale


@compiled
def fill_type(tables: Tables, kind: int, parameters: Floats, log_p: Floats, slopes: Floats) -> None:
    """Write one type's log probabilities (games, rows, types) and their slopes (types, games, rows, parameters)."""
    gamma, sigma = parameters[kind, GAMMA], parameters[kind, SIGMA]
    mu, epsilon = parameters[kind, MU], parameters[kind, EPSILON]
    payoffs, means, nash, grid, regrets = tables.payoffs, tables.means, tables.nash, tables.grid, tables.regrets
    weights = tables.weights.copy()
    prior = np.empty((3, 3))  # equation 1, and its derivatives by mu and by epsilon
    earned = np.empty((3, 3))  # each row's payoff against each of those three
    sums = np.empty((5, 3))  # each row's probability before scaling, in SHARE's place, and its derivatives
    corners = np.empty(3, np.int64)
    given = np.empty((3, 3))  # what each corner of the prior's cell gives up, and its two derivatives
    for game in range(len(means)):
        level_1 = _logit(mu, means[game, 0], means[game, 1], means[game, 2])
        mean = level_1[0] * means[game, 0] + level_1[1] * means[game, 1] + level_1[2] * means[game, 2]
        for k in range(3):
            prior[0, k] = epsilon * level_1[k] + (1 - epsilon) * nash[game, k]
            prior[1, k] = epsilon * level_1[k] * (means[game, k] - mean)
            prior[2, k] = level_1[k] - nash[game, k]
        for d in range(3):
            for j in range(3):
                earned[d, j] = 0.0
                for k in range(3):
                    earned[d, j] += payoffs[kind, game, j, k] * prior[d, k]
        at_prior = _logit(gamma, earned[0, 0], earned[0, 1], earned[0, 2])

        sums[:] = 0.0
        extra = 1.0
        if sigma >= SHARPEST:
            _cell(prior, weights, corners, given)
            extra = given[0, 0] + given[0, 1] + given[0, 2]
            for c in range(3):
                weights[corners[c]] -= given[0, c]
            _sum_over_grid(grid, weights, regrets, game, prior, gamma, sigma, sums)
            for c in range(3):
                h = corners[c]
                weights[h] = tables.weights[h]
                far = (grid[0, h] - prior[0, 0]) ** 2 + (grid[1, h] - prior[0, 1]) ** 2
                density = exp(-(far + (grid[2, h] - prior[0, 2]) ** 2) / (2 * sigma * sigma))
                at_corner = _logit(gamma, regrets[game, 0, h], regrets[game, 1, h], regrets[game, 2, h])
                for j in range(3):
                    sums[MU, j] += given[1, c] * (at_prior[j] - density * at_corner[j])
                    sums[EPSILON, j] += given[2, c] * (at_prior[j] - density * at_corner[j])
        for j in range(3):
            sums[SHARE, j] += extra * at_prior[j]
            for k in range(3):
                both = extra * at_prior[j] * at_prior[k]
                sums[GAMMA, j] += both * (earned[0, j] - earned[0, k])
                sums[MU, j] += both * gamma * (earned[1, j] - earned[1, k])
                sums[EPSILON, j] += both * gamma * (earned[2, j] - earned[2, k])

        total = sums[SHARE, 0] + sums[SHARE, 1] + sums[SHARE, 2]
        for j in range(3):
            log_p[game, j, kind] = math.log(sums[SHARE, j] / total)
            for d in range(SHARE):
                slopes[kind, game, j, d] = sums[d, j] / sums[SHARE, j] - (sums[d, 0] + sums[d, 1] + sums[d, 2]) / total


@inner
def _cell(prior: Floats, weights: Floats, corners: np.ndarray, given: Floats) -> None:
    """The three grid points around the prior, and the weight that each gives up to the extra point."""
    i = min(int(STEPS * prior[0, 0]), STEPS - 1)
    j = min(int(STEPS * prior[0, 1]), STEPS - 1 - i)
    u, v = STEPS * prior[0, 0] - i, STEPS * prior[0, 1] - j
    flipped = u + v > 1 and i + j < STEPS - 1  # the cell points down
    here = i * (2 * STEPS + 3 - i) // 2 + j
    below = here + STEPS + 1 - i
    corners[0], corners[1], corners[2] = below, here + 1, below + 1 if flipped else here
    for d in range(3):
        if d:
            u, v = STEPS * prior[d, 0], STEPS * prior[d, 1]
        one = 0.0 if d else 1.0
        given[d, 0] = EXTRA_WEIGHT * (one - v if flipped else u)
        given[d, 1] = EXTRA_WEIGHT * (one - u if flipped else v)
        given[d, 2] = EXTRA_WEIGHT * (u + v - one if flipped else one - u - v)
    for c in range(3):
        given[0, c] = max(given[0, c], 0.0)
        if given[0, c] > weights[corners[c]]:
            given[0, c], given[1, c], given[2, c] = weights[corners[c]], 0.0, 0.0


@inner
def _sum_over_grid(
    grid: Floats, weights: Floats, regrets: Floats, game: int, prior: Floats, gamma: float, sigma: float, sums: Floats
) -> None:
    """Nearly all the time goes here. Each sum has a variable of its own, which lets the loop use vectors."""
    sharpness = 1 / (sigma * sigma)
    p0 = p1 = p2 = g0 = g1 = g2 = s0 = s1 = s2 = x0 = x1 = x2 = y0 = y1 = y2 = 0.0
    for h in range(POINTS):
        x, y = grid[0, h] - prior[0, 0], grid[1, h] - prior[0, 1]
        far = 2 * (x * x + x * y + y * y)  # the third difference is -x - y
        r0, r1, r2 = regrets[game, 0, h], regrets[game, 1, h], regrets[game, 2, h]
        b0, b1, b2 = exp(gamma * r0), exp(gamma * r1), exp(gamma * r2)
        scale = 1 / (b0 + b1 + b2)
        mean = (b0 * r0 + b1 * r1 + b2 * r2) * scale
        mass = weights[h] * exp(-0.5 * sharpness * far) * scale
        b0, b1, b2 = b0 * mass, b1 * mass, b2 * mass
        p0, p1, p2 = p0 + b0, p1 + b1, p2 + b2
        g0, g1, g2 = g0 + b0 * (r0 - mean), g1 + b1 * (r1 - mean), g2 + b2 * (r2 - mean)
        s0, s1, s2 = s0 + b0 * far, s1 + b1 * far, s2 + b2 * far
        x0, x1, x2 = x0 + b0 * x, x1 + b1 * x, x2 + b2 * x
        y0, y1, y2 = y0 + b0 * y, y1 + b1 * y, y2 + b2 * y
    for j, (p, g, s, x, y) in enumerate(((p0, g0, s0, x0, y0), (p1, g1, s1, x1, y1), (p2, g2, s2, x2, y2))):
        sums[SHARE, j], sums[GAMMA, j], sums[SIGMA, j] = p, g, s * sharpness / sigma
        sums[MU, j] = sharpness * (x * (prior[1, 0] - prior[1, 2]) + y * (prior[1, 1] - prior[1, 2]))
        sums[EPSILON, j] = sharpness * (x * (prior[2, 0] - prior[2, 2]) + y * (prior[2, 1] - prior[2, 2]))
