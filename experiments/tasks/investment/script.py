"""The investment game as a subject lives it: practice at will, then one game for money."""

from itertools import count
from typing import Literal

from pydantic import BaseModel, Field

from devices.stakes import Lottery, Pool, Stake
from experiments.session.columns import Row
from experiments.session.seat import Seat
from experiments.session.views import View
from experiments.tasks.investment.rules import Alternative, InvestmentDesign, Rules, State

Next = Literal["practise", "move on"]


class Menu(View[Next], frozen=True):
    """Moving on leads to the game for money on the last day, and home on the first."""

    practised: int
    last_points: int | None
    money_today: bool
    delay_s: float


class Ready(View[None], frozen=True):
    """Announces the game for money when no more practice is allowed."""

    delay_s: float


class Played(BaseModel, frozen=True):
    payoffs: tuple[int, int]
    choice: Alternative


class Board(BaseModel, frozen=True):
    rules: Rules
    game: int
    practice: bool
    history: tuple[Played, ...] = ()

    @property
    def state(self) -> State:
        choices = [played.choice for played in self.history]
        return State(choices.count(1), choices.count(2), choices[-1:] == [2])

    @property
    def points(self) -> int:
        return sum(played.payoffs[played.choice - 1] for played in self.history)


class ChooseAlternative(View[Alternative], frozen=True):
    board: Board
    payoffs: tuple[int, int]
    delay_s: float


class GameOver(View[None], frozen=True):
    board: Board


class Choice(Row, frozen=True):
    game: int = Field(description="The subject's game on this day, from 1; the game for money comes last")
    practice: bool = Field(description="1 in a practice game, 0 in the game for money")
    round: int = Field(description="Round of the game, from 1")
    draw_1: int = Field(description="The random part of alternative 1, in points")
    draw_2: int = Field(description="The random part of alternative 2, in points")
    payoff_1: int = Field(description="Points offered by alternative 1, after bonus, cost and the floor at 0")
    payoff_2: int = Field(description="Points offered by alternative 2, after the floor at 0")
    choice: Alternative = Field(description="The alternative chosen: 1 or 2")
    points: int = Field(description="Points won in this round")
    delay_s: float = Field(description="Seconds for which the choice was locked; rt_s includes them")


async def play(seat: Seat, design: InvestmentDesign) -> None:
    money_today = seat.day == design.days
    last_points = None
    for practised in count():
        if practised == design.max_practice_games:
            if money_today:
                await seat.ask(Ready(delay_s=design.delay_s))
            break
        menu = Menu(practised=practised, last_points=last_points, money_today=money_today, delay_s=design.delay_s)
        if await seat.ask(menu) == "move on":
            break
        last_points = await play_game(seat, design, Board(rules=design.game, game=practised + 1, practice=True))
    if money_today:
        await play_game(seat, design, Board(rules=design.game, game=practised + 1, practice=False))


async def play_game(seat: Seat, design: InvestmentDesign, board: Board) -> int:
    rules = design.game
    for number in range(1, rules.rounds + 1):
        # The paid game's draws do not depend on how long the subject practised.
        stream = seat.random("offer", board.game if board.practice else "money", number)
        draw_1, draw_2 = (stream.integer(-rules.spread, rules.spread) for _ in range(2))
        payoffs = rules.payoffs(board.state, draw_1, draw_2)
        delay_s = 0.0 if board.practice or number == 1 else design.delay_s
        choice = await seat.ask(ChooseAlternative(board=board, payoffs=payoffs, delay_s=delay_s))
        points = payoffs[choice - 1]
        seat.record(
            Choice(
                game=board.game,
                practice=board.practice,
                round=number,
                draw_1=draw_1,
                draw_2=draw_2,
                payoff_1=payoffs[0],
                payoff_2=payoffs[1],
                choice=choice,
                points=points,
                delay_s=delay_s,
            )
        )
        if not board.practice:
            seat.stake(round_stake(design, seat.words("investment.paid_round", round=number), points))
        board = board.model_copy(update={"history": (*board.history, Played(payoffs=payoffs, choice=choice))})
    await seat.ask(GameOver(board=board))
    return board.points


def round_stake(design: InvestmentDesign, label: str, points: int) -> Stake:
    """Expected pay is proportional to points under every option, so optimal play stays the same."""
    pool = Pool(name="rounds", paid=design.paid_rounds)
    if design.lottery_prize is None:
        return Stake(label=label, amount=points * design.point_value, pool=pool, points=points)
    lottery = Lottery(tickets=points, out_of=design.game.best_payoff)
    return Stake(label=label, amount=design.lottery_prize, pool=pool, points=points, lottery=lottery)
