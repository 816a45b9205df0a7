"""Dwell times from an EyeLink's own files."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from devices.gaze.asc import parse_asc
from devices.gaze.edf import is_edf, read_edf
from devices.gaze.errors import GazeError
from devices.gaze.samples import Area
from devices.gaze.trials import Trials
from experiments.errors import InputError
from experiments.files import read_text, write_text
from experiments.session.cells import to_csv
from experiments.session.columns import Column
from typelab.cli.wiring.console import print_table

log = logging.getLogger("typelab")


def recompute(
    paths: Sequence[Path], areas: Mapping[str, Area], out: Path | None, start: str | None, end: str | None
) -> None:
    files = [file for path in paths for file in _recordings_in(path)]
    if out and (out.suffix.lower() != ".csv" or (out.exists() and not read_text(out).startswith("file,trial_id,"))):
        raise InputError(f"--out {out} must name a CSV file, and not one that holds other data.")
    counts, rows = [], []
    for file in files:
        recording = read_edf(file) if is_edf(file) else parse_asc(read_text(file), file)
        try:
            trials = Trials(recording, file.parent, start, end)
        except GazeError as error:
            raise InputError(f"{file}: {error}") from None
        found = list(_rows(file, trials, areas))
        for warning in (*recording.warnings, *(f"{file}: {text}" for text in trials.warnings)):
            log.warning("%s", warning)
        figures = (len(recording.samples), recording.fixations, recording.saccades, recording.blinks, len(trials.found))
        counts.append([file.name, recording.eyes, f"{recording.rate_hz:g}", *map(str, figures)])
        rows += found
    print_table(["file", "eyes", "Hz", "samples", "fixations", "saccades", "blinks", "trials"], counts)
    if out is None:
        print("For the dwell times of each trial, add --out FILE.csv.")
        return
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not any(name.startswith("dwell_") for name in names):
        log.warning("The files mark no areas of interest. Give them as --area NAME=LEFT,TOP,RIGHT,BOTTOM.")
    columns = [Column(name=name, type="any", description="") for name in names]
    print(f"Dwell times: {write_text(out, to_csv(columns, [dict.fromkeys(names) | row for row in rows]))}")


def _recordings_in(path: Path) -> list[Path]:
    """Of a recording that is there in both forms, the EDF."""
    if not path.is_dir():
        if not path.is_file():
            raise InputError(f"There is no file or folder {path}.")
        return [path]
    found = {
        (file.parent, file.stem.upper()): file
        for suffix in (".asc", ".edf")
        for file in sorted(path.rglob("*"))
        if file.suffix.lower() == suffix
    }
    if not found:
        raise InputError(f"There is no EDF or ASC file in or below {path}. `typelab transfer` fetches a session's.")
    return list(found.values())


def _rows(file: Path, trials: Trials, areas: Mapping[str, Area]) -> Iterator[dict[str, Any]]:
    for trial, span, (valid, seconds) in trials.dwell_times(areas):
        assert span.end_s is not None
        ours = {"file": file.name, "trial_id": trial.name, "screen": span.screen}
        measured = {"rt_s": round(float(span.end_s - span.start_s), 4), "gaze_valid": valid}
        measured |= {f"dwell_{name}_s": value for name, value in seconds.items()}
        theirs = {f"var_{k}" if k in ours or k in measured else k: v for k, v in trial.variables.items()}
        yield ours | theirs | measured
