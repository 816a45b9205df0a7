"""From what a subject has at stake to what they earn: random paid rounds, lotteries and wagers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from operator import not_
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, model_validator

from devices.draws import Draw
from devices.keywords import Checked

OFFERS = 100
MOST_TICKETS = 10**12


class Lottery(Checked, frozen=True):
    """Wins when a draw from 0 to `out_of` - 1 is below `tickets`. Whole numbers keep the chance exact."""

    tickets: int = Field(ge=0)
    out_of: int = Field(ge=1)

    @model_validator(mode="after")
    def _is_a_probability(self) -> Self:
        if self.tickets > self.out_of:
            raise ValueError(f"a lottery cannot hold {self.tickets} of {self.out_of} tickets")
        return self


class Wager(Checked, frozen=True):
    """A stated chance of an event, paid by the mechanism of Becker, DeGroot and Marschak (1964).

    A draw picks an offer: a lottery with a chance of 0.5%, 1.5%, ... or 99.5%. The subject bets on the event if they
    called it likelier than that, and plays the lottery if not. Offers lie between the possible answers because
    whole ones would tie with them, and would make it pay to round a belief in one direction.
    """

    percent: int = Field(ge=0, le=100)
    happened: bool

    def lottery(self, offer: int) -> Lottery | None:
        """The lottery that this draw, from 0 to OFFERS - 1, puts in the place of the bet. None keeps the bet."""
        return None if offer < self.percent else Lottery(tickets=10 * offer + 5, out_of=1000)


class Pool(Checked, frozen=True):
    """Stakes of which `paid` are drawn without replacement. None pays them all.

    With `shared`, one draw picks the same places in the pool for everybody in the match, or in the room.
    """

    name: str
    paid: int | None = Field(None, ge=1)
    shared: Literal["match", "room"] | None = Field(None, exclude_if=not_)  # older journals lack it

    @model_validator(mode="after")
    def _has_a_draw_to_share(self) -> Self:
        if self.shared and self.paid is None:
            raise ValueError("shared needs paid, since a pool that pays all its stakes has no draw")
        return self


def _of_any_kind(amount: object) -> object:
    """A NumPy number is read as it prints, which for a float32 is not what it widens to."""
    if isinstance(amount, Fraction):
        return Decimal(amount.numerator) / amount.denominator
    return str(amount) if type(amount).__module__ == "numpy" and not isinstance(amount, float) else amount


def _in_order(values: object) -> object:
    if isinstance(values, set | frozenset):
        raise ValueError("prizes and tickets are paired by their order, so give a tuple or a list, and not a set")
    return values


Money = Annotated[Decimal, BeforeValidator(_of_any_kind)]


class Stake(Checked, frozen=True):
    """Money that one decision may bring: an `amount`, or one of several `prizes`.

    Each prize holds its number of `tickets`, by default one, and the prize that holds the ticket drawn is paid.
    """

    label: str
    amount: Money = Decimal(0)
    pool: Pool
    points: int | None = None
    lottery: Lottery | None = None
    # A replay compares stakes key by key, and those in older journals lack the next three.
    wager: Wager | None = Field(None, exclude_if=not_)
    prizes: Annotated[tuple[Money, ...], BeforeValidator(_in_order)] = Field((), exclude_if=not_)
    tickets: Annotated[tuple[Annotated[int, Field(ge=0)], ...], BeforeValidator(_in_order)] = Field((), exclude_if=not_)

    @property
    def holdings(self) -> list[tuple[Decimal, range]]:
        """Each prize with its tickets, which are numbered from 0 in the order of the prizes."""
        ends = [0, *accumulate(self.tickets or [1] * len(self.prizes))]
        return [(prize, range(ends[n], ends[n + 1])) for n, prize in enumerate(self.prizes)]

    @property
    def expected(self) -> Decimal:
        """What it pays if it is picked, on average over the draws still to come."""
        if holdings := self.holdings:
            return sum((prize * (own.stop - own.start) for prize, own in holdings), Decimal(0)) / holdings[-1][1].stop
        return self.amount * self.chance

    @property
    def chance(self) -> Decimal:
        """That the amount is won if this stake is picked, over the draws still to come."""
        if self.wager:
            stated = Decimal(self.wager.percent) / 100
            return stated * self.wager.happened + (1 - stated**2) / 2
        return Decimal(self.lottery.tickets) / self.lottery.out_of if self.lottery else Decimal(1)

    @model_validator(mode="after")
    def _has_one_mechanism(self) -> Self:
        if self.lottery and self.wager:
            raise ValueError("a stake cannot be both a lottery and a wager")
        if not self.prizes and (self.tickets or "amount" not in self.model_fields_set):
            raise ValueError("Stake needs prizes= for its tickets." if self.tickets else "Stake needs amount=.")
        if self.prizes and (self.amount or self.lottery or self.wager):
            raise ValueError("prizes take the place of amount, lottery and wager. Add a sure amount to every prize.")
        if self.tickets and len(self.tickets) != len(self.prizes):
            raise ValueError(f"there are {len(self.prizes)} prizes, so tickets needs as many numbers")
        if self.tickets and not 0 < sum(self.tickets) <= MOST_TICKETS:
            raise ValueError(f"the tickets must add up to a number from 1 to {MOST_TICKETS:,}")
        return self


class Roll(BaseModel, frozen=True):
    """A draw and how it came out."""

    key: str
    sides: int
    value: int


@dataclass(frozen=True, slots=True)
class Earning:
    """A stake after its draws. One that was not picked, or lost its lottery, has amount 0."""

    stake: Stake
    amount: Decimal
    picked: bool = True
    pick: Roll | None = None
    offer: Roll | None = None
    lottery: Roll | None = None

    @property
    def played(self) -> Lottery | None:
        """The stake's own lottery, or the one that its wager was exchanged for."""
        return self.stake.wager.lottery(self.offer.value) if self.stake.wager and self.offer else self.stake.lottery


@dataclass(frozen=True)
class Resolution:
    """The earnings that are certain so far, and the draws that must come next."""

    earnings: tuple[Earning, ...]
    pending: tuple[Draw, ...]


def resolve(
    stakes: Sequence[Stake], values: Mapping[str, int], owner: str, sharers: Mapping[str, str] | None = None
) -> Resolution:
    """Apply the draws made so far.

    `owner` starts every key, so that no two subjects share a draw. For the picks of a shared pool, its entry in
    `sharers` does. Whoever has left early has fewer stakes to pick from, and so a draw of another name.
    """
    pending: list[Draw] = []

    def roll(purpose: str, sides: int, whose: str = owner) -> Roll | None:
        key = f"{whose}|{purpose}"
        if key in values:
            return Roll(key=key, sides=sides, value=values[key])
        pending.append(Draw(key, sides))
        return None

    earnings: list[Earning] = []
    pools: dict[tuple[str, int | None], list[Stake]] = {}
    for stake in stakes:
        pools.setdefault((stake.pool.name, stake.pool.paid), []).append(stake)
    for members in pools.values():
        pool = members[0].pool
        picks: dict[int, Roll | None] = dict.fromkeys(range(len(members)))
        if pool.paid is not None and pool.paid < len(members):
            whose = f"{sharers[pool.name]}|of {len(members)}" if sharers and pool.name in sharers else owner
            rolls = [roll(f"{pool.name}|pick|{n + 1}", len(members) - n, whose) for n in range(pool.paid)]
            if None in rolls:
                continue
            left = list(range(len(members)))
            picks = {left.pop(pick.value): pick for pick in rolls if pick}
        for place, stake in enumerate(members):
            if place not in picks:
                earnings.append(Earning(stake=stake, amount=Decimal(0), picked=False))
            elif earning := _settle(stake, place + 1, picks[place], roll):
                earnings.append(earning)
    return Resolution(tuple(earnings), tuple(pending))


def _settle(stake: Stake, number: int, pick: Roll | None, roll: Callable[[str, int], Roll | None]) -> Earning | None:
    """What a picked stake earns, or None while it waits for a draw. `number` is its place in its pool, from 1."""
    lottery, offer, ticket, won = stake.lottery, None, None, True
    if holdings := stake.holdings:
        if not (ticket := roll(f"{stake.pool.name}|lottery|{number}", holdings[-1][1].stop)):
            return None
        prize = next(prize for prize, own in holdings if ticket.value in own)
        return Earning(stake=stake, amount=prize, pick=pick, lottery=ticket)
    if stake.wager:
        if not (offer := roll(f"{stake.pool.name}|offer|{number}", OFFERS)):
            return None
        lottery, won = stake.wager.lottery(offer.value), stake.wager.happened
    if lottery:
        if not (ticket := roll(f"{stake.pool.name}|lottery|{number}", lottery.out_of)):
            return None
        won = ticket.value < lottery.tickets
    return Earning(stake=stake, amount=stake.amount if won else Decimal(0), pick=pick, offer=offer, lottery=ticket)
