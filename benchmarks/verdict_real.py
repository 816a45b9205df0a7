"""The verdict on each public data set of people, and how well the halves of each subject's choices agree.

Usage: python benchmarks/verdict_real.py DATA_FOLDER [WORD]

The halves are classified by two separate calls here, apart from the check that each verdict makes of itself.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from likelihood_speed import BOUNDS, START, prospect_theory
from scipy.optimize import linear_sum_assignment

import typelab
from analysis.core.answer import Verdict

PROSPECT_THEORY = typelab.Likelihood(prospect_theory, START, bounds=BOUNDS)
QUICK = {"types": 1, "starts": 1}


def cases(folder: Path) -> Iterator[tuple[str, Any, pd.DataFrame, list[str], dict[str, Any]]]:
    """Each with the columns whose rows must stay together in one half."""

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv")

    social = QUICK | {"y": "chose_x", "x": ["own", "behind", "ahead", "kind", "unkind"], "constant": False}
    yield "social preferences, first", "logit", read("panel/social_preferences_first"), [], social
    yield "social preferences, second", "logit", read("panel/social_preferences"), [], social
    conform = QUICK | {"y": "follow", "x": ["in_line", "not_in_line"], "constant": False}
    yield "conformity", "logit", read("panel/conformity"), [], conform
    giving = QUICK | {"y": "contribution", "x": ["others"], "limits": (0, 20)}
    yield "contributions", "tobit", read("panel/contributions"), [], giving
    yield "lotteries", PROSPECT_THEORY, read("panel/lotteries"), [], QUICK
    beliefs = read("urns/beliefs").assign(subject=lambda rows: rows["session"] + "-" + rows["id"].astype(str))
    stated = QUICK | {"y": "actualprediction", "x": ["bayesprediction"], "limits": (0, 100)}
    yield "urn beliefs", "tobit", beliefs[["subject", "actualprediction", "bayesprediction"]], [], stated
    bandit = read("bandit/trials")
    yield "bandit", "learning", bandit.assign(block=(bandit["trial"] - 1) // 80), ["block"], {"starts": 1}
    games = {"games": folder / "matrix/sw1995_games.csv", "variant": "errors", "starts": 2}
    yield "3x3 games", "level-k", read("matrix/sw1995_choices"), [], games
    dilemma = read("dilemma/choices_sfem").rename(columns={"id": "subject", "game": "supergame", "period": "round"})
    yield "dilemma, named", "sfem", dilemma, ["supergame"], {"bootstrap": 0}
    yield "dilemma, machines", "machines", dilemma, ["supergame"], {"types": 1, "states": 2, "starts": 1}
    lenient = ["ALLC", "TFT", "TF2T", "TF3T", "2TFT", "2TF2T", "GRIM", "GRIM2", "GRIM3", "ALLD", "DTFT"]
    yield "noisy dilemma", "sfem", read("dilemma/noisy"), ["supergame"], {"strategies": lenient, "bootstrap": 0}
    names = {"condition": "treatment", "stream": "run", "prediction": "robot", "outcome": "target"}
    target = pd.concat([read("target/changepoint"), read("target/oddball")], ignore_index=True).rename(columns=names)
    yield "target", "outlier-learning", target, ["run"], {}


def halves(data: pd.DataFrame, together: list[str]) -> list[pd.DataFrame]:
    units = data.groupby(["subject", *together]).ngroup() if together else pd.Series(data.index, data.index)
    draw = pd.Series(np.random.default_rng(0).random(units.max() + 1)[units], data.index)
    first = draw.groupby(data["subject"]).rank(method="dense") % 2 == 0
    return [data[first], data[~first]]


def verdict_of(model: Any, data: pd.DataFrame, options: dict[str, Any]) -> Verdict:
    verdict = typelab.fit(model, data, **options).verdict
    assert verdict is not None
    return verdict


def main(folder: str, word: str = "") -> None:
    for name, model, data, together, options in (case for case in cases(Path(folder)) if word in case[0]):
        began = time.process_time()
        whole = verdict_of(model, data, options)
        print(f"\n{name} ({time.process_time() - began:.0f} s): {whole!r}")
        if "preftype" in data:  # the authors' own classification
            print(
                pd.crosstab(
                    whole.explained.idxmax(axis=1), data.groupby(data["subject"].astype(str))["preftype"].first()
                )
            )
        print(*(f"{kind.name} {kind.parameters['estimate'].round(3).to_dict()}" for kind in whole.types), sep="\n")
        first, second = (verdict_of(model, half, options) for half in halves(data, together))
        print(f"The halves alone: {first.finding} and {second.finding}.", end=" ")
        if min(len(first.types), len(second.types)) > 1:
            both = first.explained.index.intersection(second.explained.index)
            one, two = first.explained.loc[both], second.explained.loc[both]
            counts = pd.crosstab(one.idxmax(axis=1), two.idxmax(axis=1))
            same = (one.idxmax(axis=1) == two.idxmax(axis=1)).mean()
            if model in ("logit", "tobit", "machines", PROSPECT_THEORY):  # whose types are found, not given
                same = counts.to_numpy()[linear_sum_assignment(counts, maximize=True)].sum() / len(both)
            implied = (one.max(axis=1) + two.max(axis=1) - 1).clip(lower=0).mean()
            print(f"They agree on {same:.0%}, and imply at least {implied:.0%}.", end="")
        print(flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:3])
