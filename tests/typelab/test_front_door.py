import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import ROOT, rows

from experiments.tasks import TASKS


def python(*arguments, **options):
    env = {name: value for name, value in os.environ.items() if name != "DISPLAY"} | options.pop("env", {})
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, env=env, **options)


def test_the_wheel_runs_the_demo_outside_the_checkout_without_a_display():
    assert python("-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd(), cwd=ROOT).returncode == 0
    with zipfile.ZipFile(next(Path().glob("*.whl"))) as wheel:
        wheel.extractall("site")
    packages = [ROOT / name for name in ("typelab", "analysis", "experiments", "devices", "instructions")]
    files = [file for package in packages for file in package.rglob("*.*") if file.suffix != ".py"]
    shipped = [file.relative_to(ROOT) for file in files if "__pycache__" not in file.parts]
    assert [file for file in shipped if not (Path("site") / file).exists()] == []
    env = {"PYTHONPATH": str(Path("site").resolve())}
    assert python("-c", "import instructions; print(instructions.__file__)", env=env).stdout.startswith(
        env["PYTHONPATH"]
    )
    done = python("-m", "typelab", "demo", "--out", "demo", env=env)
    assert done.returncode == 0, done.stderr
    assert {report.parent.name for report in Path("demo").glob("*/report.html")} == set(TASKS)

    result = json.loads(Path("demo/investment/fits/decision-rules.json").read_text())
    truth = {row["subject"]: row["bot"] for row in rows("demo/investment/subjects.csv")}
    assert (result["simulated"], len(rows("demo/investment/payments.csv"))) == (True, 139)
    names, chances = [kind["name"] for kind in result["verdict"]["types"]], result["verdict"]["membership"]
    assert sum(names[own.index(max(own))] == truth[subject] for subject, own in chances.items()) > 0.62 * 139
    assert sum(row["subjects"] for row in result["checks"]["practice_to_money"]) == 139
    assert result["checks"]["switching_models"][0]["p"] < 0.001  # bots keep their type
    report = Path("demo/investment/report.html").read_text("utf-8")
    assert "fall into 3 types" in report
    assert "provisional" not in report


def test_help_loads_no_heavy_library_and_simulation_no_psychopy():
    probe = "import sys, typelab.cli\ntry: typelab.cli.main()\nfinally: print({%r} & set(sys.modules))"
    for command in ([], ["fit", "level-k"], ["serve"]):
        assert python("-c", probe % "numpy", *command, "--help").stdout.endswith("set()\n")
    simulate = "simulate", "investment", "--subjects", 1, "--seed", 1, "--out", "s", "--no-analysis"
    assert python("-c", probe % "psychopy", *simulate).stdout.endswith("set()\n")


FIRST_SCRIPT = """
import os
from pathlib import Path

import numpy as np
import pandas as pd

import typelab
from analysis.core.executor import local

local.WORTH_PROCESSES_S = local.LONG_ENOUGH_TO_TELL_S = 0
local.cores = lambda: 2
print("ran")


def normal(p, data):
    Path(f"{os.getpid()}.pid").touch()
    return -((data["y"] - p["mean"]) ** 2) / 2


def study():
    data = pd.DataFrame({"subject": np.arange(60) // 5, "y": np.arange(60) // 30 * 5 + np.arange(60) % 2})
    print(typelab.fit(typelab.Likelihood(normal, {"mean": 1}), data, types=[1, 2], starts=6).selected)
    print(len(typelab.simulate("urns", 1, out="s").analyze().results))
"""


@pytest.mark.parametrize("name", ["analysis", "experiments", "devices", "instructions"])
def test_a_script_with_the_name_of_one_of_our_packages_runs_once_and_has_workers(name):
    Path(f"{name}.py").write_text(FIRST_SCRIPT + "study()")
    done = python(f"{name}.py")
    assert done.stdout.split() == ["ran", "K=2", "2"], done.stderr
    assert len(list(Path().glob("*.pid"))) > 1
    assert python("-m", "typelab", "verify", "s").returncode == 0


def test_a_module_called_analysis_keeps_its_name_if_it_is_imported_first():
    Path("analysis.py").write_text(FIRST_SCRIPT)
    done = python("-c", "import analysis; analysis.study()")
    assert done.stdout.split() == ["ran", "K=2", "2"], done.stderr
    assert "analysis.py before typelab" in python("-c", "import typelab, analysis; analysis.normal").stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.psychopy
def test_running_without_a_display_is_explained_and_uses_up_no_id():
    done = python("-m", "typelab", "run", "investment", "--subject", "a")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "no display" in done.stderr
    assert not Path("data").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run invest", "Did you mean 'investment'"),
        ("resume nowhere", "holds no session.db"),
        ("analyze nowhere", "no session"),
        ("fit logti x.csv", "Did you mean 'logit'"),
        ("fit logit x.csv", "Cannot read x.csv"),
        ("fit logit x.csv --types 4-2", "--types takes"),
        ("fit logit x.csv --json x.csv", "would overwrite"),
        ("simulate investment --subjects 1 --seed 1 --out s --population optimum", "Did you mean 'optimal'"),
        ("simulate investment --subjects 1 --seed 1 --out s --population optimal=-1", "not negative"),
    ],
)
def test_a_mistake_gives_status_2_and_its_remedy(cli, arguments, message):
    assert message in cli(*arguments.split(), status=2)


def test_the_python_page_s_code_runs():
    shutil.copy(ROOT / "docs" / "guide" / "python.md", "page.md")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", Path("page.md").read_text("utf-8"), re.DOTALL)), names)
    assert names["result"].selected == names["own"].selected == "K=2"
