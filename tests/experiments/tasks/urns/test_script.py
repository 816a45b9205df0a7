"""The urn task's draws, views, texts and screens."""

import asyncio
from collections import Counter
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import attend, events, rows, texts_for
from scipy.stats import binom, binomtest
from scripted import ScriptedDisplay, assert_no_text_overlaps_or_leaves_the_page

from experiments.errors import InputError
from experiments.session.players import Briefing
from experiments.session.views import Instructions
from experiments.station.shapes import Typeface
from experiments.station.station import Station
from experiments.tasks import find_task
from experiments.tasks.urns.rules import Urns
from experiments.tasks.urns.screens import CHOICES, CONFIRM, place_of
from experiments.tasks.urns.script import ChooseUrn, NewRound, PartStart, Round, StateBelief

URNS = find_task("urns")
TEXTS = texts_for(URNS)
ROUND = Round(
    experiment="belief",
    practice=False,
    number=200,
    rounds=200,
    urns=Urns(balls=20, marked_a=13, marked_b=7, cards=20, cards_a=7),
    draws=12,
    batches=5,
    seen=((True, False) * 6,),
)


def respond(view, inputs, texts=TEXTS):
    display = ScriptedDisplay(inputs)
    station = Station(display, URNS.screens(), texts.words, Typeface.load(None), None)
    station.brief(Briefing("S01", texts.words, texts.pages, lambda _: None))
    over_the_wire = type(view).model_validate_json(view.model_dump_json())
    answer = asyncio.run(station.respond(over_the_wire, "step")).answer
    assert_no_text_overlaps_or_leaves_the_page(display.frames)
    return view.accept(answer)


def test_urns_and_balls_follow_the_stated_chances_and_the_table_has_bayes_s_rule(cli):
    cli("simulate", "urns", "--subjects", 12, "--seed", 1, "--out", "s", "--no-analysis")
    table = pd.read_csv("s/choices.csv").query("practice == 0")
    table["marked"], table["drawn"] = table["draws"].str.count("M"), table["draws"].str.len()
    so_far = table.groupby(["subject", "experiment", "round"])[["marked", "drawn"]].cumsum()
    a, b = (binom.pmf(so_far["marked"], so_far["drawn"], table[f"marked_{urn}"] / table["balls"]) for urn in "ab")
    bayes = (table["prior"] * a / (table["prior"] * a + (1 - table["prior"]) * b)).to_numpy()
    assert table["bayes"].to_numpy() == pytest.approx(bayes, abs=2e-6)
    parts = table[["log_prior_odds", "log_lr", "log_lr_before"]].sum(axis=1)
    assert parts.to_numpy() == pytest.approx(np.log(bayes / (1 - bayes)), abs=1e-5)
    for prior, some in table.query("batch == 1").groupby("prior"):
        assert binomtest(int((some["urn"] == "A").sum()), len(some), prior).pvalue > 0.001
    for chance, some in table.groupby(table["marked_a"].where(table["urn"] == "A", table["marked_b"]) / table["balls"]):
        assert binomtest(some["marked"].sum(), some["drawn"].sum(), chance).pvalue > 0.001
    first = table.query("subject == 1 and batch == 1")
    assert set(Counter(first.query("experiment == 'choice'")["prior"]).values()) == {20}
    assert not first.query("experiment == 'belief'").duplicated(["prior", "marked_a"]).any()


def test_a_view_holds_neither_the_urn_nor_a_batch_to_come():
    attend("a", "s", task=URNS, design={"practice_rounds": 0, "choice": {"rounds": 2}, "belief": {"rounds": 2}})
    shown = [e.data["content"] for e in events("s", "shown") if "round" in e.data["content"]]
    assert [len(view["round"]["seen"]) for view in shown] == [0, 1] * 2 + [0, 1, 2, 3] * 2
    assert {key for view in shown for key in (*view, *view["round"])} == {
        *("round", "experiment", "practice", "number", "rounds", "urns", "draws", "batches", "seen")
    }
    latest = ["".join("UM"[ball] for ball in view["round"]["seen"][-1]) for view in shown if view["round"]["seen"]]
    assert latest == [row["draws"] for row in rows("s/choices.csv")]


@pytest.mark.parametrize(
    ("inputs", "answer"),
    [
        (["enter", CONFIRM, ("7",), ("3",), "enter"], 73),
        ([place_of(0), "left", "enter"], 0),
        ([place_of(99), "right", "right", CONFIRM], 100),
        ([place_of(37), ("4",), ("2",), "right", "enter"], 43),
        (["left", "left", "enter"], 49),
        ([("0.7",), "enter", *["backspace"] * 3, ("70",), "enter"], 70),
        ([("101",), "enter", "backspace", "enter"], 10),
    ],
)
def test_a_chance_is_typed_clicked_or_nudged_and_never_guessed(inputs, answer):
    assert respond(StateBelief(round=ROUND), inputs) == answer


@pytest.mark.parametrize("answer", [-1, 101, 0.7, "70", True, None])
def test_an_answer_off_the_grid_is_refused(answer):
    with pytest.raises(ValueError, match="validation error"):
        StateBelief(round=ROUND).accept(answer)


def test_a_second_press_on_the_button_that_draws_names_no_urn():
    known = ROUND.model_copy(update={"experiment": "choice", "batches": 1})
    assert respond(NewRound(round=known.model_copy(update={"seen": ()})), [CONFIRM]) is None
    assert respond(ChooseUrn(round=known), [CONFIRM, "enter", CHOICES["B"]]) == "B"
    assert respond(ChooseUrn(round=known), ["left"]) == "A"


@pytest.mark.parametrize(
    ("design", "said", "unsaid"),
    [
        ({}, ["60 rounds", "3 batches of 4 draws", "two parts", "$10.00"], ["fixed"]),
        ({"experiment": "choice", "choice": {"pay": "flat", "flat_fee": 3}}, ["fixed **$3.00"], ["offer", "$10"]),
        (
            {"experiment": "belief", "prize": Decimal(4), "belief": {"rounds": 1, "batches": 1, "marked": [9]}},
            ["is **1 round**", "9 black and 1 white", "$4.00"],
            ["batches", "Which urn", "urns change"],
        ),
    ],
)
def test_the_instructions_follow_the_design(design, said, unsaid):
    texts = texts_for(URNS, **design)
    text = " ".join(f"{page.title} {page.body}" for page in texts.pages)
    assert [phrase for phrase in (*said, *unsaid) if phrase in text] == said
    respond(Instructions(pages=texts.pages), [*["right"] * (len(texts.pages) - 1), "enter"], texts)
    for experiment in texts.design.experiments():
        respond(PartStart(experiment=experiment, practice=False, rounds=1, flat="fixed" in text), ["enter"], texts)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"choice": {"priors": [0, 3]}}, "from 1 to 5 of the 6 cards"),
        ({"choice": {"priors": [Decimal("0.5")]}}, "choice.priors.0 = 0.5"),
        ({"choice": {"marked_a": 6}}, "from 1 to 5 of its 6 balls"),
        ({"belief": {"marked": [3, 5]}}, "both urns would have 5"),
        ({"belief": {"marked": []}}, "at least 1 item"),
    ],
)
def test_a_design_that_cannot_work_is_explained(design, message):
    with pytest.raises(InputError, match=message):
        texts_for(URNS, **design)


@pytest.mark.window
def test_both_experiments_in_the_real_window(desk, cli):
    Path("design.toml").write_text("practice_rounds = 0\n[choice]\nrounds = 2\n[belief]\nrounds = 1")
    desk.start("run", "urns", "--subject", "S1", "--design", "design.toml", "--out", "s")

    def on(screen, *keys):
        desk.expect(screen)
        if keys:
            desk.key(*keys)

    on("ConfirmIdScreen", "Return")
    on("WelcomeScreen", "Return")
    on("Reader", *["Right"] * 5, "Return")
    for answer in ("4", "6", "1", "2", "3", "80"):
        on("QuizScreen", *answer, "Return")
    on("PartStartScreen", "Return")
    on("NewRoundScreen", "Return")
    on("ChoiceScreen", "Right")
    on("NewRoundScreen", "Return")
    on("ChoiceScreen")
    desk.click(CHOICES["A"])
    on("PartStartScreen", "Return")
    on("NewRoundScreen", "Return")
    on("BeliefScreen", "Return", "6", "5", "Return")
    on("BeliefScreen")
    desk.click(place_of(37))
    desk.key("Right")
    desk.click(CONFIRM)
    on("BeliefScreen", "1", "0", "0", "Return")
    on("FarewellScreen", "Escape")
    assert desk.wait() == 0
    assert [row["choice"] or row["belief"] for row in rows("s/choices.csv")] == ["B", "A", "0.65", "0.38", "1.0"]
    assert {row["correct"] for row in rows("s/quiz.csv")} == {"1"}
    assert rows("s/payments.csv")[0]["status"] == "complete"
    cli("verify", "s")
