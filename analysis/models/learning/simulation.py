"""Many blocks played at once by one learner, for its payoffs (Table 2.5)."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.polynomial import polypow

from experiments.tasks.bandit.model import Flags, Floats, Learner, State
from experiments.tasks.bandit.rules import BanditDesign

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def play_blocks(
    learner: Learner, design: BanditDesign, blocks: int, random: np.random.Generator
) -> Iterator[tuple[State, Flags, Flags]]:
    rules, state = design.game, learner.start(blocks)
    blue_is_good = random.random(blocks) < 0.5
    for _ in range(design.trials):
        choice, outcome, learning, reversal = random.random((4, blocks))
        blue = choice < learner.chance_of_blue(state)
        win = outcome < np.where(blue == blue_is_good, rules.win_good, rules.win_bad)
        yield state, blue, win
        state = learner.after(state, blue, win, learning)
        blue_is_good ^= reversal < rules.reversal


def payoffs(learner: Learner, design: BanditDesign, blocks: int, seed: int) -> tuple[float, Floats]:
    """The share of trials won, and the QUANTILES of a subject's net winnings.

    Blocks are independent, so a subject's wins are the convolution of those in so many simulated `blocks`.
    """
    wins = np.zeros(blocks, dtype=np.int64)
    for _, _, win in play_blocks(learner, design, blocks, np.random.default_rng(seed)):
        wins += win
    total = polypow(np.bincount(wins) / blocks, design.blocks)
    net = float(design.stake) * (2 * np.searchsorted(total.cumsum(), QUANTILES) - design.blocks * design.trials)
    return float(wins.mean() / design.trials), net.astype(float)
