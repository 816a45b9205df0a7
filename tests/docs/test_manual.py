"""The manual's links lead somewhere, its generated pages are up to date, and its site is whole and works offline."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT
from pages import blocks, commands

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", ROOT / "benchmarks" / "README.md", *ROOT.glob("docs/**/*.md")]
SPHINX = runpy.run_path(str(ROOT / "run.py"))["SPHINX"]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_on_a_git_host():
    broken = []
    for page in PAGES:
        prose = re.sub(r"`!\[[^`]*`", "", page.read_text("utf-8"))  # which shows how instructions name a picture
        for name, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)[)"]', prose):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_the_generated_pages_are_up_to_date():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert path.read_text("utf-8") == text, "Run `python docs/generate.py`."


@pytest.fixture
def build():
    """Builds a manual of one page besides the map, with the real settings."""
    shutil.copytree(ROOT / "docs" / "_static", "docs/_static")
    shutil.copy(ROOT / "docs" / "conf.py", "docs")
    Path("docs/index.md").write_text("# Map\n\n## Guide\n\n| page | question |\n|---|---|\n| [One](one.md) | Why? |\n")

    def run(**pages):
        for name, text in pages.items():
            Path("docs", f"{name}.md").write_text(text)
        return subprocess.run([sys.executable, *SPHINX], capture_output=True, text=True, check=False)

    return run


def test_the_site_takes_its_menu_from_the_map_and_loads_nothing_from_the_network(build):
    done = build(one="# One\n\nSee the [guide](index.md#guide).\n")
    assert done.returncode == 0, done.stderr
    assert '<span class="caption-text">Guide</span>' in Path("site/one.html").read_text("utf-8")
    assert "excerpts.js" in Path("site/search.html").read_text("utf-8")
    assert "See the" in Path("site/_static/excerpts.js").read_text("utf-8")
    for file in [*Path("site").glob("*.html"), *Path("site").rglob("*.css")]:
        remote = r"""(?:src=|<link[^>]*href=|url\(|@import )["']?(?:https?:)?//"""
        assert not re.search(remote, file.read_text("utf-8")), file


def test_a_broken_link_or_anchor_and_a_page_off_the_map_fail_the_build(build):
    done = build(one="# One\n\n[a](absent.md) [b](index.md#nowhere) [c](#not-here)\n", stray="# Stray\n")
    assert done.returncode != 0
    for fault in ("absent", "nowhere", "not-here", "stray.md"):
        assert fault in done.stderr


def test_the_first_session_prints_what_its_page_shows(cli):
    (design,), (command,) = blocks("first-session.md", "toml"), commands("first-session.md")
    Path("design.toml").write_text(design)
    printed = cli(*command).replace("\\", "/")
    printed += Path("first/report.html").read_text("utf-8")  # another process prints the report's answer
    (shown,) = blocks("first-session.md", "text")
    shown = shown.replace("The paper's own answer: ", "")  # a heading in the report
    assert [line for line in shown.splitlines() if line != "..." and line not in printed] == []
