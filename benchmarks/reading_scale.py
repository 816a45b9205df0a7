"""Time and peak memory of reading a large simulated study in each form, and ten times that study.

python benchmarks/reading_scale.py [--subjects 200] [FILE ...]

Each subject has 100 trials of 8 columns. A table is read, filtered and grouped, as before a fit. `overlap` is two
oTree exports of which one repeats half of the other. Starting Python and its libraries is not counted.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import measure
from table_forms import FORMS

TRIALS = 100
MOST_GROWTH = 15  # for ten times the rows
_READ = """
import os, resource, sys
from pathlib import Path
import pyarrow.parquet, python_calamine, typelab
from experiments.tables import conditions, overlap, reading, shaping

def used():
    return sum(os.times()[:4]), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

before = used()
files = [reading.read_table(Path(name)) for name in sys.argv[1:]]
table = overlap.without_overlap(shaping.with_columns(shaping.stacked(files), {}), files)
table = table.where(conditions.chosen(table, ["delta=0.5;0.75", "price>0"])[0])
table.subjects(), table.groups("arm"), table.numbers("rt")
print(len(table), *(after - first for first, after in zip(before, used())))
"""


def study(subjects: int) -> pd.DataFrame:
    rng, rows = np.random.default_rng(1), subjects * TRIALS
    who = {"subject": [f"s{n // TRIALS}" for n in range(rows)], "trial": np.arange(rows) % TRIALS + 1}
    given = {"arm": rng.choice(["low", "high"], rows), "delta": rng.choice([0.5, 0.75], rows)}
    chosen = {"price": rng.integers(1, 99, rows), "buy": rng.integers(0, 2, rows), "rt": rng.random(rows).round(6)}
    return pd.DataFrame(who | given | chosen | {"note": "a, b"})


def cost(name: str, frame: pd.DataFrame, folder: Path) -> tuple[float, float]:
    parts = {"a.csv": frame[: len(frame) // 2], "b.csv": frame} if name == "overlap" else {name: frame}
    for file, part in parts.items():
        FORMS.get(name, FORMS["otree.csv"])(part, folder / file)
    rows, seconds, megabytes = measure(sys.executable, "-c", _READ, *(folder / file for file in parts)).output.split()
    if int(rows) != len(frame):
        sys.exit(f"{name} has {len(frame)} rows, and {rows} were read.")
    return float(seconds), float(megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("forms", nargs="*", metavar="FILE", default=[*FORMS, "overlap"])
    parser.add_argument("--subjects", type=int, default=200)
    arguments, worst = parser.parse_args(), 0.0
    frames = study(arguments.subjects), study(10 * arguments.subjects)
    for name in arguments.forms:
        with tempfile.TemporaryDirectory() as folder:
            (s, mb), (more_s, more_mb) = (cost(name, frame, Path(folder)) for frame in frames)
        worst = max(worst, more_s / s, more_mb / mb)
        print(
            f"{name:16}{s:6.2f} s of CPU {mb:4.0f} MB | tenfold {more_s:6.2f} s {more_mb:4.0f} MB | "
            f"×{more_s / s:.1f} ×{more_mb / mb:.1f}",
            flush=True,
        )
    if worst > MOST_GROWTH:
        sys.exit(f"A cost grew {worst:.0f} times.")


if __name__ == "__main__":
    main()
