"""Screens and the station's loop, on a display that needs no window."""

import asyncio
import time
from datetime import date
from decimal import Decimal

import pytest
from helpers import INVESTMENT, texts_for
from PIL import Image
from scripted import ScriptedDisplay, assert_no_text_overlaps_or_leaves_the_page

from experiments.session import views
from experiments.session.players import Aborted, Briefing, Stopped
from experiments.station.canvas import wrap
from experiments.station.display import Viewport
from experiments.station.shapes import Box, Rect, Typeface
from experiments.station.station import Station
from experiments.tasks.investment.rules import Rules
from experiments.tasks.investment.screens import CARDS
from experiments.tasks.investment.script import Board, ChooseAlternative, GameOver, Menu, Played, Ready

TEXTS = texts_for()
TYPEFACE = Typeface.load(None)
OFFER = ChooseAlternative(board=Board(rules=Rules(), game=1, practice=False), payoffs=(10, 20), delay_s=0)


def respond(view, inputs, code=None, display=None, notes=None):
    station = Station(display or ScriptedDisplay(inputs), INVESTMENT.screens(), TEXTS.words, TYPEFACE, code)
    station.brief(Briefing("W" * 40, TEXTS.words, TEXTS.pages, ([] if notes is None else notes).append))
    return asyncio.run(station.respond(view, "step"))


def test_a_locked_offer_ignores_keys_and_clicks_until_the_delay_is_over():
    reply = respond(OFFER.model_copy(update={"delay_s": 1.0}), ["1", CARDS[1], 1.0, "x", "2"])
    assert reply.answer == 2
    assert reply.rt_s >= 1


def test_time_away_counts_neither_as_thinking_nor_towards_the_delay():
    notes = []
    inputs = ["escape", 0.6, "enter", "f1", "right", 0.6, "enter", "1", 1.0, CARDS[2]]
    began = time.perf_counter()
    reply = respond(OFFER.model_copy(update={"delay_s": 1.0}), inputs, notes=notes)
    assert (reply.answer, reply.interrupted) == (2, True)
    assert reply.rt_s < time.perf_counter() - began - 1.2
    assert notes == ["paused", "continued", "rereading", "continued"]


def test_aborting_needs_the_typed_word_and_stopping_a_second_key():
    assert respond(OFFER, ["escape", "f12", "enter", ("EN",), "enter", "left", "f9", "left", "enter", "1"]).answer == 1
    with pytest.raises(Aborted):
        respond(OFFER, ["escape", "f12", ("end",), "enter"])
    with pytest.raises(Stopped):
        respond(OFFER, ["escape", "f9", "enter", "1"])


def test_the_code_guards_the_pause_menu_and_the_dice():
    attempt = ["f12", ("END",), "enter"]
    assert respond(OFFER, ["escape", ("1234",), "enter", *attempt, "left", "1"], code="4711").answer == 1
    with pytest.raises(Aborted):
        respond(OFFER, ["escape", ("4711",), "enter", *attempt], code="4711")
    dice = views.RollDice(number=1, count=1, sides=15, again=False)
    assert (
        respond(dice, [("00",), "enter", ("4711",), "enter", ("x1",), "enter", ("23",), "enter"], "4711").answer == "12"
    )


def test_instructions_cannot_be_left_before_their_last_page():
    view = views.Instructions(pages=TEXTS.pages)
    with pytest.raises(Stopped):
        respond(view, ["right", "enter"])
    assert respond(view, ["right"] * 9 + ["enter"]).source == "human"


def test_a_double_click_cannot_start_the_game_for_money_or_choose_in_it():
    from experiments.tasks.investment.screens import START

    play_for_money = Rect(400, 490, 2, 2)
    with pytest.raises(Stopped):
        respond(Menu(practised=0, last_points=None, money_today=True, delay_s=15), [play_for_money, play_for_money])
    assert all(START.bottom <= card.y for card in CARDS.values())


LARGE = Rules(rounds=30, base_1=100_000, base_2=100_000, spread=100_000, bonus=100_000, switching_cost=100_000)
FULL = Board(rules=LARGE, game=120, practice=True, history=(Played(payoffs=(300_000, 200_000), choice=1),) * 29)
LONG = "Donaudampfschifffahrtsgesellschaft and other long words. " * 9
EVERY_SCREEN = [
    (views.CheckIn(refused=True), [("W" * 50,)]),
    (views.ConfirmId(subject="W" * 40, day=2, last_here=date(2030, 9, 30)), []),
    (views.Welcome(day=2, days=2, commitment="f" * 64), []),
    (views.Instructions(pages=TEXTS.pages), ["right"] * 5),
    (views.Instructions(pages=(views.Page(title=LONG, body=f"{LONG * 9}\n- {LONG}\n|a|{LONG}|\n|b|"),)), ["right"] * 5),
    (views.QuizQuestion(number=1, count=2, text=LONG, options=(LONG[:60],) * 6, attempt=2, explanation=LONG), []),
    (views.QuizQuestion(number=1, count=2, text=LONG, options=(), attempt=2, explanation=LONG), []),
    (views.RollDice(number=1, count=2, sides=15_500, again=True), []),
    (views.CannotSave(reason=LONG), []),
    (
        views.Farewell(
            lines=((LONG[:90], Decimal(5)),) * 9, total=Decimal(45), held=False, aborted=True, secret="f" * 64
        ),
        [],
    ),
    (
        views.Farewell(
            lines=((LONG[:90], Decimal(5)),) * 9,
            drawn=((LONG[:90], Decimal(1000)),) * 18,
            total=Decimal(45_000),
            held=False,
            aborted=False,
            secret="f" * 64,
        ),
        [],
    ),
    (Menu(practised=120, last_points=9_000_000, money_today=True, delay_s=15), ["f8"]),
    (Menu(practised=0, last_points=None, money_today=False, delay_s=15), ["f8"]),
    (Ready(delay_s=15), []),
    (OFFER, ["escape", "f9", "left", "f12"]),
    (ChooseAlternative(board=FULL, payoffs=(300_000, 0), delay_s=15), []),
    (GameOver(board=FULL), []),
]


@pytest.mark.parametrize(("view", "inputs"), EVERY_SCREEN, ids=[type(view).__name__ for view, _ in EVERY_SCREEN])
def test_no_text_overlaps_or_leaves_the_page(view, inputs):
    display = ScriptedDisplay([0.0, *inputs])
    with pytest.raises(Stopped):
        respond(view, [], display=display)
    assert all(len(frame) > 8 for frame in display.frames)
    assert_no_text_overlaps_or_leaves_the_page(display.frames)


def test_wrapping_keeps_every_character():
    text = "5*3 and 2*4 are **bold words**, and " + "长" * 80
    lines = wrap(TYPEFACE, text, 300, 20)
    assert "".join(part for line in lines for part, _ in line) == text.replace("**", "")
    assert "".join(part for line in lines for part, bold in line if bold) == "bold words"
    assert max(TYPEFACE.width(line, 20) for line in lines) < 301


@pytest.mark.parametrize("size", [(1280, 720), (1024, 768), (3440, 1440), (2880, 1800)])
def test_the_page_fits_any_monitor_and_the_transform_inverts(size):
    viewport = Viewport(*size)
    left, top = viewport.to_pixels(0, 0)
    assert min(left, top) == pytest.approx(0)
    assert viewport.to_pixels(1280, 720) == pytest.approx((size[0] - left, size[1] - top))
    assert viewport.to_page(*viewport.to_pixels(100, 650)) == pytest.approx((100, 650))


@pytest.mark.parametrize("scale", [0.8, 1, 1.5, 3])
@pytest.mark.parametrize("border", [None, "#102030"])
@pytest.mark.parametrize(
    ("width", "height", "radius"), [(90, 41, 8), (90, 41, 0), (90, 41, 1), (30, 30, 15), (50, 1, 0)]
)
def test_a_box_in_slices_has_the_pixels_of_the_whole(width, height, radius, border, scale):
    box = Box(width, height, "#f0e0d0", radius, border)
    whole = box.image(scale)
    joined = Image.new("RGBA", whole.size)
    slabs, tiles = box.slices(scale)
    for x, y, across, down, colour in slabs:
        joined.paste(colour, (x, y, x + across, y + down))
    for x, y, image in tiles:
        joined.paste(image, (x, y))
    assert joined.tobytes() == whole.tobytes()
