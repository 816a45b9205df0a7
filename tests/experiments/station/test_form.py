"""Forms as a subject works them, by keyboard and by mouse."""

from decimal import Decimal

import pytest
from seated import Sitting, click, sees

from experiments.session.questionnaire import BACK, QuestionPage
from experiments.station.display import Input
from experiments.station.shapes import Rect
from typelab.tasks import ChoiceField, Form, NumberField, PriceList, Scale, Slider, TextField

SHIFT_TAB = Input("key", 0, "tab", shift=True)
ROWS = [(f"${n}", "a toss") for n in range(4)]
WHOLE = NumberField(label="Whole", low=0, high=20)


def form(**fields):
    return Form(title="Title", text="Text.", fields=fields)


def test_every_kind_of_field_is_filled_in_by_keyboard_alone():
    view = form(
        whole=WHOLE,
        bid=NumberField(label="Bid", low=-5, high=10, decimals=2),
        colour=ChoiceField(label="Colour", options=("Red", "Green", "Blue")),
        chance=Slider(label="Chance", low=0, high=1, step=0.05),
        sure=Scale(label="Sure", low=-3, high=3, ends=("no", "yes")),
        rows=PriceList(rows=ROWS),
        why=TextField(label="Why"),
        more=TextField(label="More", required=False, lines=3),
    )
    keys = [("7",), "enter", ("-2.5",), "tab", "3", "left", "down", "right", "right", "enter", "left", "left", "tab"]
    keys += ["left", "2", "1", "right", "tab", (" as **is** ",), SHIFT_TAB, "up", "right", "enter", "enter"]
    answers = Sitting().answer(view, keys)
    assert answers == {
        "whole": 7,
        "bid": Decimal("-2.50"),
        "colour": "Green",
        "chance": Decimal("0.55"),
        "sure": -1,
        "rows": ("A", "B", "B", "B"),
        "why": "as **is**",
        "more": None,
    }
    assert type(answers["whole"]) is int


@pytest.mark.parametrize(
    ("language", "typed", "meant"),
    [
        ("en", "1.5", "1.5"),
        ("en", "1,5", "1.5"),
        ("en", ".5", "0.5"),
        ("en", "1.500", "1.5"),
        ("en", "0,125", "0.125"),
        ("de", "1,500", "1.5"),
        ("de", "1.5", "1.5"),
        *(("en", typed, None) for typed in ("1,500", "1.2345", "1e2", "2001", "-1", "1.", "nan", "1.2.3", "-")),
        ("de", "1.500", None),
    ],
)
def test_a_decimal_means_what_was_typed_or_is_refused(language, typed, meant):
    view = form(x=NumberField(label="x", low=0, high=2000, decimals=3))
    mend = [] if meant else [*["backspace"] * len(typed), ("9",), "enter"]
    assert Sitting(language).answer(view, [(typed,), "enter", *mend]) == {"x": Decimal(meant or 9)}


def test_it_says_what_is_missing_or_wrong_and_never_drops_a_mistyped_optional_field():
    view = form(a=WHOLE, b=WHOLE.model_copy(update={"required": False}))
    inputs = [click("Continue"), sees("still needs an answer"), ("3",), "tab", ("1.5",), SHIFT_TAB, click("Continue")]
    inputs += [sees("Type a whole number from 0 to 20"), *["backspace"] * 3, "enter"]
    assert Sitting().answer(view, inputs) == {"a": 3, "b": None}


def test_a_slider_follows_a_click_and_a_drag_and_stops_at_its_ends():
    view = form(x=Slider(label="x", low=0, high=100, step=5, ends=("never", "always")))

    def above(text):
        return lambda sitting: (end := sitting.place_of(text))._replace(y=end.y - 26, width=4)

    def drag(x):
        return Input("drag", 0, position=(x, 700))

    assert Sitting().answer(view, [above("never"), "enter"]) == {"x": 0}
    assert Sitting().answer(view, [above("never"), drag(2000), "left", "enter"]) == {"x": 95}
    assert Sitting().answer(view, [Rect(0, 700, 2, 2), drag(500), "enter", ("42",), "enter", "home", "enter"]) == {
        "x": 0
    }


def test_one_switch_fills_the_rows_that_follow_from_a_click():
    view = form(x=PriceList(rows=ROWS, one_switch=True))
    inputs = [click("$2"), click("Continue"), sees("still needs"), click("a toss", 1), click("Continue")]
    assert Sitting().answer(view, inputs) == {"x": ("A", "B", "B", "B")}


def test_the_strategy_method_fits_one_screen():
    sitting = Sitting()
    view = form(**{f"if_{n}": NumberField(label=f"If they give {n}", low=0, high=20) for n in range(21)})
    answers = sitting.answer(view, [item for n in range(21) for item in ((str(n),), "enter")])
    assert list(answers.values()) == list(range(21))
    assert {f"If they give {n}" for n in range(21)} <= set(sitting.texts(0))


def test_a_long_form_scrolls_and_no_question_is_skipped_unseen():
    view = form(**{f"q{n}": Scale(label=f"Question {n}", low=1, high=5, required=False) for n in range(8)})
    inputs = ["wheeldown", "wheeldown", "wheeldown", "4", sees("Question 0"), click("Continue")]
    inputs += [sees("Question 7"), "2", click("Continue")]
    answers = Sitting().answer(view, inputs)
    assert [value for value in answers.values() if value] == [4, 2]


def test_a_form_that_comes_back_keeps_its_answers_and_says_why():
    view = form(a=WHOLE, b=Slider(label="b", low=0, high=5)).model_copy(
        update={"values": {"a": 18, "b": 2}, "problem": "Too much."}
    )
    sitting = Sitting()
    assert sitting.answer(view, [sees("Too much."), "backspace", "enter"]) == {"a": 1, "b": 2}
    assert "Too much." not in sitting.texts()


def test_a_questionnaire_page_is_left_backwards_with_a_required_question_open():
    view = QuestionPage(title="Page", fields={"a": WHOLE, "b": WHOLE}, has_back=True)
    assert Sitting().answer(view, [("4",), "f2"]) == {"a": 4, "b": None, BACK: True}
    with pytest.raises(ValueError, match="no field"):
        view.model_copy(update={"has_back": False}).accept({"a": 1, "b": 2, BACK: True})
