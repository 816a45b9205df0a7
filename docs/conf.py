"""Sphinx's settings for the manual's site, which `python3 run.py docs` builds.

The pages are plain Markdown, so that a git host shows them too. The site's menu is therefore not written as Sphinx
directives but read from the tables in index.md, and Sphinx warns of any page that they leave out.
"""

import json
import re
from pathlib import Path
from typing import Any

project = "typelab"
extensions = ["myst_parser"]
myst_heading_anchors = 4  # the same anchors as on a git host
highlight_language = "none"
smartquotes = False  # they would turn the two hyphens of a flag into a dash

html_theme = "furo"
html_title = "typelab manual"
html_show_copyright = False
html_copy_source = False
html_use_index = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]

TEXTS: dict[str, str] = {}


def add_menu(app: Any, page: str, source: list[str]) -> None:
    """Each section of the map becomes a part of the menu, with the pages that begin its table's rows."""
    if page != "index":
        return
    for section in re.split(r"^## ", source[0], flags=re.MULTILINE)[1:]:
        if pages := re.findall(r"^\| \[[^]]+\]\(([^)#]+)\.md\)", section, flags=re.MULTILINE):
            menu = ["```{toctree}", ":hidden:", f":caption: {section.splitlines()[0]}", *pages, "```"]
            source[0] += "\n" + "\n".join(menu) + "\n"


def keep_text(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if page == "search":
        app.add_js_file("excerpts.js")
    elif "body" in context:
        TEXTS[f"./{page}.html"] = f'<div role="main">{context["body"]}</div>'


def write_excerpts(app: Any, error: Exception | None) -> None:
    """The search fetches each hit's page to show an excerpt, which a browser refuses for files. So it gets copies."""
    if error is None:
        script = f"const TEXTS = {json.dumps(TEXTS)};\nwindow.fetch = async (url) => new Response(TEXTS[url] ?? '');\n"
        Path(app.outdir, "_static", "excerpts.js").write_text(script, encoding="utf-8")


def setup(app: Any) -> None:
    app.connect("source-read", add_menu)
    app.connect("html-page-context", keep_text)
    app.connect("build-finished", write_excerpts)
