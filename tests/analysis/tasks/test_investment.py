import json
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest
from helpers import attend, in_money_round, money_points, rows

from analysis.study import reports
from analysis.study.finding import find_sessions
from analysis.tasks.investment import standard
from experiments.session.players import Aborted


def result(folder):
    return json.loads((Path(folder) / "fits" / "decision-rules.json").read_text())


def page(folder):
    return (Path(folder) / "report.html").read_text("utf-8")


def test_one_subject_s_report_is_self_contained_and_keeps_their_id_as_text(cli):
    subject = '<script>$a_b$"é'
    attend(subject, "one")
    cli("analyze", "one")
    assert "nothing to classify" in page("one")
    attend(subject, "two", bot="fatalist")
    cli("analyze", "two")

    tags, links = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, pairs: (
        tags.append(tag),
        links.extend(v for k, v in pairs if k in ("src", "href")),
    )
    parser.feed(page("two"))
    assert "script" not in tags
    assert tags.count("img") == 6
    assert all(link.startswith(("#", "data:")) for link in links)
    checks = result("two")["checks"]
    assert (checks["subjects"][0]["subject"], checks["subjects"][0]["points"]) == (subject, sum(money_points("two")))
    assert checks["practice_effort"][0]["mean"] == len(rows("one/choices.csv")) / 15


def test_pooling_joins_days_keeps_namesakes_apart_and_leaves_out_bots(cli):
    for lab in ("north", "south"):
        attend("1", f"{lab}/one", study=lab, design={"delay_s": len(lab) + (lab == "south")})
        attend("1", f"{lab}/two", study=lab)
    attend("2", "south/other", study="south", design={"days": 1}, meddle=in_money_round(5, Aborted("left")))
    cli("simulate", "investment", "--subjects", 3, "--seed", 1, "--out", "south/bots", "--no-analysis")
    assert "--out" in cli("analyze", "north", "south", status=2)

    printed = cli("analyze", "north", "south", "north/two", "--out", "all")
    assert (result("all")["n_subjects"], result("all")["n_observations"], result("all")["simulated"]) == (3, 34, False)
    assert "Left out 1 simulated session" in printed
    assert "differ in days, delay_s" in printed
    assert [row["loss"] for row in result("all")["checks"]["subjects"] if row["subject"] == "2"] == [None]
    cli("analyze", "north", "south", "--out", "all", "--include-simulated")
    assert result("all")["n_subjects"] == 6
    assert "These data are simulated" in page("all")


def test_different_games_are_not_pooled(cli):
    attend("a", "s/a", design={"days": 1})
    attend("b", "s/b", design={"days": 1, "game": {"bonus": 1}})
    assert "different [game] rules" in cli("analyze", "s")
    assert len(list(Path("s").glob("investment-*/report.html"))) == 2


@pytest.mark.parametrize("game", ["rounds = 2\nbonus = 0", "rounds = 30\nbonus_from = 0\nswitching_cost = 0"])
def test_unusual_designs_are_analysed_and_fit_finds_the_design_beside_the_table(cli, game):
    Path("d.toml").write_text(f"days = 1\nmax_practice_games = 0\n[game]\n{game}")
    cli(
        "simulate",
        "investment",
        "--subjects",
        2,
        "--seed",
        1,
        "--out",
        "s",
        "--design",
        "d.toml",
        "--population",
        "optimal",
    )
    assert [row["loss"] for row in result("s")["checks"]["subjects"]] == [0, 0]
    assert "--design" not in cli("fit", "decision-rules", "s/choices.csv", "--json", "fit.json")
    assert json.loads(Path("fit.json").read_text())["fits"] == result("s")["fits"]


def test_payments_come_out_when_the_analysis_fails(cli, monkeypatch):
    popen = subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda command, **options: popen([sys.executable, "-c", "exit(1)"], **options)
    )
    assert "analysis failed" in cli("simulate", "investment", "--subjects", 1, "--seed", 1, "--out", "s")
    assert rows("s/payments.csv")[0]["status"] == "complete"


def test_the_first_answer_is_marked_and_the_overview_follows_the_last(cli, monkeypatch):
    Path("d.toml").write_text("days = 1\nmax_practice_games = 0")
    cli("simulate", "investment", "--subjects", 20, "--seed", 1, "--design", "d.toml", "--out", "s/a", "--no-analysis")
    cli("simulate", "urns", "--subjects", 1, "--seed", 1, "--out", "s/b", "--no-analysis")
    monkeypatch.setattr(standard, "FIRST_MODELS", [(2, 3)])
    monkeypatch.setattr(standard, "_search", lambda sample: sample([(1, 3)]))
    first, _, overview, last, *_, overview_again = (
        stage.report for _, stage in reports.analyse(*find_sessions([Path("s")], include_simulated=True), 0)
    )
    assert ["This first answer" in report.to_html() for report in (first, last)] == [True, False]
    assert first.headline == last.headline  # the verdict
    assert first.answers[1] != last.answers[1]
    assert first.headline in overview.to_html()
    assert last.headline in overview_again.to_html()
