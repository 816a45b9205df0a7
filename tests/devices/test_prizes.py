"""Lotteries with several prizes, from the stake to the receipt."""

import hmac
import html
import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import rows
from own import simulate, write_task

from devices.stakes import Lottery, Pool, Stake, resolve

ALL = Pool(name="all")


def test_each_prize_is_paid_by_as_many_draws_as_it_has_tickets():
    stake = Stake(label="a", pool=ALL, prizes=(Fraction(7, 2), 9, np.float32(0.1), -2), tickets=np.array([3, 0, 6, 1]))
    (draw,) = resolve([stake], {}, "s").pending
    paid = [resolve([stake], {draw.key: value}, "s").earnings[0].amount for value in range(draw.sides)]
    assert Counter(map(str, paid)) == {"3.5": 3, "0.1": 6, "-2": 1}
    assert stake.expected == sum(paid) / 10
    assert resolve([Stake(label="a", pool=ALL, prizes=[1, 1, 4])], {}, "s").pending[0].sides == 3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "needs amount"),
        ({"amount": 1, "tickets": (1, 2)}, "needs prizes"),
        ({"prizes": (1, 2), "amount": 3}, "take the place of amount"),
        ({"prizes": (1, 2), "lottery": Lottery(tickets=1, out_of=2)}, "take the place of amount"),
        ({"prizes": (1, 2), "tickets": (1, 2, 3)}, "as many numbers"),
        ({"prizes": (1, 2), "tickets": (0, 0)}, "add up"),
        ({"prizes": (1, 2), "tickets": (0.3, 0.7)}, "integer"),
        ({"prizes": (1, 2), "tickets": (-1, 2)}, "greater than or equal to 0"),
        ({"prizes": {1, 2}}, "not a set"),
    ],
)
def test_a_lottery_that_could_be_misread_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Stake(label="a", pool=ALL, **given)


def test_a_subject_can_recompute_the_common_round_and_their_prize_from_the_receipt(cli):
    body = """
    for n in range(1, 4):
        await seat.ask(ASK)
        pool = Pool(name="rows", paid=1, shared="room")
        seat.stake(Stake(label=f"Row {n}", pool=pool, prizes=(10 * n, Decimal("0.5"), 2), tickets=(2, 1, 4)))
    """
    write_task(body, "RoomDesign")
    simulate(cli, subjects=12)
    assert "All 24 payment draws follow" in cli("verify", "s")
    receipts = html.unescape(Path("s/receipts.html").read_text("utf-8")).split("<section>")[1:]
    picks, earned = set(), []
    for receipt in receipts:
        pick, lottery, _, secret = re.findall(r"<code>(.*?)</code>", receipt)
        n, ticket = (
            int(hmac.new(secret.encode(), name.encode(), "sha256").hexdigest(), 16) % modulus
            for name, modulus in ((pick, 3), (lottery, 7))
        )
        assert f"draw {ticket}, where 0 to 1 pays ${10 * (n + 1)}.00, 2 pays $0.50, 3 to 6 pays $2.00" in receipt
        picks.add(n)
        earned.append(10 * (n + 1) if ticket < 2 else Decimal("0.5") if ticket == 2 else 2)
    assert [Decimal(row["earned"]) for row in rows("s/payments.csv")] == earned
    assert len(picks) == 1 < len(set(earned))
