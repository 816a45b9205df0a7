"""The verdict on learning under outliers, from each subject's four mean learning rates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import named
from analysis.core.verdict.cloud import Kind, logistic, normal
from analysis.models.outlier_learning.classify import CELLS, CLUSTER, TOLERANCE, cell_means

STEADY = "steady-rates"
APART = 0.15  # two rates differ by at least this much, wherever a type says that they differ


def _apart(rate: Floats, other: Floats) -> Floats:
    """`rate`, pushed away from `other` if it is too near."""
    side = np.where((rate > other) & (other < 1 - APART) | (other < APART), 1, -1)
    return np.where(np.abs(rate - other) < APART, other + side * APART, rate)


def _clouds() -> list[tuple[Kind, Floats]]:
    """Each type, with its points' rates in the order of CELLS. The last is no type."""
    rate = logistic(0.6, 1.0)
    fixed = Kind.over("fixed-rate", 64, {"rate": logistic(0.55, 1.3)})
    clouds = [(fixed, np.column_stack([fixed["rate"]] * 4))]
    for name, jump in (("all-change", logistic(0.85, 1.2, 0.5)), ("all-noise", logistic(0.18, 1.2, high=0.5))):
        kind = Kind.over(name, 1024, {"jump": jump, "ordinary": rate}, gap=normal(0, 0.05), jumps_gap=normal(0, 0.03))
        ordinary = _apart(kind["ordinary"], kind["jump"])
        rates = [
            kind["jump"] + kind["jumps_gap"],
            kind["jump"] - kind["jumps_gap"],
            ordinary + kind["gap"],
            ordinary - kind["gap"],
        ]
        clouds.append((replace(kind, values={**kind.values, "ordinary": ordinary}), np.column_stack(rates)))
    priors = dict(zip(CELLS, (logistic(0.85, 1.1, 0.3), logistic(0.25, 1.3), rate, rate), strict=True))
    kind = Kind.over("tells-apart", 6144, priors)
    lasting, share, first, second = kind.values.values()
    reverting = share * (lasting - APART)
    second = np.where(np.abs(first - lasting) < APART, _apart(second, reverting), second)  # or it would be steady
    apart = np.column_stack([lasting, reverting, first, second])
    clouds.append((replace(kind, values=dict(zip(CELLS, apart.T, strict=True))), apart))
    kind = Kind.over(STEADY, 768, {"fundamental": logistic(0.7, 1.3), "anomaly": logistic(0.35, 1.3)})
    both = {**kind.values, "anomaly": _apart(kind["anomaly"], kind["fundamental"])}
    clouds.append((replace(kind, values=both), np.column_stack([*both.values()] * 2)))
    backwards = Kind("follows jumps further where they revert than where they last", clouds[3][0].standard[:1536])
    return [*clouds, (backwards, apart[:1536, [1, 0, 3, 2]])]


@dataclass(frozen=True, eq=False)
class RateScores:
    rates: Floats  # (points, cells)
    means: Floats  # (2, subjects, cells), of the halves
    errors: Floats
    whole: tuple[Floats, Floats]

    def halves(self, subject: int, rng: np.random.Generator) -> Floats:
        return self._at(self.means[:, subject], self.errors[:, subject])

    def all_of(self, subject: int) -> Floats:
        return self._at(self.whole[0][[subject]], self.whole[1][[subject]])[0]

    def replicas(self, subject: int, points: Integers, rng: np.random.Generator) -> Floats:
        errors = np.broadcast_to(self.whole[1][subject], (len(points), len(CELLS)))
        return self._at(self.rates[points] + np.hypot(errors, TOLERANCE) * rng.normal(size=errors.shape), errors)

    def _at(self, means: Floats, errors: Floats) -> Floats:
        """A t distribution, since a mean of a few jumps is no normal. A cell without trials says nothing."""
        weights = np.nan_to_num(0.1 / (errors**2 + TOLERANCE**2)) * ~np.isnan(means)
        product = np.ones((len(means), len(self.rates)))
        for mean, weight, rates in zip(np.nan_to_num(means).clip(0, 1).T, weights.T, self.rates.T, strict=True):
            product *= 1 + weight[:, None] * (mean[:, None] - rates) ** 2
        return (-5.5 * np.log(product)).astype(np.float32)


def judge(trials: pd.DataFrame, seed: int, *, checked: bool = True) -> Verdict:
    cells, (*clouds, backwards) = cell_means(trials), _clouds()
    subjects, odd = list(cells.mean.index), (trials["trial"] // CLUSTER + trials["stretch"]) % 2 == 1
    halves = [cell_means(trials.assign(rate=trials["rate"].where(own))) for own in (odd, ~odd)]
    scores = RateScores(
        np.vstack([rates for _, rates in (*clouds, backwards)]),
        np.array([half.mean for half in halves]),
        np.array([half.se for half in halves]),
        (cells.mean.to_numpy(), cells.se.to_numpy()),
    )
    space = cells.mean[list(CELLS[:3])].rename(
        columns=lambda name: "rate at {}s, {}".format(*name.replace("ordinary", "ordinary trial").split("_"))
    )
    given = named.Candidates(
        subjects,
        [kind for kind, _ in clouds],
        [backwards[0]],
        scores,
        space,
        _heedless(trials, cells.mean),
        whole=scores.all_of,
    )
    return named.judge(given, seed, checked=checked)


def _heedless(trials: pd.DataFrame, means: pd.DataFrame) -> dict[str, str]:
    """Their means are those of a fixed rate, but they set none."""
    used = trials[trials["rate"].notna() & (trials["error"].abs() > 1)]
    rates = used.groupby("subject")["rate"]
    enough, on_slider = rates.size() >= 40, used["rate"].between(-0.01, 1.01).groupby(used["subject"]).mean() > 0.95
    middling = ((means - 0.5).abs().max(axis=1) < 0.15).reindex(enough.index)
    found = {
        "sets the slider at random": on_slider & middling & (rates.std() > 0.26),
        "never touches the slider": used.groupby("subject")["touched"].mean() == 0,
        "never moves the robot": used["rate"].abs().groupby(used["subject"]).quantile(0.9) < 0.02,
    }
    return {str(subject): why for why, who in found.items() for subject in who.index[who & enough]}
