"""The learners against the thesis's own figures."""

import numpy as np
import pytest

from analysis.models.learning.simulation import payoffs
from experiments.tasks.bandit import model
from experiments.tasks.bandit.rules import BanditDesign, Rules

BELIEFS = np.linspace(0, 1, 2001)


def wins_by_enumeration(rules, belief, trials, blue):
    """Expected wins over every path, with `belief` as the joint chance of the path and of green or blue being good."""
    if trials == 0:
        return 0.0
    wins = np.array([rules.win_bad, rules.win_good] if blue else [rules.win_good, rules.win_bad])
    swap = np.array([[1 - rules.reversal, rules.reversal], [rules.reversal, 1 - rules.reversal]])
    later = [swap @ (belief * chance) for chance in (wins, 1 - wins)]
    return belief @ wins + sum(max(wins_by_enumeration(rules, b, trials - 1, c) for c in (0, 1)) for b in later)


@pytest.mark.parametrize("rules", [Rules(), Rules(win_good=1.0, win_bad=0.5, reversal=0.0), Rules(reversal=0.8)])
def test_the_dynamic_programme_agrees_with_enumeration(rules):
    advantage = model.advantage_of_blue(rules, 6, BELIEFS)[0]
    for at in (200, 940, 1000, 1300):
        belief = np.array([1 - BELIEFS[at], BELIEFS[at]])
        green, blue = (wins_by_enumeration(rules, belief, 6, choice) for choice in (0, 1))
        assert advantage[at] == pytest.approx(blue - green, abs=1e-4)


def test_optimal_play_is_myopic_in_every_trial():
    advantage = model.advantage_of_blue(Rules(), 25, BELIEFS)
    assert (advantage[:, :1000] < 0).all()
    assert (advantage[:, 1001:] > 0).all()
    assert model.is_myopic(Rules(), 25)


@pytest.mark.parametrize(
    ("name", "printed", "above"),
    [
        ("bayesian", (5, 12, 17, 22, 29), 0),
        ("nonparametric", (1, 8, 13, 18, 25), 0),
        ("pseudo-bayesian", (2, 9, 14, 19, 26), 0),
        ("reinforcement", (1, 8, 13, 18, 25), 1),
        ("win-stay", (1, 8, 13, 18, 25), 0),
    ],
)
def test_table_2_5(name, printed, above):
    design = BanditDesign()
    wins, quantiles = payoffs(model.PUBLISHED[name](design.game), design, 400_000, seed=1)
    assert (quantiles - above).tolist() == list(printed)
    if name == "bayesian":
        assert round(wins, 3) == 0.584
