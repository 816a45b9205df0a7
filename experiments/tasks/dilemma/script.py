"""The repeated prisoner's dilemma as a subject lives it: a new partner for each supergame of unknown length."""

from functools import partial

from pydantic import BaseModel, Field

from devices.stakes import Pool, Stake
from experiments.session.columns import Row, Source
from experiments.session.seat import Seat
from experiments.session.views import View
from experiments.tasks.dilemma.rules import DilemmaDesign, Move, Rules


class Played(BaseModel, frozen=True):
    """A supergame so far, with one letter for each round."""

    supergame: int
    own: str = ""
    other: str = ""
    # The own moves as they were chosen, in a game with noise. Journals of other games never hold this field.
    meant: str = Field("", exclude_if=lambda meant: not meant)

    def was_reversed(self, round_: int) -> bool:
        return bool(self.meant) and self.meant[round_ - 1] != self.own[round_ - 1]

    @property
    def rounds(self) -> list[tuple[Move, Move]]:
        return [("c" if a == "c" else "d", "c" if b == "c" else "d") for a, b in zip(self.own, self.other, strict=True)]


class Board(BaseModel, frozen=True):
    rules: Rules
    supergames: int
    history: tuple[Played, ...]  # the last is the present one
    program: bool  # a program, not a person, made the other's last move or will make the next


class NewPairing(View[None], frozen=True):
    supergame: int
    supergames: int
    same_partner: bool
    program: bool


class ChooseMove(View[Move], frozen=True):
    board: Board


class AwaitOther(View[None], frozen=True):
    board: Board
    choice: Move


class PairingOver(View[None], frozen=True):
    board: Board


class Round(Row, frozen=True):
    supergame: int = Field(description="The supergame, from 1")
    round: int = Field(description="The round within its supergame, from 1")
    choice: Move = Field(description="c (cooperate, shown as A) or d (defect, shown as B)")
    other_choice: Move = Field(description="The partner's move: c or d")
    points: int = Field(description="The subject's points in this round")
    other_points: int = Field(description="The partner's points in this round")
    partner: str = Field(description="The partner's id")
    other_source: Source = Field(description="Who made the partner's move: human, bot, stand-in or timeout")


class NoisyRound(Round, frozen=True):
    choice: Move = Field(description="The move that the subject chose: c (cooperate, shown as A) or d (defect, B)")
    other_choice: Move = Field(description="The partner's move as it was played, after any reversal: c or d")
    realised: Move = Field(description="The subject's move as it was played, after any reversal: c or d")


async def play(seat: Seat, design: DilemmaDesign) -> None:
    rules = design.game
    earlier: tuple[Played, ...] = ()
    for number in range(1, design.supergames + 1):
        match = await seat.match(number)
        if match is None:
            continue
        same = design.room.matching == "partners" and number > 1
        await seat.ask(
            NewPairing(supergame=number, supergames=design.supergames, same_partner=same, program=match.with_program)
        )
        now = Played(supergame=number)
        board = Board(rules=rules, supergames=design.supergames, history=(*earlier, now), program=match.with_program)
        for round_ in range(1, length(seat, design, number) + 1):
            choice = await seat.ask(ChooseMove(board=board))
            move = realised(seat, design, choice, number, round_)
            (other,) = await seat.exchange(move, meanwhile=AwaitOther(board=board, choice=choice))
            points = rules.points(move, other.value)
            row = partial(NoisyRound, realised=move) if design.noise else Round
            seat.record(
                row(
                    supergame=number,
                    round=round_,
                    choice=choice,
                    other_choice=other.value,
                    points=points,
                    other_points=rules.points(other.value, move),
                    partner=other.subject,
                    other_source=other.source,
                )
            )
            # Round by round, so that a supergame which is cut short still counts.
            label = seat.words("pairing.receipt", number=number)
            pool = Pool(name="supergames", paid=design.paid_supergames)
            seat.stake(Stake(label=label, amount=points * design.point_value, points=points, pool=pool), add=True)
            meant = now.meant + choice if design.noise else ""
            now = Played(supergame=number, own=now.own + move, other=now.other + other.value, meant=meant)
            program = other.source in ("stand-in", "timeout")
            board = board.model_copy(update={"history": (*earlier, now), "program": program})
        await seat.ask(PairingOver(board=board))
        earlier = board.history


def realised(seat: Seat, design: DilemmaDesign, choice: Move, supergame: int, round_: int) -> Move:
    """The noise of Fudenberg, Rand and Dreber (2012), drawn apart for each subject and round."""
    if design.noise and seat.random("noise", supergame, round_).uniform() < design.noise:
        return "d" if choice == "c" else "c"
    return choice


def length(seat: Seat, design: DilemmaDesign, supergame: int) -> int:
    """The same for everybody, and fixed by the seed before anyone plays."""
    if design.lengths:
        return design.lengths[supergame - 1]
    stream, rounds = seat.common_random("length", supergame), 1
    while stream.uniform() < design.game.continuation:
        rounds += 1
    return rounds
