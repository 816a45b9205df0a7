"""Sessions of the 3x3 games without a window: pay, the clock, leavers and the report."""

import hmac
import json
import time
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import Person, attend, carry_on, events, pool_of, rows

from analysis.study.reports import stages
from analysis.tasks.matrix import standard
from devices.gaze.samples import Area, summarise
from experiments.session.journal import Journal
from experiments.session.players import Aborted, Stopped
from experiments.session.record import Record
from experiments.tasks.matrix.rows import CELLS
from experiments.tasks.matrix.rules import PAPER_GAMES, MatrixDesign, lottery, tokens
from experiments.tasks.matrix.task import TASK
from experiments.tasks.matrix.views import Board, Calculate, Choose, End, PeriodStart, Screening, Step, Visit

BRIEF = {"quiz": False, "training_s": 0.0}


def simulate(cli, subjects, *flags, design=""):
    Path("design.toml").write_text(design)
    cli(
        "simulate",
        "matrix",
        "--subjects",
        subjects,
        "--seed",
        5,
        "--out",
        "s",
        "--design",
        "design.toml",
        "--no-analysis",
        *flags,
    )


def header():
    with Journal.open(Path("s")) as journal:
        return Record(journal).header


def doing(*deeds, seen=None):
    """A `meddle` that takes these steps on the board. An exception among them is raised."""
    waiting = list(deeds)

    def meddle(view):
        if not isinstance(view, Board):
            return None
        if seen is not None:
            seen.append(view)
        if isinstance(deed := waiting.pop(0), Exception):
            raise deed
        return Step(deed=deed)

    return meddle


def own(table):
    return [row for row in rows(f"s/{table}.csv") if row["subject"] == "ann"]


def first_stage():
    return next(stages(pool_of("s"), 0))


@pytest.mark.parametrize("draws", ["committed", "dice"])
def test_a_room_of_22_is_paid_as_a_separate_calculation_says(cli, draws):
    """Once through the server, and once simulated with dice and with seats that answer nothing."""
    if draws == "committed":
        cli("serve", "matrix", "--seats", 22, "--bots", 22, "--port", 0, "--seed", 5, "--out", "s", "--no-analysis")
    else:
        mix = "level-0=2,level-1=2,nash=2,worldly=3,maximax=2,absent=2"
        simulate(cli, 22, "--population", mix, design='training_s = 0\n[payment]\ndraws = "dice"')
    chosen = defaultdict(dict)
    for row in rows("s/choices.csv"):
        if row["choice"]:
            chosen[int(row["game"])][row["subject"]] = "ABC".index(row["choice"])
    assert len(chosen[1]) in (range(16, 22) if draws == "dice" else [22])

    made, secret = defaultdict(list), header().secret.encode()
    for draw in events("s", "draw"):
        sealed = int.from_bytes(hmac.digest(secret, draw.data["key"].encode(), "sha256")) % 1000
        made[draw.subject].append(Fraction(int(draw.data["dice"][0]) if draws == "dice" else sealed, 10))
    payments = rows("s/payments.csv")
    for payment in payments:
        me, wins = payment["subject"], 0
        assert len(made[me]) == (15 if me in chosen[1] else 0)
        for game, draw in enumerate(made[me], 1):
            row = PAPER_GAMES[game - 1].payoffs[chosen[game][me]]
            earned = [int(row[column]) for other, column in chosen[game].items() if other != me]
            wins += draw < Fraction(sum(earned), len(earned))
        assert Decimal(payment["total"]) == 5 + 2 * wins
    assert len(payments) == 22
    cli("verify", "s")


def test_a_draw_wins_exactly_when_it_is_below_the_tokens():
    for earned in (Fraction(0), Fraction(1, 21), Fraction(43), Fraction(130, 3), Fraction(100)):
        assert lottery(earned).tickets == sum(Fraction(draw, 10) < earned for draw in range(1000))
    assert tokens((10, 20, 60), (0, 0, 0)) == 30


def test_a_resumed_subject_has_their_choices_and_the_time_that_was_left(cli):
    before = [Calculate(hypothesis=(1, 0, 0)), Choose(choice="B"), Calculate(hypothesis=(0, 0, 5)), Visit(place=3)]
    attend("ann", "s", task=TASK, design=BRIEF, meddle=doing(*before, Stopped()))
    seen = []
    after = [Choose(choice="A"), Choose(choice="C"), Visit(place=0), End(action="time-up")]
    carry_on("s", task=TASK, meddle=doing(*after, seen=seen))
    assert (seen[0].left_s, seen[0].place, seen[0].choices[0], seen[-1].hypothesis) == (898, 3, "B", (0, 0, 5))

    columns = ("choice", "at_s", "time_s", "visits", "hypotheses", "revisions", "belief_a", "best_response")
    games = [[row[column] for column in columns] for row in own("choices")]
    assert games[0] == ["B", "1.0", "2.5", "2", "2", "0", "1.0", "1"]  # judged by the hypothesis before the choice
    assert games[3] == ["C", "3.0", "1.5", "1", "0", "1", "", ""]
    assert games[1] == ["", "", "0.0", "0", "0", "0", "", ""]
    assert len([event for event in events("s", "stake") if event.subject == "ann"]) == 2
    cli("verify", "s")
    assert any("Nobody chose in game(s) 2, 3, 5" in warning for warning in first_stage().results[0].warnings)


def test_gaze_that_is_lost_or_lacks_cells_is_missing_and_the_choices_stand(cli, monkeypatch):
    areas = {cell: Area(10 * place, 0, 10, 10) for place, cell in enumerate(CELLS)}
    on_ab = np.array([[tick / 100, 15, 5] for tick in range(50)])
    looks = iter([(areas, False), (areas, True), ({"aa": areas["aa"]}, False), ({}, False), ({}, True)])
    respond = Person.respond

    async def watched(person, view, step):
        reply = await respond(person, view, step)
        if not isinstance(view, Board):
            return reply
        measured, lost = next(looks)
        return replace(reply, gaze=summarise("mouse", on_ab, 0, 0.5, measured, fixated=None, lost=lost))

    monkeypatch.setattr(Person, "respond", watched)
    deeds = [*(Choose(choice=move) for move in "ABAC"), End(action="time-up")]
    attend("ann", "s", task=TASK, design=BRIEF, meddle=doing(*deeds))
    measured = [(row["gaze_valid"], row["dwell_aa_s"], row["dwell_ab_s"]) for row in own("actions")[1:]]
    assert measured == [("1.0", "0.0", "0.5"), *[("", "", "")] * 4]
    assert own("choices")[0]["choice"] == "C"
    cli("verify", "s")


def test_an_aborted_period_keeps_its_choices_for_the_report_and_pays_the_fee():
    deeds = [Choose(choice="B"), Choose(choice="A"), Visit(place=1), Choose(choice="B"), Aborted("ill")]
    attend("ann", "s", task=TASK, design=BRIEF, meddle=doing(*deeds))
    assert [row["action"] for row in own("actions")] == ["visit", "choice", "revision", "visit", "choice"]
    assert [(row["status"], row["total"]) for row in own("payments")] == [("aborted", "5.00")]
    (result,) = first_stage().results
    assert (result.n_subjects, result.checks["choices"]["chosen"].tolist()) == (1, [1, 0, 0, 0, 1, 0])


def test_a_session_without_a_choice_has_a_report():
    attend("ann", "s", task=TASK, design=BRIEF, meddle=doing(Aborted("ill")))
    assert "nothing to classify" in first_stage().report.headline


def test_the_screening_needs_two_right_answers_in_a_row_and_programs_are_disclosed():
    answers, starts = iter("ABBA"), []

    def meddle(view):
        if isinstance(view, PeriodStart):
            starts.append((view.period, view.others, view.programs))
        return next(answers) if isinstance(view, Screening) else None

    attend("ann", "s", task=TASK, meddle=meddle)
    assert [row["correct"] for row in own("quiz") if row["question"] == "screening"] == ["1", "0", "1", "1"]
    assert starts == [(0, 0, 0), (1, 14, 14)]


def test_a_second_period_of_own_games_shows_the_others_first_choices(cli):
    Path("games.csv").write_text("game,row,A,B,C\n$x$,A,9,0,50\n$x$,B,50,9,0\n$x$,C,0,50,9\n")
    simulate(cli, 5, design='games = "games.csv"\nperiods = 2')
    Path("games.csv").unlink()
    first = {row["subject"]: row["choice"] for row in rows("s/choices.csv") if row["period"] == "1"}
    boards = [(e.subject, e.data["content"]) for e in events("s", "shown") if e.data["view"] == "Board"]
    assert {board["period"] for _, board in boards} == {0, 1, 2}
    for me, board in boards:
        others = [choice for subject, choice in first.items() if subject != me]
        assert board["past"] == ([others.count(move) for move in "ABC"] if board["period"] == 2 else None)
    assert len(events("s", "draw")) == 10
    cli("verify", "s")
    assert "Against the published types" in cli("analyze", "s")
    assert "No --games" not in cli("fit", "level-k", "s/choices.csv")


def test_the_report_classifies_a_room_and_then_adds_its_bootstraps(cli, monkeypatch):
    monkeypatch.setattr(standard, "REPLICATES", 3)
    monkeypatch.setattr(standard, "DEFAULT_STARTS", 64)
    standard.warm()
    simulate(cli, 24, "--population", "level-1,level-2,maximax", design="training_s = 0\nquiz = false")
    assert "The 24 subjects are" in cli("analyze", "s")
    result = json.loads(Path("s/fits/level-k.json").read_text(encoding="utf-8"))
    bots = {booking.subject: booking.bot for booking in header().bookings}
    assert sum(row["type"] == bots[row["subject"]] for row in result["checks"]["subjects"]) >= 20
    assert result["fits"][0]["diagnostics"]["replicates"] == 3
    first = first_stage()
    assert (first.results[0].best.diagnostics["replicates"], len(first.results[0].checks["out_of_sample"])) == (0, 9)
    page = first.report.to_html()
    assert all(f"{kind} {n})" in page for kind, numbers in (("Table", "123"), ("Figure", "134")) for n in numbers)

    live = standard.glance(pd.read_csv("s/choices.csv"), MatrixDesign())
    assert sum(kind == bots[subject] for subject, kind in live.membership.idxmax(axis=1).items()) >= 20
    assert standard.glance(pd.read_csv("s/choices.csv")[:1], MatrixDesign()).membership.shape == (1, 6)


def test_time_that_passed_while_the_clock_stood_is_reported(monkeypatch):
    now = [time.time()]
    monkeypatch.setattr("helpers.time", SimpleNamespace(time=lambda: now[0]))
    attend("ann", "s", task=TASK, design=BRIEF, meddle=doing(Choose(choice="B"), Stopped()))
    now[0] += 120.5
    carry_on("s", task=TASK, meddle=doing(End(action="time-up")))
    assert any("more time: ann (120 s)" in warning for warning in first_stage().results[0].warnings)
