"""How often the verdict is right, on people who are simulated apart from the estimators.

Usage: python benchmarks/verdict.py [SAMPLES] [WORD]      WORD picks the cases whose names hold it
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import people
from people import OUTSIDER, SHAPES, Rng
from scipy.optimize import linear_sum_assignment

from analysis.core import executor
from analysis.core.answer import Verdict
from analysis.core.verdict import free
from analysis.models.decision_rules import verdict as investing
from analysis.models.decision_rules.panel import read_panel
from analysis.models.gaze_beliefs import THRESHOLD
from analysis.models.gaze_beliefs.checks import gaze_tests
from analysis.models.gaze_beliefs.measure import read_gaze
from analysis.models.gaze_beliefs.sample import Sample
from analysis.models.learning import verdict as learning
from analysis.models.level_k import verdict as level_k
from analysis.models.level_k.sample import read_sample
from analysis.models.machines import verdict as machines
from analysis.models.outlier_learning import jumps
from analysis.models.outlier_learning import trials as target
from analysis.models.outlier_learning import verdict as outliers
from analysis.models.sfem import DEFAULT_STRATEGIES
from analysis.models.shared import strategists
from analysis.models.shared.bandit_trials import read_trials
from analysis.models.shared.histories import read_histories
from analysis.models.shared.own_regression import OwnBinary, OwnTobit
from experiments.tables.reading import from_frame
from experiments.tasks.bandit.rules import Rules as Bandit
from experiments.tasks.investment.rules import Rules as Investment
from experiments.tasks.matrix.rules import PAPER_GAMES
from experiments.tasks.target.rules import Rules as Target


def verdict_of(model: str, frame: pd.DataFrame, seed: int = 0, *, checked: bool = False) -> Verdict:
    """What `typelab.fit` gives as its verdict, without the papers' own fits, which take far longer."""
    table = from_frame(frame)
    match model:
        case "learning":
            return learning.judge(read_trials(table)[0], Bandit(), seed, checked=checked)
        case "level-k":
            return level_k.judge(read_sample(table, PAPER_GAMES)[0], seed, checked=checked)
        case "machines":
            return machines.judge(read_histories(table)[0], [], seed, checked=checked)
        case "sfem":
            library = strategists.library_plans(histories := read_histories(table)[0])
            return strategists.judge(
                histories, {n: library[n] for n in DEFAULT_STRATEGIES}, library, seed, checked=checked
            )
        case "outlier-learning":
            trials = target.read_trials(table)[0]
            return outliers.judge(jumps.marked(trials, jumps.threshold(trials, Target())[0]), seed, checked=checked)
        case "decision-rules":
            return investing.judge(read_panel(table, Investment()), Investment(), seed, checked=checked)
    names = ["constant", "x1", "x2"]
    given: dict[str, Any] = dict(zip(("subjects", "subject"), table.subjects(), strict=True))
    given |= {"x": frame.assign(constant=1.0)[names].to_numpy(), "names": names}
    if model == "tobit":
        return free.judge(OwnTobit(y=frame["stated"].to_numpy(), limits=(-4, 4), **given), seed, checked=checked)
    outcome = frame["chose" if model == "logit" else "probit"].to_numpy()
    return free.judge(
        OwnBinary(y=outcome, link="logit" if model == "logit" else "probit", **given), seed, checked=checked
    )


def scored(verdict: Verdict, frame: pd.DataFrame) -> dict[str, float]:
    """Named types must match by name. Those that were found are paired with the true ones so that most agree."""
    truth = frame.groupby(frame["subject"].astype(str))["truth"].first()[verdict.membership.index]
    aside, outsider = truth.index.isin(verdict.unexplained), truth == OUTSIDER
    members = verdict.membership[~aside & ~outsider]
    likeliest, true = members.idxmax(axis=1), truth[members.index]
    if not set(true) <= set(members.columns) and len(members):
        counts = pd.crosstab(likeliest, true)
        pairs = linear_sum_assignment(counts.to_numpy(), maximize=True)
        likeliest = likeliest.map(dict(zip(counts.index[pairs[0]], counts.columns[pairs[1]], strict=True)))
    classifies = len(verdict.types) > 1
    return {
        **{finding: float(verdict.finding == finding) for finding in ("types", "one-type", "continuum", "undecided")},
        "right number": float((verdict.counts > 0).sum() == true.nunique()),
        "claimed": members.max(axis=1).mean() if classifies else np.nan,
        "right": (likeliest.astype(object) == true).mean() if classifies else np.nan,
        "outsiders aside": aside[outsider].mean() if outsider.any() else np.nan,
        "members aside": aside[~outsider].mean(),
    }


def _even(kinds: Sequence[str], subjects: int, outsiders: int = 0) -> Callable[[Rng], list[str]]:
    return lambda rng: [*(kinds[n % len(kinds)] for n in range(subjects - outsiders)), *[OUTSIDER] * outsiders]


def _thinkers(outsiders: int, rng: Rng) -> list[str]:
    return [
        *rng.choice(list(people.THINKERS), 22 - outsiders, p=list(people.THINKERS.values())),
        *[OUTSIDER] * outsiders,
    ]


Case = tuple[str, Callable[..., pd.DataFrame], Callable[[Rng], list[str]]]
CASES: dict[str, Case] = {
    **{f"learning: all {rule}": ("learning", people.learners, _even([rule], 21)) for rule in people.RULES},
    "learning: four rules": ("learning", people.learners, _even(people.RULES, 21)),
    "learning: 3 outsiders": ("learning", people.learners, _even(people.RULES, 21, 3)),
    **{
        f"level-k: {account}": ("level-k", partial(people.thinkers, account=account), partial(_thinkers, 0))
        for account in ("encompassing", "errors", "priors")
    },
    "level-k: 2 outsiders": ("level-k", people.thinkers, partial(_thinkers, 2)),
    "outlier-learning: five types": ("outlier-learning", people.followers, _even(people.FOLLOWERS, 16)),
    "outlier-learning: 2 outsiders": ("outlier-learning", people.followers, _even(people.FOLLOWERS[:4], 16, 2)),
    "decision-rules: one population of 24": ("decision-rules", people.investors, _even(["fatalist"], 24)),
    "decision-rules: one population of 139": ("decision-rules", people.investors, _even(["fatalist"], 139)),
    "decision-rules: two types of 24": ("decision-rules", people.investors, _even(["near-rational", "myopic"], 24)),
    **{
        f"decision-rules: {size} between two rules": (
            "decision-rules",
            people.investors,
            _even(["between"], size),
        )
        for size in (24, 139)
    },
    "decision-rules: a wide population of 60": (
        "decision-rules",
        partial(people.investors, spread=3),
        _even(["fatalist"], 60),
    ),
    "decision-rules: two unknown types of 48": ("decision-rules", people.investors, _even(["eager", "wary"], 48)),
    "decision-rules: the paper's three, of 139": (
        "decision-rules",
        people.investors,
        _even(["near-rational", "fatalist", "confused"], 139),
    ),
    "decision-rules: 6 outsiders of 139": (
        "decision-rules",
        people.investors,
        _even(["near-rational", "fatalist"], 139, 6),
    ),
}
for _model in ("machines", "sfem"):
    _play = lambda rng, kinds, shape: people.strategists(rng, kinds)  # noqa: E731
    CASES[f"{_model}: four strategies"] = _model, _play, _even(people.STRATEGIES, 24)
    CASES[f"{_model}: 2 outsiders"] = _model, _play, _even(people.STRATEGIES, 24, 2)
for _model in ("logit", "probit", "tobit"):
    CASES[f"{_model}: identical subjects"] = _model, partial(people.panel, spread=0), _even("a", 24)
    CASES[f"{_model}: one population"] = _model, partial(people.panel, spread=0.7), _even("a", 24)
    CASES[f"{_model}: two types"] = _model, partial(people.panel, spread=0.3), _even("ab", 24)
    CASES[f"{_model}: two types that touch"] = _model, partial(people.panel, spread=0.5), _even("ab", 24)
    CASES[f"{_model}: three types of 48"] = _model, partial(people.panel, spread=0.3), _even("abc", 48)
    CASES[f"{_model}: 2 outsiders"] = _model, partial(people.panel, spread=0.3), _even("ab", 24, 2)


def run(name: str, sample: int) -> dict[str, Any]:
    """The populations' shapes take turns."""
    (model, play, kinds), rng, shape = CASES[name], np.random.default_rng([sample, 13]), SHAPES[sample % len(SHAPES)]
    frame = play(rng, kinds(rng), shape)
    return {"case": name, "shape": shape, **scored(verdict_of(model, frame, sample), frame)}


def gaze_shows_beliefs(sample: int, beliefs: float) -> bool:
    """Whether `gaze-beliefs` passes its test, on 20 learners whose gaze leans to their belief by so much."""
    rng = np.random.default_rng([sample, 13])
    learners = people.learners(rng, ["bayesian", "reinforcement"] * 10, SHAPES[sample % len(SHAPES)])
    table = from_frame(people.with_gaze(rng, learners, beliefs))
    trials = read_trials(table)[0]
    return gaze_tests(Sample(trials, read_gaze(table, trials)[0], THRESHOLD))["p_choice_only"] <= 0.01


def main(samples: int = 30, word: str = "") -> None:
    for name in (name for name in CASES if word in name):
        with executor.using(None):
            runs = pd.DataFrame(run(name, sample) for sample in range(samples))
        means = runs.mean(numeric_only=True).dropna()
        by_shape = " / ".join(f"{share:.0%}" for share in runs.groupby("shape", sort=False)["types"].mean())
        figures = ", ".join(f"{key} {value:.1%}" for key, value in means.items() if value or "aside" in str(key))
        print(f"{name}: {figures} (types by shape: {by_shape})", flush=True)
    for beliefs in (0.0, 0.3, 0.8) if word in "gaze-beliefs" else ():
        found = np.mean([gaze_shows_beliefs(sample, beliefs) for sample in range(samples)])
        print(f"gaze-beliefs: gaze follows beliefs by {beliefs}: found in {found:.1%}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 30, *sys.argv[2:3])
