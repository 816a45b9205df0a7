"""The verdict on strategies in a repeated game. A slip is no strategy, so each player has their own error rate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import named
from analysis.core.verdict.cloud import ChoiceScores, Kind, logistic
from analysis.models.shared.histories import Histories
from experiments.tasks.dilemma.model import LIBRARY, Automaton

# A strategy, as the chance of each action at each node of the histories, before any slip.
Plan = Floats
TREMBLES = Kind.over(
    "", 32, {"tremble": logistic(0.05, 1.5, high=0.42)}
)  # of two actions; with more, it reaches further
TREMBLE = TREMBLES["tremble"]


def plan_of(histories: Histories, strategy: Automaton) -> Plan:
    cooperation = histories.cooperation(strategy)
    return np.column_stack([cooperation, 1 - cooperation])


def library_plans(histories: Histories) -> dict[str, Plan]:
    return {name: plan_of(histories, strategy) for name, strategy in LIBRARY.items() if histories.is_dilemma}


def trembling(plan: Plan, tremble: Floats = TREMBLE) -> Floats:
    """(nodes, actions, trembles). A slip goes to any other action alike. A move that is mixed needs none."""
    tremble = tremble * (2 - 2 / plan.shape[1]) * np.where(plan.max(axis=1) > 0.99, 1, 0.02)[:, None, None]
    return plan[..., None] * (1 - tremble) + (1 - plan[..., None]) * tremble / (plan.shape[1] - 1)


@dataclass(frozen=True, eq=False)
class Players:
    histories: Histories
    plans: Floats  # (nodes, actions, strategies)

    def positions(self, subject: int) -> tuple[Floats, Integers]:
        visits, actions = self.histories.visits[[subject]], len(self.histories.actions)
        plans = self.plans[visits.indices]
        chances = [trembling(plans[..., k]) for k in range(plans.shape[2])]
        chances.append(np.full((len(plans), actions, 1), 1 / actions))
        counts = np.eye(actions)[self.histories.action[visits.indices]] * visits.data[:, None]
        return np.concatenate(chances, axis=2, dtype=np.float32), counts.astype(np.int64)


def judge(
    histories: Histories, plans: Mapping[str, Plan], others: Mapping[str, Plan], seed: int, *, checked: bool = True
) -> Verdict:
    """`others` are strategies that are no types. Whoever clearly plays one of them is set aside."""
    others = {
        name: plan for name, plan in others.items() if not any(np.array_equal(plan, own) for own in plans.values())
    }
    trembles = {"tremble": TREMBLE * (2 - 2 / len(histories.actions))}
    kinds = [Kind(name, TREMBLES.standard, trembles) for name in plans]
    outsiders = [
        *(Kind(f"plays like {name}", TREMBLES.standard) for name in others),
        Kind("moves at random", weight=len(others) or 1),
    ]
    players = Players(histories, np.stack([*plans.values(), *others.values()], axis=2, dtype=np.float32))
    given = named.Candidates(histories.subjects, kinds, outsiders, ChoiceScores(players.positions), _space(histories))
    return named.judge(given, seed, checked=checked)


def _space(histories: Histories) -> pd.DataFrame:
    """How often the first action was taken: at the start, and after each of the other's first two."""
    before = np.where(histories.parent > 0, histories.outcome[histories.parent] % len(histories.other_actions), -1)
    cases = {f"after the other's {name}": before == code for code, name in enumerate(histories.other_actions[:2])}
    space = {
        f"share of {histories.actions[0]} {when}": (histories.visits @ (own & (histories.action == 0)) + 0.25)
        / (histories.visits @ own + 0.5)
        for when, own in (cases | {"in round 1": before < 0}).items()
    }
    return pd.DataFrame(space, list(histories.subjects))
