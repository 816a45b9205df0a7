"""The welcome, the last screen and the receipt: money that looks like money, and a secret only where it draws."""

import re
import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import ROOT, SHORT, attend, events, pool_of, rows
from own import simulate, write_task

from experiments.session.journal import Journal
from experiments.session.outputs import farewell
from experiments.session.record import Record
from experiments.session.texts import SHIPPED, stored_words
from experiments.tasks import find_task

HASH = re.compile(r"[0-9a-f]{64}")


def last_screen(folder="s"):
    with Journal.open(Path(folder)) as journal:
        record = Record(journal)
        words = stored_words(record.header.task, record.header.texts, "en", "USD")
        return farewell(record.payments()[0], record.header, words, closed=True)


def receipt():
    return Path("s/receipts.html").read_text(encoding="utf-8")


def test_points_worth_less_than_a_cent_show_as_whole_cents_that_add_up():
    attend("a", "s", design={"days": 1, "max_practice_games": 0, "point_value": Decimal("0.00013")})
    (payment,) = rows("s/payments.csv")
    assert Decimal(payment["earned"]) % Decimal("0.01")
    assert re.findall(r"\$\d+\.\d{3,}", receipt()) == []
    assert "at $0.13 for 1,000" in receipt()
    assert "Parts of $0.01 are carried over" in receipt()
    fee, earned, total, *rounds = map(Decimal, re.findall(r'class="amount">\$([\d.]+)', receipt()))
    assert fee + earned == total == Decimal(payment["total"]) == fee + sum(rounds)
    assert [amount for _, amount in last_screen().lines] == [fee, earned]


@pytest.mark.parametrize(
    ("task", "design", "draws"),
    [
        ("investment", {"days": 1, "max_practice_games": 0}, False),
        ("investment", {"days": 1, "max_practice_games": 0, "paid_rounds": 2}, True),
        ("consent+bandit", {"bandit": SHORT["bandit"]}, False),
        ("bandit+urns", {"bandit": SHORT["bandit"], "urns": SHORT["urns"]}, True),
        ("dilemma", SHORT["dilemma"] | {"paid_supergames": 3}, False),
        ("dilemma", SHORT["dilemma"], True),
    ],
)
def test_the_secret_shows_only_where_something_is_drawn(task, design, draws):
    attend("a", "s", task=find_task(task), design=design)
    assert bool(events("s", "draw")) == draws
    shown = events("s", "shown")[0].data["content"]["commitment"], last_screen().secret, HASH.search(receipt())
    assert [bool(each) for each in shown] == [draws] * 3


@pytest.mark.parametrize(("pool", "draws"), [("ALL", False), ("Pool(name='a', paid=1)", True)])
def test_an_own_task_shows_the_fingerprint_if_its_code_can_draw(cli, pool, draws):
    write_task(f"for n in (1, 2):\n  seat.stake(Stake(label='a', amount=n, pool={pool}))")
    assert "Warning" not in simulate(cli)
    assert bool(events("s", "shown")[0].data["content"]["commitment"]) == draws


@pytest.mark.parametrize("games", [9, 24])
def test_the_last_screen_names_every_lottery_that_was_won(cli, games):
    lottery = "lottery=Lottery(tickets=1, out_of=2)"
    write_task(f"for n in range({games}):\n  seat.stake(Stake(label=f'Game {{n}}', amount=n + 1, pool=ALL, {lottery}))")
    simulate(cli, subjects=1)
    won = [n for n, draw in enumerate(events("s", "draw")) if draw.data["value"] == 0]
    assert won
    assert [line for line in last_screen().drawn if line[1]] == [(f"Game {n}: lottery won", n + 1) for n in won]


@pytest.mark.parametrize(
    ("rounds", "stake", "line"),
    [
        (2, "label=f'R{n}', amount=Decimal('0.125') * 3, points=3", ("R0: 3 points, at $1.25 for 10", "0.38")),
        (30, "label='Right', amount=Decimal('0.50')", ("Right: 30 × $0.50", "15")),
        (30, "label='Right', amount=Decimal('0.00333')", ("Right: 30 ×", "0.10")),
        (
            30,
            "label=f'R{n}', amount=Decimal(n) / 50, points=n",
            ("Earnings from your decisions: 435 points at $0.02", "8.7"),
        ),
        (30, "label=f'R{n}', amount=1", ("13 more, which your receipt lists", "13")),
    ],
)
def test_the_last_screen_explains_earnings_that_needed_no_draw(cli, rounds, stake, line):
    write_task(f"for n in range({rounds}):\n  seat.stake(Stake({stake}, pool=ALL))")
    simulate(cli, subjects=1)
    shown = last_screen()
    assert (line[0], Decimal(line[1])) in shown.lines + shown.drawn
    assert sum(amount for _, amount in shown.lines) == shown.total


def test_the_bandit_keeps_its_papers_rule_unless_told_otherwise(cli):
    losing = "practice_trials = 0\nblocks = 1\ntrials = 3\n[game]\nwin_good = 1e-9\nwin_bad = 0.0\n"
    for out, rule, total, said in [
        ("s", "", "18.50", "taken from the fee"),
        ("t", "[payment]\nlosses_from_fee = false", "20.00", "still get the whole fee"),
    ]:
        Path("d.toml").write_text(losing + rule)
        cli("simulate", "bandit", "--subjects", 1, "--seed", 1, "--design", "d.toml", "--out", out, "--no-analysis")
        assert (rows(f"{out}/payments.csv")[0]["total"], said in str(events(out, "shown")[1])) == (total, True)


def test_a_translation_from_before_a_key_was_added_still_works(cli):
    words = Path(shutil.copytree(SHIPPED / "de" / "common", "texts/de/common")) / "words.toml"
    words.write_text(re.sub(r"(?m)^forgiven = .*\n", "", words.read_text("utf-8")), "utf-8")
    Path("d.toml").write_text("language = 'de'\ninstructions = 'texts'")
    write_task("seat.stake(Stake(label='a', amount=-1, pool=ALL))")
    assert "payment.forgiven" in simulate(cli, "--design", "d.toml")
    assert "Verluste, die Sie nicht tragen" in receipt()


def test_sessions_from_before_the_rule_on_losses_are_no_treatment_of_their_own(cli):
    Path("study/old").mkdir(parents=True)
    shutil.copy(ROOT / "tests/fixtures/format-1/stopped/urns.db", "study/old/session.db")
    cli("simulate", "urns", "--subjects", 1, "--seed", 99, "--out", "study/new", "--no-analysis")
    assert not any("losses_from_fee" in name for name in pool_of("study").by_treatment())
