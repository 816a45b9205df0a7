"""`simulate` at the size of the largest paper, against another checkout, such as the last release's.

python benchmarks/simulate_speed.py CHECKOUT [--task urns] [--subjects 257] [--runs 3]

Both sides run in turn as whole processes, without the analysis. Their tables must agree byte for byte.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import HERE, Run, measure, median


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--task", default="urns")
    parser.add_argument("--subjects", type=int, default=257)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    sides = {"theirs": given.checkout.resolve(), "ours": HERE.parent}
    runs: dict[str, list[Run]] = {side: [] for side in sides}
    simulate = ["simulate", given.task, "--subjects", given.subjects, "--seed", 1, "--no-analysis"]
    for _ in range(given.runs):
        with tempfile.TemporaryDirectory() as folder:
            for side, root in sides.items():
                command = [sys.executable, "-P", "-m", "typelab", *simulate, "--out", Path(folder, side)]
                runs[side].append(measure(*command, env={"PYTHONPATH": str(root)}))
            for table in Path(folder, "theirs").glob("*.csv"):
                if table.read_bytes() != Path(folder, "ours", table.name).read_bytes():
                    sys.exit(f"{table.name} differs.")
    for side in sides:
        print(f"{side:8}{median(runs[side])}")
    by_cpu = min(run.cpu_s for run in runs["theirs"]) / min(run.cpu_s for run in runs["ours"])
    print(f"{median(runs['theirs']).wall_s / median(runs['ours']).wall_s:.2f}x by the clock, {by_cpu:.2f}x by CPU time")


if __name__ == "__main__":
    main()
