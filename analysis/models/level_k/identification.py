"""Which estimates lie on a bound, and which the data cannot determine."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from analysis.models.level_k.estimation import Fitted
from analysis.models.level_k.mixture import Mixture, indicators
from analysis.models.level_k.probabilities import SHARE
from experiments.tasks.matrix.model import TYPES, Behaviour, Floats, choice_probabilities

NOT_IDENTIFIED = "not identified"
FLAT = 0.01  # a loss of log-likelihood that is as good as none
NOBODY = 1e-3  # subjects


def empty(parameters: Floats, subjects: int) -> NDArray[np.bool_]:
    """The parameters of the types that have no members, other than their shares."""
    return (parameters[..., SHARE:] * subjects < NOBODY) & (np.arange(SHARE + 1) != SHARE)


def statuses(fitted: Fitted) -> NDArray[np.object_]:
    """A mark for each parameter in the table, or an empty string."""
    mixture, parameters = fitted.mixture, fitted.parameters
    marks = np.full(parameters.shape, "", dtype=object)
    for kind, column in np.argwhere(mixture.free):
        place = kind, column
        sides = {"lower": mixture.low[place], "upper": mixture.high[place]}
        on = [side for side, bound in sides.items() if abs(parameters[place] - bound) < 1e-7]
        flat = [side for side, bound in sides.items() if column != SHARE and _loss(fitted, place, bound) < FLAT]
        if len(flat) == 2:
            marks[place] = NOT_IDENTIFIED
        elif on or flat:
            marks[place] = f"on {on[0]} bound" if on else f"flat to {flat[0]} bound"
    marks[_confounded(fitted, mixture.free & (marks == ""))] = NOT_IDENTIFIED
    return marks


def twins(mixture: Mixture) -> list[tuple[str, str]]:
    """Pairs of types whose precise play is the same in all these games."""
    precise = 5 * mixture.payoff_unit
    behaviours = {
        "level-1": Behaviour(precise),
        "level-2": Behaviour(precise, mu=precise),
        "nash": Behaviour(precise, epsilon=0),
        "level-0": Behaviour(),
        "maximax": Behaviour(precise),
    }
    play = {
        kind: np.array([choice_probabilities(kind, game, behaviours[kind]) for game in mixture.games])
        for kind in TYPES
        if kind in mixture.types and kind in behaviours
    }
    return [(a, b) for a, b in combinations(play, 2) if np.abs(play[a] - play[b]).max() < 0.05]


def _loss(fitted: Fitted, place: tuple[int, int], value: float) -> float:
    moved = fitted.parameters.copy()
    moved[place] = value
    return fitted.log_likelihood - fitted.mixture.log_likelihood(moved, fitted.sample.choices)


def _confounded(fitted: Fitted, inner: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Those of the inner parameters that can move together without changing the chance of anybody's choices.

    Then the scores are linearly dependent, however many subjects are simulated.
    """
    mixture, parameters, sample = fitted.mixture, fitted.parameters, fitted.sample
    confounded = np.zeros_like(inner)
    if not inner.any():
        return confounded
    answered = np.resize(sample.answered, (1000, len(sample.games)))
    choices = np.vstack([sample.choices, mixture.simulate(parameters, answered, np.random.default_rng(0))])
    slopes = mixture.log_probabilities(parameters)[1].reshape(len(parameters), -1, SHARE)
    own = np.pad(indicators(choices) @ slopes, ((0, 0), (0, 0), (0, 1)), constant_values=1).transpose(1, 0, 2)
    scores = (mixture.posterior(parameters, choices)[..., None] * own)[:, inner]
    _, sizes, directions = np.linalg.svd(scores / (np.linalg.norm(scores, axis=0) + 1e-300), full_matrices=False)
    confounded[inner] = np.linalg.norm(directions[sizes < 1e-6], axis=0) > 1e-3
    return confounded
