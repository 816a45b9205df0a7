"""The thesis's particle filter (section 3.3.2), with which the mixture filter is checked.

The thesis moves particles blindly and then weighs them, so none lands near an outlier that is large enough. Here each
pair of a particle and a case is weighed by the density that it gave the target, and a survivor is drawn from its exact
posterior (a fully adapted filter). The estimate is taken before those draws, which would only add noise to it.
"""

import math

import numpy as np

from analysis.core.compiling import decorators
from experiments.tasks.target.model import Estimate, Floats, Process

PARTICLES = 40_000

compiled, _ = decorators()


def particle_track(
    process: Process, targets: Floats, start: float, seed: int, variance: float = 0.0, particles: int = PARTICLES
) -> Estimate:
    """The estimates after each target of one series. The state starts at `start`, with this variance."""
    targets, rng = np.array(targets, dtype=float), np.random.default_rng(seed)
    return Estimate(
        *_filter(process.chance, process.step, process.noise, targets, float(start), float(variance), particles, rng)
    )


@compiled
def _filter(
    chance: Floats,
    step: Floats,
    noise: Floats,
    targets: Floats,
    start: float,
    variance: float,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    cases = len(chance)
    out = np.empty((3, len(targets)))
    states, survivors = np.full(count, start), np.empty(count)
    weights = np.empty((cases, count))
    estimate = start
    for t in range(len(targets)):
        target = estimate + (targets[t] - estimate + 180) % 360 - 180
        before = step + (variance if t == 0 else 0.0)
        spread = before + noise
        nearest = np.inf
        for i in range(count):
            nearest = min(nearest, (target - states[i]) ** 2)
        top = -np.inf
        for c in range(cases):
            top = max(top, math.log(chance[c] / math.sqrt(2 * math.pi * spread[c])) - nearest / spread[c] / 2)

        total = first = second = 0.0  # moments of the state's distance from the target
        for c in range(cases):
            level = math.log(chance[c] / math.sqrt(2 * math.pi * spread[c])) - top
            kept, steepness = noise[c] / spread[c], 0.5 / spread[c]
            for i in range(count):
                away = states[i] - target
                weight = weights[c, i] = math.exp(level - steepness * away * away)
                total += weight
                first += weight * kept * away
                second += weight * kept * (kept * away * away + before[c])
        estimate = target + first / total
        out[0, t] = estimate % 360
        out[1, t] = math.sqrt(second / total - (first / total) ** 2)
        out[2, t] = top + math.log(total / count)

        # Systematic resampling. The last pair takes any place that rounding has left.
        reached, drawn = rng.random(), 0
        for c in range(cases):
            kept = noise[c] / spread[c]
            sd = math.sqrt(kept * before[c])
            for i in range(count):
                reached += weights[c, i] * count / total
                until = count if c == cases - 1 and i == count - 1 else min(count, int(reached))
                while drawn < until:
                    survivors[drawn] = target + kept * (states[i] - target) + sd * rng.standard_normal()
                    drawn += 1
        states, survivors = survivors, states
    return out
