"""Saved tables have the screen's digits, and compile or say what they need."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import unavailable

from analysis.core.display import publish
from analysis.core.display.blocks import Grid
from analysis.core.display.latex import NEEDS_UNICODE, latex


def test_large_numbers_keep_the_digits_of_the_screen(cli):
    rng = np.random.default_rng(2)
    data = pd.DataFrame({"subject": np.arange(1200) // 40, "x": rng.random(1200), "y": rng.normal(-5e4, 4e4, 1200)})
    data.to_csv("d.csv", index=False)
    printed = cli("fit", "tobit", "d.csv", "--y", "y", "--x", "x", "--types", 1, "--starts", 1, "--save", "out")
    saved = "".join(file.read_text("utf-8") for file in Path("out").glob("*.tex")).replace("$-$", "-")
    shown = [line for line in printed.splitlines() if re.match(r"\s*(K=1 \*|sigma|constant)", line)]
    figures = re.findall(r"-?\d{4,}(?:\.\d+)?", " ".join(shown))
    assert len(figures) >= 6
    assert [figure for figure in figures if f" {figure} " not in saved] == []


def test_letters_that_need_another_engine_are_announced(caplog):
    publish.save_table(Path("t"), publish.plain_grid("ids", pd.DataFrame({"subject": ["Оля", "李"]})))
    assert Path("t.tex").read_text("utf-8").startswith(NEEDS_UNICODE)
    assert "t.tex has letters that pdfLaTeX lacks. Compile it with XeLaTeX" in caplog.text


def test_every_character_that_is_not_announced_compiles_with_booktabs_alone():
    if not shutil.which("pdflatex"):
        unavailable("this needs pdflatex with booktabs")

    def table(cells):
        return latex(publish.plain_grid("a\ncaption, 李", pd.DataFrame({"cell": cells, "n": 1})))

    known = [sign for sign in map(chr, range(0x2300)) if not latex(grid_of(sign)).startswith(NEEDS_UNICODE)]
    assert set("λθΔΩς€&%#_[*éßłč≤²") <= set(known)
    Path("t.tex").write_text(table([*known, "".join(known[:200])]), "utf-8")
    Path("paper.tex").write_text(r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "paper"]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-800:]
    assert b"Missing character" not in Path("paper.log").read_bytes()


def grid_of(sign):
    return Grid("", ("",), ((sign,),), (False,), (False,), None)
