"""Simulated players of the urn experiments: each weighs prior and draws in its own way, with normal noise."""

from typing import Any

from experiments.session.players import Strategy
from experiments.session.streams import Stream
from experiments.session.variety import OUTSIDER, Traits, personal
from experiments.session.views import View
from experiments.tasks.urns import model
from experiments.tasks.urns.rules import UrnsDesign
from experiments.tasks.urns.script import ChooseUrn, StateBelief

# In log odds. The first gives probit slopes like those of the paper's Table I.7, the second its least noisy Tobits.
CHOICE_NOISE, BELIEF_NOISE = 0.55, 1.0


def follow(name: str, design: UrnsDesign, traits: Traits) -> Strategy:
    """A choice follows a single batch, so there the recency bot is a Bayesian."""
    weights = model.Weights(*(traits.scaled(weight, 0.1) for weight in model.RULES[name]))
    noise = traits.scaled(1.0, 0.25)

    def answer(view: View[Any], stream: Stream) -> object:
        if not isinstance(view, ChooseUrn | StateBelief):
            return None
        if traits.lapses(stream):
            return _guess(view, stream)
        log_odds = weights.log_odds(model.weigh(view.round.urns, view.round.seen))
        if isinstance(view, ChooseUrn):
            return "A" if log_odds + CHOICE_NOISE * noise * stream.normal() > 0 else "B"
        return round(100 * model.probability(log_odds + BELIEF_NOISE * noise * stream.normal()))

    return answer


def _guess(view: View[Any], stream: Stream) -> object:
    if isinstance(view, ChooseUrn):
        return "AB"[stream.integer(0, 1)]
    return stream.integer(0, 100) if isinstance(view, StateBelief) else None


BOTS = {name: personal(follow, name) for name in model.RULES} | {OUTSIDER: lambda design: _guess}
# These give the classification something to find. They are no estimate.
POPULATION = dict.fromkeys(model.RULES, 1.0)
