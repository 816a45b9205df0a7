"""Simulated players of the dilemma: each named strategy, with a hand that sometimes slips."""

from typing import Any

from experiments.session.players import Strategy
from experiments.session.streams import Stream
from experiments.session.variety import OUTSIDER, Traits, personal
from experiments.session.views import View
from experiments.tasks.dilemma.model import LIBRARY, Automaton
from experiments.tasks.dilemma.rules import DilemmaDesign
from experiments.tasks.dilemma.script import ChooseMove

TREMBLE = 0.05


def _bot(machine: Automaton, tremble: float, design: DilemmaDesign, traits: Traits) -> Strategy:
    tremble = traits.chance(tremble, 0.8)  # its lapses

    def answer(view: View[Any], stream: Stream) -> object:
        if not isinstance(view, ChooseMove):
            return None
        meant = machine.cooperates(view.board.history[-1].rounds)
        return "c" if stream.uniform() < meant * (1 - tremble) + (1 - meant) * tremble else "d"

    return answer


BOTS = {name.lower(): personal(_bot, machine, TREMBLE) for name, machine in LIBRARY.items()}
BOTS["stand-in"] = personal(_bot, LIBRARY["TFT"], 0.0)
BOTS[OUTSIDER] = personal(_bot, Automaton((0.5,), ((0, 0, 0, 0),)), 0.0)
POPULATION = {"alld": 0.35, "tft": 0.35, "grim": 0.2, "allc": 0.1}  # ours, near what experiments usually find
