"""Forms, pictures and clocks as a script uses them: what it gets, what is kept, and what a slip is told."""

import asyncio
import os
import shutil
from collections import deque
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import events, rows
from own import simulate, write_task
from pages import blocks
from PIL import Image
from seated import Sitting, picture_file, sees

from experiments.session import sources
from experiments.session.booking import new_header
from experiments.session.clocks import progress_note
from experiments.session.design import build_design
from experiments.session.header import Booking
from experiments.session.journal import Journal
from experiments.session.outputs import write_outputs
from experiments.session.players import Reply, Stopped
from experiments.session.questionnaire import BACK
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.streams import Stream
from experiments.session.texts import load_texts
from experiments.session.views import Instructions, QuizQuestion, Welcome
from experiments.station.shapes import Photo
from experiments.tasks import find_task
from typelab.tasks import AskChoice, AskNumber, Form, NumberField, Say

TWO = 'FIELDS = {name: NumberField(label=name, low=0, high=100) for name in "ab"}\n'
LATE = object()


class Person:
    """Gives each answer after its seconds. After the last, the next screen shows for 4 seconds and then stops."""

    human = watched = True

    def __init__(self, *answers):
        self.answers, self.seen, self.limits = deque(answers), [], []

    def brief(self, briefing):
        self.briefing = briefing

    def recall(self, view, step):
        pass

    async def respond(self, view, step, limit=None):
        if isinstance(view, Welcome | Instructions):
            return Reply(None, "human", rt_s=1)
        self.seen.append(view)
        self.limits.append(limit and (limit.seconds, limit.used_s))
        if not self.answers:
            self.briefing.note(progress_note(step, 4))
            raise Stopped
        answer, seconds = self.answers.popleft()
        return Reply(None, "human", ran_out=True) if answer is LATE else Reply(answer, "human", rt_s=seconds)


def sit(*answers, name="game", **design):
    task, person = find_task(name), Person(*answers)
    if not Path("s").exists():
        texts = load_texts(name, build_design(task.design, design, "the test"))
        header = new_header(task, texts, [Booking(subject="a", days=(1,))], 1)
        Journal.create(Path("s"), header.model_dump(mode="json")).close()
    with Journal.open(Path("s"), write=True) as journal:
        with suppress(Stopped):
            asyncio.run(Runner(task, Record(journal)).run(person))
        write_outputs(Record(journal))
    return person


def column(*names, table="choices"):
    return [tuple(row[name] for name in names) for row in rows(f"s/{table}.csv")]


def test_released_views_are_journalled_as_they_were():
    texts = {"title": "T", "text": "?"}
    assert Say(**texts).model_dump(mode="json") == texts
    assert AskNumber(**texts, low=0, high=1).model_dump(mode="json") == texts | {"low": 0, "high": 1}
    assert AskChoice(**texts, options=["a", "b"]).model_dump(mode="json") == texts | {"options": ["a", "b"]}


def test_a_form_comes_back_until_its_check_passes_on_one_clock_and_the_times_add_up(cli):
    body = """
    check = lambda given: "Too much." if sum(given.values()) > 77 else None
    given = await seat.ask(Form(title="T", fields=FIELDS, check=check), within=30)
    seat.record(Answer(value=given["a"], guess=given["b"]))
    """
    write_task(body, above=TWO)
    person = sit(({"a": 70, "b": 10}, 5), ({"a": 60, "b": 10}, 2))
    assert [(view.problem, view.values) for view in person.seen] == [("", {}), ("Too much.", {"a": 70, "b": 10})]
    assert person.limits == [(30, 0), (25, 0)]
    assert column("value", "guess", "rt_s", "ran_out") == [("60", "10", "7.0", "0")]
    assert "77" not in str([event.data for event in events("s", "shown")][2:])
    cli("verify", "s")


@pytest.mark.parametrize(("count", "high", "decimals"), [(2, 100, 0), (5, 100, 0), (12, 20, 0), (3, 1000, 2)])
def test_bots_find_answers_that_add_up_exactly(count, high, decimals):
    fields = {str(n): NumberField(label="x", low=0, high=high, decimals=decimals) for n in range(count)}
    view = Form(title="T", fields=fields, check=lambda given: None if sum(given.values()) == high else "No.")
    found = [view.accept(view.any_answer(Stream("1", n))) for n in range(3)]
    assert [sum(each.values()) for each in found] == [high] * 3
    assert found[0] != found[1]


def test_a_bot_may_answer_some_fields_and_is_replaced_with_a_warning_where_it_fails_the_check(cli):
    body = """
    for most in (50, 5):
        check = lambda given: "Too much." if sum(given.values()) > most else None
        given = await seat.ask(Form(title="T", fields=FIELDS, check=check))
        seat.record(Answer(value=given["a"], guess=given["b"]))
    """
    write_task(body, above=TWO, extra='bots={"forty": lambda design: lambda view, stream: {"a": 40}}')
    assert "do not pass the form's check (Too much.)" in simulate(cli, subjects=1)
    (a, b), (c, d) = [map(int, row) for row in column("value", "guess")]
    assert (a, b <= 10, c + d <= 5) == (40, True, True)
    cli("verify", "s")


def test_a_stretch_of_screens_keeps_its_time_over_a_resume_and_says_where_it_ran_out(cli):
    body = """
    clock = seat.clock(20)
    for _ in range(4):
        value = await seat.ask(ASK, within=clock)
        rt_s = seat.how.rt_s
        await seat.ask(Say(title="Feedback", text="."), within=1)
        seat.record(Answer(value=round(clock.left_s), guess=rt_s and round(rt_s)))
    """
    write_task(body)
    assert sit((1, 6), (LATE, 0)).limits == [(20, 0), (1, 0), (14, 0)]
    assert sit((2, 9), (LATE, 0), (LATE, 0), (None, 0.5), (None, 0.5)).limits[::2] == [(14, 4), (5, 0), (1, 0)]
    assert column("value", "guess", "ran_out") == [("14", "6", "0"), ("5", "9", "0"), ("0", "", "1"), ("0", "", "1")]
    cli("verify", "s")
    write_task(body.replace("clock(20)", "clock(21)").replace("left_s", "left_s - 1"))
    assert "departs" in cli("verify", "s", status=1)


def test_bots_use_a_clock_up_and_check_lets_every_limit_run_out(cli):
    here = write_task("seat.record(Answer(value=await seat.ask(ASK, within=0.5) + 1))  # here")
    simulate(cli, subjects=6)
    assert column("ran_out", "rt_s") == [("0", "")] * 6
    assert f"It goes on when the time runs out.\n       {here}" in cli("check", "game", status=1)
    write_task(
        "clock = seat.clock(60)\nwhile clock:\n    await seat.ask(ASK, within=clock)\n    seat.record(Answer(value=1))"
    )
    simulate(cli, subjects=1, out="t")
    assert 7 <= len(rows("t/choices.csv")) <= 30


def test_a_task_without_a_limit_has_the_columns_that_it_had(cli):
    write_task("within = 3\nseat.record(Answer(value=await seat.ask(ASK)))")
    simulate(cli)
    assert "ran_out" not in rows("s/choices.csv")[0]


def test_the_journal_keeps_every_picture_even_past_the_room_for_other_files(cli, monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 5000)
    write_task('await seat.ask(Say(title="T", text=".", picture="faces/big.png"))')
    Path("game/faces").mkdir()
    Image.frombytes("L", (100, 100), os.urandom(10_000)).save("game/faces/big.png")
    files = {"faces/big.png": Path("game/faces/big.png").read_bytes(), "small.png": picture_file("game/small.png")}
    assert "checksum" not in simulate(cli)
    shutil.rmtree("game")
    with Journal.open(Path("s")) as journal:
        kept = Record(journal).sources()["game"]
    assert {name: kept[name].content for name in files} == files
    assert len(events("s", "picture")) == 1
    cli("verify", "s", "--stored-task")


def test_a_picture_in_a_labs_edition_of_shipped_instructions_travels_with_the_texts(cli):
    Path("design.toml").write_text('instructions = "texts"')
    cli("design", "urns", "--design", "design.toml", "--copy-texts", "texts")
    with Path("texts/en/urns/pages.txt").open("a") as pages:
        pages.write("\n\n![The urns](urns.png)\n")
    assert "has no picture 'urns.png'" in cli("design", "urns", "--design", "design.toml", status=2)
    data = picture_file("texts/en/urns/urns.png")
    cli("simulate", "urns", "--design", "design.toml", "--subjects", 1, "--seed", 1, "--out", "s", "--no-analysis")
    shutil.rmtree("texts")
    with Journal.open(Path("s")) as journal:
        assert Runner(find_task("urns"), Record(journal)).texts.words.pictures["urns.png"].data == data


def test_a_questionnaire_with_a_way_back_has_each_answer_once_wherever_it_stops(cli):
    design = {"name": "questionnaire", "questions": ["age", "gender", "risk"], "per_page": 2}
    sit(({"age": 30, "gender": "Man"}, 5), ({"risk": 4, BACK: True}, 1), **design)
    assert column("value", "text", table="questionnaire") == [("30", ""), ("2", "Man"), ("4", "")]
    person = sit(({"age": 31}, 2), ({"risk": 4}, 1), **design)
    assert [view.values for view in person.seen] == [{"age": 30, "gender": "Man"}, {"risk": 4}]
    assert column("question", "value", "rt_s", table="questionnaire") == [
        ("age", "31", "7.0"),
        ("gender", "", "7.0"),
        ("risk", "4", "2.0"),
    ]
    cli("verify", "s")


def test_a_form_takes_only_what_its_fields_can_give():
    view = Form(title="T", fields={"x": NumberField(label="x", low=0, high=1, decimals=1)})
    assert [view.accept({"x": x})["x"] for x in (0.1 + 0.2, "0.3")] == [Decimal("0.3")] * 2
    for wrong in ({}, {"x": None}, {"x": 0.25}, {"x": 2}, {"x": True}, {"x": "NaN"}, {"x": [1]}, {"x": 1, "y": 1}, [1]):
        with pytest.raises(ValueError, match=r"required|not a number|no field|no dict"):
            view.accept(wrong)


@pytest.mark.parametrize(
    ("asked", "told"),
    [
        ('Form(title="T", fields=[FIELDS["a"]])', "fields takes a dict"),
        ('Form(title="T", fields=FIELDS, check=lambda given: given["a"] > 5)', "must return a message"),
        ('Form(title="T", fields=FIELDS, check=lambda given: "No.")', "No bot finds answers"),
        ('Form(title="T", fields=FIELDS, check=lambda given: given["c"])', "KeyError"),
        ('Form(title="T", fields=FIELDS, values={"a": 101})', "in the field 'a'"),
        ('Form(title="T", fields={"a": NumberField(label="a", low=0, high=2.5)})', "Raise decimals"),
        ('Form(title="T", fields={"a": NumberField(label="a", low=0, hihg=2)})', "Did you mean 'high'"),
        ('Form(title="T", fields={"a": Slider(label="a", low=0, high=10, step=3)})', "steps of 3"),
        ('Form(title="T", fields={"a": Scale(label="a", low=0, high=100)})', "take a Slider"),
        ('Form(title="T", fields={"a": ChoiceField(label="a", options=("x", "x"))})', "two options are 'x'"),
        ('Say(title="T", text=".", table=[(1, 2), (3,)])', "row 2 of the table has 1 cells"),
        ('Say(title="T", text=".", table=[1, 2])', "a list of rows"),
        ('Say(title="T", text=".", picture="Cat.PNG")', "Did you mean 'cat.png'"),
        ('Say(title="T", text=".", picture="../outside.png")', "has no picture"),
        ('Say(title="T", text=".", picture="cut.png")', "cut.png is damaged"),
        ('Say(title="T", text=".", picture="cat.svg")', "no name of a picture"),
        ('AskChoice(title="T", text=".", options=("a", "b"), pictures=["cat.png"])', "2 options and 1 pictures"),
        ("ASK, within=0", "above 0"),
        ('ASK, within="5"', "number of seconds"),
    ],
)
def test_a_slip_gets_its_line_and_its_remedy(cli, asked, told):
    here = write_task(f"await seat.ask({asked})  # here", above=TWO)
    picture_file("outside.png")
    Path("game/cut.png").write_bytes(picture_file("game/cat.png")[:-200])
    printed = simulate(cli, subjects=1, status=2)
    assert here in printed
    assert told in printed


def test_the_manuals_snippets_play_as_one_task(cli):
    write_task("\n".join(blocks("forms.md", "python")))
    simulate(cli, subjects=1)
    given = next(event.data["answer"] for event in events("s", "answered") if event.data["answer"])
    assert given["own"] + given["other"] == 20
    assert events("s", "answered")[-1].data["clock"]["ran_out"]


def test_a_quiz_question_shows_a_table_and_a_picture(cli):
    write_task("pass")
    quiz = '[q]\ntext = "?"\nanswer = 1\nexplanation = "."\npicture = "a.png"\ntable = [["Head"], [1.5]]'
    Path("game/quiz.toml").write_text(quiz)
    assert "game/quiz.toml: The task's folder has no picture 'a.png'" in simulate(cli, status=2)
    sitting = Sitting(pictures={"a.png": picture_file("game/a.png")})
    simulate(cli, subjects=1)
    view = QuizQuestion.model_validate(events("s", "shown")[-1].data["content"])
    assert sitting.answer(view, [sees("Head 1.5"), ("1",), "enter"]) == 1
    assert any(isinstance(placed.shape, Photo) for placed in sitting.display.frames[0])
