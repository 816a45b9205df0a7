"""Simulated samples like that of the paper's section 5.1."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from experiments.tasks.dilemma.model import LIBRARY, Automaton
from experiments.tasks.dilemma.rules import Move

COLUMNS = ["subject", "supergame", "round", "choice", "other_choice", "role", "true_type"]


def trembling(strategy: Automaton, tremble: float) -> Automaton:
    return replace(strategy, cooperation=tuple(abs(chance - tremble) for chance in strategy.cooperation))


def section_5_1(seed: int, subjects: int = 8) -> pd.DataFrame:
    """In role 1, 85% grim and tit-for-tat alternate. In role 2, 60% defectors and cooperators do.

    Everyone meets everyone in the other role once, with continuation 0.8.
    """
    rng = np.random.default_rng(seed)
    rows = []
    for one, two in product(range(subjects), repeat=2):
        first, second = ("GRIM_OTHER", "TFT")[one % 2], ("ALLD", "ALLC")[two % 2]
        machines = trembling(LIBRARY[first], 0.15), trembling(LIBRARY[second], 0.4)
        history: list[tuple[Move, Move]] = []
        for number in range(1, rng.geometric(0.2) + 1):
            own: Move = "c" if rng.random() < machines[0].cooperates(history) else "d"
            other: Move = "c" if rng.random() < machines[1].cooperates([(b, a) for a, b in history]) else "d"
            history.append((own, other))
            rows.append((one + 1, two + 1, number, own, other, 1, first))
            rows.append((subjects + two + 1, one + 1, number, other, own, 2, second))
    return pd.DataFrame(rows, columns=COLUMNS)
