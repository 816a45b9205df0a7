"""Every export reads back equal."""

import gzip
import json
import subprocess
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import attend, events, rows

import typelab
from devices.gaze.samples import unpack
from experiments.session.questionnaire import Ask
from experiments.tasks import find_task

TYPED = '=SUM(A1), "Zoë"; <b>ß</b> 1,5'
IDS = ["=1+1", "007", "Zoë,2"]
DESIGN = {"bandit": {"blocks": 1, "trials": 4, "practice_trials": 1}, "experimenter_code": "hush-hush"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")

    def type_it(view):
        return TYPED if isinstance(view, Ask) and view.question.kind == "text" else None

    for number, subject in enumerate(IDS):
        attend(
            subject,
            folder / str(number),
            study=folder,
            task=find_task("bandit+questionnaire"),
            design=DESIGN,
            meddle=type_it,
        )
    return folder


def plain(frame):
    """As any format can hold it: flags as numbers, and missing text as empty."""
    return pd.DataFrame(
        {
            n: c.astype(float) if c.dtype.kind in "bif" else c.astype(object).fillna("").astype(str)
            for n, c in frame.items()
        }
    )


def read_back(kind, name, like):
    text = {column: str for column in like if like[column].dtype == "str"}
    if kind == "xlsx":
        return pd.read_excel("out/data.xlsx", name, dtype=text, engine="openpyxl")
    if kind == "parquet":
        return pd.read_parquet(f"out/{name}.parquet")
    if kind == "dta":
        frame = pd.read_stata(f"out/{name}.dta")
        return frame.assign(
            **{c: frame[c].astype(object).map({"no": 0, "yes": 1}) for c in like if like[c].dtype.kind == "b"}
        )
    frame = pd.read_csv(f"out/{name}.csv", dtype=text, **({"sep": ";", "decimal": ","} if kind == "german" else {}))
    return frame.assign(**{column: frame[column].str.removeprefix("'") for column in text})


@pytest.mark.parametrize("kind", ["csv", "german", "xlsx", "dta", "parquet"])
def test_every_table_and_the_codebook_read_back_equal_with_other_libraries(cli, study, kind):
    cli("export", study, "--out", "out", *(("--decimal", ",") if kind == "german" else ("--format", kind)))
    loaded = typelab.load(study)
    assert TYPED in loaded.tables["questionnaire"]["text"].tolist()
    assert loaded.payments["subject"].tolist() == IDS
    for name, table in (loaded.tables | {"codebook": loaded.codebook}).items():
        pd.testing.assert_frame_equal(plain(read_back(kind, name, table)), plain(table), obj=name)
    file = {"xlsx": "data.xlsx", "german": "questionnaire.csv"}.get(kind, f"questionnaire.{kind}")
    ours = typelab.read_table(f"out/{file}", sheet="questionnaire" if kind == "xlsx" else None)
    assert (TYPED in ours["text"].tolist(), list(ours["subject"].unique())) == (True, IDS)
    secret = events(study / "0", "session")[0].data["secret"].encode()
    assert not any(secret in file.read_bytes() or b"hush-hush" in file.read_bytes() for file in Path("out").iterdir())
    assert not list(Path("out").glob("*.html"))


def test_excel_runs_no_formula_and_stata_has_its_labels(cli, study):
    cli("export", study, "--format", "xlsx", "--out", "x")
    book = openpyxl.load_workbook("x/data.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    cli("export", study, "--format", "dta", "--out", "d")
    with pd.read_stata("d/bandit-choices.dta", iterator=True) as reader:
        assert reader.variable_labels()["win"] == "1 if the trial was won"
        assert reader.value_labels()["choice"] == {1: "green", 2: "blue"}
    assert "never overwritten" in cli("export", study, "--out", "d", status=2)


def test_names_are_replaced_everywhere_and_the_key_stays_outside(cli):
    for name in ("Ann Lee", "B12"):
        attend(name, f"study/{name[0]}", task=find_task("dilemma"), design={"supergames": 1})
    assert "replaced by codes" in cli("export", "study", "--out", "out")
    assert not any("Ann Lee" in file.read_text("utf-8") for file in Path("out").iterdir())
    key = {row["original"]: row["subject"] for row in rows("out-key.csv")}
    choices = typelab.read_table("out/choices.csv")
    assert key["Ann Lee"] in set(choices["subject"]) & set(choices["partner"])
    cli("export", "study", "--out", "kept", "--ids", "keep")
    assert "Ann Lee" in Path("kept/payments.csv").read_text("utf-8")


def test_bids_passes_the_official_validator_and_holds_the_events_and_the_gaze(cli, study):
    from deno import find_deno_bin

    cli("simulate", "urns", "--subjects", 1, "--seed", 1, "--out", "bots", "--no-analysis")
    cli("export", study, "bots", "--include-simulated", "--format", "bids", "--out", "out")
    script = Path(find_spec("bids_validator_deno").origin).with_name("bids-validator.js")
    allowed = ["--allow-read", "--allow-env", "--allow-write", "--deny-net", "--no-prompt"]
    environment = {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(Path("deno").resolve()), "HOME": str(Path.cwd())}
    done = subprocess.run(
        [find_deno_bin(), "run", *allowed, script, "out", "--json"],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout, done.stderr
    report = json.loads(done.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert len(report["summary"]["subjects"]) == 4

    stem = "out/sub-002/ses-1/beh/sub-002_ses-1_task-bandit"
    found = pd.read_csv(f"{stem}_events.tsv", sep="\t", dtype={"subject": str})
    ours = typelab.load(study).tables["bandit-choices"].query("subject == '007'").reset_index(drop=True)
    pd.testing.assert_frame_equal(plain(found[list(ours)]), plain(ours))
    assert list(Path("out/sub-004/ses-1/beh").glob("*_task-urns_beh.tsv"))


def test_bids_gaze_is_the_journals_samples_at_their_events(cli):
    Path("d.toml").write_text("blocks = 1\ntrials = 3\npractice_trials = 0")
    cli("simulate", "bandit", "--subjects", 1, "--seed", 1, "--design", "d.toml", "--out", "s", "--no-analysis")
    cli("export", "s", "--format", "bids")
    stem = "s/export-bids/sub-001/ses-1/beh/sub-001_ses-1_task-bandit"
    with gzip.open(f"{stem}_recording-eye1_physio.tsv.gz") as file:
        gaze = pd.read_csv(file, sep="\t", header=None).to_numpy()
    rate = json.loads(Path(f"{stem}_recording-eye1_physio.json").read_text())["SamplingFrequency"]
    onsets = pd.read_csv(f"{stem}_events.tsv", sep="\t")["onset"]
    recorded = [unpack(event.data["gaze"]["samples"]) for event in events("s", "answered") if "gaze" in event.data]
    for onset, samples in zip(onsets, recorded, strict=True):
        first = int(np.abs(gaze[:, 0] - onset - samples[0, 0]).argmin())
        np.testing.assert_allclose(
            gaze[first : first + len(samples)], samples + np.array([onset, 0, 0]), atol=0.6 / rate
        )
    assert np.isfinite(gaze[:, 1]).sum() == sum(np.isfinite(samples[:, 1]).sum() for samples in recorded)
