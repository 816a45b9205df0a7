"""What needs no download. benchmarks/wine.py tries a real folder."""

import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import ROOT


@pytest.fixture
def bundle(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**10))
    return SimpleNamespace(**runpy.run_path(str(ROOT / "bundle.py")))


def make(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(name)


def files(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("flags", "reason"),
    [("", "--out"), ("--out stick", "may hold data"), ("--out stick/data.db/deeper", "cannot be written")],
)
def test_a_wrong_folder_is_refused_before_anything_is_fetched(flags, reason):
    make("stick/data.db")
    done = subprocess.run([sys.executable, ROOT / "run.py", "bundle", *flags.split()], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert reason in done.stderr
    assert files(".") == {"stick/data.db"}


def test_a_stick_that_is_too_small_is_refused(bundle, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e8))
    assert bundle.main(["--out", "stick"]) == 2
    assert "only 500 MB are free" in capsys.readouterr().err


def test_the_folder_arrives_whole_or_not_at_all(bundle, monkeypatch):
    make("built/python.exe", "built/Lib/os.py")
    bundle.deliver(Path("built"), Path("stick/typelab"))
    assert files("stick/typelab") == {"python.exe", "Lib/os.py", "typelab.bat", "prompt.bat", "README.txt"}
    assert Path("stick/typelab/typelab.bat").read_bytes().startswith(b"@echo off\r\n")

    def full(source, target):
        target.touch()
        if source.name == "python.exe":
            raise OSError("No space left on device")

    monkeypatch.setattr(shutil, "copyfile", full)
    with pytest.raises(OSError, match="No space"):
        bundle.deliver(Path("built"), Path("other"))
    assert not list(Path("other").iterdir())


def test_only_the_libraries_are_pruned(bundle):
    kept = {"numpy/testing/utils.py", "typelab/cli/examples/x/tests/a.py", "typelab-1.dist-info/METADATA"}
    make(*kept, "numpy/tests/deep/tests/a.py", "pyarrow/arrow.lib", "typelab-1.dist-info/direct_url.json")
    bundle.prune(Path())
    assert files(".") == kept


def test_nothing_is_left_out_that_typelab_or_its_other_libraries_need(bundle):
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    wanted, needed = [line for line in wanted if not line.startswith(("psychopy", "esprima"))], set()
    while wanted:
        line = wanted.pop()
        name = re.match(r"[\w.-]+", line)[0].lower().replace("_", "-")
        if "extra ==" not in line and name not in needed:
            needed.add(name)
            wanted += [line for found in metadata.distributions(name=name) for line in found.requires or ()]
    assert {"numpy", "llvmlite"} <= needed
    assert not needed & set(bundle.UNUSED.split())
