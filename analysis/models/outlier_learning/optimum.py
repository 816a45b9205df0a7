"""What an optimal player and a Kalman filter would have done with the targets that each subject saw."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import erf

from experiments.tasks.target.model import UNKNOWN, Floats, Process, best_rate, track
from experiments.tasks.target.rules import TREATMENTS, Rules, TargetDesign, around, win_chance

BATCH = 256  # stretches filtered at once, which bounds memory
CHECKED_TRIALS = 200
PLAYERS = ("chance", "optimal_chance", "kalman_chance")


@dataclass(frozen=True)
class Stakes:
    """All of a design that the analysis depends on."""

    game: Rules
    reach: float
    prize: float
    paid_trials: int

    @classmethod
    def of(cls, design: TargetDesign) -> "Stakes":
        return cls(design.game, design.reach, float(design.prize), design.paid_trials)


def with_optimum(trials: pd.DataFrame, stakes: Stakes) -> pd.DataFrame:
    """Adds the optimal belief, the best rate from where the subject's robot stood, and each player's chance to win.

    The optimal player knows the treatment. It has a robot of its own, which a slider from 0 to 1 moves as near as it
    can to the posterior mean. That is the mean of the next target too.
    """
    belief, belief_sd, optimal, kalman = (np.empty(len(trials)) for _ in range(4))
    targets = trials["target"].to_numpy()
    for treatment in TREATMENTS:
        process = Process.of(stakes.game, treatment)
        for rows in _batches(trials, treatment):
            seen = targets[rows]
            estimate = track(process, seen, seen[:, 0], UNKNOWN)
            linear = track(process.gaussian(), seen, seen[:, 0], UNKNOWN)
            real = np.diff(rows, axis=1, prepend=-1) > 0
            belief[rows[real]], belief_sd[rows[real]] = estimate.mean[real], estimate.sd[real]
            optimal[rows[real]], kalman[rows[real]] = _steered(seen, estimate.mean)[real], linear.mean[real]
    places = (trials["moved_to"].to_numpy(), optimal, kalman)
    following = trials["next_target"].where(trials["moved_to"].notna()).to_numpy()
    return trials.assign(
        belief=belief,
        belief_sd=belief_sd,
        optimal_rate=best_rate(trials["robot"].to_numpy(), targets, belief),
        **{name: win_chance(around(following - at), stakes.reach) for name, at in zip(PLAYERS, places, strict=True)},
    )


def _batches(trials: pd.DataFrame, treatment: str) -> list[np.ndarray]:
    """Row numbers, stretches by trials. Stretches of like length go together, and a shorter one repeats its last."""
    _, first, length = np.unique(trials["stretch"].to_numpy(), return_index=True, return_counts=True)
    own = np.flatnonzero(trials["treatment"].to_numpy()[first] == treatment)
    own = own[np.argsort(length[own], kind="stable")]
    groups = [own[start : start + BATCH] for start in range(0, len(own), BATCH)]
    return [first[g, None] + np.minimum(np.arange(length[g].max()), length[g, None] - 1) for g in groups]


def _steered(targets: Floats, aims: Floats) -> Floats:
    places, robot = np.empty_like(targets), targets[:, 0]
    for t, (target, aim) in enumerate(zip(targets.T, aims.T, strict=True)):
        places[:, t] = robot = robot + best_rate(robot, target, aim) * around(target - robot)
    return places


def pay_table(trials: pd.DataFrame, stakes: Stakes) -> pd.DataFrame:
    """Each subject's expected bonus before the draws, and that of the two benchmarks on the same trials."""
    runs = trials.groupby(["subject", "treatment", "run"])[list(PLAYERS)]
    bonus = (runs.mean() * runs.count().clip(upper=stakes.paid_trials) * stakes.prize).groupby("subject").sum()
    bonus = bonus.set_axis(["bonus", "optimal_bonus", "kalman_bonus"], axis=1)
    return bonus.assign(forgone=bonus["optimal_bonus"] - bonus["bonus"])


def misfit(trials: pd.DataFrame, rules: Rules) -> list[str]:
    """Warns if small moves of the target are much more or less common than the design says."""
    moves = np.abs(around(trials.groupby("stretch")["target"].diff().to_numpy()))
    warnings = []
    for treatment in TREATMENTS:
        process, own = Process.of(rules, treatment), moves[(trials["treatment"] == treatment) & ~np.isnan(moves)]
        if not len(own):
            continue
        small = np.sqrt(process.step[0] + 2 * process.noise[0])
        expected = sum(
            process.chance[last]
            * process.chance[now]
            * erf(small / np.sqrt(2 * (process.noise[last] + process.step[now] + process.noise[now])))
            for last, now in product(range(len(process.chance)), repeat=2)
        )
        if abs((share := (own < small).mean()) - expected) > 0.1 + 2 / np.sqrt(len(own)):
            warnings.append(
                f"In the {treatment} treatment the target does not move as the design says: {share:.0%} of its moves "
                f"are below {small:.1f} degrees, not {expected:.0%}. So ignore the optimum and the pay forgone, or "
                "give the right --design. Learning rates, tests and types do not depend on it."
            )
    return warnings


def filter_check(trials: pd.DataFrame, rules: Rules, seed: int) -> pd.DataFrame:
    """How far the thesis's particle filter is from the mixture filter, on each treatment's longest stretch."""
    from analysis.models.outlier_learning.particles import PARTICLES, particle_track

    rows = []
    for treatment in TREATMENTS:
        if len(stretches := trials.loc[trials["treatment"] == treatment, "stretch"]):
            own = trials[trials["stretch"] == stretches.mode().iloc[0]].head(CHECKED_TRIALS)
            targets = own["target"].to_numpy()
            theirs = particle_track(Process.of(rules, treatment), targets, targets[0], seed, UNKNOWN)
            apart = np.abs(around(theirs.mean - own["belief"].to_numpy()))
            rows.append((treatment, len(own), PARTICLES, np.sqrt(np.mean(apart**2)), apart.max()))
    return pd.DataFrame(rows, columns=["treatment", "trials", "particles", "rms_difference", "largest_difference"])
