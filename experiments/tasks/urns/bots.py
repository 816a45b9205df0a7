"""Simulated players of the urn experiments: each weighs prior and draws in its own way, with normal noise."""

from functools import partial
from typing import Any

from experiments.session.players import Strategy
from experiments.session.streams import Stream
from experiments.session.views import View
from experiments.tasks.urns import model
from experiments.tasks.urns.rules import UrnsDesign
from experiments.tasks.urns.script import ChooseUrn, StateBelief

# In log odds. The first gives probit slopes like those of the paper's Table I.7, the second its least noisy Tobits.
CHOICE_NOISE, BELIEF_NOISE = 0.55, 1.0


def follow(name: str, design: UrnsDesign) -> Strategy:
    """A choice follows a single batch, so there the recency bot is a Bayesian."""

    def answer(view: View[Any], stream: Stream) -> object:
        if not isinstance(view, ChooseUrn | StateBelief):
            return None
        log_odds = model.RULES[name].log_odds(model.weigh(view.round.urns, view.round.seen))
        if isinstance(view, ChooseUrn):
            return "A" if log_odds + CHOICE_NOISE * stream.normal() > 0 else "B"
        return round(100 * model.probability(log_odds + BELIEF_NOISE * stream.normal()))

    return answer


BOTS = {name: partial(follow, name) for name in model.RULES}
# These give the classification something to find. They are no estimate.
POPULATION = dict.fromkeys(model.RULES, 1.0)
