"""The manual's links lead somewhere, and it names the whole public interface."""

import inspect
import re
from importlib import import_module

import pytest
from helpers import ROOT

import typelab
from analysis.models.fitting import MODELS

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", ROOT / "benchmarks" / "README.md", *ROOT.glob("docs/**/*.md")]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)[)"]', page.read_text("utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("model", MODELS)
def test_the_python_page_lists_each_option_of_a_model(model):
    rows = (ROOT / "docs" / "guide" / "python.md").read_text("utf-8").splitlines()
    row = next(row for row in rows if row.startswith("| [") and f'"{model}"' in row)
    wanted = [row, *(r for r in rows if r.startswith(("| every model", *["| a `Likelihood`"] * ("Likelihood" in row))))]
    module, _, name = MODELS[model].partition(":")
    options = {
        parameter.name
        for function in (typelab.fit, getattr(import_module(module), name))
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    assert set(re.findall(r"`([a-z_]+)`", " ".join(wanted))) == options
