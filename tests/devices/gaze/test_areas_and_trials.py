"""Other programs' recordings: their areas, their marks, and what is skipped."""

from pathlib import Path

import numpy as np
import pytest
from helpers import rows
from matplotlib.path import Path as Polygon

from devices.gaze.areas import piece_of


def record(*trials, start="TRIALID {}", end="TRIAL_RESULT 0"):
    """Each trial is its messages, and the points at which the eye rests for 10 ms each."""
    lines = []
    for number, (messages, points) in enumerate(trials, 1):
        time = 5000 * number
        lines += [f"MSG\t{time} {text}" for text in (start.format(number), *messages)]
        lines += [f"START\t{time} \tLEFT\tSAMPLES\tEVENTS", "SAMPLES\tGAZE\tLEFT\tRATE\t 100.00"]
        lines += [f"{time + 10 * n}\t{x}\t{y}\t900.0\t..." for n, (x, y) in enumerate(points)]
        lines += [f"END\t{time + 900}", f"MSG\t{time + 900} {end}"]
    Path("a.asc").write_text("\n".join(lines) + "\n")


def dwell(cli, *flags):
    printed = " ".join(cli("gaze", "a.asc", "--out", "out.csv", *flags).split())
    return printed, [{k[6:-2]: float(v) for k, v in row.items() if k[:6] == "dwell_" and v} for row in rows("out.csv")]


def test_shapes_hold_the_points_that_geometry_says():
    samples = np.random.default_rng(1).uniform(0, 100, (4000, 3))
    corners = [(5, 5), (95, 10), (40, 45), (90, 90), (10, 80)]
    outline = piece_of("FREEHAND 1 " + " ".join(f"{x}, {y}" for x, y in corners) + " a b", 0)
    assert outline.label == "a b"
    assert (outline.shape.holds(samples) == Polygon(corners).contains_points(samples[:, 1:])).all()
    to_foci = sum(np.hypot(samples[:, 1] - x, samples[:, 2] - 50) for x in (10, 90))
    assert (piece_of("ELLIPSE 2 0 20 100 80", 0).shape.holds(samples) == (to_foci < 100)).all()


def test_every_shape_counts_and_areas_of_one_label_count_together(cli):
    areas = ["RECTANGLE 1 0 0 20 20 gain", "RECTANGLE 2 10 0 50 20 gain", "ELLIPSE 3 100 0 200 100 face"]
    areas += ["FREEHAND 4 300,0 400,0 300,100", "STAR 5 1 2", "FILE lost.ias"]
    points = [(5, 5), (15, 5), (45, 5), (150, 50), (101, 1), (310, 10), (310, 11), (390, 90)]
    record(([f"!V IAREA {area}" for area in areas], points))
    printed, found = dwell(cli)
    assert found == [{"gain": 0.03, "face": 0.01, "4": 0.02}]
    for remark in ("count together: gain", "cannot be read: STAR 5 1 2", "beside the recording: lost.ias"):
        assert remark in printed


def test_a_file_of_areas_is_found_and_its_areas_may_move(cli):
    Path("aoi").mkdir()
    moving = "0\t-19\tRECTANGLE\t2\t0\t0\t9\t9\tdot\n-20\t-99\tRECTANGLE\t2\t50\t0\t59\t9\tdot\n"
    Path("aoi/1.ias").write_text(f"# areas\nRECTANGLE\t1\t0\t0\t99\t99\tall\n{moving}")
    record(([r"!V IAREA FILE C:\lab\aoi\1.ias"], [(5, 5), (55, 5), (5, 5), (55, 5), (55, 5)]))
    printed, found = dwell(cli)
    assert found == [{"all": 0.05, "dot": 0.03}]
    assert "Warning" not in printed


TRIALS = (["var side up"], [(5, 5), (5, 5), (500, 5)]), ([], [(5, 5), (500, 5)])


@pytest.mark.parametrize(
    ("start", "end", "flags"),
    [("start_trial", "stop_trial", ()), ("begin block_{}", "done", ("--trial-start=begin block", "--trial-end=done"))],
)
def test_other_marks_divide_the_trials(cli, start, end, flags):
    record(*TRIALS, start=start, end=end)
    printed, found = dwell(cli, "--area", "a=0,0,10,10", *flags)
    assert found == [{"a": 0.02}, {"a": 0.01}]
    assert [(row["trial_id"], row["rt_s"], row["side"]) for row in rows("out.csv")] == [
        ("1", "0.03", "up"),
        ("2", "0.02", ""),
    ]
    assert "Warning" not in printed


def test_unknown_marks_and_empty_trials_are_named(cli):
    record(*TRIALS, start="NewTrial {}", end="done")
    assert "No trial is marked" in dwell(cli)[0]
    assert "Messages begin with: NewTrial" in cli("gaze", "a.asc", "--trial-start", "New", status=2)
    assert "2 trial(s) have no end mark" in dwell(cli, "--trial-start", "NewTrial")[0]
    record(*TRIALS, ([], []))
    assert "1 trial(s) have no samples, and are left out: 3" in dwell(cli)[0]
