"""Simulated players of the 3x3 games: one for each type of the paper's encompassing model."""

from typing import Any

import numpy as np

from experiments.session.streams import Stream
from experiments.session.variety import OUTSIDER, Traits, personal
from experiments.session.views import View
from experiments.tasks.matrix import model
from experiments.tasks.matrix.games import MOVES, triple
from experiments.tasks.matrix.rules import TRAINING_GAMES, MatrixDesign, expected_payoffs, shares
from experiments.tasks.matrix.views import Board, Calculate, Choose, Deed, End, Screening, Step, Visit

ESTIMATES = model.PUBLISHED["encompassing"]
WITH_CALCULATOR = ("level-1", "level-2", "worldly")  # the precise types; our choice, not the paper's finding


class Absent:
    """Stands in for a silent subject. It ends their period, and makes no choice in their name."""

    def __init__(self, design: MatrixDesign) -> None:
        self._design = design

    def __call__(self, view: View[Any], stream: Stream) -> object:
        match view:
            case Screening():
                return MOVES[np.argmax(expected_payoffs(view.payoffs, view.others))]
            case Board():
                return Step(deed=self._act(view, stream))
        return None

    def _act(self, view: Board, stream: Stream) -> Deed:
        return End(action="finish")


class Thinker(Absent):
    """Takes the games in order, and draws a belief for each. It takes no notice of an earlier period."""

    def __init__(self, kind: str, design: MatrixDesign, traits: Traits) -> None:
        super().__init__(design)
        gamma, sigma, mu, epsilon = ESTIMATES[kind].behaviour
        own = traits.scaled(gamma, 0.4), traits.scaled(sigma, 0.3), traits.scaled(mu, 0.4), traits.chance(epsilon, 0.4)
        self._kind, self._behaviour, self._traits = kind, model.Behaviour(*own), traits

    def _act(self, view: Board, stream: Stream) -> Deed:
        if view.choices[view.place]:
            return Visit(place=view.choices.index(None)) if None in view.choices else End(action="finish")
        game = (self._design.played if view.period else TRAINING_GAMES)[view.place]
        if view.hypothesis:
            belief = shares(view.hypothesis)
        else:
            points, chances = model.beliefs(game, self._behaviour)
            belief = triple(points[stream.weighted(dict(enumerate(chances.tolist())))].round(6))
            if self._kind in WITH_CALCULATOR:
                return Calculate(hypothesis=belief)
        chances = model.logit(self._behaviour.gamma * model.perceived(self._kind, game) @ belief)
        chances = np.ones(3) if self._traits.lapses(stream) else chances
        return Choose(choice=stream.weighted(dict(zip(MOVES, chances.tolist(), strict=True))))


class Stubborn(Thinker):
    """Takes the first row of every game."""

    def _act(self, view: Board, stream: Stream) -> Deed:
        return super()._act(view, stream) if view.choices[view.place] else Choose(choice=MOVES[0])


BOTS: dict[str, Any] = {kind: personal(Thinker, kind) for kind in model.TYPES}
BOTS |= {"absent": Absent, OUTSIDER: personal(Stubborn, "level-0")}
POPULATION = {kind: estimate.share for kind, estimate in ESTIMATES.items()}
