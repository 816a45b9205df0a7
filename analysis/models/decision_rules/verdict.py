"""The investment game's verdict: the paper's rule of order 3, with coefficients and noise of each subject's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import betaln, log_ndtr, ndtr

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import free, named
from analysis.core.verdict.cloud import ChoiceScores, Kind, even_normals, lognormal, normal
from analysis.core.verdict.parts import set_aside_sentence
from analysis.core.verdict.sites import Normal, Rows
from analysis.models.decision_rules import LEAST_SUBJECTS, naming
from analysis.models.decision_rules.panel import Panel
from analysis.models.shared.own_regression import AT_RANDOM, Regression
from experiments.tasks.investment import model
from experiments.tasks.investment.rules import Rules

IGNORES, FLAWLESS = "ignores the offers", "makes no mistake, which their likeliest type would not explain"


@dataclass(frozen=True, eq=False, kw_only=True)
class Investors(Regression):
    """`x` holds the polynomial's terms. The parameters are their coefficients, and the logarithm of sigma."""

    panel: Panel
    rules: Rules

    @cached_property
    def wide(self) -> Normal:
        """Around the paper's rules, and wide enough for a subject who does not invest at all."""
        known = np.array([model.published_parameters(self.rules, name)[:-1] for name in model.PUBLISHED] + [[0] * 6])
        root = np.column_stack([0.15 * self.rules.spread * self._axes, (known - known.mean(axis=0)).T / 1.5])
        roots = block_diag(np.linalg.cholesky(root @ root.T), 1.1)
        return Normal(np.append(known.mean(axis=0), np.log(0.15 * self.rules.spread)), roots)

    def each_row(self, rows: Integers, points: Floats) -> Floats:
        index = (self.panel.advantage[rows, None] + self.x[rows] @ points[:, :-1].T) / self.sigma(points)
        return log_ndtr((2 * self.y[rows, None] - 1) * index)

    def simple_rules(self, rows: Rows) -> Mapping[str, Floats]:
        """Any chain of choices that is blind to the offers: one key, taking turns, or a plan with a switch or two."""
        chose, chain = self.panel.chose_1, np.log(0.5) * self.per_subject(rows & (self.panel.round == 1))
        for before in (False, True):
            after = rows & (self.panel.round > 1) & (np.roll(chose, 1) == before)
            chain += betaln(self.per_subject(after & chose) + 0.3, self.per_subject(after & ~chose) + 0.3) - betaln(
                0.3, 0.3
            )
        return {AT_RANDOM: np.log(0.5) * self.per_subject(rows), IGNORES: chain}

    def sigma(self, points: Floats) -> Floats:
        return np.exp(points[..., -1].clip(-30, 30))

    def coefficients(self, points: Floats) -> Floats:
        return points[..., :-1]

    def measures(self, points: Floats) -> Mapping[str, Floats]:
        return _measures(self.rules, self.coefficients(points), self.sigma(points))

    def name(self, membership: Floats, means: Floats) -> str | None:
        middle = np.median(means, axis=0)
        rule = model.polynomial_rule(self.rules, self.coefficients(middle), float(self.sigma(middle)))
        return naming.earned_name(self.rules, self.panel, membership, self.coefficients(means), rule, 3)


def _measures(rules: Rules, coefficients: Floats, sigma: Floats) -> dict[str, Floats]:
    """In points. Section 5.3 reads the rules at the start, and a few rounds on."""
    early = max(1, min(4, rules.rounds // 3))
    slope = model.basis(0, early) - model.basis(early, 0)
    return {
        "sigma": sigma,
        "value of investing": coefficients @ model.basis(0, 0),
        "rise when behind": coefficients @ slope,
    }


def judge(panel: Panel, rules: Rules, seed: int, *, checked: bool = True) -> Verdict:
    x = model.basis(panel.ones, panel.twos)
    if (
        len(panel.subjects) < LEAST_SUBJECTS
        or np.linalg.matrix_rank(x / np.abs(x).max(axis=0).clip(min=1)) < x.shape[1]
    ):
        return _spared(panel, rules, _against_the_published(panel, rules, seed, checked))
    investors = Investors(
        subjects=panel.subjects,
        subject=panel.subject,
        x=x,
        y=panel.chose_1.astype(float),
        names=[str(k) for k in range(x.shape[1])],
        panel=panel,
        rules=rules,
    )
    return _spared(panel, rules, free.judge(investors, seed, checked=checked, namer=investors.name))


def _spared(panel: Panel, rules: Rules, verdict: Verdict) -> Verdict:
    """No polynomial follows optimal play everywhere, so a flawless subject can look like a noisy one."""
    flawless = (panel.per_subject(panel.regret(rules) > 0) == 0) & (np.bincount(panel.subject) >= rules.rounds)
    likeliest = verdict.membership.idxmax(axis=1).astype(str)
    wronged = likeliest[flawless & likeliest.str.match("confused|fatalist|random|myopic").to_numpy()].index
    why = {subject: FLAWLESS for subject in wronged if subject not in verdict.why_unexplained}
    reasons = (*verdict.reasons, *set_aside_sentence(why))
    return replace(verdict, why_unexplained={**verdict.why_unexplained, **why}, reasons=reasons)


def _against_the_published(panel: Panel, rules: Rules, seed: int, checked: bool) -> Verdict:
    """Too few subjects to find types: the paper's three, each with noise and an eagerness to invest that vary."""
    kinds, played = [], []
    for name in model.PUBLISHED:
        *coefficients, sigma = model.published_parameters(rules, name)
        start = float(np.dot(coefficients, model.basis(0, 0)))
        priors = {"sigma": lognormal(sigma, 0.5), "value of investing": normal(start, 0.12 * rules.spread)}
        kinds.append(kind := Kind.over(name, 256, priors))
        played.append(
            (model.published_rule(rules, name).differential, kind["value of investing"] - start, kind["sigma"])
        )
    precise = Kind("", even_normals(8, 1), {"sigma": lognormal(200 * rules.scale, 0.7)(even_normals(8, 1)[:, 0])})
    outsiders = [replace(precise, name="takes the higher offer, whatever follows"), Kind(IGNORES, even_normals(9, 1))]
    played.append((np.zeros((rules.rounds, rules.rounds)), np.zeros(8), precise["sigma"]))
    scores = ChoiceScores(partial(_positions, panel, played))
    choices = np.bincount(panel.subject)
    space = {
        "share of choices of 1": panel.per_subject(panel.chose_1) / choices,
        "expected points lost in a choice": panel.per_subject(panel.regret(rules)) / choices,
    }
    given = named.Candidates(panel.subjects, kinds, outsiders, scores, pd.DataFrame(space, list(panel.subjects)))
    return named.against_references(given, seed, "the paper's three rules", checked=checked)


def _positions(panel: Panel, played: list[tuple[Floats, Floats, Floats]], subject: int) -> tuple[Floats, Integers]:
    rows = np.flatnonzero(panel.subject == subject)
    ones, twos, advantage = panel.ones[rows], panel.twos[rows], panel.advantage[rows]
    chances = [ndtr(((advantage + rule[ones, twos])[:, None] + shift) / sigma) for rule, shift, sigma in played]
    # Those who ignore the offers repeat their last choice with some chance.
    repeats = np.array([0.02, 0.1, 0.3, 0.5, 0.5, 0.5, 0.7, 0.9, 0.98])
    last = np.where(panel.round[rows] > 1, np.roll(panel.chose_1, 1)[rows], 0.5)[:, None]
    chance = np.hstack([*(0.002 + 0.996 * each for each in chances), last * repeats + (1 - last) * (1 - repeats)])
    return np.stack([1 - chance, chance], axis=1), np.eye(2, dtype=np.int64)[panel.chose_1[rows].astype(int)]
