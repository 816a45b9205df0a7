"""a price list, one row paid by lottery; types of risk attitude"""

from decimal import Decimal
from functools import partial

import numpy as np

from typelab import Likelihood
from typelab.tasks import Amount, Design, Field, Form, Model, Pool, PriceList, Row, Seat, Stake, Task

ROWS = range(1, 11)  # in row n, the high prize has n chances in 10
# The ranges of relative risk aversion, r. The list cannot tell those in the middle one from r = 0.
ATTITUDES = {"risk-averse": (0.15, 0.95), "risk-neutral": (-0.15, 0.15), "risk-seeking": (-0.95, -0.15)}


class Settings(Design, frozen=True):
    """The prizes are those of Holt and Laury (2002)."""

    safe: tuple[Amount, Amount] = Field((Decimal("2.00"), Decimal("1.60")), description="A's high and low prize")
    risky: tuple[Amount, Amount] = Field((Decimal("3.85"), Decimal("0.10")), description="B's high and low prize")


class Choice(Row, frozen=True):
    round: int = Field(description="The row of the list, which is the high prize's chances in 10")
    risky: bool = Field(description="1 if the subject chose B")


async def play(seat: Seat, design: Settings) -> None:
    def wording(prizes, row):
        high, low = (f"**{seat.words.money(prize)}**" for prize in prizes)
        return f"{high} for sure" if row == 10 else f"{10 * row}% for {high}, {100 - 10 * row}% for {low}"

    rows = [(wording(design.safe, row), wording(design.risky, row)) for row in ROWS]
    form = Form(title="Which do you prefer in each row?", fields={"list": PriceList(rows=rows, options=("A", "B"))})
    answers = await seat.ask(form)
    for row, option in zip(ROWS, answers["list"], strict=True):
        seat.record(Choice(round=row, risky=option == "B"))
        prizes = design.risky if option == "B" else design.safe
        seat.stake(Stake(label=f"Row {row}", prizes=prizes, tickets=(row, 10 - row), pool=Pool(name="rows", paid=1)))


def chance_of_b(design, row, r, noise):
    """A logit in the two certainty equivalents, with utility x ** (1 - r)."""
    a, b = (
        (row / 10 * float(high) ** (1 - r) + (1 - row / 10) * float(low) ** (1 - r)) ** (1 / (1 - r))
        for high, low in (design.safe, design.risky)
    )
    return 0.005 + 0.99 * (1 + np.tanh((b - a) / float(design.safe[0]) / noise / 2)) / 2


def log_likelihood(design, parameters, data):
    chance = chance_of_b(design, data["round"].to_numpy(), parameters["r"], parameters["noise"])
    return np.log(np.where(data["risky"].to_numpy() == 1, chance, 1 - chance))


def models(design):
    def attitude(name, low, high):
        start, bounds = {"r": (low + high) / 2, "noise": 0.05}, {"r": (low, high), "noise": (0.01, 0.2)}
        return Likelihood(partial(log_likelihood, design), start, bounds=bounds, name=name)

    return [Model([attitude(name, *ends) for name, ends in ATTITUDES.items()])]


def bot(low, high, design, own):
    r = low + (high - low) * own.uniform()  # `own` is this subject's stream, so bots of one type differ
    return lambda view, stream: {
        "list": ["B" if stream.uniform() < chance_of_b(design, row, r, 0.02) else "A" for row in ROWS]
    }


TASK = Task(
    name="NAME",
    design=Settings,
    play=play,
    rows=(Choice,),
    models=models,
    bots={name: partial(bot, *ends) for name, ends in ATTITUDES.items()},
    population={"risk-averse": 0.65, "risk-neutral": 0.25, "risk-seeking": 0.1},
)
