"""The verdicts of `learning` and `level-k` against the same hierarchical model in NumPyro, at equal Monte Carlo error.

python benchmarks/verdict_speed.py [learning] [level-k]

Both estimate each subject's probability of each type, in one simulated session. A sampler's cost is its CPU time times
the mean variance of those estimates. typelab's variance is taken over seeds, each with a cloud of its own, and
NumPyro's from batch means, which flatters slow chains. Neither side's loading or compiling counts.
"""

import pickle
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from measure import HERE, measure, peer_python
from scipy.stats import norm, qmc
from verdict import CASES, verdict_of

from analysis.core import executor
from analysis.core.verdict import cloud, named
from analysis.models.learning import verdict as learning
from analysis.models.level_k import verdict as level_k
from experiments.tasks.matrix import model as matrix
from experiments.tasks.matrix.rules import PAPER_GAMES

SAMPLES = {"learning": "learning: four rules", "level-k": "level-k: encompassing"}
LENGTHS = {"learning": (300, 600), "level-k": (100, 160)}  # NumPyro's warm-up and draws, in each of two chains
SEEDS = 8


def job_for(model: str, given: named.Candidates) -> dict[str, Any]:
    """Plain arrays. Each prior is a table from a standard normal to the parameter."""
    line, lapses = np.linspace(-5, 5, 101), (learning if model == "learning" else level_k).LAPSES
    scores = np.array([given.scores.halves(n, np.random.default_rng(0)).sum(0) for n in range(len(given.subjects))])
    job: dict[str, Any] = {
        "model": model,
        "priors": {
            kind.name: {
                name: (np.sort(z), values[z.argsort()])
                for z, (name, values) in zip(kind.standard.T, kind.values.items(), strict=True)
            }
            for kind in given.kinds
        },
        "lapses": {kind.name: (line, lapses(line)) for kind in given.kinds if kind.hidden},
        "outside": np.log(given.tables(scores)[1].sum(axis=1)) + scores.max(axis=1),
        "expected": np.array(given.expected or [1.0] * len(given.kinds)),
    }
    positions: Any = vars(given.scores)["positions"]
    if model == "learning":
        trials = positions.__self__.trials
        columns = {"blue": trials.blue, "win": trials.win, "belief": positions.__self__.beliefs}
        shape = len(given.subjects), -1, int(trials.trial.max())
        return job | {name: column.reshape(shape).astype(float) for name, column in columns.items()}
    return job | {
        "counts": np.array([positions(n)[1] for n in range(len(given.subjects))]),
        "payoffs": np.array([game.payoffs for game in PAPER_GAMES], float),
        "equilibrium": np.array([game.equilibrium for game in PAPER_GAMES], float),
        "grid": (matrix.GRID, matrix.GRID_WEIGHTS, matrix.STEPS, matrix.EXTRA_WEIGHT),
    }


def compare(model: str) -> None:
    _, play, kinds = CASES[SAMPLES[model]]
    frame = play(rng := np.random.default_rng(1), kinds(rng), "normal")
    with patch.object(named, "judge", wraps=named.judge) as spy:
        usual = verdict_of(model, frame).membership.to_numpy()
    runs, began_s = [], time.process_time()
    for seed in range(SEEDS):

        def scrambled(count: int, dimensions: int, seed: int = seed) -> Any:
            return norm.ppf(qmc.Halton(dimensions, rng=seed).random(count))

        with patch.object(cloud, "even_normals", scrambled):
            runs.append(verdict_of(model, frame, seed).membership.to_numpy())
    own_s, own_variance = (time.process_time() - began_s) / SEEDS, np.var(runs, axis=0, ddof=1).mean()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "job.pickle"
        file.write_bytes(pickle.dumps(job_for(model, spy.call_args.args[0])))
        measure(peer_python("numpyro"), HERE / "verdict_numpyro.py", file, *LENGTHS[model])
        peer_s, draws = pickle.loads(file.read_bytes())
    batches = draws.reshape(8, -1, *usual.shape).mean(axis=1)
    peer_variance = batches.var(axis=0, ddof=1).mean() / len(batches)
    print(
        f"{model}: typelab {own_s:.2f} s with an error of {own_variance**0.5:.4f}, NumPyro {peer_s:.0f} s with "
        f"{peer_variance**0.5:.4f}: {peer_s * peer_variance / (own_s * own_variance):,.0f}x. The probabilities differ "
        f"by {np.sqrt(((batches.mean(axis=0) - usual) ** 2).mean()):.4f} (root mean square).",
        flush=True,
    )


if __name__ == "__main__":
    with executor.using(None):
        for name in sys.argv[1:] or SAMPLES:
            compare(name)
