"""How each type chooses (Haruvy, Stahl and Wilson 2001, section II and appendix B)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.tasks.matrix.games import Game

Floats = NDArray[np.float64]

TYPES = ("level-0", "level-1", "level-2", "nash", "worldly", "maximax")  # the paper's types 0 to 5
VARIANTS = ("errors", "priors", "encompassing")

STEPS = 21
_COUNTS = np.array([(i, j, STEPS - i - j) for i in range(STEPS + 1) for j in range(STEPS + 1 - i)])
GRID = _COUNTS / STEPS
# In units of an inner point's area. A point on an edge has a half of it, and a corner a sixth.
GRID_WEIGHTS = np.array([1, 1 / 2, 1 / 6])[(_COUNTS == 0).sum(axis=1)]
EXTRA_WEIGHT = 1 / 4
SHARPEST = 1e-9  # a smaller sigma counts as 0


class Behaviour(NamedTuple):
    """One type's parameters. The defaults give level 0."""

    gamma: float = 0.0  # the precision of choice
    sigma: float = 0.0  # the spread of beliefs around the type's prior
    mu: float = 0.0  # the precision that it ascribes to level-1 players
    epsilon: float = 1.0  # the weight of those players in its prior; the rest play the equilibrium


class Estimate(NamedTuple):
    share: float
    behaviour: Behaviour


# Table 3, for the entire sample. Diverse priors have gamma fixed at 5.
PUBLISHED: Mapping[str, Mapping[str, Estimate]] = {
    "errors": {
        "level-0": Estimate(0.0630, Behaviour()),
        "level-1": Estimate(0.1390, Behaviour(0.4795)),
        "level-2": Estimate(0.1266, Behaviour(0.1500, mu=0.0952)),
        "nash": Estimate(0.0743, Behaviour(0.4286, epsilon=0)),
        "worldly": Estimate(0.4145, Behaviour(0.1652, mu=0.0099, epsilon=0.6462)),
        "maximax": Estimate(0.1826, Behaviour(0.1000)),
    },
    "priors": {
        "level-0": Estimate(0.1619, Behaviour()),
        "level-1": Estimate(0.2583, Behaviour(5, 0.1262)),
        "level-2": Estimate(0.1840, Behaviour(5, 0.6186, 0.1591)),
        "nash": Estimate(0.1559, Behaviour(5, 0.3002, epsilon=0)),
        "worldly": Estimate(0.1256, Behaviour(5, 0.1016, 0.1559, 0.4739)),
        "maximax": Estimate(0.1143, Behaviour(0.1445)),
    },
    "encompassing": {
        "level-0": Estimate(0.0891, Behaviour()),
        "level-1": Estimate(0.1384, Behaviour(1.4421, 0.0631)),
        "level-2": Estimate(0.0910, Behaviour(1.2615, 0.1991, 0.1700)),
        "nash": Estimate(0.1788, Behaviour(0.2106, 0.0934, epsilon=0)),
        "worldly": Estimate(0.3848, Behaviour(2.3346, 0.2121, 0.0117, 0.7944)),
        "maximax": Estimate(0.1180, Behaviour(0.1408)),
    },
}


def logit(values: Floats) -> Floats:
    odds = np.exp(values - values.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def perceived(kind: str, game: Game) -> Floats:
    """The payoffs that a type responds to. A maximax player sees only the best of each row."""
    payoffs = np.array(game.payoffs)
    return np.repeat(payoffs.max(axis=1, keepdims=True), 3, axis=1) if kind == "maximax" else payoffs


def prior(game: Game, behaviour: Behaviour) -> Floats:
    """Equation 1."""
    level_1 = logit(behaviour.mu * np.mean(game.payoffs, axis=1))
    return behaviour.epsilon * level_1 + (1 - behaviour.epsilon) * np.array(game.equilibrium)


def beliefs(game: Game, behaviour: Behaviour) -> tuple[Floats, Floats]:
    """The beliefs that members of a type may hold, and their chances: appendix B's grid, and the prior itself."""
    centre = prior(game, behaviour)
    if behaviour.sigma < SHARPEST:
        return centre[None], np.ones(1)
    # The prior as a convex combination of the corners of its cell. They give up the extra point's weight,
    # but never more than they have: by the printed rule, a corner of the simplex can fall below zero.
    beta = np.maximum(0, 1 - STEPS * np.abs(GRID - centre).max(axis=1))
    given = np.minimum(EXTRA_WEIGHT * beta, GRID_WEIGHTS)
    density = np.exp(-((GRID - centre) ** 2).sum(axis=1) / (2 * behaviour.sigma**2))
    weights = np.append((GRID_WEIGHTS - given) * density, given.sum())
    return np.vstack([GRID, centre]), weights / weights.sum()


def choice_probabilities(kind: str, game: Game, behaviour: Behaviour) -> Floats:
    """Equations 3 and 8 in one: the encompassing model."""
    points, chances = beliefs(game, behaviour)
    return chances @ logit(behaviour.gamma * points @ perceived(kind, game).T)
