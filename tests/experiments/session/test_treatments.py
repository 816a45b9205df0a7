"""Balanced assignment, and what follows from a subject's treatment."""

import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import events, rows
from hypothesis import given
from hypothesis import strategies as st
from own import simulate, write_task
from served import everyone

import typelab
from experiments.session.admission import admit, open_session
from experiments.session.design import Design, GroupDesign
from experiments.session.record import Record
from experiments.session.study import Study
from experiments.session.texts import load_texts
from experiments.session.treatments import assign, balanced
from experiments.tasks import find_task

NAMES = 'def treatment_names(self):\n    return ("a", "b", "c")\n'
TELLS = """
heard = await seat.exchange(design.treatment)
seat.record(Answer(value=match.group, guess=int(heard[0].value == design.treatment)))
"""


class Alone(Design, frozen=True):
    def treatment_names(self):
        return ("a", "b", "c")


class InFours(GroupDesign, frozen=True):
    def treatment_names(self):
        return ("a", "b", "c")

    def group_size(self):
        return 4


def spread(counts):
    return max(counts[name] for name in "abc") - min(counts[name] for name in "abc")


@given(st.lists(st.integers(1, 8), max_size=8), st.sampled_from([(Alone(), 1), (InFours(), 4)]), st.integers())
def test_no_treatment_is_ever_more_than_one_unit_ahead_in_a_session_or_in_the_study(sessions, kind, seed):
    (design, size), study = kind, Counter()
    for number, units in enumerate(sessions):
        counts = Counter(balanced(design, f"{seed}|{number}", list(map(str, range(units * size))), [], study).values())
        study += counts
        assert max(spread(counts), spread(study)) <= size
        assert not any(count % size for count in counts.values())


@pytest.mark.parametrize("design", [Alone(), InFours()])
def test_every_seat_has_the_same_chance_of_every_treatment(design):
    drawn = Counter(pair for seed in range(600) for pair in balanced(design, str(seed), "stuvwxyz", [], {}).items())
    assert len(drawn) == 24
    assert all(abs(count - 200) < 45 for count in drawn.values())


def test_programs_join_people_and_those_left_over_join_a_whole_group():
    assert len(set(balanced(InFours(), "1", ["p"], list("abcdefg"), {}).values())) == 1
    assert sorted(Counter(balanced(InFours(), "1", list("abcdefghij"), [], {}).values()).values()) == [4, 6]


def test_groups_instructions_quiz_and_tables_all_follow_the_treatment(cli):
    write_task(TELLS, "GroupDesign", NAMES)
    Path("game/pages.txt").write_text("# Rules\n\nRate {{ {'a': 1, 'b': 2, 'c': 3}[design.treatment] }}\n")
    quiz = '[q]\ntext = "Rate?"\nanswer = {{ " abc".index(design.treatment) }}\nexplanation = "See the rules."\n'
    Path("game/quiz.toml").write_text(quiz)
    simulate(cli, subjects=13)
    cli("verify", "s")
    treatments = {row["subject"]: row["treatment"] for row in rows("s/subjects.csv")}
    assert Counter(treatments.values()) == {"a": 4, "b": 4, "c": 4, "": 1}
    choices = rows("s/choices.csv")
    assert all(row["guess"] == "1" and row["treatment"] == treatments[row["subject"]] for row in choices)
    assert Counter(row["value"] for row in choices) == dict.fromkeys("123456", 2)
    for event in events("s", "shown"):
        if event.data["view"] == "Instructions":
            assert event.data["content"]["pages"][0]["body"] == f"Rate {' abc'.index(treatments[event.subject])}"
    assert [row["correct"] for row in rows("s/quiz.csv")] == ["1"] * 12
    assert "12 subjects in 3 treatments" in cli("analyze", "s")


def test_a_design_file_can_fix_the_treatment_but_not_misspell_it():
    write_task("await seat.ask(ASK)\nseat.record(Answer(value=1))", keys=NAMES)
    assert set(typelab.simulate("game", 4, design={"treatment": "b"}).choices["treatment"]) == {"b"}
    with pytest.raises(typelab.InputError, match="none of this task's, which are a, b, c"):
        typelab.simulate("game", 4, design={"treatment": "B"})
    tables = typelab.simulate("consent+game", 6).tables
    assert Counter(tables["game-choices"]["treatment"]) == dict.fromkeys("abc", 2)


def seat_alone(subject, day=1):
    task, study = find_task("game"), Study(Path("study"))
    admission = admit(task, study, subject, load_texts("game", task.design()), design_given=False)
    return open_session(task, study, admission, Path("study", f"{subject}-{day}"), 1), task.design()


def treatment_of(opened):
    with opened[0] as journal:
        record = Record(journal)
        (name,) = assign(record, opened[1], record.header.bookings).values()
        journal.append("closed", {})
        journal.commit()
    return name


def test_subjects_who_start_at_once_at_their_own_pcs_are_balanced_and_keep_their_treatment_on_day_two(caplog):
    write_task("pass", keys=NAMES + "def day_count(self):\n    return 2\n")
    find_task("game")
    with ThreadPoolExecutor(6) as pcs:
        first = list(pcs.map(lambda n: treatment_of(seat_alone(f"s{n}")), range(6)))
    assert Counter(first) == dict.fromkeys("abc", 2)
    assert [treatment_of(seat_alone(f"s{n}", 2)) for n in range(6)] == first
    files = list(Path("study/treatments").glob("*.json"))
    assert sum(sum(json.loads(file.read_text())["subjects"].values()) for file in files) == 6
    files[0].write_text("[")
    assert treatment_of(seat_alone("late")) in "abc"
    assert "is damaged" in caplog.text


def test_whole_sessions_take_turns_across_a_study():
    write_task("pass", keys=NAMES + 'def treatment_unit(self):\n    return "session"\n')
    assert set(typelab.simulate("game", 5).tables["subjects"]["treatment"].value_counts()) == {5}
    assert sorted(treatment_of(seat_alone(f"s{n}")) for n in range(3)) == ["a", "b", "c"]


def test_in_a_room_people_are_paired_within_their_treatment(room):
    write_task("await seat.ask(Say(title='t', text='t'))" + TELLS, "GroupDesign", NAMES)
    everyone(room.serve("game", 4, "").seat_all("Ann", "Bob", "Cy", "Di"), "Say")
    room.closed()
    choices = rows("s/choices.csv")
    assert sorted(Counter(row["treatment"] for row in choices).values()) == [2, 2]
    assert {row["guess"] for row in choices} == {"1"}


def test_check_reaches_a_fault_in_any_one_treatment(cli):
    place = write_task("await seat.ask(ASK)\n1 / (design.treatment != 'c')  # here", keys=NAMES)
    assert place in cli("check", "game", status=1).partition("c: The bot")[2]


@pytest.mark.parametrize(
    ("base", "keys", "message"),
    [
        ("Design", "def treatment_names(self):\n    return ('ab')", "must give different names"),
        ("Design", NAMES + "def treatment_unit(self):\n    return 'group'", "one of subject, session"),
        ("GroupDesign", NAMES + "def group_size(self):\n    return 2 + (self.treatment == 'b')", "same group_size"),
    ],
)
def test_treatments_that_cannot_be_assigned_are_refused_before_the_session(cli, base, keys, message):
    write_task("pass", base, keys)
    assert message in simulate(cli, subjects=6, status=2)
    assert not Path("s").exists()


def test_strangers_must_suffice_within_each_treatment():
    write_task("pass", "GroupDesign", NAMES)
    with pytest.raises(typelab.InputError, match="2 subjects of one treatment can meet as strangers in 1 match"):
        typelab.simulate("game", 10, design={"room": {"matching": "strangers"}})
