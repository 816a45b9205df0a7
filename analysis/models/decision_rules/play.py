"""Sets what subjects did beside optimal play and the fitted rules: the paper's Table 3 and Figures 1 to 4."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.mixture.component import Integers
from analysis.models.decision_rules.classify import Typing
from analysis.models.decision_rules.panel import Panel
from experiments.tasks.investment import model
from experiments.tasks.investment.rules import Rules

CLEARLY_BETTER = 5  # a likelihood ratio


def subject_table(panel: Panel, rules: Rules, typing: Typing) -> pd.DataFrame:
    """Each subject's type, and what their choices cost them, per game.

    `loss` compares whole games with optimal play on the same draws, and is part luck. `expected_loss`
    adds up how much worse each choice was than the optimal one, given what the subject knew then.
    """
    optimal = model.optimal_rule(rules)
    regret = panel.regret(rules)
    whole = np.bincount(panel.game)[panel.game] == rules.rounds
    optimal_points = np.full(len(whole), np.nan)
    if panel.draws is not None and whole.any():
        optimal_points[whole] = model.play_draws(rules, optimal, _by_game(panel.draws, whole, rules))[0].ravel()
    games = panel.per_subject(panel.round == 1)
    last_bonus = panel.chose_1 & (panel.ones == rules.bonus_to)
    table = pd.DataFrame(
        {
            "subject": panel.subjects,
            "type": np.array(typing.names)[typing.assigned],
            "probability": typing.fit.membership.max(axis=1).to_numpy(),
            "closer_to": _closer_benchmark(panel, rules, typing),
            "choices": np.bincount(panel.subject),
            "choices_of_1": panel.per_subject(panel.chose_1) / games,
            "bonus_completed": panel.per_subject(last_bonus) / games
            if rules.bonus and rules.bonus_to < rules.rounds
            else np.nan,
            "points": panel.per_subject(panel.points) / games,
            "optimal_points": panel.per_subject(optimal_points) / games,
            "mistakes": panel.per_subject(regret > 0) / games,
            "expected_loss": panel.per_subject(regret) / games,
        }
    )
    return table.assign(loss=table["optimal_points"] - table["points"])


def benchmark_table(panel: Panel, rules: Rules) -> pd.DataFrame:
    """If everybody followed one fixed rule. With nothing to estimate, its likelihood is its evidence."""
    rows = [(name, panel.log_likelihood(rule).sum()) for name, rule in _benchmarks(rules).items()]
    return pd.DataFrame(rows, columns=["play", "log_evidence"])


def _benchmarks(rules: Rules) -> dict[str, model.Rule]:
    sigma = 200 * rules.scale  # as precise as the published near-rational type
    return {
        "optimal": replace(model.optimal_rule(rules), sigma=sigma),
        "myopic": replace(model.myopic_rule(rules), sigma=sigma),
        "random": model.random_rule(rules),
    }


def _closer_benchmark(panel: Panel, rules: Rules, typing: Typing) -> list[str | None]:
    """Optimal, myopic or random play, for subjects whom it describes clearly better than any type does.

    Type probabilities only compare the types with each other. A flawless subject who postpones the
    bonus, which no precise type may do, would otherwise pass for the noisiest type without remark.
    """
    benchmarks = _benchmarks(rules)
    by_type = np.max([panel.log_likelihood(rule) for rule in typing.rules], axis=0)
    lead = np.array([panel.log_likelihood(rule) for rule in benchmarks.values()]) - by_type
    return [list(benchmarks)[own.argmax()] if own.max() > np.log(CLEARLY_BETTER) else None for own in lead.T]


def type_table(subjects: pd.DataFrame, typing: Typing, rules: Rules) -> pd.DataFrame:
    """Table 3, over subjects who finished their game."""
    rows = []
    for name in typing.names:
        assigned = subjects[subjects["type"] == name]
        own = assigned[assigned["choices"] % rules.rounds == 0]
        rows.append(
            {
                "type": name,
                "subjects": len(assigned),
                "points": own["points"].mean(),
                "points_sd": own["points"].std(),
                "optimal_points": own["optimal_points"].mean(),
                "loss_share": own["loss"].mean() / own["optimal_points"].mean(),
                "expected_loss": own["expected_loss"].mean(),
                "at_least_optimal": int((own["loss"] <= 0).sum()) if own["loss"].notna().any() else np.nan,
                "choices_of_1": own["choices_of_1"].mean(),
                "bonus_completed": own["bonus_completed"].mean(),
            }
        )
    return pd.DataFrame(rows)


def round_table(panel: Panel, rules: Rules, typing: Typing) -> pd.DataFrame:
    """The share choosing 1 in each round of the whole games: actual, and by each rule on the same draws."""
    whole = np.bincount(panel.game)[panel.game] == rules.rounds
    if panel.draws is None or not whole.any():
        return pd.DataFrame(columns=["subjects", "series", "round", "share_of_1"])
    draws = _by_game(panel.draws, whole, rules)
    actual = panel.chose_1[whole].reshape(-1, rules.rounds)
    assigned = typing.assigned[panel.subject[whole][:: rules.rounds]]
    by_rule = np.array([model.play_draws(rules, rule, draws)[1] for rule in typing.rules])
    fitted = by_rule[assigned, np.arange(len(assigned))]
    series = {
        ("all", "actual"): actual,
        ("all", "fitted"): fitted,
        ("all", "optimal"): model.play_draws(rules, model.optimal_rule(rules), draws)[1],
        ("all", "myopic play"): model.play_draws(rules, model.myopic_rule(rules), draws)[1],
    }
    for k, name in enumerate(typing.names):
        series["all", name] = by_rule[k]
        if (assigned == k).any():
            series[name, "actual"], series[name, "fitted"] = actual[assigned == k], fitted[assigned == k]
    rows = [
        (*key, number, share) for key, games in series.items() for number, share in enumerate(games.mean(axis=0), 1)
    ]
    return pd.DataFrame(rows, columns=["subjects", "series", "round", "share_of_1"])


def differential_table(panel: Panel, rules: Rules, typing: Typing) -> pd.DataFrame:
    """Each type's reservation differential in four rounds (1, 5, 9 and 13 of 15), with 95% intervals."""
    optimal = model.optimal_rule(rules).differential
    rows = []
    for played in sorted({round(rules.rounds * step * 4 / 15) for step in range(4)} & set(range(rules.rounds))):
        for k, (name, rule) in enumerate(zip(typing.names, typing.rules, strict=True)):
            here = (panel.round == played + 1) & (typing.assigned[panel.subject] == k)
            for ones in range(played + 1):
                state = ones, played - ones
                low = high = np.nan
                if typing.coefficient_draws is not None:
                    values = typing.coefficient_draws[:, k] @ model.basis(*state, typing.order)
                    low, high = np.quantile(values, [0.025, 0.975])
                visits = int((panel.ones[here] == ones).sum())
                rows.append((name, played + 1, ones, rule.differential[state], low, high, optimal[state], visits))
    return pd.DataFrame(rows, columns=["type", "round", "ones", "estimate", "low", "high", "optimal", "visits"])


def _by_game(draws: Integers, whole: np.ndarray, rules: Rules) -> Integers:
    return draws[whole].reshape(-1, rules.rounds, 2)
