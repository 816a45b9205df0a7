import math
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.money import bare, written
from devices.payment import Account, Adjustment, Fee, Payment, PaymentRules
from devices.receipts import summary
from devices.stakes import Earning, Lottery, Pool, Stake, resolve


def payment(earned, adjusted=None, status="complete", **rules):
    stake = Stake(label="x", amount=D(earned), pool=Pool(name="p"))
    account = Account(
        fees=(Fee(day=1, amount=D(5)),),
        earnings=(Earning(stake=stake, amount=stake.amount),),
        adjustments=(Adjustment(amount=D(adjusted), reason="why"),) if adjusted else (),
    )
    return Payment("s", status, account, PaymentRules(**rules))


@pytest.mark.parametrize(
    ("made", "total"),
    [
        (payment("8.2301"), "13.24"),
        (payment("8.23"), "13.23"),
        (payment("0.1", adjusted="0.2"), "5.30"),  # 5.300000000000001 in floating point
        (payment("8.2501", coin=D("0.25")), "13.50"),
        (payment("8.25", coin=D("0.25")), "13.25"),
        (payment("100.2", currency="JPY"), "106"),
        (payment("0.0001", currency="KWD"), "5.001"),
        (payment("-9"), "5"),
        (payment("-0.001"), "5"),
        (payment("-9", adjusted="-2"), "3"),
        (payment("-9", minimum=D(7)), "7"),
        (payment("-9", losses_from_fee=True), "0"),
        (payment("-2", losses_from_fee=True), "3"),
        (payment("1", minimum=D(10)), "10"),
        (payment("1", adjusted="2", minimum=D(10)), "12"),
        (payment("1", adjusted="-4", minimum=D(10)), "6"),
        (payment("1.001", status="held", minimum=D(10)), "0"),
    ],
)
def test_totals(made, total):
    assert made.total == D(total)


amounts = st.decimals(-100, 1000, places=6)


@given(amounts, st.decimals(0, 50, places=2), st.sampled_from(["0.01", "0.05", "0.25", "1", "5"]), amounts.map(abs))
def test_total_agrees_with_fractions_and_its_lines_add_up(earned, minimum, coin, adjusted):
    made = payment(earned, adjusted, minimum=minimum, coin=D(coin))
    owed = max(5 + Fraction(earned), Fraction(minimum), 5) + Fraction(adjusted)
    assert Fraction(made.total) == math.ceil(owed / Fraction(coin)) * Fraction(coin)
    lines = [amount for _, amount in summary(made, lambda key, **_: key)]
    assert sum(lines) == made.total
    assert not any(amount % D("0.01") for amount in lines)


@pytest.mark.parametrize(("roll", "line"), [(12, ("a: receipt.lottery_won", 2)), (13, ("a: receipt.lottery_lost", 0))])
def test_the_last_screen_says_only_how_a_lottery_ended(roll, line):
    stakes = [
        Stake(label="a", amount=D(2), pool=Pool(name="p"), lottery=Lottery(tickets=13, out_of=20)),
        Stake(label="b", amount=D(1), pool=Pool(name="q")),
    ]
    (draw,) = resolve(stakes, {}, "s").pending
    account = Account(earnings=resolve(stakes, {draw.key: roll}, "s").earnings)
    made = Payment("s", "complete", account, PaymentRules())
    assert summary(made, lambda key, **_: key, with_draws=True) == [line, ("b", 1)]


def test_amounts_are_written_without_losing_a_digit():
    assert written(D("8.2345"), "USD", "en") == "$8.2345"
    assert written(D("1234.5"), "EUR", "de") == "1.234,50\xa0€"
    assert written(D("1200"), "JPY", "en") == "¥1,200"
    assert [bare(D(text), "USD") for text in ("1E+2", "0.00010", "-0.0", "1E-8")] == [
        "100.00",
        "0.0001",
        "0.00",
        "0.00000001",
    ]
