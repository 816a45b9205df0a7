"""The compiled likelihood, and a quasi-Newton climb within bounds from one start.

Shares are free between 0 and 1, and the likelihood is charged their sum for each subject. At any optimum they
then add up to 1, and a share can reach 0 exactly. Each parameter is climbed as log(value + offset).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.core.vector import exp
from analysis.models.level_k.probabilities import SHARE, Tables, compiled, fill_type, inner
from experiments.tasks.matrix.model import TYPES, Floats

OFFSETS = np.array([0.02, 0.05, 0.02, 1.0, 0.2])
WIDTH = len(TYPES)  # a model with fewer types leaves the rest at 0
LONGEST_STEP = 1.0
MOST_STEPS = 1000


class Work(NamedTuple):
    seen: Floats  # the parameters that log_p and slopes were computed for
    log_p: Floats  # (games, rows + 1, WIDTH); the last row is for a game that was not answered, and stays 0
    slopes: Floats
    counts: Floats  # like log_p: the choices, divided among the types by each subject's posterior
    gradient: Floats


def workspace(types: int, games: int) -> Work:
    seen, log_p, slopes = np.zeros((types, 5)), np.zeros((games, 4, WIDTH)), np.zeros((types, games, 3, SHARE))
    seen[:] = -1.0
    return Work(seen, log_p, slopes, np.zeros((games, 4, WIDTH)), np.zeros((types, 5)))


@inner
def objective(tables: Tables, choices: NDArray[np.uint8], parameters: Floats, work: Work) -> float:
    """Equation 6 with the charge on shares. Its gradient is left in `work`."""
    types, (subjects, games) = len(parameters), choices.shape
    seen, log_p, slopes, counts, gradient = work
    for kind in range(types):
        changed = False
        for column in range(SHARE):
            changed |= seen[kind, column] != parameters[kind, column]
            seen[kind, column] = parameters[kind, column]
        if changed:
            fill_type(tables, kind, parameters, log_p, slopes)

    counts[:] = 0.0
    gradient[:] = 0.0
    value, own = 0.0, np.zeros(WIDTH)
    for subject in range(subjects):
        a = b = c = d = e = f = 0.0  # as six variables, the sums stay in registers
        for game in range(games):
            row = choices[subject, game]
            a, b, c = a + log_p[game, row, 0], b + log_p[game, row, 1], c + log_p[game, row, 2]
            d, e, f = d + log_p[game, row, 3], e + log_p[game, row, 4], f + log_p[game, row, 5]
        own[0], own[1], own[2], own[3], own[4], own[5] = a, b, c, d, e, f
        top, total = -1e300, 0.0
        for kind in range(types):
            if parameters[kind, SHARE] > 0:
                top = max(top, own[kind])
        for kind in range(types):
            own[kind] = math.exp(min(own[kind] - top, 30.0))  # only a type without a share can be above the top
            total += parameters[kind, SHARE] * own[kind]
        if total <= 0:
            return -1e300
        value += top + math.log(total)
        for kind in range(types):
            gradient[kind, SHARE] += own[kind] / total
            own[kind] *= parameters[kind, SHARE] / total
        a, b, c, d, e, f = own[0], own[1], own[2], own[3], own[4], own[5]
        for game in range(games):
            row = choices[subject, game]
            for kind, posterior in enumerate((a, b, c, d, e, f)):
                counts[game, row, kind] += posterior

    value += subjects
    for kind in range(types):
        value -= subjects * parameters[kind, SHARE]
        gradient[kind, SHARE] -= subjects
        for game in range(games):
            for j in range(3):
                for column in range(SHARE):
                    gradient[kind, column] += counts[game, j, kind] * slopes[kind, game, j, column]
    return value


def climb(
    tables: Tables, choices: NDArray[np.uint8], parameters: Floats, low: Floats, high: Floats, tolerance: float
) -> tuple[float, bool]:
    """Move `parameters` to a local maximum by projected BFGS. Returns the log-likelihood, and whether it got there.

    It stops when a fresh start, without the curvature that it had learnt, gains less than `tolerance`.
    """
    work, places = workspace(len(parameters), choices.shape[1]), np.nonzero(low < high)
    return _climb(tables, choices, parameters, low, high, tolerance, work, *map(np.ascontiguousarray, places))


@compiled
def _climb(
    tables: Tables,
    choices: NDArray[np.uint8],
    parameters: Floats,
    low: Floats,
    high: Floats,
    tolerance: float,
    work: Work,
    kinds: NDArray[np.intp],
    columns: NDArray[np.intp],
) -> tuple[float, bool]:
    n = len(kinds)
    slope, step, change, pushed = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    curvature, factor, held = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    trial = parameters.copy()
    value = objective(tables, choices, parameters, work)
    afresh, value_at_restart = True, -1e300
    for _ in range(MOST_STEPS):
        if afresh:
            if value - value_at_restart < tolerance:
                return value, True
            value_at_restart = objective(tables, choices, parameters, work)
            curvature[:] = 0.0
            for i in range(n):
                kind, d = kinds[i], columns[i]
                stretch = parameters[kind, d] + OFFSETS[d]
                slope[i] = work.gradient[kind, d] * stretch
                information = _information(work, parameters, kind, d, len(choices)) * stretch**2
                curvature[i, i] = max(information, abs(slope[i]) / LONGEST_STEP) + math.sqrt(tolerance)
        for i in range(n):
            kind, d = kinds[i], columns[i]
            held[i] = parameters[kind, d] <= low[kind, d] if slope[i] < 0 else parameters[kind, d] >= high[kind, d]
        _solve(curvature, held, slope, factor, step)
        longest = LONGEST_STEP
        for i in range(n):
            longest = max(longest, abs(step[i]))

        length, reached = LONGEST_STEP / longest, value
        for _ in range(12):
            promised = 0.0
            for i in range(n):
                kind, d = kinds[i], columns[i]
                before = parameters[kind, d] + OFFSETS[d]
                moved = parameters[kind, d] + before * math.expm1(length * step[i])
                trial[kind, d] = min(max(moved, low[kind, d]), high[kind, d])
                change[i] = math.log((trial[kind, d] + OFFSETS[d]) / before)
                promised += change[i] * slope[i]
            reached = objective(tables, choices, trial, work)
            if reached >= value + 1e-4 * max(promised, 0.0):
                break
            length *= 0.3
        afresh = reached - value < tolerance / 10
        if reached > value:
            value = reached
            for i in range(n):
                kind, d = kinds[i], columns[i]
                parameters[kind, d] = trial[kind, d]
                new = work.gradient[kind, d] * (trial[kind, d] + OFFSETS[d])
                step[i], slope[i] = 0.0 if held[i] else slope[i] - new, new
            _learn(curvature, change, step, pushed)
    return value, False


@inner
def _information(work: Work, parameters: Floats, kind: int, d: int, subjects: int) -> float:
    """About one parameter, if everybody's type were known."""
    if d == SHARE:
        return subjects / (parameters[kind, SHARE] + 1 / subjects)
    counts, total = work.counts, 0.0
    for game in range(len(counts)):
        members = counts[game, 0, kind] + counts[game, 1, kind] + counts[game, 2, kind]
        for j in range(3):
            total += members * exp(work.log_p[game, j, kind]) * work.slopes[kind, game, j, d] ** 2
    return total


@inner
def _solve(curvature: Floats, held: Floats, slope: Floats, factor: Floats, step: Floats) -> None:
    """Newton's step by Cholesky's method, with no move in the parameters that a bound holds."""
    n = len(slope)
    for i in range(n):
        for j in range(i + 1):
            rest = 0.0 if held[i] or held[j] else curvature[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            factor[i, j] = math.sqrt(max(rest, 1e-10)) if i == j else rest / factor[j, j]
        rest = 0.0 if held[i] else slope[i]
        for k in range(i):
            rest -= factor[i, k] * step[k]
        step[i] = rest / factor[i, i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            step[i] -= factor[k, i] * step[k]
        step[i] /= factor[i, i]


@inner
def _learn(curvature: Floats, change: Floats, fall: Floats, pushed: Floats) -> None:
    """The BFGS update for a change that lowered the slope by `fall`, with Powell's damping."""
    n = len(change)
    expected = found = 0.0
    for i in range(n):
        pushed[i] = 0.0
        for j in range(n):
            pushed[i] += curvature[i, j] * change[j]
        expected += change[i] * pushed[i]
        found += change[i] * fall[i]
    if expected < 1e-18:
        return
    if found < 0.2 * expected:
        trust = 0.8 * expected / (expected - found)
        for i in range(n):
            fall[i] = trust * fall[i] + (1 - trust) * pushed[i]
        found = 0.2 * expected
    for i in range(n):
        for j in range(n):
            curvature[i, j] += fall[i] * fall[j] / found - pushed[i] * pushed[j] / expected
