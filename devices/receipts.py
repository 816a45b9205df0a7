"""Printable receipts, and the experimenter's payment sheet."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from pydantic import BaseModel, Field

from devices.money import in_units, smallest_unit, written
from devices.payment import Payment
from devices.stakes import Earning

LONGEST_LIST = 24  # of a pool's stakes that are printed one by one
SHORT_LIST = 5  # of paid stakes that stand in the last screen's sum
LONGEST_ON_SCREEN = 18

Say = Callable[..., str]  # a key of the words file and its variables -> the subject's language


class Letterhead(BaseModel, frozen=True, extra="forbid", strict=True):
    """What an accounts office or an ethics board asks of receipts."""

    lab: str | None = Field(None, description="The lab's name")
    study: str | None = Field(None, description="The study's name")
    cost_centre: str | int | None = Field(None, description="The account or grant that pays")
    name_line: bool = Field(False, description="Add a line on which the subject writes their name")
    decisions: bool = Field(
        True, description="If false, the signed receipt shows only sums, and rounds and draws go to statements.html"
    )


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
    sealed: bool = True  # whether the commitment was shown at the start
    letterhead: Letterhead = field(default_factory=Letterhead)


def summary(payment: Payment, say: Say, *, with_draws: bool = False) -> list[tuple[str, Decimal]]:
    """Lines that add up to the total, for the receipt and the subject's last screen.

    `with_draws` lists the stakes that count one by one, if they are few.
    """
    lines = [(say("payment.fee", day=fee.day), fee.amount) for fee in payment.account.fees]
    if with_draws and 0 < len(paid := _paid(payment, say)) <= SHORT_LIST:
        lines += paid
    elif payment.account.earnings:
        lines.append((say("payment.earned"), payment.earned))
    if payment.loss_forgiven or (payment.top_up and not payment.rules.minimum):
        lines.append((say("payment.forgiven"), payment.top_up))
    elif payment.top_up:
        lines.append((say("payment.top_up", minimum=payment.rules.minimum), payment.top_up))
    lines += [(say("payment.adjustment", reason=a.reason), a.amount) for a in payment.account.adjustments]
    if payment.held:
        lines.append((say("payment.held"), -payment.held))
    lines = _in_coins(lines, payment.rules.currency)
    if rounding := payment.total - sum(amount for _, amount in lines):
        lines.append((say("payment.rounding"), rounding))
    return lines


def drawn_lines(payment: Payment, say: Say) -> list[tuple[str, Decimal]]:
    """For the last screen: what each round and lottery paid, where they are too many for the summary."""
    if len(lines := _paid(payment, say)) <= SHORT_LIST:
        return []
    if len(lines) > LONGEST_ON_SCREEN:
        listed = [place for place, (_, amount) in enumerate(lines) if amount][: LONGEST_ON_SCREEN - 1]
        rest = [amount for place, (_, amount) in enumerate(lines) if place not in listed]
        lines = [*(lines[place] for place in listed), (say("farewell.more", count=len(rest)), sum(rest, Decimal(0)))]
    return _in_coins(lines, payment.rules.currency)


def _paid(payment: Payment, say: Say) -> list[tuple[str, Decimal]]:
    """Each stake that counts. Those that no draw has touched share lines if they are alike, or too many."""
    currency, paid = payment.rules.currency, [earning for earning in payment.account.earnings if earning.picked]
    sure = [e for e in paid if not (e.pick or e.offer or e.lottery)] if len(paid) > SHORT_LIST else []
    listed = [e for e in paid if e.pick or e.offer or e.lottery] if sure else paid
    lines = [Line(e.stake.label, _briefly(e, say, currency), e.amount) for e in listed]
    rest = _all_paid(sure, say, currency, exact=False)
    if len(rest) > 1 and len(lines) + len(rest) > LONGEST_ON_SCREEN:
        total, how = sum((e.amount for e in sure), Decimal(0)), _at_one_rate(sure, say, currency)
        if lines or how:
            rest = [Line(say("payment.undrawn" if lines else "payment.earned"), how, total)]
    return [(": ".join(filter(None, (line.label, line.how))), line.amount) for line in (*lines, *rest)]


def _at_one_rate(earnings: Sequence[Earning], say: Say, currency: str) -> str:
    """All their points and what one is worth, or nothing if that does not explain the sum."""
    rates = {e.amount / e.stake.points if e.stake.points else None for e in earnings if e.amount or e.stake.points}
    points = sum(e.stake.points or 0 for e in earnings)
    if len(rates) != 1 or None in rates or not points:
        return ""
    return _at_its_rate(points, sum((e.amount for e in earnings), Decimal(0)), say, currency) or ""


def _in_coins(lines: Sequence[tuple[str, Decimal]], currency: str) -> list[tuple[str, Decimal]]:
    return list(zip((label for label, _ in lines), in_units([amount for _, amount in lines], currency), strict=True))


class Line(NamedTuple):
    label: str
    how: str
    amount: Decimal
    picked: bool = True


def itemised(earnings: Sequence[Earning], say: Say, currency: str) -> list[list[Line]]:
    """The receipt's lines in groups: one for each pool with a draw, and one for the pools between that have none."""
    groups = groupby(earnings, lambda earning: earning.stake.pool.name if earning.stake.pool.paid else None)
    exact = [(_all_paid if name is None else _drawn)(list(group), say, currency) for name, group in groups]
    shown = iter(in_units([line.amount for group in exact for line in group], currency))
    return [[line._replace(amount=next(shown)) for line in group] for group in exact]


def _all_paid(earnings: list[Earning], say: Say, currency: str, *, exact: bool = True) -> list[Line]:
    """Plain earnings that are alike share a line, such as 14 × $0.50. Only an `exact` one shows parts of a cent."""
    alike = Counter(e for e in earnings if not (e.offer or e.lottery or e.stake.points is not None))
    lines = []
    for earning in earnings:
        if earning not in alike:
            lines.append(_line(earning, say, currency))
        elif count := alike[earning]:
            alike[earning] = 0
            text = say("receipt.times", count=count, amount=earning.amount) if count > 1 else ""
            text = f"{count} ×" if text and not exact and earning.amount % smallest_unit(currency) else text
            lines.append(Line(earning.stake.label, text, count * earning.amount))
    return lines


def _drawn(earnings: list[Earning], say: Say, currency: str) -> list[Line]:
    """In a long list, a run of stakes that were not drawn is one line. Its count lets a reader check the pick."""
    lines = []
    for picked, group in groupby(earnings, lambda earning: earning.picked):
        run = list(group)
        if picked or len(run) == 1 or len(earnings) <= LONGEST_LIST:
            lines += [_line(earning, say, currency) for earning in run]
        else:
            lines.append(Line("…", say("receipt.passed_over", count=len(run)), Decimal(0), picked=False))
    return lines


def _line(earning: Earning, say: Say, currency: str) -> Line:
    return Line(earning.stake.label, explain(earning, say, currency), earning.amount, earning.picked)


def explain(earning: Earning, say: Say, currency: str) -> str:
    """How one stake became its amount."""
    stake = earning.stake
    parts = [] if stake.points is None else [say("receipt.points", points=stake.points)]
    if stake.points and not (stake.lottery or stake.prizes):
        parts = [_at_its_rate(stake.points, stake.amount, say, currency) or parts[0]]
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
    if stake.prizes and earning.lottery:
        held = (say("receipt.prize", first=own[0], last=own[-1], amount=prize) for prize, own in stake.holdings if own)
        parts.append(say("receipt.prizes", value=earning.lottery.value, prizes=", ".join(held)))
    return "; ".join(parts)


def _at_its_rate(points: int, amount: Decimal, say: Say, currency: str) -> str | None:
    """A rate below a coin is given for as many points as make it whole coins. One that never does is left out."""
    for per in (10**power for power in range(7)):
        if not (rate := amount * per / points) % smallest_unit(currency):
            return say("receipt.points_at" if per == 1 else "receipt.points_per", points=points, rate=rate, per=per)
    return None


def _briefly(earning: Earning, say: Say, currency: str) -> str:
    """The whole story of a wager or a lottery does not fit one line of a screen."""
    if earning.offer:
        return say("receipt.by_lottery" if earning.lottery else "receipt.by_bet", offer=earning.offer.value + 0.5)
    if earning.played and earning.lottery:
        return say("receipt.lottery_won" if earning.lottery.value < earning.played.tickets else "receipt.lottery_lost")
    if earning.lottery:
        return say("receipt.prize_drawn")
    return explain(earning, say, currency)


def receipts_page(payments: Sequence[Payment], heading: Heading, say: Say, *, signed: bool = True) -> str:
    """One printed page for each subject. One that is not `signed` is theirs to keep, and shows everything."""
    tools = {"summary": summary, "itemised": itemised, "unit": smallest_unit}
    whole = heading.letterhead.decisions or not signed
    return _render("receipts.html", payments, heading, say=say, signed=signed, whole=whole, **tools)


def sheet_page(payments: Sequence[Payment], heading: Heading, seats: Mapping[str, int]) -> str:
    """In a room, in the order of the seats."""
    ordered = sorted(payments, key=lambda payment: seats.get(payment.subject, 0))
    return _render("sheet.html", ordered, heading, seats=seats, total=sum((p.total for p in payments), Decimal(0)))


def _render(template: str, payments: Sequence[Payment], heading: Heading, **variables: object) -> str:
    currency = payments[0].rules.currency if payments else "XXX"
    money = partial(written, currency=currency, locale=heading.locale)
    return templates().get_template(template).render(variables, payments=payments, heading=heading, money=money)


@cache
def templates() -> Environment:
    return Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
