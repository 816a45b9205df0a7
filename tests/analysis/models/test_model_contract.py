"""What every declared model must do, on a small simulated table of its task's."""

import inspect
import io
import json
import warnings
from functools import cache
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from surface import result_keys

import typelab
from analysis.models import MODELS

# A model needs no entry here. These make its table small and its fit quick.
PANEL = {"y": "y", "x": ["x"], "types": 1, "starts": 1}
DESIGNS = {
    "investment": {"days": 1, "max_practice_games": 0},
    "bandit": {"blocks": 3, "practice_trials": 0},
    "dilemma": {"supergames": 4},
    "target": {"trials": 20, "runs_per_block": 1, "practice_trials": 0},
}
QUICK = {name: {} if model.task else PANEL for name, model in MODELS.items()} | {
    "learning": {"starts": 1},
    "gaze-beliefs": {"starts": 1, "bootstrap": 0},
    "sfem": {"bootstrap": 0},
    "machines": {"types": 1, "states": 2},
    "level-k": {"variant": "errors", "starts": 2, "bootstrap": 0},
    "tobit": PANEL | {"limits": (0, 1)},
}
IDS = ["007", "7", "Zoé", "=B1"]
WORDS = {"c": " Cooperate", "d": "DEFECT "}


@cache
def clean(model):
    task, columns = MODELS[model].task, MODELS[model].columns
    if task is None:
        rng = np.random.default_rng(1)
        x = rng.normal(size=80).round(2)
        y = (0.5 + 0.4 * x + 0.4 * rng.normal(size=80)).clip(0, 1).round(2 if model == "tobit" else 0)
        return pd.DataFrame({"subject": np.repeat(IDS, 20), "y": y, "x": x})
    choices = typelab.simulate(task, 4, seed=1, design=DESIGNS.get(task)).choices
    return choices[["subject", *columns]].assign(subject=choices["subject"].map(lambda s: IDS[int(s) - 1]))


def text(frame, **options):
    return frame.to_csv(index=False, **options)


def untidy(frame):
    frame = frame.sample(frac=1, random_state=1).map(
        lambda v: WORDS.get(v, f" {v.upper()}") if isinstance(v, str) and v not in IDS else v
    )
    head, *lines = text(frame.rename(columns=lambda name: f" {name.replace('_', ' ').title()}")).splitlines()
    return "\n".join(["Study 1, wave 2", "", head, *lines[:5], "," * head.count(","), *lines[5:], "", ""])


def workbook(frame):
    out = io.BytesIO()
    with pd.ExcelWriter(out, engine="xlsxwriter", engine_kwargs={"options": {"strings_to_formulas": False}}) as book:
        frame.to_excel(book, sheet_name="Daten", index=False, startrow=2, startcol=1)
        book.sheets["Daten"].write(0, 0, "Study 1")
        book.book.add_worksheet("Tabelle2")
    return out.getvalue()


def stata(frame):
    """With value labels whose codes would mean something else."""
    words = [name for name in frame if frame[name].dtype == "str"]
    out = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        frame.astype(dict.fromkeys(words, "category")).to_stata(out, write_index=False, version=118)
    return out.getvalue()


def ztree(frame):
    head, *lines = text(frame, sep="\t", na_rep="-").splitlines()
    body = [f"s\t1\tsubjects\tPeriod\t{head}\t" if n % 9 == 0 else None for n in range(len(lines))]
    rows = [
        each for top, line in zip(body, lines, strict=True) for each in (top, f"s\t1\tsubjects\t1\t{line}\t") if each
    ]
    return "\r\n".join(["s\t1\tglobals\tPeriod\tNumPeriods\t", "s\t1\tglobals\t1\t1\t", *rows, ""]).encode("cp1252")


def otree(frame):
    renamed = frame.rename(columns=lambda name: "participant.code" if name == "subject" else f"player.{name}")
    return renamed.assign(**{"session.code": "s", "subsession.round_number": frame.groupby("subject").cumcount() + 1})


def otree_wide(frame):
    long = otree(frame)
    wide = long.pivot(index=["participant.code", "session.code"], columns="subsession.round_number")
    return text(wide.set_axis([f"game.{n}.{name}" for name, n in wide.columns], axis=1).reset_index()).encode()


FORMS = {
    "bom.csv": lambda frame: text(frame).encode("utf-8-sig"),
    "unicode.txt": lambda frame: text(frame, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "german.csv": lambda frame: text(frame, sep=";", decimal=",").encode("cp1252"),
    "untidy.csv": lambda frame: untidy(frame).encode(),
    "book.xlsx": workbook,
    "labelled.dta": stata,
    "table.parquet": lambda frame: frame.to_parquet(),
    "ztree.xls": ztree,
    "otree.csv": lambda frame: text(otree(frame)).encode("utf-8-sig"),
    "wide.csv": otree_wide,
}


@pytest.mark.parametrize("model", MODELS)
def test_every_form_gives_the_result_of_the_clean_table(model):
    frame, options = clean(model), QUICK[model] | {"verdict": False}
    expected = typelab.fit(model, frame, **options)
    assert expected.n_subjects == 4
    for name, save in FORMS.items():
        Path(name).write_bytes(save(frame))
        found = typelab.fit(model, name, **options)
        assert (found.n_subjects, found.n_observations) == (4, expected.n_observations), name
        for ours, theirs in zip(expected.fits, found.fits, strict=True):
            assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=1e-6, nan_ok=True), name
            pd.testing.assert_frame_equal(theirs.membership, ours.membership, atol=1e-5, obj=name)


@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if model.task])
def test_a_doubled_trial_and_an_impossible_value_are_named_by_line(model):
    frame, options = clean(model), QUICK[model]
    Path("twice.csv").write_text(text(pd.concat([frame, frame.iloc[[3]]])), encoding="utf-8")
    with pytest.raises(typelab.InputError, match=rf"line ({len(frame) + 2}|5)\b"):
        typelab.fit(model, "twice.csv", **options)
    spoilt = frame.astype(object)
    spoilt.loc[6, "choice" if "choice" in frame else "target"] = "purple"
    Path("odd.csv").write_text(text(spoilt), encoding="utf-8")
    with pytest.raises(typelab.InputError, match=r"line 8\b.*purple"):
        typelab.fit(model, "odd.csv", **options)


def flags(model):
    def typed(value):
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else value

    return [
        f"{option.flag}={typed(QUICK[model][option.name])}"
        for option in MODELS[model].options
        if option.name in QUICK[model]
    ]


@pytest.mark.parametrize("model", MODELS)
def test_the_command_and_python_give_one_whole_result(cli, model):
    Path("d.csv").write_text(text(clean(model)), encoding="utf-8")
    cli("fit", model, "d.csv", *flags(model), "--seed", 3, "--json", "r.json")
    result = typelab.fit(model, "d.csv", seed=3, **QUICK[model])
    stored, own = json.loads(Path("r.json").read_text("utf-8")), json.loads(result.to_json())
    assert (stored["fits"], stored["verdict"]) == (own["fits"], own["verdict"])
    assert bool(result.verdict) == MODELS[model].classifies
    if result.verdict:
        assert sorted(result.verdict.membership.index) == sorted(IDS)
        assert result.verdict.membership.sum(axis=1).to_numpy() == pytest.approx(1)
        assert all(kind.share_low <= kind.share <= kind.share_high for kind in result.verdict.types)
    assert (result.model, sorted(result.best.membership.index)) == (model, sorted(IDS))
    for fit in (fit for fit in result.fits if fit.types):
        assert list(fit.membership.columns) == [kind.name for kind in fit.types]
        assert fit.membership.sum(axis=1).to_numpy() == pytest.approx(1)
        assert sum(kind.share for kind in fit.types) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_a_result_keeps_its_released_keys(model):
    released = (ROOT / "tests" / "fixtures" / "released" / "result-keys.txt").read_text("utf-8").splitlines()
    now = result_keys(typelab.fit(model, clean(model), **QUICK[model]))
    assert {key for key in released if key.partition(".")[0] == model} - set(now) == set()


@pytest.mark.parametrize("model", MODELS)
def test_every_option_is_explained_checked_and_passed_on(cli, model):
    declared, said = MODELS[model], " ".join(cli("fit", model, "--help").split())
    inspect.signature(resolve_name(declared.fit)).bind(
        "table", 0, **declared.settings({}), **({"verdict": True} if declared.classifies else {})
    )
    assert declared.methods
    for option in declared.options:
        assert option.flag in said
        assert option.default is None or option.check(option.default) is not None
        if option.check.__func__.__qualname__.split(".")[0] not in ("Option", "Texts"):  # which take any text
            for wrong in (-7, float("nan"), {"a": 1}):
                with pytest.raises(typelab.InputError, match=f"{option.flag}|{option.name}"):
                    typelab.fit(model, clean(model), **QUICK[model] | {option.name: wrong})
    with pytest.raises(typelab.InputError, match="has no option 'stars'"):
        typelab.fit(model, clean(model), stars=1)
