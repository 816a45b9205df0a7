"""The dilemma with moves that the computer sometimes reverses."""

import asyncio

import pytest
from helpers import ROOT, events, pool_of, texts_for
from scripted import ScriptedDisplay, assert_no_text_overlaps_or_leaves_the_page

import typelab
from analysis.report.methods import methods
from experiments.station.shapes import Label, Typeface
from experiments.station.station import Station
from experiments.tasks import find_task
from experiments.tasks.dilemma.rules import Rules
from experiments.tasks.dilemma.script import Board, ChooseMove, Played

DILEMMA = find_task("dilemma")
METHODS = ROOT / "analysis" / "tasks" / "dilemma" / "methods.txt"


def test_points_follow_the_realised_moves_and_the_partner_never_hears_the_chosen_one(cli, tmp_path):
    design = {"noise": 0.25, "supergames": 8, "lengths": [8] * 8, "paid_supergames": 8}
    study = typelab.simulate("dilemma", 8, seed=1, design=design, population={"tft": 1}, out=tmp_path / "s")
    rows = study.choices
    assert (rows["choice"] != rows["realised"]).mean() == pytest.approx(0.25, abs=0.05)
    pairs = rows.merge(rows, left_on=["partner", "supergame", "round"], right_on=["subject", "supergame", "round"])
    assert (pairs["other_choice_x"] == pairs["realised_y"]).all()
    assert (pairs["other_points_x"] == pairs["points_y"]).all()
    assert rows["points"].tolist() == list(map(Rules().points, rows["realised"], rows["other_choice"]))
    assert study.payments["total"].sum() == pytest.approx(80 + rows["points"].sum() / 100)
    cli("verify", tmp_path / "s")
    fit = typelab.fit("sfem", rows, bootstrap=0).best
    assert (fit.types[3].share, fit.parameters["estimate"]["tremble"]) == pytest.approx((1, 0.05), abs=0.025)


def test_without_noise_nothing_of_it_is_stored(tmp_path):
    study = typelab.simulate("dilemma", 2, seed=1, design={"supergames": 2}, out=tmp_path / "s")
    assert "realised" not in study.choices
    assert "meant" not in str(events(tmp_path / "s", "shown"))


@pytest.mark.parametrize(("language", "told"), [("en", "changed your A to B"), ("de", "Ihr A in B geändert")])
def test_a_subject_is_told_the_chance_and_their_own_reversals(language, told):
    texts = texts_for(DILEMMA, language=language, noise=0.0625)
    assert any("6.25" in page.body.replace(",", ".") for page in texts.pages)
    assert len(texts.questions) == len(texts_for(DILEMMA, language=language).questions) + 2
    history = (Played(supergame=1, own="cd", other="dc", meant="cc"),)
    view, display = (
        ChooseMove(board=Board(rules=Rules(), supergames=2, history=history, program=True)),
        ScriptedDisplay(["1", "enter"]),
    )
    asyncio.run(Station(display, DILEMMA.screens(), texts.words, Typeface.load(None), None).respond(view, "1"))
    shown = ["".join(run[0] for run in shape.runs) for shape, *_ in display.frames[0] if isinstance(shape, Label)]
    assert told in " ".join(shown)
    assert (shown.count("B*"), shown.count("A*")) == (1, 0)
    assert_no_text_overlaps_or_leaves_the_page(display.frames)


@pytest.mark.parametrize("noise", [-0.1, 0.5, 1 / 3])
def test_a_chance_that_makes_no_sense_or_cannot_be_stated_is_refused(noise):
    with pytest.raises(typelab.InputError, match="noise"):
        typelab.simulate("dilemma", 2, design={"noise": noise})


def test_a_lab_s_own_pages_must_tell_of_the_noise(tmp_path):
    (folder := tmp_path / "texts" / "en" / "dilemma").mkdir(parents=True)
    (folder / "pages.txt").write_text("# The game\n\nChoose A or B.\n")
    assert texts_for(DILEMMA, instructions=str(tmp_path / "texts")).pages[0].title == "The game"
    with pytest.raises(typelab.InputError, match="does not tell subjects"):
        texts_for(DILEMMA, instructions=str(tmp_path / "texts"), noise=0.1)


def test_sessions_with_and_without_noise_are_pooled_with_the_realised_moves(tmp_path):
    for name, noise in (("a", 0.25), ("b", 0)):
        typelab.simulate("dilemma", 2, seed=1, design={"supergames": 4, "noise": noise}, out=tmp_path / name)
    pool = pool_of(tmp_path)
    assert pool.table("choices")["realised"].notna().mean() == 0.5
    text = " ".join(getattr(block, "text", "") for block in methods(pool, [], 0, METHODS.read_text("utf-8")))
    assert (text.count("reversed with probability 0.25"), text.count("reversed with"), text.count("{%")) == (1, 1, 0)
