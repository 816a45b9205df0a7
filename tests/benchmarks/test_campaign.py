"""One short round of benchmarks/faults.py, so that the campaign keeps working."""

import subprocess
import sys

import pytest
from helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the campaign needs Linux")


def test_a_room_survives_real_kills(monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    command = [sys.executable, ROOT / "benchmarks" / "faults.py", "--kills", "1", "--tasks", "urns", "--modes", "room"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "No faults."), done.stdout + done.stderr
