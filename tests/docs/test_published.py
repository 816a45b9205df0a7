"""The manual's worked examples, run as they are written, against the published figures."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pages import blocks

import typelab

PAGE = "published.md"
RATIOS = ("alpha", "beta", "gamma", "delta")


@pytest.fixture
def example(cli, outside_data):
    def run(file, change=lambda words: words):
        shutil.copy(next(outside_data.glob(f"*/{file}")), file)
        (text,) = [block for block in blocks(PAGE, "sh") if f" {file} " in block]
        words = change(shlex.split(text.replace("\\\n", ""))[1:])
        cli(*words)
        return json.loads(Path(words[-1]).read_text("utf-8"))

    return run


def without(flag):
    return lambda words: [word for n, word in enumerate(words) if flag not in (word, words[n - 1])]


def values(kind, names, column="estimate"):
    return [kind["parameters"][name][column] for name in names]


def test_the_clustered_errors_of_bruhin_fehr_and_schunk(example):
    one, _, three = example("social_preferences_first.csv")["fits"]
    assert [one["log_likelihood"], three["log_likelihood"]] == pytest.approx([-5472.31, -4202.708], abs=0.006)
    assert values(one["types"][0], RATIOS) == pytest.approx([0.083, 0.261, 0.072, -0.042], abs=1e-3)
    errors = values(one["types"][0], [*RATIOS, "own"], "sd")
    assert errors == pytest.approx([0.0148, 0.0188, 0.0135, 0.0113, 0.0007], abs=6e-5)
    published = [[0.065, 0.130, -0.001, -0.027], [0.159, 0.463, 0.151, -0.053], [-0.437, -0.147, 0.170, -0.077]]
    replicated = [[0.013, 0.017, 0.012, 0.012], [0.040, 0.030, 0.027, 0.027], [0.124, 0.160, 0.127, 0.180]]
    assert [kind["share"] for kind in three["types"]] == pytest.approx([0.474, 0.405, 0.121], abs=1e-3)
    for kind, estimates, errors in zip(three["types"], published, replicated, strict=True):
        assert values(kind, RATIOS) == pytest.approx(estimates, abs=3e-3)
        assert values(kind, RATIOS, "sd") == pytest.approx(errors, abs=1e-3)


def test_the_conformity_regression(example):
    odds = "log odds: constant", "log odds: conformity_score"
    (fixed,) = example("conformity.csv")["fits"]
    assert values(fixed["types"][1], odds) == pytest.approx([0.8274, 0.8697], abs=2e-3)
    assert values(fixed["types"][1], odds, "sd") == pytest.approx([0.3065, 0.3184], abs=2e-4)
    (plain,) = example("conformity.csv", without("--shares-by"))["fits"]
    (free,) = example("conformity.csv", without("--fixed"))["fits"]
    found = [fit["log_likelihood"] for fit in (fixed, plain, free)]
    assert found == pytest.approx([-335.005, -339.540, -334.776], abs=0.01)
    assert plain["types"][1]["share"] == pytest.approx(0.669, abs=1e-3)
    assert values(free["types"][1], odds) == pytest.approx([-0.567, -0.908], abs=1e-3)
    assert values(free["types"][1], odds, "sd") == pytest.approx([0.517, 0.336], abs=1e-3)


def test_the_free_riders_of_fischbacher_and_gaechter(example):
    (fit,) = example("contributions.csv")["fits"]
    theirs = pd.read_csv("contributions.csv").query("preftype == 2")["subject"].astype(str)
    assert fit["types"][-1]["name"] == "always 0"
    assert {subject for subject, chances in fit["membership"].items() if chances[-1] > 0.5} == set(theirs)
    assert [kind["n_assigned"] for kind in fit["types"]] == [95, 13, 32]
    assert fit["types"][-1]["share_sd"] == pytest.approx(np.sqrt(32 * 108 / 140**2 / 139), rel=0.01)
    assert any("32 of the" in text for text in example("contributions.csv", without("--always"))["warnings"])


def test_expected_utility_beside_prospect_theory(outside_data):
    shutil.copy(outside_data / "panel" / "lotteries.csv", ".")
    exec(*blocks(PAGE, "python"), page := {})
    fit = page["result"].best
    assert fit.log_likelihood == pytest.approx(-2961.625, abs=1e-3)
    expected = [0.8333, 0.9268, 1.0326, 0.7156, 0.1611, 0.1667, 0.5685, 0.1117]
    assert fit.estimates["estimate"].tolist() == pytest.approx(expected, abs=2e-4)
    assert (fit.estimates["sd"] > 0).all()
    assert typelab.fit(page["prospect"], "lotteries.csv", types=1).best.log_likelihood == pytest.approx(
        -3075.923, abs=1e-3
    )


def test_the_shares_of_fudenberg_rand_and_dreber(example):
    result = example("noisy.csv")
    assert result["n_observations"] == (pd.read_csv("noisy.csv")["bc"] <= 2).sum()
    published = [[0, 19, 5, 1, 6, 0, 14, 6, 6, 29, 14], [3, 6, 0, 3, 7, 11, 7, 18, 28, 17, 0]]
    assert [[round(100 * kind["share"]) for kind in fit["types"]] for fit in result["fits"]] == published


@pytest.mark.parametrize(
    ("strategies", "log_likelihood", "estimates"),
    [
        ("mixed", -23704.04, [[1, 0.357, 0.322, 0.321]]),
        ("mixed,other", -23573.41, [[0.056, 0.306, 0.158, 0.536], [0.944, 0.360, 0.332, 0.309]]),
        ("mixed,nash", -23613.30, [[0.056, 0.306, 0.158, 0.536], [0.944]]),
        ("nash,imitate", -22358.43, [[0.391], [0.416], [0.584]]),
    ],
)
def test_rock_paper_scissors(example, strategies, log_likelihood, estimates):
    Path("rps.csv").write_text(*blocks(PAGE, "text"))
    swapped = lambda words: [word.replace("nash,imitate", strategies) for word in words]  # noqa: E731
    (fit,) = example("rock_paper_scissors.csv", swapped)["fits"]
    found = sorted(values(part, part["parameters"]) for part in (fit, *fit["types"]) if part["parameters"])
    assert fit["log_likelihood"] == pytest.approx(log_likelihood, abs=0.006)
    assert np.concatenate(found) == pytest.approx(np.concatenate(estimates), abs=6e-4)
