"""Simulated people who break the estimators' assumptions: parameters of their own, lapses, and outsiders among them.

They share no code with the estimators or the bots. Every table has a column `truth`: the type, or "outsider".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit, softmax

from experiments.tasks.matrix.model import PUBLISHED
from experiments.tasks.matrix.rules import PAPER_GAMES

Floats = NDArray[np.float64]
Rng = np.random.Generator
OUTSIDER = "outsider"
SHAPES = ("normal", "skewed", "heavy-tailed")
RULES = ("bayesian", "pseudo-bayesian", "reinforcement", "win-stay")
STRATEGIES = ("ALLD", "TFT", "GRIM", "ALLC")
THINKERS = {"level-0": 0.09, "level-1": 0.14, "level-2": 0.09, "nash": 0.18, "worldly": 0.38, "maximax": 0.12}
FOLLOWERS = ("fixed-rate", "all-change", "all-noise", "tells-apart", "steady-rates")


def scatter(rng: Rng, shape: str, *size: int) -> Floats:
    """With a mean of 0 and an SD of 1."""
    if shape == "skewed":
        return (np.exp(0.7 * rng.normal(size=size)) - 1.278) / 1.016
    return rng.standard_t(3, size) / np.sqrt(3) if shape == "heavy-tailed" else rng.normal(size=size)


def learners(rng: Rng, kinds: Sequence[str], shape: str = "normal", blocks: int = 8) -> pd.DataFrame:
    """In the reversal bandit. `belief` is what each one believes of blue, and is 0 for those who hold no beliefs."""
    rows = []
    for subject, kind in enumerate(kinds, 1):
        own, lapse, habit = scatter(rng, shape, 3), rng.uniform(0, 0.06), rng.integers(3)
        tau = (0.27 if kind == "reinforcement" else 0.22) * np.exp(0.35 * own[0])
        rates = expit(logit([0.33, 0.75]) + 0.7 * own[1:])
        stays = expit(logit([0.45, 0.87]) + 0.5 * own[1:])
        for block in range(1, blocks + 1):
            good, belief, values, blue, win = rng.integers(2), 0.5, [0.0, 0.0], 0, 0
            for trial in range(1, 26):
                chance = {
                    "bayesian": 0.5 + 0.5 * np.sign(round(belief - 0.5, 9)) * (1 - expit(-2.5 + 0.8 * own[0])),
                    "pseudo-bayesian": expit((2 * belief - 1) / tau),
                    "reinforcement": expit((values[1] - values[0]) / tau),
                    "win-stay": 0.5 if trial == 1 else stays[win] if blue else 1 - stays[win],
                    OUTSIDER: (0.5, 0.99, 0.99 - 0.98 * blue)[habit],
                }[kind]
                blue = int(rng.random() < (0.5 if rng.random() < lapse else chance))
                win = int(rng.random() < (0.7 if blue == good else 0.4))
                rows.append((subject, block, trial, blue + 1, win - 0.5, (2 * belief - 1) * (kind in RULES[:2]), kind))
                values[blue] += rates[win] * (win - 0.5 - values[blue])
                odds = belief / (1 - belief) * (0.7 / 0.4 if win else 0.3 / 0.6) ** (2 * blue - 1)
                belief = 0.15 + 0.7 * odds / (1 + odds)
                good ^= rng.random() < 0.15
    return pd.DataFrame(rows, columns=["subject", "block", "trial", "choice", "reward", "belief", "truth"])


def with_gaze(rng: Rng, choices: pd.DataFrame, beliefs: float) -> pd.DataFrame:
    """Gaze leans to the choice by an amount of each person's own, which goes with how they choose, and to one side."""
    person = choices["subject"].to_numpy() - 1
    stays = (choices["choice"] == choices["choice"].shift()).groupby(person).mean().to_numpy()
    pull = np.exp(0.5 * rng.normal(size=len(stays)) + 0.5 * (stays - stays.mean()) / stays.std())
    lean = 0.25 * pull[person] * (2 * choices["choice"] - 3) + 0.1 * rng.normal(size=len(stays))[person]
    return choices.assign(
        gaze=np.tanh(lean + beliefs * choices["belief"] + 0.3 * rng.normal(size=len(choices))).round(3)
    )


def thinkers(rng: Rng, kinds: Sequence[str], shape: str = "normal", account: str = "encompassing") -> pd.DataFrame:
    """In the 3x3 games of Haruvy, Stahl and Wilson, around one set of their estimates. Beliefs vary by game."""
    typical = {kind: estimate.behaviour for kind, estimate in PUBLISHED[account].items()}
    rows = []
    for subject, kind in enumerate(kinds, 1):
        own, favourite = np.exp(0.4 * scatter(rng, shape, 4)), rng.integers(3)
        gamma, sigma, mu, _ = np.array(typical.get(kind, (0, 0, 0, 1))) * own
        weight = (
            expit(logit(typical["worldly"].epsilon) + np.log(own[3])) if kind == "worldly" else float(kind != "nash")
        )
        for game in PAPER_GAMES:
            payoffs = np.array(game.payoffs)
            centre = weight * softmax(mu * payoffs.mean(axis=1)) + (1 - weight) * np.array(game.equilibrium)
            noise = rng.normal(size=(400, 3))
            beliefs = centre + sigma * (noise - noise.mean(axis=1, keepdims=True))
            belief = next(iter(beliefs[(beliefs >= 0).all(axis=1)]), centre)
            worth = payoffs.max(axis=1) if kind == "maximax" else payoffs @ belief
            choice = favourite if kind == OUTSIDER else rng.choice(3, p=0.98 * softmax(gamma * worth) + 0.02 / 3)
            rows.append((subject, game.name, "ABC"[choice], kind))
    return pd.DataFrame(rows, columns=["subject", "game", "choice", "truth"])


def strategists(rng: Rng, kinds: Sequence[str], supergames: int = 20) -> pd.DataFrame:
    """In the repeated dilemma, rematched at random, each with an error rate of their own from 1% to 25%."""
    errors, rows = 0.01 * 25 ** rng.random(len(kinds)), []

    def move(player: int, own: list[bool], other: list[bool]) -> bool:
        meant = {"ALLD": False, "ALLC": True, "TFT": not other or other[-1], "GRIM": all(own + other)}
        return bool(meant.get(kinds[player], rng.random() < 0.5) != (rng.random() < errors[player]))

    for supergame in range(1, supergames + 1):
        length = rng.geometric(0.2)
        for pair in rng.permutation(len(kinds)).reshape(-1, 2):
            past: list[list[bool]] = [[], []]
            for number in range(1, length + 1):
                moves = [move(pair[k], past[k], past[1 - k]) for k in (0, 1)]
                for k in (0, 1):
                    past[k].append(moves[k])
                    rows.append((pair[k] + 1, supergame, number, "dc"[moves[k]], "dc"[moves[1 - k]], kinds[pair[k]]))
    return pd.DataFrame(rows, columns=["subject", "supergame", "round", "choice", "other_choice", "truth"])


def followers(rng: Rng, kinds: Sequence[str], shape: str = "normal") -> pd.DataFrame:
    """In the target task, by rules of thumb: one rate for small errors and one for large, in each treatment."""
    typical = {"all-change": (0.9, 0.9, 0.5, 0.5), "all-noise": (0.15, 0.15, 0.65, 0.65)}
    typical |= {"tells-apart": (0.9, 0.2, 0.55, 0.7), "steady-rates": (0.8, 0.3, 0.8, 0.3)}
    rows = []
    for subject, kind in enumerate(kinds, 1):
        own = 0.45 * scatter(rng, shape, 4)
        shared = {"fixed-rate": [0, 0, 0, 0], "steady-rates": [0, 1, 0, 1], "tells-apart": [0, 1, 2, 3]}
        rates = expit(logit(typical.get(kind, (0.6,) * 4)) + own[shared.get(kind, [0, 0, 2, 2])])
        for (k, treatment), run in ((pair, run) for pair in enumerate(("fundamental", "anomaly")) for run in (1, 2)):
            state = robot = rng.uniform(0, 360)
            for trial in range(1, 201):
                heavy, light = rng.normal(0, 23.5 if rng.random() < 0.125 else 0.5), rng.normal(0, 2.5)
                state += (heavy, light)[k]
                target = state + (light, heavy)[k]
                rows.append((subject, treatment, run, trial, target % 360, robot % 360, kind))
                rate = rates[k + 2 * (abs(target - robot) < 12)] + 0.12 * rng.normal()
                robot += (rng.random() if kind == OUTSIDER else min(1, max(0, rate))) * (target - robot)
    return pd.DataFrame(rows, columns=["subject", "treatment", "run", "trial", "target", "robot", "truth"])


def panel(
    rng: Rng, kinds: Sequence[str], shape: str = "normal", choices: int = 80, spread: float = 0.4
) -> pd.DataFrame:
    """Types a and b differ in both slopes. `chose` is a logit's, `probit` a probit's, and `stated` a Tobit's."""
    typical = {"a": (0.0, 2.0, 0.5), "b": (0.0, 0.3, 2.2), "c": (0.0, -1.2, -0.3)}
    parts = []
    for subject, kind in enumerate(kinds, 1):
        own = np.array(typical.get(kind, (0, 0, 0))) + spread * scatter(rng, shape, 3) * [0.6, 1, 1]
        x = rng.normal(size=(choices, 2))
        index, noise = own[0] + x @ own[1:], np.exp(spread * scatter(rng, shape, 1) / 2)
        part: dict[str, Any] = {
            "chose": index + rng.logistic(size=choices) > 0,
            "probit": index + 1.6 * rng.normal(size=choices) > 0,
        }
        part["stated"] = (index + 1.5 * noise * rng.normal(size=choices)).clip(-4, 4).round(2)
        if kind == OUTSIDER:
            chose = rng.random(choices) < rng.choice([0.5, 1.0])
            part = {"chose": chose, "probit": chose, "stated": rng.uniform(-4, 4, choices).round(2)}
        parts.append(pd.DataFrame(part).astype(float).assign(subject=subject, x1=x[:, 0], x2=x[:, 1], truth=kind))
    return pd.concat(parts, ignore_index=True)


INVESTORS = {  # six coefficients and sigma: Houser, Keane and McCabe's three rules, and three others
    "near-rational": (4259, -4, 93, -29, -73, -86, 300),
    "fatalist": (3478, 411, 277, -32, -4, -1, 860),
    "confused": (3712, -429, -447, -17, -3, -103, 2270),
    "myopic": (0, 0, 0, 0, 0, 0, 300),
    "eager": (7000, 0, 0, -30, 0, 0, 900),
    "wary": (1200, 100, 0, 0, 0, 0, 600),
}


def investors(rng: Rng, kinds: Sequence[str], shape: str = "normal", spread: float = 1.0) -> pd.DataFrame:
    """In the investment game. The kind "between" ranges by degrees from the near-rational rule to the fatalist's."""
    rows = []
    for subject, kind in enumerate(kinds, 1):
        own, plan = spread * scatter(rng, shape, 7), rng.integers(3)
        typical = np.array(INVESTORS.get(kind, INVESTORS["myopic"]), float)
        if kind == "between":
            one, other = np.array([INVESTORS["near-rational"], INVESTORS["fatalist"]])
            part = 0.5 + 0.4 * scatter(rng, shape, 1)[0]
            typical = np.append((one + part * (other - one))[:6], one[6] * (other[6] / one[6]) ** part)
        weights = typical[:6] + own[:6] * [400, 40, 40, 3, 3, 6]
        sigma, ones, last = typical[6] * np.exp(0.4 * own[6]), 0, 1
        for played in range(15):
            twos = played - ones
            centre = 3000 + 7500 * (6 <= ones <= 9) - 5000 * (last == 2)
            offers = np.maximum(0, np.array([centre, 4000]) + rng.integers(-5000, 5001, 2))
            terms = 1, 2 * ones + 1, -2 * twos - 1, 3 * ones**2 + 3 * ones + 1, -3 * twos**2 - 3 * twos - 1
            future = weights @ (*terms, -(ones**2) + 2 * ones * twos + twos)
            first = offers[0] - offers[1] + future + sigma * rng.normal() > 0
            last = 2 - int((rng.random() < 0.5, True, played % 2)[plan] if kind == OUTSIDER else first)
            rows.append((subject, played + 1, *offers, last, kind))
            ones += last == 1
    return pd.DataFrame(rows, columns=["subject", "round", "payoff_1", "payoff_2", "choice", "truth"])
