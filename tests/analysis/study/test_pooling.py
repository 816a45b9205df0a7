"""Many sessions together, and what a result offers for a paper or a notebook."""

import asyncio
import hashlib
import json
from itertools import combinations
from pathlib import Path

import pandas as pd
import pytest
import xarray
from helpers import ROOT, events
from sample_investment import simulate_published

import typelab
from analysis.core.display import publish
from analysis.core.pool import Pool
from analysis.core.sessions import read_session
from analysis.study import comparisons

SHORT = {"supergames": 6}


def test_treatments_are_compared_and_the_methods_follow_each_design(cli):
    for seed, (name, bot, paid) in enumerate((("calm", "allc", 2), ("harsh", "alld", 3))):
        design = SHORT | {"treatment": name, "paid_supergames": paid}
        typelab.simulate("dilemma", 6, seed=seed, design=design, population={bot: 1}, out=f"study/{name}")
    assert "designs differ in paid_supergames" in cli("analyze", "study", "--save", "paper")
    result = json.loads(Path("study/fits/machines.json").read_text())
    assert result["n_subjects"] == 12
    calm, harsh = result["checks"]["types_by_treatment"]
    assert (calm["treatment"], calm["subjects"], calm["p"] < 0.01) == ("calm", 6, True)
    assert max(abs(calm[key] - harsh[key]) for key in calm if key.startswith("share")) > 0.95
    assert [each["name"] for each in result["provenance"]["inputs"]] == [
        events(f"study/{n}", "session")[0].data["session"] for n in ("calm", "harsh")
    ]
    page = Path("study/report.html").read_text(encoding="utf-8")
    assert "Treatment calm: 6 simulated subjects" in page
    assert ("2 randomly drawn supergames" in page, "3 randomly drawn supergames" in page) == (True, True)
    kinds = {file.suffix for file in Path("paper").rglob("*")}
    assert kinds >= {".tex", ".csv", ".pdf", ".svg", ".json", ".html"}


def test_treatments_with_different_games_get_a_report_each(cli):
    for bonus in (7500, 3000):
        typelab.simulate("investment", 2, design={"days": 1, "game": {"bonus": bonus}}, out=f"study/{bonus}")
    assert "analysed apart" in cli("analyze", "study")
    assert "game.bonus = 3000" in Path("study/report.html").read_text(encoding="utf-8")
    assert "bonus of 3,000" in Path("study/investment-2/report.html").read_text(encoding="utf-8")


def test_types_are_crossed_for_subjects_who_did_two_tasks():
    design = {"dilemma": SHORT, "bandit": {"blocks": 3, "practice_trials": 0}}
    population = {"alld+win-stay": 1, "allc+bayesian": 1}
    overview = typelab.simulate("dilemma+bandit", 10, seed=2, design=design, population=population).analyze()
    (crossed,) = (table for caption, table in overview.tables.items() if "did both" in caption)
    counts = crossed.iloc[:, 1:].to_numpy(float)
    assert counts.sum() == pytest.approx(10)
    assert len(set(counts.argmax(axis=1))) == 2
    assert counts.max(axis=1).sum() > 8


def test_the_shuffling_test_agrees_with_an_enumeration():
    groups = pd.get_dummies(pd.Series(list("aaaabbbb")))
    first = pd.Series([0.9, 0.8, 0.3, 0.7, 0.2, 0.4, 0.6, 0.1])
    gaps = [abs(first[list(own)].sum() - first.sum() / 2) for own in combinations(range(8), 4)]
    exact = sum(gap >= gaps[0] - 1e-9 for gap in gaps) / len(gaps)
    assert comparisons.crossed(groups, pd.DataFrame({"x": first, "y": 1 - first}), 1)[1] == pytest.approx(
        exact, abs=0.025
    )


def test_a_fit_records_what_it_was_made_from_and_gives_its_draws_to_arviz(cli):
    from arviz_stats.base import array_stats

    simulate_published(25, 1, ["fatalist"]).to_csv("d.csv", index=False)
    cli("fit", "decision-rules", "d.csv", "--types", 1, "--seed", 5, "--where", "round<=15", "--save", "out")
    result = json.loads(Path("out/result.json").read_text())
    made = result["provenance"]
    assert made["inputs"] == [{"name": "d.csv", "sha256": hashlib.sha256(Path("d.csv").read_bytes()).hexdigest()}]
    assert (made["seed"], made["version"], made["options"]["types"], made["options"]["where"]) == (
        5,
        typelab.__version__,
        [1],
        ["round<=15"],
    )
    with xarray.open_datatree("out/01-k-1-draws.nc") as draws:
        sigma = draws["posterior"]["sigma"]
        assert sigma.dims == ("chain", "draw", "type")
        assert float(sigma.mean()) == pytest.approx(result["fits"][0]["types"][0]["parameters"]["sigma"]["estimate"])
        assert array_stats.rhat(sigma.to_numpy()[..., 0], chain_axis=0, draw_axis=1) < 1.01


def test_a_notebook_can_simulate_and_show_results_and_text_stays_text():
    async def cell():  # a notebook runs its cells inside an event loop
        return typelab.simulate("dilemma", 4, design=SHORT)

    choices = asyncio.run(cell()).choices.assign(arm="<i>&%_")
    result = typelab.fit("sfem", choices, by="arm", bootstrap=0)
    assert ("<i>" not in result._repr_html_(), "&lt;i&gt;" in result._repr_html_()) == (True, True)
    assert result.fits[0].plot()._repr_png_().startswith(b"\x89PNG")
    assert result.fits[0].estimates.query("parameter == 'share'")["estimate"].sum() == pytest.approx(1)
    assert r"$<$i$>$\&\%\_" in publish.latex(publish.plain_grid("fits", result.summary))


@pytest.mark.parametrize(
    ("change", "names"), [({}, ["unnamed"]), ({"noise": 0.125}, ["noise = unset", "noise = 0.125"])]
)
def test_a_key_that_is_newer_than_a_session_makes_no_treatment_until_it_is_used(tmp_path, change, names):
    old = read_session(ROOT / "tests/fixtures/format-1/dilemma")
    typelab.simulate("dilemma", 2, design=old.public_design | change, out=tmp_path / "new")
    pool = Pool((old, read_session(tmp_path / "new")), ())
    assert list(pool.by_treatment()) == names
