"""The report of a lab's own task, without any code and with its models."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import pool_of
from own import simulate, write_task

import typelab
from analysis.tasks import analysis_of
from analysis.tasks.own.description import described
from experiments.session.texts import load_texts
from experiments.tasks import find_task
from typelab.cli.wiring import watch
from typelab.cli.wiring.contract.session import whole_session

ROWS = """
class Bid(Row, frozen=True):
    round: int
    price: Decimal
    bought: bool
    shop: str
    tip: int | None = None

async def shop(seat, rounds):
    for n in range(1, rounds + 1):
        price = seat.random("price", n).integer(1, 9)
        bought = await seat.ask(AskNumber(title="Buy?", text=str(price), low=0, high=1))
        seat.record(Bid(round=n, price=Decimal(price) / 2, bought=bought, shop=["<b>$a$", "=b"][price % 2]))
        seat.stake(Stake(label="x", amount=bought * price, pool=ALL))

def buyer(most, design, own):
    most += 0.2 * own.normal()
    return lambda view, stream: int(int(view.text) + stream.normal() < most)

Bid.table, Answer.table = "choices", "answers"
"""
BOTS = "bots={'keen': lambda design, own: buyer(7.5, design, own), 'shy': lambda design, own: buyer(2.5, design, own)}"
LOGIT = "[Model('logit', y='bought', x=['price'], types=1)]"


def write_shop(models="", above="", body="await shop(seat, design.rounds)"):
    keys = "rounds: int = 30"
    write_task(body, keys=keys, above=ROWS + above, extra=BOTS + (models and f", models={models}"))
    script = Path("game/task.py")
    script.write_text(script.read_text().replace("rows=(Answer,)", "rows=(Bid, Answer)"))


def table(analysis, start):
    (found,) = [frame for caption, frame in analysis.tables.items() if caption.startswith(start)]
    return found


def test_the_journals_alone_give_each_column_by_round_and_treatment_and_the_payments(cli):
    write_shop()
    for seed, name in enumerate(("a", "b")):
        typelab.simulate("game", 5, seed=seed, design={"treatment": name, "rounds": 3}, out=f"study/{name}")
    shutil.rmtree("game")
    analysis = typelab.load("study").analyze()
    assert analysis.report.headline == "30 rows of 10 subjects in 2 treatments are described below."
    means, shares, paid = (table(analysis, start) for start in ("Means in", "Shares of each value of shop", "Payments"))
    for name in ("a", "b"):
        rows, payments = pd.read_csv(f"study/{name}/choices.csv"), pd.read_csv(f"study/{name}/payments.csv")
        wanted = rows.groupby("round")[["price", "bought"]].mean().to_numpy().tolist()
        found = means[means["Treatment"] == name][["price", "bought"]].to_numpy()
        assert found == pytest.approx(np.array([*wanted, rows[["price", "bought"]].mean()]))
        assert shares[shares["Treatment"] == name]["“<b>$a$”"].iloc[-1] == (rows["shop"] == "<b>$a$").mean()
        own = paid.set_index("Treatment").loc[name]
        assert own[["Mean total", "Highest", "Paid in all"]].tolist() == list(
            payments["total"].agg(["mean", "max", "sum"])
        )
    page = analysis.report.to_html()
    assert "<b>$a$" not in page
    assert "tip is empty in every row" in page


def test_programs_and_lapsed_time_count_for_nobody_and_a_screen_s_time_counts_once():
    write_shop()
    typelab.simulate("game", 1, design={"rounds": 100}, out="s")
    pool = pool_of("s")
    rows = pool.sessions[0].tables["choices"]
    for row in rows:
        row |= {"rt_s": 1.0, "bought": True}
    rows[0] |= {"source": "timeout", "bought": False, "rt_s": 300}
    rows[1] |= {"interrupted": True, "rt_s": 200}
    rows[3] |= {"rt_s": 2.0}
    rows[4] |= {"rt_s": 2.0, "step": rows[3]["step"]}
    _, (choices, times) = described(pool)
    assert choices.blocks[0].text == "Left out 1 row in which a program answered for a subject."
    assert choices.blocks[1].frame.set_index("Column").loc["bought", "Mean"] == 1
    assert times.blocks[1].frame[:2].to_numpy().tolist() == [["1", 1, 1.0], ["4", 2, 1.5]]


def test_the_rows_of_one_round_are_also_described_by_the_column_that_tells_them_apart():
    body = """
    for n in (1, 2):
        for price in (1, 2, 3):
            seat.record(Bid(round=n, price=price, bought=price <= n, shop=""))
    """
    write_shop(body=body)
    found = table(typelab.simulate("game", 2).analyze(), "Means in choices by price")
    assert found[["Price", "bought"]].to_numpy().tolist() == [["1", 1], ["2", 0.5], ["3", 0], ["all", 0.5]]


def test_one_declaration_gives_the_estimates_the_verdict_the_monitor_and_a_plan(cli):
    write_shop(LOGIT)
    simulate(cli, subjects=12)
    assert "12 subjects fall into 2 types" in cli("analyze", "s")
    rows, result = pd.read_csv("s/choices.csv"), json.loads(Path("s/fits/logit.json").read_text())
    reference = sm.Logit(rows["bought"], sm.add_constant(rows["price"])).fit(disp=0)
    assert result["fits"][0]["log_likelihood"] == pytest.approx(reference.llf, abs=1e-4)
    bots = pd.read_csv("s/subjects.csv")["bot"]
    likeliest = [np.argmax(result["verdict"]["membership"][str(n)]) for n in range(1, 13)]
    assert len(set(zip(bots, likeliest, strict=True))) == 2

    journalled = pd.DataFrame(pool_of("s").sessions[0].tables["choices"])
    live = watch._look(analysis_of("game"), journalled, find_task("game").design())
    assert (live["verdict"], len(live["membership"])) == (result["verdict"]["headline"], 12)
    assert watch._look(analysis_of("game"), journalled[:1], find_task("game").design())["plot"]

    assert "cannot tell from a script" in cli("plan", "game", "--subjects", 12, "--replicates", 3, "--out", "p")
    planned = pd.read_csv("p/plan-replicates.csv").groupby("model")["correct"].mean()
    assert planned["logit's verdict"] > 0.8 > planned["logit"]


def test_a_task_that_is_away_or_broken_keeps_its_description_and_its_stored_code_is_never_run(cli):
    write_shop(LOGIT, "open('ran', 'w').close()")
    simulate(cli)
    Path("game").rename("away")
    Path("ran").unlink()
    assert "work in the folder that holds the folder game" in cli("analyze", "s")
    cli("pay", "s")
    assert not Path("ran").exists()
    write_shop(LOGIT, "1 / 0")
    assert "ZeroDivisionError" in cli("analyze", "s")
    assert "60 rows of 2 subjects" in Path("s/report.html").read_text("utf-8")


def test_a_model_that_fails_names_its_line_and_leaves_the_others(cli):
    above = "from typelab import Likelihood\nBAD = Likelihood(lambda p, data: data['cost'], {'a': 1})"
    write_shop(LOGIT.replace("[M", "[Model(BAD), M"), above)
    simulate(cli)
    assert "task.py, line" in cli("analyze", "s", "--no-verdict").partition("custom model could not be fitted")[2]
    assert json.loads(Path("s/fits/logit.json").read_text())["verdict"] is None
    task = find_task("game")
    (finding,) = whole_session(task, load_texts("game", task.design()))
    assert (finding.passed, "KeyError: 'cost'" in finding.text) == (False, True)


def test_treatments_whose_designs_give_different_models_are_analysed_apart(cli):
    write_shop("lambda design: [Model('tobit', y='price', x=['round'], limits=(0, design.rounds), types=1)]")
    for rounds in (5, 6):
        typelab.simulate("game", 3, design={"rounds": rounds}, out=f"study/{rounds}")
    assert "These sessions make 2 reports." in cli("analyze", "study", "--no-verdict")


def test_a_description_does_not_displace_the_report_of_a_standard_task(cli):
    write_shop()
    typelab.simulate(
        "game+dilemma", 2, design={"dilemma": {"supergames": 1, "lengths": [3], "paid_supergames": 1}}, out="s"
    )
    cli("analyze", "s", "--no-verdict")
    assert Path("s/fits/sfem.json").is_file()
    assert "60 rows of 2 subjects" in Path("s/game/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ("[Model('logti')]", "Did you mean 'logit'?"),
        ("[Model('logit', limit=3)]", "no keyword 'limit'"),
        ("[Model('logit', types=0)]", "takes a whole number"),
        ("[Model('logit', by='shop')]", "no `by`"),
        ("[Model(print)]", "Model takes a name"),
        ("['logit']", "models takes a list"),
        ("Model('logit')", "models takes a list"),
    ],
)
def test_a_wrong_declaration_is_refused_with_its_line_before_anybody_plays(cli, models, message):
    write_shop(models)
    printed = simulate(cli, status=2)
    assert message in printed
    assert "task.py, line" in printed


def test_a_subject_who_is_excluded_or_withdraws_is_in_neither_the_means_nor_the_payments(cli):
    write_shop()
    typelab.simulate("game", 4, design={"rounds": 3}, out="study/s")
    cli("correct", "study", "--exclude", "1", "--reason", "asleep")
    cli("withdraw", "study", "--subject", "2", "--yes")
    analysis = typelab.load("study").analyze()
    assert analysis.report.headline == "6 rows of 2 subjects are described below."
    assert table(analysis, "Payments")["Subjects"].tolist() == [2]
