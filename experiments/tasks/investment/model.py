"""How types behave in the investment game: the optimal policy, and the paper's polynomial rules.

Every rule chooses 1 when payoff_1 - payoff_2 + f(X1, X2) + noise > 0. The paper calls f the
reservation payoff differential (Houser, Keane and McCabe 2004, section 4.1).
"""

from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from experiments.tasks.investment.rules import Rules

Floats = NDArray[np.float64]

# Table 2: coefficients of `basis`, the noise's standard deviation, and the population share.
PUBLISHED = {
    "near-rational": ((4259.21, -4.42, 92.57, -29.29, -73.35, -86.00), 208.91, 0.36),
    "fatalist": ((3478.47, 411.33, 276.70, -32.47, -3.57, -1.17), 863.81, 0.40),
    "confused": ((3711.68, -429.17, -447.22, -16.97, -2.89, -103.36), 2270.96, 0.25),
}


@dataclass(frozen=True, eq=False)
class Rule:
    differential: Floats  # indexed [X1, X2]
    sigma: float = 0.0

    def chance_of_1(self, ones: ArrayLike, twos: ArrayLike, advantage: ArrayLike) -> Floats:
        """`advantage` is payoff_1 - payoff_2. Without noise a tie goes to 2, as in section 4.2."""
        index = np.asarray(advantage) + self.differential[np.asarray(ones), np.asarray(twos)]
        return ndtr(index / self.sigma) if self.sigma else (index > 0).astype(float)


def basis(ones: ArrayLike, twos: ArrayLike, order: int = 3) -> Floats:
    """The differenced polynomial of section 4.1, along a new last axis.

    The paper prints order 3. Each higher order adds the plain monomials of the next degree.
    """
    x1, x2 = np.broadcast_arrays(np.asarray(ones, dtype=float), np.asarray(twos, dtype=float))
    terms = [
        np.ones_like(x1),
        2 * x1 + 1,
        -2 * x2 - 1,
        3 * x1**2 + 3 * x1 + 1,
        -3 * x2**2 - 3 * x2 - 1,
        -(x1**2) + 2 * x1 * x2 + x2,
    ]
    terms += [x1 ** (degree - power) * x2**power for degree in range(3, order) for power in range(degree + 1)]
    return np.stack(terms, axis=-1)


def centres_1(rules: Rules) -> NDArray[np.int64]:
    """Alternative 1 before its draw, indexed by X1 and by whether 2 was chosen last."""
    return np.array([[rules.centre_1(ones, after_2) for after_2 in (False, True)] for ones in range(rules.rounds)])


def polynomial_rule(rules: Rules, coefficients: ArrayLike, sigma: float, order: int = 3) -> Rule:
    ones, twos = np.indices((rules.rounds, rules.rounds))
    return Rule(basis(ones, twos, order) @ np.asarray(coefficients), sigma)


def published_rule(rules: Rules, name: str) -> Rule:
    *coefficients, sigma = published_parameters(rules, name)
    return polynomial_rule(rules, coefficients, sigma)


def published_parameters(rules: Rules, name: str) -> list[float]:
    """Coefficients and sigma as printed. They follow a change of units, but no other change of the game."""
    coefficients, sigma, _ = PUBLISHED[name]
    return [value * (rules.scale if rules.is_the_paper_s else 1) for value in (*coefficients, sigma)]


def myopic_rule(rules: Rules) -> Rule:
    return Rule(np.zeros((rules.rounds, rules.rounds)))


def random_rule(rules: Rules) -> Rule:
    return Rule(np.zeros((rules.rounds, rules.rounds)), np.inf)


@lru_cache(maxsize=8)
def optimal_rule(rules: Rules) -> Rule:
    """Backward induction on equation 1, summing over every possible pair of draws."""
    differential = np.zeros((rules.rounds, rules.rounds))
    value = np.zeros((rules.rounds + 1, 2))  # of the rounds to come, by X1 and by whether 2 was chosen last
    for played in reversed(range(rules.rounds)):
        earlier = np.zeros_like(value)
        for ones in range(played + 1):
            future = value[ones + 1, 0] - value[ones, 1]
            differential[ones, played - ones] = future
            for after_2 in (0, 1):
                advantage, chance, mean_2 = _offers(rules, rules.centre_1(ones, bool(after_2)))
                earlier[ones, after_2] = value[ones, 1] + mean_2 + chance @ np.maximum(advantage + future, 0)
        value = earlier
    return Rule(differential)


@dataclass(frozen=True)
class Expectation:
    points: float
    share_of_1: Floats  # by round
    bonus_completed: float


def expected_play(rules: Rules, rule: Rule) -> Expectation:
    """A rule's exact expected results, found by carrying the distribution of states forward."""
    mass = np.zeros((rules.rounds + 1, 2))
    mass[0, 0] = 1
    points = 0.0
    share_of_1 = np.zeros(rules.rounds)
    offers = cache(partial(_condensed, rules, rule.sigma))
    for played in range(rules.rounds):
        later = np.zeros_like(mass)
        for ones, after_2 in np.argwhere(mass):
            advantage, weights, mean_2 = offers(rules.centre_1(int(ones), bool(after_2)))
            chosen, gain = weights @ rule.chance_of_1(ones, played - ones, advantage)
            here = mass[ones, after_2]
            points += here * (mean_2 + gain)
            later[ones + 1, 0] += here * chosen
            later[ones, 1] += here * (1 - chosen)
        share_of_1[played] = later[:, 0].sum()
        mass = later
    return Expectation(float(points), share_of_1, float(mass[rules.bonus_to + 1 :].sum()))


def play_draws(rules: Rules, rule: Rule, draws: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """A rule's expected points and chance of choosing 1, by game and round, on given draws.

    `draws` has shape (games, rounds, 2). Only the rule's own noise is averaged over.
    """
    games, rounds, _ = draws.shape
    mass = np.zeros((games, rounds + 1, 2))
    mass[:, 0, 0] = 1
    points, share_of_1 = np.zeros((games, rounds)), np.zeros((games, rounds))
    for played in range(rounds):
        ones = np.arange(played + 1)[:, None]
        centres = centres_1(rules)[: played + 1]
        payoff_1 = np.maximum(0, centres + draws[:, played, 0, None, None])
        payoff_2 = np.maximum(0, rules.base_2 + draws[:, played, 1, None, None])
        here = mass[:, : played + 1]
        took_1 = here * rule.chance_of_1(ones, played - ones, payoff_1 - payoff_2)
        took_2 = here - took_1
        points[:, played] = (took_1 * payoff_1 + took_2 * payoff_2).sum(axis=(1, 2))
        share_of_1[:, played] = took_1.sum(axis=(1, 2))
        mass = np.zeros_like(mass)
        mass[:, 1 : played + 2, 0] = took_1.sum(axis=2)
        mass[:, : played + 1, 1] = took_2.sum(axis=2)
    return points, share_of_1


def _condensed(rules: Rules, sigma: float, centre_1: int) -> tuple[Floats, Floats, float]:
    """Like `_offers`, with a row for the chances and one for chances times values, on far fewer values.

    Over a stretch of two sigmas, a polynomial through a dozen points follows the chance of choosing 1 to 1e-9. So each
    value's weight can be passed on to those points.
    """
    advantage, chance, mean_2 = _offers(rules, centre_1)
    weights, nodes, width = np.array([chance, chance * advantage]), chebyshev.chebpts1(12), int(min(2 * sigma, 1024))
    if width <= len(nodes):
        return advantage, weights, mean_2
    at_values, at_nodes = (chebyshev.chebvander(x, len(nodes) - 1) for x in (np.linspace(-1, 1, width), nodes))
    stretches = np.pad(weights, ((0, 0), (0, -len(chance) % width))).reshape(2, -1, width)
    points = advantage[::width, None] + (nodes + 1) / 2 * (width - 1)
    return points.ravel(), (stretches @ at_values @ np.linalg.inv(at_nodes)).reshape(2, -1), mean_2


@lru_cache(maxsize=32)
def _offers(rules: Rules, centre_1: int) -> tuple[Floats, Floats, float]:
    """The values and chances of payoff_1 - payoff_2, and the mean of payoff_2."""
    draws = np.arange(-rules.spread, rules.spread + 1)
    first, second = np.maximum(0, centre_1 + draws), np.maximum(0, rules.base_2 + draws)
    counts_1, counts_2 = np.bincount(first - first[0]), np.bincount(second[-1] - second)
    size = len(counts_1) + len(counts_2) - 1
    counts = np.rint(np.fft.irfft(np.fft.rfft(counts_1, size) * np.fft.rfft(counts_2, size), size))
    advantage = np.arange(size, dtype=float) + first[0] - second[-1]
    return advantage, counts / len(draws) ** 2, float(second.mean())
