"""The paper's tests: between variants, of fit, and across games. Each is a table."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.models.level_k.bootstrap import Replicates, chi_square, tail
from analysis.models.level_k.estimation import RESTRICTED, Fits, estimate, searches_for
from analysis.models.level_k.mixture import indicators
from experiments.tasks.matrix.games import MOVES
from experiments.tasks.matrix.rules import PAPER_GAMES

LEVEL = 0.05
PAPER_HELD_OUT = ("2", "5", "8", "11", "15")
LEAST_GAMES_TO_SPLIT = 9

Bootstraps = Mapping[str, Replicates]  # by variant; empty if none were run


def variant_tests(fits: Fits, bootstraps: Bootstraps) -> pd.DataFrame:
    """Each restricted variant against the encompassing one."""
    wide, rows = fits["encompassing"], []
    for variant in RESTRICTED:
        statistic = max(0, 2 * (wide.log_likelihood - fits[variant].log_likelihood))
        df = wide.mixture.n_parameters - fits[variant].mixture.n_parameters
        rows.append(
            {
                "variant": variant,
                "statistic": statistic,
                "df": df,
                "p": _p(statistic, df),
                "p_bootstrap": tail(statistic, bootstraps[variant].ratios) if bootstraps else np.nan,
            }
        )
    return pd.DataFrame(rows)


def selected_variant(fits: Fits) -> str:
    """Section VI: the better restricted variant that is not rejected, or else the encompassing one."""
    if len(fits) == 1:
        return next(iter(fits))
    tests = variant_tests(fits, {})
    standing = tests["variant"][tests["p"] >= LEVEL]
    return max(standing, key=lambda variant: round(fits[variant].log_likelihood, 4), default="encompassing")


def goodness_of_fit(fits: Fits, bootstraps: Bootstraps) -> pd.DataFrame:
    rows = []
    for variant, fitted in fits.items():
        statistic, df = (
            chi_square(fitted.mixture, fitted.parameters, fitted.sample.choices),
            2 * len(fitted.sample.games),
        )
        rows.append(
            {
                "variant": variant,
                "statistic": statistic,
                "df": df,
                "p": _p(statistic, df),
                "p_bootstrap": tail(statistic, bootstraps[variant].chi_squares) if bootstraps else np.nan,
            }
        )
    return pd.DataFrame(rows)


def choice_table(fits: Fits) -> pd.DataFrame:
    """Table 1's payoffs and counts, and the share of each row that each variant predicts."""
    sample = next(iter(fits.values())).sample
    table = pd.DataFrame(
        {"game": game.name, "row": move, **dict(zip(MOVES, payoffs, strict=True)), "nash": chance}
        for game in sample.games
        for move, payoffs, chance in zip(MOVES, game.payoffs, game.equilibrium, strict=True)
    )
    table["chosen"] = indicators(sample.choices).sum(axis=0).astype(int)
    table["observed"] = table["chosen"] / sample.answered.sum(axis=0).repeat(3)
    return table.assign(**{name: fitted.mixture.predicted(fitted.parameters).ravel() for name, fitted in fits.items()})


def out_of_sample(fits: Fits, starts: int, seed: int) -> pd.DataFrame:
    """Section V: whether estimates from some games hold in others. Subset II is held out."""
    any_fit = next(iter(fits.values()))
    sample = any_fit.sample
    if [game.payoffs for game in sample.games] == [game.payoffs for game in PAPER_GAMES]:
        held_out = np.array([game.name in PAPER_HELD_OUT for game in PAPER_GAMES])
    else:
        held_out = np.arange(len(sample.games)) % 3 == 1

    fitted = {"all": fits}
    for name, games in (("I", ~held_out), ("II", held_out)):
        part = sample.part(games=games)
        searches = searches_for(replace(any_fit.mixture, games=part.games), list(fits))
        fitted[name] = estimate(searches, part, starts, seed, list(fitted.values()))
    rows = []
    for variant in fits:
        for subset, source in (("I", "all"), ("II", "all"), ("II", "I")):
            own = fitted[subset][variant]
            carried = own.mixture.log_likelihood(fitted[source][variant].parameters, own.sample.choices)
            statistic = max(0, 2 * (own.log_likelihood - carried))
            rows.append(
                {
                    "variant": variant,
                    "subset": subset,
                    "games": ", ".join(game.name for game in own.sample.games),
                    "estimates_from": source,
                    "log_likelihood": carried,
                    "own_log_likelihood": own.log_likelihood,
                    "statistic": statistic,
                    "df": own.mixture.n_parameters,
                    "p": _p(statistic, own.mixture.n_parameters),
                }
            )
    return pd.DataFrame(rows)


def _p(statistic: float, df: int) -> float:
    return float(chdtrc(df, statistic)) if df else 1.0
