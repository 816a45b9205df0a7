"""Dwell times, and the readers of an EyeLink's own files."""

import math
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from helpers import rows
from hypothesis import given
from hypothesis import strategies as st

from devices.gaze.asc import parse_asc
from devices.gaze.edf import read_edf
from devices.gaze.errors import GazeError
from devices.gaze.samples import Area, between_eyes, dwell, pack, unpack
from devices.gaze.simulated import SimulatedEye

EDFS = Path(find_spec("eyelinkio").origin).parent / "tests" / "data"
AREAS = {"left": Area(0, 0, 100, 100), "right": Area(100, 0, 100, 100)}
ASC = """MSG\t1000 TRIALID 1
START\t1000 \tLEFT\tSAMPLES\tEVENTS
SAMPLES\tGAZE\tLEFT\tRATE\t 500.00
MSG\t1004 2 ONSET Choice
MSG\t1004 !V IAREA RECTANGLE 1 0 0 100 100 left
1000\t50.0\t50.0\t900.0\t...
1002\t50.0\t50.0\t900.0\t...
1004\t50.0\t50.0\t900.0\t...
1006\t   .\t   .\t0.0\t...
1008\t150.0\t50.0\t900.0\t...
1010\t50.0\t50.0\t900.0\t...
MSG\t1010 RESPONSE Choice
END\t1012
MSG\t1013 !V TRIAL_VAR subject %3DZo%C3%AB
MSG\t1014 TRIAL_RESULT 0
"""


def test_dwell_counts_time_in_each_area_and_neither_blinks_nor_gaps():
    x = [50] * 100 + [math.nan] * 50 + [150] * 200 + [500] * 50
    samples = np.column_stack([np.arange(400) / 1000, x, np.full(400, 50)])
    assert dwell(samples, 0.02, 0.4, AREAS) == (round(330 / 380, 4), {"left": 0.08, "right": 0.2})
    assert dwell(np.delete(samples, range(200, 300), axis=0), 0, 0.4, AREAS) == (0.625, {"left": 0.1, "right": 0.1})
    assert dwell(samples[:0], 0, 1, AREAS) == (0, {"left": 0, "right": 0})


def test_two_eyes_give_their_mean_or_the_one_that_was_seen():
    left, right = np.array([[0, 0], [np.nan] * 2, [np.nan] * 2]), np.array([[2, 4], [2, 4], [np.nan] * 2])
    np.testing.assert_equal(between_eyes(left, right), [[1, 2], [2, 4], [np.nan] * 2])


def test_the_simulated_eye_is_noisy_and_blinks():
    eye = SimulatedEye(1)
    eye.look(50, 50, 120)
    samples = eye.samples()
    valid, seconds = dwell(samples, 0, 120, AREAS)
    assert 0.85 < valid < 0.995
    assert seconds["left"] > 0.95 * 120 * valid
    assert np.nanstd(samples[:, 1]) > 1


position = st.floats(-5000, 5000) | st.just(math.nan)


@given(st.lists(st.tuples(st.floats(0, 3600), position, position), max_size=20))
def test_stored_samples_come_back_to_a_tenth(samples):
    samples = np.array(samples).reshape(-1, 3)
    np.testing.assert_allclose(unpack(pack(samples)), samples, atol=0.0501)


@pytest.mark.parametrize(
    ("name", "eyes", "counts"),
    [
        ("mono500", "left", (1834, 12, 8, 0)),
        ("bino500", "both", (1745, 19, 11, 0)),
        ("monoRemote500_cut", "left", (20183, 146, 144, 2)),
    ],
)
def test_sr_researchs_asc_files_have_the_known_counts(outside_data, name, eyes, counts):
    found = parse_asc((outside_data / "eyelink" / f"{name}.asc").read_text(), name)
    assert (len(found.samples), found.fixations, found.saccades, found.blinks) == counts
    assert (found.eyes, found.rate_hz) == (eyes, 500)


@pytest.mark.parametrize(
    ("name", "eyes", "samples"),
    [("test_raw", "left", 66827), ("test_2_raw", "left", 124740), ("test_raw_binocular", "both", 99823)],
)
def test_eyelinkios_recordings_read(name, eyes, samples):
    found = read_edf(EDFS / f"{name}.edf")
    assert (found.eyes, len(found.samples)) == (eyes, samples)
    assert np.median(np.diff(found.samples[:, 0])) == pytest.approx(1 / found.rate_hz)
    assert 0 < np.nanmedian(found.samples[:, 1]) < 1920


def test_a_damaged_edf_is_explained(cli):
    Path("cut.edf").write_bytes((EDFS / "test_raw.edf").read_bytes()[:300])
    assert "cannot read cut.edf" in cli("gaze", "cut.edf", status=2)


@pytest.mark.parametrize("saved", [ASC.encode(), ASC.replace("\n", "\r\n").replace(".0", ",0").encode("utf-16")])
def test_dwell_runs_from_the_backdated_onset_to_the_response(cli, saved):
    Path("a.asc").write_bytes(saved)
    cli("gaze", "a.asc", "--out", "out.csv", "--area", "right=100,0,200,100")
    (row,) = rows("out.csv")
    found = [row[name] for name in ("subject", "rt_s", "gaze_valid", "dwell_left_s", "dwell_right_s")]
    assert found == ["'=Zoë", "0.008", "0.75", "0.004", "0.002"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1004\t50.0", "1004\tfifty", "line 8: 'fifty' is not a number"),
        ("1008\t", "908\t", "time runs backwards"),
        ("GAZE", "HREF", "edf2asc -sg"),
        ("\tLEFT\tRATE", "\tLEFT\tRIGHT\tRATE", "2 eye"),
    ],
)
def test_a_damaged_asc_is_refused_by_its_line(old, new, cause):
    with pytest.raises(GazeError, match=cause):
        parse_asc(ASC.replace(old, new), "a.asc")


def test_a_file_that_is_cut_short_keeps_its_whole_samples():
    found = parse_asc(ASC[: ASC.index("1008") + 7], "a.asc")
    assert (len(found.samples), found.warnings) == (4, ("a.asc ends in the middle of a recording.",))
