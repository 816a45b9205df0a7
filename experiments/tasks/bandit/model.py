"""How each kind of learner behaves (Kayaba 2013, appendix A.2). Bots and estimators share these.

A learner works on arrays with one entry for each block that is being played, so one call can serve a single bot or
a whole simulated sample. `blue` is whether blue was chosen, and `u` is a uniform draw.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from experiments.tasks.bandit.rules import Rules

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
State = NDArray[Any]

GREEN, UNSURE, BLUE = 0, 1, 2  # the thesis's belief and gaze levels 1, 2 and 3
TIE = 1e-12


def _columns_to_one(table: list[Any]) -> Floats:
    """The printed columns miss 1 by their rounding."""
    values = np.array(table)
    return values / values.sum(axis=-2, keepdims=True)


# Table 2.3: P(blue | belief), and P(gaze level | belief) with a column for each belief.
P_BLUE = np.array([0.0134, 0.5579, 0.9936])
P_GAZE = _columns_to_one([[0.8639, 0.2189, 0.0599], [0.0815, 0.6311, 0.0980], [0.0546, 0.1499, 0.8421]])
# Table 2.4, as [blue, win, next belief, belief]. The thesis prints the blue panels in reverse order.
P_NEXT = _columns_to_one(
    [
        [
            [[0.5724, 0.3075, 0.1779], [0.0, 0.3138, 0.4002], [0.4276, 0.3787, 0.4219]],
            [[0.8889, 0.6621, 0.8242], [0.0, 0.2702, 0.1758], [0.1111, 0.0678, 0.0]],
        ],
        [
            [[0.6792, 0.5607, 0.4166], [0.1086, 0.2096, 0.0458], [0.2123, 0.2297, 0.5376]],
            [[0.0116, 0.0279, 0.1155], [0.3566, 0.3558, 0.0], [0.6319, 0.6163, 0.8845]],
        ],
    ]
)


class Learner(Protocol):
    def start(self, blocks: int) -> State:
        """The state before a block's first trial."""

    def chance_of_blue(self, state: State) -> Floats: ...

    def after(self, state: State, blue: Flags, win: Flags, u: Floats) -> State: ...

    def level(self, state: State) -> NDArray[np.int64]:
        """GREEN, UNSURE or BLUE: the belief that a simulated subject's gaze follows."""


def drifted(rules: Rules, belief: Floats, trials: int | NDArray[np.int64] = 1) -> Floats:
    """The belief that blue is good, after the chances of a reversal in so many trials."""
    return 0.5 + (belief - 0.5) * (1 - 2 * rules.reversal) ** trials


def next_belief(rules: Rules, belief: Floats, blue: Flags, win: Flags) -> Floats:
    """Equation A.1, for the belief that blue is good. An outcome that it held impossible changes nothing."""
    if_good = np.where(win, rules.win_good, 1 - rules.win_good)
    if_bad = np.where(win, rules.win_bad, 1 - rules.win_bad)
    for_blue = belief * np.where(blue, if_good, if_bad)
    total = for_blue + (1 - belief) * np.where(blue, if_bad, if_good)
    return drifted(rules, np.where(total > 0, for_blue / np.where(total > 0, total, 1), belief))


def advantage_of_blue(rules: Rules, trials: int, beliefs: Floats) -> Floats:
    """Equations A.2 and A.3 on a rising grid of beliefs from 0 to 1, with a row for each trial.

    Each entry is how many more wins are expected from blue now than from green, with optimal play afterwards.
    """
    blue = np.array([[False], [True]])
    chosen_is_good = np.where(blue, beliefs, 1 - beliefs)
    wins = rules.win_bad + (rules.win_good - rules.win_bad) * chosen_is_good
    if_won, if_lost = (next_belief(rules, beliefs, blue, np.array(win)) for win in (True, False))
    value, advantage = np.zeros(len(beliefs)), np.empty((trials, len(beliefs)))
    for trial in reversed(range(trials)):
        worth = wins * (1 + np.interp(if_won, beliefs, value)) + (1 - wins) * np.interp(if_lost, beliefs, value)
        value, advantage[trial] = worth.max(axis=0), worth[1] - worth[0]
    return advantage


def is_myopic(rules: Rules, trials: int) -> bool:
    """Whether taking the likelier machine is optimal at every belief and trial (Figure 2.2)."""
    beliefs = np.linspace(0, 1, 2001)
    return bool((advantage_of_blue(rules, trials, beliefs) * np.sign(beliefs - 0.5) > -1e-9).all())


def pick(columns: Floats, u: Floats) -> NDArray[np.int64]:
    """Draw a level from each row of probabilities."""
    return (u[:, None] > np.cumsum(columns, axis=1)[:, :-1]).sum(axis=1)


def _logistic(value: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(value / 2)


def _level(leaning: Floats, unsure: float) -> NDArray[np.int64]:
    return np.where(np.abs(leaning) <= unsure, UNSURE, np.where(leaning > 0, BLUE, GREEN))


@dataclass(frozen=True)
class Bayesian:
    """Appendix A.1: the likelier machine, or a coin on a tie. With chance `lapse` it is a coin anyway."""

    rules: Rules
    lapse: float = 0.0

    def start(self, blocks: int) -> State:
        return np.full(blocks, 0.5)

    def chance_of_blue(self, state: State) -> Floats:
        return 0.5 + (1 - self.lapse) * (_level(state - 0.5, TIE) - UNSURE) / 2

    def after(self, state: State, blue: Flags, win: Flags, u: Floats) -> State:
        return next_belief(self.rules, state, blue, win)

    def level(self, state: State) -> NDArray[np.int64]:
        return _level(state - 0.5, 0.03)


@dataclass(frozen=True)
class PseudoBayesian(Bayesian):
    """Equation A.10: Bayes's beliefs, and a softmax choice between them."""

    tau: float = 0.2176

    def chance_of_blue(self, state: State) -> Floats:
        return _logistic((2 * state - 1) / self.tau)


@dataclass(frozen=True)
class Reinforcement:
    """Equations A.5 to A.9. The state holds green's and blue's values, which start at 0; rewards are ±0.5."""

    tau: float = 0.2729
    alpha_win: float = 0.7549
    alpha_loss: float = 0.3333

    def start(self, blocks: int) -> State:
        return np.zeros((blocks, 2))

    def chance_of_blue(self, state: State) -> Floats:
        return _logistic((state[:, 1] - state[:, 0]) / self.tau)

    def after(self, state: State, blue: Flags, win: Flags, u: Floats) -> State:
        rate = np.where(win, self.alpha_win, self.alpha_loss)[:, None]
        chosen = np.column_stack([~blue, blue])
        return state + chosen * rate * (np.where(win, 0.5, -0.5)[:, None] - state)

    def level(self, state: State) -> NDArray[np.int64]:
        return _level(state[:, 1] - state[:, 0], 0.05)


@dataclass(frozen=True)
class WinStay:
    """Appendix A.2.5: leaves a winner with chance `delta`, and keeps a loser with chance `epsilon`."""

    delta: float = 0.1268
    epsilon: float = 0.4994

    def start(self, blocks: int) -> State:
        return np.full(blocks, 0.5)

    def chance_of_blue(self, state: State) -> Floats:
        return state

    def after(self, state: State, blue: Flags, win: Flags, u: Floats) -> State:
        stay = np.where(win, 1 - self.delta, self.epsilon)
        return np.where(blue, stay, 1 - stay)

    def level(self, state: State) -> NDArray[np.int64]:
        return _level(state - 0.5, 0.05)


@dataclass(frozen=True, eq=False)
class Nonparametric:
    """Section 2.3: three levels of belief, which move at random. A block starts unsure (appendix A.2.1)."""

    p_blue: Floats
    p_next: Floats

    def start(self, blocks: int) -> State:
        return np.full(blocks, UNSURE)

    def chance_of_blue(self, state: State) -> Floats:
        return self.p_blue[state]

    def after(self, state: State, blue: Flags, win: Flags, u: Floats) -> State:
        return pick(self.p_next[blue.astype(int), win.astype(int), :, state], u)

    def level(self, state: State) -> NDArray[np.int64]:
        return state


# Each learner with the thesis's estimates.
PUBLISHED: dict[str, Callable[[Rules], Learner]] = {
    "bayesian": Bayesian,
    "pseudo-bayesian": PseudoBayesian,
    "reinforcement": lambda _: Reinforcement(),
    "win-stay": lambda _: WinStay(),
    "nonparametric": lambda _: Nonparametric(P_BLUE, P_NEXT),
}
