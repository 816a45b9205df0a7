"""Simulated players of the investment game."""

from collections.abc import Callable
from functools import partial
from typing import Any

from experiments.session.players import Strategy
from experiments.session.streams import Stream
from experiments.session.variety import OUTSIDER, Traits, personal
from experiments.session.views import View
from experiments.tasks.investment import model
from experiments.tasks.investment.rules import InvestmentDesign, Rules
from experiments.tasks.investment.script import ChooseAlternative, Menu

# The paper's checks use the first two practice games of day two. People practise far more than this.
LEAST_PRACTICE_GAMES = 2
CHANCE_OF_ONE_MORE = 0.3

RULES: dict[str, Callable[[Rules], model.Rule]] = {
    "optimal": model.optimal_rule,
    "myopic": model.myopic_rule,
    "random": model.random_rule,
    **{name: partial(model.published_rule, name=name) for name in model.PUBLISHED},
    OUTSIDER: model.random_rule,
}


def follow(name: str, design: InvestmentDesign, traits: Traits) -> Strategy:
    """A bot keeps to one rule in practice and for money alike."""
    typical = RULES[name](design.game)
    rule = model.Rule(typical.differential + traits.shift(0.06 * design.game.spread), traits.scaled(typical.sigma, 0.3))

    def answer(view: View[Any], stream: Stream) -> object:
        if isinstance(view, Menu):
            more = view.practised < LEAST_PRACTICE_GAMES or stream.uniform() < CHANCE_OF_ONE_MORE
            return "practise" if more else "move on"
        if isinstance(view, ChooseAlternative):
            state = view.board.state
            chance = rule.chance_of_1(state.ones, state.twos, view.payoffs[0] - view.payoffs[1])
            return 1 if stream.uniform() < (0.5 if traits.lapses(stream) else chance) else 2
        return None

    return answer


BOTS = {name: personal(follow, name) for name in RULES}
POPULATION = {name: share for name, (_, _, share) in model.PUBLISHED.items()}
