"""A study's state, corrections, door and accounts, through its commands."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, attend, pool_of, rows

import typelab
from experiments.errors import InputError
from experiments.session.journal import Journal
from experiments.session.players import Stopped

QUICK = {"max_practice_games": 1, "quiz": False}


def day(subject, folder, **design):
    return attend(subject, f"study/{folder}", design=QUICK | design)


def settings(text):
    Path("study").mkdir(exist_ok=True)
    Path("study/study.toml").write_text(text, encoding="utf-8")


def stop(view):
    raise Stopped


def lines(printed):
    return [line.split() for line in printed.splitlines()]


def backdate(folder, to):
    with Journal.open(Path(folder), write=True) as journal:
        events = [replace(event, time=to) for event in journal.events()]
        events[0].data["created"] = to.isoformat()
        journal.rewrite(events)


def total(folder):
    return rows(f"study/{folder}/payments.csv")[0]["total"]


def test_status_counts_every_subject_and_every_amount_once(cli):
    day("A", "a1", treatment="low")
    shutil.copytree("study/a1", "before")
    day("A", "a2", treatment="low")
    shutil.copytree("before", "study/a1", dirs_exist_ok=True)  # as on a PC that never heard of the second day
    day("B", "b1", treatment="high")
    shutil.copytree("study/b1", "study/b1 - Copy")
    attend("C", "study/c1", design=QUICK | {"treatment": "high"}, meddle=stop)
    cli("simulate", "investment", "--subjects", 1, "--seed", 1, "--out", "study/pilot", "--no-analysis")
    settings('[door]\nexpected = ["A", "B", "C", "D"]\n')
    said = cli("status", "study")
    table = lines(said)
    assert ["treatment", "subjects", "complete", "unfinished", "due", "back"] in table
    assert ["low", "1", "1", "0", "0"] in table
    assert ["high", "2", "0", "1", "1"] in table
    assert [line[:2] + line[3:] for line in table if "now" in line] == [["B", "2", "now", "5.00"]]
    assert ["USD", total("a2"), "5.00", "5.00"] in table
    assert next(line for line in table if line[:1] == ["c1"])[3] == "interrupted"
    assert "not yet come (1): D" in said
    assert "is a copy of" in said
    with Journal.open(Path("study/c1"), write=True):
        assert " running " in cli("status", "study")

    assert "c1" in cli("pay", "study", "--close")
    assert "a2" in cli("pay", "study", "--adjust", "a", "1", "--reason", "bus")
    cli("pay", "study", "--release", "B")
    assert "Held" not in cli("pay", "study")
    assert "6 of 6 session(s) pass" in cli("verify", "study")
    Path("study/a2/choices.csv").write_text("")
    shutil.rmtree("study/c1")
    said = cli("verify", "study", status=1)
    assert "4 of 5 session(s) pass" in said
    assert "c-day1.json), but it is gone" in said


def test_a_study_that_has_not_begun_has_a_status_too(cli):
    assert "There is no session" in cli("status", "study", status=2)
    settings('[door]\nexpected = ["A"]\n')
    assert "not yet come (1): A" in cli("status", "study")


def test_a_mended_id_comes_back_for_its_second_day_and_the_old_one_is_free(cli):
    day("SO7", "one")
    day("S08", "other")
    assert "needs a reason" in cli("correct", "study", "--rename", "SO7", "S07", status=2)
    assert "is taken" in cli("correct", "study", "--rename", "SO7", "s08", "--reason", "typo", status=2)
    cli("correct", "study/one", "--rename", "so7", "S07", "--reason", "typed O for 0")
    assert {row["subject"] for name in ("choices", "payments") for row in rows(f"study/one/{name}.csv")} == {"S07"}
    assert "mended to 'S07'" in cli("withdraw", "study", "--subject", "SO7", "--yes", status=2)
    cli("pay", "study", "--adjust", "S07", "2", "--reason", "bus")
    day("s07", "two")
    second = rows("study/two/payments.csv")[0]
    assert (second["show_up"], second["adjustments"]) == ("10.00", "2.00")
    assert rows("study/one/payments.csv")[0]["status"] == "carried"
    day("SO7", "somebody-else")
    days = typelab.load("study").choices.groupby("subject")["day"].nunique()
    assert days.to_dict() == {"S07": 2, "S08": 1, "SO7": 1}
    assert "The id SO7 was mended to S07" in cli("verify", "study")
    cli("withdraw", "study", "--subject", "S07", "--yes")
    assert set(typelab.load("study").choices["subject"]) == {"S08", "SO7"}
    cli("verify", "study")


def test_a_mended_id_is_mended_in_the_partners_rows(cli):
    shutil.copytree(ROOT / "tests/fixtures/format-1/dilemma", "s")
    cli("correct", "s", "--rename", "simulated-1", "=P1", "--reason", "typo")
    assert {row["partner"] for row in rows("s/choices.csv")} == {"'=P1", "simulated-2"}
    cli("verify", "s")
    cli("export", "s", "--format", "bids")


def test_an_exclusion_follows_the_person_keeps_their_rows_and_can_be_taken_back(cli):
    day("A", "a1")
    day("B", "b1")
    cli("correct", "study", "--exclude", "a", "--reason", "used a phone")
    day("A", "a2")
    assert set(pool_of("study").table("choices")["subject"]) == {"B"}
    assert pool_of("study").excluded == {"A": "used a phone"}
    choices = typelab.load("study").choices
    assert set(zip(choices["subject"], choices["day"], choices["excluded"], strict=True)) == {
        ("A", 1, True),
        ("A", 2, True),
        ("B", 1, False),
    }
    assert "only rows of excluded" in cli("fit", "decision-rules", "study/a1/choices.csv", status=2)
    cli("correct", "study", "--include", "A", "--reason", "it was off")
    assert set(pool_of("study").table("choices")["subject"]) == {"A", "B"}
    assert "not excluded" in cli("correct", "study", "--include", "A", "--reason", "again", status=2)


def test_the_door_knows_who_is_expected_and_when(cli):
    settings('[door]\nexpected = "ids.txt"\nleast_gap_hours = 20\n')
    Path("study/ids.txt").write_bytes("S01\r\n\r\n Zoë \r\n".encode("utf-16"))
    with pytest.raises(InputError, match="not on the list"):
        day("S02", "no")
    day("zoË", "one")
    assert rows("study/one/payments.csv")[0]["subject"] == "Zoë"
    backdate("study/one", datetime.now(UTC) - timedelta(hours=19.9))
    with pytest.raises(InputError, match="too early"):
        day("Zoë", "two")
    assert " now " not in cli("status", "study")
    backdate("study/one", datetime.now(UTC) - timedelta(hours=20.1))
    day("Zoë", "two")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[door]\nleast_gap = 2", "Did you mean 'door.least_gap_hours'"),
        ("[door]\nexpected = [1, 2]", "ids in quotes"),
        ('[door]\nexpected = "absent.txt"', "Cannot read"),
        ("[door]\nturn_away_fee = -1", "turn_away_fee"),
    ],
)
def test_a_slip_in_the_study_file_stops_a_room_before_it_opens(cli, text, said):
    settings(text)
    assert said in cli("serve", "urns", "--seats", 1, "--port", 0, "--study", "study", status=2)


def test_a_turn_away_fee_is_paid_as_it_is_and_uses_up_no_id(cli):
    day("A", "a1", payment={"minimum": 20})
    settings("[door]\nturn_away_fee = 3.50\n")
    cli("pay", "study", "--turn-away", "B")
    cli("pay", "study", "--turn-away", "C", "--fee", "2")
    assert "already" in cli("pay", "study", "--turn-away", "b", status=2)
    assert [(row["subject"], row["total"]) for row in rows("study/a1/payments.csv")[1:]] == [
        ("B", "3.50"),
        ("C", "2.00"),
    ]
    day("B", "b1", payment={"minimum": 20})
    assert set(typelab.load("study").choices["subject"]) == {"A", "B"}
    cli("verify", "study")


def test_receipts_take_the_studys_heading_and_can_keep_decisions_from_the_signature(cli):
    day("A", "a", days=1)
    assert "points" in Path("study/a/receipts.html").read_text("utf-8")
    settings('[receipts]\nlab = "<Lab> & Co"\nstudy = "Plans"\ncost_centre = 4711\nname_line = true\ndecisions = false')
    cli("pay", "study")
    signed, own = (Path(f"study/a/{name}.html").read_text("utf-8") for name in ("receipts", "statements"))
    for text in ("&lt;Lab&gt; &amp; Co", "Study: Plans", "Cost centre: 4711", "block letters", "Signature", total("a")):
        assert text in signed
    assert ("points" in signed, "points" in own, "Signature" in own) == (False, True, False)
    settings("[receipts]\nlab = ")
    assert "not valid TOML" in cli("pay", "study")
    assert "points" not in Path("study/a/receipts.html").read_text("utf-8")


def test_accounts_book_each_amount_on_its_own_date(cli):
    day("=A", "a", days=1)
    day("B", "b", days=1, payment={"currency": "JPY", "show_up": 500})
    day("C", "held")
    day("D", "released")
    for folder, date in (("a", 31), ("b", 30), ("released", 30)):
        backdate(f"study/{folder}", datetime(2020, 1, date, 23, 30).astimezone())
    usd, yen = float(total("a")), float(total("b"))
    cli("pay", "study", "--adjust", "=A", "2.50", "--reason", "bus")
    cli("pay", "study", "--release", "D")

    def sheet(name, *flags):
        cli("accounts", "study", *flags)
        return pd.read_excel(f"study/{name}.xlsx", sheet_name=None, header=2, engine="calamine")

    def sums(book):
        return dict(zip(book["Totals"]["Currency"], book["Totals"]["Amount"], strict=True))

    january = sheet("accounts-from-2020-01-01-to-2020-01-31", "--from", "2020-01-01", "--to", "2020-01-31")
    assert sums(january) == {"JPY": yen, "USD": usd}
    assert list(january["Payments"]["Subject"]) == ["B", "=A"]
    assert list(january["By session"]["Date"].dt.day) == [30, 31]
    later = sheet("accounts-from-2020-02-01", "--from", "2020-02-01")
    assert sums(later) == {"USD": 7.5}
    assert list(later["Not yet paid"]["Subject"]) == ["C"]
    assert sums(sheet("accounts")) == {"JPY": yen, "USD": pytest.approx(usd + 7.5)}
    assert f"{usd + 7.5:.2f}" in Path("study/accounts.html").read_text("utf-8")
    assert "Nothing was paid" in cli("accounts", "study", "--to", "2019-12-31")
    assert "year-month-day" in cli("accounts", "study", "--from", "01/02/2020", status=2)
    cli("export", "study")
    dates = pd.read_csv("study/export-csv/sessions.csv")["date"]
    assert list(dates[:3]) == ["2020-01-30", "2020-01-30", "2020-01-31"]


def test_sessions_outside_the_folder_belong_to_their_study_and_another_studys_id_does_not(cli):
    attend("A", "elsewhere", study="data/one", design=QUICK)
    attend("A", "data/two/a", study="data/two", design=QUICK)
    assert ["USD", "0.00", "5.00", "0.00"] in lines(cli("status", "data/one"))
    assert "different people" in cli("withdraw", "data", "--subject", "A", "--yes", status=2)
    assert "--release" in cli("withdraw", "data/one", "--subject", "A", "--yes")
    assert (rows("elsewhere/choices.csv"), len(rows("data/two/a/choices.csv"))) == ([], 15)
    assert "1 of 1 session(s) pass" in cli("verify", "data/one")
