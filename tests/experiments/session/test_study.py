import shutil
from pathlib import Path

import pytest
from helpers import attend, events, in_money_round, rows
from hypothesis import given
from hypothesis import strategies as st

from experiments.errors import InputError
from experiments.session.players import Stopped
from experiments.session.streams import Stream
from experiments.tables.formulas import guard, unguard


def test_an_id_serves_for_two_days_and_no_more(cli):
    attend("S07", "study/one")
    attend(" s07 ", "study/two")
    assert {row["day"] for row in rows("study/two/choices.csv")} == {"2"}
    assert rows("study/two/subjects.csv")[0]["earlier_session"] == rows("study/one/choices.csv")[0]["session"]
    assert rows("study/two/quiz.csv") == []
    assert "already taken part" in cli("run", "investment", "--subject", "S07", "--study", "study", status=2)


def test_an_unfinished_day_must_be_resumed_first():
    attend("a", "one", design={"days": 1}, meddle=in_money_round(1, Stopped()))
    with pytest.raises(InputError, match="typelab resume"):
        attend("a", "two")
    assert not Path("two").exists()


def test_day_two_keeps_the_design_even_after_the_study_has_moved():
    attend("a", "study/one", design={"game": {"bonus": 9000}})
    shutil.move("study", "elsewhere")
    with pytest.raises(InputError, match=r"another game\.bonus"):
        attend("a", "elsewhere/two", study="elsewhere", design={})
    attend("a", "elsewhere/two", study="elsewhere")
    assert events("elsewhere/two", "session")[0].data["design"]["game"]["bonus"] == 9000


def test_a_missing_first_day_is_not_taken_for_a_new_subject():
    attend("a", "one")
    shutil.rmtree("one")
    with pytest.raises(InputError, match=r"a-day1\.json"):
        attend("a", "two")


def test_awkward_ids_stay_apart_and_inside_the_study():
    ids = ["007", "7", "../x", "..\\x", "a,b", 'a"b', "Zoé", "Zoe", "CON", "<script>", "x'; DROP TABLE events;--"]
    for number, subject in enumerate(ids):
        attend(subject, f"s{number}", design={"max_practice_games": 0})
        assert rows(f"s{number}/payments.csv")[0]["subject"] == subject
        assert "<script>" not in Path(f"s{number}/payment-sheet.html").read_text("utf-8")
    assert len(list(Path("study/register").glob("*-day1.json"))) == len(ids)


@pytest.mark.parametrize("subject", ["", "  ", "a\nb", "x" * 41])
def test_impossible_ids_are_refused(cli, subject):
    assert "printable characters" in cli("run", "investment", "--subject", subject, status=2)


@given(st.text("'=+-@a1\t ", max_size=5))
def test_no_text_cell_starts_a_formula_and_guarding_can_be_undone(text):
    assert not guard(text).startswith(("=", "+", "-", "@", "\t"))
    assert unguard(guard(text)) == text


def test_streams_differ_by_every_part_of_their_key_and_reach_both_ends():
    keys = [("s", "offer", "1", 11), ("s", "offer", "11", 1), ("t", "offer", "1", 11), ("s", "bot", "1", 11)]
    assert len({Stream(*key).integer(0, 10**12) for key in keys}) == 4
    stream = Stream("s")
    assert {stream.integer(-2, 2) for _ in range(100)} == {-2, -1, 0, 1, 2}
    assert sum(stream.weighted({"a": 1, "b": 3, "never": 0}) == "a" for _ in range(4000)) == pytest.approx(1000, abs=90)


def test_a_forgotten_design_is_noticed_for_a_newcomer():
    attend("a", "one", design={"payment": {"currency": "EUR"}})
    with pytest.raises(InputError, match=r"payment\.currency.*needs --design"):
        attend("b", "other")
    attend("b", "other", design={})


def test_a_renamed_first_day_is_found():
    attend("a", "study/one")
    Path("study/one").rename("study/monday")
    attend("a", "study/two")
    assert rows("study/monday/payments.csv")[0]["status"] == "carried"


def test_a_new_session_overwrites_nobody_s_files(cli):
    Path("choices.csv").write_text("mine")
    assert "would overwrite" in cli("simulate", "investment", "--subjects", 1, "--seed", 1, "--out", ".", status=2)
    assert Path("choices.csv").read_text() == "mine"
