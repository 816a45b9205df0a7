"""The 3x3 games as a subject lives them: training, a screening test, and one or two timed periods."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import cycle

from devices.stakes import Pool, Stake
from experiments.session.columns import QuizAttempt
from experiments.session.seat import Seat
from experiments.tasks.matrix.games import MOVES, Move
from experiments.tasks.matrix.period import Period
from experiments.tasks.matrix.rows import Tokens
from experiments.tasks.matrix.rules import TRAINING_GAMES, MatrixDesign, expected_payoffs, lottery, tokens
from experiments.tasks.matrix.views import Counts, Outcome, PeriodStart, Results, Screening

# The training game and the others' choices in each question. Each has one best row.
QUESTIONS = ((0, (3, 4, 3)), (1, (2, 5, 3)), (0, (6, 1, 3)), (1, (1, 2, 7)), (1, (6, 3, 1)), (1, (1, 6, 3)))
RIGHT_IN_A_ROW = 2


async def play(seat: Seat, design: MatrixDesign) -> None:
    if design.training_s:
        await seat.ask(
            PeriodStart(period=0, periods=design.periods, games=len(TRAINING_GAMES), seconds=design.training_s)
        )
        await Period(seat, 0, TRAINING_GAMES).play(design.training_s)
    if design.quiz:
        await screen(seat)
    past = None
    for number in range(1, design.periods + 1):
        past = await play_period(seat, design, number, past)


async def screen(seat: Seat) -> None:
    """A mistake brings another question, so that trying each row in turn does not pass. Nor does a timeout."""
    passed, after_mistake = 0, False
    for attempt, (place, others) in enumerate(cycle(QUESTIONS), 1):
        payoffs = TRAINING_GAMES[place].payoffs
        choice = await seat.ask(
            Screening(payoffs=payoffs, others=others, passed=passed, needed=RIGHT_IN_A_ROW, after_mistake=after_mistake)
        )
        expected, row = expected_payoffs(payoffs, others), MOVES.index(choice)
        correct = expected[row] == max(expected) and seat.how.source != "timeout"
        seat.record(QuizAttempt(question="screening", attempt=attempt, answer=row + 1, correct=correct))
        passed, after_mistake = passed + 1 if correct else 0, not correct
        if passed == RIGHT_IN_A_ROW:
            return


async def play_period(seat: Seat, design: MatrixDesign, number: int, past: Sequence[Counts] | None) -> list[Counts]:
    """Returns what the others chose in each game."""
    present = await seat.everyone()
    await seat.ask(
        PeriodStart(
            period=number,
            periods=design.periods,
            games=len(design.played),
            seconds=design.period_s,
            others=len(present),
            programs=sum(other.source == "stand-in" for other in present),
        )
    )
    period = Period(seat, number, design.played, past)
    await period.play(design.period_s)
    period.record_decisions()
    heard = await seat.everyone(period.choices)

    outcomes = []
    for place, choice in enumerate(period.choices):
        theirs = [other.value[place] for other in heard]
        others = theirs.count("A"), theirs.count("B"), theirs.count("C")
        outcomes.append(settle(seat, design, number, place, choice, others))
    await seat.ask(
        Results(period=number, periods=design.periods, time_ran_out=period.time_ran_out, outcomes=tuple(outcomes))
    )
    return [outcome.others for outcome in outcomes]


def settle(seat: Seat, design: MatrixDesign, period: int, place: int, choice: Move | None, others: Counts) -> Outcome:
    game = design.played[place]
    earned = tokens(game.payoffs[MOVES.index(choice)], others) if choice else Fraction(0)
    chance = lottery(earned)
    seat.record(
        Tokens(
            period=period,
            game=game.name,
            choice=choice,
            others_a=others[0],
            others_b=others[1],
            others_c=others[2],
            tokens=round(float(earned), 6),
            tickets=chance.tickets,
        )
    )
    outcome = Outcome(choice=choice, others=others, tokens=chance.tickets / 10)
    if choice:
        label = seat.words(
            "matrix.stake", period=period, periods=design.periods, game=place + 1, choice=choice, tokens=outcome.tokens
        )
        seat.stake(Stake(label=label, amount=design.prize, pool=Pool(name="games"), lottery=chance))
    return outcome
