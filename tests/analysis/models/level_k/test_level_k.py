"""`level-k` as a user runs it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, chi2

import typelab
from analysis.models.level_k.bootstrap import tail
from analysis.models.level_k.mixture import Mixture
from experiments.tasks.matrix.model import Behaviour, choice_probabilities
from experiments.tasks.matrix.rules import PAPER_GAMES

FIVE = "level-0,level-1,level-2,nash,worldly"
QUICK = {"variant": "errors", "starts": 64}


def table_of(choices):
    rows = [(f"s{s}", g + 1, "ABC"[c]) for s, own in enumerate(choices) for g, c in enumerate(own)]
    return pd.DataFrame(rows, columns=["subject", "game", "choice"])


def simulated(variant="errors", subjects=40, seed=0):
    mixture = Mixture(PAPER_GAMES, variant=variant)
    return table_of(mixture.simulate(mixture.published(), np.ones((subjects, 15), bool), np.random.default_rng(seed)))


def best_rows(summary):
    return [int(summary(game.payoffs, axis=1).argmax()) for game in PAPER_GAMES]


def marks(result):
    return result.checks["estimates"].set_index("name")["status"]


@pytest.fixture
def stahl_wilson(cli, outside_data):
    def fit(*flags):
        choices, games = (outside_data / "matrix" / f"sw1995_{name}.csv" for name in ("choices", "games"))
        cli("fit", "level-k", choices, "--games", games, "--variant", "errors", "--json", "out.json", *flags)
        return json.loads(Path("out.json").read_text(encoding="utf-8"))

    return fit


@pytest.mark.parametrize("seed", [0, 1])
def test_stahl_and_wilson_s_choices_give_the_published_estimates(stahl_wilson, seed):
    (fit,) = stahl_wilson("--archetypes", FIVE, "--seed", seed)["fits"]
    assert fit["log_likelihood"] == pytest.approx(-442.727, abs=1e-3)
    assert [kind["share"] for kind in fit["types"]] == pytest.approx([0.1749, 0.2072, 0.0207, 0.1666, 0.4306], abs=3e-4)
    _, level_1, _, nash, worldly = fit["types"]
    estimates = [level_1["parameters"]["gamma"], *worldly["parameters"].values()]
    assert [each["estimate"] for each in estimates] == pytest.approx([0.2177, 0.3326, 0.0624, 0.4411], abs=3e-4)
    assert "upper bound" in nash["status"]["gamma"]


def test_the_bound_on_mu_matters_and_games_that_confound_types_are_named(stahl_wilson):
    (fit,) = stahl_wilson("--archetypes", FIVE, "--bound", "mu_2=0,5")["fits"]
    assert fit["log_likelihood"] == pytest.approx(-441.301, abs=1e-3)
    assert any("level-1 from maximax" in warning for warning in stahl_wilson("--starts", 32)["warnings"])


def test_all_variants_are_fitted_and_tested_with_both_bootstraps():
    data = simulated("errors", 58)
    result = typelab.fit("level-k", data, starts=64, bootstrap=9)
    assert [fit.name for fit in result.fits] == ["errors", "priors", "encompassing"]
    assert result.selected == "errors"
    assert not any("depend on the variant" in warning for warning in result.warnings)
    tests = result.checks["variants"].set_index("variant")
    statistic = 2 * (result["encompassing"].log_likelihood - result["priors"].log_likelihood)
    assert tests.loc["priors"].tolist() == pytest.approx([statistic, 4, chi2.sf(statistic, 4), 0.1])
    assert tests.loc["errors", "p_bootstrap"] > 0.1
    across = result.checks["out_of_sample"]
    assert set(across["games"][across["subset"] == "II"]) == {"2, 5, 8, 11, 15"}
    assert (across["own_log_likelihood"] >= across["log_likelihood"]).all()
    assert result.best.membership.mean().tolist() == pytest.approx([k.share for k in result.best.types], abs=1e-4)


def test_types_that_depend_on_the_variant_are_pointed_out():
    mixture, rng = Mixture(PAPER_GAMES), np.random.default_rng(1)
    kinds = rng.choice(6, 58, p=mixture.published()[:, -1])
    choices = rng.multinomial(1, mixture.probabilities(mixture.published())[kinds]).argmax(axis=2)
    result = typelab.fit("level-k", table_of(choices), starts=128)
    chosen, wider = (result[name].membership.idxmax(axis=1) for name in (result.selected, "encompassing"))
    (warning,) = (text for text in result.warnings if "depend on the variant" in text)
    assert f"{(chosen != wider).sum()} of 58 subjects" in warning
    assert (result.selected, warning.endswith("nash becomes worldly.")) == ("priors", True)


def test_the_out_of_sample_check_follows_from_separate_fits_to_the_subsets():
    data = simulated(subjects=58)
    held_out = data["game"].isin([2, 5, 8, 11, 15])
    flags = {"archetypes": ["level-0", "level-1", "maximax"], **QUICK}
    whole, first, second = (typelab.fit("level-k", part, **flags) for part in (data, data[~held_out], data[held_out]))
    likelihoods = np.zeros(58)
    for kind in first.best.types:
        behaviour = Behaviour(**kind.parameters["estimate"])
        chances = [
            choice_probabilities(kind.name, PAPER_GAMES[row.game - 1], behaviour)["ABC".index(row.choice)]
            for row in data[held_out].itertuples()
        ]
        likelihoods += kind.share * np.reshape(chances, (58, 5)).prod(axis=1)
    statistic = 2 * (second.best.log_likelihood - np.log(likelihoods).sum())
    test = whole.checks["out_of_sample"].set_index("estimates_from").loc["I"]
    assert test[["statistic", "df", "p"]].tolist() == pytest.approx([statistic, 4, chi2.sf(statistic, 4)], abs=0.01)


def test_bootstrap_intervals_are_binomial_where_types_are_certain():
    data = table_of([best_rows(np.mean)] * 30 + [best_rows(np.max)] * 20)
    result = typelab.fit("level-k", data, archetypes=["maximax", "level-1"], bootstrap=200, **QUICK)
    level_1 = result.best.types[0]
    assert (level_1.name, level_1.share) == ("level-1", pytest.approx(0.6, abs=1e-4))
    assert level_1.details["share_sd"] == pytest.approx(np.sqrt(0.6 * 0.4 / 50), rel=0.15)
    ends = binom.ppf([0.025, 0.975], 50, 0.6) / 50
    assert [level_1.details["share_low"], level_1.details["share_high"]] == pytest.approx(ends, abs=0.035)


def test_a_statistic_of_zero_is_no_evidence_against_a_variant():
    assert tail(0, np.array([0, -1e-9, 0, 2])) == 1
    assert tail(3, np.array([0, 1, 2, 4])) == 0.4


def test_empty_types_and_too_few_games_are_marked():
    result = typelab.fit("level-k", table_of([best_rows(np.mean)] * 20), **QUICK)
    assert marks(result)[["alpha_1", "alpha_5", "gamma_5"]].tolist() == [
        "on upper bound",
        "on lower bound",
        "not identified",
    ]
    assert "upper bound" in marks(result)["gamma_1"]
    assert json.loads(result.to_json())["fits"][0]["types"][5]["parameters"]["gamma"]["estimate"] is None

    data = simulated(subjects=200)
    assert typelab.fit("level-k", data, variant="errors", starts=16).best.diagnostics["identified"]
    one_game = typelab.fit("level-k", data[data["game"] == 3], archetypes=["level-0", "worldly"], **QUICK)
    assert not one_game.best.diagnostics["identified"]
    assert any("1 game(s) cannot identify 4 parameters" in warning for warning in one_game.warnings)


def test_the_order_and_spelling_of_rows_and_a_second_period_change_nothing():
    data = simulated().assign(period=1)
    data.loc[7, "choice"] = None
    messy = pd.concat([data, simulated(seed=1).assign(period=2)]).sample(frac=1, random_state=1)
    messy = messy.assign(choice=messy["choice"].str.lower(), game=messy["game"].astype(float))
    clean, other = (typelab.fit("level-k", table, **QUICK) for table in (data, messy))
    assert clean.to_dict()["fits"] == other.to_dict()["fits"]
    assert other.n_observations == 599
    assert any("1 subject(s) lack 1 choice(s) in all, most of all 's0'" in warning for warning in other.warnings)
    assert (
        sum(warning.startswith(("Left out 600 rows", "Left out 1 row", "No --games")) for warning in other.warnings)
        == 3
    )
    assert typelab.fit("level-k", data.assign(period=data["game"]), **QUICK).n_observations == 599


def test_subjects_are_grouped_by_the_difference_criterion():
    data = simulated(subjects=20)
    patterns = [(12, 2)] * 9 + [(12, 3), (6, 0)] + [(10, 5)] * 8 + [(0, 0)]
    data["best_response"] = np.concatenate(
        [[1] * best + [0] * other + [np.nan] * (15 - best - other) for best, other in patterns]
    )
    result = typelab.fit("level-k", data, **QUICK)
    assert result.checks["subjects"]["calculator"].tolist() == ["user"] * 9 + ["undetermined"] * 2 + ["nonuser"] * 9
    users = result.checks["calculator_estimates"].query("calculator == 'user'")
    apart = typelab.fit("level-k", data[: 9 * 15], variant="errors")
    assert users["log_likelihood"].iloc[0] == pytest.approx(apart.best.log_likelihood, abs=1e-3)


def test_a_few_subjects_are_classified_against_the_published_types():
    result = typelab.fit("level-k", table_of([best_rows(np.mean), best_rows(np.max)]))
    assert (result.selected, result.checks["subjects"]["type"].tolist()) == ("published", ["level-1", "maximax"])


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        ("s,16,A", [], "line 3: game is '16', which is not one of the games"),
        ("s,2,0", [], "line 3: choice is '0'"),
        ("s,1,B", [], "line 3: subject s, game 1 is also at line 2"),
        ("s,2,A", ["--variant", "prior"], "Did you mean 'priors'"),
        ("s,2,A", ["--archetypes", "level-3"], "no archetype 'level-3'"),
        ("s,2,A", ["--bound", "mu_2=0"], "NAME=LOW,HIGH"),
        ("s,2,A", ["--bound", "mu_1=0,1"], "no parameter 'mu_1'"),
        ("s,2,A", ["--bound", "epsilon=0,2"], "from 0 to 1"),
        ("s,2,A", ["--bound", "sigma=0.1,1"], "must be 0"),
    ],
)
def test_mistakes_are_named(cli, row, flags, message):
    Path("c.csv").write_text(f"subject,game,choice\ns,1,A\n{row}\n")
    assert message in cli("fit", "level-k", "c.csv", *flags, status=2)
