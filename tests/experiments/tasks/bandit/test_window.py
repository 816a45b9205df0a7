"""The bandit in the real window: with the mouse as gaze, and with the fake EyeLink behind SR Research's graphics."""

import json
import time
from decimal import Decimal
from pathlib import Path

import pytest
from eyelink_host import ADDRESS, to_asc
from helpers import events, rows

from experiments.station import theme
from experiments.tasks.bandit import layout
from experiments.tasks.bandit.pictures import PAINTS

pytestmark = pytest.mark.window

EYELINK = ("--tracker", "eyelink", "--tracker-address", ADDRESS)


def sit_down(desk, design, *flags):
    timing = "[timing]\nfixation_s = 0.2\nfixation_limit_s = 1.5\noutcome_s = 0.1\nreminder_s = 0.1"
    Path("design.toml").write_text(f"quiz = false\n{design}\n{timing}")
    desk.start("run", "bandit", "--subject", "Zoë 1", "--design", "design.toml", "--out", "s", *flags)
    for screen in ("ConfirmIdScreen", "WelcomeScreen"):
        desk.expect(screen)
        desk.key("Return")
    desk.expect("Reader")
    desk.key(*["Right"] * 5, "Return")


def side_of_blue(desk):
    bodies = [desk.colour_at(area.centre[0] + 100, area.centre[1] + 110) for area in layout.PLACES.values()]
    assert sorted(bodies) == sorted(paint.body for paint in PAINTS.values())
    return "left" if bodies[0] == PAINTS["blue"].body else "right"


def trial(desk, during=lambda: None):
    desk.expect("FixationScreen")
    desk.expect("MachinesScreen")
    time.sleep(0.3)
    during()
    desk.key(side_of_blue(desk).title())
    desk.expect("OutcomeScreen")


def calibrate(desk):
    desk.key("F7")
    desk.expect("Target")
    assert desk.colour_at(320 + 7, 180) == theme.INK
    desk.hold("Escape")
    desk.expect("TrackerScreen")
    desk.key("Return")


def net_winnings():
    return sum(Decimal(row["reward"]) for row in rows("s/choices.csv") if row["practice"] == "0")


@pytest.mark.parametrize("desk", [(1024, 768)], indirect=True)
def test_a_block_with_the_mouse_as_gaze(desk, cli):
    sit_down(desk, "practice_trials = 1\nblocks = 1\ntrials = 4", "--tracker", "mouse")
    desk.point(*layout.CROSS)
    for key in "10":  # practises twice
        desk.expect("BlockStartScreen")
        desk.key("space")
        trial(desk)
        desk.expect("PracticeOverScreen")
        desk.key(key)
    desk.expect("BlockStartScreen")
    desk.key("space")
    for colour in ("blue", "green", "blue", "green"):
        desk.expect("FixationScreen")
        desk.key("Left")  # too early, so ignored
        desk.expect("MachinesScreen")
        side = side_of_blue(desk)
        desk.point(*layout.areas(side)[colour].centre)
        time.sleep(0.4)
        if colour == "blue":  # after green the pointer stays away from the cross
            desk.point(*layout.CROSS)
        desk.key(side.title())
        desk.expect("OutcomeScreen")
    desk.expect("FarewellScreen")
    desk.key("Escape")
    assert desk.wait() == 0

    played = rows("s/choices.csv")
    assert [(r["practice"], r["block"], r["trial"]) for r in played][:3] == [tuple("111"), tuple("121"), tuple("011")]
    assert {(row["choice"], row["tracker"]) for row in played} == {("blue", "mouse")}
    assert [row["fixated"] for row in played[2:]] == list("1101")
    for row, colour, sign in zip(played[2:], ("blue", "green") * 2, (1, -1) * 2, strict=True):
        assert 0.39 <= float(row[f"dwell_{colour}_s"]) <= float(row["rt_s"])
        assert float(row["gaze_valid"]) > 0.98
        lead = float(row["dwell_blue_s"]) - float(row["dwell_green_s"])
        assert float(row["gaze"]) == pytest.approx(lead / float(row["rt_s"]), abs=1e-3)
        assert sign * float(row["gaze"]) > 0
    assert Decimal(rows("s/payments.csv")[0]["total"]) == 20 + net_winnings()
    assert "mouse" in Path("s/report.html").read_text("utf-8")
    cli("verify", "s")


@pytest.mark.parametrize("desk", [(1920, 1080)], indirect=True)
def test_blocks_with_an_eyelink_whose_link_drops_and_whose_transfer_fails(host, desk, cli):
    sit_down(desk, "practice_trials = 0\nblocks = 3\ntrials = 3", *EYELINK, "--no-analysis")
    desk.expect("TrackerScreen")
    calibrate(desk)
    desk.expect("BlockStartScreen")
    desk.key("space")
    trial(desk)
    trial(desk, during=lambda: host.fault("unplugged"))
    trial(desk)
    desk.expect("BreakScreen")
    desk.key("space")
    desk.expect("TrackerScreen")
    desk.key("F7")  # still unplugged
    desk.expect("TrackerScreen")
    host.mend()
    calibrate(desk)
    desk.expect("BlockStartScreen")
    desk.key("space")
    trial(desk)
    desk.expect("FixationScreen")
    desk.expect("MachinesScreen")
    desk.kill()

    assert "--tracker-address 127.0.0.1" in cli("resume", "s", status=2)
    host.fault("binocular")
    desk.start("resume", "s", *EYELINK, "--no-analysis")
    desk.expect("TrackerScreen")
    calibrate(desk)
    trial(desk)
    desk.expect("FixationScreen")
    desk.expect("MachinesScreen")
    desk.key("Escape")
    desk.expect("PauseScreen")
    calibrate(desk)
    trial(desk)
    desk.expect("BreakScreen")
    desk.key("space")
    desk.expect("DriftScreen")
    desk.key("Return")
    desk.expect("Target")
    desk.hold("space")
    desk.expect("BlockStartScreen")
    desk.key("space")
    for _ in range(3):
        trial(desk)
    desk.expect("FarewellScreen")
    host.fault("transfer-short")
    desk.key("Escape")
    assert desk.wait() == 0
    assert "typelab transfer" in "".join(desk.output)

    played = rows("s/choices.csv")
    assert [row["choice"] for row in played] == ["blue"] * 9
    assert [bool(row["gaze"]) for row in played] == [True, False, False, *[True] * 6]
    assert [row["fixated"] for row in played] == ["1", "1", "", *"111111"]
    assert [row["interrupted"] for row in played] == list("000011000")
    assert Decimal(rows("s/payments.csv")[0]["total"]) == 20 + net_winnings()
    assert sum("tracker lost" in note.data["what"] for note in events("s", "note")) == 2
    cli("verify", "s")

    host.mend()
    assert not list(Path("s/gaze").glob("*.[eE][dD][fF]"))
    cli("transfer", "s", "--tracker-address", ADDRESS)
    files = dict.fromkeys(json.loads(line)["file"] for line in Path("s/gaze/manifest.jsonl").read_text().splitlines())
    cli("gaze", *(to_asc(Path("s/gaze") / name) for name in files), "--out", "again.csv")
    again = rows("again.csv")
    assert len(files) == 3
    for ours, theirs in zip([row for row in played if row["gaze"]], again, strict=True):
        same = ("subject", "step", "block", "trial", "choice", "blue_side")
        assert [theirs[name] for name in same] == [ours[name] for name in same]
        for name in ("dwell_blue_s", "dwell_green_s"):
            assert float(theirs[name]) == pytest.approx(float(ours[name]), abs=0.02)
        assert float(ours["dwell_blue_s"]) == pytest.approx(0.12, abs=0.02)
