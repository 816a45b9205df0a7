"""The reversal bandit as a subject lives it: practice, then paid blocks with breaks."""

from decimal import Decimal
from itertools import count
from typing import Literal

from pydantic import BaseModel, Field

from devices.gaze.samples import Gaze
from devices.stakes import Pool, Stake
from experiments.session.columns import Row
from experiments.session.seat import Seat
from experiments.session.views import View
from experiments.tasks.bandit.rules import BanditDesign, Colour, Side, other

LEAST_VALID = 0.5  # with fewer valid samples, a trial's gaze measure is missing


class Block(BaseModel, frozen=True):
    practice: bool
    number: int


class BlockStart(View[None], frozen=True):
    block: Block
    blocks: int
    trials: int
    recalibrate: bool


class ChooseMachine(View[Side], frozen=True):
    block: Block
    trial: int
    blue_side: Side
    fixation_s: float
    fixation_limit_s: float
    check_drift: bool


class Outcome(View[None], frozen=True):
    """The win or loss, and then the reminder that the machines may have swapped."""

    choice: Colour
    side: Side
    reward: Decimal
    outcome_s: float
    reminder_s: float
    reversal: float


class PracticeOver(View[Literal["again", "start"]], frozen=True):
    pass


class Break(View[None], frozen=True):
    done: int
    blocks: int


class Trial(Row, frozen=True):
    practice: bool = Field(description="1 in a practice block")
    block: int = Field(description="The block, from 1; practice blocks are counted apart")
    trial: int = Field(description="The trial within its block, from 1")
    good: Colour = Field(description="The hidden state: the machine that was good, green or blue")
    blue_side: Side = Field(description="Where the blue machine stood: left or right")
    side: Side = Field(description="The side chosen: left or right")
    choice: Colour = Field(description="The machine chosen: green or blue")
    win: bool = Field(description="1 if the trial was won")
    reward: float = Field(description="Money won, or lost if negative; practice is not paid")
    tracker: str = Field(description="What measured gaze: none, mouse, eyelink or simulated")
    fixated: bool | None = Field(description="1 if gaze rested on the cross first, 0 if the wait for it ran out")
    dwell_blue_s: float | None = Field(description="Seconds of gaze on the blue machine before the choice")
    dwell_green_s: float | None = Field(description="Seconds of gaze on the green machine before the choice")
    gaze_valid: float | None = Field(description="The share of the response time in which the eye was seen")
    gaze: float | None = Field(
        description="(dwell_blue_s - dwell_green_s) / response time; empty if the link was lost or gaze_valid < 0.5"
    )


async def play(seat: Seat, design: BanditDesign) -> None:
    if design.practice_trials:
        for number in count(1):
            await play_block(seat, design, Block(practice=True, number=number))
            if await seat.ask(PracticeOver()) == "start":
                break
    for number in range(1, design.blocks + 1):
        await play_block(seat, design, Block(practice=False, number=number))
        if number < design.blocks:
            await seat.ask(Break(done=number, blocks=design.blocks))


async def play_block(seat: Seat, design: BanditDesign, block: Block) -> None:
    rules, timing = design.game, design.timing
    trials = design.practice_trials if block.practice else design.trials
    recalibrate = not block.practice and _is_due(block.number, design.recalibrate_every)
    await seat.ask(BlockStart(block=block, blocks=design.blocks, trials=trials, recalibrate=recalibrate))
    kind = "practice" if block.practice else "paid"
    good: Colour = "blue" if seat.random("state", kind, block.number).uniform() < 0.5 else "green"
    for trial in range(1, trials + 1):
        stream = seat.random("trial", kind, block.number, trial)
        blue_side: Side = "left" if stream.uniform() < 0.5 else "right"
        side = await seat.ask(
            ChooseMachine(
                block=block,
                trial=trial,
                blue_side=blue_side,
                fixation_s=timing.fixation_s,
                fixation_limit_s=timing.fixation_limit_s,
                check_drift=_is_due(trial, design.drift_check_every),
            )
        )
        choice: Colour = "blue" if side == blue_side else "green"
        win = stream.uniform() < (rules.win_good if choice == good else rules.win_bad)
        reward = design.stake if win else -design.stake
        gaze = seat.gaze
        measured = gaze if gaze and not gaze.lost and gaze.dwell_s.keys() >= {"blue", "green"} else None
        seat.record(
            Trial(
                practice=block.practice,
                block=block.number,
                trial=trial,
                good=good,
                blue_side=blue_side,
                side=side,
                choice=choice,
                win=win,
                reward=float(reward),
                tracker=gaze.tracker if gaze else "none",
                fixated=gaze.fixated if gaze else None,
                dwell_blue_s=measured.dwell_s["blue"] if measured else None,
                dwell_green_s=measured.dwell_s["green"] if measured else None,
                gaze_valid=gaze.valid if gaze else None,
                gaze=leaning(measured) if measured else None,
            )
        )
        if not block.practice:
            label = seat.words("bandit.wins" if win else "bandit.losses", block=block.number)
            seat.stake(Stake(label=label, amount=reward, pool=Pool(name="trials")))
        await seat.ask(
            Outcome(
                choice=choice,
                side=side,
                reward=reward,
                outcome_s=timing.outcome_s,
                reminder_s=timing.reminder_s if trial < trials else 0,
                reversal=rules.reversal,
            )
        )
        if stream.uniform() < rules.reversal:
            good = other(good)


def leaning(gaze: Gaze) -> float | None:
    """Kayaba (2013), equation 2.3."""
    if gaze.valid < LEAST_VALID or not gaze.span_s:
        return None
    return round(max(-1, min(1, (gaze.dwell_s["blue"] - gaze.dwell_s["green"]) / gaze.span_s)), 4)


def _is_due(number: int, every: int) -> bool:
    return every > 0 and number > 1 and (number - 1) % every == 0
