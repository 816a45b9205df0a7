"""The whole room guesses a share of its average; levels of reasoning, by a Likelihood."""

from decimal import Decimal
from fractions import Fraction

from typelab.tasks import Amount, AskNumber, Field, Pool, RoomDesign, Row, Say, Seat, Stake, Task


class Settings(RoomDesign, frozen=True):
    percents: list[int] = Field([67, 50, 33, 75], description="Each round's target, in percent of the average")
    prize: Amount = Field(Decimal("4.00"), description="For the closest guess of a round; a tie shares it")


class Guess(Row, frozen=True):
    round: int = Field(description="The round, from 1")
    percent: int = Field(description="The target, in percent of the average")
    guess: int = Field(description="The subject's guess")


async def play(seat: Seat, design: Settings) -> None:
    for number, percent in enumerate(design.percents, 1):
        title, text = f"Round {number}", f"The target is **{percent}%** of the average. What is your number?"
        guess = await seat.ask(AskNumber(title=title, text=text, low=0, high=100))
        seat.record(Guess(round=number, percent=percent, guess=guess))
        guesses = [guess, *(other.value for other in await seat.everyone(guess))]
        target = Fraction(percent * sum(guesses), 100 * len(guesses))
        misses = [abs(each - target) for each in guesses]
        won = design.prize / misses.count(min(misses)) if misses[0] == min(misses) else 0
        seat.stake(Stake(label=title, amount=round(won, 2), pool=Pool(name="rounds")))
        await seat.ask(Say(title=title, text=f"The target was {float(target):.1f}."))


TASK = Task(name="NAME", design=Settings, play=play, rows=(Guess,))
