"""A time limit at a station. Its clock is the test's, and moves only in waits."""

import pytest
import scripted
from seated import Sitting, sees

from experiments.session.clocks import Limit, noted_s
from experiments.session.players import Stopped
from experiments.session.views import Page
from experiments.station import station
from experiments.station.display import Input
from typelab.tasks import AskNumber, Say

ASK = AskNumber(title="T", text="?", low=0, high=9)
MINUTE = Limit(seconds=60, whole_s=60)


class Time:
    now = 100.0

    def perf_counter(self):
        return self.now

    time = perf_counter

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def sitting(monkeypatch):
    time = Time()
    for module in (station, scripted):
        monkeypatch.setattr(module, "time", time)
    return Sitting(pages=(Page(title="Rules", body="Text."),))


def test_the_clock_shows_and_stands_while_the_subject_cannot_see_the_screen(sitting):
    inputs = [sees("Time left 1:00"), 10.0, "escape", 500.0, "enter", sees("0:50"), "f1", sees("0:50"), 5.0]
    inputs += [Input("away", 0), 500.0, Input("back", 0), "enter", sees("0:45"), ("3",), 1.0, "enter"]
    reply = sitting.reply(ASK, inputs, MINUTE)
    assert (reply.answer, reply.rt_s, reply.ran_out, reply.interrupted) == (3, 16, False, True)


def test_what_is_typed_but_not_confirmed_is_no_answer_and_late_keys_reach_no_screen(sitting):
    reply = sitting.reply(ASK, [("3",), 59.9, sees("0:01"), 0.1, sees("Time is up"), "enter", 2.0], MINUTE)
    assert (reply.answer, reply.rt_s, reply.ran_out) == (None, None, True)
    assert not sitting.display.inputs


def test_a_text_just_ends(sitting):
    assert sitting.reply(Say(title="T", text="."), [60.0], MINUTE).ran_out
    assert "Time is up" not in sitting.texts()


def test_a_stopped_screen_goes_on_with_the_time_that_it_had_left(sitting):
    with pytest.raises(Stopped):
        sitting.reply(ASK, [20.0, 1.5], MINUTE)
    assert noted_s("a|1|7", sitting.notes) == 21.5
    reply = sitting.reply(ASK, [sees("0:39"), ("3",), 2.0, "enter"], MINUTE.model_copy(update={"used_s": 21.5}))
    assert reply.rt_s == 23.5
