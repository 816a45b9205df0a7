"""Tables and pictures on the ready-made screens, on the canvas and in instructions."""

from decimal import Decimal

import pytest
from PIL import Image
from seated import Sitting, click, picture_file, sees

from experiments.session.views import Instructions, Page
from experiments.station.prompts import OptionsScreen
from experiments.station.shapes import Photo, Typeface
from typelab.tasks import AskChoice, AskNumber, Canvas, Form, NumberField, Rect, Say

FIELDS = {"x": NumberField(label="x", low=0, high=9)}
VIEWS = {
    "say": (Say, {}, ["enter"], None),
    "number": (AskNumber, {"low": 0, "high": 9}, [("3",), "enter"], 3),
    "choice": (AskChoice, {"options": tuple("abcdefghi")}, ["2", "enter"], "b"),
    "form": (Form, {"fields": FIELDS}, [("3",), "enter"], {"x": 3}),
}


def history(rounds):
    return [("Round", "Points")] + [(f"round {n}", n) for n in range(1, rounds + 1)]


def photos(shapes):
    return [Rect(x, y, shape.width, shape.height) for shape, x, y in shapes if isinstance(shape, Photo)]


@pytest.mark.parametrize("rounds", [3, 60])
@pytest.mark.parametrize("name", VIEWS)
def test_every_screen_shows_a_picture_and_all_of_a_table_and_still_takes_its_answer(name, rounds):
    kind, more, keys, answer = VIEWS[name]
    sitting = Sitting(pictures={"a.png": picture_file("a.png")})
    view = kind(title="T", text="Text.", table=history(rounds), picture="a.png", **more)
    assert sitting.answer(view, [*["pagedown"] * 12, sees(f"round {rounds}"), sees("Points"), *keys]) == answer
    (photo,) = photos(sitting.display.frames[0])
    assert photo.width / photo.height == pytest.approx(1.5)


@pytest.mark.parametrize("name", VIEWS)
def test_a_long_text_scrolls_and_leaves_the_question_in_sight(name):
    kind, more, keys, answer = VIEWS[name]
    view = kind(title="T", text="Many words. " * 600 + "\n\nThe end.", **more)
    assert Sitting().answer(view, [*keys[:-1], *["pagedown"] * 15, sees("The end."), "enter"]) == answer


def test_numbers_in_a_table_are_written_as_the_language_does_and_text_stays_text():
    sitting = Sitting("de")
    table = [("a", "b", "c"), (1234, Decimal("2.50"), 0.1 + 0.2), (-1, "2.50 | x", 0.25), (None, "![](a.png)", 1.0)]
    sitting.answer(Say(title="T", text="", table=table), ["enter"])
    assert {"1.234", "2,50", "0,30", "−1", "2.50 | x", "0,25", "![](a.png)", "1,00"} <= set(sitting.texts())


def test_each_pictured_option_is_an_area_and_the_first_key_can_be_the_answer():
    pictures = {"a.png": picture_file("a.png"), "b.jpg": picture_file("b.jpg", (100, 400))}
    view = AskChoice(title="T", text="?", options=("L", "R"), pictures=tuple(pictures), confirm=False)
    sitting = Sitting(pictures=pictures)
    assert sitting.answer(view, ["right"]) == "R"
    left, right = photos(sitting.display.frames[0])
    assert sitting.answer(view, [left]) == "L"
    screen = OptionsScreen(view, sitting.words)
    screen.lay_out(Typeface.load(None))
    assert screen.watch().areas == {"option_1": pytest.approx(left), "option_2": pytest.approx(right)}
    assert screen.watch().variables == {"option_1": "a.png", "option_2": "b.jpg"}


def test_instructions_show_pictures_and_repeat_the_head_of_a_long_table():
    body = "Above.\n![The caption](a.png)\n| Head | Other |\n" + "".join(f"| row {n} | {n} |\n" for n in range(30))
    sitting = Sitting(pictures={"a.png": picture_file("a.png")})
    inputs = [sees("The caption"), *["right"] * 3, sees("row 29"), sees("Head"), click("I have read this")]
    sitting.answer(Instructions(pages=(Page(title="T", body=body.strip()),)), inputs)
    assert [photo[2:] for photo in photos(sitting.display.frames[0])] == [(300, 200)]


def test_the_canvas_fits_them_into_a_rectangle_and_turns_a_photograph_upright(caplog):
    exif = Image.Exif()
    exif[0x0112] = 6  # taken with the camera on its side
    sitting = Sitting(pictures={"a.jpg": picture_file("a.jpg", exif=exif)})
    canvas = Canvas(Typeface.load(None), words=sitting.words)
    assert canvas.picture("a.jpg", Rect(0, 0, 600, 600)) == (100, 0, 400, 600)
    image = canvas.shapes[0].shape.image(0.5)
    assert (image.size, image.getpixel((9, 9))) == ((200, 300), pytest.approx((255, 0, 0, 255), abs=2))
    covered = canvas.table(history(15), Rect(700, 100, 400, 400))
    assert 700 <= covered.x < covered.right <= 1100
    assert 400 < covered.bottom <= 500
    assert not caplog.text
    canvas.table(history(90), Rect(700, 100, 400, 400))
    assert "too small to be read" in caplog.text
