"""Sphinx's settings for the manual's site, which `python3 run.py docs` builds.

The pages are plain Markdown, so that a git host shows them too. The site's menu is therefore not written as Sphinx
directives but read from the tables in index.md, and Sphinx warns of any page that they leave out.
"""

import re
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
html_show_search_summary = False  # a browser refuses to fetch the excerpts when the site is opened as a file
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def add_menu(app: Any, page: str, source: list[str]) -> None:
    """Each section of the map becomes a part of the menu, with the pages that begin its table's rows."""
    if page != "index":
        return
    for section in re.split(r"^## ", source[0], flags=re.MULTILINE)[1:]:
        if pages := re.findall(r"^\| \[[^]]+\]\(([^)#]+)\.md\)", section, flags=re.MULTILINE):
            menu = ["```{toctree}", ":hidden:", f":caption: {section.splitlines()[0]}", *pages, "```"]
            source[0] += "\n" + "\n".join(menu) + "\n"


def setup(app: Any) -> None:
    app.connect("source-read", add_menu)
