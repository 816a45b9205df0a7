"""The fitted rules side by side: what they earn, believe and choose (Tables 2.5 to 2.8)."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from analysis.core.mixture.component import Integers
from analysis.core.results import Result
from analysis.models.gaze_beliefs.estimates import Tables
from analysis.models.learning.likelihoods import value_leads
from analysis.models.learning.simulation import QUANTILES, payoffs
from analysis.models.shared.bandit_trials import EVENTS, Trials, bayesian_beliefs
from experiments.tasks.bandit import model
from experiments.tasks.bandit.rules import BanditDesign

SIMULATED_TRIALS = 1_000_000  # for each rule
THESIS_SHARES = (0.45, 0.10, 0.45)  # of green, unsure and blue beliefs


def compare(
    trials: Trials, design: BanditDesign, learning: Result, gaze: Result | None, seed: int
) -> dict[str, pd.DataFrame]:
    """Beliefs are cut into three levels in the shares of those from gaze, or else of the thesis's."""
    rules = design.game
    fitted = {fit.name: {str(name): v for name, v in fit.parameters["estimate"].items()} for fit in learning.fits}
    smoothed = replace(model.PseudoBayesian(rules), **fitted["pseudo-bayesian"])
    reinforced = model.Reinforcement(**fitted["reinforcement"])
    learners: dict[str, model.Learner] = {
        "optimal": model.Bayesian(rules),
        "bayesian": model.Bayesian(rules, **fitted["bayesian"]),
        "pseudo-bayesian": smoothed,
        "reinforcement": reinforced,
        "win-stay": model.WinStay(**fitted["win-stay"]),
    }
    shares = np.array(THESIS_SHARES)
    if gaze:
        tables = Tables.of(gaze.best.parameters["estimate"].to_numpy()).filled()
        learners["nonparametric"] = model.Nonparametric(tables.p_blue, tables.p_next)
        shares = np.bincount(gaze.checks["beliefs"]["belief"] - 1, minlength=3) / len(trials)

    beliefs = bayesian_beliefs(trials, rules)
    leads = value_leads(trials.first, trials.blue, trials.win, reinforced.alpha_win, reinforced.alpha_loss)[0]
    measures = {"bayesian": beliefs, "reinforcement": leads}
    levels = {name: three_levels(values, shares) for name, values in measures.items()}
    chances = {
        "optimal": (levels["bayesian"], learners["optimal"].chance_of_blue(beliefs)),
        "pseudo-bayesian": (levels["bayesian"], smoothed.chance_of_blue(beliefs)),
        "reinforcement": (levels["reinforcement"], reinforced.chance_of_blue(np.column_stack([0 * leads, leads]))),
    }
    choice_rules = {name: pd.Series(chance).groupby(level + 1).mean() for name, (level, chance) in chances.items()}
    summary = pd.DataFrame(measures).describe(percentiles=[1 / 3, 0.5, 2 / 3]).T.iloc[:, [1, 2, 4, 5, 6]]
    summary = summary.set_axis(["mean", "sd", "p33", "median", "p67"], axis=1)
    return {
        "payoffs": _payoffs(learners, design, seed),
        "belief_shares": pd.DataFrame({"belief": [1, 2, 3], "share": shares}),
        "belief_summary": summary.reset_index(names="rule"),
        "updating": _updating(trials, levels),
        "choice_rules": pd.DataFrame(choice_rules, index=[1, 2, 3]).reset_index(names="belief"),
    }


def three_levels(values: model.Floats, shares: model.Floats) -> Integers:
    """Equal values keep one level, so the shares are met only as nearly as ties allow."""
    ranks = (pd.Series(values.round(12)).rank().to_numpy() - 0.5) / len(values)
    return np.searchsorted(shares.cumsum()[:2], ranks)


def _payoffs(learners: Mapping[str, model.Learner], design: BanditDesign, seed: int) -> pd.DataFrame:
    played = {name: payoffs(each, design, SIMULATED_TRIALS // design.trials, seed) for name, each in learners.items()}
    rows = [(name, wins, *quantiles) for name, (wins, quantiles) in played.items()]
    return pd.DataFrame(rows, columns=["rule", "wins", *(f"p{100 * share:.0f}" for share in QUANTILES)])


def _updating(trials: Trials, levels: Mapping[str, Integers]) -> pd.DataFrame:
    later, rows = np.flatnonzero(trials.follows), []
    for (rule, level), (event, (blue, win)) in product(levels.items(), EVENTS.items()):
        at = later[(trials.blue[later - 1] == blue) & (trials.win[later - 1] == win)]
        counts = np.bincount(3 * level[at] + level[at - 1], minlength=9).reshape(3, 3)
        shares = counts / np.where(counts.any(axis=0), counts.sum(axis=0), np.nan)
        rows += [(rule, event, now + 1, to + 1, shares[to, now]) for to, now in product(range(3), repeat=2)]
    return pd.DataFrame(rows, columns=["rule", "after", "belief", "next", "probability"])
