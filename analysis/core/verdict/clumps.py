"""A Gibbs sampler for a population that is a mixture of t distributions, and the clumps that its components form.

Subject i's likelihood is exp(shift[i] . x - x . precision[i] . x / 2), in units in which the whole population has a
mean of 0 and a covariance of 1. The matrices are small, so plain loops beat LAPACK and compile sooner.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.core.compiling import decorators
from analysis.core.mixture.component import Floats, Integers

COMPONENTS = 5
TAILS = 6.0  # the degrees of freedom of a component, so that one far subject does not need a component of their own
WEIGHT = 0.25  # each component's Dirichlet weight; below 1, those that are not needed stay empty
OUTSIDE_WEIGHT = 0.1  # the same, of all the rules outside the mixture together
ALIKE = 8.0  # the components' shapes resemble each other as if they shared so many subjects, beside one per dimension
VALLEY = 0.6  # two components lie apart if the density between them falls below this part of the lower peak

compiled, inner = decorators()


class Draws(NamedTuple):
    component: Integers  # (draws, subjects); from COMPONENTS on, a rule outside the mixture
    clump: Integers  # (draws, COMPONENTS): components with no valley between them have the same number
    own: Floats  # (draws, subjects, dimensions): each subject's parameters


def sample(
    precision: Floats, shift: Floats, outside: Floats, start: Integers, length: int, kept: int, rng: np.random.Generator
) -> Draws:
    """`outside` has each subject's log-likelihood under each simple rule. The first third of a chain is warm-up."""
    subjects, size = shift.shape
    draws = Draws(
        np.zeros((kept, subjects), np.int64), np.zeros((kept, COMPONENTS), np.int64), np.zeros((kept, subjects, size))
    )
    own = np.linalg.solve(precision + np.eye(size), shift[..., None])[..., 0]
    means = np.array([own[start == k].sum(axis=0) / max(1, (start == k).sum()) for k in range(COMPONENTS)])
    residuals = own - means[start]
    shape = residuals.T @ residuals / subjects + 0.1 * np.eye(size)
    every = max(1, 2 * length // 3 // kept)
    arrays = (np.ascontiguousarray(array, dtype=float) for array in (precision, shift, outside, means, shape))
    _chain(*arrays, start.astype(np.int64), max(0, length - every * kept), every, int(rng.integers(2**31)), *draws)
    return draws


def warm() -> None:
    sample(
        np.ones((2, 1, 1)), np.zeros((2, 1)), np.zeros((2, 1)), np.zeros(2, np.int64), 3, 1, np.random.default_rng(0)
    )


@compiled
def _chain(
    precision: Floats,
    shift: Floats,
    outside: Floats,
    means: Floats,
    shape: Floats,
    component: Integers,
    warm_up: int,
    every: int,
    seed: int,
    components: Integers,
    clumps: Integers,
    owns: Floats,
) -> None:
    np.random.seed(seed)
    subjects, size = shift.shape
    classes = COMPONENTS + outside.shape[1]
    inverses, covariances = np.zeros((COMPONENTS, size, size)), np.zeros((COMPONENTS, size, size))
    scales, reaches = np.ones(COMPONENTS), np.ones(COMPONENTS)
    own, closeness, counts, shares = np.zeros((subjects, size)), np.ones(subjects), np.zeros(classes), np.zeros(classes)
    for k in range(COMPONENTS):
        _invert(shape, inverses[k])
    for i in range(subjects):
        counts[component[i]] += 1
    for step in range(warm_up + every * len(components)):
        for k in range(classes):
            weight = WEIGHT if k < COMPONENTS else OUTSIDE_WEIGHT / outside.shape[1]
            shares[k] = math.log(np.random.gamma(weight + counts[k], 1.0) + 1e-300)
        _draw_subjects(precision, shift, outside, means, inverses, shares, closeness, component, own, counts)
        for k in range(COMPONENTS):
            _draw_mean(precision, shift, k, component, closeness, inverses[k], reaches, means[k], own)
        _draw_shapes(component, counts, closeness, own, means, scales, shape, inverses)
        draw, late = divmod(step - warm_up, every)
        if draw >= 0 and late == every - 1:
            for k in range(COMPONENTS):
                _invert(inverses[k], covariances[k])
            _merge(counts[:COMPONENTS].copy(), means.copy(), covariances, clumps[draw])
            for i in range(subjects):
                components[draw, i] = component[i]
                for a in range(size):
                    owns[draw, i, a] = own[i, a]


@inner
def _draw_subjects(
    precision: Floats,
    shift: Floats,
    outside: Floats,
    means: Floats,
    inverses: Floats,
    shares: Floats,
    closeness: Floats,
    component: Integers,
    own: Floats,
    counts: Floats,
) -> None:
    """Each subject's component with their parameters integrated out, then those, then their t's scale."""
    subjects, size = shift.shape
    roots, pulls = np.zeros((COMPONENTS, size, size)), np.zeros((COMPONENTS, size))
    drawn, heights, logs = np.zeros((COMPONENTS, size)), np.zeros(COMPONENTS), np.zeros(len(shares))
    for k in range(COMPONENTS):
        _add(inverses[k], 1.0, inverses[k], 0.0, roots[k])
        heights[k] = shares[k] + _factor(roots[k])
        for a in range(size):
            for b in range(size):
                drawn[k, a] += inverses[k, a, b] * means[k, b]
    for k in range(len(counts)):
        counts[k] = 0
    for i in range(subjects):
        best, last = -np.inf, 0
        for k in range(len(shares)):
            if k >= COMPONENTS:
                logs[k] = shares[k] + outside[i, k - COMPONENTS]
            else:
                _add(precision[i], 1.0, inverses[k], closeness[i], roots[k])
                logs[k] = heights[k] + size * math.log(closeness[i]) / 2 - _factor(roots[k])
                for a in range(size):
                    pulls[k, a] = shift[i, a] + closeness[i] * drawn[k, a]
                _forward(roots[k], pulls[k])
                for a in range(size):
                    logs[k] += (pulls[k, a] ** 2 - closeness[i] * drawn[k, a] * means[k, a]) / 2
            value = logs[k] - math.log(np.random.exponential(1.0))  # Gumbel's trick
            if value > best:
                best, component[i] = value, k
                last = k if k < COMPONENTS else last
        counts[component[i]] += 1
        _normal(roots[last], pulls[last])
        far = 0.0
        for a in range(size):
            own[i, a] = pulls[last, a]
            for b in range(size):
                far += (pulls[last, a] - means[last, a]) * inverses[last, a, b] * (pulls[last, b] - means[last, b])
        member = component[i] < COMPONENTS
        closeness[i] = np.random.gamma((TAILS + size * member) / 2, 2 / (TAILS + far * member))


@inner
def _draw_mean(
    precision: Floats,
    shift: Floats,
    k: int,
    component: Integers,
    closeness: Floats,
    inverse: Floats,
    reaches: Floats,
    mean: Floats,
    own: Floats,
) -> None:
    """Once given the members' parameters, and once moving these along with it. One or the other mixes well."""
    size = len(mean)
    for along in range(2):
        root, pull, weight = np.zeros((size, size)), np.zeros(size), 0.0
        for i in range(len(component)):
            if component[i] == k:
                weight += closeness[i]
                for a in range(size):
                    pull[a] += along * shift[i, a]
                    for b in range(size):
                        root[a, b] += along * precision[i, a, b]
                        if along:
                            pull[a] -= precision[i, a, b] * (own[i, b] - mean[b])
                        else:
                            pull[a] += closeness[i] * inverse[a, b] * own[i, b]
        _add(root, 1.0, inverse, weight * (1 - along), root)
        for a in range(size):
            root[a, a] += reaches[k]
        _factor(root)
        _forward(root, pull)
        _normal(root, pull)
        for a in range(size):
            for i in range(len(component)):
                own[i, a] += (pull[a] - mean[a]) * (along and component[i] == k)
            mean[a] = pull[a]
    # A mean lies about one unit from the centre, however many dimensions share that, but may lie much further.
    far = 0.0
    for a in range(size):
        far += mean[a] ** 2
    reaches[k] = np.random.gamma((3 + size) / 2, 2 / (3 / size + far))


@inner
def _draw_shapes(
    component: Integers,
    counts: Floats,
    closeness: Floats,
    own: Floats,
    means: Floats,
    scales: Floats,
    shape: Floats,
    inverses: Floats,
) -> None:
    """Each covariance is inverse Wishart around a common shape, times its own scale (Richardson and Green 1997)."""
    size = own.shape[1]
    degrees, total = size + ALIKE, size + 1.0
    common, sums = np.zeros((size, size)), np.zeros((size, size))
    for a in range(size):
        common[a, a] = total / 0.6
    for empty in range(2):  # the empty ones come last, since they would only hold the common shape back
        for k in range(COMPONENTS):
            if (counts[k] == 0) != empty:
                continue
            if empty:
                scales[k] = np.random.gamma(1.5, 1 / 1.5)
            _add(shape, degrees * scales[k], shape, 0.0, sums)
            for a in range(size):
                sums[a, a] += 1e-3  # so that identical subjects still make a proper matrix
            for i in range(len(component)):
                if component[i] == k:
                    for a in range(size):
                        for b in range(size):
                            sums[a, b] += closeness[i] * (own[i, a] - means[k, a]) * (own[i, b] - means[k, b])
            _wishart(degrees + counts[k], sums, inverses[k])
            if not empty:
                trace = 0.0
                for a in range(size):
                    for b in range(size):
                        trace += shape[a, b] * inverses[k, a, b]
                scales[k] = np.random.gamma(1.5 + degrees * size / 2, 1 / (1.5 + degrees * trace / 2))
                _add(common, 1.0, inverses[k], degrees * scales[k], common)
                total += degrees
        if not empty:
            _wishart(total, common, shape)


@inner
def _merge(counts: Floats, means: Floats, covariances: Floats, clump: Integers) -> None:
    """Join the two components with the shallowest valley into one of the same moments, until all lie apart."""
    size = means.shape[1]
    for k in range(COMPONENTS):
        clump[k] = k
    while True:
        shallowest, one, two = VALLEY, -1, -1
        for j in range(COMPONENTS):
            for k in range(j):
                depth = _valley(counts, means, covariances, j, k) if counts[j] * counts[k] > 0 else 0.0
                if depth > shallowest:
                    shallowest, one, two = depth, j, k
        if one < 0:
            return
        part = counts[two] / (counts[one] + counts[two])
        _add(covariances[one], 1 - part, covariances[two], part, covariances[one])
        for a in range(size):
            for b in range(size):
                apart = (means[one, a] - means[two, a]) * (means[one, b] - means[two, b])
                covariances[one, a, b] += part * (1 - part) * apart
        for a in range(size):
            means[one, a] += part * (means[two, a] - means[one, a])
        counts[one], counts[two] = counts[one] + counts[two], 0
        for k in range(COMPONENTS):
            clump[k] = one if clump[k] == two else clump[k]


@inner
def _valley(counts: Floats, means: Floats, covariances: Floats, j: int, k: int) -> float:
    """Along the line that best tells the two apart: the lowest density between two peaks, over the lower peak."""
    size = means.shape[1]
    root, line = np.zeros((size, size)), np.zeros(size)
    _add(covariances[j], 1.0, covariances[k], 1.0, root)
    _factor(root)
    for a in range(size):
        line[a] = means[j, a] - means[k, a]
    _forward(root, line)
    _backward(root, line)
    gap = first = second = 0.0
    for a in range(size):
        gap += line[a] * (means[j, a] - means[k, a])
        for b in range(size):
            first += line[a] * covariances[j, a, b] * line[b]
            second += line[a] * covariances[k, a, b] * line[b]
    peak, low, ratio = 0.0, np.inf, 1.0
    for point in range(25):
        x, density = gap * point / 24, 0.0
        for count, variance, distance in ((counts[j], first, x), (counts[k], second, gap - x)):
            density += count / math.sqrt(variance) * (1 + distance**2 / variance / TAILS) ** (-(TAILS + 1) / 2)
        if low < np.inf:
            ratio = min(ratio, low / min(peak, density))
        if density >= peak and low == np.inf:
            peak = density
        else:
            low = min(low, density)
    return ratio


@inner
def _add(first: Floats, one: float, second: Floats, two: float, out: Floats) -> None:
    for a in range(len(out)):
        for b in range(len(out)):
            out[a, b] = one * first[a, b] + two * second[a, b]


@inner
def _factor(matrix: Floats) -> float:
    """Cholesky's factor, into the lower triangle. Returns the logarithm of its determinant."""
    product = 1.0
    for a in range(len(matrix)):
        for b in range(a + 1):
            value = matrix[a, b]
            for c in range(b):
                value -= matrix[a, c] * matrix[b, c]
            matrix[a, b] = math.sqrt(max(value, 1e-12)) if a == b else value / matrix[b, b]
        product *= matrix[a, a]
    return math.log(product)


@inner
def _forward(root: Floats, vector: Floats) -> None:
    for a in range(len(vector)):
        for b in range(a):
            vector[a] -= root[a, b] * vector[b]
        vector[a] /= root[a, a]


@inner
def _backward(root: Floats, vector: Floats) -> None:
    for a in range(len(vector) - 1, -1, -1):
        for b in range(a + 1, len(vector)):
            vector[a] -= root[b, a] * vector[b]
        vector[a] /= root[a, a]


@inner
def _normal(root: Floats, vector: Floats) -> None:
    """A draw with the precision whose factor is `root`, from its shift after `_forward`."""
    for a in range(len(vector)):
        vector[a] += np.random.normal(0.0, 1.0)
    _backward(root, vector)


@inner
def _invert(matrix: Floats, out: Floats) -> None:
    root = matrix.copy()
    _factor(root)
    for a in range(len(out)):
        for b in range(len(out)):
            out[a, b] = a == b
        _forward(root, out[a])
        _backward(root, out[a])


@inner
def _wishart(degrees: float, inverse_scale: Floats, out: Floats) -> None:
    """By Bartlett's decomposition."""
    size = len(out)
    root, columns = inverse_scale.copy(), np.zeros((size, size))
    _factor(root)
    for a in range(size):
        columns[a, a] = math.sqrt(np.random.gamma((degrees - a) / 2, 2.0))
        for b in range(a + 1, size):
            columns[a, b] = np.random.normal(0.0, 1.0)
        _backward(root, columns[a])
    for a in range(size):
        for b in range(size):
            out[a, b] = 0.0
            for c in range(size):
                out[a, b] += columns[c, a] * columns[c, b]
