"""The verdict on level-k types: the encompassing model, with parameters of each subject's own."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import named
from analysis.core.verdict.cloud import ChoiceScores, Kind, logistic, lognormal
from analysis.models.level_k.climbing import workspace
from analysis.models.level_k.mixture import Mixture, indicators
from analysis.models.level_k.probabilities import fill_type
from analysis.models.level_k.sample import Sample
from experiments.tasks.matrix.model import TYPES, Behaviour, logit

LAPSES = logistic(0.015, 1.2, high=0.25)
SIZES = {1: 96, 2: 256, 3: 1024, 4: 2048}  # of a cloud, by its number of parameters
# Roughly the mean of the published shares. They count for little where the data disagree.
EXPECTED = dict(zip(TYPES, (0.12, 0.18, 0.11, 0.14, 0.34, 0.11), strict=True))


def _kinds(unit: float) -> dict[str, Kind]:
    """The priors cover the estimates of both published studies. `unit` adapts precisions to the payoffs' range."""

    def precision(typical: float, sd: float = 1.2) -> Callable[[Floats], Floats]:
        return logistic(typical * unit, sd, 0.05 * unit, 6 * unit)

    worldly = {
        "sigma": lognormal(0.13, 0.7),
        "mu": lognormal(0.025 * unit, 1.1),
        "epsilon": logistic(0.65, 1, 0.1, 0.9),
    }
    priors = {
        "level-1": {"gamma": precision(0.9), "sigma": lognormal(0.06, 0.6)},
        "level-2": {"gamma": precision(0.7, 1.4), "sigma": lognormal(0.17, 1), "mu": precision(0.19, 0.9)},
        "nash": {"gamma": precision(0.5, 1.3), "sigma": lognormal(0.11, 0.9)},
        "worldly": {"gamma": precision(0.8, 1.4), **worldly},
        "maximax": {"gamma": precision(0.17, 1.1)},
    }
    kinds = [Kind("level-0"), *(Kind.over(name, SIZES[len(own)], own, lapse=LAPSES) for name, own in priors.items())]
    return {kind.name: kind for kind in kinds}


def judge(sample: Sample, seed: int, types: Sequence[str] = TYPES, *, checked: bool = True) -> Verdict:
    mixture = Mixture(sample.games, tuple(types))
    kinds = [_kinds(mixture.payoff_unit)[name] for name in types]
    chances = [_chances(mixture, place, kind) for place, kind in enumerate(kinds)]
    means, games = mixture.tables.means, len(sample.games)
    outsiders = {
        "always takes the same row": np.broadcast_to(0.02 + 0.94 * np.eye(3), (games, 3, 3)),
        "takes the rows that pay least": 0.02 + 0.94 * logit(-0.3 * mixture.payoff_unit * means)[..., None],
        **({} if "level-0" in types else {"chooses at random": np.full((games, 3, 1), 1 / 3)}),
    }
    rules = [Kind(name, np.zeros((table.shape[2], 0))) for name, table in outsiders.items()]
    counts = indicators(sample.choices).reshape(-1, games, 3).astype(np.int64)
    scores = ChoiceScores(
        partial(_positions, np.concatenate([*chances, *outsiders.values()], axis=2, dtype=np.float32), counts)
    )
    best = {
        "level-1": means,
        "equilibrium": mixture.tables.nash,
        "maximax": np.array([g.payoffs for g in sample.games]).max(axis=2),
    }
    space = {
        f"share of {name} choices": (counts * (worth >= worth.max(axis=1, keepdims=True))).sum(axis=(1, 2))
        / counts.sum(axis=(1, 2))
        for name, worth in best.items()
    }
    frame = pd.DataFrame(space, list(sample.subjects))
    return named.judge(
        named.Candidates(sample.subjects, kinds, rules, scores, frame, expected=[EXPECTED[name] for name in types]),
        seed,
        checked=checked,
    )


def _chances(mixture: Mixture, place: int, kind: Kind) -> Floats:
    """(games, rows, points)"""
    work, chances = workspace(len(mixture.types), len(mixture.games)), np.empty((len(mixture.games), 3, len(kind)))
    fixed = Behaviour(epsilon=float(kind.name != "nash"))._asdict() | {"share": 0.0}
    points = np.column_stack(
        [np.broadcast_to(kind.values.get(name, value), len(kind)) for name, value in fixed.items()]
    )
    parameters = np.zeros((len(mixture.types), len(fixed)))
    for n, parameters[place] in enumerate(points):
        fill_type(mixture.tables, place, parameters, work.log_p, work.slopes)
        chances[..., n] = work.log_p[:, :3, place]
    lapse = kind.hidden.get("lapse", 0)
    return (1 - lapse) * np.exp(chances) + lapse / 3


def _positions(chances: Floats, counts: Integers, subject: int) -> tuple[Floats, Integers]:
    return chances, counts[subject]
