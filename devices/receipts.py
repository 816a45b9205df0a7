"""Printable receipts, and the experimenter's payment sheet."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from devices.money import written
from devices.payment import Payment
from devices.stakes import Earning

LONGEST_LIST = 24  # of a pool's stakes that are printed one by one

Say = Callable[..., str]  # a key of the words file and its variables -> the subject's language


@dataclass(frozen=True)
class Heading:
    """What every receipt of a session says. The secret is None until the session is closed."""

    session: str
    date: str
    language: str
    locale: str
    simulated: bool
    commitment: str
    secret: str | None


def summary(payment: Payment, say: Say, *, with_draws: bool = False) -> list[tuple[str, Decimal]]:
    """Lines that add up to the total, for the receipt and the subject's last screen.

    `with_draws` lists the drawn stakes one by one, if they are few.
    """
    lines = [(say("payment.fee", day=fee.day), fee.amount) for fee in payment.account.fees]
    paid = [earning for earning in payment.account.earnings if earning.picked]
    if with_draws and len(paid) <= 5 and any(e.pick or e.offer or e.lottery for e in paid):
        lines += [(": ".join(filter(None, (e.stake.label, _briefly(e, say)))), e.amount) for e in paid]
    elif payment.account.earnings:
        lines.append((say("payment.earned"), payment.earned))
    if payment.top_up:
        lines.append((say("payment.top_up", minimum=payment.rules.minimum), payment.top_up))
    lines += [(say("payment.adjustment", reason=a.reason), a.amount) for a in payment.account.adjustments]
    if payment.rounding:
        lines.append((say("payment.rounding"), payment.rounding))
    if payment.held:
        lines.append((say("payment.held"), -payment.held))
    return lines


class Line(NamedTuple):
    label: str
    how: str
    amount: Decimal
    picked: bool = True


def itemised(earnings: Sequence[Earning], say: Say) -> list[list[Line]]:
    """The receipt's lines in groups: one for each pool with a draw, and one for the pools between that have none."""
    groups = groupby(earnings, lambda earning: earning.stake.pool.name if earning.stake.pool.paid else None)
    return [(_all_paid if name is None else _drawn)(list(group), say) for name, group in groups]


def _all_paid(earnings: list[Earning], say: Say) -> list[Line]:
    """Plain earnings that are alike share a line, such as 14 × $0.50."""
    alike = Counter(e for e in earnings if not (e.offer or e.lottery or e.stake.points is not None))
    lines = []
    for earning in earnings:
        if earning not in alike:
            lines.append(_line(earning, say))
        elif count := alike[earning]:
            alike[earning] = 0
            text = say("receipt.times", count=count, amount=earning.amount) if count > 1 else ""
            lines.append(Line(earning.stake.label, text, count * earning.amount))
    return lines


def _drawn(earnings: list[Earning], say: Say) -> list[Line]:
    """In a long list, a run of stakes that were not drawn is one line. Its count lets a reader check the pick."""
    lines = []
    for picked, group in groupby(earnings, lambda earning: earning.picked):
        run = list(group)
        if picked or len(run) == 1 or len(earnings) <= LONGEST_LIST:
            lines += [_line(earning, say) for earning in run]
        else:
            lines.append(Line("…", say("receipt.passed_over", count=len(run)), Decimal(0), picked=False))
    return lines


def _line(earning: Earning, say: Say) -> Line:
    return Line(earning.stake.label, explain(earning, say), earning.amount, earning.picked)


def explain(earning: Earning, say: Say) -> str:
    """How one stake became its amount."""
    stake = earning.stake
    parts = [] if stake.points is None else [say("receipt.points", points=stake.points)]
    if stake.points and not stake.lottery:
        parts = [say("receipt.points_at", points=stake.points, rate=stake.amount / stake.points)]
    if not earning.picked:
        parts.append(say("receipt.not_picked"))
    if earning.pick:
        parts.append(say("receipt.picked"))
    if stake.wager and earning.offer:
        key = "receipt.offer_taken" if earning.lottery else "receipt.offer_left"
        parts.append(say(key, offer=earning.offer.value + 0.5, stated=stake.wager.percent))
        if not earning.lottery:
            parts.append(say("receipt.bet_won" if stake.wager.happened else "receipt.bet_lost"))
    if earning.played and earning.lottery:
        key = "receipt.won" if earning.lottery.value < earning.played.tickets else "receipt.lost"
        parts.append(say(key, value=earning.lottery.value, tickets=earning.played.tickets))
    return "; ".join(parts)


def _briefly(earning: Earning, say: Say) -> str:
    """The whole story of a wager or a lottery does not fit one line of a screen."""
    if earning.offer:
        return say("receipt.by_lottery" if earning.lottery else "receipt.by_bet", offer=earning.offer.value + 0.5)
    if earning.played and earning.lottery:
        return say("receipt.lottery_won" if earning.lottery.value < earning.played.tickets else "receipt.lottery_lost")
    return explain(earning, say)


def receipts_page(payments: Sequence[Payment], heading: Heading, say: Say) -> str:
    """One printed page for each subject."""
    return _render("receipts.html", payments, heading, say=say, summary=summary, itemised=itemised)


def sheet_page(payments: Sequence[Payment], heading: Heading, seats: Mapping[str, int]) -> str:
    """In a room, in the order of the seats."""
    ordered = sorted(payments, key=lambda payment: seats.get(payment.subject, 0))
    return _render("sheet.html", ordered, heading, seats=seats, total=sum((p.total for p in payments), Decimal(0)))


def _render(template: str, payments: Sequence[Payment], heading: Heading, **variables: object) -> str:
    currency = payments[0].rules.currency if payments else "XXX"
    money = partial(written, currency=currency, locale=heading.locale)
    return _templates().get_template(template).render(variables, payments=payments, heading=heading, money=money)


@cache
def _templates() -> Environment:
    return Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
