"""What a seat makes sure of before a stake goes into the journal, where it cannot be put right."""

from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from devices.money import LIMIT, without_noise
from devices.stakes import Pool, Stake
from experiments.session.company import Match
from experiments.session.mistakes import Mistake


class Staking:
    """One subject's stakes of one day."""

    def __init__(self, sealed: bool, warn: Callable[[str, str], None]) -> None:
        self._sealed = sealed
        self._warn = warn
        self._pools: dict[str, Pool] = {}
        self._first_match: dict[str, tuple[Match, int]] = {}  # of each pool that is shared in a match
        self._counts: Counter[str] = Counter()
        self._last: Stake | None = None
        self._sitting_out = self._missed = False

    def event(self, stake: Stake, adds: bool, match: Match | None, group: int) -> dict[str, Any]:
        pool, last = stake.pool, self._last
        if (known := self._pools.setdefault(pool.name, pool)) != pool:
            raise Mistake(
                f"The pool {pool.name!r} had paid={known.paid} and shared={known.shared!r} before. "
                "Keep those, or give this one another name."
            )
        joins = adds and last and (last.label, last.pool) == (stake.label, pool)
        if joins and last and (last.prizes or stake.prizes):
            raise Mistake("add=True cannot join a stake that has prizes. Give this one a label of its own.")
        if joins and last and (last.lottery, last.wager) != (stake.lottery, stake.wager):
            raise Mistake("add=True cannot join two stakes with different chances. Give this one a label of its own.")
        self._counts[pool.name] += not joins
        chancy = stake.lottery or stake.wager or stake.prizes
        if not self._sealed and (chancy or 0 < (pool.paid or 0) < self._counts[pool.name]):
            self._warn("draws", "this stake needs a draw, but subjects saw no fingerprint. Change the Task's `draws`.")
        self._last = stake
        self._sitting_out &= pool.shared != "room"
        exact = {"amount": self._exact(stake.amount), "prizes": tuple(map(self._exact, stake.prizes))}
        as_it_is = exact["amount"] is stake.amount and not stake.prizes
        event = (stake if as_it_is else stake.model_copy(update=exact)).model_dump(mode="json")
        return event | ({"adds": True} if adds else {}) | self._sharers(pool, match, group)

    def begin_match(self, *, sits_out: bool) -> None:
        self._missed |= self._sitting_out
        self._sitting_out = sits_out

    def end(self) -> None:
        shared = [name for name, pool in self._pools.items() if pool.shared == "room"]
        if shared and (self._missed or self._sitting_out):
            self._warn(
                "sat out",
                f"whoever sits out puts no stake into the pool {shared[0]!r}, and may be paid for another round than "
                "the rest of the room. Stake 0 for a round that is sat out.",
            )

    def _exact(self, amount: Decimal) -> Decimal:
        if not isinstance(amount, Decimal):  # from model_copy, which checks nothing
            amount = Decimal(str(amount))
        if abs(amount) >= LIMIT:
            raise Mistake(f"A stake of {amount} is too large. Amounts must be below {LIMIT:,}.")
        exact = without_noise(amount)
        if exact != amount:
            self._warn("amount", f'the amount {amount} counts as {exact}. Keep money exact, as in 3 * Decimal("0.10").')
        return exact

    def _sharers(self, pool: Pool, match: Match | None, group: int) -> dict[str, str]:
        """A receipt prints this, so it must not name the partner."""
        if pool.shared != "match":
            return {"sharers": "room"} if pool.shared else {}
        if match is None:
            raise Mistake(f'The pool {pool.name!r} has shared="match", but this subject is in no match.')
        first, group = self._first_match.setdefault(pool.name, (match, group))
        if set(first.members) != set(match.members):
            raise Mistake(
                f'The pool {pool.name!r} has shared="match", but the partners have changed since match {first.number}. '
                'Name a pool for each match, or use shared="room".'
            )
        return {"sharers": f"match {first.number} group {group + 1}"}
