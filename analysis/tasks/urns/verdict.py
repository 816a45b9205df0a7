"""The verdict on one urn experiment, with its types named after the rules that they are nearest to."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import free, named
from analysis.core.verdict.cloud import Kind, lognormal
from analysis.models.shared.own_regression import AT_RANDOM, OwnBinary, OwnTobit
from analysis.tasks.urns.answers import EARLIER, LATEST, PRIOR, Answers
from analysis.tasks.urns.classify import LEAST_ANSWERS, LEAST_SUBJECTS
from experiments.tasks.urns.model import LIMIT, RULES

UNEQUAL = 0.7  # two weights differ if one is clearly below this part of the other


def judge(answers: Answers, seed: int, *, checked: bool = True) -> Verdict:
    names = answers.regressors()
    if (np.bincount(answers.subject) >= LEAST_ANSWERS).sum() < LEAST_SUBJECTS:
        return _against_the_references(answers, seed, checked)
    make = (
        partial(OwnBinary, link="probit")
        if answers.experiment == "choice"
        else partial(OwnTobit, limits=(-LIMIT, LIMIT))
    )
    own = make(subjects=answers.subjects, subject=answers.subject, x=answers.design(names), y=answers.y, names=names)
    return free.judge(own, seed, checked=checked, namer=partial(_name, names))


def _name(names: list[str], membership: Floats, means: Floats) -> str | None:
    weights = dict(zip(names, means.T, strict=False))
    if not {PRIOR, LATEST} <= set(weights) or np.quantile(weights[PRIOR] + weights[LATEST], 0.05) <= 0:
        return None
    found = {}
    for name, less, more in (
        ("representativeness", PRIOR, LATEST),
        ("conservative", LATEST, PRIOR),
        ("recency", EARLIER, LATEST),
    ):
        if less in weights and (weights[less] < weights[more]).mean() > 0.975:
            found[name] = np.median(weights[less]) / np.median(weights[more])
    clear = min(found, key=found.__getitem__, default=None)
    return clear if clear and found[clear] < UNEQUAL else "bayesian"


def _against_the_references(answers: Answers, seed: int, checked: bool) -> Verdict:
    noise = lognormal(0.55 if answers.experiment == "choice" else 0.8, 1.0)
    kinds, weights = [], []
    for name, rule in RULES.items():
        if name != "recency" or answers.evidence[:, -1].any():
            priors = {PRIOR: lognormal(rule.prior, 0.2), LATEST: lognormal(rule.latest, 0.2), "noise": noise}
            kinds.append(kind := Kind.over(name, 768, priors))
            weights.append(
                np.array([kind[PRIOR], kind[LATEST], kind[LATEST] * rule.earlier / rule.latest, kind["noise"]])
            )
    heedless = np.vstack([np.zeros((3, 12)), np.geomspace(0.3, 8, 12)])
    scores = _Scores(answers, np.hstack([*weights, heedless]))
    space = answers.accuracy().set_index("subject")[["error", "forgone"]]
    space = space.set_axis(["mean gap to Bayes's rule", "chance of the prize forgone"], axis=1)
    given = named.Candidates(answers.subjects, kinds, [Kind(AT_RANDOM, np.zeros((12, 0)))], scores, pd.DataFrame(space))
    return named.against_references(given, seed, "typelab's reference rules", checked=checked)


@dataclass(frozen=True, eq=False)
class _Scores:
    answers: Answers
    points: Floats  # the three weights and the noise, by point

    def halves(self, subject: int, rng: np.random.Generator) -> Floats:
        own = self.answers.subject == subject
        rows = rng.permutation(self._rows(self.answers.evidence[own], self.answers.y[own]))
        return np.array([rows[::2].sum(axis=0), rows[1::2].sum(axis=0)])

    def replicas(self, subject: int, points: Integers, rng: np.random.Generator) -> Floats:
        evidence, true = self.answers.evidence[self.answers.subject == subject], self.points[:, points]
        drawn = evidence @ true[:3] + true[3] * rng.normal(size=(len(evidence), len(points)))
        drawn = (drawn > 0).astype(float) if self.answers.experiment == "choice" else drawn.clip(-LIMIT, LIMIT)
        return np.array([self._rows(evidence, y).sum(axis=0) for y in drawn.T])

    def _rows(self, evidence: Floats, y: Floats) -> Floats:
        index, noise = evidence @ self.points[:3], self.points[3]
        if self.answers.experiment == "choice":
            return np.logaddexp(log_ndtr((2 * y[:, None] - 1) * index / noise), np.log(0.002))
        rows = -(((y[:, None] - index) / noise) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * noise)
        censored = np.abs(y) >= LIMIT
        rows[censored] = log_ndtr((np.sign(y)[:, None] * index - LIMIT)[censored] / noise)
        return np.logaddexp(rows, np.log(0.001))
