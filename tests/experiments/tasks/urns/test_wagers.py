"""The Becker-DeGroot-Marschak mechanism, as it is really paid."""

import hmac
import re
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from helpers import attend, events, rows

from devices.stakes import Lottery, Pool, Stake, Wager, resolve
from experiments.session.players import Aborted
from experiments.session.views import RollDice
from experiments.tasks import find_task
from experiments.tasks.urns.script import ChooseUrn, StateBelief

URNS = find_task("urns")
SHORT = {"experiment": "belief", "belief": {"rounds": 2}}


def wager(percent, happened):
    return Stake(label="", amount=Decimal(1), pool=Pool(name="p"), wager=Wager(percent=percent, happened=happened))


def expected_pay(stake, values):
    """Over every value of every draw that the payment calls for."""
    found = resolve([stake], values, "s")
    if not found.pending:
        return Fraction(found.earnings[0].amount)
    (draw,) = found.pending
    if "lottery" in draw.key:
        return mean_of_lottery(stake.wager.lottery(*values.values()))
    return sum(expected_pay(stake, {draw.key: value}) for value in range(draw.sides)) / draw.sides


@cache
def mean_of_lottery(lottery):
    """Enumerated once for each offer, through a wager of 0%, which takes every one."""
    offer = next(offer for offer in range(100) if wager(0, True).wager.lottery(offer) == lottery)
    stake, made = [wager(0, True)], {"s|p|offer|1": offer}
    (draw,) = resolve(stake, made, "s").pending
    paid = sum(resolve(stake, made | {draw.key: value}, "s").earnings[0].amount for value in range(draw.sides))
    return Fraction(paid) / draw.sides


def test_the_nearest_answer_to_any_belief_has_strictly_the_highest_expected_pay():
    pay = {(p, happened): expected_pay(wager(p, happened), {}) for p in range(101) for happened in (True, False)}
    assert all(value == wager(*key).chance for key, value in pay.items())
    for thousandths in {*range(0, 1001, 10), *range(1, 1000, 7)}:
        belief = Fraction(thousandths, 1000)
        worth = [belief * pay[p, True] + (1 - belief) * pay[p, False] for p in range(101)]
        best = max(worth)
        nearest = [p for p in range(101) if abs(10 * p - thousandths) <= 5]  # two, for a belief halfway between
        assert [p for p in range(101) if worth[p] == best] == nearest


@pytest.mark.parametrize(
    ("percent", "happened", "offer", "ticket", "won"),
    [
        (70, True, 69, None, 1),
        (70, False, 69, None, 0),
        (70, False, 70, 704, 1),
        (70, True, 70, 705, 0),
        (100, False, 99, None, 0),
        (0, True, 0, 5, 0),
    ],
)
def test_the_edges_are_as_the_instructions_say(percent, happened, offer, ticket, won):
    values = {"s|p|offer|1": offer} | ({} if ticket is None else {"s|p|lottery|1": ticket})
    found = resolve([wager(percent, happened)], values, "s")
    assert (found.pending, found.earnings[0].amount) == ((), won)


def test_a_stake_without_a_wager_is_journalled_as_it_always_was():
    plain = Stake(label="x", amount=Decimal(1), pool=Pool(name="p"))
    assert list(plain.model_dump(mode="json")) == ["label", "amount", "pool", "points", "lottery"]
    assert Stake.model_validate(wager(3, True).model_dump(mode="json")) == wager(3, True)
    with pytest.raises(ValueError, match="both"):
        Stake(**{**dict(wager(3, True)), "lottery": Lottery(tickets=1, out_of=2)})


@pytest.mark.parametrize("percent", [0, 55, 100])
def test_a_subject_can_recompute_the_payment_from_the_receipt(cli, percent):
    attend("a", "s", task=URNS, design=SHORT, meddle=lambda view: percent if isinstance(view, StateBelief) else None)
    receipt = Path("s/receipts.html").read_text(encoding="utf-8")
    secret = re.search(r"Secret code: <code>(\w+)", receipt)[1]

    def draw(name, modulus):
        value = int(hmac.new(secret.encode(), f"a|1|belief|{name}".encode(), "sha256").hexdigest(), 16) % modulus
        assert f'a|1|belief|{name}</code></td><td class="amount">{value} (modulus {modulus:,})' in receipt
        return value

    picked = draw("pick|1", 6)
    urn = re.findall(rf"you said {percent}% for A, it was (\w)", receipt)[picked]
    assert urn == [row["urn"] for row in rows("s/choices.csv") if row["practice"] == "0"][picked]
    offer = draw(f"offer|{picked + 1}", 100) + 0.5
    won = urn == "A" if offer < percent else draw(f"lottery|{picked + 1}", 1000) < 10 * offer
    assert f"the offer of {offer}% is {'below' if offer < percent else 'above'} your {percent}%" in receipt
    assert Decimal(rows("s/payments.csv")[0]["total"]) == 5 + 10 * won
    cli("verify", "s")


@pytest.mark.parametrize(("ticket", "total"), [("624", "15.00"), ("625", "5.00")])
def test_dice_draw_the_answer_the_offer_and_the_lottery(cli, ticket, total):
    def meddle(view):
        if isinstance(view, RollDice):
            return {6: "2", 100: "62", 1000: ticket}[view.sides]
        return 40 if isinstance(view, StateBelief) else None

    attend("a", "s", task=URNS, design=SHORT | {"payment": {"draws": "dice"}}, meddle=meddle)
    assert [e.data["key"].split("|", 3)[3] for e in events("s", "draw")] == ["pick|1", "offer|3", "lottery|3"]
    assert rows("s/payments.csv")[0]["total"] == total
    cli("verify", "s")


def test_a_choice_wins_if_the_drawn_round_s_urn_was_named(cli):
    cli("simulate", "urns", "--subjects", 8, "--seed", 1, "--out", "s", "--no-analysis", "--design", design("correct"))
    picks = {event.subject: event.data["value"] for event in events("s", "draw")}
    paid = [row for row in rows("s/choices.csv") if row["practice"] == "0"]
    due = [10 * (row["choice"] == row["urn"]) for row in paid if int(row["round"]) == picks[row["subject"]] + 1]
    assert [Decimal(row["earned"]) for row in rows("s/payments.csv")] == due
    assert set(due) == {0, 10}


def design(pay):
    Path("design.toml").write_text(f'experiment = "choice"\n[choice]\nrounds = 5\npay = "{pay}"')
    return "design.toml"


@pytest.mark.parametrize(("stops_at", "earned"), [(1, "0.00"), (2, "7.00"), (9, "7.00")])
def test_the_flat_fee_is_paid_once_from_the_first_answer_on(cli, stops_at, earned):
    def meddle(view):
        if isinstance(view, ChooseUrn) and not view.round.practice and view.round.number == stops_at:
            raise Aborted("ill")

    attend("a", "s", task=URNS, design={"experiment": "choice", "choice": {"rounds": 4, "pay": "flat"}}, meddle=meddle)
    assert (rows("s/payments.csv")[0]["earned"], events("s", "draw")) == (earned, [])
    cli("verify", "s")
