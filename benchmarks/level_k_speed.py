"""A bootstrap replicate of the encompassing model: typelab against Nelder-Mead on vectorised NumPy.

Usage: python benchmarks/level_k_speed.py [REPLICATES_COMPARED] [REPLICATES_TIMED]

The samples are simulated: 58 subjects from the paper's estimates. Like the paper, the peer starts from a coarse
grid. Its first start is the true parameters, and ratios are also given for that start alone. Before that, the whole
of `fit level-k` is timed at the paper's sample size and at ten times it.
"""

import resource
import sys
import time

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import typelab
from analysis.models.level_k.bootstrap import bootstrap, replicate
from analysis.models.level_k.estimation import Fitted
from analysis.models.level_k.mixture import Choices, Mixture, Optimum, indicators
from analysis.models.level_k.sample import Sample
from analysis.models.level_k.search import CHAIN, FINE, Search
from experiments.tasks.matrix.games import MOVES
from experiments.tasks.matrix.model import EXTRA_WEIGHT, GRID, GRID_WEIGHTS, STEPS, Floats
from experiments.tasks.matrix.rules import PAPER_GAMES

SUBJECTS = 58
MIXTURE = Mixture(PAPER_GAMES)
FREE = MIXTURE.free[:, :4]
PAYOFFS = np.array([game.payoffs for game in PAPER_GAMES])
NASH = np.array([game.equilibrium for game in PAPER_GAMES])
MEANS, MAXIMA = PAYOFFS.mean(axis=2), PAYOFFS.max(axis=2)
POINTS = np.ascontiguousarray(GRID.T)
REGRETS = PAYOFFS @ POINTS - (PAYOFFS @ POINTS).max(axis=1, keepdims=True)
OFFSETS = np.broadcast_to([0.02, 0.05, 0.02, 1.0], FREE.shape)[FREE]  # the scales on which typelab climbs


def logit(values: Floats) -> Floats:
    odds = np.exp(values - values.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def log_likelihood(table: Floats, chosen: Floats) -> float:
    """All four types with priors, all games and all grid points at once."""
    gamma, sigma, mu, epsilon = table[1:5, :4].T[..., None, None]
    prior = epsilon * logit(mu * MEANS) + (1 - epsilon) * NASH
    x, y, z = (POINTS[k] - prior[..., k, None] for k in range(3))
    beta = np.maximum(0, 1 - STEPS * np.maximum(np.maximum(abs(x), abs(y)), abs(z)))
    given = np.minimum(EXTRA_WEIGHT * beta, GRID_WEIGHTS)
    mass = (GRID_WEIGHTS - given) * np.exp(np.maximum((x * x + y * y + z * z) * (-0.5 / (sigma**2 + 1e-30)), -300))
    odds = np.exp(np.maximum(gamma[..., None] * REGRETS, -300))
    chances = (odds @ (mass / odds.sum(axis=2))[..., None])[..., 0]
    chances += given.sum(axis=2, keepdims=True) * logit(gamma * (PAYOFFS @ prior[..., None])[..., 0])
    chances /= chances.sum(axis=2, keepdims=True)
    every = np.concatenate([np.full((1, 15, 3), 1 / 3), chances, logit(table[5, 0] * MAXIMA)[None]])
    return float(np.log(np.exp(chosen @ np.log(every).reshape(6, -1).T) @ table[:, 4]).sum())


def nelder_mead(start: Floats, choices: Choices) -> float:
    chosen = indicators(choices)

    def loss(values: Floats) -> float:
        table = MIXTURE.low.copy()
        table[:, :4][FREE] = np.exp(values[:-5]) - OFFSETS
        table[:, 4] = logit(np.append(0, values[-5:]))
        return -log_likelihood(table, chosen)

    def scaled(table: Floats) -> Floats:
        return np.log(table[:, :4][FREE] + OFFSETS)

    shares = np.log(np.maximum(start[:, 4], 1e-8))
    first = np.append(scaled(start), shares[1:] - shares[0])
    bounds = [*zip(scaled(MIXTURE.low), scaled(MIXTURE.high), strict=True), *[(-25, 25)] * 5]
    simplex = np.vstack([first, first + 0.3 * np.eye(len(first))])
    options = {"adaptive": True, "initial_simplex": simplex, "fatol": 1e-4, "xatol": np.inf, "maxfev": 30_000}
    return -minimize(loss, first, method="Nelder-Mead", bounds=bounds, options=options).fun


def coarse_grid() -> list[Floats]:
    corners = [[gamma, sigma, 0.1, 0.5, 1 / 6] for gamma in (0.3, 2) for sigma in (0.05, 0.3)]
    return [MIXTURE.published(), *(np.clip(corner, MIXTURE.low, MIXTURE.high) for corner in corners)]


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def whole_fit(subjects: int) -> None:
    choices = MIXTURE.simulate(MIXTURE.published(), np.ones((subjects, 15), dtype=bool), np.random.default_rng(0))
    rows = [(subject, game + 1, MOVES[row]) for (subject, game), row in np.ndenumerate(choices)]
    began, began_cpu = time.perf_counter(), time.process_time()
    typelab.fit("level-k", pd.DataFrame(rows, columns=["subject", "game", "choice"]))
    wall_s, cpu_s = time.perf_counter() - began, time.process_time() - began_cpu
    print(f"All variants, {subjects} subjects: {wall_s:.1f} s, {cpu_s:.1f} s of CPU, peak memory {peak_mb():.0f} MB")


def main(compared: int = 4, timed: int = 1000) -> None:
    truth, answered = MIXTURE.published(), np.ones((SUBJECTS, 15), dtype=bool)
    sample = Sample(tuple(map(str, range(SUBJECTS))), PAPER_GAMES, np.zeros(answered.shape, dtype=np.uint8))
    fitted = Fitted(Search.over(MIXTURE), sample, Optimum(truth, 0, converged=True))
    replicate(fitted, None, (0,))  # compiles
    whole_fit(SUBJECTS)
    whole_fit(10 * SUBJECTS)

    ours_s = climb_s = first_s = grid_s = 0.0
    print("replicate     typelab  first start   Nelder-Mead  first start  from typelab's optimum")
    for number in range(compared):
        began = time.process_time()
        found = np.nan_to_num(replicate(fitted, None, (number,))[0], nan=0.5)
        ours_s += time.process_time() - began
        choices = MIXTURE.simulate(truth, answered, np.random.default_rng((number,)))  # the same sample
        found = np.clip(found, MIXTURE.low, MIXTURE.high)
        ours = MIXTURE.log_likelihood(found, choices)
        began = time.process_time()
        climbed = MIXTURE.climb(truth, choices, FINE).log_likelihood
        climb_s += time.process_time() - began

        began, theirs = time.process_time(), []
        for start in coarse_grid():
            theirs.append(nelder_mead(start, choices))
            first_s += (time.process_time() - began) * (len(theirs) == 1)
        grid_s += time.process_time() - began
        polished = nelder_mead(found, choices)
        print(f"{number:9}{ours:12.3f}{climbed:13.3f}{max(theirs):14.3f}{theirs[0]:13.3f}{polished:24.3f}", flush=True)
        assert abs(log_likelihood(found, indicators(choices)) - ours) < 1e-6, "the likelihoods differ"
        assert polished < ours + 0.01, "typelab stopped short of a peak"
        assert max(theirs) < ours + 0.1, "Nelder-Mead found a better optimum"
    print(f"CPU per replicate: typelab, {CHAIN + 1} starts {ours_s / compared:.3f} s")
    print(f"  Nelder-Mead, {len(coarse_grid())} starts {grid_s / compared:.1f} s: {grid_s / ours_s:.0f}x")
    print(f"  Nelder-Mead, first start alone {first_s / compared:.1f} s: {first_s / ours_s:.0f}x")
    print(f"  against typelab's first start alone, {climb_s / compared:.4f} s: {first_s / climb_s:.0f}x")

    if timed:
        began, began_cpu = time.perf_counter(), time.process_time()
        bootstrap({"encompassing": fitted}, timed, 0)
        wall_s, cpu_s = time.perf_counter() - began, time.process_time() - began_cpu
        print(f"{timed} replicates: {wall_s:.0f} s, {cpu_s:.0f} s of CPU")
    print(f"Peak memory: {peak_mb():.0f} MB")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
