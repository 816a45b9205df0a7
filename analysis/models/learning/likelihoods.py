"""The likelihood of each learning rule, with its gradient and its maximum."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.optimize import Bounds, minimize

from analysis.core.compiling import decorators
from analysis.models.shared.bandit_trials import Trials, bayesian_beliefs
from experiments.tasks.bandit.model import Bayesian, Flags, Floats
from experiments.tasks.bandit.rules import Rules

NAMES = ("bayesian", "pseudo-bayesian", "reinforcement", "win-stay")
TAU_RANGE = (0.01, 100.0)  # from choice without noise to a coin, for all that data can tell
SHIFT = 0.05  # lets a rate of zero have a logarithm
LEAST_CHANCE = 1e-12  # keeps a rule without noise finite on the subjects who do not follow it

compiled, _ = decorators()


class Rule(ABC):
    """A rule bound to its data. Where `names` has tau, the vectors here hold 1/tau, in which a logit is concave."""

    names: ClassVar[tuple[str, ...]]
    starts: ClassVar[Sequence[Sequence[float]]]

    @property
    def bounds(self) -> Floats:
        return np.array([TAU_RANGE if name == "tau" else (0, 1) for name in self.names], dtype=float).T

    @abstractmethod
    def evaluate(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each subject's log-likelihood and gradient."""

    @abstractmethod
    def climb(self, start: Floats, weights: Floats) -> tuple[Floats, bool]:
        """The nearest maximum with subjects so weighted, and whether the search converged."""

    def maximise(self, weights: Floats) -> tuple[Floats, bool]:
        found = [self.climb(np.array(start, dtype=float), weights) for start in self.starts]
        return max(found, key=lambda pair: weights @ self.evaluate(pair[0])[0])


class Counted(Rule):
    """Each parameter, times `scale`, is the chance of an event. Choices that are at risk of none are coin tosses."""

    scale = 1.0

    def __init__(self, trials: Trials, at_risk: Sequence[Flags], event: Flags) -> None:
        self._yes = np.column_stack([trials.per_subject(risk & event) for risk in at_risk])
        self._no = np.column_stack([trials.per_subject(risk & ~event) for risk in at_risk])
        self._tosses = np.log(0.5) * trials.per_subject(~np.any(at_risk, axis=0))

    def evaluate(self, parameters: Floats) -> tuple[Floats, Floats]:
        chance = (self.scale * parameters).clip(LEAST_CHANCE, 1 - LEAST_CHANCE)
        log_likelihood = self._tosses + self._yes @ np.log(chance) + self._no @ np.log1p(-chance)
        return log_likelihood, self.scale * (self._yes / chance - self._no / (1 - chance))

    def climb(self, start: Floats, weights: Floats) -> tuple[Floats, bool]:
        cases = self.scale * weights @ (self._yes + self._no)
        return np.divide(weights @ self._yes, cases, out=start.copy(), where=cases > 0).clip(0, 1), True


class Lapsing(Counted):
    """The optimal learner tosses a coin on a tie, and on a lapse, half of which go against its belief."""

    names, starts, scale = ("lapse",), [[0.5]], 0.5

    def __init__(self, trials: Trials, rules: Rules, beliefs: Floats) -> None:
        optimal = Bayesian(rules).chance_of_blue(beliefs)
        super().__init__(trials, [optimal != 0.5], trials.blue != optimal)


class Staying(Counted):
    """Delta is the chance of leaving after a win, and epsilon of staying after a loss."""

    names, starts = ("delta", "epsilon"), [[0.5, 0.5]]

    def __init__(self, trials: Trials) -> None:
        won, stayed = np.roll(trials.win, 1), trials.blue == np.roll(trials.blue, 1)
        super().__init__(trials, [~trials.first & won, ~trials.first & ~won], stayed != won)


class Softmax(Rule):
    """Blue's chance is logistic in its lead over green, divided by tau."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        self._sign = np.where(trials.blue, 1.0, -1.0)
        self._edges = np.searchsorted(trials.subject, np.arange(len(trials.subjects)))
        self._counts = trials.per_subject(np.ones(len(trials)))

    @abstractmethod
    def lead(self, rates: Floats) -> Floats:
        """A row with the lead before each choice, and a row for its derivative by each parameter after tau."""

    def evaluate(self, parameters: Floats) -> tuple[Floats, Floats]:
        slopes = self._sign * self.lead(parameters[1:])
        odds_against = np.exp(-parameters[0] * slopes[0])
        slopes[1:] *= parameters[0]
        scores = np.add.reduceat(slopes * (odds_against / (1 + odds_against)), self._edges, axis=1)
        return -np.add.reduceat(np.log1p(odds_against), self._edges), scores.T

    def climb(self, start: Floats, weights: Floats) -> tuple[Floats, bool]:
        """In logarithms, where the ridge of slow learning and sharp choice is nearly straight."""
        weights = weights / (weights @ self._counts)
        low, high = self.bounds
        point, *box = np.log(np.array([start, low, high]) + SHIFT)

        def natural(point: Floats) -> Floats:
            return np.where(point <= box[0], low, np.where(point >= box[1], high, np.exp(point) - SHIFT))

        def loss(point: Floats) -> tuple[float, Floats]:
            log_likelihood, scores = self.evaluate(natural(point))
            return -float(weights @ log_likelihood), -(weights @ scores) * np.exp(point)

        options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 500}
        for _ in range(3):  # a search that stalls on its own idea of the curvature begins again
            found = minimize(loss, point, method="L-BFGS-B", jac=True, bounds=Bounds(*box), options=options)
            point = found.x
            if converged := bool(np.abs((point - found.jac).clip(*box) - point).max() < 1e-5):
                break
        return natural(point), converged


class Smoothed(Softmax):
    names, starts = ("tau",), [[4.0]]

    def __init__(self, trials: Trials, beliefs: Floats) -> None:
        super().__init__(trials)
        self._lead = 2 * beliefs[None] - 1

    def lead(self, rates: Floats) -> Floats:
        return self._lead


class Reinforced(Softmax):
    names = ("tau", "alpha_win", "alpha_loss")
    # One subject's likelihood often has a second peak, where a rate is tiny and choice is sharp.
    starts = ((4.0, 0.7, 0.3), (100.0, 0.02, 0.08), (100.0, 0.01, 0.6), (2.0, 0.2, 0.9), (10.0, 0.9, 0.01))

    def lead(self, rates: Floats) -> Floats:
        return value_leads(self._trials.first, self._trials.blue, self._trials.win, rates[0], rates[1])


@compiled
def value_leads(first: Flags, blue: Flags, win: Flags, alpha_win: float, alpha_loss: float) -> Floats:
    """Equations A.5 and A.6: blue's value less green's before each choice, and its derivatives by the two rates."""
    leads, values = np.empty((3, len(first))), np.zeros((2, 3))
    for n in range(len(first)):
        for k in range(3):
            if first[n]:
                values[0, k] = values[1, k] = 0.0
            leads[k, n] = values[1, k] - values[0, k]
        chosen = 1 if blue[n] else 0
        rate, reward, own = (alpha_win, 0.5, 1) if win[n] else (alpha_loss, -0.5, 2)
        surprise = reward - values[chosen, 0]
        values[chosen, 0] += rate * surprise
        values[chosen, 1] *= 1 - rate
        values[chosen, 2] *= 1 - rate
        values[chosen, own] += surprise
    return leads


def bind(trials: Trials, rules: Rules, beliefs: Floats | None = None) -> dict[str, Rule]:
    beliefs = bayesian_beliefs(trials, rules) if beliefs is None else beliefs
    bound = (Lapsing(trials, rules, beliefs), Smoothed(trials, beliefs), Reinforced(trials), Staying(trials))
    return dict(zip(NAMES, bound, strict=True))
