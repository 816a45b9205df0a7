import hashlib
import hmac
import io
import re
import shutil
from decimal import ROUND_CEILING, Decimal
from pathlib import Path

import pytest
from helpers import INVESTMENT, attend, carry_on, events, in_money_round, money_points, rows, texts_for

from devices.payment import Account, Payment, PaymentRules
from devices.receipts import Heading, sheet_page
from experiments.session.admission import admit, open_session
from experiments.session.journal import Journal
from experiments.session.players import Aborted, Stopped
from experiments.session.study import Study
from experiments.session.views import RollDice
from experiments.tasks import find_task

ONE_DAY = {"days": 1}


def paid(folder="s"):
    (row,) = rows(Path(folder) / "payments.csv")
    return row


def expected(points, fees=5):
    return (fees + Decimal(sum(points)) / 10_000).quantize(Decimal("0.01"), ROUND_CEILING)


def test_an_abort_pays_the_rounds_played_with_the_usual_columns(cli):
    attend("whole", "whole", design=ONE_DAY)
    attend("a", "s", design=ONE_DAY, meddle=in_money_round(6, Aborted("ill")))
    assert len(money_points("s")) == 5
    assert (Decimal(paid()["total"]), paid()["status"]) == (expected(money_points("s")), "aborted")
    assert rows("s/choices.csv")[0].keys() == rows("whole/choices.csv")[0].keys()
    cli("verify", "s")


def test_the_secret_stays_sealed_until_an_interrupted_session_is_closed(cli):
    attend("a", "s", design={"days": 1, "paid_rounds": 2}, meddle=in_money_round(8, Stopped()))
    secret = events("s", "session")[0].data["secret"]
    assert "provisional" in cli("pay", "s")
    assert (paid()["status"], paid()["earned"]) == ("interrupted", "0.00")
    assert not any(secret in path.read_text("utf-8") for path in Path("s").glob("*.[ch][st]*"))

    cli("pay", "s", "--close")
    assert secret in Path("s/receipts.html").read_text("utf-8")
    assert [draw.data["sides"] for draw in events("s", "draw")] == [7, 6]
    assert "already closed" in cli("resume", "s", "--no-analysis")
    assert len(money_points("s")) == 7
    cli("verify", "s")


def test_a_subject_can_recompute_their_pay_from_the_receipt():
    attend("Zoé", "s", design={"days": 1, "paid_rounds": 3, "lottery_prize": Decimal(4)})
    shown_first = events("s", "shown")[0].data["content"]["commitment"]
    fingerprint, secret = re.findall(r"<code>([0-9a-f]{64})</code>", Path("s/receipts.html").read_text("utf-8"))
    assert hashlib.sha256(secret.encode()).hexdigest() == fingerprint == shown_first

    def draw(name, sides):
        return int(hmac.new(secret.encode(), f"Zoé|1|rounds|{name}".encode(), "sha256").hexdigest(), 16) % sides

    left = list(enumerate(money_points("s"), 1))
    picked = [left.pop(draw(f"pick|{n}", len(left))) for n in (1, 2, 3)]
    wins = sum(draw(f"lottery|{number}", 15_500) < points for number, points in picked)
    assert Decimal(paid()["total"]) == 5 + 4 * wins


def test_a_reused_seed_gives_people_the_same_offers_but_not_the_same_secret():
    first, second = (attend("a", name, study=f"{name}-study", design=ONE_DAY, seed=7) for name in ("x", "y"))
    assert money_points(first) == money_points(second)
    assert events(first, "session")[0].data["secret"] != events(second, "session")[0].data["secret"]


def test_dice_survive_a_stop_and_can_be_finished_in_the_terminal(cli, monkeypatch):
    rolls = ["95", "17"]  # 95 is too high for 15 rounds; 17 is place 2

    def roll(view):
        if isinstance(view, RollDice):
            if not rolls:
                raise Stopped
            return rolls.pop(0)
        return None

    attend("a", "s", design={"days": 1, "paid_rounds": 2, "payment": {"draws": "dice"}}, meddle=roll)
    assert paid()["status"] == "interrupted"
    monkeypatch.setattr("sys.stdin", io.StringIO("oops\n0 2\n"))
    cli("pay", "s", "--close")
    points = money_points("s")
    assert (Decimal(paid()["total"]), paid()["status"]) == (expected([points[2], points[3]]), "complete")
    assert [draw.data["dice"] for draw in events("s", "draw")] == [["95", "17"], ["02"]]
    cli("verify", "s")


def test_adjustments_are_logged_and_shown_as_text(cli):
    attend("=SUM(1)", "s", design=ONE_DAY)
    cli("pay", "s", "--adjust", "=sum(1)", "2.50", "--reason", "<script>bus fare</script>")
    cli("pay", "s", "--adjust", "=SUM(1)", "-1", "--reason", "advance")
    assert (paid()["subject"], paid()["adjustments"]) == ("'=SUM(1)", "1.50")
    assert Decimal(paid()["total"]) == expected(money_points("s")) + Decimal("1.5")
    receipt = Path("s/receipts.html").read_text("utf-8")
    assert "&lt;script&gt;bus fare" in receipt
    assert "<script>" not in receipt
    cli("verify", "s")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--adjust", "a", "1"], "needs a reason"),
        (["--adjust", "b", "1", "--reason", "x"], "not in this session"),
        (["--adjust", "a", "1,50", "--reason", "x"], "decimal point"),
        (["--adjust", "a", "NaN", "--reason", "x"], "not an amount"),
        (["--adjust", "a", "-99", "--reason", "x"], "debt"),
        (["--release", "a"], "Nothing is held"),
        (["--close"], "already closed"),
    ],
)
def test_a_bad_correction_changes_nothing(cli, arguments, message):
    attend("a", "s", design=ONE_DAY)
    before = len(events("s"))
    assert message in cli("pay", "s", *arguments, status=2)
    assert len(events("s")) == before


def test_a_held_fee_is_paid_exactly_once(cli):
    attend("a", "one")
    assert (paid("one")["status"], paid("one")["held"], paid("one")["total"]) == ("held", "5.00", "0.00")
    cli("pay", "one", "--adjust", "a", "1", "--reason", "waited")
    attend("A", "two", meddle=in_money_round(2, Stopped()))
    assert (paid("one")["status"], paid("one")["total"]) == ("carried", "0.00")
    assert "next day" in cli("pay", "one", "--release", "a", status=2)
    assert "next day" in cli("pay", "one", "--adjust", "a", "1", "--reason", "late", status=2)
    carry_on("two")
    assert (paid("two")["subject"], paid("two")["show_up"]) == ("a", "10.00")
    assert Decimal(paid("two")["total"]) == expected(money_points("two"), fees=11)
    cli("verify", "one")
    cli("verify", "two")


@pytest.mark.parametrize("how", ["released", "paid each day", "aborted"])
def test_a_fee_paid_on_day_one_is_not_paid_again(cli, how):
    def meddle(view):
        if how == "aborted":
            raise Aborted("fire alarm")

    attend("a", "one", design={"payment": {"pay_each_day": how == "paid each day"}}, meddle=meddle)
    if how == "released":
        cli("pay", "one", "--release", "a")
    attend("a", "two")
    assert paid("one")["total"] == paid("two")["show_up"] == "5.00"


def abort_at_once(view):
    raise Aborted("fire alarm")


def stop_at_once(view):
    raise Stopped


def test_a_second_day_that_is_thrown_away_and_played_again_still_pays_the_first_fee():
    attend("a", "one")
    attend("a", "two", meddle=stop_at_once)
    shutil.rmtree("two")
    Path("study/register/a-day2.json").unlink()
    attend("a", "again")
    assert paid("again")["show_up"] == "10.00"


def test_a_stale_copy_of_day_one_cannot_release_a_fee_that_the_register_shows_carried(cli):
    attend("a", "A/one", study="A")
    shutil.copytree("A", "B")
    attend("a", "B/two", study="B")
    shutil.copytree("B/register", "A/register", dirs_exist_ok=True)
    assert "has come back" in cli("pay", "A/one", "--release", "a", status=2)
    assert "has come back" in cli("pay", "A/one", "--adjust", "a", "3", "--reason", "x", status=2)


def test_the_floor_is_for_both_days_together_and_a_missed_quiz_is_made_up(cli):
    attend("a", "one", design={"payment": {"minimum": 30}}, meddle=abort_at_once)
    attend("a", "two")
    assert (paid("one")["total"], paid("two")["top_up"]) == ("30.00", "0.00")
    assert len(rows("two/quiz.csv")) == 5
    cli("verify", "two")


def test_a_second_day_that_dies_before_its_first_screen_still_owes_both_fees(cli):
    attend("a", "one")
    study = Study(Path("study"))
    open_session(INVESTMENT, study, admit(INVESTMENT, study, "a", texts_for(), False), Path("two"), 1).close()
    cli("pay", "two", "--close")
    assert paid("two")["total"] == "10.00"


def test_an_abort_is_provisional_until_its_dice_are_rolled():
    def meddle(view):
        if isinstance(view, RollDice):
            raise Stopped
        in_money_round(4, Aborted("ill"))(view)

    attend("a", "s", design={"days": 1, "lottery_prize": 5, "payment": {"draws": "dice"}}, meddle=meddle)
    assert paid()["status"] == "interrupted"
    carry_on("s")
    assert (paid()["status"], len(events("s", "draw"))) == ("aborted", 3)


def test_a_running_session_s_amounts_can_be_seen_but_not_changed(cli):
    attend("a", "s", design=ONE_DAY)
    with Journal.open(Path("s"), write=True):
        assert paid()["total"] in cli("pay", "s")
        assert "running" in cli("pay", "s", "--adjust", "a", "1", "--reason", "x", status=2)


def test_a_long_receipt_folds_what_was_not_drawn_and_still_counts_it():
    attend("a", "s", task=find_task("target"), design={"practice_trials": 0, "trials": 40, "paid_trials": 1})
    receipt = Path("s/receipts.html").read_text("utf-8")
    first_run = receipt.split('class="gap"')[0].split('class="fine"')[1]
    before, after = first_run.split("drawn for payment")
    passed_over = [
        sum(int(count or 1) for count in re.findall(r"(?:(\d+) lines )?not drawn", part)) for part in (before, after)
    ]
    pick = events("s", "draw")[0].data
    assert passed_over == [pick["value"], pick["sides"] - pick["value"] - 1]
    assert first_run.count("<tr") <= 4


def test_a_rooms_sheet_is_in_the_order_of_the_seats():
    payments = [Payment(subject, "complete", Account(), PaymentRules()) for subject in ("Ann", "Bo")]
    sheet = sheet_page(payments, Heading("s", "today", "en", "en", False, "", "secret"), {"Ann": 10, "Bo": 9})
    assert re.findall(r"<tr><td>(\d+)</td><td>(\w+)</td>", sheet) == [("9", "Bo"), ("10", "Ann")]
