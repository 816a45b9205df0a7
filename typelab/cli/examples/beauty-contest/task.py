"""the whole room; levels of reasoning, by an own Likelihood"""

import re
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np

from typelab import Likelihood
from typelab.tasks import Amount, AskNumber, Field, Model, Pool, RoomDesign, Row, Say, Seat, Stake, Task


class Settings(RoomDesign, frozen=True):
    percents: list[int] = Field([67, 50, 130, 33, 75, 120, 40, 60], description="Each round's target, in percent")
    prize: Amount = Field(Decimal("4.00"), description="For the closest guess of a round; a tie shares it")


class Guess(Row, frozen=True):
    round: int = Field(description="The round, from 1")
    percent: int = Field(description="The target, in percent of the room's average")
    guess: int = Field(description="The subject's guess")


async def play(seat: Seat, design: Settings) -> None:
    results = [("Round", "Your guess", "Average", "Target", "You win")]
    for number, percent in enumerate(design.percents, 1):
        title, text = f"Round {number}", f"The target is **{percent}%** of the room's average. What is your number?"
        guess = await seat.ask(AskNumber(title=title, text=text, low=0, high=100))
        seat.record(Guess(round=number, percent=percent, guess=guess))
        guesses = [guess, *(other.value for other in await seat.everyone(guess))]
        average = Fraction(sum(guesses), len(guesses))
        target = average * percent / 100
        misses = [abs(each - target) for each in guesses]
        won = round(design.prize / misses.count(min(misses)), 2) if misses[0] == min(misses) else 0
        seat.stake(Stake(label=title, amount=won, pool=Pool(name="rounds")))
        results.append((number, guess, f"{float(average):.1f}", f"{float(target):.1f}", seat.words.money(won)))
    # Results come only now. Subjects who saw them earlier would learn, and guesses would show less of their reasoning.
    await seat.ask(Say(title="Results", text="The closest guess of each round wins.", table=results))


def aim(level, percent):
    """Level 1 replies to an average of 50, and each further level to the one below it."""
    return np.minimum(100, 50 * (percent / 100) ** level)


def near_aim(level, parameters, data):
    """Each row's log-likelihood: normal noise around the aim, and one guess in twenty at random."""
    miss = (data["guess"].to_numpy() - aim(level, data["percent"].to_numpy())) / parameters["noise"]
    return np.log(0.95 * np.exp(-(miss**2) / 2) / parameters["noise"] / np.sqrt(2 * np.pi) + 0.05 / 101)


def bot(level, design, own):
    noise = 1.5 + 4 * own.uniform()  # `own` is this subject's stream, so bots of one level differ

    def answer(view, stream):
        if level and isinstance(view, AskNumber):  # a bot that gives no answer picks one at random
            percent = int(re.search(r"(\d+)%", view.text)[1])
            return round(np.clip(aim(level, percent) + noise * stream.normal(), 0, 100))
        return None

    return answer


LEVELS = [
    Likelihood(partial(near_aim, level), {"noise": 5}, bounds={"noise": (1, 15)}, name=f"level-{level}")
    for level in (1, 2, 3)
] + [Likelihood(lambda parameters, data: np.full(len(data), -np.log(101)), {}, name="level-0")]
TASK = Task(
    name="NAME",
    design=Settings,
    play=play,
    rows=(Guess,),
    models=[Model(LEVELS)],
    bots={f"level-{level}": partial(bot, level) for level in (1, 2, 3, 0)},
    population={"level-0": 0.15, "level-1": 0.35, "level-2": 0.35, "level-3": 0.15},
    pilot_bots=7,
)
