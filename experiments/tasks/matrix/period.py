"""One period on the board: free movement between the games until the subject finishes or the time is up."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from devices.gaze.samples import Gaze
from experiments.session.columns import How
from experiments.session.seat import Seat
from experiments.tasks.matrix.games import MOVES, Game, Move, Triple
from experiments.tasks.matrix.rows import CELLS, Action, Decision
from experiments.tasks.matrix.rules import expected_payoffs, shares
from experiments.tasks.matrix.views import Board, Calculate, Choose, Counts, Draft, End, Visit


@dataclass
class Sheet:
    """What a subject has done in one game."""

    game: Game
    past: Counts | None
    draft: Draft = field(default_factory=Draft)
    hypothesis: Triple | None = None
    choice: Move | None = None
    grounds: dict[str, Any] = field(default_factory=dict)  # the hypothesis before that choice, as columns
    how: How | None = None
    at_s: float | None = None
    time_s: float = 0.0
    visits: int = 0
    hypotheses: int = 0
    revisions: int = 0


class Period:
    """The clock is the sum of the answers' times, so a resumed session goes on with the time that was left."""

    def __init__(self, seat: Seat, number: int, games: Sequence[Game], past: Sequence[Counts] | None = None) -> None:
        self._seat = seat
        self._number = number
        self._sheets = [Sheet(game, past[place] if past else None) for place, game in enumerate(games)]
        self._used_s = 0.0
        self.time_ran_out = False

    @property
    def choices(self) -> tuple[Move | None, ...]:
        return tuple(sheet.choice for sheet in self._sheets)

    async def play(self, seconds: float) -> None:
        seat, place = self._seat, 0
        self._sheets[0].visits = 1
        self._note("visit", self._sheets[0], None)
        while True:
            sheet = self._sheets[place]
            step = await seat.ask(
                Board(
                    period=self._number,
                    place=place,
                    payoffs=sheet.game.payoffs,
                    choices=self.choices,
                    past=sheet.past,
                    hypothesis=sheet.hypothesis,
                    draft=sheet.draft,
                    left_s=round(seconds - self._used_s, 4),
                )
            )
            spent_s = min(max(0.0, seat.how.rt_s or 0.0), seconds - self._used_s)
            self._used_s = min(seconds, round(self._used_s + spent_s, 4))
            sheet.time_s += spent_s
            sheet.draft = step.draft
            match step.deed:
                case Visit(place=place):
                    self._sheets[place].visits += 1
                    self._note("visit", self._sheets[place], sheet)
                case Calculate(hypothesis=hypothesis):
                    sheet.hypothesis = hypothesis
                    sheet.hypotheses += 1
                    self._note("hypothesis", sheet, sheet, **_beliefs(hypothesis))
                case Choose(choice=choice):
                    self._choose(sheet, choice)
                case End(action=action):
                    self.time_ran_out = action == "time-up"
                    return self._note(action, sheet, sheet)

    def record_decisions(self) -> None:
        for sheet in self._sheets:
            decision = Decision(
                period=self._number,
                game=sheet.game.name,
                choice=sheet.choice,
                at_s=sheet.at_s,
                time_s=round(sheet.time_s, 4),
                visits=sheet.visits,
                hypotheses=sheet.hypotheses,
                revisions=sheet.revisions,
                **sheet.grounds,
            )
            self._seat.record(decision, how=sheet.how or self._seat.how.model_copy(update={"rt_s": None}))

    def _choose(self, sheet: Sheet, choice: Move) -> None:
        revised = sheet.choice is not None
        sheet.revisions += revised
        sheet.choice, sheet.how, sheet.at_s = choice, self._seat.how, self._used_s
        if sheet.hypothesis:
            expected = expected_payoffs(sheet.game.payoffs, sheet.hypothesis)
            best = expected[MOVES.index(choice)] == max(expected)
            sheet.grounds = {**_beliefs(sheet.hypothesis), "best_response": best}
        self._note("revision" if revised else "choice", sheet, sheet, choice=choice, **sheet.grounds)

    def _note(self, action: Any, sheet: Sheet, shown: Sheet | None, **columns: Any) -> None:
        self._seat.record(
            Action(
                practice=self._number == 0,
                period=self._number,
                game=sheet.game.name,
                action=action,
                at_s=self._used_s,
                shown_game=shown.game.name if shown else None,
                **columns,
                **_looks(self._seat.gaze),
            )
        )


def _beliefs(hypothesis: Triple) -> dict[str, float]:
    return {f"belief_{move.lower()}": round(p, 6) for move, p in zip(MOVES, shares(hypothesis), strict=True)}


def _looks(gaze: Gaze | None) -> dict[str, Any]:
    """Gaze that was not measured on every cell for the whole time is missing, and never stops the period."""
    if gaze is None or gaze.lost or not gaze.dwell_s.keys() >= set(CELLS):
        return {}
    return {"gaze_valid": gaze.valid, **{f"dwell_{cell}_s": gaze.dwell_s[cell] for cell in CELLS}}
