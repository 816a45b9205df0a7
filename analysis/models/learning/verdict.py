"""The verdict on learning rules: every subject follows one, with parameters of their own and a few lapses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import named
from analysis.core.verdict.cloud import ChoiceScores, Kind, logistic
from analysis.models.learning.likelihoods import NAMES
from analysis.models.shared.bandit_trials import Trials, bayesian_beliefs, steps
from experiments.tasks.bandit.model import Bayesian
from experiments.tasks.bandit.rules import Rules

LAPSES = logistic(0.01, 1.5, high=0.3)


def _habit(z: Floats) -> Floats:
    """The log odds that repeating the last choice gains. Most have none; without it, those who do pass for win-stay."""
    return 0.9 * (z - 0.3).clip(min=0)


def judge(trials: Trials, rules: Rules, seed: int, *, checked: bool = True) -> Verdict:
    # A longer series has a sharper likelihood, and needs a finer cloud.
    size = int(np.clip(16 * np.bincount(trials.subject).mean(), 2048, 8192))
    rates = {"alpha_win": logistic(0.6, 1.3), "alpha_loss": logistic(0.4, 1.3)}
    kinds = [
        Kind.over(NAMES[0], 48, {"lapse": logistic(0.07, 1.6, high=0.7)}),
        Kind.over(NAMES[1], 384, {"tau": logistic(0.24, 0.8, 0.03, 1.5), "habit": _habit}, lapse=LAPSES),
        Kind.over(NAMES[2], size, {"tau": logistic(0.25, 0.8, 0.01, 1.5), **rates, "habit": _habit}, lapse=LAPSES),
        Kind.over(NAMES[3], 768, {"delta": logistic(0.12, 1.3, high=0.45), "epsilon": logistic(0.42, 1.2, high=0.85)}),
    ]
    either = logistic(0.5, 2.5)
    outsiders = [
        Kind("chooses at random"),
        Kind.over("pays no heed to wins and losses", 256, {"green": either, "blue": either}),
        Kind.over(
            "leaves winners and keeps losers",
            64,
            {"delta": logistic(0.8, 1.5, 0.5), "epsilon": logistic(0.8, 1.5, 0.5)},
        ),
    ]
    learners = Learners(trials, bayesian_beliefs(trials, rules), rules, [*kinds, *outsiders])
    won, stayed = np.roll(trials.win, 1), trials.blue == np.roll(trials.blue, 1)
    space = {
        f"share of stays after a {name}": trials.per_subject(stayed & after) / trials.per_subject(after).clip(min=1)
        for name, after in (("win", trials.follows & won), ("loss", trials.follows & ~won))
    }
    frame = pd.DataFrame(space, list(trials.subjects))
    return named.judge(
        named.Candidates(trials.subjects, kinds, outsiders, ChoiceScores(learners.positions), frame),
        seed,
        checked=checked,
    )


@dataclass(frozen=True, eq=False)
class Learners:
    trials: Trials
    beliefs: Floats
    rules: Rules
    kinds: list[Kind]

    def positions(self, subject: int) -> tuple[Floats, Integers]:
        trials, belief = self.trials.of(subject), self.beliefs[self.trials.subject == subject][:, None]
        bayesian, smoothed, reinforced, staying, _, heedless, contrary = self.kinds
        was_blue, won = np.roll(trials.blue, 1)[:, None], np.roll(trials.win, 1)[:, None]
        last = ((2 * was_blue - 1) * ~trials.first[:, None]).astype(np.float32)

        def staying_with(chance: Floats) -> Floats:
            return np.where(trials.first[:, None], 0.5, np.where(was_blue, chance, 1 - chance))

        chances = [
            0.5 + (1 - bayesian["lapse"]) * (Bayesian(self.rules).chance_of_blue(belief) - 0.5),
            _softly(2 * belief - 1, last, smoothed),
            _softly(_leads(trials, reinforced), last, reinforced),
            staying_with(np.where(won, 1 - staying["delta"], staying["epsilon"])),
            np.full_like(belief, 0.5),
            staying_with(np.where(was_blue, heedless["blue"], heedless["green"])),
            staying_with(np.where(won, 1 - contrary["delta"], contrary["epsilon"])),
        ]
        blue = np.concatenate(chances, axis=1, dtype=np.float32).clip(1e-5, 1 - 1e-5)
        return np.stack([1 - blue, blue], axis=1), np.eye(2, dtype=np.int64)[trials.blue.astype(int)]


def _softly(lead: np.ndarray, last: np.ndarray, kind: Kind) -> Floats:
    sharpness, habit, reach = np.array([0.5 / kind["tau"], kind["habit"] / 2, (1 - kind["lapse"]) / 2], np.float32)
    return 0.5 + reach * np.tanh(lead * sharpness + last * habit)


def _leads(trials: Trials, kind: Kind) -> np.ndarray:
    """Equations A.5 and A.6 at every point of the cloud: blue's value less green's, before each choice."""
    rates = np.array([kind["alpha_loss"], kind["alpha_win"]], dtype=np.float32)
    values = np.zeros((len(trials), 2, len(kind)), dtype=np.float32)
    for at in steps(trials.first):
        chosen, won = trials.blue[at - 1].astype(int), trials.win[at - 1].astype(int)
        values[at] = values[at - 1]
        values[at, chosen] += rates[won] * ((won - 0.5).astype(np.float32)[:, None] - values[at, chosen])
    return values[:, 1] - values[:, 0]
