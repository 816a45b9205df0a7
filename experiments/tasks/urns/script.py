"""The urn experiments as a subject lives them: a secret card picks an urn, balls are drawn, and they judge."""

from typing import Annotated

from pydantic import BaseModel, Field

from devices.stakes import Pool, Stake, Wager
from experiments.session.columns import Row
from experiments.session.seat import Seat
from experiments.session.sums import float_sum
from experiments.session.views import View
from experiments.tasks.urns import model
from experiments.tasks.urns.model import Batch
from experiments.tasks.urns.rules import BeliefPart, ChoicePart, Experiment, Urn, Urns, UrnsDesign

Percent = Annotated[int, Field(strict=True, ge=0, le=100)]


class Round(BaseModel, frozen=True):
    """What the subject may know of a round: never its urn, nor a batch that is still to come."""

    experiment: Experiment
    practice: bool
    number: int
    rounds: int
    urns: Urns
    draws: int
    batches: int
    seen: tuple[Batch, ...] = ()


class PartStart(View[None], frozen=True):
    experiment: Experiment
    practice: bool
    rounds: int
    flat: bool


class NewRound(View[None], frozen=True):
    round: Round


class ChooseUrn(View[Urn], frozen=True):
    round: Round


class StateBelief(View[Percent], frozen=True):
    """Answered with the chance of urn A."""

    round: Round


class Judgement(Row, frozen=True):
    experiment: Experiment = Field(description="choice (which urn?) or belief (how likely?)")
    practice: bool = Field(description="1 in a practice round")
    round: int = Field(description="The round of its experiment, from 1; practice rounds are counted apart")
    batch: int = Field(description="The batch of draws within its round, from 1")
    prior: float = Field(description="The chance of urn A before any draw")
    balls: int = Field(description="Balls in each urn")
    marked_a: int = Field(description="Marked (black) balls in urn A")
    marked_b: int = Field(description="Marked (black) balls in urn B")
    urn: Urn = Field(description="The hidden state: the urn that the balls came from, A or B")
    draws: str = Field(description="This batch in the order drawn: M for a marked ball, U for an unmarked one")
    log_prior_odds: float = Field(description="ln(prior / (1 - prior))")
    log_lr: float = Field(description="The log likelihood ratio of this batch, urn A over urn B")
    log_lr_before: float = Field(description="The same for all earlier batches of the round together")
    bayes: float = Field(description="The chance of urn A by Bayes's rule, after this batch")
    choice: Urn | None = Field(description="The urn named, A or B; empty in the belief experiment")
    chose_a: bool | None = Field(description="1 if urn A was named; empty in the belief experiment")
    belief: float | None = Field(description="The stated chance of urn A, from 0 to 1; empty in the choice experiment")
    log_odds: float | None = Field(description="ln(belief / (1 - belief)), with 0 taken as 0.005 and 1 as 0.995")


async def play(seat: Seat, design: UrnsDesign) -> None:
    for experiment in design.experiments():
        if design.practice_rounds:
            await play_part(seat, design, experiment, practice=True)
        await play_part(seat, design, experiment, practice=False)


async def play_part(seat: Seat, design: UrnsDesign, experiment: Experiment, *, practice: bool) -> None:
    part = design.choice if experiment == "choice" else design.belief
    rounds = design.practice_rounds if practice else part.rounds
    batches = design.belief.batches if experiment == "belief" else 1
    flat = experiment == "choice" and design.choice.pay == "flat"
    kind = "practice" if practice else "paid"
    await seat.ask(PartStart(experiment=experiment, practice=practice, rounds=rounds, flat=flat))
    for number, urns in enumerate(schedule(seat, part, rounds, experiment, kind), 1):
        stream = seat.random("round", experiment, kind, number)
        urn: Urn = "A" if stream.integer(1, urns.cards) <= urns.cards_a else "B"
        marked = urns.marked_a if urn == "A" else urns.marked_b
        known = Round(
            experiment=experiment,
            practice=practice,
            number=number,
            rounds=rounds,
            urns=urns,
            draws=part.draws,
            batches=batches,
        )
        await seat.ask(NewRound(round=known))
        for _ in range(batches):
            batch = tuple(stream.integer(1, urns.balls) <= marked for _ in range(part.draws))
            known = known.model_copy(update={"seen": (*known.seen, batch)})
            await (ask_choice if experiment == "choice" else ask_belief)(seat, design, known, urn)


def schedule(seat: Seat, part: ChoicePart | BeliefPart, rounds: int, *key: str) -> list[Urns]:
    """Every situation once, in random order, and so on until there are enough."""
    order: list[Urns] = []
    while len(order) < rounds:
        order += seat.random("order", *key, len(order)).shuffled(part.situations())
    return order[:rounds]


async def ask_choice(seat: Seat, design: UrnsDesign, known: Round, urn: Urn) -> None:
    choice = await seat.ask(ChooseUrn(round=known))
    seat.record(judgement(known, urn, choice=choice))
    if known.practice:
        return
    if design.choice.pay == "correct":
        label = seat.words("urns.paid_choice", round=known.number, choice=choice, urn=urn)
        seat.stake(Stake(label=label, amount=design.prize * (choice == urn), pool=Pool(name="choice", paid=1)))
    elif known.number == 1:  # at once, so that a session that ends early pays it too
        seat.stake(Stake(label=seat.words("urns.flat_fee"), amount=design.choice.flat_fee, pool=Pool(name="flat")))


async def ask_belief(seat: Seat, design: UrnsDesign, known: Round, urn: Urn) -> None:
    percent = await seat.ask(StateBelief(round=known))
    seat.record(judgement(known, urn, percent=percent))
    if not known.practice:
        label = seat.words("urns.paid_belief", round=known.number, batch=len(known.seen), percent=percent, urn=urn)
        wager = Wager(percent=percent, happened=urn == "A")
        # With one answer paid, no answer can hedge another, whatever the subject's attitude to risk.
        seat.stake(Stake(label=label, amount=design.prize, pool=Pool(name="belief", paid=1), wager=wager))


def judgement(known: Round, urn: Urn, *, choice: Urn | None = None, percent: int | None = None) -> Judgement:
    urns, evidence = known.urns, model.weigh(known.urns, known.seen)
    return Judgement(
        experiment=known.experiment,
        practice=known.practice,
        round=known.number,
        batch=len(known.seen),
        prior=_rounded(urns.cards_a / urns.cards),
        balls=urns.balls,
        marked_a=urns.marked_a,
        marked_b=urns.marked_b,
        urn=urn,
        draws="".join("M" if marked else "U" for marked in known.seen[-1]),
        log_prior_odds=_rounded(evidence.log_prior_odds),
        log_lr=_rounded(evidence.log_lr),
        log_lr_before=_rounded(evidence.log_lr_before),
        bayes=_rounded(model.probability(float_sum(evidence))),
        choice=choice,
        chose_a=None if choice is None else choice == "A",
        belief=None if percent is None else percent / 100,
        log_odds=None if percent is None else _rounded(model.stated_log_odds(percent)),
    )


def _rounded(value: float) -> float:
    """The last digits of a logarithm differ between systems, and a replay must give the same row on any."""
    return round(value, 6) + 0.0
