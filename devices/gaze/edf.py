"""Reads an EDF file with eyelinkio.

SR Research's library beneath it prints as it goes and can crash on a damaged file, so it runs in a process of its own.
eyelinkio leaves out the time between recordings. Times within one recording, which are all that dwell needs, hold.
"""

import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from devices.gaze.errors import GazeError
from devices.gaze.recording import EDF_MARK, Recording, message
from devices.gaze.samples import between_eyes

LONGEST_S = 600
_COPY, _RESULT = "recording.edf", "recording.pickle"


def is_edf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(EDF_MARK)) == EDF_MARK


def read_edf(path: Path) -> Recording:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        shutil.copyfile(path, Path(folder) / _COPY)
        try:
            command = [sys.executable, "-P", "-m", __name__]
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=LONGEST_S, check=False)
        except subprocess.TimeoutExpired:
            reason = f"no end after {LONGEST_S} seconds"
        else:
            if done.returncode == 0:
                return pickle.loads((Path(folder) / _RESULT).read_bytes())
            reason = (done.stderr.decode(errors="replace").strip().splitlines() or ["its library crashed"])[-1]
    raise GazeError(
        f"eyelinkio cannot read {path} ({reason}). The file may be damaged, hold no samples, or change eye or rate "
        "on the way. Convert it with SR Research's edf2asc, and give the ASC file."
    )


def _read(path: str) -> Recording:
    import eyelinkio

    # It takes ASCII paths only, and would put the temporary folder, with the user's name in it, before this one.
    with patch("os.path.abspath", lambda name: str(name)):
        edf = eyelinkio.read_edf(path)
    columns = dict(zip(edf["info"]["sample_fields"], edf["samples"], strict=True))
    sides = ("_left", "_right") if "xpos_left" in columns else ("",)
    eyes = [np.column_stack([columns[f"xpos{side}"], columns[f"ypos{side}"]]) for side in sides]
    events = edf["discrete"]
    return Recording(
        eyes="both" if len(sides) == 2 else edf["info"]["eye"].lower().removesuffix("_eye"),
        rate_hz=float(edf["info"]["sfreq"]),
        samples=np.column_stack([edf["times"], between_eyes(*(np.where(abs(e) < 32768, e, np.nan) for e in eyes))]),
        messages=[message(float(time_s), text.decode(errors="replace").strip()) for time_s, text in events["messages"]],
        fixations=len(events.get("fixations", ())),
        saccades=len(events.get("saccades", ())),
        blinks=len(events.get("blinks", ())),
    )


if __name__ == "__main__":
    Path(_RESULT).write_bytes(pickle.dumps(_read(_COPY)))
