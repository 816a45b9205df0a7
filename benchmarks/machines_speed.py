"""Effective draws for each second of CPU: `machines` against the paper's own sampler blocks, with three types.

python benchmarks/machines_speed.py choices_sfem.csv [--seconds 8]

The file has Dal Bó and Fréchette's 266 subjects, with columns id, game, period, choice and other_choice. Both samplers
run four chains for about the same time, compilation aside. Ours pays for its search and warm-up. The paper's runs with
several mixes of its blocks, and its best mix counts. It starts from the prior, as its users must, and then from draws
of ours, which spares it the search. The exit status is 1 unless all runs that converged agree with ours.
"""

import argparse
import resource
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import machines_paper as paper
import numpy as np
from numba import njit
from threadpoolctl import threadpool_limits

from analysis.core.convergence import ess
from analysis.core.mixture.component import Floats
from analysis.models.machines import kernels, labels, sampler
from analysis.models.machines.automata import Draws, Prior
from analysis.models.machines.jumps import Record
from analysis.models.machines.posterior import convergence, sampled
from analysis.models.shared.histories import Histories, read_histories
from experiments.tables.reading import read_table

TYPES = 3
PRIOR = Prior()
PILOT = 1000  # draws that tell how many fit in the time; they are paid for, and not counted
KEPT = 10_000  # draws of each of the paper's chains
RECIPES = (paper.Recipe(1, 12, 0), paper.Recipe(1, 24, 20), paper.Recipe(3, 24, 0), paper.Recipe(8, 48, 100))
prior_table = njit(lambda rng, table: kernels.prior_table(rng, table))


@dataclass(frozen=True)
class Run:
    name: str
    draws: Draws
    seconds: float

    def report(self, ours: "Run") -> tuple[float, float]:
        """Prints a line. Returns the smallest ESS per second and, if it converged, its largest z against ours."""
        checks = convergence(self.draws)
        (mean, error), (our_mean, our_error) = _answers(self.draws), _answers(ours.draws)
        gap = float(np.abs((mean - our_mean) / np.hypot(error, our_error)).max())
        rate = checks["ess_min"] / self.seconds
        print(
            f"{self.name:42} {self.seconds:5.1f} s  R-hat {checks['r_hat_max']:5.3f}  ESS {checks['ess_min']:6.0f}"
            f" {rate:7.1f}/s  means {np.round(mean, 3).tolist()}  largest z {gap:.1f}",
            flush=True,
        )
        return rate, gap if checks["converged"] else np.nan


def _answers(draws: Draws) -> tuple[Floats, Floats]:
    """Means that need no labels, with their errors: log-likelihood, largest share, states and first move."""
    averaged = [(draws.shares * values).sum(axis=1) for values in (draws.sizes, draws.chances[:, :, 0, 0])]
    values = np.column_stack([draws.log_likelihood, draws.shares.max(axis=1), *averaged])
    return values.mean(axis=0), values.std(axis=0) / np.sqrt(ess(values.reshape(sampler.CHAINS, -1, values.shape[1])))


def run_ours(histories: Histories, seed: int, seconds: float) -> Run:
    began = time.process_time()
    chains = sampler.Sampler(histories, PRIOR, TYPES, seed)
    searched = time.process_time()
    chains.sample(PILOT, brisk=chains.jumps_freely)
    now = time.process_time()
    length = max(PILOT, int(PILOT * (began + seconds - now) / (now - searched)))
    draws = chains.sample(length, brisk=chains.jumps_freely).draws
    spent = time.process_time() - began
    return Run("typelab", labels.labelled(draws), spent)


def run_paper(histories: Histories, recipe: paper.Recipe, starts: Draws | None, seed: int, seconds: float) -> Run:
    rng, target = np.random.default_rng(seed), kernels.target_of(histories, PRIOR)
    constants = paper.constants_of(histories, PRIOR)

    def chain(length: int, thin: int) -> tuple[Record, float]:
        tables = np.zeros((TYPES, PRIOR.states, histories.n_outcomes), dtype=np.int8)
        assignment = rng.integers(TYPES, size=len(histories.subjects)).astype(np.int8)
        for table in tables:
            prior_table(rng, table)
        if starts:
            n = rng.integers(len(starts.tables))
            tables, assignment = starts.tables[n], starts.assignment[n]
        here = sampler.population_of(target, tables)
        record = sampler.empty_record(here, length)
        record.assignment[-1] = assignment
        began = time.process_time()
        paper.run_chain(rng, target, constants, recipe, here, record, thin)
        return record, time.process_time() - began

    chain(1, 1)
    sweeps = int(seconds / sampler.CHAINS * 300 / chain(300, 1)[1])
    records, spent = zip(
        *(chain(min(sweeps, KEPT), max(1, sweeps // KEPT)) for _ in range(sampler.CHAINS)), strict=True
    )
    burn_in = 0 if starts else len(records[0].tables) // 5
    joined = Record(*(np.concatenate([part[burn_in:] for part in parts]) for parts in zip(*records, strict=True)))
    name = f"paper {tuple(recipe)} from {'our draws' if starts else 'the prior'}"
    return Run(name, labels.labelled(sampler.draws_of(joined)), sum(spent))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--seconds", type=float, default=8)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    table = read_table(arguments.file).mapped({"subject": "id", "supergame": "game", "round": "period"})
    histories, _ = read_histories(table)
    sampled(histories, PRIOR, TYPES, arguments.seed)
    began = time.process_time()
    usual = sampled(histories, PRIOR, TYPES, arguments.seed).diagnostics
    print(f"A fit of the usual length: {time.process_time() - began:.1f} s, ESS {usual['ess_min']:.0f}.")
    print(f"Peak memory by then: {_peak_mb():.0f} MB")
    print("A mix is (proposals from the prior, mutations, sweeps for each proposal built on the tree).")
    ours = run_ours(histories, arguments.seed, arguments.seconds)
    rate, _ = ours.report(ours)
    gaps = []
    for starts, name in ((None, "the prior"), (ours.draws, "our draws")):
        runs = [run_paper(histories, mix, starts, arguments.seed, arguments.seconds).report(ours) for mix in RECIPES]
        gaps += [gap for _, gap in runs if np.isfinite(gap)]
        print(f"Ratio to the paper's best mix from {name}: {rate / max(own for own, _ in runs):.1f}x (target 10x)")
    print(f"Peak memory with the long runs' draws: {_peak_mb():.0f} MB")
    if not gaps or max(gaps) > 4:
        sys.exit("The samplers disagree, or none of the paper's runs converged, so the ratios mean nothing.")
    print(f"All {len(gaps)} runs that converged agree with ours: the largest z is {max(gaps):.1f}.")


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
