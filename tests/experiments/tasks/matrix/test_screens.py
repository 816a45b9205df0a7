"""The screens of the 3x3 games: on a scripted display, and once in the real window."""

import asyncio
import time
from pathlib import Path

import pytest
from helpers import rows, texts_for
from scripted import ScriptedDisplay, assert_no_text_overlaps_or_leaves_the_page

from experiments.session.players import Briefing, Stopped
from experiments.station import theme
from experiments.station.shapes import Label, Typeface
from experiments.station.station import Station
from experiments.tasks.matrix import screens, widgets
from experiments.tasks.matrix.rules import MOST_GAMES, PAPER_GAMES
from experiments.tasks.matrix.task import TASK
from experiments.tasks.matrix.views import (
    Board,
    Calculate,
    Choose,
    Draft,
    End,
    Outcome,
    PeriodStart,
    Results,
    Screening,
    Visit,
)

TEXTS = texts_for(TASK)
TYPEFACE = Typeface.load(None)
PAYOFFS = PAPER_GAMES[0].payoffs


def board(**changes):
    plain = {"period": 1, "place": 0, "choices": (None,) * 15, "past": None, "hypothesis": None, "left_s": 900}
    return Board(**{"payoffs": PAYOFFS, "draft": Draft(), **plain, **changes})


def respond(view, inputs):
    display = ScriptedDisplay(inputs)
    station = Station(display, TASK.screens(), TEXTS.words, TYPEFACE, None)
    station.brief(Briefing("ann", TEXTS.words, TEXTS.pages, lambda note: None))
    reply = asyncio.run(station.respond(view, "step"))
    assert_no_text_overlaps_or_leaves_the_page(display.frames)
    shown = {"".join(text for text, _ in shape.runs) for shape, _, _ in display.frames[-1] if isinstance(shape, Label)}
    return reply.answer, shown


def test_what_is_typed_survives_a_choice_and_is_calculated_later():
    step, _ = respond(board(), [("1x2",), "tab", ("0,",), "b", ("b",)])
    assert step.deed == Choose(choice="B")
    step, _ = respond(board(draft=step.draft), [("5",), "enter"])
    assert step.deed == Calculate(hypothesis=(12, 0.5, 0))
    after = board(draft=step.draft, hypothesis=step.deed.hypothesis, left_s=61)
    _, shown = respond(after, ["right"])
    assert {"25.20", "40.20", "29.76", "0.960", "Time left 1:01"} <= shown
    step, shown = respond(after, [("7",), "left"])
    assert (step.deed, step.draft.texts, "25.20" in shown) == (Visit(place=14), ("7", "0,5", ""), False)


@pytest.mark.parametrize("typed", ["", "0", ".", "1.2.3"])
def test_the_calculator_takes_only_a_hypothesis(typed):
    with pytest.raises(Stopped):
        respond(board(), [(typed,), "enter"])


def test_finishing_takes_every_answer_and_two_presses_apart_and_f1_does_not_stop_the_clock():
    assert respond(board(left_s=1), ["f1", "f5", 0.6, "f5", 0.5])[0].deed == End(action="time-up")
    answered = board(choices=("A",) * 15)
    assert respond(answered, [screens.FINISH, screens.FINISH, "a", "c"])[0].deed == Choose(choice="C")
    assert respond(answered, ["f5", 0.6, "x", "f5"])[0].deed == End(action="finish")


def test_every_screen_fits_with_the_most_games():
    full = board(period=2, choices=("B",) * MOST_GAMES, past=(199, 0, 12))
    assert respond(full, [("100000",), screens.tile(39, MOST_GAMES)])[0].deed == Visit(place=39)
    respond(PeriodStart(period=2, periods=2, games=40, seconds=90, others=21, programs=1), ["enter"])
    question = Screening(payoffs=PAYOFFS, others=(1, 2, 7), passed=0, needed=2, after_mistake=True)
    assert respond(question, ["f5", ("1",), "enter", "c", "f5"])[0] == "C"
    outcomes = (Outcome(choice=None, others=(100, 100, 100), tokens=100),) * MOST_GAMES
    respond(Results(period=1, periods=2, time_ran_out=True, outcomes=outcomes), ["enter", 1.05, "x", "enter"])


@pytest.mark.window
def test_the_real_window_with_the_calculator_a_revision_and_time_running_out(desk, cli):
    Path("design.toml").write_text("quiz = false\ntraining_s = 0\nperiod_s = 12")
    desk.start("run", "matrix", "--subject", "ann", "--design", "design.toml", "--out", "s", "--tracker", "mouse")
    for screen in ("ConfirmIdScreen", "WelcomeScreen"):
        desk.expect(screen)
        desk.key("Return")
    desk.expect("Reader")
    desk.key(*["Right"] * 8, "Return")
    desk.reach("PeriodStartScreen")
    desk.key("Return")

    def then(act, *arguments):
        desk.expect("BoardScreen")
        act(*arguments)

    then(desk.type, "6\t3")
    desk.click(widgets.FIELDS[2])
    desk.key("1", "Return")
    then(desk.click, widgets.CELLS["A", "C"])
    then(desk.key, "Right")
    then(desk.key, "c")
    then(desk.click, screens.tile(0, 15))
    then(desk.click, widgets.CELLS["B", "B"])
    desk.expect("BoardScreen")
    highlighted = [desk.colour_at(rect.right - 12, rect.y + 16) == theme.ACCENT for rect in widgets.ROWS.values()]
    assert highlighted == [False, True, False]
    desk.reach("ResultsScreen")
    time.sleep(1.3)
    desk.key("Return")
    desk.reach("FarewellScreen")
    desk.kill()

    actions, choices = ([r for r in rows(f"s/{name}.csv") if r["subject"] == "ann"] for name in ("actions", "choices"))
    assert [f"{row['action']} {row['game']}" for row in actions] == [
        "visit 1", "hypothesis 1", "choice 1", "visit 2", "choice 2", "visit 1", "revision 1", "time-up 1"
    ]  # fmt: skip
    assert [row["choice"] for row in choices] == ["B", "C", *[""] * 13]
    assert [choices[0][column] for column in ("belief_a", "best_response", "revisions")] == ["0.6", "1", "1"]
    assert (actions[2]["best_response"], float(actions[-1]["at_s"])) == ("0", 12)
    assert float(actions[-1]["dwell_bb_s"]) == pytest.approx(float(actions[-1]["rt_s"]), abs=0.3)
    cli("verify", "s")
