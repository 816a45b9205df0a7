"""The outlier filters against the `particles` library, in CPU time at equal error.

python benchmarks/outlier_speed.py

The work is the posterior mean after each target of simulated runs, half in each treatment. Error is the RMS distance
from a filter on a fine grid. For each of the peer's methods, each of our filters gets the cheapest setting whose error
is no larger.
"""

import argparse
import json
import os
import time
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path

import numpy as np
from measure import HERE, measure, peer_python, usage_so_far
from threadpoolctl import threadpool_limits

from analysis.models.outlier_learning.particles import PARTICLES, particle_track
from analysis.tasks.target.standard import warm
from experiments.tasks.target.model import DEPTH, Floats, Process, track
from experiments.tasks.target.rules import TREATMENTS, Rules, around

TRIALS = 200
PEERS = (("bootstrap", PARTICLES), ("guided", PARTICLES), ("guided SQMC", 2**12), ("guided SQMC", 2**15))
Work = list[tuple[Process, Floats]]  # targets have a row for each run, and each run starts at 0


def simulate(process: Process, runs: int, rng: np.random.Generator) -> Floats:
    case = rng.choice(len(process.chance), (runs, TRIALS), p=process.chance)
    steps, noise = (rng.normal(0, np.sqrt(variances[case])) for variances in (process.step, process.noise))
    return steps.cumsum(axis=1) + noise


def on_a_grid(process: Process, targets: Floats) -> Floats:
    """Bayes's rule at every quarter of a degree around the circle."""
    grid = np.arange(0, 360, 0.25)

    def density(distance: Floats, variance: float) -> Floats:
        return np.exp(-(around(distance) ** 2) / variance / 2) / np.sqrt(variance)

    steps = [density(grid[:, None] - grid, variance) for variance in process.step]
    belief, means = np.tile(grid == 0, (len(targets), 1)).astype(float), []
    for target in targets.T:
        cases = zip(process.chance, steps, process.noise, strict=True)
        belief = np.sum([p * (belief @ step) * density(target[:, None] - grid, v) for p, step, v in cases], axis=0)
        belief /= belief.sum(axis=1, keepdims=True)
        mode = grid[belief.argmax(axis=1)]
        means.append(mode + (belief * around(grid - mode[:, None])).sum(axis=1))
    return np.column_stack(means)


def mixture(work: Work, depth: int) -> Floats:
    return np.vstack([track(process, runs, np.zeros(len(runs)), depth=depth).mean for process, runs in work])


def particle(work: Work, count: int) -> Floats:
    series = [(process, run) for process, runs in work for run in runs]
    return np.vstack([particle_track(*one, 0, seed, particles=count).mean for seed, one in enumerate(series)])


def ask_peer(python: Path, work: Work, seed: int) -> tuple[list[tuple[Floats, float]], float]:
    """Each method's means and CPU seconds, and the peak memory of them all."""
    series = [
        {"targets": run.tolist(), "start": 0.0} | {key: value.tolist() for key, value in vars(process).items()}
        for process, runs in work
        for run in runs
    ]
    job = json.dumps({"series": series, "runs": PEERS, "seed": seed})
    run = measure(python, HERE / "outlier_peer.py", given=job, env={"OPENBLAS_NUM_THREADS": "1"})
    return [(np.array(result["means"]), result["seconds"]) for result in json.loads(run.output)], run.peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=4, help="in each treatment")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    python = peer_python("particles")
    rng = np.random.default_rng(arguments.seed)
    processes = [Process.of(Rules(), treatment) for treatment in TREATMENTS]
    work = [(process, simulate(process, arguments.runs, rng)) for process in processes]
    truth = np.vstack([on_a_grid(*part) for part in work])
    warm()

    def error(means: Floats) -> float:
        return float(np.sqrt(np.mean(around(means - truth) ** 2)))

    @cache
    def measured(method: Callable[[Work, int], Floats], setting: int) -> tuple[float, float]:
        began = time.process_time()
        means = method(work, setting)
        return error(means), time.process_time() - began

    def show(name: str, rms: float, seconds: float, end: str = "") -> None:
        print(f"{name:<38} error {rms:.5f}°  {seconds:7.3f} s{end}", flush=True)

    def match(name: str, method: Callable[[Work, int], Floats], settings: Iterable[int], rms: float, s: float) -> None:
        setting = next((setting for setting in settings if measured(method, setting)[0] <= rms), None)
        if setting is None:
            print(f"  {name.format('any')}: does not reach this error")
        else:
            ours = measured(method, setting)
            show(f"  {name.format(setting)}", *ours, f"  {s / ours[1]:,.1f} times as fast")

    print(f"{2 * arguments.runs} runs of {TRIALS} trials")
    show(f"typelab's default mixture, depth {DEPTH}", *measured(mixture, DEPTH))
    show(f"typelab's {PARTICLES} particles", *measured(particle, PARTICLES))
    ladders = [
        partial(match, "mixture, depth {}", mixture, range(1, 15)),
        partial(match, "{} particles", particle, [round(78.125 * 2 ** (n / 2)) for n in range(21)]),
    ]
    answers, peak_mb = ask_peer(python, work, arguments.seed)
    for (name, count), (means, seconds) in zip(PEERS, answers, strict=True):
        show(f"peer's {name}, {count} particles", error(means), seconds)
        for ladder in ladders:
            ladder(error(means), seconds)
    print(
        f"Peak memory: peer {peak_mb:.0f} MB; typelab {usage_so_far(os.getpid())[1]:.0f} MB, the grid's filter included"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
