"""The thesis's checks of its assumptions: appendices A.3 to A.5 and Figure 2.3."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.models.gaze_beliefs import LEAST_REPLICATES, spectral
from analysis.models.gaze_beliefs.bootstrap import summarised
from analysis.models.gaze_beliefs.estimates import LEVELS, Tables, Unidentified
from analysis.models.gaze_beliefs.hidden_markov import Solution, with_serial_gaze
from analysis.models.gaze_beliefs.measure import UNSEEN
from analysis.models.gaze_beliefs.sample import Sample
from analysis.models.shared.bandit_trials import EVENTS
from experiments.tasks.bandit.model import BLUE, GREEN, UNSURE, Floats

LEAST_TRIPLES = 500  # the thesis found 487 too few
SERIAL_DEGREES = 12  # two more tables of gaze given belief


def condition_numbers(sample: Sample, draws: Floats) -> pd.DataFrame:
    """Table A.1. The number jumps where gaze is cut into more levels than there are beliefs."""
    counts = [each.sum(axis=0) for each in sample.by_levels.values()]
    table = pd.DataFrame({"levels": list(sample.by_levels), "condition": map(spectral.condition_number, counts)})
    for name, share in (("p5", 0.05), ("median", 0.5), ("p95", 0.95)):
        table[name] = np.quantile(draws, share, axis=0, method="nearest") if len(draws) else np.nan
    return table


def serial_estimates(sample: Sample) -> list[Floats | str]:
    """Table A.3: gaze given belief after each level of gaze, or why it cannot be estimated."""
    found: list[Floats | str] = []
    for counts in sample.triples.sum(axis=0):
        try:
            few = counts.sum() < LEAST_TRIPLES
            found.append(f"there are fewer than {LEAST_TRIPLES} cases" if few else spectral.decompose(counts)[1])
        except Unidentified as reason:
            found.append(str(reason))
    return found


def serial_table(sample: Sample, found: list[Floats | str], draws: Floats) -> pd.DataFrame:
    estimates = np.ravel([np.full((3, 3), np.nan) if isinstance(each, str) else each for each in found])
    table = pd.DataFrame(list(product(LEVELS, repeat=3)), columns=["gaze_before", "gaze", "belief"])
    table["cases"] = np.repeat(sample.triples.sum(axis=(0, 2, 3, 4)).astype(int), 9)
    table["p_singular"] = np.repeat([spectral.rank_p_value(each) for each in sample.triples.sum(axis=(0, 2))], 9)
    table["reason"] = [each if isinstance(each, str) else None for each in found for _ in range(9)]
    return table.join(summarised(estimates, draws)[["estimate", "sd"]])


def serial_test(sample: Sample, plain: Solution) -> pd.DataFrame:
    """The likelihood ratio against the model of appendix A.4, whose tables the thesis compares only by eye."""
    statistic = max(0.0, 2 * (with_serial_gaze(sample.chains(), plain).log_likelihood - plain.log_likelihood))
    return pd.DataFrame([{"statistic": statistic, "df": SERIAL_DEGREES, "p": chdtrc(SERIAL_DEGREES, statistic)}])


def unsure_tests(tables: Tables, draws: Floats) -> pd.DataFrame:
    """Tables A.4 and A.5: does the same follow from being unsure as from believing in the machine that was chosen?"""
    rows = []
    for about, (event, (blue, win)) in product(("belief", "choice"), EVENTS.items()):
        # The next belief's first two probabilities, or the chance of blue that they imply, by the belief now.
        cases = np.array(
            [
                (each.p_next[blue, win][:2] if about == "belief" else each.p_blue[None] @ each.p_next[blue, win])
                for each in (tables, *map(Tables.of, draws))
            ]
        )
        sure, unsure = cases[..., BLUE if blue else GREEN], cases[..., UNSURE]
        shown = (sure[0, 0], unsure[0, 0]) if about == "choice" else (np.nan, np.nan)
        rows.append((about, event, *shown, *_wald(sure[0] - unsure[0], (sure - unsure)[1:])))
    return pd.DataFrame(rows, columns=["next", "after", "p_blue_if_sure", "p_blue_if_unsure", "statistic", "df", "p"])


def _wald(difference: Floats, draws: Floats) -> tuple[float, int, float]:
    whole, degrees = draws[~np.isnan(draws).any(axis=1)], len(difference)
    if len(whole) >= max(LEAST_REPLICATES, len(draws) / 2):
        covariance = np.atleast_2d(np.cov(whole.T))
        if np.linalg.eigvalsh(covariance)[0] > 1e-10:
            statistic = float(difference @ np.linalg.solve(covariance, difference))
            return statistic, degrees, float(chdtrc(degrees, statistic))
    return np.nan, degrees, np.nan


def gaze_by_belief(sample: Sample, beliefs: Floats) -> pd.DataFrame:
    """Figure 2.3: mean scaled gaze by Bayesian belief in steps of 0.05, in all trials and given each choice."""
    rows = pd.DataFrame({"step": (20 * beliefs).round(), "belief": beliefs, "gaze": sample.gaze})
    blue = sample.trials.blue
    parts = [part.assign(choice=name) for name, part in (("any", rows), ("blue", rows[blue]), ("green", rows[~blue]))]
    groups = pd.concat(parts).dropna().groupby(["choice", "step"], as_index=False)
    means = groups.agg(belief=("belief", "mean"), gaze=("gaze", "mean"), sd=("gaze", "sem"), trials=("gaze", "size"))
    return means.drop(columns="step")


def gaze_tests(sample: Sample) -> dict[str, float]:
    """p-values for two hypotheses under which gaze measures no belief.

    One is that it has nothing to do with the choice. The other is that it shows the choice and no more, so that the
    last choice and outcome, or there being none, add nothing to predicting it. Both compare trials of one subject
    only: pooled, subjects who both repeat their choices and stare at them would pass for believers.
    """
    trials = sample.trials
    before = np.where(trials.follows, np.roll(2 * trials.blue + trials.win, 1), 4)
    counts = spectral.tally(trials.subject, sample.level != UNSEEN, [trials.blue, before, sample.level], (2, 5, 3))
    return {
        "p_unrelated": _independence([counts.sum(axis=2)]),
        "p_choice_only": _independence([counts[:, 0], counts[:, 1]]),
    }


def _independence(tables: list[Floats]) -> float:
    """Each has the axes subject, row and column. Cochran, Mantel and Haenszel's test of general association."""
    statistic, degrees = 0.0, 0
    for table in tables:
        table = table[table.sum(axis=(1, 2)) > 1]
        total = table.sum(axis=(1, 2))[:, None]
        rows, columns = table.sum(axis=2) / total, table.sum(axis=1) / total
        excess = (table - total[..., None] * rows[:, :, None] * columns[:, None]).sum(axis=0).ravel()
        first, second = (p[:, :, None] * (np.eye(p.shape[1]) - p[:, None]) for p in (rows, columns))
        covariance = np.einsum("s,sab,scd->acbd", (total**2 / (total - 1))[:, 0], first, second).reshape(
            len(excess), -1
        )
        values, axes = np.linalg.eigh(covariance)
        statistic += float(((excess @ axes[:, values > 1e-8]) ** 2 / values[values > 1e-8]).sum())
        degrees += int((values > 1e-8).sum())
    return float(chdtrc(degrees, statistic)) if degrees else 1.0
