"""Section VI.B: subjects sorted by their use of the calculator, and fits by group."""

import numpy as np
import pandas as pd

from analysis.models.level_k.estimation import Fits, estimate
from analysis.models.level_k.sample import Sample

# The paper's cut-offs, which are for its 15 games.
LEAST_FOR_USER, LEAST_FOR_UNDETERMINED, OUT_OF = 10, 6, 15
LEAST_IN_GROUP = 8


def cutoffs(games: int) -> tuple[int, int]:
    """The least differences that make a subject undetermined and a user, in proportion to the number of games."""
    return -(-LEAST_FOR_UNDETERMINED * games // OUT_OF), -(-LEAST_FOR_USER * games // OUT_OF)


def calculator_use(sample: Sample) -> pd.DataFrame:
    """The difference criterion. A choice without a hypothesis before it counts on neither side."""
    assert sample.best_response is not None
    best, other = ((sample.best_response == value).sum(axis=1) for value in (1, 0))
    groups = np.array(["nonuser", "undetermined", "user"])[np.digitize(best - other, cutoffs(len(sample.games)))]
    return pd.DataFrame(
        {"best_responses": best, "other_responses": other, "difference": best - other, "calculator": groups}
    )


def fits_by_group(fits: Fits, starts: int, seed: int) -> dict[str, Fits]:
    """For those of the nonusers and the users who are enough to fit, and are not the whole sample."""
    sample = next(iter(fits.values())).sample
    if sample.best_response is None:
        return {}
    searches = {variant: fitted.search for variant, fitted in fits.items()}
    groups = calculator_use(sample)["calculator"].to_numpy()
    return {
        group: estimate(searches, sample.part(subjects=groups == group), starts, seed, [fits])
        for group in ("nonuser", "user")
        if LEAST_IN_GROUP <= (groups == group).sum() < len(groups)
    }
