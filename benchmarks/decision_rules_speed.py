"""`typelab fit decision-rules` with three types against NumPyro and JAGS: smallest ESS per second, whole process.

python benchmarks/decision_rules_speed.py simulated.csv [--peers numpyro]

The file has one game for each subject, simulated from the paper's Table 2. typelab gives no verdict, but its time
includes the search for starts, the evidence and the naming of types. The peers only sample, and begin at the true
parameters. Plain NumPyro learns its mass matrix from the prior's scales, and compiles in each run, as by default. Tuned
NumPyro and JAGS are also told the axes along which each type's coefficients are uncorrelated at the truth. A cold run
has an empty cache of compiled code, which tuned NumPyro has too. ArviZ's bulk ESS judges every parameter.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from measure import HERE, TYPELAB, Run, measure, peer_python, peer_r
from scipy.special import log_ndtr, softmax

from analysis.models.decision_rules.panel import read_panel
from analysis.models.decision_rules.prior import PRIORS
from experiments.tables.reading import from_frame
from experiments.tasks.investment.model import PUBLISHED, Floats, basis, published_rule
from experiments.tasks.investment.rules import Rules

TYPES, PEER_CHAINS = 3, 2
NUMPYRO = 500, 2000  # warm-up and draws of each chain, which give about typelab's ESS
JAGS = 60, 340
SEEDS = (1, 2, 3)  # of typelab's warm runs, whose median counts
MOST_ERRORS = 4.5  # between two means, in Monte Carlo standard errors


class Outcome(NamedTuple):
    run: Run
    mean: Floats  # (types, parameters): the coefficients, sigma and the share
    sd: Floats
    ess: float

    @property
    def rate(self) -> float:
        return self.ess / self.run.wall_s


def write_job(file: Path, folder: Path, *, tuned: bool) -> None:
    """Tables of numbers, which both peers read.

    rows: subject, cell, payoff 1 less payoff 2, and whether 1 was chosen. basis: the polynomial's terms in each cell.
    axes: for each type, the matrix that turns standard normal variables into coefficients with their prior.
    start: for each type, those variables, their standard errors, sigma and the share. types: each subject's likeliest.
    """
    panel = read_panel(from_frame(pd.read_csv(file)), Rules())
    if len(set(np.bincount(panel.subject))) > 1:
        sys.exit("NumPyro's model needs the same number of choices from every subject.")
    cells, cell = np.unique(np.column_stack([panel.ones, panel.twos]), axis=0, return_inverse=True)
    terms, prior_sd = basis(*cells.T), PRIORS["wide"].sd(3)
    shares = np.array([share for _, _, share in PUBLISHED.values()])
    each = np.column_stack([panel.log_likelihood(published_rule(Rules(), name)) for name in PUBLISHED])
    membership = softmax(each + np.log(shares), axis=1)
    axes, start = [], []
    for k, (pi, sigma, share) in enumerate(PUBLISHED.values()):
        z, design = (panel.advantage + terms[cell] @ pi) / sigma, terms[cell] * prior_sd / sigma
        weight = membership[panel.subject, k] * np.exp(-(z**2) - log_ndtr(z) - log_ndtr(-z)) / (2 * np.pi)
        information, directions = np.linalg.eigh((design.T * weight) @ design)
        if not tuned:
            information, directions = np.zeros_like(information), np.eye(len(pi))
        axes.append(prior_sd[:, None] * directions)
        start.append([*np.linalg.solve(axes[-1], pi), *(1 + information) ** -0.5, sigma, share / shares.sum()])
    rows = np.column_stack([panel.subject, cell, panel.advantage, panel.chose_1])
    tables = {"rows": rows, "basis": terms, "axes": np.vstack(axes), "start": np.array(start)}
    for name, table in (tables | {"types": membership.argmax(axis=1)}).items():
        np.savetxt(folder / f"{name}.txt", table)


def ours(file: Path, folder: Path, seed: int) -> Outcome:
    flags = "--no-verdict", "--types", TYPES, "--seed", seed, "--json", folder / "fit.json"
    run = measure(*TYPELAB, "fit", "decision-rules", file, *flags, env={"NUMBA_CACHE_DIR": str(folder / "numba")})
    fit = json.loads((folder / "fit.json").read_text())["fits"][0]
    mean = [[*(p["estimate"] for p in kind["parameters"].values()), kind["share"]] for kind in fit["types"]]
    sd = [[*(p["sd"] for p in kind["parameters"].values()), kind["share_sd"]] for kind in fit["types"]]
    return Outcome(run, np.array(mean), np.array(sd), fit["diagnostics"]["ess_min"])


def theirs(command: tuple[object, ...], folder: Path, lengths: tuple[int, int]) -> Outcome:
    cache = {"JAX_COMPILATION_CACHE_DIR": str(folder / "jax"), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    run = measure(*command, folder, *lengths, SEEDS[0], env=cache | {"JAX_PLATFORMS": "cpu"})
    draws = np.loadtxt(folder / "draws.txt").reshape(PEER_CHAINS, lengths[1], TYPES, -1)
    ess = array_stats.ess(draws, chain_axis=0, draw_axis=1)
    return Outcome(run, draws.mean(axis=(0, 1)), draws.std(axis=(0, 1)), float(ess.min()))


def show(name: str, outcome: Outcome) -> Outcome:
    sigmas, shares = outcome.mean[:, -2].round().astype(int), outcome.mean[:, -1].round(3)
    speed = f"ESS {outcome.ess:5.0f}  {outcome.rate:7.2f} a second"
    print(f"{name:<21}{outcome.run}  {speed}  sigma {sigmas}  shares {shares}", flush=True)
    return outcome


def compare(name: str, own: Outcome, peer: Outcome) -> bool:
    """Prints the ratios, and returns whether all posterior means agree."""
    gap = (np.abs(own.mean - peer.mean) / own.sd).max()
    agree = bool(gap < MOST_ERRORS * np.sqrt(1 / own.ess + 1 / peer.ess))
    by_cpu = own.ess / own.run.cpu_s * peer.run.cpu_s / peer.ess
    print(
        f"  {name}: {own.rate / peer.rate:,.1f}x by the clock, {by_cpu:,.1f}x by CPU time; means differ by at most "
        f"{gap:.2f} posterior SDs, {'within' if agree else 'BEYOND'} Monte Carlo error",
        flush=True,
    )
    return agree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--peers", nargs="*", choices=["numpyro", "jags"], default=["numpyro", "jags"])
    arguments = parser.parse_args()
    numpyro = "numpyro" in arguments.peers and (peer_python("numpyro"), HERE / "decision_rules_numpyro.py")
    jags = "jags" in arguments.peers and (peer_r("rjags"), HERE / "decision_rules_jags.R")
    agree = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_job(arguments.file, folder, tuned=True)
        cold = show("typelab, cold", ours(arguments.file, folder, SEEDS[0]))
        runs = sorted((ours(arguments.file, folder, seed) for seed in SEEDS), key=lambda outcome: outcome.rate)
        warm = show("typelab, warm", runs[len(runs) // 2])
        if numpyro:
            agree.append(compare("cold", cold, show("tuned NumPyro, cold", theirs(numpyro, folder, NUMPYRO))))
            agree.append(compare("warm", warm, show("tuned NumPyro, warm", theirs(numpyro, folder, NUMPYRO))))
            (plain := folder / "plain").mkdir()
            write_job(arguments.file, plain, tuned=False)
            peer = show("plain NumPyro", theirs(numpyro, plain, NUMPYRO))
            agree += [compare("cold", cold, peer), compare("warm", warm, peer)]
        if jags:
            peer = show("JAGS", theirs(jags, folder, JAGS))
            agree += [compare("cold", cold, peer), compare("warm", warm, peer)]
    sys.exit(0 if all(agree) else 1)


if __name__ == "__main__":
    main()
