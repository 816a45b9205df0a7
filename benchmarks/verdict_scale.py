"""CPU time and peak memory of a verdict with its checks, at each paper's number of subjects and at ten times that.

python benchmarks/verdict_scale.py [MODEL ...]
"""

import resource
import sys
import time

import numpy as np
from verdict import CASES, verdict_of

from analysis.core import executor

SAMPLES = {
    "learning": ("learning: four rules", 21),
    "level-k": ("level-k: encompassing", 58),
    "machines": ("machines: four strategies", 44),
    "outlier-learning": ("outlier-learning: five types", 16),
    "probit": ("probit: two types", 257),
    "decision-rules": ("decision-rules: the paper's three, of 139", 139),
}


def seconds(model: str, subjects: int) -> float:
    (_, play, kinds), rng = CASES[SAMPLES[model][0]], np.random.default_rng(1)
    frame = play(rng, list(np.resize(kinds(rng), subjects)), "normal")
    began_s = time.process_time()
    verdict_of(model, frame, checked=True)
    return time.process_time() - began_s


if __name__ == "__main__":
    with executor.using(None):
        for name in sys.argv[1:] or SAMPLES:
            _, small, large = (seconds(name, size) for size in (20, SAMPLES[name][1], 10 * SAMPLES[name][1]))
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{name}: {small:.1f} s, tenfold {large:.1f} s; the peak so far is {peak_mb:.0f} MB", flush=True)
