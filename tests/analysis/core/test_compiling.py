"""The cache of compiled code."""

import subprocess
import sys

CALLER = """import typelab
from analysis.core.compiling import decorators
from called import value
compiled, _ = decorators()

@compiled
def outer():
    return value()

print(outer(), len(outer.stats.cache_hits))
"""
CALLED = """from analysis.core.compiling import decorators
_, inner = decorators()

@inner
def value():
    return {}
"""


def test_it_is_used_until_a_file_that_the_kernel_calls_into_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    printed = []
    for value in (1, 1, 22):
        (tmp_path / "called.py").write_text(CALLED.format(value))
        printed.append(subprocess.check_output([sys.executable, tmp_path / "caller.py"], text=True).split())
    assert printed == [["1", "0"], ["1", "1"], ["22", "0"]]
