"""choices between images, with response times and gaze areas"""

from decimal import Decimal
from itertools import combinations

from typelab.tasks import Amount, AskChoice, Design, Field, Pool, Row, Say, Seat, Stake, Task

# The pictures lie in this folder. Each is given with the number of coins that it shows.
COINS = {"plate-a.png": 21, "plate-b.png": 15, "plate-c.png": 27, "plate-d.png": 18, "plate-e.png": 24}


class Settings(Design, frozen=True):
    coin: Amount = Field(Decimal("0.20"), description="What a coin is worth")
    seconds: float = Field(4.0, gt=0, description="The time for one choice")
    cross_s: float = Field(0.5, ge=0, description="How long gaze must rest on the cross before each pair")


class Choice(Row, frozen=True):
    round: int = Field(description="The round, from 1")
    left: str = Field(description="The picture at the left")
    right: str = Field(description="The picture at the right")
    gap: int = Field(description="The difference in coins between them")
    chosen: str | None = Field(description="The picture chosen; empty if the time ran out")
    best: bool | None = Field(description="1 if it had more coins")
    left_s: float | None = Field(description="Seconds of gaze on the left picture; empty without a tracker")
    right_s: float | None = Field(description="Seconds of gaze on the right picture; empty without a tracker")


async def play(seat: Seat, design: Settings) -> None:
    pairs, times = seat.random("order").shuffled(combinations(COINS, 2)), []
    for number, pair in enumerate(pairs, 1):
        left, right = seat.random("sides", number).shuffled(pair)
        title = f"Choice {number} of {len(pairs)}"
        view = AskChoice(
            title=title,
            text="Which plate do you take?",
            options=("Left", "Right"),
            pictures=(left, right),
            confirm=False,  # the first key or click counts, so that rt_s is the time of the decision
            cross_s=design.cross_s,
        )
        chosen = {"Left": left, "Right": right, None: None}[await seat.ask(view, within=design.seconds)]
        dwell_s = seat.gaze.dwell_s if seat.gaze else {}  # each picture is an area of interest
        row = Choice(
            round=number,
            left=left,
            right=right,
            gap=abs(COINS[left] - COINS[right]),
            chosen=chosen,
            best=chosen and chosen == max(pair, key=COINS.get),
            left_s=dwell_s.get("option_1"),
            right_s=dwell_s.get("option_2"),
        )
        seat.record(row)
        seat.stake(Stake(label=title, amount=COINS.get(chosen, 0) * design.coin, pool=Pool(name="choices", paid=1)))
        if seat.how.rt_s is not None:  # bots have none, and neither has a choice that came too late
            times.append(seat.how.rt_s)
    speed = f" Your fastest took **{min(times):.2f}** seconds." if times else ""
    await seat.ask(Say(title="Done", text=f"Those were all the choices.{speed}"))


def guesser(design):
    def answer(view, stream):
        if isinstance(view, AskChoice):
            left, right = (COINS[name] + 3 * stream.normal() for name in view.pictures)
            return "Left" if left > right else "Right"
        return None

    return answer


TASK = Task(name="NAME", design=Settings, play=play, rows=(Choice,), bots={"guesser": guesser})
