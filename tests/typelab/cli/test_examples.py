"""What holds for every example of `typelab new`. A new folder in typelab/cli/examples is tested without an entry."""

import ast
import sys
from pathlib import Path

import pytest
from helpers import rows

import typelab
import typelab.tasks
from typelab.cli.wiring.starters import examples

PUBLIC = {"typelab": typelab.__all__, "typelab.tasks": typelab.tasks.__all__}
each_example = pytest.mark.parametrize("example", examples())


@each_example
def test_an_example_is_short_and_imports_only_public_names(cli, example):
    cli("new", "mine", "--example", example)
    code = "\n".join(file.read_text(encoding="utf-8") for file in Path("mine").rglob("*.py"))
    assert len([line for line in code.splitlines() if line.strip()]) <= 80
    assert "NAME" not in code
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module in PUBLIC:
            assert {alias.name for alias in node.names} <= set(PUBLIC[node.module])
        elif isinstance(node, ast.Import | ast.ImportFrom):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            assert {module.partition(".")[0] for module in modules} <= {*sys.stdlib_module_names, "numpy", "scipy"}
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")


@each_example
def test_an_example_passes_check_and_twelve_simulated_subjects_get_a_report(cli, example):
    cli("new", "mine", "--example", example)
    short = "rounds = 2" if "\nrounds = " in cli("design", "mine") else "quiz = true"  # later rounds only repeat
    Path("short.toml").write_text(short)
    checked = cli("check", "mine", "--design", "short.toml")
    assert "warn" not in checked.lower()
    assert "Warning" not in cli("simulate", "mine", "--subjects", 12, "--seed", 1, "--out", "s", "--no-analysis")
    assert len(rows("s/payments.csv")) == 12
    assert "could not be fitted" not in cli("analyze", "s")
    page = Path("s/report.html").read_text("utf-8")
    assert all(part in page for part in ("12 subjects", "Response times", "Payments"))
    assert (
        ("Who is which" in page)
        == ("Its models can be fitted" in checked)
        == ("models=" in Path("mine/task.py").read_text("utf-8"))
    )


def test_help_lists_the_examples_and_a_misspelt_one_writes_nothing(cli):
    listed = cli("new", "--help")
    assert all(f"{example} " in listed and shows in listed for example, shows in examples().items())
    assert "beauty-contest" in cli("new", "mine", "--example", "beauty_contest", status=2)
    assert not Path("mine").exists()
