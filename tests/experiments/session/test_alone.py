"""What must survive at a single PC, for every task."""

import asyncio
import gc
import os
import signal
import tracemalloc
from decimal import Decimal
from functools import cache
from html import escape
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT, Person, attend, carry_on, events, play, rows, texts_for
from scripted import ScriptedDisplay

import typelab
from devices.gaze.errors import GazeError
from devices.gaze.mouse import MouseTracker
from experiments.errors import InputError
from experiments.session import booking
from experiments.session.admission import admit, open_session
from experiments.session.journal import Journal
from experiments.session.outputs import write_outputs
from experiments.session.players import Aborted, Stopped
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.study import Study
from experiments.session.views import CannotSave
from experiments.station.display import Input
from experiments.station.rehearsal import screens_of
from experiments.station.shapes import Typeface
from experiments.station.station import Station
from experiments.tasks import TASKS, find_task

SUBJECT = '=SUM(A1),"Zoë";<script>$_$'
BRIEFER = {
    "investment": {"days": 1},
    "bandit": {"timing": {"fixation_s": 0.01, "fixation_limit_s": 0.02}},
    "matrix": {"periods": 1, "training_s": 0},
}
WATCHED = ("investment", "bandit", "dilemma", "matrix")  # the others mark no areas for gaze
every_task = pytest.mark.parametrize("name", TASKS)


def design(name):
    return SHORT[name] | BRIEFER.get(name, {})


def sit(name, folder="s", **person):
    return attend(SUBJECT, folder, study=f"{folder}-study", task=find_task(name), design=design(name), **person)


def opened(name):
    task, study = find_task(name), Study(Path("s-study"))
    return open_session(task, study, admit(task, study, SUBJECT, texts_for(task, **design(name)), True), Path("s"), 1)


def answers(folder):
    return [event.data["answer"] for event in events(folder, "answered") if event.subject == SUBJECT]


def outcome(folder):
    return answers(folder), rows(Path(folder) / "payments.csv")


@pytest.fixture(autouse=True)
def _one_payment_secret(monkeypatch):
    monkeypatch.setattr(booking, "secrets", SimpleNamespace(token_hex=lambda size: "5e" * size))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return cache(lambda name: sit(name, tmp_path_factory.mktemp(name) / "whole"))


@pytest.fixture
def whole(undisturbed, name):
    return undisturbed(name)


@every_task
def test_each_stop_resumes_at_its_screen_with_all_earlier_answers_on_the_disk(cli, name, whole):
    seen, stops, every = [], [], len(answers(whole)) // 5

    def stop_now_and_then(view):
        if stops and stops[-1] == len(seen) - 1 and len(answers("s")) < len(seen):
            assert view == seen[-1]
            return
        assert len(answers("s")) == len(seen)
        seen.append(view)
        if len(seen) % every == 0:
            stops.append(len(seen) - 1)
            raise Stopped

    sit(name, meddle=stop_now_and_then)
    while not events("s", "closed"):
        carry_on("s", task=find_task(name), meddle=stop_now_and_then)
    assert outcome("s") == outcome(whole)
    own = [event.data["how"] for event in events("s", "answered") if event.subject == SUBJECT]
    assert [place for place, how in enumerate(own) if how["interrupted"]] == stops
    assert len(stops) >= 5
    cli("verify", "s")


@every_task
def test_the_disk_fills_again_and_again_and_a_table_is_open_in_excel(cli, name, whole, monkeypatch, caplog):
    journal, reasons = opened(name), []

    def fill_or_free(view):
        full = isinstance(view, CannotSave)
        reasons.extend([view.reason] if full else [])
        journal._db.execute(f"PRAGMA max_page_count = {10**6 if full else 1}")  # SQLite's own "disk is full"
        return "retry" if full else None

    move = Path.replace

    def locked(source, target):
        if target.name == "choices.csv":
            raise PermissionError(13, "in use")
        return move(source, target)

    with monkeypatch.context() as excel:
        excel.setattr(Path, "replace", locked)
        play(journal, find_task(name), meddle=fill_or_free)
    assert len(reasons) > 2
    assert all("full" in reason for reason in reasons)
    assert outcome("s") == outcome(whole)
    assert "Use choices (2).csv" in caplog.text
    cli("pay", "s")
    assert rows("s/choices (2).csv") == rows("s/choices.csv")
    cli("verify", "s")


@every_task
def test_a_used_id_is_refused_in_any_case(cli, name, whole):
    refusal = cli("run", name, "--subject", f" {SUBJECT.lower()}", "--study", f"{whole}-study", status=2)
    assert "already taken part" in refusal


@every_task
def test_an_abort_has_the_same_columns_and_pays_for_what_was_done(cli, name, whole):
    last_stake = [event.id for event in events(whole, "stake") if event.subject == SUBJECT][-1]
    before = sum(event.subject == SUBJECT and event.id < last_stake for event in events(whole, "answered"))
    shown = count(1)

    def leave_before_the_last_paid_decision(view):
        if next(shown) == before:
            raise Aborted("unwell")

    sit(name, meddle=leave_before_the_last_paid_decision)
    assert answers("s")[: before - 1] == answers(whole)[: before - 1]
    for table in whole.glob("*.csv"):
        assert (Path("s") / table.name).read_text("utf-8").split("\n")[0] == table.read_text("utf-8").split("\n")[0]
    with Journal.open(Path("s")) as journal:
        (payment,) = Record(journal).payments()
    assert (payment.status, payment.draws_pending) == ("aborted", False)
    assert bool(payment.account.earnings) == (name != "matrix")  # whose games pay only when their period is over
    assert Decimal(rows("s/payments.csv")[0]["total"]) >= max(0, payment.show_up + payment.earned)
    cli("verify", "s")


@every_task
def test_an_id_stays_text_in_tables_pages_and_a_german_excel(cli, name, whole):
    for table in ("choices", "payments", "subjects"):
        assert f"'{SUBJECT}" in {row["subject"] for row in rows(whole / f"{table}.csv")}
    for page in ("receipts.html", "payment-sheet.html"):
        text = (whole / page).read_text("utf-8")
        assert escape("<script>$_$") in text
        assert "<script>$_$" not in text
    cli("export", whole, "--out", "german", "--decimal", ",", "--ids", "keep")
    cli("export", whole, "--out", "english", "--ids", "keep")
    in_excel = pd.read_csv("german/choices.csv", sep=";", decimal=",")
    pd.testing.assert_frame_equal(in_excel, pd.read_csv("english/choices.csv"))
    in_excel.to_csv("saved.csv", sep=";", decimal=",", encoding="cp1252", index=False, lineterminator="\r\n")
    saved = typelab.read_table("saved.csv")
    pd.testing.assert_frame_equal(saved, typelab.read_table("english/choices.csv"))
    assert SUBJECT in set(saved["subject"])


@pytest.mark.parametrize("name", ["bandit", "matrix", "target", "urns"])  # the others' reports have their own test
def test_an_id_stays_text_in_the_report(cli, name, whole):
    cli("analyze", whole, "--out", "out")
    assert "<script>$_$" not in Path("out/report.html").read_text("utf-8")
    assert escape("<script>$_$") in Path("out/report.html").read_text("utf-8")


def showings(name, folder):
    with Journal.open(folder) as journal:
        return list(screens_of(Runner(find_task(name), Record(journal))))


class Impatient(ScriptedDisplay):
    """Every key is down before a screen appears, and like the window this forgets them when told `fresh`."""

    def __init__(self):
        super().__init__([])
        self.early = []

    def show(self, shapes, *, fresh):
        self.early = [] if fresh else self.early
        return super().show([], fresh=fresh)

    def poll(self):
        early, self.early = self.early, []
        return [Input("key", 0, key) for key in early] or super().poll()


def glance_at_each(name, screens, display):
    """Closing the window raises Stopped, so a screen that returns has taken an early key for its answer."""
    station = Station(display, find_task(name).screens(), screens[0][1].words, Typeface.load(None), None)
    for screen, briefing in screens:
        station.brief(briefing)
        display.early = ["enter", "space", "left", "right", "1", "2", "a", "f5", "enter"]
        with pytest.raises(Stopped):
            asyncio.run(station.respond(screen.view, "s|1|1"))
    return station


@every_task
def test_no_screen_takes_an_earlier_key_or_keeps_memory(name, whole):
    screens, display = showings(name, whole), Impatient()
    glance_at_each(name, screens, display)
    display.frames.clear()
    tracemalloc.start()
    try:
        _station = glance_at_each(name, screens, display)
        gc.collect()
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(display.frames) >= len(screens) > 5
    assert kept < 50_000


class Stare(MouseTracker):
    """Looks at the middle of the first area that the station tells it of, and fails from the fourth such screen on."""

    def __init__(self):
        self.point, self.looked_at = (0, 0), []
        super().__init__(lambda: self.point)

    def onset(self, screen, at_s, areas):
        if areas:
            self.looked_at.append(next(iter(areas.items())))
            self.point = self._last = self.looked_at[-1][1].centre

    def samples(self):
        if len(self.looked_at) > 3:
            raise GazeError("The cable is out.")
        return super().samples()


class Watched(Person):
    """Answers at the task's own screens, wherever they are watched."""

    def __init__(self, runner, display, tracker):
        super().__init__(runner)
        screens = {view: self._answering(screen) for view, screen in runner.task.screens().items()}
        self._screens, self._words = screens, runner.texts.words
        self._station = Station(display, screens, self._words, Typeface.load(None), None, tracker)
        self.rectangles = []

    def _answering(self, screen):
        def tick(shown, elapsed_s):
            if elapsed_s > 0.01:
                shown.answering(self._answer)()

        return type(screen.__name__, (screen,), {"tick": tick, "draw": lambda shown, canvas: None})

    def brief(self, briefing):
        super().brief(briefing)
        self._station.brief(briefing)

    async def respond(self, view, step):
        reply = await super().respond(view, step)
        watch = self._screens[type(view)](view, self._words).watch() if type(view) in self._screens else None
        if not (watch and watch.areas):
            return reply
        self._answer = reply.answer
        self.rectangles.append(next(iter(watch.areas.values())))
        return await self._station.respond(view, step)


@pytest.mark.parametrize("name", WATCHED)
def test_gaze_follows_the_page_on_a_hidpi_screen_and_is_marked_missing_when_the_tracker_fails(cli, name, whole):
    display, tracker = ScriptedDisplay([lambda: False]), Stare()
    display.size = 2560, 1600  # the page is doubled, with 80 pixels above it
    with opened(name) as journal:
        runner = Runner(find_task(name), Record(journal))
        asyncio.run(runner.run(person := Watched(runner, display, tracker)))
        write_outputs(runner.record)
    assert outcome("s") == outcome(whole)
    gazes = [
        event.data["gaze"] for event in events("s", "answered") if event.subject == SUBJECT and "gaze" in event.data
    ]
    assert [gaze["lost"] for gaze in gazes] == [False] * 3 + [True] * (len(person.rectangles) - 3)
    assert {gaze["valid"] for gaze in gazes[3:]} == {0}
    for gaze, rect, (area, pixels) in zip(gazes[:3], person.rectangles, tracker.looked_at, strict=False):
        assert np.allclose(pixels, 2 * np.array(rect) + [0, 80, 0, 0])
        assert [name for name, seconds in gaze["dwell_s"].items() if seconds] == [area]
    assert sum("tracker lost" in event.data["what"] for event in events("s", "note")) == 1
    cli("verify", "s")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process.*multi-threaded")
@pytest.mark.parametrize("moment", ["os.fsync", "experiments.session.journal.Journal.commit"])
def test_a_kill_during_check_in_uses_up_no_id(monkeypatch, moment):
    if (child := os.fork()) == 0:
        try:
            monkeypatch.setattr(moment, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
            opened("urns")
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    assert rows(sit("urns") / "payments.csv")[0]["status"] == "complete"


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_check_in_that_is_still_under_way_keeps_its_id(monkeypatch, hard_links):
    def refuse(*_):
        raise PermissionError(1, "not on this drive")

    if not hard_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    study = Study(Path("study"))

    def begin(journal):
        study.register("a", 1, "lab-1", Path("s"))
        assert len(study.sessions_of("a")) == 1
        with pytest.raises(InputError, match="just checked in elsewhere"):
            study.register("a", 1, "lab-2", Path("t"))

    Journal.create(Path("s"), {"session": "lab-1"}, begin).close()
    assert [file.name for file in Path("study/register").iterdir()] == ["a-day1.json"]
