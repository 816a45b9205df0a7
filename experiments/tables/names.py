"""How a name that a user types finds its column, sheet or app: an exact name wins, and a near one must be alone."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from experiments.errors import InputError


class Keyed(NamedTuple):
    headings: dict[str, str]  # key -> heading, in the order given
    twins: Mapping[str, Mapping[str, str]]  # a key that several headings fold to -> each of them -> its own key
    note: str


def key_of(name: str) -> str:
    """A name without its case and spacing."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def keyed(names: Sequence[str]) -> Keyed:
    """A key for each heading. Twins, such as p and P, stay apart. A repeated heading x becomes x_1 and x_2."""
    folded = [key_of(name) for name in names]
    alike, same = Counter(folded), Counter(names)
    headings: dict[str, str] = {}
    twins: dict[str, dict[str, str]] = {key: {} for key, count in alike.items() if count > 1}
    copies: Counter[str] = Counter()
    for name, fold in zip(names, folded, strict=True):
        copies[fold] += 1
        key = fold
        if same[name] > 1 or copies[fold] > 1:
            while (key := key_of(f"{fold}_{copies[fold]}")) in alike or key in headings:
                copies[fold] += 1
        headings[key] = name if same[name] == 1 else f"{name}_{copies[fold]}"
        if fold in twins and same[name] == 1:
            twins[fold][name] = key
    near = [" and ".join(own) for own in twins.values() if len(own) > 1]
    repeated = [name for name, count in same.items() if count > 1]
    sentences = [
        f"The columns {listed(near, '; ')} differ only in case or spacing, so each needs its exact name." * bool(near),
        f"Several columns are named {listed(repeated)}, so they are numbered _1, _2 and so on." * bool(repeated),
    ]
    return Keyed(headings, twins, " ".join(sentences).strip())


def among(wanted: str, names: Collection[str], source: str) -> str | None:
    """The one of `names` that is meant, if any."""
    if wanted in names:
        return wanted
    near = [name for name in names if key_of(name) == key_of(wanted)]
    if len(near) > 1:
        raise InputError(f"In {source}, {wanted!r} may mean {listed(near, ' or ')}. Write the name exactly.")
    return near[0] if near else None


def listed(names: Collection[str], between: str = ", ", most: int = 8) -> str:
    """Short enough for a message, however many and long they are."""
    shown = [name[:60] for name, _ in zip(names, range(most), strict=False)]
    return between.join(shown) + (f" and {len(names) - most:,} more" if len(names) > most else "")
