"""Choices simulated straight from rules, without a session: for checking the estimator."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.models.decision_rules.panel import read_panel
from analysis.models.decision_rules.posterior import evaluate
from analysis.models.decision_rules.prior import Prior, make_target
from analysis.models.decision_rules.sampler import Sampler
from experiments.tables.reading import from_frame
from experiments.tasks.investment.model import PUBLISHED, Rule, centres_1, polynomial_rule, published_rule
from experiments.tasks.investment.rules import Rules


def simulate_choices(
    rules: Rules, types: Sequence[Rule], shares: Sequence[float], subjects: int, rng: np.random.Generator
) -> pd.DataFrame:
    """One game for each subject. `true_type` counts from 0."""
    kind = rng.choice(len(types), subjects, p=np.array(shares) / sum(shares))
    ones, after_2 = np.zeros(subjects, int), np.zeros(subjects, int)
    rounds = []
    for played in range(rules.rounds):
        draw_1, draw_2 = rng.integers(-rules.spread, rules.spread + 1, (2, subjects))
        payoff_1 = np.maximum(0, centres_1(rules)[ones, after_2] + draw_1)
        payoff_2 = np.maximum(0, rules.base_2 + draw_2)
        chances = [rule.chance_of_1(ones, played - ones, payoff_1 - payoff_2) for rule in types]
        chose_1 = rng.random(subjects) < np.choose(kind, chances)
        columns = {"subject": np.arange(1, subjects + 1), "round": played + 1, "draw_1": draw_1, "draw_2": draw_2}
        columns |= {"payoff_1": payoff_1, "payoff_2": payoff_2, "choice": 2 - chose_1, "true_type": kind}
        rounds.append(pd.DataFrame(columns))
        ones, after_2 = ones + chose_1, 1 - chose_1
    return pd.concat(rounds).sort_values(["subject", "round"], ignore_index=True)


def simulate_published(subjects: int, seed: int, names: Sequence[str] = tuple(PUBLISHED)) -> pd.DataFrame:
    """A sample from the rules and shares of the paper's Table 2."""
    types = [published_rule(Rules(), name) for name in names]
    shares = [PUBLISHED[name][2] for name in names]
    return simulate_choices(Rules(), types, shares, subjects, np.random.default_rng(seed))


def calibration_ranks(prior: Prior, types: int, subjects: int, seed: int) -> dict[str, float]:
    """One replicate of simulation-based calibration (Talts and others 2018).

    Parameters are drawn from the prior and data from them. If the sampler is right, the share of its
    draws below the true value is uniform across replicates, for any quantity that ignores the labels.
    """
    rng, rules = np.random.default_rng(seed), Rules()
    truth = prior.draw(3, types, rng)
    played = [polynomial_rule(rules, block[:-2], float(np.exp(block[-2]))) for block in truth]
    choices = simulate_choices(rules, played, np.exp(truth[:, -1]).tolist(), subjects, rng)
    target = make_target(read_panel(from_frame(choices), rules), 3, prior)
    draws = Sampler(target, types, rng).run(attempts=2).states.reshape(-1, *truth.shape)
    states = np.concatenate([truth[None], draws])
    states = np.take_along_axis(states, np.argsort(states[..., -2])[..., None], axis=1)
    quantities = {
        "smallest sigma": states[:, 0, -2],
        "largest sigma": states[:, -1, -2],
        "share of the most precise type": np.exp(states[:, 0, -1]) / np.exp(states[..., -1]).sum(axis=1),
        "pi_0 of the most precise type": states[:, 0, 0],
        "pi_3 of the noisiest type": states[:, -1, 3],
        "log-likelihood": evaluate(target, states[None])[0][0, :, 0].round(6),
    }
    return {
        name: float((values[1:] < values[0]).mean() + rng.random() * (values[1:] == values[0]).mean())
        for name, values in quantities.items()
    }
