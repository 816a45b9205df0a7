"""`analyze` of 24 investors, and `demo` with nothing compiled, against another checkout, such as the last release's.

python benchmarks/analysis_speed.py CHECKOUT [analyze] [demo] [--seeds 1 2]

Both sides run in turn as whole processes. The sessions are simulated by the other checkout, so that both can open them.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import HERE, Run, measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("work", nargs="*", default=["analyze", "demo"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    given = parser.parse_args()
    sides = {"theirs": given.checkout.resolve(), "ours": HERE.parent}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def typelab(side: str, *arguments: object) -> Run:
            environment = {"PYTHONPATH": str(sides[side]), "NUMBA_CACHE_DIR": str(folder / f"compiled-{side}")}
            return measure(sys.executable, "-P", "-m", "typelab", *arguments, env=environment)

        def compare(name: str, *arguments: object) -> None:
            theirs, ours = (typelab(side, *arguments, "--out", folder / f"{name}-{side}") for side in sides)
            print(f"{name}: theirs {theirs} | ours {ours} | {theirs.wall_s / ours.wall_s:.2f}x", flush=True)

        if "demo" in given.work:
            compare("demo", "demo")
        (folder / "design.toml").write_text("days = 1")
        for seed in given.seeds if "analyze" in given.work else ():
            session, flags = folder / f"session-{seed}", ("--design", folder / "design.toml", "--no-analysis")
            typelab("theirs", "simulate", "investment", "--subjects", 24, "--seed", seed, *flags, "--out", session)
            for side in sides if "demo" not in given.work and seed == given.seeds[0] else ():  # to compile
                typelab(side, "fit", "decision-rules", session / "choices.csv", "--types", 1)
            compare(f"analyze-{seed}", "analyze", session)


if __name__ == "__main__":
    main()
