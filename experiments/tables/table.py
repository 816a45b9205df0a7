"""A user's table. A value is used as written or refused by its line, never guessed at."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.errors import InputError, suggestion
from experiments.tables import values
from experiments.tables.names import key_of, listed
from experiments.tables.values import BOOLEANS, MISSING, TRUTH, Meaning

__all__ = ["Table", "key_of", "natural_order"]


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text, indexed by the line that they came from."""

    cells: pd.DataFrame
    source: str
    headings: Mapping[str, str]  # key -> the name as the user wrote it
    unit: str = "line"
    decimal: str = "."  # or ","; or what the file's form allows: "either", or ". or quoted ,"
    path: Path | None = None
    format: str = "DataFrame"
    twins: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # see `names.keyed`
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # key -> a cell's code -> its label
    worded: frozenset[str] = frozenset()  # the keys in which "none" is a word like any other
    ids: frozenset[str] = frozenset({"subject"})  # the keys whose cells are never numbers
    ids_restart: bool = False  # in each session
    takes_flags: bool = True  # whether --column applies to it
    notes: tuple[str, ...] = ()  # on what was left out or assumed
    asked: set[str] = field(default_factory=set, compare=False)  # keys looked for, here or in a table made from this

    def __len__(self) -> int:
        return len(self.cells)

    def has(self, name: str) -> bool:
        key = self.twins.get(key_of(name), {}).get(name.strip(), key_of(name))
        self.asked.add(key)
        return key in self.cells or key in self.twins

    def key(self, name: str) -> str:
        """Of the column with exactly this name, or else of the only one that has it but for case and spacing."""
        remedy = f" To read it from another column, add --column {name}=THEIRS." * self.takes_flags
        if not self.has(name):
            raise InputError(
                f"{self.source} has no column {name!r}. {suggestion(name, self.headings.values())}{remedy}"
            )
        twins = self.twins.get(key_of(name))
        if twins is None or name.strip() in twins:
            return twins[name.strip()] if twins else key_of(name)
        if len(twins) < 2:
            raise InputError(f"{self.source} has two columns named {name!r}. Rename one, or write {name}_1 or _2.")
        raise InputError(f"In {self.source}, {name!r} may mean {listed(twins, ' or ')}. Write it exactly.{remedy}")

    def names(self) -> list[str]:
        """For each column, a name that finds it."""
        exact = {key: name for twins in self.twins.values() for name, key in twins.items()}
        return [exact.get(key, name if key_of(name) == key else key) for key, name in self.headings.items()]

    def error(self, position: int, problem: str) -> InputError:
        return InputError(f"{self.source}, {self.unit} {self.cells.index[position]}: {problem}.")

    def where(self, keep: NDArray[np.bool_]) -> "Table":
        return replace(self, cells=self.cells[keep])

    def noting(self, note: object) -> "Table":
        return replace(self, notes=(*self.notes, str(note))) if note else self

    def mapped(self, columns: Mapping[str, str]) -> "Table":
        """Read each of our columns from one of theirs, or from several joined."""
        cells, headings, labels, twins = {}, dict(self.headings), dict(self.labels), dict(self.twins)
        worded, ids = set(self.worded), set(self.ids)
        for ours, theirs in columns.items():
            key, source = key_of(ours), self.key(theirs) if self.has(theirs) else None
            if key in twins:
                key = twins[key].get(ours.strip(), f"{key} as {ours.strip()}")
                twins[key_of(ours)] = {**twins[key_of(ours)], ours.strip(): key}
            cells[key] = self.joined(theirs) if source is None else self.cells[source]
            headings[key], labels[key] = theirs, self.labels.get(source or "", {})
            worded.discard(key)
            if source in self.worded and not key.endswith("choice"):
                worded.add(key)
            if key_of(ours) == "subject" or source in self.ids:
                ids |= {key, source or key}
        return replace(
            self,
            cells=self.cells.assign(**cells),
            headings=headings,
            labels=labels,
            twins=twins,
            worded=frozenset(worded),
            ids=frozenset(ids),
        )

    def joined(self, names: str) -> "pd.Series[str]":
        """One column, or several as in session+id. A row that lacks a part has no value."""
        if self.has(names):
            return self.text(names)
        parts = [self.text(name) for name in names.split("+")]
        whole = reduce(lambda left, right: left + "/" + right, parts)
        return whole.where(np.all([(part != "").to_numpy() for part in parts], axis=0), "")

    def coded(self, name: str) -> "pd.Series[str]":
        """Like `text`, with the codes in place of any value labels."""
        return self.cells[self.key(name)]

    def text(self, name: str) -> "pd.Series[str]":
        cells, labels = self.coded(name), self.labels.get(self.key(name))
        return cells.map(lambda code: labels.get(code, code)).astype("str") if labels else cells

    def missing(self, name: str) -> NDArray[np.bool_]:
        """A labelled value is never missing, whatever its label says."""
        marks = MISSING - {"none"} if self.key(name) in self.worded else MISSING
        return self.coded(name).str.casefold().isin(marks).to_numpy()

    def meanings(self, name: str, codes: bool = False) -> tuple[list[Meaning], NDArray[np.intp]]:
        """The distinct things that the cells mean, and each row's place among them."""
        place, spellings = pd.factorize((self.coded(name) if codes else self.text(name)).mask(self.missing(name)))
        if self.key(name) in self.ids:
            meant: list[Meaning] = [values.identity(text) for text in spellings]
        else:
            if values.hang_on_thousands(spellings):
                numeric = self.where(self.coded(name).str.fullmatch(r"[+-]?[0-9.,]+").to_numpy() & (place >= 0))
                numeric._with_points(name, numeric.coded(name))  # which refuses them if they are unclear
            meant = [values.meaning(text, self.decimal != ".") for text in spellings]
        places: dict[Meaning, int] = {}
        merged = np.array([places.setdefault(each, len(places)) for each in (*meant, None)])
        return list(places), merged[place]

    def groups(self, name: str) -> "pd.Series[str]":
        """Like `text`, but cells that mean the same have their commonest spelling, and missing ones are empty."""
        (meant, place), text = self.meanings(name), self.text(name)
        counts = pd.DataFrame({"place": place, "text": text.array}).value_counts().reset_index()
        usual = counts.sort_values(["count", "text"]).drop_duplicates("place", keep="last")
        spelling = np.full(len(meant), "", dtype=object)
        spelling[usual["place"]] = usual["text"]
        spelling[meant.index(None)] = ""
        return pd.Series(spelling[place], index=text.index, dtype="str")

    def identities(self, name: str) -> "pd.Series[str]":
        """Like `groups`, for a column that names things, such as sessions: 1.10 is then not 1.1."""
        return replace(self, ids=self.ids | {self.key(name)}).groups(name)

    def respelt(self, name: str) -> str:
        """A note on the spellings that `groups` takes for one value, if there are any."""
        text, groups = self.text(name), self.groups(name)
        other = ((text != groups) & (groups != "")).to_numpy()
        pairs = dict.fromkeys(f"{a!r} as {b!r}" for a, b in zip(text[other], groups[other], strict=True))
        return f"In {name}, {other.sum():,} cell(s) are another spelling of a value: read {listed(pairs)}." * bool(
            pairs
        )

    def complete(self, names: Sequence[str]) -> tuple["Table", list[str]]:
        """The rows that have a value in each of these columns, and a note that counts the others."""
        lacking = np.any([self.missing(name) for name in names], axis=0)
        if lacking.all():
            raise InputError(f"No row of {self.source} has a value in each of {', '.join(names)}.")
        if not lacking.any():
            return self, []
        which = ", ".join(name for name in names if self.missing(name).any())
        first = f"{self.unit} {self.cells.index[int(np.argmax(lacking))]}"
        return self.where(~lacking), [f"Left out {lacking.sum():,} row(s) that lack {which}, the first at {first}."]

    def subjects(self) -> tuple[tuple[str, ...], NDArray[np.int64]]:
        """The ids in natural order, so that the order of rows changes nothing, and each row's place among them."""
        text = self.text("subject")
        self.refuse("subject", (text == "").to_numpy(), "an id")
        names = natural_order(text)
        spellings = Counter(map(values.word, names))
        if twins := [name for name in names if spellings[values.word(name)] > 1]:
            problem = f"subject {twins[0]!r} is also written in another case or spacing. Give each subject one spelling"
            raise self.error(int(np.argmax(text == twins[0])), problem)
        return names, pd.Index(names).get_indexer(pd.Index(text)).astype(np.int64)

    def codes(self, name: str) -> NDArray[np.int64]:
        text = self.identities(name)
        return pd.Index(natural_order(text)).get_indexer(pd.Index(text)).astype(np.int64)

    def numbers(self, name: str, low: float = -np.inf) -> NDArray[np.float64]:
        text = self._with_points(name, self.coded(name).str.replace("−", "-"))
        valid = text.str.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?").to_numpy()
        if not valid.all() and (words := text.str.casefold()).isin(BOOLEANS).all():
            text, valid = words.map(BOOLEANS), np.ones(len(text), bool)
        self.refuse(name, ~valid, "a plain number")
        found = np.array(text.to_numpy(), dtype=float)
        self.refuse(name, ~(np.abs(found) < 1e15), "a number of ordinary size")
        self.refuse(name, found < low, f"at least {low:g}")
        return found

    def integers(self, name: str, low: float = -np.inf, high: float = np.inf, hint: str = "") -> NDArray[np.int64]:
        found = self.numbers(name)
        wanted = "a whole number" + (f" from {low:g} to {high:g}" if np.isfinite(high) else "")
        self.refuse(name, (found % 1 != 0) | (found < low) | (found > high), wanted + (f" ({hint})" if hint else ""))
        return found.astype(np.int64)

    def flags(self, name: str) -> NDArray[np.bool_]:
        return self.categories(name, TRUTH, "0 or 1").astype(bool)

    def categories(self, name: str, spellings: Mapping[str, int], wanted: str) -> NDArray[np.int64]:
        """Each cell's code. `spellings` are in lower case; "2" also matches 2.0."""
        for cells in (self.text(name), self.coded(name)):
            text = cells.str.casefold().str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
            if text.isin(spellings).all():
                break
        self.refuse(name, ~text.isin(spellings).to_numpy(), wanted)
        return np.asarray(text.map(spellings), dtype=np.int64)

    def _with_points(self, name: str, text: "pd.Series[str]") -> "pd.Series[str]":
        commas, points = (text.str.contains(mark, regex=False).to_numpy() for mark in ",.")
        unclear = "clear: the {} may mark decimals or thousands. Add --decimal {}, or save numbers without separators"
        if self.decimal == "," or (self.decimal != "." and commas.any()):
            if self.decimal != "," and text[commas].str.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}").all():
                self.refuse(name, commas, unclear.format("comma", "','"))
            self.refuse(name, points, "written like the other numbers, with a decimal comma alone")
            return text.str.replace(",", ".")
        if self.decimal != "." and points.any() and text[points].str.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}").all():
            with_commas = (self.cells[key].str.fullmatch(r"[+-]?[\d.]+,\d+").any() for key in self.cells)
            if (self.decimal == "either" and not points.all()) or any(with_commas):
                self.refuse(name, points, unclear.format("point", "."))
        return text

    def order(self, keys: Mapping[str, NDArray[np.int64]]) -> NDArray[np.int64]:
        """The positions that sort the rows by these keys, the first key slowest. No two rows may share them all."""
        order = np.lexsort(list(keys.values())[::-1])
        repeats = np.flatnonzero(np.all([np.diff(key[order]) == 0 for key in keys.values()], axis=0))
        if len(repeats):
            first, second = sorted(order[repeats[0] : repeats[0] + 2])
            which = ", ".join(f"{name} {self.text(name).iloc[first]}" for name in keys if self.has(name))
            raise self.error(second, f"{which} is also at {self.unit} {self.cells.index[first]}")
        return order

    def typed(self) -> pd.DataFrame:
        """Under the user's own headings, with each column as numbers if all of it is. Ids such as 007 stay text."""
        columns: dict[str, Any] = {}
        for key, name in zip(self.headings, self.names(), strict=True):
            missing, text = self.missing(name), self.text(name)
            columns[name] = text.where(text != "" if key == "subject" else ~missing).array
            if key != "subject" and not self.coded(name)[~missing].str.match(r"0\d|[^\W\d]").any():
                with suppress(InputError):
                    found = np.full(len(self), np.nan)
                    found[~missing] = self.where(~missing).numbers(name)
                    columns[name] = found if missing.any() or (found % 1).any() else found.astype(np.int64)
            if self.ids_restart and key.startswith(f"{key_of(name)}_"):  # version 0.1 knew z-Tree's twins by number
                columns[name + key.removeprefix(key_of(name))] = columns[name]
        return pd.DataFrame(columns)

    def refuse(self, name: str, bad: NDArray[np.bool_], wanted: str) -> None:
        if bad.any():
            position = int(np.argmax(bad))
            value, heading = self.text(name).iloc[position], self.headings[self.key(name)]
            others = f" ({bad.sum() - 1} more like it)" if bad.sum() > 1 else ""
            found = f"{heading} is {value[:40]!r}, which is not" if value else f"{heading} is empty, and must be"
            raise self.error(position, f"{found} {wanted}{others}")


def natural_order(text: "pd.Series[str]") -> tuple[str, ...]:
    """Distinct values, with 2 before 10."""
    return tuple(sorted(text.unique(), key=lambda v: (re.sub(r"[0-9]+", lambda m: m[0].zfill(24), v), v)))
