"""The questions at the start of the paper's section 3. None needs labels, so each averages over the number of types."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.core.mixture.component import Floats
from analysis.models.machines import labels
from analysis.models.machines.automata import Draws
from analysis.models.machines.posterior import Posterior
from analysis.models.shared.histories import Histories

MAX_PAIRED = 300  # subjects; the pairs grow with their square


def answers(histories: Histories, posteriors: Sequence[Posterior], weights: Floats) -> dict[str, pd.DataFrame]:
    """`weights` are the posterior probabilities of the numbers of types."""
    majority, absorbing, states, states_squared, first, first_squared = weights @ [
        _population_moments(posterior.draws) for posterior in posteriors
    ]
    rows = [
        ("majority", majority, np.nan),
        ("absorbing_state", absorbing, np.nan),
        ("states", states, max(0, states_squared - states**2)),
        (f"first_move_{histories.actions[0]}", first, max(0, first_squared - first**2)),
    ]
    mean, squared = np.tensordot(weights, [_subject_moments(posterior.draws) for posterior in posteriors], 1)
    tables = {
        "questions": pd.DataFrame(rows, columns=["question", "mean", "variance"]),
        "subjects": pd.DataFrame(
            {"subject": histories.subjects, "states": mean, "states_variance": (squared - mean**2).clip(min=0)}
        ),
    }
    if len(histories.subjects) <= MAX_PAIRED:
        same = np.tensordot(weights, [labels.together(p.assignments, p.weights, p.types) for p in posteriors], 1)
        one, other = np.triu_indices(len(same), 1)
        names = np.array(histories.subjects)
        pairs = {"subject": names[one], "other": names[other], "probability": same[one, other].clip(max=1)}
        tables["same_machine"] = pd.DataFrame(pairs)
    return tables


def _population_moments(draws: Draws) -> list[float]:
    rows = np.arange(draws.tables.shape[2])
    absorbing = (draws.tables == rows[:, None]).all(axis=3) & (rows < draws.sizes[:, :, None])
    first = (draws.shares * draws.chances[:, :, 0, 0]).sum(axis=1)
    each = [
        draws.shares.max(axis=1) > 0.5,
        absorbing.any(axis=(1, 2)),
        (draws.shares * draws.sizes).sum(axis=1),
        (draws.shares * draws.sizes**2).sum(axis=1),
        first,
        first**2,
    ]
    return [float(values.mean()) for values in each]


def _subject_moments(draws: Draws) -> Floats:
    states = np.take_along_axis(draws.sizes.astype(np.int8), draws.assignment, axis=1)
    return np.array([states.mean(axis=0), (states**2).mean(axis=0)])
