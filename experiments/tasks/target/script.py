"""Target prediction as a subject lives it: practice, two blocks of runs with rests, and a questionnaire."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

from pydantic import BaseModel, Field

from devices.stakes import Lottery, Pool, Stake
from experiments.session.columns import Row
from experiments.session.questionnaire import ask_all, worded
from experiments.session.seat import Seat
from experiments.session.views import View
from experiments.tasks.target.rules import (
    FIRST_RATE,
    MIXED,
    STOCK_QUESTIONS,
    TICKETS,
    TREATMENTS,
    Rules,
    TargetDesign,
    around,
    moved,
    on_circle,
    treatment_order,
)


class RunStart(View[None], frozen=True):
    """Practice is run 0 of block 0."""

    block: int
    run: int
    runs: int
    trials: int
    new_block: bool
    rest_s: float


class Setting(BaseModel, frozen=True):
    rate: float = Field(ge=0, le=1)
    touched: bool


class Adjust(View[Setting], frozen=True):
    """A whole trial: the target moves from `previous`, the slider opens and locks, and the robot moves."""

    previous: float
    target: float
    robot: float
    rate: float
    mirrored: bool  # 1 is at the left
    turned: bool  # the slider has reversed since the last trial
    ready_s: float
    move_s: float
    adjust_s: float
    gap_s: float


class Trial(Row, frozen=True):
    practice: bool = Field(description="1 in the practice run")
    block: int = Field(description="The block, 1 or 2; 0 in practice")
    treatment: str = Field(description="fundamental (outliers last), anomaly (they revert), or mixed in practice")
    run: int = Field(description="The run, from 1, counted through both blocks; 0 in practice")
    trial: int = Field(description="The trial within its run, from 1")
    state: float = Field(description="The hidden state, in degrees clockwise from the top")
    outlier: bool = Field(description="1 if this trial's step (fundamental) or noise (anomaly) drew an outlier")
    target: float = Field(description="Where the target moved to, in degrees")
    robot: float = Field(description="Where the robot stood when this target appeared, in degrees")
    error: float = Field(description="The prediction error: target - robot, the shorter way round")
    rate: float = Field(description="The learning rate: where the slider locked, from 0 to 1")
    touched: bool = Field(description="1 if the mouse moved sideways while the slider was open")
    mirrored: bool = Field(description="1 if the slider had 1 at its left end")
    moved_to: float = Field(description="Where the robot went: robot + rate × error")
    next_target: float = Field(description="The target's next position; after a run's last trial it is not shown")
    chance: float = Field(description="The chance of the prize if this trial is drawn; practice is not paid")


class Position(NamedTuple):
    state: float
    target: float
    outlier: bool


async def play(seat: Seat, design: TargetDesign) -> None:
    if design.practice_trials:
        await play_run(seat, design, 0, 0, MIXED)
    order = treatment_order(design, seat.subject, seat.random("order").uniform() < 0.5)
    for place in range(design.runs):
        block = place // design.runs_per_block
        await play_run(seat, design, block + 1, place + 1, order[block])
    await ask_all(seat, worded(design.questions, STOCK_QUESTIONS, seat.words))


async def play_run(seat: Seat, design: TargetDesign, block: int, run: int, treatment: str) -> None:
    timing, trials = design.timing, design.trials if run else design.practice_trials
    new_block = run == 0 or (run - 1) % design.runs_per_block == 0
    rest_s = timing.rest_s if run > 1 else 0
    await seat.ask(RunStart(block=block, run=run, runs=design.runs, trials=trials, new_block=new_block, rest_s=rest_s))
    path = positions(seat, design.game, run, treatment)
    robot = previous = next(path).target
    rate, mirrored = FIRST_RATE, False
    for trial, (now, following) in zip(range(1, trials + 1), pairwise(path), strict=False):
        may_turn = design.reverse_every > 0 and trial > 1 and (trial - 1) % design.reverse_every == 0
        turned = may_turn and seat.random("slider", run, trial).uniform() < 0.5
        mirrored ^= turned
        setting = await seat.ask(
            Adjust(
                previous=previous,
                target=now.target,
                robot=robot,
                rate=rate,
                mirrored=mirrored,
                turned=turned,
                ready_s=timing.ready_s if trial == 1 else 0,
                move_s=timing.move_s,
                adjust_s=timing.adjust_s,
                gap_s=timing.gap_s,
            )
        )
        moved_to = moved(robot, now.target, setting.rate)
        distance = round(abs(around(following.target - moved_to)), 4)
        lottery = Lottery(tickets=design.tickets(distance), out_of=TICKETS)
        seat.record(
            Trial(
                practice=run == 0,
                block=block,
                treatment=treatment,
                run=run,
                trial=trial,
                state=now.state,
                outlier=now.outlier,
                target=now.target,
                robot=robot,
                error=round(around(now.target - robot), 4),
                rate=setting.rate,
                touched=setting.touched,
                mirrored=mirrored,
                moved_to=moved_to,
                next_target=following.target,
                chance=lottery.tickets / TICKETS,
            )
        )
        if run:
            label = seat.words("target.stake", run=run, trial=trial, distance=round(distance, 2))
            pool = Pool(name=f"run {run}", paid=design.paid_trials)
            seat.stake(Stake(label=label, amount=design.prize, pool=pool, lottery=lottery))
        previous, robot, rate = now.target, moved_to, setting.rate


def positions(seat: Seat, rules: Rules, run: int, treatment: str) -> Iterator[Position]:
    """Equation B.1, after a start at which the target stands on the state. No answer has any effect on it."""
    state = on_circle(360 * seat.random("start", run).uniform(), 2)
    yield Position(state, state, False)
    for trial in count(1):
        stream = seat.random("move", run, trial)
        outlier = stream.uniform() < rules.outlier_chance
        light = rules.gaussian_sd * stream.normal()
        heavy = rules.small_sd * stream.normal() + outlier * rules.outlier_sd * stream.normal()
        kind = TREATMENTS[stream.integer(0, 1)] if treatment == MIXED else treatment
        step, noise = (heavy, light) if kind == "fundamental" else (light, heavy)
        state = on_circle(state + step, 4)
        yield Position(state, on_circle(state + noise, 2), outlier)
