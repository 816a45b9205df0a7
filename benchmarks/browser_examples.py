"""Chromium plays every example through a reload and a server kill: python benchmarks/browser_examples.py

This is the test that CI runs for only two of them, to stay quick.
"""

import os
import subprocess
import sys

from measure import HERE

if __name__ == "__main__":
    test = "tests/experiments/room/browser/test_playing.py::test_an_example"
    settings = os.environ | {"TYPELAB_EVERY_EXAMPLE": "1"}
    sys.exit(subprocess.run([sys.executable, "-m", "pytest", "-v", test], cwd=HERE.parent, env=settings).returncode)
