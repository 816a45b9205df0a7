"""Time and peak memory at each paper's number of subjects and at ten times that, and the time of `--help`.

python benchmarks/scaling.py [TASK ...]

`analyze` is the whole standard analysis: every model, the report, and the slow checks.
The verdict is left to verdict_scale.py.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import TYPELAB, measure, median

SUBJECTS = {"investment": 139, "bandit": 21, "dilemma": 44, "matrix": 58, "target": 16, "urns": 257}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks", nargs="*", default=list(SUBJECTS))
    for task in parser.parse_args().tasks:
        measure(
            sys.executable, "-m", "typelab.cli.wiring.watch", given=f'{{"task": "{task}", "design": {{}}}}\n'
        )  # compiles
        runs = {}
        for size in (SUBJECTS[task], 10 * SUBJECTS[task]):
            with tempfile.TemporaryDirectory() as folder:
                out = Path(folder) / "session"
                simulate = ["simulate", task, "--subjects", str(size), "--seed", "1", "--no-analysis", "--out"]
                runs[size] = {
                    "simulate": measure(*TYPELAB, *simulate, out),
                    "analyze": measure(*TYPELAB, "analyze", out, "--no-verdict"),
                }
        small, large = runs.values()
        for step in small:
            growth = large[step].cpu_s / small[step].cpu_s
            print(f"{task:<10} {step:<8} {small[step]} | tenfold {large[step]} | CPU ×{growth:.1f}", flush=True)
    print("typelab --help     ", median(measure(*TYPELAB, "--help") for _ in range(11)))


if __name__ == "__main__":
    main()
