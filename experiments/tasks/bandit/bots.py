"""Simulated players of the reversal bandit: one for each learning model, each with an eye."""

from dataclasses import replace
from math import exp
from typing import Any

import numpy as np

from experiments.session.players import Looked
from experiments.session.streams import Stream
from experiments.session.variety import OUTSIDER, Traits, personal
from experiments.session.views import View
from experiments.tasks.bandit import layout, model
from experiments.tasks.bandit.rules import BanditDesign
from experiments.tasks.bandit.script import BlockStart, ChooseMachine, Outcome, PracticeOver

MEDIAN_RT_S, SPREAD_OF_LOG_RT = 0.7, 0.45  # near the thesis's Table 2.1
ON_THE_CROSS = 0.25  # the share of the response time before the first glance at a machine


class Gambler:
    """Its gaze level follows its belief as in Table 2.3, whichever way it learns."""

    def __init__(self, name: str, design: BanditDesign, traits: Traits) -> None:
        self._learner = (
            model.WinStay(0.5, 0.5) if name == OUTSIDER else _own(model.PUBLISHED[name](design.game), traits)
        )
        self._traits = traits
        self._state = self._learner.start(1)

    def __call__(self, view: View[Any], stream: Stream) -> object:
        match view:
            case BlockStart():
                self._state = self._learner.start(1)
            case ChooseMachine():
                return self._choose(view, stream)
            case Outcome():
                blue, win, u = (np.array([v]) for v in (view.choice == "blue", view.reward > 0, stream.uniform()))
                self._state = self._learner.after(self._state, blue, win, u)
            case PracticeOver():
                return "start"
        return None

    def _choose(self, view: ChooseMachine, stream: Stream) -> Looked:
        chance = 0.5 if self._traits.lapses(stream) else self._learner.chance_of_blue(self._state)[0]
        blue = stream.uniform() < chance
        belief = self._learner.level(self._state)[0]
        level = stream.weighted(dict(enumerate(model.P_GAZE[:, belief])))
        # The lead of blue over green, as a share of the response time: three humps, as in Figure A.1.
        size = 0.45 + 0.3 * stream.uniform() if level != model.UNSURE else 0
        lead = size * (level - model.UNSURE) + 0.04 * (stream.uniform() - 0.5) * (size == 0)
        rt_s = MEDIAN_RT_S * exp(SPREAD_OF_LOG_RT * stream.normal())
        areas = layout.areas(view.blue_side)
        glances = [
            (areas["blue"].centre, rt_s * (1 - ON_THE_CROSS + lead) / 2),
            (areas["green"].centre, rt_s * (1 - ON_THE_CROSS - lead) / 2),
        ]
        if stream.uniform() < 0.5:
            glances.reverse()
        side = "left" if blue == (view.blue_side == "left") else "right"
        return Looked(side, {str(k): a for k, a in areas.items()}, [(layout.CROSS, rt_s * ON_THE_CROSS), *glances])


def _own(learner: Any, traits: Traits) -> model.Learner:
    rates = [name for name in ("alpha_win", "alpha_loss", "delta", "epsilon") if hasattr(learner, name)]
    own = {name: traits.chance(getattr(learner, name), 0.5) for name in rates}
    return replace(learner, **own, **({"tau": traits.scaled(learner.tau, 0.3)} if hasattr(learner, "tau") else {}))


BOTS = {name: personal(Gambler, name) for name in (*model.PUBLISHED, OUTSIDER)}
# The thesis estimates no shares. These give the classification something to find.
POPULATION = dict.fromkeys(model.PUBLISHED, 1.0)
