"""Strategies for the repeated prisoner's dilemma as finite automata. Bots play them and the estimators fit them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from experiments.tasks.dilemma.rules import Move

# A round's outcomes as (own move, other's move), in the order in which a state lists its successors.
OUTCOMES: Final[tuple[tuple[Move, Move], ...]] = (("c", "c"), ("c", "d"), ("d", "c"), ("d", "d"))


@dataclass(frozen=True)
class Automaton:
    """A machine that starts every supergame in state 0.

    In state q it cooperates with probability `cooperation[q]`, and after `OUTCOMES[i]` it moves to
    `transitions[q][i]`. Transitions follow the moves that were made, not those that were intended.
    """

    cooperation: tuple[float, ...]
    transitions: tuple[tuple[int, ...], ...]
    description: str = ""

    def __post_init__(self) -> None:
        states = range(len(self.cooperation))
        if not states or len(self.transitions) != len(states):
            raise ValueError("an automaton needs at least one state, and one row of transitions for each")
        if not all(0 <= chance <= 1 for chance in self.cooperation):
            raise ValueError("the chances of cooperating must lie between 0 and 1")
        if any(len(row) != len(OUTCOMES) or not set(row) <= set(states) for row in self.transitions):
            raise ValueError("each state needs an existing successor after each of cc, cd, dc and dd")

    def cooperates(self, history: Sequence[tuple[Move, Move]]) -> float:
        """The chance of c after a supergame's (own, other) moves so far."""
        state = 0
        for outcome in history:
            state = self.transitions[state][OUTCOMES.index(outcome)]
        return self.cooperation[state]


def _pure(states: str, description: str) -> Automaton:
    """Each word is a state: its move, then its successors after cc, cd, dc and dd."""
    words = states.split()
    return Automaton(
        tuple(float(word[0] == "c") for word in words),
        tuple(tuple(int(successor) for successor in word[1:]) for word in words),
        description,
    )


LIBRARY: Final[dict[str, Automaton]] = {
    "ALLD": _pure("d0000", "always defects"),
    "ALLC": _pure("c0000", "always cooperates"),
    "GRIM": _pure("c0111 d1111", "cooperates until either player defects, then defects for good"),
    "TFT": _pure("c0101 d0101", "cooperates first, then copies the other's last move"),
    "WSLS": _pure("c0110 d0110", "cooperates first and after equal moves"),
    "T2": _pure("c0111 d2222 d0000", "answers either player's defection with two of its own, then starts over"),
    "GRIM_OTHER": _pure("c0101 d1111", "cooperates until the other defects, then defects for good"),
    "GRIM2": _pure("c0111 c0222 d2222", "defects for good after two rounds running in which someone defected"),
    "GRIM3": _pure("c0111 c0222 c0333 d3333", "defects for good after three rounds running in which someone defected"),
    "TF2T": _pure("c0101 c0202 d0202", "defects only if the other defected in both of the last two rounds"),
    "TF3T": _pure("c0101 c0202 c0303 d0303", "defects only if the other defected in all of the last three rounds"),
    "2TFT": _pure("c0101 d2121 d0101", "defects if the other defected in either of the last two rounds"),
    "2TF2T": _pure("c0101 c0202 d3232 d0101", "defects if the other defected twice running in the last three rounds"),
    "WSLS2": _pure("c0110 d2112 d0110", "cooperates unless the moves differed in either of the last two rounds"),
    "DTFT": _pure("d1010 c1010", "defects first, then copies the other's last move"),
    "DTF2T": _pure("d1212 c1212 c1313 d1313", "defects first, then plays TF2T"),
    "DTF3T": _pure("d1212 c1212 c1313 c1414 d1414", "defects first, then plays TF3T"),
    "DGRIM2": _pure("d1111 c1222 c1333 d3333", "defects first, then starts GRIM2 afresh"),
    "DGRIM3": _pure("d1111 c1222 c1333 c1444 d4444", "defects first, then starts GRIM3 afresh"),
    "FC": _pure("c1111 d1111", "cooperates first, then always defects"),
    "DCALT": _pure("d1111 c0000", "defects first, then alternates"),
}
