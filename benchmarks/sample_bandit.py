"""Bandit choices and gaze simulated straight from a learner, without a session: for checking the estimators."""

import numpy as np
import pandas as pd

from analysis.core.mixture.component import Integers
from analysis.models.learning.simulation import play_blocks
from analysis.models.shared.bandit_trials import Trials
from experiments.tasks.bandit.model import P_GAZE, Learner, pick
from experiments.tasks.bandit.rules import BanditDesign


def simulate(learner: Learner, design: BanditDesign, subjects: int, seed: int) -> tuple[Trials, Integers, Integers]:
    """Simulated trials, with the level of belief in each, and a level of gaze that follows it as in Table 2.3."""
    random = np.random.default_rng(seed)
    played = [(learner.level(s), b, w) for s, b, w in play_blocks(learner, design, subjects * design.blocks, random)]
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
