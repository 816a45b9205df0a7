"""The standard analysis of dilemma sessions, and the quick look at one that is running."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from analysis.core.answer import Verdict
from analysis.models.machines import verdict as machines
from analysis.models.machines.automata import Prior
from analysis.models.machines.exact import Enumeration
from analysis.models.machines.sampler import Sampler
from analysis.models.sfem import DEFAULT_STRATEGIES
from analysis.models.sfem import verdict as sfem
from analysis.models.sfem.estimate import count_misses, log_likelihoods
from analysis.models.sfem.strategies import chosen_strategies
from analysis.models.shared.histories import read_histories
from analysis.tasks.declaration import Case, Glance, TaskAnalysis
from analysis.tasks.dilemma import figures
from analysis.tasks.dilemma.fitting import analyse, own_choices
from analysis.tasks.dilemma.plan import PLAN
from experiments.tables.reading import from_frame
from experiments.tasks.dilemma.rules import DilemmaDesign

GLANCE_TREMBLES = np.geomspace(0.01, 0.4, 20)


def judge(case: Case) -> dict[str, Verdict]:
    histories, _ = read_histories(from_frame(_known(case.rows), "The sessions"))
    inferred = [fit for result in case.results if result.model == "machines" for fit in result.fits]
    return {
        "machines": machines.judge(histories, inferred, case.seed, checked=case.checked),
        "sfem": sfem.judge(histories, chosen_strategies(None, None), None, case.seed, checked=case.checked),
    }


def _known(choices: pd.DataFrame) -> pd.DataFrame:
    """The rows that no missing round precedes."""
    keys = [key for key in ("session", "subject", "supergame") if key in choices]
    return choices[choices["round"] == choices.groupby(keys)["round"].rank()]


def glance(choices: pd.DataFrame, design: DilemmaDesign) -> Glance:
    """Estimated shares would be certain too early, so they are held equal, and the tremble is averaged out."""
    basis = f"Each subject's nearest of {', '.join(DEFAULT_STRATEGIES)}, all equally likely beforehand."
    membership = pd.DataFrame(index=pd.Index([], name="subject"), columns=DEFAULT_STRATEGIES, dtype=float)
    known = _known(choices)
    if len(own_choices(known)):
        histories, _ = read_histories(from_frame(known, "The session"))
        data = count_misses(histories, chosen_strategies(None, None).values())
        fits = np.array([log_likelihoods(data, tremble) for tremble in GLANCE_TREMBLES])
        chances = np.tensordot(softmax(logsumexp(fits, axis=2).sum(axis=1)), softmax(fits, axis=2), 1)
        membership = pd.DataFrame(chances, pd.Index(histories.subjects, name="subject"), DEFAULT_STRATEGIES)
    return Glance(figures.cooperation(own_choices(choices)), membership, basis)


def warm() -> None:
    moves = pd.DataFrame({"subject": 1, "supergame": 1, "round": [1, 2], "choice": "c", "other_choice": "d"})
    histories, _ = read_histories(from_frame(moves))
    Sampler(histories, Prior(), 1, 0, starts=1)
    Enumeration(histories, Prior(states=1))


ANALYSIS = TaskAnalysis(
    title="Strategies in the repeated prisoner's dilemma",
    analyse=analyse,
    judge=judge,
    glance=glance,
    warm=warm,
    plan=PLAN,
    demo_subjects=24,
)
