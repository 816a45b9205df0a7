import pytest
from helpers import texts_for

from experiments.station.canvas import Canvas
from experiments.station.shapes import Label, Typeface
from experiments.tasks import find_task
from experiments.tasks.bandit.screens import OutcomeScreen
from experiments.tasks.bandit.script import Outcome


@pytest.mark.parametrize(("reward", "sevens"), [("0.25", 3), ("-0.25", 0)])
def test_only_a_win_shows_sevens(reward, sevens):
    view = Outcome(choice="blue", side="left", reward=reward, reversal=0.3, outcome_s=1, reminder_s=1)
    OutcomeScreen(view, texts_for(find_task("bandit")).words).draw(canvas := Canvas(Typeface.load(None)))
    assert [shape.runs[0][0] for shape, _, _ in canvas.shapes if isinstance(shape, Label)].count("7") == sevens
