"""Many blocks played at once by one learner, for payoffs (Table 2.5) and for simulated samples."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polypow

from analysis.models.shared.bandit_trials import Integers, Trials
from experiments.tasks.bandit.model import P_GAZE, Flags, Floats, Learner, State, pick
from experiments.tasks.bandit.rules import BanditDesign

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def _play(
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
    for _, _, win in _play(learner, design, blocks, np.random.default_rng(seed)):
        wins += win
    total = polypow(np.bincount(wins) / blocks, design.blocks)
    net = float(design.stake) * (2 * np.searchsorted(total.cumsum(), QUANTILES) - design.blocks * design.trials)
    return float(wins.mean() / design.trials), net.astype(float)


def simulate(learner: Learner, design: BanditDesign, subjects: int, seed: int) -> tuple[Trials, Integers, Integers]:
    """Simulated trials, with the level of belief in each, and a level of gaze that follows it as in Table 2.3."""
    random = np.random.default_rng(seed)
    played = [(learner.level(s), b, w) for s, b, w in _play(learner, design, subjects * design.blocks, random)]
    belief, blue, win = (np.column_stack(columns).ravel() for columns in zip(*played, strict=True))
    subject, block, trial = np.indices((subjects, design.blocks, design.trials)).reshape(3, -1)
    names, rows = tuple(str(n + 1) for n in range(subjects)), np.arange(len(trial))
    trials = Trials(names, subject, block + 1, trial + 1, trial == 0, np.zeros_like(trial), blue, win, rows)
    return trials, belief, pick(P_GAZE.T[belief], random.random(len(belief)))


def simulated_table(learner: Learner, design: BanditDesign, subjects: int, seed: int) -> pd.DataFrame:
    """The same as a table for `fit`. Gaze has three humps, which the usual threshold tells apart."""
    trials, belief, level = simulate(learner, design, subjects, seed)
    blur = np.random.default_rng([seed, 1]).uniform(-0.05, 0.05, len(level))
    columns = {"subject": trials.subject + 1, "block": trials.block, "trial": trials.trial, "choice": trials.blue + 1}
    reward = np.where(trials.win, 1, -1) * float(design.stake)
    return pd.DataFrame(columns | {"reward": reward, "gaze": (0.6 * (level - 1) + blur).round(4), "belief": belief + 1})
