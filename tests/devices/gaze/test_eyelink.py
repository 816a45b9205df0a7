"""The EyeLink against the strict fake, without a window, and our calls against the real library's signatures."""

import ast
import asyncio
import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from eyelink_host import ADDRESS, FAKES
from helpers import ROOT, texts_for, unavailable
from scripted import ScriptedDisplay, assert_no_text_overlaps_or_leaves_the_page

from analysis.study.export.bids import _write_task
from devices.gaze import eyelink, transfer
from devices.gaze.edf import read_edf
from devices.gaze.errors import GazeError
from devices.gaze.link import KEYS, Link
from devices.gaze.manifest import Manifest
from devices.gaze.samples import Gaze, unpack
from experiments.session.players import Briefing
from experiments.station.shapes import Label, Typeface
from experiments.station.station import Station
from experiments.tasks import find_task
from experiments.tasks.bandit.script import Block, BlockStart, ChooseMachine

BANDIT = find_task("bandit")
BLOCK = Block(practice=False, number=1)
START = BlockStart(block=BLOCK, blocks=1, trials=9, recalibrate=False)
TRIAL = ChooseMachine(block=BLOCK, trial=1, blue_side="left", fixation_s=0.02, fixation_limit_s=0.1, check_drift=False)


class Bench:
    """A station with an EyeLink. Its calibration draws nothing."""

    def __init__(self):
        self.display = ScriptedDisplay([])
        self.manifest = Manifest(Path("gaze"))
        self.tracker = eyelink.EyeLink(ADDRESS, self.display, self.manifest, "Zoë " + "x" * 30)
        words, self.notes = texts_for(BANDIT).words, []
        self.station = Station(self.display, BANDIT.screens(), words, Typeface.load(None), None, self.tracker)
        self.station.brief(Briefing("s", words, (), self.notes.append))

    def shows(self, text):
        return lambda: any(isinstance(s, Label) and text in s.runs[0][0] for s, _, _ in self.display.frames[-1])

    def respond(self, view, *inputs):
        self.display.inputs = list(inputs)
        return asyncio.run(self.station.respond(view, "s|1|1"))

    def calibrate(self):
        self.respond(START, "f7", "enter", "space")

    def trial(self, *during):
        return self.respond(TRIAL, self.shows("BLUE"), *during, 0.25, "left")


@pytest.fixture
def bench(host, monkeypatch):
    @contextmanager
    def blank_graphics(link, surface):
        link.pylink.openGraphicsEx(link.pylink.EyeLinkCustomDisplay())
        try:
            yield
        finally:
            link.pylink.closeGraphics()

    monkeypatch.setattr(eyelink, "graphics", blank_graphics)
    bench = Bench()
    with closing(bench.tracker):
        yield bench
    assert_no_text_overlaps_or_leaves_the_page(bench.display.frames)


def test_no_sample_is_lost_while_the_pc_stalls(bench):
    bench.calibrate()
    reply = bench.trial()
    assert np.diff(unpack(reply.gaze.samples)[:, 0]) == pytest.approx(0.002, abs=2e-4)
    assert reply.gaze.span_s - len(unpack(reply.gaze.samples)) * 0.002 < 0.005
    assert reply.gaze.dwell_s["blue"] == pytest.approx(0.12, abs=0.005)
    assert reply.dropped_frames >= 13
    assert reply.gaze.fixated


@pytest.mark.parametrize(
    ("fault", "how"),
    [
        *((name, "") for name in ("unplugged", "isConnected", "trackerTimeUsec", "sendCommand")),
        *((method, "raise") for method in ("sendMessage", "getNextData", "trackerTimeUsec", "stopRecording")),
        *((method, "code") for method in ("sendCommand", "startRecording", "eyeAvailable", "sendMessage")),
    ],
)
def test_no_fault_costs_a_choice_and_the_next_block_starts_a_new_file(host, bench, fault, how):
    bench.calibrate()
    bench.trial()
    host.fault(fault, how)
    reply = bench.trial()
    assert (reply.answer, reply.gaze.lost) == ("left", True)
    assert sum(note.startswith("tracker lost") for note in bench.notes) == 1
    host.mend()
    bench.calibrate()
    assert not bench.trial().gaze.lost
    assert len(bench.manifest.entries()) == 2


def test_a_stall_while_a_message_is_sent_does_not_cut_the_recording_short(host, bench, monkeypatch):
    bench.calibrate()
    bench.tracker.begin()
    send = Link.message
    with monkeypatch.context() as stalling:
        stalling.setattr(Link, "message", lambda link, text: (time.sleep(0.05), send(link, text)))
        bench.tracker.response("Choice", time.perf_counter())
    bench.tracker.end({}, completed=True)
    assert host.misuse() == ""


def test_a_tracker_that_falls_silent_is_noticed(host, bench):
    bench.calibrate()
    reply = bench.trial(lambda: host.fault("silent") or True, 0.01, 1.1)
    assert reply.gaze.lost
    assert "stopped sending" in bench.notes[-1]


@pytest.mark.parametrize("how", ["", "code"])
def test_a_host_that_cannot_open_its_file_is_explained_and_the_session_can_go_on_without(host, bench, how):
    host.fault("openDataFile", how)
    bench.respond(START, "f7", bench.shows("could not open"), "f8", "space")
    assert bench.trial().answer == "left"
    assert bench.manifest.entries() == []


def test_a_cross_that_is_never_looked_at_times_out_and_the_third_miss_calls_for_help(host, bench):
    bench.calibrate()
    host.fault("looking-away")
    assert [bench.trial().gaze.fixated for _ in range(3)] == [False] * 3
    host.mend()
    reply = bench.respond(TRIAL, bench.shows("has not seen you"), "f7", "enter", bench.shows("BLUE"), "right")
    assert reply.gaze.fixated


@pytest.mark.parametrize("error", [*KEYS, "Invalid tracker mode"])
def test_a_drift_check_is_repeated_after_escape_on_the_same_link(host, bench, error):
    bench.calibrate()
    host.fault("doDriftCorrect", error)
    bench.respond(START, "enter", "space")
    assert host.calls().count("doDriftCorrect 640 360 1 1") == 2
    assert not bench.trial().gaze.lost
    assert len(bench.manifest.entries()) == 1


def test_a_drift_check_that_always_fails_loses_the_tracker_and_no_choice(host, bench):
    bench.calibrate()
    host.fault("doDriftCorrect")
    bench.respond(START, "enter", "space")
    assert "Invalid tracker mode" in bench.notes[-1]
    assert bench.trial().gaze.lost


@pytest.mark.parametrize("key", KEYS)
def test_leaving_the_set_up_by_a_key_keeps_the_link(host, bench, key):
    host.fault("doTrackerSetup", key)
    bench.calibrate()
    assert not bench.trial().gaze.lost


def test_a_file_is_fetched_although_the_host_has_none_to_close(host, bench):
    bench.calibrate()
    bench.tracker.close()
    host.fault("closeDataFile")
    assert transfer.fetch(bench.manifest, *bench.manifest.entries(), ADDRESS).stat().st_size > 20


def test_each_eye_is_named_in_the_answer_and_gets_its_own_recording_in_bids(host, bench):
    bench.calibrate()
    gaze = {}
    for step, state in enumerate(("nothing", "left-eye", "binocular"), 1):
        host.fault(state)
        gaze[step] = bench.trial().gaze.model_dump(mode="json")
        host.mend()
    assert [each["eye"] for each in gaze.values()] == ["right", "left", "both"]
    gaze[4] = Gaze(**gaze[1] | {"eye": None}).model_dump(mode="json")
    assert "eye" not in gaze[4]
    _write_task(Path("a"), "t", pd.DataFrame({"step": list(gaze), "onset_s": [0, 9, 18, 27], "rt_s": 0.3}), (), gaze)
    sidecars = [json.loads(Path(f"a_recording-eye{n}_physio.json").read_text()) for n in gaze]
    assert [each["RecordedEye"] for each in sidecars] == ["right", "left", "cyclopean", "cyclopean"]
    assert ["RecordedEyeNote" in each for each in sidecars] == [False, False, False, True]


def test_an_edf_file_is_read_with_an_accent_in_the_temporary_folder(monkeypatch, tmp_path):
    (folder := tmp_path / "Zoë 李").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    recording = min((Path(find_spec("eyelinkio").origin).parent / "tests" / "data").glob("*.edf"), key=os.path.getsize)
    assert len(read_edf(recording).samples) > 1000


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("transfer-hangs", "Nothing arrived"), ("transfer-short", "15 arrived"), ("transfer-garbled", "not an EDF")],
)
def test_a_failed_transfer_leaves_no_file_and_can_be_retried(host, bench, fault, cause):
    bench.calibrate()
    bench.tracker.close()
    (entry,) = bench.manifest.entries()
    host.fault(fault)
    with pytest.raises(GazeError, match=cause):
        transfer.fetch(bench.manifest, entry, ADDRESS, stall_s=2 if fault == "transfer-hangs" else 60)
    assert [path.name for path in Path("gaze").iterdir()] == ["manifest.jsonl"]
    host.mend()
    assert transfer.fetch(bench.manifest, entry, ADDRESS).read_bytes() == (host.folder / entry.file).read_bytes()
    assert transfer.is_fetched(bench.manifest, *bench.manifest.entries())


def test_a_closed_link_refuses_every_call(host):
    link = Link(ADDRESS)
    link.close()
    with pytest.raises(GazeError, match="closed"):
        link.ask("isConnected")


@pytest.mark.psychopy
def test_a_missing_tracker_or_library_is_explained_before_anything_is_written(host, cli, monkeypatch):
    run = ("run", "bandit", "--subject", "a", "--tracker", "eyelink")
    assert "needs --tracker-address" in cli(*run, status=2)
    assert "four numbers" in cli(*run, "--tracker-address", "localhost", status=2)
    host.fault("unplugged")
    assert "No EyeLink answers at 127.0.0.1" in cli(*run, "--tracker-address", ADDRESS, status=2)
    monkeypatch.setitem(sys.modules, "pylink", None)
    assert "pip install" in cli(*run, "--tracker-address", ADDRESS, status=2)
    assert not Path("data").exists()


SIGNATURES = """
import ctypes, glob, inspect, json, sys, pylink
from pylink.tracker import Sample, SampleData
calls, names = json.loads(sys.argv[1])
dummy = pylink.EyeLink(None)
for method, count in calls:
    try:
        inspect.signature(getattr(pylink.EyeLink, method)).bind(None, *[0] * count)
    except ValueError:  # written in C, so only a call can tell; wrong arguments raise TypeError
        try:
            getattr(dummy, method)(*["A.EDF" if "File" in method or "send" in method else 1] * count)
        except RuntimeError:
            pass
inspect.signature(pylink.EyeLink).bind("address")
inspect.signature(pylink.openGraphicsEx).bind(None)
assert pylink.closeGraphics and Sample.getTime and Sample.getLeftEye and Sample.getRightEye and SampleData.getGaze
# The text that pylink raises for a call's code comes from this function of its C library.
explain = ctypes.CDLL(glob.glob(pylink.__path__[0] + "/libeyelink_core-*")[0]).eyelink_get_error
explain.restype = ctypes.c_char_p
errors = {f"{call} {code}": explain(code, call.encode()).decode() for call, code in json.loads(sys.argv[2])}
print(json.dumps({name: getattr(pylink, name) for name in names} | errors))
"""


def test_every_call_exists_with_that_signature_in_the_real_library(host, tmp_path):
    """The real library is used only as the dummy, and only where there is no network at all."""
    isolate = next((c for c in (["unshare", "-n"], ["unshare", "-rn"]) if _works([*c, "true"])), None)
    if not isolate:
        unavailable("the real pylink is loaded only under `unshare -n`, which does not work here")
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / "devices" / "gaze").glob("*.py"))
    calls = [
        (node.args[0].value, len(node.args) - 1)
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") in ("ask", "do")
        and isinstance(node.args[0], ast.Constant)
    ]
    names = sorted(set(re.findall(r"pylink\.([A-Z_]+)\b", source)))
    assert len(set(calls)) >= 18
    command = [*isolate, sys.executable, "-I", "-c", SIGNATURES, json.dumps([[*calls, ("close", 0)], names])]
    import pylink as fake

    errors = {
        ("open_data_file", -100): fake.FAILURES["openDataFile"],
        ("eyecmd_printf", -100): fake.FAILURES["sendCommand"],
        ("do_drift_correct", -1): fake.FAILURES["doDriftCorrect"],
        ("close_data_file", -100): fake.FAILURES["closeDataFile"],
        ("receive_data_file", -1): fake.FAILURES["receiveDataFile"],
        ("do_drift_correct", 27): KEYS[0],
        ("do_tracker_setup", 27): KEYS[0],
        ("do_tracker_setup", 0x7FFF): KEYS[1],
    }
    done = subprocess.run([*command, json.dumps(list(errors))], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr

    assert Path(fake.__file__).parent == FAKES
    assert json.loads(re.search(r"{.*}", done.stdout)[0]) == {name: getattr(fake, name) for name in names} | {
        f"{call} {code}": str(text) for (call, code), text in errors.items()
    }


def _works(command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True, check=False).returncode == 0
