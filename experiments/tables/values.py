"""What a cell's text means: nothing, a number, or a word. Every comparison of cells goes by this."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Context, Decimal

Meaning = Decimal | str | None  # None is a missing value

MISSING = frozenset({"", "na", "n/a", "nan", "null", "none", ".", "#n/a", "<na>", "--", "undefined", "#null!"})
BOOLEANS = {"true": "1", "wahr": "1", "vrai": "1", "false": "0", "falsch": "0", "faux": "0"}
TRUTH = {word: digit == "1" for word, digit in BOOLEANS.items()} | {
    "1": True, "yes": True, "t": True, "y": True, "0": False, "no": False, "f": False, "n": False
}  # fmt: skip
THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # or three decimals
_NUMBER = re.compile(r"[+\-−]?([0-9]++[.,]?[0-9]*+|[.,][0-9]++)([eE][+\-−]?[0-9]{1,3})?")
_DIGITS = Context(prec=15)  # those that R and Excel keep, so that 0.1 + 0.2 is 0.3


def number(text: str, commas: bool = True) -> Decimal | None:
    if not _NUMBER.fullmatch(text) or ("," in text and not commas):
        return None
    exact = Decimal(text.replace(",", ".").replace("−", "-"))
    return exact if exact == exact.to_integral_value() else _DIGITS.create_decimal(exact)


def word(text: str) -> str:
    """Without case or spaces, except for a space that keeps two numbers apart."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(unicodedata.normalize("NFKC", text).casefold().split()))


def meaning(text: str, commas: bool = True) -> Decimal | str:
    """Of a cell that is not missing."""
    found = number(BOOLEANS.get(text.casefold(), text), commas)
    return word(text) if found is None else found


def hang_on_thousands(spellings: Iterable[str]) -> bool:
    """Whether it depends on the decimal mark which of these are equal, as with 2.500 beside 2500 or 2,5."""
    texts = set(spellings)
    unclear = set(filter(THOUSANDS.fullmatch, texts))
    readings = {number(each) for text in unclear for each in (text, re.sub("[.,]", "", text))}
    return bool(unclear) and any(number(text) in readings for text in texts - unclear)


def identity(text: str) -> str:
    """Of an id, in which 007 is not 7 and 1.10 is not 1.1. But 7.0 is what some programs make of 7."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", word(text))


def none_is_a_word(distinct: Iterable[str]) -> bool:
    """It is among words, as in the treatments none, low and high. Among numbers or yes and no, it is missing."""
    folded = {text.casefold() for text in distinct}
    return "none" in folded and any(number(text) is None for text in folded - MISSING - TRUTH.keys())
