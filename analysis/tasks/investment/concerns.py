"""The checks of section 5.4: are the types luck, lack of effort, or unstable?"""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, stdtr

from analysis.models.decision_rules import LEAST_SUBJECTS
from analysis.models.decision_rules.classify import Typing, best_of, estimate
from analysis.models.decision_rules.model import DEFAULT_TYPES
from analysis.models.decision_rules.panel import Panel, read_panel
from analysis.models.decision_rules.play import subject_table, type_table
from analysis.models.decision_rules.prior import PRIORS
from analysis.models.decision_rules.sensitivity import evidence_table
from analysis.models.shared.binary_choice import BinaryChoice
from analysis.tasks.investment import switching
from experiments.tables.reading import from_frame
from experiments.tasks.investment.rules import Rules

EARLY_ROUNDS = 3


def draws_by_type(panel: Panel, typing: Typing) -> pd.DataFrame:
    """Table 5, and a logit of each type on the first rounds' draws."""
    assert panel.draws is not None
    rows = []
    for k, name in enumerate(typing.names):
        own = panel.draws[typing.assigned[panel.subject] == k]
        if len(own) > 1:
            row: dict[str, object] = {"type": name}
            for label, values in (("draw_1", own[:, 0]), ("draw_2", own[:, 1]), ("difference", own[:, 0] - own[:, 1])):
                row |= {label: values.mean(), f"{label}_p": _p_of_mean(values)}
            rows.append(row | {"early_draws_p": _early_draws_p(panel, typing.assigned == k)})
    return pd.DataFrame(rows)


def _p_of_mean(values: np.ndarray) -> float:
    """Student's test of a mean of zero. `scipy.stats` takes half a second to load."""
    with np.errstate(all="ignore"):
        return float(2 * stdtr(len(values) - 1, -abs(values.mean()) / values.std(ddof=1) * np.sqrt(len(values))))


def _early_draws_p(panel: Panel, is_type: np.ndarray) -> float:
    """The likelihood-ratio test. NaN where either group is too small for six regressors."""
    assert panel.draws is not None
    last = np.flatnonzero(panel.round == EARLY_ROUNDS)
    y = is_type[panel.subject[last]]
    if min(y.sum(), (~y).sum()) < 15:
        return np.nan
    x = np.column_stack([np.ones(len(last)), *(panel.draws[last - back] for back in range(EARLY_ROUNDS))])
    logit, one = (BinaryChoice("logit", x, y, np.zeros(len(y), np.intp), ["all"], [""] * x.shape[1]), np.ones(1))
    full = logit.log_likelihood(logit.improve(logit.start(), one, fully=True))[0]
    return float(chdtrc(x.shape[1] - 1, max(0, 2 * (full - np.log(np.where(y, y.mean(), 1 - y.mean())).sum()))))


def practice_games(practice: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """One row for each finished practice game: subject, day, game and points."""
    games = practice.groupby(["subject", "day", "game"], as_index=False).agg(
        points=("points", "sum"), rounds=("round", "size")
    )
    return games[games["rounds"] == rules.rounds].drop(columns="rounds")


def practice_effort(games: pd.DataFrame, subjects: pd.DataFrame, days: int) -> pd.DataFrame:
    """Table 6. `subjects` must be those whose every day is in the data."""
    counts = pd.DataFrame(
        {
            f"day {day}": games[games["day"] == day]["subject"]
            .value_counts()
            .reindex(subjects["subject"], fill_value=0)
            for day in range(1, days + 1)
        }
    )
    if days > 1:
        counts["both days"] = counts.sum(axis=1)
    groups = {
        **{str(name): own["subject"] for name, own in subjects.groupby("type", sort=False)},
        "all": subjects["subject"],
    }
    return pd.DataFrame(
        {
            "type": name,
            "period": period,
            "subjects": len(members),
            **counts[period].loc[members].agg(["mean", "median", "min", "max"]),
        }
        for name, members in groups.items()
        for period in counts
    )


def practice_earnings(games: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    """Figure 5: mean points in each practice game that more than half of a type played."""
    typed = games.merge(subjects[["subject", "type"]], on="subject")
    means = typed.groupby(["type", "day", "game"], as_index=False).agg(
        points=("points", "mean"), subjects=("points", "size")
    )
    return means[means["subjects"] > subjects["type"].value_counts().reindex(means["type"]).to_numpy() / 2]


def practice_stability(practice: pd.DataFrame, rules: Rules, money: Typing, seed: int) -> dict[str, pd.DataFrame]:
    """Fit one day's first two practice games as if each were another subject, and cross the types."""
    practice = practice[practice["game"] <= 2]
    games = practice_games(practice, rules)
    played = games["subject"].value_counts()
    both = [subject for subject in money.fit.membership.index if played.get(subject, 0) == 2]
    if len(both) < LEAST_SUBJECTS:
        return {}
    rows = practice[practice["subject"].isin(both)]
    unit = 2 * pd.Index(both).get_indexer(pd.Index(rows["subject"])) + rows["game"].to_numpy() - 1
    panel = read_panel(from_frame(rows.assign(subject=unit)), rules)
    count = len(money.rules)
    models = [(types, money.order) for types in sorted({*DEFAULT_TYPES, count})]
    typings = estimate(panel, rules, models, PRIORS["wide"], seed, attempts=1, hurried=True, label=" on practice games")
    best = best_of(typings)
    tables = {
        "practice_fits": evidence_table(typings),
        "practice_types": type_table(subject_table(panel, rules, best), best, rules),
    }
    if count > 1:
        # To cross them, practice is classified into as many types as the game for money.
        matched = next(typing for typing in typings if len(typing.rules) == count)
        practice_names, practice_rank = _ranked(matched)
        money_names, money_rank = _ranked(money)
        counts = np.zeros((count,) * 3)
        for_money = money_rank[money.fit.membership.index.get_indexer(pd.Index(both))]
        np.add.at(counts, (practice_rank[0::2], practice_rank[1::2], for_money), 1)
        tables["practice_to_money"] = practice_to_money(counts, practice_names, money_names)
        tables["persistence"] = persistence(counts)
        tables |= switching_tables(counts, money_names, seed)
    return tables


def practice_to_money(counts: np.ndarray, practice_names: list[str], money_names: list[str]) -> pd.DataFrame:
    """Table 7."""
    rows = []
    for a, b in combinations_with_replacement(range(len(counts)), 2):
        cell = counts[a, b] + (counts[b, a] if a != b else 0)
        if cell.sum():
            shares = dict(zip(money_names, cell / cell.sum(), strict=True))
            rows.append(
                {"practice": f"{practice_names[a]}, {practice_names[b]}", "subjects": int(cell.sum()), **shares}
            )
    return pd.DataFrame(rows)


def persistence(counts: np.ndarray) -> pd.DataFrame:
    """Do practice games get the type of the game for money more often than if subjects were shuffled?

    The test is one-sided, from the exact mean and variance over all shuffles.
    """
    first, second, money = (np.repeat(index.ravel(), counts.ravel().astype(int)) for index in np.indices(counts.shape))
    kinds = np.eye(len(counts))
    practice, paid = (kinds[first] + kinds[second]) / 2, kinds[money]
    agreement, chance = (practice * paid).sum(axis=1).mean(), practice.mean(axis=0) @ paid.mean(axis=0)
    variance = (np.cov(practice.T, bias=True) * np.cov(paid.T, bias=True)).sum() / (len(paid) - 1)
    p = ndtr((chance - agreement) / np.sqrt(variance)) if variance > 1e-12 else 1.0
    return pd.DataFrame({"agreement": [agreement], "chance": chance, "p": p})


def switching_tables(counts: np.ndarray, names: list[str], seed: int) -> dict[str, pd.DataFrame]:
    """Table 8. Its model is identified for three types; for others only independence is tested."""
    cells = {"independent": (switching.independent_cells(counts), 3 * (len(counts) - 1))}
    tables = {}
    if len(counts) == 3:
        rng = np.random.default_rng(seed)
        fit = switching.fit_switching(counts, rng, may_switch=True)
        cells["misclassification alone"] = switching.fit_switching(counts, rng, may_switch=False).cells(), 8
        cells["misclassification and switching"] = fit.cells(), 11
        matrices = {
            "classified in practice": fit.practice,
            "classified for money": fit.money,
            "truly this type for money": fit.transition,
        }
        tables["switching_rates"] = pd.DataFrame(
            {"matrix": label, "true_type": name, **dict(zip(names, row, strict=True))}
            for label, matrix in matrices.items()
            for name, row in zip(names, matrix, strict=True)
        )
    rows = []
    for label, (chances, free) in cells.items():
        statistic, degrees = switching.chi_square(counts, chances), counts.size - 1 - free
        rows.append((label, switching.log_likelihood(counts, chances), statistic, degrees, chdtrc(degrees, statistic)))
    return tables | {
        "switching_models": pd.DataFrame(rows, columns=["model", "log_likelihood", "chi_square", "df", "p"])
    }


def _ranked(typing: Typing) -> tuple[list[str], np.ndarray]:
    """The types' names from highest to lowest expected earnings, and each subject's place in that order."""
    order = np.argsort([-kind.details["expected_points"] for kind in typing.fit.types])
    return [typing.names[k] for k in order], np.argsort(order)[typing.assigned]
