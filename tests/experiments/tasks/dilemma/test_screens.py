"""The dilemma's screens, without a window."""

import asyncio

import pytest
from helpers import texts_for
from scripted import ScriptedDisplay, assert_no_text_overlaps_or_leaves_the_page

from experiments.session.players import Stopped
from experiments.station.shapes import Label, Typeface
from experiments.station.station import Station
from experiments.tasks import find_task
from experiments.tasks.dilemma.rules import Rules
from experiments.tasks.dilemma.script import Board, ChooseMove, Played

DILEMMA = find_task("dilemma")
HISTORY = (*(Played(supergame=n, own="cdcdc", other="ddccd") for n in range(1, 13)), Played(supergame=13))
VIEW = ChooseMove(board=Board(rules=Rules(), supergames=20, history=HISTORY, program=True))


def respond(display):
    station = Station(display, DILEMMA.screens(), texts_for(DILEMMA).words, Typeface.load(None), None)
    return asyncio.run(station.respond(VIEW, "1")).answer


def test_a_move_needs_a_choice_and_then_its_confirmation():
    assert respond(ScriptedDisplay(["enter", "1", "2", "enter"])) == "d"
    with pytest.raises(Stopped):
        respond(ScriptedDisplay(["enter", "1"]))


def test_rows_take_their_letters_as_in_the_matrix_games():
    display = ScriptedDisplay(["a", "b", "enter"])
    assert respond(display) == "d"
    assert "Click, or press B" in [shape.runs[0][0] for shape, _, _ in display.frames[0] if isinstance(shape, Label)]


def test_the_history_scrolls_back_to_the_first_round_and_no_further():
    display = ScriptedDisplay([*["up"] * 9, "wheeldown", "1", "enter"])
    respond(display)

    def top_line(frame):
        return [s.runs[0][0] for s, x, y in frame if isinstance(s, Label) and x > 824 and 152 < y < 165]

    assert top_line(display.frames[0]) == ["9", "5", "A", "B", "0"]
    assert top_line(display.frames[-3]) == ["1", "1", "A", "B", "0"]
    assert top_line(display.frames[-1]) == ["1", "3", "A", "A", "90"]
    assert_no_text_overlaps_or_leaves_the_page(display.frames)
