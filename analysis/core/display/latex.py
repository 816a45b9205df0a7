"""A table as LaTeX that needs only the package booktabs, or that says what else it needs."""

import re
import unicodedata
from collections.abc import Iterable

from analysis.core.display.blocks import Grid

NEEDS_UNICODE = "% Compile it with XeLaTeX or LuaLaTeX, the package fontspec, and a font that has its letters."

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon phi chi psi omega"  # noqa: E501
_CAPITAL = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_GREEK = {
    chr(first + place): f"$\\{name}$" if len(name) > 1 else name
    for first, names in ((0x3B1, _SMALL), (0x391, _CAPITAL))  # in Unicode's order, which has a gap among the capitals
    for place, name in enumerate(names.split())
    if name != "-"
}
_SIGNS = {
    "≤": "le", "≥": "ge", "≈": "approx", "≠": "ne", "→": "to", "←": "leftarrow", "↔": "leftrightarrow", "∞": "infty",
    "±": "pm", "×": "times", "÷": "div", "·": "cdot", "√": "surd", "∑": "Sigma", "∆": "Delta", "µ": "mu", "∈": "in",
    "ϕ": "phi", "ϑ": "vartheta", "ϵ": "epsilon", "∂": "partial", "•": "bullet",
}  # fmt: skip
_COMMANDS = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"[": "{[}", "*": "{*}", '"': r'\texttt{"}', "`": "{`}", "<": "$<$", ">": "$>$", "−": "$-$"}
    | {sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {sign: f"$\\{name}$" for sign, name in _SIGNS.items()}
    | _GREEK
)
# What pdfLaTeX sets as it stands, without a package: Latin letters, except those with an ogonek and a few more.
_PLAIN = re.compile(r"[ -~¡£¥§©®°¼-¾¿À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ-ăĆ-ďĒ-ėĚ-ĥĨ-ĭİıĴ-ķĹ-ľŁ-ňŌ-ťŨ-űŴ-žȘ-ț–—‘’“”…€]*")  # noqa: RUF001


def latex(table: Grid) -> str:
    """For \\input."""

    def line(cells: Iterable[str]) -> str:
        return " & ".join(_one_line(cell).translate(_COMMANDS) for cell in cells) + r" \\"

    columns = "".join("r" if numeric else "l" for numeric in table.numeric) or "l"
    body = [f"\\begin{{tabular}}{{{columns}}}", r"\toprule", line(table.head), r"\midrule", *map(line, table.rows)]
    needs = [] if all(map(_PLAIN.fullmatch, body)) else [NEEDS_UNICODE]
    return "\n".join([*needs, f"% {_one_line(table.caption)}", *body, r"\bottomrule", r"\end{tabular}", ""])


def _one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", text)).split())
