"""The Brain Imaging Data Structure: each subject's choices as events, and their gaze as a recording."""

import json
import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.sessions import Session
from analysis.study.dataset import Dataset, table_name
from analysis.study.export.tabular import write_csv
from devices.gaze.samples import Samples, unpack
from experiments.session.columns import Column
from experiments.session.journal import Journal
from experiments.session.record import Record
from experiments.tables.formulas import guard

VERSION = "1.11.0"
LONGEST_GAP_S = 600  # in a recording; after a longer one, as after a crash, a new run begins
RESERVED = ("onset", "duration", "response_time", "trial_type", "stim_file", "channel", "HED")
README = """These data were recorded with typelab and exported by it.

Each file under beh holds one subject's decisions in one task. Its sidecar describes the columns. Onsets are in seconds
from the start of the session. Gaze is in units of the 1280 by 720 page that typelab scales to the screen, from its top
left, and was recorded only while a decision was on the screen. The other tables are under sourcedata, with a codebook.
"""


def write_bids(data: Dataset, folder: Path) -> None:
    simulated = any(session.header.simulated for session in data.sessions)
    made_by = [{"Name": "typelab", "Version": metadata.version("typelab")}]
    name = "Simulated decisions" if simulated else "Decisions in the laboratory"
    _json(
        folder / "dataset_description.json",
        {"Name": name, "BIDSVersion": VERSION, "DatasetType": "raw", "GeneratedBy": made_by},
    )
    (folder / "README").write_text(
        README + "\nSome or all of these subjects are simulated.\n" * simulated, encoding="utf-8"
    )
    (folder / "sourcedata").mkdir()
    write_csv(data, folder / "sourcedata")
    people: dict[str, tuple[str, str]] = {}
    visits: dict[str, dict[tuple[str, int], int]] = {}
    for session in data.sessions:
        gaze = _gaze(session, data)
        for table in (table for table in session.header.tables if table.rpartition("-")[2] == "choices"):
            task = re.sub(r"[^A-Za-z0-9]", "", table.rpartition("-")[0] or session.header.task)
            name = table_name(session, table, data.sessions)
            rows = data.tables[name][data.tables[name]["session"] == session.header.session]
            for (subject, day), own in rows.groupby(["subject", "day"], sort=False):
                label, _ = people.setdefault(str(subject).casefold(), (f"sub-{len(people) + 1:03}", str(subject)))
                seen = visits.setdefault(label, {})
                visit = f"ses-{seen.setdefault((session.header.session, int(str(day))), len(seen) + 1)}"
                stem = folder / label / visit / "beh" / f"{label}_{visit}_task-{task}"
                stem.parent.mkdir(parents=True, exist_ok=True)
                _write_task(stem, task, own, data.columns[name], gaze.get((str(subject), int(str(day))), {}))
    _tsv(folder / "participants.tsv", pd.DataFrame(people.values(), columns=["participant_id", "subject"]))
    _json(folder / "participants.json", {"subject": {"Description": "The subject's id in the tables"}})


def _write_task(
    stem: Path, task: str, rows: pd.DataFrame, columns: tuple[Column, ...], gaze: dict[int, dict[str, Any]]
) -> None:
    rows = rows.rename(columns={name: f"{name}_" for name in RESERVED})
    sidecar: dict[str, Any] = {"TaskName": task}
    sidecar |= {c.name + "_" * (c.name in RESERVED): {"Description": c.description or c.name} for c in columns}
    timed = rows["onset_s"].notna().any()
    if not timed and not rows["step"].isin(list(gaze)).any():
        _tsv(Path(f"{stem}_beh.tsv"), rows)
        _json(Path(f"{stem}_beh.json"), sidecar)
        return
    # A bot has no clock, so its screens are laid end to end. An answer that a program gave has no time of its own.
    onsets = rows["onset_s"].ffill().bfill() if timed else (rows["rt_s"].fillna(0) + 0.5).cumsum().shift(fill_value=0)
    events = pd.concat([pd.DataFrame({"onset": onsets.round(4), "duration": rows["rt_s"]}), rows], axis=1)
    events = events.sort_values("onset", kind="stable")
    runs = (events["onset"].diff() > LONGEST_GAP_S).cumsum()
    for run, own in events.groupby(runs):
        name = f"{stem}_run-{int(str(run)) + 1}" if runs.max() else str(stem)
        _tsv(Path(f"{name}_events.tsv"), own)
        _json(Path(f"{name}_events.json"), sidecar | {"StimulusPresentation": {"SoftwareName": "typelab"}})
        recordings = 0
        for eye in dict.fromkeys(each.get("eye") for each in gaze.values()):  # it may change at a new calibration
            of_eye = {step: each for step, each in gaze.items() if each.get("eye") == eye}
            if spans := list(_spans(own, of_eye)):
                recordings += 1
                trackers = sorted({each["tracker"] for each in of_eye.values()})
                _write_gaze(f"{name}_recording-eye{recordings}_physio", task, spans, trackers, eye)


def _spans(events: pd.DataFrame, gaze: dict[int, dict[str, Any]]) -> Iterator[Samples]:
    for row in events.drop_duplicates("step").to_dict("records"):
        if (found := gaze.get(row["step"])) and found["samples"] and len(samples := unpack(found["samples"])) > 1:
            # After a pause the samples start at the screen's return. They end where the event does.
            yield samples + np.array([row["onset"] + max(0, np.nan_to_num(row["duration"]) - found["span_s"]), 0, 0])


def _write_gaze(stem: str, task: str, spans: list[Samples], trackers: list[str], eye: str | None) -> None:
    """BIDS wants one even grid, so each sample goes to its nearest point, and the points between screens are n/a."""
    rate = int(
        np.clip(round(1 / max(np.median(np.concatenate([np.diff(span[:, 0]) for span in spans])), 1e-4)), 1, 2000)
    )
    samples = np.concatenate(spans)
    start = samples[:, 0].min()
    places = np.round((samples[:, 0] - start) * rate).astype(int)
    even = np.full((places.max() + 1, 3), np.nan)
    even[places, 1:] = samples[:, 1:]
    even[:, 0] = start + np.arange(len(even)) / rate
    pd.DataFrame(even.round(4)).to_csv(
        f"{stem}.tsv.gz",
        sep="\t",
        header=False,
        index=False,
        na_rep="n/a",
        lineterminator="\n",
        compression={"method": "gzip", "mtime": 0, "compresslevel": 3},
    )
    sidecar = {
        "TaskName": task,
        "PhysioType": "eyetrack",
        "RecordedEye": eye if eye in ("left", "right") else "cyclopean",
        "SampleCoordinateSystem": "custom",
        "SamplingFrequency": rate,
        "StartTime": round(float(start), 4),
        "Columns": ["timestamp", "x_coordinate", "y_coordinate"],
        "timestamp": {"Description": f"From the session's start. Measured by: {', '.join(trackers)}", "Units": "s"},
        "x_coordinate": {"Description": "From the left edge of a page 1280 units wide", "Units": "arbitrary"},
        "y_coordinate": {"Description": "From the top edge of a page 720 units high", "Units": "arbitrary"},
    }
    if eye is None and "eyelink" in trackers:  # BIDS has no value for this
        sidecar["RecordedEyeNote"] = "The session did not store which eye was tracked. Its EDF file says so."
    _json(Path(f"{stem}.json"), sidecar)


def _gaze(session: Session, data: Dataset) -> dict[tuple[str, int], dict[int, dict[str, Any]]]:
    found: dict[tuple[str, int], dict[int, dict[str, Any]]] = {}
    with Journal.open(session.folder) as journal:
        name = Record(journal).amendments.name
        for event in journal.events("answered", having="gaze"):
            own = found.setdefault((data.labels[session.header.session, name(event.subject)], event.day), {})
            own[event.data["how"]["step"]] = event.data["gaze"]
    return found


def _tsv(path: Path, table: pd.DataFrame) -> None:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return " ".join(guard(value).split()) or "n/a"
        return int(value) if isinstance(value, bool | np.bool_) else value

    cells = table.astype(object).map(cell, na_action="ignore") if not table.empty else table
    lines = ["\t".join(map(str, table.columns))]
    lines += ["\t".join(_field(value) for value in row) for row in cells.itertuples(index=False)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")


def _field(value: Any) -> str:
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"' if value.startswith('"') else value
    return "n/a" if pd.isna(value) else str(int(value)) if float(value).is_integer() else str(value)


def _json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
