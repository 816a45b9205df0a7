"""Do subjects change type between practice and money, or are they only misclassified? (Section 5.4, Table 8.)

`counts[a, b, m]` is the number of subjects classified as a and b in two practice games and as m in
the game for money. Types are in order of their earnings, best first.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import xlogy

from analysis.core.mixture.component import Floats


@dataclass(frozen=True)
class SwitchingFit:
    shares: Floats  # in practice
    transition: Floats  # [type in practice, type for money]
    practice: Floats  # [true type, classified type]
    money: Floats

    def cells(self) -> Floats:
        return np.einsum("i,ia,ib,ij,jm->abm", self.shares, self.practice, self.practice, self.transition, self.money)


def independent_cells(counts: Floats) -> Floats:
    """The paper's naive model: each game's classification says nothing about the others."""
    first, second, money = (counts.sum(axis=axes) / counts.sum() for axes in ((1, 2), (0, 2), (0, 1)))
    return np.einsum("a,b,m->abm", first, second, money)


def log_likelihood(counts: Floats, cells: Floats) -> float:
    return float(xlogy(counts, cells.clip(min=1e-12)).sum())


def chi_square(counts: Floats, cells: Floats) -> float:
    expected = counts.sum() * cells
    return float(((counts - expected) ** 2 / expected.clip(min=1e-9)).sum())


def fit_switching(counts: Floats, rng: np.random.Generator, *, may_switch: bool) -> SwitchingFit:
    """Maximum likelihood under the paper's restrictions: errors leave the shares unbiased, every type is
    recognised better or worse for money by one common amount, and nobody's type gets worse.

    The paper fixes the shares at those observed. Here they are estimated too, because observed shares
    can contradict the last restriction.
    """
    allowed = np.tril(np.ones((3, 3), bool)) if may_switch else np.eye(3, dtype=bool)

    def unpack(values: Floats) -> SwitchingFit:
        transition = np.zeros((3, 3))
        transition[allowed] = values[21:]
        return SwitchingFit(values[:3], transition, values[3:12].reshape(3, 3), values[12:21].reshape(3, 3))

    def restrictions(values: Floats) -> Floats:
        fit = unpack(values)
        later = fit.shares @ fit.transition
        sums = np.concatenate(
            [[fit.shares.sum()], fit.transition.sum(axis=1), fit.practice.sum(axis=1), fit.money.sum(axis=1)]
        )
        bias = (fit.shares @ fit.practice - fit.shares)[:2], (later @ fit.money - later)[:2]
        return np.concatenate([sums - 1, *bias, np.diff(np.diag(fit.money) - np.diag(fit.practice))])

    def loss(values: Floats) -> float:
        return -log_likelihood(counts, unpack(values).cells()) / counts.sum()

    shares = (counts.sum(axis=(1, 2)) + counts.sum(axis=(0, 2)) + 1) / (2 * counts.sum() + 3)
    candidates = []
    for accuracy in rng.uniform(0.2, 0.95, 8):
        confusion = (accuracy * np.eye(3) + (1 - accuracy) * shares).ravel()
        start = np.concatenate([shares, confusion, confusion, np.eye(3)[allowed]])  # meets every restriction
        bounds, constraint = [(0, 1)] * len(start), {"type": "eq", "fun": restrictions}
        found = minimize(
            loss, start, method="SLSQP", bounds=bounds, constraints=constraint, options={"ftol": 1e-11, "maxiter": 300}
        )
        candidates.append(found.x if np.abs(restrictions(found.x)).max() < 1e-6 else start)
    return unpack(min(candidates, key=loss).clip(0, 1))
