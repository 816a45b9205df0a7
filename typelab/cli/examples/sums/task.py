"""real effort against the clock"""

from decimal import Decimal
from functools import partial

from typelab.tasks import Amount, AskNumber, Design, Field, Pool, Row, Say, Seat, Stake, Task


class Settings(Design, frozen=True):
    rates: list[Amount] = Field([Decimal("0.10"), Decimal("0.40")], description="Each round's pay for a right sum")
    seconds: int = Field(120, ge=1, description="The length of a round")
    numbers: int = Field(5, ge=2, le=12, description="Two-digit numbers in each sum")


class Sum(Row, frozen=True):
    round: int = Field(description="The round, from 1")
    rate: Decimal = Field(description="The pay for a right sum")
    answer: int | None = Field(description="What the subject typed; empty if the time ran out first")
    right: bool | None = Field(description="1 if that was the sum")


class Score(Row, frozen=True):
    table = "scores"

    round: int = Field(description="The round, from 1")
    rate: Decimal = Field(description="The pay for a right sum")
    solved: int = Field(description="Right sums in the round")


async def play(seat: Seat, design: Settings) -> None:
    results = [("Round", "Pay for a sum", "Right sums", "Earnings")]
    for number, rate in enumerate(seat.random("order").shuffled(design.rates), 1):
        title, pay = f"Round {number}", seat.words.money(rate)
        await seat.ask(Say(title=title, text=f"Each right sum pays **{pay}**. The clock starts when you continue."))
        stream = seat.common_random("sums", number)  # everybody gets the same sums
        clock, solved, last = seat.clock(design.seconds), 0, ""
        while not clock.ran_out:
            numbers = [stream.integer(10, 99) for _ in range(design.numbers)]
            text = f"{last} Right so far: **{solved}**.\n\nWhat is the sum of these numbers?"
            view = AskNumber(title=title, text=text, table=[numbers], low=0, high=9999)
            answer = await seat.ask(view, within=clock)  # None if the time runs out
            right = None if answer is None else answer == sum(numbers)
            seat.record(Sum(round=number, rate=rate, answer=answer, right=right))
            # Staked sum by sum, so that somebody who leaves keeps what they have earned.
            seat.stake(Stake(label=title, amount=rate if right else 0, pool=Pool(name="sums")), add=True)
            solved += bool(right)
            last = "That was right." if right else "That was wrong."
        results.append((number, pay, solved, seat.words.money(solved * rate)))
        await seat.ask(Say(title=title, text="The round is over.", table=results))
        seat.record(Score(round=number, rate=rate, solved=solved))


def bot(skill, design):
    def answer(view, stream):
        if isinstance(view, AskNumber):
            return sum(view.table[0]) + 10 * (stream.uniform() > skill)
        return None

    return answer


TASK = Task(
    name="NAME",
    design=Settings,
    play=play,
    rows=(Sum, Score),
    bots={"careful": partial(bot, 0.95), "hasty": partial(bot, 0.7)},
)
