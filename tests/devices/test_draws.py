from collections import Counter
from decimal import Decimal
from itertools import combinations, product

import pytest
from scipy.stats import chisquare

from devices.draws import Draw, commitment, committed_value, dice_needed, dice_value
from devices.stakes import Lottery, Pool, Stake, resolve


def test_draws_are_the_standard_hashes():
    assert commitment("abc") == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180
    rfc_4231 = 0x5BDCC146BF60754E6A042426089575C75A003F089D2739839DEC58B964EC3843
    assert committed_value("Jefe", Draw("what do ya want for nothing?", 15_500)) == rfc_4231 % 15_500


def test_committed_draws_are_uniform():
    counts = Counter(committed_value("secret", Draw(str(n), 15)) for n in range(6000))
    assert sorted(counts) == list(range(15))
    assert chisquare(list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize("sides", [1, 2, 7, 10, 11, 15, 100, 1000, 1550])
def test_dice_give_every_value_exactly_equally_often(sides):
    rolls = ("".join(digits) for digits in product("0123456789", repeat=dice_needed(sides)))
    counts = Counter(dice_value(roll, sides) for roll in rolls)
    assert counts.pop(None, 0) < sides
    assert sorted(counts) == list(range(sides))
    assert len(set(counts.values())) == 1


@pytest.mark.parametrize("typed", ["", "1", "123", "1x", "-1", "١٢"])
def test_mistyped_dice_are_refused(typed):
    with pytest.raises(ValueError, match="2 digit"):
        dice_value(typed, 15)


def stakes(count, paid=None, lottery=None):
    pool = Pool(name="p", paid=paid)
    return [Stake(label=str(n), amount=Decimal(n + 1), pool=pool, lottery=lottery) for n in range(count)]


def test_every_set_of_rounds_is_equally_likely_to_be_paid():
    at_stake = stakes(5, paid=3)
    pending = resolve(at_stake, {}, "s").pending
    paid = Counter()
    for values in product(*(range(draw.sides) for draw in pending)):
        done = resolve(at_stake, {draw.key: value for draw, value in zip(pending, values, strict=True)}, "s")
        assert not done.pending
        paid[tuple(int(earning.amount) for earning in done.earnings if earning.amount)] += 1
    assert paid == dict.fromkeys(combinations(range(1, 6), 3), 6)


@pytest.mark.parametrize("tickets", [0, 1, 13, 20])
def test_a_lottery_wins_with_exactly_its_chance(tickets):
    at_stake = stakes(1, lottery=Lottery(tickets=tickets, out_of=20))
    (draw,) = resolve(at_stake, {}, "s").pending
    assert sum(resolve(at_stake, {draw.key: value}, "s").earnings[0].amount for value in range(20)) == tickets


def test_nothing_counts_until_it_is_drawn_and_a_short_pool_is_paid_whole():
    assert resolve(stakes(5, paid=3), {}, "s").earnings == ()
    assert [earning.amount for earning in resolve(stakes(2, paid=3), {}, "s").earnings] == [1, 2]
