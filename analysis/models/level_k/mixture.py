"""A mixture of types over a set of games: its parameters, their bounds, and what it predicts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from analysis.models.level_k.climbing import climb, workspace
from analysis.models.level_k.probabilities import GAMMA, POINTS, SHARE, SIGMA, Tables, fill_type
from experiments.errors import InputError, suggestion
from experiments.tasks.matrix.games import Game
from experiments.tasks.matrix.model import GRID, GRID_WEIGHTS, PUBLISHED, TYPES, Behaviour, Floats, perceived

Choices = NDArray[np.uint8]  # (subjects, games): 0 to 2 for A to C, or UNANSWERED
Bounds = Mapping[str, tuple[float, float]]

UNANSWERED = 3
COLUMNS = (*Behaviour._fields, "share")
# The number in a name is the type's place in TYPES, as in the paper.
BOUNDS: Bounds = {
    **{f"gamma_{number}": (0.1, 5.0) for number in range(1, 6)},
    **{f"sigma_{number}": (0.0, 5.0) for number in range(1, 5)},
    "mu_2": (0.1, 5.0),
    "mu_4": (0.0, 5.0),
    "epsilon_4": (0.1, 0.9),
}
LARGEST_BOUND = 1000.0


@dataclass(frozen=True, eq=False)
class Mixture:
    """A table of parameters has a row for each of `types`, and COLUMNS. One is fixed where `low` equals `high`."""

    games: tuple[Game, ...]
    types: tuple[str, ...] = TYPES
    variant: str = "encompassing"
    bounds: Bounds | None = None

    def under(self, variant: str) -> Self:
        return self if variant == self.variant else replace(self, variant=variant)

    @cached_property
    def low(self) -> Floats:
        return self._limits(0)

    @cached_property
    def high(self) -> Floats:
        return self._limits(1)

    @property
    def free(self) -> NDArray[np.bool_]:
        return self.low < self.high

    @property
    def n_parameters(self) -> int:
        return int(self.free.sum()) - 1

    @cached_property
    def payoff_unit(self) -> float:
        """What a precision must be multiplied by, to mean here what it means for payoffs from 0 to 100."""
        return 100 / (float(np.ptp([game.payoffs for game in self.games])) or 100)

    @cached_property
    def tables(self) -> Tables:
        payoffs = np.array([game.payoffs for game in self.games])
        padding = POINTS - len(GRID)
        grid = np.ascontiguousarray(np.pad(GRID, ((0, padding), (0, 0)), mode="edge").T)
        earned = payoffs @ grid
        return Tables(
            payoffs=np.array([[perceived(kind, game) for game in self.games] for kind in self.types]),
            means=payoffs.mean(axis=2),
            nash=np.array([game.equilibrium for game in self.games]),
            grid=grid,
            weights=np.pad(GRID_WEIGHTS, (0, padding)),
            regrets=earned - earned.max(axis=1, keepdims=True),
        )

    def published(self) -> Floats:
        """The paper's estimates for this variant, with the shares scaled to these types."""
        estimates = PUBLISHED[self.variant]
        table = np.array([[*estimates[kind].behaviour, estimates[kind].share] for kind in self.types])
        table[:, SHARE] /= table[:, SHARE].sum()
        return table

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Floats]:
        """By type, game and row, and their slopes by each parameter but the share."""
        work = workspace(len(self.types), len(self.games))
        for kind in range(len(self.types)):
            fill_type(self.tables, kind, parameters, work.log_p, work.slopes)
        return work.log_p[:, :3, : len(self.types)].transpose(2, 0, 1), work.slopes

    def probabilities(self, parameters: Floats) -> Floats:
        return np.exp(self.log_probabilities(parameters)[0])

    def predicted(self, parameters: Floats) -> Floats:
        """The chance of each row of each game, for a subject drawn from the population."""
        return np.einsum("t,tgj->gj", parameters[:, SHARE], self.probabilities(parameters))

    def log_likelihood(self, parameters: Floats, choices: Choices) -> float:
        return float(logsumexp(self.joint(parameters, choices), axis=1).sum())

    def posterior(self, parameters: Floats, choices: Choices) -> Floats:
        return softmax(self.joint(parameters, choices), axis=1)

    def simulate(self, parameters: Floats, answered: NDArray[np.bool_], rng: np.random.Generator) -> Choices:
        """Footnote 11: a type for each subject, and then a choice in each game that they answered."""
        kinds = rng.choice(len(self.types), len(answered), p=parameters[:, SHARE])
        below = self.probabilities(parameters).cumsum(axis=2)[kinds, :, :2]
        drawn = (rng.random(answered.shape)[..., None] > below).sum(axis=2)
        return np.where(answered, drawn, UNANSWERED).astype(np.uint8)

    def climb(self, start: Floats, choices: Choices, tolerance: float) -> "Optimum":
        parameters = np.clip(start, self.low, self.high)
        choices = np.ascontiguousarray(choices)
        value, converged = climb(self.tables, choices, parameters, self.low, self.high, tolerance)
        total = parameters[:, SHARE].sum()
        parameters[:, SHARE] /= total
        return Optimum(parameters, float(value + len(choices) * (total - 1 - math.log(total))), converged)

    def joint(self, parameters: Floats, choices: Choices) -> Floats:
        """The log probability of each subject's choices together with each type."""
        own = indicators(choices) @ self.log_probabilities(parameters)[0].reshape(len(self.types), -1).T
        with np.errstate(divide="ignore"):
            return own + np.log(parameters[:, SHARE])

    def _limits(self, side: int) -> Floats:
        bounds = self.bounds or BOUNDS
        table = np.array([[*Behaviour(epsilon=float(kind != "nash")), side] for kind in self.types], dtype=float)
        for row, kind in zip(table, self.types, strict=True):
            for column, parameter in enumerate(Behaviour._fields):
                if (name := paper_name(kind, parameter)) in bounds:
                    row[column] = bounds[name][side]
            if self.variant == "errors":
                row[SIGMA] = 0
            elif self.variant == "priors" and paper_name(kind, "sigma") in bounds:
                row[GAMMA] = bounds[paper_name(kind, "gamma")][1]
        return table


@dataclass(frozen=True, eq=False)
class Optimum:
    parameters: Floats
    log_likelihood: float
    converged: bool
    chains: int = 1
    chains_at_best: int = 1


def indicators(choices: Choices) -> Floats:
    """A row for each subject, with a 1 for each game's chosen row."""
    return (choices[..., None] == np.arange(3)).reshape(len(choices), -1).astype(float)


def paper_name(kind: str, parameter: str) -> str:
    return f"{'alpha' if parameter == 'share' else parameter}_{TYPES.index(kind)}"


def chosen_types(names: Sequence[str]) -> tuple[str, ...]:
    listed = [part for name in names for part in name.split(",")]
    wanted = [str(name).strip().casefold().replace("_", "-").replace(" ", "-") for name in listed]
    if unknown := [name for name in wanted if name not in TYPES] or ([] if wanted else [""]):
        raise InputError(f"There is no archetype {unknown[0]!r}. Choose from: {', '.join(TYPES)}.")
    return tuple(kind for kind in TYPES if kind in wanted)


def chosen_bounds(given: Bounds) -> Bounds:
    """The defaults, overridden. A name without a number, such as gamma, stands for that parameter of every type."""
    bounds = dict(BOUNDS)
    for name in sorted(given, key=len):
        matches = [known for known in BOUNDS if name.casefold() in (known, known.partition("_")[0])]
        if not matches:
            raise InputError(f"There is no parameter {name!r} to bound. {suggestion(name, BOUNDS)}")
        low, high = given[name]
        most = 1 if matches[0].startswith("epsilon") else LARGEST_BOUND
        if not 0 <= low <= high <= most:
            raise InputError(f"The bounds of {name} must lie from 0 to {most:g}, with the lower one first.")
        if matches[0].startswith("sigma") and low > 0:
            raise InputError(f"The lower bound of {name} must be 0, or computational errors would not be nested.")
        bounds |= dict.fromkeys(matches, (low, high))
    return bounds
