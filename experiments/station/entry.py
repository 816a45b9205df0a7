"""A text field's content and cursor, and what typing does to them. Nothing here knows how a field is painted."""

import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from typing import ClassVar

from babel.numbers import get_decimal_symbol, get_group_symbol


@dataclass
class Entry:
    """It lives in its screen, which outlasts any one canvas."""

    numeric: ClassVar[bool] = False  # whether a digit's key types the digit on any layout, without Shift or Num Lock

    text: str = ""
    allowed: str = "."  # a pattern for one character
    limit: int = 40
    hidden: bool = False
    refused: bool = field(default=False, init=False)  # the last character was not taken, which the field shows
    # Cursor and selection count from the end, which is where they then stay when a screen sets the text.
    _after: int = field(default=0, init=False)
    _anchor: int = field(default=0, init=False)

    @property
    def cursor(self) -> int:
        return max(0, len(self.text) - self._after)

    @property
    def selection(self) -> tuple[int, int]:
        """Its start and end. They are equal if nothing is selected."""
        anchor = max(0, len(self.text) - self._anchor)
        return min(anchor, self.cursor), max(anchor, self.cursor)

    def move_to(self, place: int, *, selecting: bool = False) -> None:
        self._after, self.refused = len(self.text) - min(max(place, 0), len(self.text)), False
        if not selecting:
            self._anchor = self._after

    def select_all(self) -> None:
        self._after, self._anchor = 0, len(self.text)

    def replace(self, text: str) -> None:
        self.text = text
        self.move_to(len(text))

    def type(self, characters: str) -> None:
        for character in characters:
            start, end = self.selection
            if unicodedata.category(character) == "Cc":
                continue  # Enter and Tab are keys, and no text
            character = " " if character.isspace() else character
            visible = character.isprintable() or character in "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
            if visible and re.fullmatch(self.allowed, character) and len(self.text) - (end - start) < self.limit:
                self._put(character, start, end)
            else:
                self.refused = True

    def erase(self) -> None:
        self.edit("backspace")

    def edit(self, key: str, *, shift: bool = False, ctrl: bool = False) -> None:
        """Do what this key does in any text field. With Ctrl it acts on a word, and with Shift it selects."""
        start, end = self.selection
        before, after = self.text[: self.cursor], self.text[self.cursor :]
        back = len(re.sub(r"\S*\s*$", "", before)) if ctrl else max(0, self.cursor - 1)
        onward = len(self.text) - len(re.sub(r"^\S*\s*", "", after) if ctrl else after[1:])
        if key in ("backspace", "delete"):
            if start == end:
                start, end = (back, end) if key == "backspace" else (start, onward)
            self._put("", start, end)
        elif key in ("left", "right") and start != end and not shift:
            self.move_to(start if key == "left" else end)
        elif key in (places := {"left": back, "right": onward, "home": 0, "end": len(self.text)}):
            self.move_to(places[key], selecting=shift)
        elif key == "a" and ctrl:
            self.select_all()

    def _put(self, text: str, start: int, end: int) -> None:
        self.text = self.text[:start] + text + self.text[end:]
        self.move_to(start + len(text))


@dataclass
class NumberEntry(Entry):
    """Takes any character, so that the screen can refuse the whole. Were a mark left out, 12.5 would pass for 125."""

    numeric: ClassVar[bool] = True

    limit: int = 20

    def whole(self, locale: str, low: int | None = None, high: int | None = None) -> int | None:
        """The whole number in the field, if it is in range. Thousands may be set apart as the screens do it."""
        mark = get_group_symbol(locale)
        mark = " " if mark.isspace() else re.escape(mark)
        typed = self.text.strip().replace("\N{MINUS SIGN}", "-")
        if not re.fullmatch(rf"-?(\d+|(?!0)\d{{1,3}}({mark}\d{{3}})+)", typed):
            return None
        value = int(re.sub(mark, "", typed))
        return value if (low is None or value >= low) and (high is None or value <= high) else None

    def number(self, locale: str, *, whole: bool) -> Decimal | None:
        """Either mark sets decimals off, since keypads differ. What may mean thousands, as 1,500, is refused."""
        if whole:
            return None if (value := self.whole(locale)) is None else Decimal(value)
        typed, own = self.text.strip().replace("\N{MINUS SIGN}", "-"), get_decimal_symbol(locale)
        found = re.fullmatch(rf"(-?\d*)(?:([.,{own}])(\d+))?", typed)
        if not found or not re.search(r"\d", typed):
            return None
        if found[2] == get_group_symbol(locale) and len(found[3]) == 3 and found[1].lstrip("-0"):
            return None
        return Decimal(f"{found[1]}.{found[3] or 0}")
