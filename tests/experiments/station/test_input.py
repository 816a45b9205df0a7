"""Text fields, double clicks and keyboards, without a window."""

import asyncio
from types import SimpleNamespace

import pytest
from helpers import texts_for
from hypothesis import given
from hypothesis import strategies as st
from scripted import ScriptedDisplay

from experiments.session.players import Stopped
from experiments.session.prompts import AskNumber
from experiments.station import theme
from experiments.station.canvas import Canvas
from experiments.station.display import Input
from experiments.station.entry import Entry, NumberEntry
from experiments.station.fields import draw_field
from experiments.station.hand import Clicks, Hand
from experiments.station.keyboard import Keyboard
from experiments.station.screen import Screen
from experiments.station.shapes import Label, Rect, Typeface
from experiments.station.station import Station
from experiments.station.window import _frame_period
from experiments.tasks import find_task
from experiments.tasks.matrix.views import Draft
from experiments.tasks.matrix.widgets import Calculator
from experiments.tasks.urns.screens import PercentEntry

TYPEFACE, WORDS = Typeface.load(None), texts_for().words
BOX = Rect(100, 100, 300, 184)


@pytest.mark.parametrize(
    ("locale", "typed", "value"),
    [
        *(("en", typed, None) for typed in ("1,5", "12.5", "12.500", "0,500", "1/2", "1e3", "1 5", "5-", "1_0", "²")),
        ("en", " 4,000 ", 4000),
        ("en", "−7", -7),
        ("de", "4.000", 4000),
        ("de", "4,000", None),
        ("fr", "4\u202f000", 4000),
    ],
)
def test_a_number_is_taken_whole_or_not_at_all(locale, typed, value):
    entry = NumberEntry()
    entry.type(typed)
    assert entry.whole(locale) == value


@pytest.mark.parametrize(("typed", "value"), [("1/2", None), ("-5", None), ("0.7", None), ("50 %", 50)])
def test_so_is_a_belief(typed, value):
    entry = PercentEntry()
    entry.set(20)
    entry.type(typed)
    assert entry.value == value


@pytest.mark.parametrize(("typed", "weights"), [("1/3", None), ("-5", None), ("0,5", (0.5, 0, 0))])
def test_and_a_guess_in_the_calculator(typed, weights):
    assert Calculator(Draft(texts=(typed, "", ""))).typed == weights
    calculator = Calculator(Draft())
    calculator.draw(canvas := Canvas(TYPEFACE), texts_for(find_task("matrix")).words, ((1, 2, 3),) * 3, None, print)
    canvas.entry.type(typed)
    assert calculator.typed == weights


def test_a_ready_made_question_refuses_a_decimal_where_it_can_be_seen():
    display = ScriptedDisplay([("12.5",), "enter"])
    with pytest.raises(Stopped):
        asyncio.run(
            Station(display, {}, WORDS, TYPEFACE, None).respond(AskNumber(title="", text="", low=0, high=200), "")
        )
    labels = {shape.runs[0][0]: shape.colour for shape, _, _ in display.frames[-1] if isinstance(shape, Label)}
    assert (labels["12.5"], labels["Type a whole number from 0 to 200."]) == (theme.INK, theme.CAUTION)


def test_a_character_too_many_is_refused_and_one_that_replaces_is_not():
    entry = Entry(limit=3)
    entry.type("abcd")
    assert (entry.text, entry.refused) == ("abc", True)
    entry.edit("left", shift=True)
    entry.type("x")
    assert (entry.text, entry.refused) == ("abx", False)


@given(st.lists(st.sampled_from(["left", "right", "home", "end", "backspace", "delete", "a", "é", " "]), max_size=40))
def test_a_field_edits_as_two_stacks_around_a_cursor_do(keys):
    entry, before, after = Entry(), "", ""
    for key in keys:
        entry.type(key) if len(key) == 1 else entry.edit(key)
        before, after = {
            "left": (before[:-1], before[-1:] + after),
            "right": (before + after[:1], after[1:]),
            "home": ("", before + after),
            "end": (before + after, ""),
            "backspace": (before[:-1], after),
            "delete": (before, after[1:]),
        }.get(key, (before + key, after))
        assert (entry.text, entry.cursor) == (before + after, len(before))


def test_a_field_of_several_lines_shows_every_character_and_follows_clicks_and_arrows():
    entry = Entry("5 **3**  and " + "W" * 30 + " end", limit=400)

    def act(item):
        draw_field(canvas := Canvas(TYPEFACE), BOX, entry, size=18, rows=6)
        Hand(Screen(None, WORDS), 0).act(canvas, item)
        return [shape for shape, _, _ in canvas.shapes if isinstance(shape, Label)]

    lines = act(Input("click", 1, position=(BOX.x + 2, BOX.y + 50)))
    assert "".join(line.runs[0][0] for line in lines) == entry.text
    assert max(line.width for line in lines) < BOX.width
    assert entry.cursor == len(lines[0].runs[0][0]) > 0
    act(Input("key", 2, "up"))
    assert entry.cursor == 0


def test_a_double_click_neither_answers_a_new_screen_nor_confirms_on_its_own():
    clicks, screen, canvas = Clicks(), Screen(None, WORDS), Canvas(TYPEFACE)

    def answers(hand, time_s, x=200):
        screen.finished = False
        hand.act(canvas, clicks.at(time_s, (x, 200)))
        return screen.finished

    canvas.bind(BOX, screen.answering(1))
    assert answers(Hand(screen, 0), 1)
    second = Hand(screen, 1.05)
    assert [answers(second, time_s) for time_s in (1.15, 1.3, 1.6)] == [False, False, True]
    assert answers(Hand(screen, 1.65), 1.7, x=300)  # a quick hand that has moved
    canvas.bind(BOX, canvas.zones.pop)  # a button that gives way to its confirmation
    third = Hand(screen, 5)
    assert [answers(third, time_s) for time_s in (9, 9.15, 10)] == [False, False, True]


@pytest.mark.parametrize(
    ("scan_code", "name", "meant"),
    [(0x4F, "END", "1"), (0x50, "DOWN", "2"), (0x51, "PAGEDOWN", "3"), (0x14F, "END", ""), (0x02, "_1", "1")],
)
@pytest.mark.psychopy
def test_the_keypad_of_windows_gives_digits_without_num_lock(monkeypatch, scan_code, name, meant):
    monkeypatch.setattr("pyglet.options", __import__("pyglet").options | {"shadow_window": False})
    from pyglet.window import key

    heard = []
    handlers = dict.fromkeys((0x100, 0x104), lambda *_: keyboard.on_key_press(getattr(key, name), 0))
    keyboard = Keyboard(SimpleNamespace(_event_handlers=handlers), heard.append, "win32")
    handlers[0x100](0x100, 0, scan_code << 16 | 1)
    assert [item.digit for item in heard] == [meant]


@pytest.mark.parametrize(
    ("mode", "hertz"),
    [
        (SimpleNamespace(rate=297_000, info=SimpleNamespace(dotclock=297_000, htotal=2200, vtotal=1125)), 120),
        (SimpleNamespace(rate=0, info=SimpleNamespace(dotclock=0, htotal=0, vtotal=0)), 60),
        (SimpleNamespace(rate=144), 144),
        (None, 60),
    ],
)
def test_the_refresh_rate_is_not_the_dot_clock(mode, hertz):
    assert _frame_period(SimpleNamespace(screen=SimpleNamespace(get_mode=lambda: mode))) == pytest.approx(1 / hertz)
