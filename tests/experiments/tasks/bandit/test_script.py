"""The bandit's chances and payment, from simulated sessions."""

from collections import Counter
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from helpers import rows
from scipy.stats import binomtest


def test_states_sides_and_wins_follow_the_design_and_pay_is_the_fee_plus_net_winnings(cli):
    cli("simulate", "bandit", "--subjects", 8, "--seed", 1, "--out", "s", "--no-analysis")
    played = rows("s/choices.csv")
    assert Counter(row["practice"] for row in played) == {"1": 8 * 15, "0": 8 * 200}
    for chance, outcomes in (
        (0.7, [row["win"] == "1" for row in played if row["choice"] == row["good"]]),
        (0.4, [row["win"] == "1" for row in played if row["choice"] != row["good"]]),
        (0.15, [a["good"] != b["good"] for a, b in pairwise(played) if b["trial"] != "1"]),
        (0.5, [row["blue_side"] == "left" for row in played]),
        (0.5, [row["good"] == "blue" for row in played if row["trial"] == "1"]),
    ):
        assert binomtest(sum(outcomes), len(outcomes), chance).pvalue > 0.001
    for payment in rows("s/payments.csv"):
        wins = sum(r["win"] == "1" for r in played if (r["subject"], r["practice"]) == (payment["subject"], "0"))
        assert Decimal(payment["total"]) == 20 + Decimal(wins - (200 - wins)) / 2


def test_losses_beyond_the_fee_leave_no_debt(cli):
    Path("d.toml").write_text("blocks = 2\npractice_trials = 0\n[game]\nwin_good = 0.01\nwin_bad = 0.0")
    cli("simulate", "bandit", "--subjects", 1, "--seed", 1, "--design", "d.toml", "--out", "s", "--no-analysis")
    (payment,) = rows("s/payments.csv")
    assert (Decimal(payment["earned"]) < -20, payment["total"]) == (True, "0.00")
