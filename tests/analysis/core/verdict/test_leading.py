"""The report, a comparison of treatments and the monitor all lead with the verdict."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import pool_of
from scipy.stats import kruskal

import typelab
from analysis.study import comparisons
from analysis.tasks import analysis_of
from experiments.tasks import find_task
from typelab.cli.wiring import watch


def test_two_treatments_with_one_strategy_each(cli):
    for seed, (name, bot) in enumerate((("calm", "allc"), ("harsh", "alld"))):
        design = {"supergames": 6, "treatment": name}
        typelab.simulate("dilemma", 6, seed=seed, design=design, population={bot: 1}, out=f"study/{name}")
    said = cli("analyze", "study")
    result = json.loads(Path("study/fits/machines.json").read_text())
    assert {kind["name"]: kind["n_assigned"] for kind in result["verdict"]["types"]} == {"ALLC": 6, "ALLD": 6}
    assert any("name of the type ALLC" in line and "GRIM3" in line for line in result["verdict"]["reasons"])
    headline, page = result["verdict"]["headline"], Path("study/report.html").read_text(encoding="utf-8")
    assert headline in said
    assert page.index(headline) < page.index("by the verdict") < page.rindex("own answer")
    calm, harsh = result["checks"]["verdict_by_treatment"]
    assert (calm["share of ALLC"] > 0.95, harsh["share of ALLD"] > 0.95, calm["p"] < 0.01) == (True, True, True)

    live = watch._look(analysis_of("dilemma"), pool_of("study/calm").table("choices"), find_task("dilemma").design())
    assert live["verdict"] == "The 6 subjects are of one type: ALLC."

    assert headline not in cli("analyze", "study", "--no-verdict")
    assert not json.loads(Path("study/fits/machines.json").read_text()).get("verdict")


def test_a_continuum_is_compared_by_ranks():
    rng, treatments = np.random.default_rng(0), pd.Series(["a", "b", "c"] * 20)
    space = pd.DataFrame({"moved": rng.normal(size=60) + 0.7 * (treatments == "a"), "same": rng.normal(size=60)})
    table = comparisons.by_degree(space, treatments, 0).set_index("measure")
    for name, own in space.items():
        assert abs(table.loc[name, "p"] - kruskal(*(part for _, part in own.groupby(treatments))).pvalue) < 0.03
        assert table.loc[name, "median in b"] == own[treatments == "b"].median()
