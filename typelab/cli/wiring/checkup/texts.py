"""Whether the language has its texts, and the font every character of them."""

import ast
import inspect
import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib.ft2font import FT2Font
from PIL import features

from experiments.errors import InputError
from experiments.session.design import LOCAL_KEYS, Design
from experiments.session.task import Task
from experiments.session.texts import Texts, load_texts
from experiments.station.shapes import Typeface
from experiments.station.station import SHARED_SCREENS
from typelab.cli.wiring.checkup import Finding

# Their letters join, change places or run from the right, which Pillow does only with Raqm.
SHAPED_SCRIPTS = re.compile(
    "ARABIC|HEBREW|DEVANAGARI|BENGALI|GUJARATI|GURMUKHI|TAMIL|TELUGU|KANNADA|MALAYALAM|SINHALA|THAI|KHMER|MYANMAR"
)


def check_texts(designs: Sequence[tuple[Task[Any], Design]]) -> Iterator[Finding]:
    """The designs share their language and font. A lab need not have translated the tasks that it does not run."""
    characters: set[str] = set()
    failures = {}
    for task, design in designs:
        try:
            characters |= _shown(load_texts(task.name, design)) | _signs(task)
        except InputError as error:
            failures[task.name] = str(error)
    design = designs[0][1]
    if len(failures) == len(designs):
        yield Finding("PROBLEM", "texts", next(iter(failures.values())))
        return
    if failures:
        yield Finding("warning", "texts", f"{', '.join(failures)} cannot be run. {next(iter(failures.values()))}")
    try:
        yield _font(characters, Typeface.load(design.font), design)
    except InputError as error:
        yield Finding("PROBLEM", "font", str(error))


def _font(characters: set[str], typeface: Typeface, design: Design) -> Finding:
    shaping = features.check("raqm")
    unseen = ("Cc", "Cf") if shaping else ("Cc",)
    needed = sorted(character for character in characters if unicodedata.category(character) not in unseen)
    fonts = [FT2Font(file) for file in (typeface.regular, typeface.bold)]
    name = Path(typeface.regular).name
    if missing := [c for c in needed if not all(font.get_char_index(ord(c)) for font in fonts)]:
        some = ", ".join(f"{c} (U+{ord(c):04X})" for c in missing[:8]) + ", ..." * (len(missing) > 8)
        remedy = 'Name a font that has them, such as one of the Noto family, with font = "FILE" in the lab file.'
        return Finding(
            "PROBLEM", "font", f"{name} lacks {len(missing)} character(s) that subjects see: {some}. {remedy}"
        )
    if not shaping and any(SHAPED_SCRIPTS.match(unicodedata.name(c, "")) for c in needed):
        remedy = "Install the FriBiDi library: libfribidi0 on Debian, fribidi.dll beside python.exe on Windows."
        return Finding("PROBLEM", "font", f"This script's letters would be drawn unjoined or out of order. {remedy}")
    text = (
        f"{name} has all {len(needed)} characters of the texts in {design.language} and of {design.payment.currency}."
    )
    return Finding("ok", "font", text)


def _shown(texts: Texts) -> set[str]:
    """The design is among them for a questionnaire's questions, and a lab's own labels."""
    own = texts.design.model_dump(mode="json", exclude={*LOCAL_KEYS, "treatment"})
    amount = Decimal("-1234567890.5")
    pieces = [json.dumps(own, ensure_ascii=False), texts.words.money(amount), texts.words.number(amount)]
    for part in texts.parts:
        pieces += part.words.templates.values()
        pieces += [page.title + page.body for page in part.pages]
        pieces += ["".join((each.text, each.explanation, *each.options)) for each in part.questions]
    return set("".join(pieces))


def _signs(task: Task[Any]) -> set[str]:
    """Arrows and the like, which stand in the code of the screens since they are the same in every language."""
    screens = [screen for screen in (SHARED_SCREENS | dict(task.screens())).values() if inspect.isclass(screen)]
    folders = {Path(inspect.getfile(screen)).parent for screen in screens}
    return {sign for folder in folders for file in folder.glob("*.py") for sign in _signs_in(file)}


@cache
def _signs_in(file: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except SyntaxError:  # a stray file in the folder of a lab's own task
        return set()
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    values = (node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)
    return {sign for value in values if isinstance(value, str) for sign in value if not sign.isascii()}
