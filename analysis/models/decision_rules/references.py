"""The paper's three rules and myopic play as named types, whose members differ and sometimes lapse.

Fifteen choices say little about seven parameters. Where these types describe a sample, they classify it far better than
a search for clumps can.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict.cloud import ChoiceScores, Kind, even_normals, lognormal, normal
from analysis.core.verdict.named import Candidates
from analysis.models.decision_rules.panel import Panel
from experiments.tasks.investment import model
from experiments.tasks.investment.rules import Rules

NAMES = (*model.PUBLISHED, "myopic")
IGNORES = "ignores the offers"
POINTS = 1024
LAPSE = lognormal(0.002, 1.3)  # the chance of each choice, whatever the offers
REPEATS = np.array([0.02, 0.1, 0.3, 0.5, 0.5, 0.5, 0.7, 0.9, 0.98])  # of the last choice, by those who ignore them


def measures(rules: Rules, coefficients: Floats, sigma: Floats) -> dict[str, Floats]:
    """In points. Section 5.3 reads the rules at the start, and a few rounds on."""
    slope = model.basis(0, _early(rules)) - model.basis(_early(rules), 0)
    return {
        "sigma": sigma,
        "value of investing": coefficients @ model.basis(0, 0),
        "rise when behind": coefficients @ slope,
    }


def _early(rules: Rules) -> int:
    return max(1, min(4, rules.rounds // 3))


@dataclass(frozen=True, eq=False)
class Players:
    """Points of a cloud, each a rule of order 3. Those who ignore the offers come after them."""

    panel: Panel
    coefficients: Floats
    sigma: Floats
    lapse: Floats
    optimal: tuple[Floats, Floats] | None = None  # which points add the optimal differential, and that differential

    def positions(self, subject: int) -> tuple[Floats, Integers]:
        panel = self.panel
        rows = np.arange(*np.searchsorted(panel.subject, [subject, subject + 1]))
        index = panel.advantage[rows, None] + model.basis(panel.ones[rows], panel.twos[rows]) @ self.coefficients.T
        if self.optimal:
            index += np.outer(self.optimal[1][panel.ones[rows], panel.twos[rows]], self.optimal[0])
        lapse = self.lapse.clip(max=0.2)
        last = np.where(panel.round[rows] > 1, panel.chose_1[rows - 1], 0.5)[:, None]
        chance = np.hstack(
            [lapse + (1 - 2 * lapse) * ndtr(index / self.sigma), last * REPEATS + (1 - last) * (1 - REPEATS)]
        )
        return np.stack([1 - chance, chance], axis=1), np.eye(2, dtype=np.int64)[panel.chose_1[rows].astype(int)]


def candidates(panel: Panel, rules: Rules, types: Collection[str] = NAMES) -> Candidates:
    """Rules that are not among `types` still compete for each subject, as rules outside the types."""
    clouds = [_cloud(rules, name) for name in sorted(NAMES, key=lambda name: name not in types)]
    kinds = [kind for kind, _ in clouds]
    sigma, lapse, exact = (np.concatenate([kind[name] for kind in kinds]) for name in ("sigma", "lapse", "exact"))
    optimal = exact, model.optimal_rule(rules).differential
    players = Players(panel, np.vstack([coefficients for _, coefficients in clouds]), sigma, lapse, optimal)
    outsiders = [replace(kind, name=f"plays like the {kind.name} rule", weight=0.3) for kind in kinds[len(types) :]]
    outsiders.append(Kind(IGNORES, even_normals(len(REPEATS), 1)))
    choices = np.bincount(panel.subject)
    space = {
        "share of choices of 1": panel.per_subject(panel.chose_1) / choices,
        "expected points lost in a choice": panel.per_subject(panel.regret(rules)) / choices,
    }
    places = pd.DataFrame(space, list(panel.subjects))
    return Candidates(panel.subjects, kinds[: len(types)], outsiders, ChoiceScores(players.positions), places)


def _cloud(rules: Rules, name: str) -> tuple[Kind, Floats]:
    """A member's differential is the type's, tilted by a plane over the two counts of choices.

    No polynomial follows optimal play everywhere, so a sixth of the near-rational start from the exact optimum instead.
    """
    *typical, sigma = model.published_parameters(rules, name) if name != "myopic" else [*[0.0] * 6, 0.08 * rules.spread]
    centre = measures(rules, np.array(typical), np.array(sigma))
    priors = {"sigma": lognormal(sigma, 0.55)}
    priors |= {key: normal(float(centre[key]), 0.13 * rules.spread) for key in list(centre)[1:]}
    drift, exact = normal(0, 0.09 * rules.spread), lambda z: (z > 1) * float(name == "near-rational")
    kind = Kind.over(name, POINTS, priors, lapse=LAPSE, drift=drift, exact=exact)
    value, rise = (kind[key] - centre[key] for key in list(centre)[1:])
    for_1, for_2 = np.array([kind["drift"] - rise, -kind["drift"] - rise]) / (4 * _early(rules))
    coefficients = np.outer(1 - kind["exact"], typical).astype(float)
    coefficients[:, :3] += np.column_stack([value - for_1 + for_2, for_1, for_2])
    return kind, coefficients
