"""The tables of the 3x3 games."""

from typing import Any, Literal

from pydantic import Field

from experiments.session.columns import Row
from experiments.tasks.matrix.games import MOVES, Move

CELLS = tuple(f"{row}{column}".lower() for row in MOVES for column in MOVES)


def _belief(move: Move) -> Any:
    return Field(None, description=f"The share of {move} in the hypothesis; for a choice, in the last one before it")


def _dwell(cell: str) -> Any:
    row, column = cell[0].upper(), cell[1].upper()
    return Field(None, description=f"Seconds of gaze on row {row}, column {column} of shown_game; needs a tracker")


BEST_RESPONSE = "1 if the choice earns most against the last hypothesis before it, else 0; empty if there was none"


class Decision(Row, frozen=True):
    """Recorded for every game when the subject's period ends, with the timing of the choice that stands."""

    period: int = Field(description="The period, from 1; the second shows the choices of the first")
    game: str = Field(description="The game's name")
    choice: Move | None = Field(description="The final choice: A, B or C; empty if the game was left unanswered")
    at_s: float | None = Field(description="Seconds of the period's clock at the final choice")
    time_s: float = Field(description="Seconds for which the game was on the screen, over all visits")
    visits: int = Field(description="How often the game was opened")
    hypotheses: int = Field(description="How many hypotheses were calculated in it")
    revisions: int = Field(description="How often the choice was changed")
    belief_a: float | None = _belief("A")
    belief_b: float | None = _belief("B")
    belief_c: float | None = _belief("C")
    best_response: bool | None = Field(None, description=BEST_RESPONSE)


class Action(Row, frozen=True):
    table = "actions"

    practice: bool = Field(description="1 in the training")
    period: int = Field(description="The period, from 1; 0 is the training")
    game: str = Field(description="The game in which the action was taken, or that a visit opened")
    action: Literal["visit", "hypothesis", "choice", "revision", "finish", "time-up"] = Field(
        description="visit, hypothesis, choice (the first in a game), revision, finish or time-up"
    )
    at_s: float = Field(description="Seconds of the period's clock at the action")
    choice: Move | None = Field(None, description="The row chosen by a choice or revision")
    belief_a: float | None = _belief("A")
    belief_b: float | None = _belief("B")
    belief_c: float | None = _belief("C")
    best_response: bool | None = Field(None, description=BEST_RESPONSE)
    shown_game: str | None = Field(description="The game that was on the screen up to the action")
    gaze_valid: float | None = Field(None, description="The share of the response time in which the eye was seen")
    dwell_aa_s: float | None = _dwell("aa")
    dwell_ab_s: float | None = _dwell("ab")
    dwell_ac_s: float | None = _dwell("ac")
    dwell_ba_s: float | None = _dwell("ba")
    dwell_bb_s: float | None = _dwell("bb")
    dwell_bc_s: float | None = _dwell("bc")
    dwell_ca_s: float | None = _dwell("ca")
    dwell_cb_s: float | None = _dwell("cb")
    dwell_cc_s: float | None = _dwell("cc")


class Tokens(Row, frozen=True):
    table = "tokens"

    period: int = Field(description="The period, from 1")
    game: str = Field(description="The game's name")
    choice: Move | None = Field(description="The final choice; empty if the game was left unanswered")
    others_a: int = Field(description="How many of the others chose A")
    others_b: int = Field(description="How many of the others chose B")
    others_c: int = Field(description="How many of the others chose C")
    tokens: float = Field(description="The chosen row's mean payoff against the others; 0 without a choice")
    tickets: int = Field(description="How many of the draws from 0.0 to 99.9 are below the tokens, and so win")
