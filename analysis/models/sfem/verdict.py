"""The verdict on named strategies."""

from collections.abc import Mapping

import numpy as np

from analysis.core.answer import Verdict
from analysis.core.results import Fit
from analysis.models.sfem.component import chance_name
from analysis.models.sfem.strategies import Strategy
from analysis.models.shared import strategists
from analysis.models.shared.histories import Histories


def judge(
    histories: Histories, strategies: Mapping[str, Strategy], fit: Fit | None, seed: int, *, checked: bool = True
) -> Verdict:
    """A chance that a strategy leaves open is taken from the fit."""
    estimates = {kind.name: kind.parameters["estimate"] for kind in fit.types} if fit else {}
    plans = {}
    for name, strategy in strategies.items():
        chances = strategy.chances.copy()
        for state, unknown in enumerate(strategy.unknowns):
            if unknown is not None:
                first = [estimates[name].get(chance_name(action, unknown), np.nan) for action in histories.actions[:-1]]
                chances[state] = np.nan_to_num([*first, 1 - sum(first)], nan=1 / len(histories.actions)).clip(0, 1)
        plans[name] = chances[histories.states(np.array([strategy.transitions]))[0]]
    return strategists.judge(histories, plans, strategists.library_plans(histories), seed, checked=checked)
